"""Taking out what a sensor shows in the dark: glow, hot pixels and its fixed pattern.

A dark frame is part pattern and part noise of its own, and subtracting it whole would add that
noise. So each kind of detail in it is taken out only as far as the photo is seen to share it.
"""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from denoise_gui._base.kernels.separable import blur, blur_reach, box_mean, correlate
from denoise_gui._base.planes import Array, Booleans, Floats, Reals
from denoise_gui._base.raster import Samples
from denoise_gui._base.threads import mapped
from denoise_gui.noise.gaussian import SIGMA_PER_MEAN_DEVIATION
from denoise_gui.photo import turning
from denoise_gui.photo.metadata.shooting import camera_of, exposure_time
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.raw.demosaic import SensorLight
from denoise_gui.photo.raw.develop import Developed
from denoise_gui.photo.raw.sensor import Recording
from denoise_gui.photo.reading import read

_HEIGHTS = np.array([1.5, 2.5, 3.5, 5], np.float32)  # in σ: the higher, the likelier to be pattern
_HOPELESS = 30  # σ. A pixel that hot has much noise of its own, so its neighbours stand in.
_OUTLIER = 5  # σ off its neighbours: such a sample is left out of the glow and the lines
_GLOW_BLUR, _PATCH_BLUR = 14, 2.5  # the σ of the blurs that find glow, and its smaller patches
_PATCH_THRESHOLD = 5  # times the patches' usual variance: weaker ones are taken for noise
_PEDESTAL_QUANTILE = 0.1  # of the glow, which stands for black where that is not known
_FEWEST_LINES = 30  # rows or columns, for their offsets to be compared with the photo's
_PRIOR_WEIGHT = 16  # of the slope that is expected, as an inverse variance
_STEEPEST = 2  # a photo has at most this many times a dark frame's pattern
_WINDOW = 7  # the side of the square in which the photo's own detail is judged, in samples
_CALM_SAMPLES = 12  # of the usual variance, added to each window so that none counts as noiseless
_SIGMA_SAMPLES = 200_000  # about as many as are needed for a standard deviation
_BRIGHTEST = 0.3  # of white, for the median of a dark frame
_SMALLEST_SIDE = 48  # pixels
_EXPOSURE_TOLERANCE = 0.1  # exposure times within this share of each other count as equal


def _values(photo: Photo) -> tuple[Array, int]:
    """A photo's values (height, width, channels), and the side of its mosaic's pattern, or 1.

    They are on a scale that all of a camera's files share: raw counts, a float file's own units,
    or else 0..1.
    """
    if photo.raw:
        return np.atleast_3d(photo.raw.whole.counts), len(photo.raw.whole.pattern)
    units = photo.metadata.scale if photo.depth == 32 else None
    return np.atleast_3d(units.units(photo.pixels) if units else photo.pixels), 1


def _saturation(photo: Photo) -> float:
    """The value at which the photo saturates, on the scale of `_values`."""
    if photo.raw:
        return photo.raw.whole.white * photo.raw.whole.ceiling
    return math.inf if photo.depth == 32 else 1


def _blurred(plane: Floats, sigma: float) -> Floats:
    """A Gaussian blur of a (height, width) plane, at its full size.

    The plane is continued as a straight line past the edges, where glow is steepest.
    """
    reach = blur_reach(sigma)
    edge = max(1, min(round(sigma), *plane.shape))
    for axis in (0, 1):
        padding = [(0, 0), (0, 0)]
        padding[axis] = (reach, reach)
        padded = np.moveaxis(np.pad(plane, padding, "symmetric"), axis, 0)
        for outside, inside in (
            (np.s_[:reach], padded[reach:]),
            (np.s_[-reach:], padded[-reach - 1 :: -1]),
        ):
            # The level at the very edge, extrapolated from the two strips next to it.
            level = 1.5 * inside[:edge].mean(axis=0) - 0.5 * inside[edge : 2 * edge].mean(axis=0)
            padded[outside] = 2 * level - padded[outside]
        plane = np.moveaxis(padded, 0, axis)
    return blur(plane[None], sigma)[0]


