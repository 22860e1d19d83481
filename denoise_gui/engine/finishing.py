"""The third stage: the lens's softness, the brush, grain, developing and sharpening.

It takes milliseconds a view. Each step is a Raster, so nothing is worked out until an area of it is
read. At a `level` above 0, the inputs are 2**level times smaller than the photo.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.elementary import power
from denoise_gui._base.kernels.separable import blur, blur_reach
from denoise_gui._base.kernels.tracing import (
    choose,
    loop,
    when,
)
from denoise_gui._base.light import (
    SRGB_GAMMA,
    SRGB_OFFSET,
    SRGB_SCALE,
    SRGB_SLOPE,
    SRGB_TOE,
    to_encoded,
)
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
_WIDEST_SHARPEN_RADIUS = 8  # pixels: the most that the parameter allows
# How many pixels away the widest sharpening, and undoing the lens's softness, read the result.
REACH = blur_reach(_WIDEST_SHARPEN_RADIUS) + SOFTNESS_REACH


@dataclass(frozen=True)
class Inputs:
    """The rasters of one size that finishing blends. For RAW, they hold linear light."""

    source: Raster
    denoised: Raster
    stronger: Raster  # at twice the strength, wherever the brush asks for more


class Blended(Raster):
    """The denoised source, with the brush and Keep grain applied.

    `grain` is the share, 0..1, of the removed luma to put back; a sensor's `noise` limits how much
    counts as grain. `sharpening` is what undoing the lens's softness adds, wherever the source is
    denoised.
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
        inputs = self._inputs
        factors = local.factors(self._strokes, area)
        usual = result = inputs.denoised.planes(area)
        if factors is not None:
            # A factor below 1 leads back to the source, and one above 1 on to the stronger result.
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
    """A picture under an unsharp mask, whose blur has a standard deviation of `radius` pixels."""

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


@traced_kernel
def _expose(values: Any, count: Any, gain: Any, encoded_gain: Any) -> None:
    """Multiply the linear light of sRGB-encoded `values` (n,) by `gain`, in place.

    `encoded_gain` is gain ** (1 / 2.4). The mapping is a straight line, except for a value that
    crosses sRGB's toe.
    """
    for i in loop(0, count):
        value = values[i]
        # The result if the value stays above the toe, and if it stays below.
        above, below = (value + SRGB_OFFSET) * encoded_gain - SRGB_OFFSET, value * gain
        was_above = value > SRGB_TOE
        values[i] = choose(was_above, above, below)
        with when(was_above & (above <= SRGB_TOE)):
            values[i] = SRGB_SLOPE * power((above + SRGB_OFFSET) / SRGB_SCALE, SRGB_GAMMA)
        with when((value <= SRGB_TOE) & (below > SRGB_TOE)):
            values[i] = SRGB_SCALE * power(below / SRGB_SLOPE, 1 / SRGB_GAMMA) - SRGB_OFFSET


def _exposed(planes: Floats, stops: float) -> Floats:
    """sRGB-encoded planes made brighter by `stops`. Contiguous ones are changed in place."""
    planes = np.ascontiguousarray(planes)
    _expose(
        planes.reshape(-1), planes.size, np.float32(2**stops), np.float32(2 ** (stops / SRGB_GAMMA))
    )
    return planes


def development_of(parameters: Common) -> Development:
    """Those of the common parameters that say how a sensor's light becomes a picture."""
    return Development(
        parameters.look,
        parameters.colour_space,
        parameters.exposure,
        parameters.temperature,
        parameters.tint,
        parameters.lens_geometry,
    )


def developed(
    source: Raster,
    raw: Raw | None,
    development: Development,
    level: int = 0,
    in_register: bool = False,
) -> Raster:
    """The encoded picture of a source: RAW light is developed, and any other gets Exposure alone.

    `in_register` says that the light's fringes have been corrected already.
    """
    if raw:
        return Developed(source, raw, development, 2**level, in_register)
    stops = development.exposure
    return Mapped(source, lambda planes: _exposed(planes, stops)) if stops else source


def finished(
    blended: Raster,
    raw: Raw | None,
    parameters: Common,
    limits: tuple[float, float] | None,
    level: int = 0,
    in_register: bool = False,
) -> Raster:
    """The final picture: `blended`, developed, sharpened and clipped to `limits` (low, high).

    Filters overshoot at edges, hence the limits. A signed result has none, and from RAW is only
    encoded.
    """
    if raw and not raw.stays_linear and limits is None:
        return Mapped(blended, to_encoded)
    picture = developed(blended, raw, development_of(parameters), level, in_register)
    if parameters.sharpen:
        picture = _Sharpened(picture, parameters.sharpen, parameters.sharpen_radius / 2**level)
    return Mapped(picture, lambda planes: planes.clip(*limits, out=planes)) if limits else picture


def warm_up() -> None:
    """Compile or load the kernels that the controls may come to need."""
    black = Samples(np.zeros((8, 8), np.float32))
    picture = finished(black, None, Common(exposure=1, sharpen=1), (0, 1))
    picture.planes(picture.frame)
