"""The mean of some calibration frames, and a photo's values on the same scale."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from denoise_gui._base.planes import Array, Floats
from denoise_gui._base.raster import Samples
from denoise_gui.photo import turning
from denoise_gui.photo.metadata.shooting import camera_of
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.raw.demosaic import SensorLight
from denoise_gui.photo.raw.develop import Developed
from denoise_gui.photo.reading import read
from denoise_gui.photo.scale import Scale

_SMALLEST_SIDE = 48  # pixels


def _file_units(photo: Photo) -> Scale | None:
    """The units of a photo that is not from a camera's RAW file, if its format has any."""
    return None if photo.camera_raw else photo.metadata.scale


def values_of(photo: Photo) -> Array:
    """A photo's values (height, width, channels): a mosaic has one channel.

    They are on a scale that all of a camera's files share: raw counts, a file's own units, or else
    0..1.
    """
    units = _file_units(photo)
    if photo.raw is None:
        return np.atleast_3d(units.units(photo.pixels) if units else photo.pixels)
    counts = photo.raw.whole.counts
    return np.atleast_3d(
        units.units(counts / np.float32(photo.raw.whole.white)) if units else counts
    )


def with_values(photo: Photo, values: Floats) -> Photo:
    """The photo with other values, shaped and scaled as those of `values_of`."""
    raw, units = photo.raw, _file_units(photo)
    values = values[..., 0] if values.shape[2] == 1 else values
    if units:
        values = (values - np.float32(units.black)) / np.float32(units.white - units.black)
    if raw is None:
        return photo.changed(pixels=Samples(values), depth=max(photo.depth, 16))
    if units:
        values *= np.float32(raw.whole.white)
    is_integer = raw.whole.counts.dtype.kind == "u"
    counts = np.rint(values).clip(0, 65535).astype(np.uint16) if is_integer else values
    raw = raw.with_recording(replace(raw.whole, counts=counts))
    pixels = Developed(SensorLight(raw), raw, photo.treatment.development)
    return photo.changed(pixels=pixels, raw=raw)


def saturation_of(photo: Photo) -> float:
    """The value at which the photo saturates, on the scale of `values_of`."""
    if photo.camera_raw:
        return photo.camera_raw.whole.white * photo.camera_raw.whole.ceiling
    if photo.depth == 32:
        return math.inf
    units = _file_units(photo)
    return units.white if units else 1


def pattern_side(photo: Photo) -> int:
    """The side of the pattern of a photo's mosaic; 1 if it has none."""
    return len(photo.raw.whole.pattern) if photo.raw else 1


def sites_of(photo: Photo) -> list[Any]:
    """For each site of the pattern, or each channel, the slices that pick it from the values."""
    side = pattern_side(photo)
    channels = 1 if side > 1 else photo.raster.channels
    return [np.s_[y::side, x::side, channel] for y, x, channel in np.ndindex(side, side, channels)]


def black_levels(photo: Photo) -> list[float] | None:
    """The black level of each of `sites_of`; None unless the photo is a camera's RAW file."""
    raw = photo.camera_raw
    return raw.whole.black[raw.whole.plane_colours].tolist() if raw else None


def _size_in_words(values: Array) -> str:
    height, width, channels = values.shape
    return f"{width} × {height} × {channels}".removesuffix(" × 1")


class Master:
    """The mean of some calibration frames of one `kind`, such as "a dark frame".

    `objection` sees each frame, and returns why it cannot serve, or "". Raises PhotoError for that,
    and if a file cannot be read or is unlike the first.
    """

    def __init__(
        self, paths: Sequence[Path], kind: str, objection: Callable[[Path, Photo], str]
    ) -> None:
        self._first, self._kind = paths[0], kind
        total: Any = None  # (height, width, channels) as the sensor lay, once a file is read
        for path in paths:
            photo = read(path)
            values = turning.turn(values_of(photo), turning.inverse(photo.orientation))
            if total is not None and (total.shape, self._is_raw) != (values.shape, bool(photo.raw)):
                raise PhotoError(f"Cannot use {path} as {kind}: it is unlike {paths[0].name}.")
            if cause := objection(path, photo):
                raise PhotoError(f"Cannot use {path} as {kind}: {cause}.")
            total = values.astype(np.float32) if total is None else total + values
            self._is_raw: bool = photo.raw is not None
            self._camera = camera_of(photo).name
        self._mean = total / np.float32(len(paths))

    def turned_for(self, photo: Photo) -> Floats:
        """The mean's values, the same way up as a photo's."""
        return turning.turn(self._mean, photo.orientation)

    def check_fits(self, photo: Photo, values: Array) -> None:
        """Raise PhotoError unless the mean fits the photo, whose `values_of` are given."""
        camera, cause = camera_of(photo).name, ""
        mean = self._mean.swapaxes(0, 1) if photo.orientation >= 5 else self._mean
        if self._is_raw != bool(photo.raw):
            cause = "one of the two is RAW, and the other is not"
        elif camera and self._camera and camera != self._camera:
            cause = f"it is from {self._camera}, but the photo from {camera}"
        elif mean.shape != values.shape:
            cause = f"it is {_size_in_words(mean)}, but the photo is {_size_in_words(values)}"
        elif min(values.shape[:2]) < _SMALLEST_SIDE:
            cause = "it is too small"
        if cause:
            raise PhotoError(
                f"Cannot use {self._first} as {self._kind} for {photo.source}: {cause}."
            )
