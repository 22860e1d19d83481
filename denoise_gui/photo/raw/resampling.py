"""A RAW photo's result as a sensor's counts again, for a DNG."""

import numpy as np

from denoise_gui._kernels.separable import blur, blur_reach
from denoise_gui._light import to_linear
from denoise_gui._planes import Floats, Tile, to_pixels, trim
from denoise_gui._raster import Raster
from denoise_gui._threads import for_each
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw import white_balance
from denoise_gui.photo.raw.demosaic import SensorLight
from denoise_gui.photo.raw.develop import mix
from denoise_gui.photo.raw.sensor import Counts, Raw
from denoise_gui.photo.samples import from_unit

_GAMUT_BLUR = 5  # pixels
# Editors rebuild highlights from knowing what is saturated, so a sample that was stays so,
# unless it has fallen below this, as a hot pixel does.
_STILL_SATURATED = 0.75


class _Undeveloped(Raster):
    """The light behind plainly developed pixels that a program has changed.

    Developing clipped the colours that sRGB cannot hold. There, the sensor's own colour is put
    back, blurred so that its noise is not.
    """

    def __init__(self, photo: Photo, raw: Raw) -> None:
        super().__init__(photo.raster.shape)
        self._picture, self._raw, done = photo.raster, raw, photo.treatment.development
        shift = white_balance.shift(raw, done.temperature, done.tint)
        self._gains = shift[:, None, None] * np.float32(2**done.exposure)

    def planes(self, area: Tile) -> Floats:
        reach, to_srgb = blur_reach(_GAMUT_BLUR), self._raw.to_srgb
        light = to_linear(self._picture.around(area.grown(reach)))
        if len(light) == 3:
            light = mix(np.linalg.inv(to_srgb), light)
            seen = SensorLight(self._raw).around(area.grown(reach)) * self._gains
            clipped = (mix(to_srgb, seen).min(axis=0, keepdims=True) < 0).astype(np.float32)
            share = np.minimum(2 * blur(clipped, _GAMUT_BLUR), 1)
            trim(light, reach)[:] += share * blur(np.minimum(seen, 1) - light, _GAMUT_BLUR)
        return trim(light, reach) / self._gains


def _light_of(photo: Photo, raw: Raw) -> Raster:
    return (
        _Undeveloped(photo, raw)
        if photo.treatment.retouched
        else photo.treatment.light or SensorLight(raw)
    )


def as_mosaic(photo: Photo) -> Counts:
    """At the sensor's own levels. Where nothing was changed, its very counts."""
    raw = photo.raw
    assert raw is not None
    recording, light = raw.working, _light_of(photo, raw)
    recorded, out = photo.treatment.recorded or SensorLight(raw), recording.counts.copy()
    colours = np.zeros((1, 1), np.intp) if recording.rgb_pattern is None else recording.rgb_pattern
    black = recording.black[recording.pattern]
    counts_per_unit = (recording.white - black) / raw.gains[colours]

    def resample(area: Tile) -> None:
        counts, sites = out[area.slices], recording.over(area, colours)[None]
        change = np.take_along_axis(light.planes(area) - recorded.planes(area), sites, 0)[0]
        new = np.minimum(counts, recording.white) + change * recording.over(area, counts_per_unit)
        stays = (counts >= recording.white) & (new > _STILL_SATURATED * recording.white)
        np.copyto(counts, np.rint(new).clip(0, recording.white), "unsafe", ~stays)

    if photo.sensor is None:
        for_each(light.blocks, resample)
    return out


def as_linear(photo: Photo) -> Counts:
    """The camera's colours, not balanced, with black at 0 and white at 65535."""
    raw = photo.raw
    assert raw is not None
    light = _light_of(photo, raw)
    out = np.empty(light.shape, np.uint16)

    def convert(area: Tile) -> None:
        unit = light.planes(area) / raw.gains[:, None, None]
        out[area.slices] = from_unit(to_pixels(unit), np.uint16)

    for_each(light.blocks, convert)
    return out
