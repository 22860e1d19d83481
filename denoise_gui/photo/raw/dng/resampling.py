"""A RAW photo's result as a sensor's counts again, and as the preview beside them."""

import math
from dataclasses import replace

import numpy as np
from PIL import Image

from denoise_gui._base.kernels.separable import blur, blur_reach
from denoise_gui._base.light import to_linear
from denoise_gui._base.planes import Bytes, Floats, Tile, to_pixels, trim
from denoise_gui._base.raster import Raster
from denoise_gui._base.threads import for_each, mapped
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw import white_balance
from denoise_gui.photo.raw.demosaic import SensorLight
from denoise_gui.photo.raw.develop import Developed, mix
from denoise_gui.photo.raw.optics import Gains, Optics
from denoise_gui.photo.raw.sensor import NO_PATTERN, Raw, Recording
from denoise_gui.photo.samples import dithered, from_unit

_PREVIEW_SIDE, _PREVIEW_BLOCK = 1800, 384  # pixels: its longest side, and about a block's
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
        self._picture, self._raw = photo.raster, raw
        development = photo.treatment.development
        shift = white_balance.shift(raw, development.temperature, development.tint)
        self._gains = shift[:, None, None] * np.float32(2 ** (raw.stops + development.exposure))
        self._recorded = raw.optics.corrected(SensorLight(raw))

    def planes(self, area: Tile) -> Floats:
        reach, to_srgb = blur_reach(_GAMUT_BLUR), self._raw.to_srgb
        light = to_linear(self._picture.around(area.grown(reach)))
        if len(light) == 3:
            light = mix(np.linalg.inv(to_srgb), light)
        if len(light) == 3 and self._recorded.shape == self.shape:
            recorded = self._recorded.around(area.grown(reach)) * self._gains
            clipped = (mix(to_srgb, recorded).min(axis=0, keepdims=True) < 0).astype(np.float32)
            share = np.minimum(2 * blur(clipped, _GAMUT_BLUR), 1)
            trim(light, reach)[:] += share * blur(np.minimum(recorded, 1) - light, _GAMUT_BLUR)
        return trim(light, reach) / self._gains


class _Uncropped(Raster):
    """A result in its place in the whole frame, which is as it was recorded around it."""

    def __init__(self, light: Raster, raw: Raw) -> None:
        self._light, self._around, self._crop = light, SensorLight(raw, whole=True), raw.crop
        super().__init__(self._around.shape)

    def planes(self, area: Tile) -> Floats:
        inside = area.intersection(self._crop)
        if inside == area:
            return self._light.planes(area.relative_to(self._crop))
        out = self._around.planes(area)
        if inside:
            light = self._light.planes(inside.relative_to(self._crop))
            out[:, *inside.relative_to(area).slices] = light
        return out


def _raw_of(photo: Photo) -> Raw:
    assert photo.raw is not None
    return photo.raw


def _room_in_16_bits(recording: Recording) -> int:
    """Return the largest power of two that whole counts can be multiplied by; 1 for floats."""
    if recording.counts.dtype.kind == "f":
        return 1
    return 1 << max(0, 16 - math.ceil(recording.white).bit_length())


