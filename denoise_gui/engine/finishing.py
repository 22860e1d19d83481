"""The third stage: the lens's softness, the brush, grain, developing and sharpening.

It takes milliseconds a view. Each step is a Raster, so nothing is worked out until an area of it is
read. At a `level` above 0, the inputs are 2**level times smaller than the photo.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.kernels.separable import blur, blur_reach
from denoise_gui._base.light import to_encoded
from denoise_gui._base.planes import Floats, Tile, trim
from denoise_gui._base.raster import Mapped, Raster, Samples
from denoise_gui.lens.unblurring import REACH as SOFTNESS_REACH
from denoise_gui.methods.declaration import Common
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.raw.develop import Developed
from denoise_gui.photo.raw.sensor import Raw
from denoise_gui.photo.raw.treatment import Development
from denoise_gui.settings import local

# What a sensor's noise exceeds this many times is a hot pixel or a demosaicing error, not grain.
_GRAIN_SIGMAS = 2.5
REACH = blur_reach(8) + SOFTNESS_REACH  # of the widest sharpening


@dataclass(frozen=True)
class Inputs:
    source: Raster
    denoised: Raster
    stronger: Raster  # at twice the strength, wherever the brush asks for more


class Blended(Raster):
    """The denoised source, with the brush and Keep grain applied.

    `sharpening` is what undoing the lens's softness adds to it, wherever it is denoised.
    """

    def __init__(
        self,
        inputs: Inputs,
        strokes: Sequence[local.Stroke],
        grain: float,
        noise: SensorNoise | None,
        sharpening: Raster | None = None,
    ) -> None:
        super().__init__(inputs.source.shape)
        self._inputs, self._strokes, self._grain, self._noise = inputs, strokes, grain, noise
        self._sharpening = sharpening

    def planes(self, area: Tile) -> Floats:
        inputs, factors = self._inputs, local.factors(self._strokes, area)
        usual = result = inputs.denoised.planes(area)
        if factors is not None:
            for other, share in ((inputs.source, 1 - factors), (inputs.stronger, factors - 1)):
                if share.max() > 0:
                    planes = other.planes(area)
                    result = np.where(share == 1, planes, result + share.clip(0) * (planes - usual))
        if self._grain:
            grain = (inputs.source.planes(area) - result).mean(axis=0)
            if self._noise:
                limit = _GRAIN_SIGMAS * self._noise.luma_sigma(result)
                grain = np.minimum(np.maximum(grain, -limit), limit)
            result += self._grain * grain
        if self._sharpening:
            change = self._sharpening.planes(area)
            result += change if factors is None else np.minimum(factors, 1) * change
        return result


class _Sharpened(Raster):
    def __init__(self, picture: Raster, amount: float, radius: float) -> None:
        super().__init__(picture.shape)
        self._picture, self._amount, self._radius = picture, amount, radius

    def planes(self, area: Tile) -> Floats:
        reach = blur_reach(self._radius)
        around = self._picture.around(area.grown(reach))
        result = trim(around, reach) - blur(around, self._radius)
        result *= self._amount
        result += trim(around, reach)
        return result


@kernel
def _expose(values: Any, gain: Any, encoded_gain: Any) -> None:
    """In place, as in linear light. It is a straight line unless a value crosses sRGB's toe."""
    toe, offset = np.float32(0.04045), np.float32(0.055)
    for i in range(len(values)):
        value = values[i]
        above, below = (value + offset) * encoded_gain - offset, value * gain
        if value > toe and above > toe:
            values[i] = above
        elif value <= toe and below <= toe:
            values[i] = below
        elif value > toe:
            values[i] = np.float32(12.92) * ((above + offset) / np.float32(1.055)) ** np.float32(
                2.4
            )
        else:
            values[i] = (
                np.float32(1.055) * (below / np.float32(12.92)) ** np.float32(1 / 2.4) - offset
            )


def _exposed(planes: Floats, stops: float) -> Floats:
    planes = np.ascontiguousarray(planes)
    _expose(planes.reshape(-1), np.float32(2**stops), np.float32(2 ** (stops / 2.4)))
    return planes


def development_of(p: Common) -> Development:
    return Development(p.look, p.colour_space, p.exposure, p.temperature, p.tint, p.lens_geometry)


def developed(
    source: Raster,
    raw: Raw | None,
    development: Development,
    level: int = 0,
    in_register: bool = False,
) -> Raster:
    if raw:
        return Developed(source, raw, development, 2**level, in_register)
    stops = development.exposure
    return Mapped(source, lambda planes: _exposed(planes, stops)) if stops else source


def finished(
    blended: Raster,
    raw: Raw | None,
    p: Common,
    limits: tuple[float, float] | None,
    level: int = 0,
    in_register: bool = False,
) -> Raster:
    """Filters overshoot at edges, hence the `limits`. A signed result has none."""
    if raw and limits is None:
        return Mapped(blended, to_encoded)
    picture = developed(blended, raw, development_of(p), level, in_register)
    if p.sharpen:
        picture = _Sharpened(picture, p.sharpen, p.sharpen_radius / 2**level)
    return Mapped(picture, lambda planes: planes.clip(*limits, out=planes)) if limits else picture


def warm_up() -> None:
    """Compile or load the kernels that the controls may come to need."""
    finished(Samples(np.zeros((8, 8), np.float32)), None, Common(exposure=1, sharpen=1), (0, 1))[
        :, :
    ]
