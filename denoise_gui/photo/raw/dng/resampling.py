"""A RAW photo's result as a sensor's counts again, and as the preview beside them."""

from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from denoise_gui._base.kernels.separable import blur, blur_reach
from denoise_gui._base.light import to_linear
from denoise_gui._base.planes import Floats, Tile, to_pixels, trim
from denoise_gui._base.raster import Raster
from denoise_gui._base.threads import for_each
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw import white_balance
from denoise_gui.photo.raw.demosaic import SensorLight
from denoise_gui.photo.raw.develop import Developed, mix
from denoise_gui.photo.raw.optics import Gains, Optics
from denoise_gui.photo.raw.sensor import NO_PATTERN, Raw, Recording
from denoise_gui.photo.samples import dithered, from_unit

_PREVIEW_SIDE, _PREVIEW_BLOCK = 1800, 384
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
        self._gains = shift[:, None, None] * np.float32(2 ** (raw.stops + done.exposure))
        self._recorded = raw.optics.corrected(SensorLight(raw))

    def planes(self, area: Tile) -> Floats:
        reach, to_srgb = blur_reach(_GAMUT_BLUR), self._raw.to_srgb
        light = to_linear(self._picture.around(area.grown(reach)))
        light = mix(np.linalg.inv(to_srgb), light) if len(light) == 3 else light
        if len(light) == 3 and self._recorded.shape == self.shape:
            seen = self._recorded.around(area.grown(reach)) * self._gains
            clipped = (mix(to_srgb, seen).min(axis=0, keepdims=True) < 0).astype(np.float32)
            share = np.minimum(2 * blur(clipped, _GAMUT_BLUR), 1)
            trim(light, reach)[:] += share * blur(np.minimum(seen, 1) - light, _GAMUT_BLUR)
        return trim(light, reach) / self._gains


class _Uncropped(Raster):
    """A result in its place in the whole frame, which is as it was recorded around it."""

    def __init__(self, light: Raster, raw: Raw) -> None:
        self._light, self._around, self._crop = light, SensorLight(raw, whole=True), raw.crop
        super().__init__(self._around.shape)

    def planes(self, area: Tile) -> Floats:
        part = area.intersection(self._crop)
        if part == area:
            return self._light.planes(area.relative_to(self._crop))
        out = self._around.planes(area)
        if part:
            out[:, *part.relative_to(area).slices] = self._light.planes(
                part.relative_to(self._crop)
            )
        return out


def _raw_of(photo: Photo) -> Raw:
    assert photo.raw is not None
    return photo.raw


def as_recorded(photo: Photo) -> Recording:
    """One sample a site, at the sensor's own levels. Where nothing was changed, its very counts.

    A mosaic keeps the lens's softness: sampled again, sharper detail would alias.
    """
    raw, treatment = _raw_of(photo), photo.treatment
    light = treatment.light if photo.is_grey else treatment.soft_light
    recorded = treatment.recorded
    if light is None or recorded is None:
        return raw.whole
    recording, out = raw.working, raw.whole.counts.copy()
    colours = np.zeros((1, 1), np.intp) if recording.rgb_pattern is None else recording.rgb_pattern
    counts_per_unit = (recording.white - recording.black[recording.pattern]) / raw.gains[colours]
    full = recording.white * recording.ceiling

    def resample(area: Tile) -> None:
        counts, sites = out[raw.crop.slices][area.slices], recording.over(area, colours)[None]
        change = np.take_along_axis(light.planes(area) - recorded.planes(area), sites, 0)[0]
        new = np.minimum(counts, full) + change * recording.over(area, counts_per_unit)
        stays = (counts >= full) & (new > _STILL_SATURATED * full)
        np.copyto(
            counts, new if out.dtype.kind == "f" else np.rint(new).clip(0, full), "unsafe", ~stays
        )

    for_each(light.blocks, resample)
    return replace(raw.whole, counts=out)


def _linear(light: Raster, raw: Raw) -> Recording:
    """The camera's colours, not balanced. Black is 0, since darktable mishandles any other."""
    out = np.empty(light.shape, raw.working.counts.dtype)

    def convert(area: Tile) -> None:
        unit = light.planes(area) / raw.gains[:, None, None]
        out[area.slices] = from_unit(to_pixels(unit), out.dtype)

    for_each(light.blocks, convert)
    white = 1 if out.dtype.kind == "f" else 65535
    return Recording(
        out, NO_PATTERN, "RGB" if out.ndim == 3 else "Y", np.zeros(3, np.float32), white
    )


def as_linear(photo: Photo) -> Recording:
    raw = _raw_of(photo)
    light: Raster = _Uncropped(photo.treatment.light or SensorLight(raw), raw)
    if gains := raw.optics.of_sensor:
        light = Optics((Gains(gains.values, light.frame),)).corrected(light)
    return _linear(light, raw)


def of_pixels(photo: Photo) -> Recording:
    return _linear(_Undeveloped(photo, _raw_of(photo)), _raw_of(photo))


def preview(photo: Photo) -> Any:
    """Upright 8-bit sRGB. It has the camera's look, which is found there again on reading."""
    raw, treatment, picture = _raw_of(photo), photo.treatment, photo.raster
    if not treatment.retouched:
        development = replace(treatment.development, look="camera", colour_space="srgb")
        light = treatment.light or SensorLight(raw)
        picture = Developed(light, raw, development, in_register=treatment.in_register)
    factor = -(-max(photo.size) // _PREVIEW_SIDE)
    out = np.empty((*(-(-side // factor) for side in photo.size), *picture.shape[2:]), np.uint8)

    def reduce(area: Tile) -> None:
        small = np.asarray(Image.fromarray(dithered(picture[area.slices])).reduce(factor))
        out[area.top // factor :, area.left // factor :][: len(small), : small.shape[1]] = small

    for_each(picture.frame.blocks(factor * (_PREVIEW_BLOCK // factor + 1)), reduce)
    return out