def as_recorded(photo: Photo) -> Recording:
    """Return a RAW photo's result as the whole frame's counts, with one sample a site.

    If nothing was changed they are the sensor's very counts. Otherwise they fill 16 bits: without
    noise to dither them, whole counts would show as bands in the shadows. A mosaic keeps the lens's
    softness: sampled again, sharper detail would alias.
    """
    raw, treatment = _raw_of(photo), photo.treatment
    if raw.frames_pattern is not None:
        raw = raw.with_recording(raw.whole.sampled(raw.frames_pattern))
    light = treatment.light if photo.is_grey else treatment.soft_light or treatment.light
    recorded = treatment.recorded
    if light is None or recorded is None:
        return raw.whole
    recording, scale = raw.working, _room_in_16_bits(raw.whole)
    out = raw.whole.counts.copy()
    if scale > 1:
        np.minimum(out, 65535 // scale, out=out)
        out *= scale
    colours = np.zeros((1, 1), np.intp) if recording.rgb_pattern is None else recording.rgb_pattern
    counts_per_unit = (recording.white - recording.black[recording.pattern]) / raw.gains[colours]
    saturated = recording.white * recording.ceiling

    def resample(area: Tile) -> bool:
        """Write an area's new counts, and return whether any differs from the recorded one."""
        counts = recording.counts[area.slices]
        sites = recording.over(area, colours)[None]
        change = np.take_along_axis(light.planes(area) - recorded.planes(area), sites, 0)[0]
        new = np.minimum(counts, saturated) + change * recording.over(area, counts_per_unit)
        stays = (counts >= saturated) & (new > _STILL_SATURATED * saturated)
        if out.dtype.kind != "f":
            new = np.rint(new.clip(0, saturated) * scale)
        np.copyto(out[raw.crop.slices][area.slices], new, casting="unsafe", where=~stays)
        return bool(change.any())

    if not any(mapped(resample, light.blocks)):
        return raw.whole
    return replace(
        raw.whole, counts=out, black=raw.whole.black * scale, white=raw.whole.white * scale
    )


def _linear(light: Raster, raw: Raw, as_integers: bool) -> Recording:
    """Return balanced light as counts of the camera's colours, with the balance taken out.

    Black is 0, since darktable mishandles any other. Floats stay so, unless `as_integers`.
    """
    out = np.empty(light.shape, np.uint16 if as_integers else raw.working.counts.dtype)

    def convert(area: Tile) -> None:
        unit = light.planes(area) / raw.gains[:, None, None]
        out[area.slices] = from_unit(to_pixels(unit), out.dtype)

    for_each(light.blocks, convert)
    white = 1 if out.dtype.kind == "f" else 65535
    return Recording(
        out, NO_PATTERN, "RGB" if out.ndim == 3 else "Y", np.zeros(3, np.float32), white
    )


def as_linear(photo: Photo, as_integers: bool = False) -> Recording:
    """Return a RAW photo's result as the whole frame's counts, with every colour at every pixel.

    Any gain maps for the mosaic are applied.
    """
    raw = _raw_of(photo)
    light: Raster = _Uncropped(photo.treatment.light or SensorLight(raw), raw)
    if gains := raw.optics.of_sensor:
        light = Optics((Gains(gains.values, light.frame),)).corrected(light)
    return _linear(light, raw, as_integers)


def of_pixels(photo: Photo, as_integers: bool = False) -> Recording:
    """Return the counts behind a plainly developed photo whose pixels a program has changed."""
    return _linear(_Undeveloped(photo, _raw_of(photo)), _raw_of(photo), as_integers)


def preview(photo: Photo) -> Bytes:
    """Return a DNG's preview: upright 8-bit sRGB (height, width, 3), or grey (height, width).

    Unless the pixels were replaced it has the camera's look, which is found there again on reading.
    """
    raw, treatment, picture = _raw_of(photo), photo.treatment, photo.raster
    if not treatment.retouched:
        development = replace(treatment.development, look="camera", colour_space="srgb")
        light = treatment.light or SensorLight(raw)
        picture = Developed(light, raw, development, in_register=treatment.in_register)
    factor = math.ceil(max(photo.size) / _PREVIEW_SIDE)
    height, width = (math.ceil(side / factor) for side in photo.size)
    out = np.empty((height, width, *picture.shape[2:]), np.uint8)

    def reduce(area: Tile) -> None:
        small = np.asarray(Image.fromarray(dithered(picture[area.slices])).reduce(factor))
        top, left = area.top // factor, area.left // factor
        out[top : top + len(small), left : left + small.shape[1]] = small

    for_each(picture.frame.blocks(factor * (_PREVIEW_BLOCK // factor + 1)), reduce)
    return out