def _sigma(values: Reals) -> float:
    """The standard deviation of values about 0, leaving out outliers. It is never quite 0."""
    sizes = np.abs(values.ravel()[:: values.size // _SIGMA_SAMPLES | 1])
    ordinary = sizes[sizes <= 5 * np.quantile(sizes, 0.75)]
    return SIGMA_PER_MEAN_DEVIATION * float(ordinary.mean()) + 1e-20


def _neighbours(plane: Floats) -> Floats:
    """The median of each sample's four nearest neighbours, in a (height, width) plane."""
    around = np.pad(plane, 1, "reflect" if min(plane.shape) > 1 else "edge")
    above, below = around[:-2, 1:-1], around[2:, 1:-1]
    left, right = around[1:-1, :-2], around[1:-1, 2:]
    return (
        np.maximum(np.minimum(above, below), np.minimum(left, right))
        + np.minimum(np.maximum(above, below), np.maximum(left, right))
    ) / 2


def _shared(photo: Reals, dark: Reals, weights: Reals, expected: float) -> float:
    """How much of a dark frame's detail the photo has: the slope of `photo` against `dark`.

    The arrays have one shape, and `weights` are inverse variances. Where the slope is uncertain,
    the result is nearer to `expected`.
    """
    information = float(np.sum(weights * dark * dark, dtype=float))
    agreement = float(np.sum(weights * dark * photo, dtype=float))
    slope = (agreement + _PRIOR_WEIGHT * expected) / (information + _PRIOR_WEIGHT)
    return min(max(slope, 0), _STEEPEST)


class _Plane:
    """One site of the pattern in the mean dark frame, taken apart into glow, lines and pixels.

    `dark` is (height, width), and `black` its black level if known, both on the scale of
    `_values`. Its samples are `spacing` pixels apart on the sensor.
    """

    def __init__(self, dark: Floats, black: float | None, spacing: int) -> None:
        usual = _neighbours(dark)
        calm = np.where(np.abs(dark - usual) > _OUTLIER * _sigma(dark - usual), usual, dark)
        glow_blur = _GLOW_BLUR * min(1, 2 / spacing)
        glow = _blurred(calm, glow_blur)
        glow += _blurred(calm - glow, glow_blur)  # One blur alone flattens a glow's peak.
        # The offsets of the rows, (height, 1), and of the columns, (1, width).
        self._lines = [(calm - glow).mean(axis=axis, keepdims=True) for axis in (1, 0)]
        residual = np.pad(calm - glow - sum(self._lines), blur_reach(_PATCH_BLUR), "constant")
        patches = blur(residual[None], _PATCH_BLUR)[0]
        energy = box_mean(np.pad(patches * patches, 4, "edge")[None], 9)[0]
        glow += patches * (1 - _PATCH_THRESHOLD * _sigma(patches) ** 2 / (energy + 1e-30)).clip(0)
        self._pixels = dark - glow - sum(self._lines)
        # Without a known black, the pedestal stays, or half of a dark sky would be cut off.
        pedestal = np.quantile(glow[::4, ::4], _PEDESTAL_QUANTILE) if black is None else black
        self._glow = glow - np.float32(pedestal)
        heights = np.abs(self._pixels) / np.float32(_sigma(self._pixels))
        self._grades = np.searchsorted(_HEIGHTS, heights).astype(np.uint8)  # _HEIGHTS exceeded
        self._hopeless = heights > _HOPELESS

    def _shared_lines(self, plane: Floats, weights: Floats, axis: int) -> Floats:
        """As much of the offsets of the rows (axis 0) or columns (1) as a photo's plane shares."""
        offsets = self._lines[axis]
        if offsets.size < _FEWEST_LINES:
            return 0 * offsets
        # Second differences from line to line are compared, which a smooth scene lacks.
        differences = np.diff(plane, 2, axis=axis)
        trust = np.minimum(
            np.take(weights, range(offsets.size - 2), axis),
            np.take(weights, range(2, offsets.size), axis),
        )
        in_photo = np.sum(differences * trust, axis=1 - axis) / np.sum(trust, axis=1 - axis)
        in_dark = np.diff(offsets.ravel(), 2)
        share = 0.0
        for _ in range(3):  # Lines that fit badly count for less each time.
            error = in_photo - share * in_dark
            line_weights = 0.5 / np.maximum(_sigma(error), np.abs(error) / 2) ** 2
            share = _shared(in_photo, in_dark, line_weights, 0)
        return offsets * np.float32(share)

    def removed_from(self, plane: Floats, saturated: Booleans) -> Floats:
        """A photo's plane of the same site and shape, without the pattern that it shares."""
        plane = plane - self._glow
        detail = plane - _neighbours(plane)
        is_tall = self._grades == len(_HEIGHTS)
        # A sample counts by the inverse of the variance around it, so calm places decide.
        squares = np.where(is_tall, 0, detail * detail)
        box = np.ones(_WINDOW, np.float32)
        around = correlate(np.pad(squares, _WINDOW // 2, "edge")[None], box, box)[0] - squares
        floor = np.float32(_CALM_SAMPLES * _sigma(detail) ** 2)
        weights = np.float32(_WINDOW**2 - 1) / (around + floor) * ~saturated + np.float32(1e-20)
        shares = []
        for grade in range(len(_HEIGHTS) + 1):
            members = self._grades == grade
            expected = 1 if grade >= len(_HEIGHTS) - 1 else 0
            shares.append(
                _shared(detail[members], self._pixels[members], weights[members], expected)
            )
        plane -= self._pixels * np.array(shares, np.float32)[self._grades]
        plane -= sum(self._shared_lines(plane, weights, axis) for axis in (0, 1))
        return np.where(self._hopeless | (is_tall & saturated), _neighbours(plane), plane)


class DarkFrames:
    """The mean of some shots with the lens cap on, to be taken out of photos from that camera.

    Raises PhotoError if a file cannot be read, is not dark, or is unlike the first.
    """

    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths = list(paths)
        self._exposures: dict[tuple[int, float], Path] = {}  # the first file, by ISO and seconds
        self._lock = threading.Lock()
        self._planes: dict[int, list[_Plane]] = {}  # for the latest EXIF orientation only
        total: Any = None  # (height, width, channels), once the first file is read
        for path in paths:
            photo = read(path)
            to_sensor = turning.inverse(photo.raw.orientation) if photo.raw else 1
            values = turning.turn(_values(photo)[0], to_sensor)
            if total is not None and (total.shape, self._is_raw) != (values.shape, bool(photo.raw)):
                raise PhotoError(
                    f"Cannot use {path} as a dark frame: it is unlike {paths[0].name}."
                )
            strip = slice(len(values) // 4, len(values) // 4 + 64)
            if (
                photo.depth < 32
                and np.median(photo.raster[strip, :]) > _BRIGHTEST
                and not photo.metadata.scale
            ):
                raise PhotoError(f"Cannot use {path} as a dark frame: it is not dark.")
            total = values.astype(np.float32) if total is None else total + values
            self._is_raw: bool = photo.raw is not None
            self._camera = camera_of(photo).name
            self._exposures.setdefault((camera_of(photo).iso, exposure_time(photo)), path)
        self._mean = total / np.float32(len(paths))

    def _warnings(self, photo: Photo) -> list[str]:
        """Sentences for the user on how the dark frames suit this photo badly."""
        notes = []
        iso, seconds = camera_of(photo).iso, exposure_time(photo)
        for (dark_iso, dark_seconds), path in self._exposures.items():
            if iso and dark_iso and iso != dark_iso:
                notes.append(f"The dark frame {path.name} is at ISO {dark_iso}, not {iso}.")
            both_known = seconds and dark_seconds
            if both_known and not math.isclose(seconds, dark_seconds, rel_tol=_EXPOSURE_TOLERANCE):
                times = f"{dark_seconds:.4g} s, not {seconds:.4g} s"
                notes.append(f"The dark frame {path.name} was exposed for {times}.")
        if photo.depth == 8 and not photo.raw:
            notes.append("Dark frames suit RAW and linear photos, and this has 8 bits.")
        return notes

    def _check(self, photo: Photo, dark: Array, values: Array) -> None:
        """Raise PhotoError unless the upright mean, `dark`, fits the photo and its `values`."""
        camera, cause = camera_of(photo).name, ""
        if self._is_raw != bool(photo.raw):
            cause = "one of the two is RAW, and the other is not"
        elif camera and self._camera and camera != self._camera:
            cause = f"it is from {self._camera}, but the photo from {camera}"
        elif dark.shape != values.shape:
            cause = f"it is {_size_in_words(dark)}, but the photo is {_size_in_words(values)}"
        elif min(values.shape[:2]) < _SMALLEST_SIDE:
            cause = "it is too small"
        if cause:
            raise PhotoError(
                f"Cannot use {self.paths[0]} as a dark frame for {photo.source}: {cause}."
            )

    def removed_from(self, photo: Photo) -> Photo:
        """The photo without the sensor's pattern, and with any warnings among its notes.

        Raises PhotoError if the dark frames cannot be used for it.
        """
        values, side = _values(photo)
        raw = photo.raw
        orientation = raw.orientation if raw else 1
        sites = [np.s_[y::side, x::side, c] for y, x, c in np.ndindex(side, side, values.shape[2])]
        with self._lock:
            dark = turning.turn(self._mean, orientation)
            self._check(photo, dark, values)
            if orientation not in self._planes:
                if raw:
                    blacks = raw.whole.black[raw.whole.plane_colours].tolist()
                else:
                    blacks = [None] * len(sites)
                planes = mapped(
                    lambda pair: _Plane(dark[pair[0]], pair[1], side),
                    list(zip(sites, blacks, strict=True)),
                )
                self._planes = {orientation: planes}
            planes = self._planes[orientation]
        white = _saturation(photo)
        out: Floats = np.empty(values.shape, np.float32)

        def correct(index: int) -> None:
            plane = values[sites[index]].astype(np.float32)
            saturated = plane >= white
            corrected = planes[index].removed_from(plane, saturated)
            is_highlight = saturated & (_neighbours(plane) >= white)
            out[sites[index]] = np.where(is_highlight, plane, corrected)

        mapped(correct, range(len(sites)))
        photo = photo.changed(notes=(*photo.notes, *self._warnings(photo)))
        return _with_values(photo, out[..., 0] if out.shape[2] == 1 else out)


def _size_in_words(values: Array) -> str:
    height, width, channels = values.shape
    return f"{width} × {height} × {channels}".removesuffix(" × 1")


def _with_values(photo: Photo, values: Floats) -> Photo:
    """The photo with other values, (height, width) or with channels, on the scale of `_values`."""
    raw = photo.raw
    if raw is None:
        units = photo.metadata.scale
        if photo.depth == 32 and units:
            values = (values - np.float32(units.black)) / np.float32(units.white - units.black)
        return photo.changed(pixels=Samples(values), depth=max(photo.depth, 16))
    is_integer = raw.whole.counts.dtype.kind == "u"
    counts = np.rint(values).clip(0, 65535).astype(np.uint16) if is_integer else values
    whole: Recording = replace(raw.whole, counts=counts)
    raw = raw.with_recording(whole)
    return photo.changed(
        pixels=Developed(SensorLight(raw), raw, photo.treatment.development), raw=raw
    )
