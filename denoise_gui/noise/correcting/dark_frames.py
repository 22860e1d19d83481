"""Taking out what a sensor shows in the dark: glow, hot pixels and its fixed pattern.

A dark frame is part pattern and part noise of its own, and subtracting it whole would add that
noise. So each kind of detail in it is taken out only as far as the photo is seen to share it.
"""

import math
import threading
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from denoise_gui._base.kernels.separable import blur, blur_reach, box_mean
from denoise_gui._base.planes import Booleans, Floats
from denoise_gui._base.threads import mapped
from denoise_gui.noise.correcting.detail import (
    blurred,
    calmness,
    neighbours,
    robust_sigma,
    shared_part,
)
from denoise_gui.noise.correcting.master import (
    Master,
    black_levels,
    pattern_side,
    saturation_of,
    sites_of,
    values_of,
    with_values,
)
from denoise_gui.photo.metadata.shooting import camera_of, exposure_time
from denoise_gui.photo.model import Photo

_HEIGHTS = np.array([1.5, 2.5, 3.5, 5], np.float32)  # in σ: the higher, the likelier to be pattern
_HOPELESS = 30  # σ. A pixel that hot has much noise of its own, so its neighbours stand in.
_OUTLIER = 5  # σ off its neighbours: such a sample is left out of the glow and the lines
_GLOW_BLUR, _PATCH_BLUR = 14, 2.5  # the σ of the blurs that find glow, and its smaller patches
_PATCH_THRESHOLD = 5  # times the patches' usual variance: weaker ones are taken for noise
_PEDESTAL_QUANTILE = 0.1  # of the glow, which stands for black where that is not known
_FEWEST_LINES = 30  # rows or columns, for their offsets to be compared with the photo's
_BRIGHTEST = 0.3  # of white, for the median of a dark frame
_EXPOSURE_TOLERANCE = 0.1  # exposure times within this share of each other count as equal


class _Plane:
    """One site of the pattern in the mean dark frame, taken apart into glow, lines and pixels.

    `dark` is (height, width), and `black` its black level if known, both on the scale of
    `values_of`. Its samples are `spacing` pixels apart on the sensor.
    """

    def __init__(self, dark: Floats, black: float | None, spacing: int) -> None:
        usual = neighbours(dark)
        calm = np.where(np.abs(dark - usual) > _OUTLIER * robust_sigma(dark - usual), usual, dark)
        glow_blur = _GLOW_BLUR * min(1, 2 / spacing)
        glow = blurred(calm, glow_blur)
        glow += blurred(calm - glow, glow_blur)  # One blur alone flattens a glow's peak.
        # The offsets of the rows, (height, 1), and of the columns, (1, width).
        self._lines = [(calm - glow).mean(axis=axis, keepdims=True) for axis in (1, 0)]
        residual = np.pad(calm - glow - sum(self._lines), blur_reach(_PATCH_BLUR), "constant")
        patches = blur(residual[None], _PATCH_BLUR)[0]
        energy = box_mean(np.pad(patches * patches, 4, "edge")[None], 9)[0]
        glow += patches * (
            1 - _PATCH_THRESHOLD * robust_sigma(patches) ** 2 / (energy + 1e-30)
        ).clip(0)
        self._pixels = dark - glow - sum(self._lines)
        # Without a known black, the pedestal stays, or half of a dark sky would be cut off.
        if black is None:
            black = float(np.quantile(glow[::4, ::4], _PEDESTAL_QUANTILE))
        self.black = black
        self._glow = glow - np.float32(black)
        heights = np.abs(self._pixels) / np.float32(robust_sigma(self._pixels))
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
            line_weights = 0.5 / np.maximum(robust_sigma(error), np.abs(error) / 2) ** 2
            share = shared_part(in_photo, in_dark, line_weights, 0)
        return offsets * np.float32(share)

    def removed_from(self, plane: Floats, saturated: Booleans) -> Floats:
        """A photo's plane of the same site and shape, without the pattern that it shares."""
        plane = plane - self._glow
        detail = plane - neighbours(plane)
        is_tall = self._grades == len(_HEIGHTS)
        weights = calmness(detail, is_tall) * ~saturated + np.float32(1e-20)
        shares = []
        for grade in range(len(_HEIGHTS) + 1):
            members = self._grades == grade
            expected = 1 if grade >= len(_HEIGHTS) - 1 else 0
            shares.append(
                shared_part(detail[members], self._pixels[members], weights[members], expected)
            )
        plane -= self._pixels * np.array(shares, np.float32)[self._grades]
        plane -= sum(self._shared_lines(plane, weights, axis) for axis in (0, 1))
        return np.where(self._hopeless | (is_tall & saturated), neighbours(plane), plane)


class DarkFrames:
    """The mean of some shots with the lens cap on, to be taken out of photos from that camera.

    Raises PhotoError if a file cannot be read, is not dark, or is unlike the first.
    """

    def __init__(self, paths: Sequence[Path]) -> None:
        self._exposures: dict[tuple[int, float], Path] = {}  # the first file, by ISO and seconds
        self._lock = threading.Lock()
        self._planes: dict[int, list[_Plane]] = {}  # for the latest EXIF orientation only
        self._master = Master(paths, "a dark frame", self._look_at)

    def _look_at(self, path: Path, photo: Photo) -> str:
        """Note how a frame was exposed. Returns why it cannot serve, or ""."""
        self._exposures.setdefault((camera_of(photo).iso, exposure_time(photo)), path)
        if photo.depth == 32 or photo.metadata.scale:  # Nothing says what is bright.
            return ""
        strip = slice(photo.size[0] // 4, photo.size[0] // 4 + 64)
        return "it is not dark" if np.median(photo.raster[strip, :]) > _BRIGHTEST else ""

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
        if photo.depth == 8 and not photo.camera_raw:
            notes.append("Dark frames suit RAW and linear photos, and this has 8 bits.")
        return notes

    def _planes_for(self, photo: Photo) -> list[_Plane]:
        """The mean dark frame taken apart, for each of a photo's `sites_of`."""
        with self._lock:
            if photo.orientation not in self._planes:
                dark, sites = self._master.turned_for(photo), sites_of(photo)
                blacks = black_levels(photo)

                def take_apart(index: int) -> _Plane:
                    black = blacks[index] if blacks else None
                    return _Plane(dark[sites[index]], black, pattern_side(photo))

                self._planes = {photo.orientation: mapped(take_apart, range(len(sites)))}
            return self._planes[photo.orientation]

    def black_levels(self, photo: Photo) -> list[float]:
        """The level that `removed_from` leaves in the dark, for each of a photo's `sites_of`."""
        return [plane.black for plane in self._planes_for(photo)]

    def removed_from(self, photo: Photo) -> Photo:
        """The photo without the sensor's pattern, and with any warnings among its notes.

        Raises PhotoError if the dark frames cannot be used for it.
        """
        values, sites = values_of(photo), sites_of(photo)
        self._master.check_fits(photo, values)
        planes, white = self._planes_for(photo), saturation_of(photo)
        out: Floats = np.empty(values.shape, np.float32)

        def correct(index: int) -> None:
            plane = values[sites[index]].astype(np.float32)
            saturated = plane >= white
            corrected = planes[index].removed_from(plane, saturated)
            is_highlight = saturated & (neighbours(plane) >= white)
            out[sites[index]] = np.where(is_highlight, plane, corrected)

        mapped(correct, range(len(sites)))
        return with_values(photo.changed(notes=(*photo.notes, *self._warnings(photo))), out)
