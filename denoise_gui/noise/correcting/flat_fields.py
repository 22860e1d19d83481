"""Dividing out what an evenly lit shot shows: vignetting, dust, and each pixel's own sensitivity.

A flat field has noise of its own, so its finest detail is divided out only as far as the photo is
seen to share it.
"""

import threading
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats
from denoise_gui._base.threads import mapped
from denoise_gui.noise.correcting.detail import blurred, calmness, robust_sigma, shared_part
from denoise_gui.noise.correcting.master import (
    Master,
    pattern_side,
    saturation_of,
    sites_of,
    values_of,
    with_values,
)
from denoise_gui.noise.known import KnownNoise
from denoise_gui.noise.place import NoiseMap
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.raw.optics import Gains

_BLUR = 3  # pixels: the σ of the blur that parts dust from single pixels
_SURE = 5  # σ: fine detail that stands out so far is no noise
_MOST_GAIN = 16  # It limits what a black corner, or a dead pixel, is multiplied by.
_MOST_SATURATED = 0.02  # of a flat field's samples
_LEAST_SIGNAL_TO_NOISE = 5
_BRIGHTEST = 0.99  # the quantile that stands for the middle of the frame
_MAP_STEP = 24  # pixels; a multiple of every pattern's size
_NOISE_POWER = 1.3  # A gain raises shot noise's variance by itself, and read noise's by its square.


class _Plane:
    """One site of the pattern in the mean flat field, (height, width), with black at 0.

    `smooth` is its response without the finest detail. That is 1 where it is brightest if
    `keeps_white`, so that nothing is darkened, and otherwise 1 on average. Its samples are
    `spacing` pixels apart on the sensor.
    """

    def __init__(self, flat: Floats, spacing: int, keeps_white: bool) -> None:
        self._blur = max(_BLUR / spacing, 1)
        smooth = blurred(flat, self._blur)
        smooth += blurred(flat - smooth, self._blur)  # One blur alone blunts a speck of dust.
        level = np.quantile(smooth[::4, ::4], _BRIGHTEST) if keeps_white else smooth.mean()
        self.is_lit = level > _LEAST_SIGNAL_TO_NOISE * robust_sigma(flat - smooth)
        level = np.float32(max(level, 1e-20))
        self.smooth = np.maximum(smooth / level, 1 / _MOST_GAIN)
        self._fine = (flat - smooth) / level
        self._is_sure = np.abs(self._fine) > _SURE * robust_sigma(self._fine)

    def divided_out_of(self, plane: Floats) -> Floats:
        """A photo's plane of the same site, with black at 0, as an even sensor would have it."""
        level = blurred(plane, self._blur)
        expected = np.where(self._is_sure, 0, level * self._fine / self.smooth)
        weights = calmness(plane - level, self._is_sure)
        share = min(shared_part(plane - level, expected, weights, 0), 1)
        response = self.smooth + self._fine * np.where(self._is_sure, 1, np.float32(share))
        return np.asarray(plane / np.maximum(response, 1 / _MOST_GAIN), np.float32)


def _with_the_files_own_gains(flat: Floats, photo: Photo) -> Floats:
    """A flat field (height, width, channels) under the shading that the photo's DNG asks for.

    That is applied to the photo later in any case, so only what it leaves is to be divided out.
    """
    if photo.raw is None:
        return flat
    raw = photo.raw
    rows, columns = np.arange(len(flat)) - raw.crop.top, np.arange(flat.shape[1]) - raw.crop.left
    side = pattern_side(photo)
    for step in raw.optics.steps:
        if isinstance(step, Gains):
            for site, letter in zip(sites_of(photo), raw.whole.letters, strict=True):
                gains = step.at(rows[site[0].start :: side], columns[site[1].start :: side])
                flat[site] *= gains["RGB".find(letter) % len(gains)]
    return flat


class FlatFields:
    """The mean of some shots of an evenly lit surface, to be divided out of photos.

    Raises PhotoError if a file cannot be read, is saturated, or is unlike the first.
    """

    def __init__(self, paths: Sequence[Path]) -> None:
        self._first = paths[0]
        self._lock = threading.Lock()
        self._planes: dict[int, list[_Plane]] = {}  # for the latest EXIF orientation only
        self._master = Master(paths, "a flat field", self._objection)

    @staticmethod
    def _objection(_: Path, photo: Photo) -> str:
        is_saturated = values_of(photo)[::5, ::5] >= saturation_of(photo)
        return "it is overexposed" if is_saturated.mean() > _MOST_SATURATED else ""

    def _planes_for(self, photo: Photo, blacks: list[float]) -> list[_Plane]:
        """The mean flat field taken apart, for each of a photo's `sites_of`."""
        with self._lock:
            if photo.orientation not in self._planes:
                flat, sites = self._master.turned_for(photo).copy(), sites_of(photo)
                for site, black in zip(sites, blacks, strict=True):
                    flat[site] -= np.float32(black)
                flat = _with_the_files_own_gains(flat, photo)
                spacing, keeps_white = pattern_side(photo), photo.camera_raw is not None
                planes = mapped(lambda site: _Plane(flat[site], spacing, keeps_white), sites)
                if not all(plane.is_lit for plane in planes):
                    raise PhotoError(f"Cannot use {self._first} as a flat field: it is too dark.")
                self._planes = {photo.orientation: planes}
            return self._planes[photo.orientation]

    def divided_out_of(self, photo: Photo, blacks: list[float]) -> Photo:
        """The photo as an even lens and sensor would have taken it. Raises PhotoError.

        `blacks` has the black level of each of its `sites_of`, which the flat fields share.
        """
        values, sites = values_of(photo), sites_of(photo)
        self._master.check_fits(photo, values)
        planes, white = self._planes_for(photo, blacks), saturation_of(photo)
        out: Floats = np.empty(values.shape, np.float32)

        def correct(index: int) -> None:
            plane, black = values[sites[index]], np.float32(blacks[index])
            corrected = planes[index].divided_out_of(plane - black) + black
            out[sites[index]] = np.where(plane >= white, plane, np.minimum(corrected, white))

        mapped(correct, range(len(sites)))
        photo = with_values(photo, out)
        return photo.changed(known_noise=_raised_noise(photo, planes[0])) if photo.raw else photo


def _raised_noise(photo: Photo, flat: _Plane) -> KnownNoise:
    """How a RAW photo's noise differs by place, once this flat field is divided out."""
    assert photo.raw is not None
    side = pattern_side(photo)
    crop, step = photo.raw.crop, _MAP_STEP // side
    inside = flat.smooth[
        tuple(slice(part.start // side, part.stop // side) for part in crop.slices)
    ]
    padded = np.pad(inside, [(0, -size % step) for size in inside.shape], "edge")
    box = np.full(step, 1 / step)
    gains = correlate(padded[None], box, box, step) ** np.float32(-_NOISE_POWER)
    gains /= np.median(gains)  # The curve is read from the photo, and so holds for its usual place.
    return KnownNoise(
        NoiseMap.of_gains(gains, photo.raster.channels, _MAP_STEP, photo.raster.frame)
    )
