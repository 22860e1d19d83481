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
from denoise_gui._base.planes import Floats
from denoise_gui._base.raster import Samples
from denoise_gui._base.threads import mapped
from denoise_gui.photo import turning
from denoise_gui.photo.metadata.shooting import camera_of, exposure_time
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.raw.demosaic import SensorLight
from denoise_gui.photo.raw.develop import Developed
from denoise_gui.photo.raw.sensor import Recording
from denoise_gui.photo.reading import read

_HEIGHTS = np.array([1.5, 2.5, 3.5, 5], np.float32)  # in σ: the higher, the likelier to be pattern
_HOPELESS = 30  # σ. A pixel that hot has much noise of its own, so its neighbours stand in.
_GLOW_BLUR, _PATCH_BLUR, _LINE_TREND = 14, 2.5, 15
_BRIGHTEST = 0.3  # of white, for the median of a dark frame


def _values(photo: Photo) -> tuple[Any, int]:
    """(H, W, channels) in a scale that all of a camera's files share, and its pattern's side."""
    if photo.raw:
        return np.atleast_3d(photo.raw.whole.counts), len(photo.raw.whole.pattern)
    units = photo.metadata.scale if photo.depth == 32 else None
    return np.atleast_3d(units.units(photo.pixels) if units else photo.pixels), 1


def _blurred(plane: Floats, sigma: float) -> Floats:
    """Continued as a straight line past the edges, where glow is steepest."""
    reach, edge = blur_reach(sigma), max(1, min(round(sigma), *plane.shape))
    for axis in (0, 1):
        inner = np.pad(
            plane, [(reach, reach) if one == axis else (0, 0) for one in (0, 1)], "symmetric"
        )
        inner = np.moveaxis(inner, axis, 0)
        for outside, inside in (
            (np.s_[:reach], inner[reach:]),
            (np.s_[-reach:], inner[-reach - 1 :: -1]),
        ):
            level = 1.5 * inside[:edge].mean(axis=0) - 0.5 * inside[edge : 2 * edge].mean(axis=0)
            inner[outside] = 2 * level - inner[outside]
        plane = np.moveaxis(inner, 0, axis)
    return blur(plane[None], sigma)[0]


def _sigma(values: Any) -> float:
    values = np.abs(values.ravel()[:: values.size // 200_000 | 1])
    return 1.2533 * float(values[values <= 5 * np.quantile(values, 0.75)].mean()) + 1e-20


def _neighbours(plane: Floats) -> Floats:
    """The median of the four nearest."""
    around = np.pad(plane, 1, "reflect" if min(plane.shape) > 1 else "edge")
    a, b, c, d = around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:]
    return (
        np.maximum(np.minimum(a, b), np.minimum(c, d))
        + np.minimum(np.maximum(a, b), np.maximum(c, d))
    ) / 2


def _shared(photo: Any, dark: Any, weights: Any, expected: float) -> float:
    """The photo's slope on the dark frame. Where that is uncertain, nearer to `expected`."""
    information = float(np.sum(weights * dark * dark, dtype=float))
    return min(
        max(
            (float(np.sum(weights * dark * photo, dtype=float)) + 16 * expected)
            / (information + 16),
            0,
        ),
        2,
    )


class _Plane:
    """One site of the pattern in the mean dark frame, taken apart."""

    def __init__(self, dark: Floats, black: float | None, spacing: int) -> None:
        usual = _neighbours(dark)
        calm = np.where(np.abs(dark - usual) > 5 * _sigma(dark - usual), usual, dark)
        reach = _GLOW_BLUR * min(1, 2 / spacing)
        glow = _blurred(calm, reach)
        glow += _blurred(calm - glow, reach)  # One blur alone flattens a glow's peak.
        self._lines = [(calm - glow).mean(axis=axis, keepdims=True) for axis in (1, 0)]
        rest = np.pad(calm - glow - sum(self._lines), blur_reach(_PATCH_BLUR), "constant")
        patches = blur(rest[None], _PATCH_BLUR)[0]
        strength = box_mean(np.pad(patches * patches, 4, "edge")[None], 9)[0]
        glow += patches * (1 - 5 * _sigma(patches) ** 2 / (strength + 1e-30)).clip(0)
        self._rest = dark - glow - sum(self._lines)
        # Without a known black, the pedestal stays, or half of a dark sky would be cut off.
        self._glow = glow - np.float32(np.quantile(glow[::4, ::4], 0.1) if black is None else black)
        heights = np.abs(self._rest) / np.float32(_sigma(self._rest))
        self._kinds, self._hopeless = (
            np.searchsorted(_HEIGHTS, heights).astype(np.uint8),
            heights > _HOPELESS,
        )

    def _shared_lines(self, plane: Floats, weights: Floats, axis: int) -> Floats:
        line = self._lines[axis]
        if line.size < 2 * _LINE_TREND:
            return 0 * line
        across = np.diff(plane, 2, axis=axis)
        trust = np.minimum(
            *(np.take(weights, range(at, at + line.size - 2), axis) for at in (0, 2))
        )
        seen = np.sum(across * trust, axis=1 - axis) / np.sum(trust, axis=1 - axis)
        dark, share = np.diff(line.ravel(), 2), 0.0
        for _ in range(3):
            error = seen - share * dark
            share = _shared(seen, dark, 0.5 / np.maximum(_sigma(error), np.abs(error) / 2) ** 2, 0)
        return line * np.float32(share)

    def removed_from(self, plane: Floats, saturated: Any) -> Floats:
        plane = plane - self._glow
        usual = _neighbours(plane)
        detail, tall = plane - usual, self._kinds == len(_HEIGHTS)
        squares = np.where(tall, 0, detail * detail)
        ring = np.ones(7, np.float32)
        around = correlate(np.pad(squares, 3, "edge")[None], ring, ring)[0] - squares
        weights = np.float32(48) / (
            around + np.float32(12 * _sigma(detail) ** 2)
        ) * ~saturated + np.float32(1e-20)
        shares = [
            _shared(detail[own], self._rest[own], weights[own], kind >= len(_HEIGHTS) - 1)
            for kind in range(len(_HEIGHTS) + 1)
            for own in [self._kinds == kind]
        ]
        plane -= self._rest * np.array(shares, np.float32)[self._kinds]
        plane -= sum(self._shared_lines(plane, weights, axis) for axis in (0, 1))
        return np.where(self._hopeless | (tall & saturated), _neighbours(plane), plane)


class DarkFrames:
    """Shots with the lens cap on. Raises PhotoError."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths, self._facts = list(paths), dict[tuple[int, float], Path]()
        self._turn, self._planes = threading.Lock(), dict[int, list[_Plane]]()
        total: Any = None
        for path in paths:
            photo = read(path)
            values = turning.turn(
                _values(photo)[0], turning.inverse(photo.raw.orientation) if photo.raw else 1
            )
            if total is not None and (total.shape, self._is_raw) != (values.shape, bool(photo.raw)):
                raise PhotoError(
                    f"Cannot use {path} as a dark frame: it is unlike {paths[0].name}."
                )
            if (
                photo.depth < 32
                and np.median(photo.raster[len(values) // 4 : len(values) // 4 + 64, :])
                > _BRIGHTEST
                and not photo.metadata.scale
            ):
                raise PhotoError(f"Cannot use {path} as a dark frame: it is not dark.")
            total = values.astype(np.float32) if total is None else total + values
            self._is_raw: bool = photo.raw is not None
            self._camera = camera_of(photo).name
            self._facts.setdefault((camera_of(photo).iso, exposure_time(photo)), path)
        self._mean = total / np.float32(len(paths))

    def _warnings(self, photo: Photo) -> list[str]:
        notes, iso, seconds = [], camera_of(photo).iso, exposure_time(photo)
        for (own_iso, own_seconds), path in self._facts.items():
            if iso and own_iso and iso != own_iso:
                notes.append(f"The dark frame {path.name} is at ISO {own_iso}, not {iso}.")
            if seconds and own_seconds and not math.isclose(seconds, own_seconds, rel_tol=0.1):
                times = f"{own_seconds:.4g} s, not {seconds:.4g} s"
                notes.append(f"The dark frame {path.name} was exposed for {times}.")
        return notes + ["Dark frames suit RAW and linear photos, and this has 8 bits."] * (
            photo.depth == 8 and not photo.raw
        )

    def _check(self, photo: Photo, dark: Any, values: Any) -> None:
        camera, cause = camera_of(photo).name, ""
        if self._is_raw != bool(photo.raw):
            cause = "one of the two is RAW, and the other is not"
        elif camera and self._camera and camera != self._camera:
            cause = f"it is from {self._camera}, but the photo from {camera}"
        elif dark.shape != values.shape:
            sizes = (
                "{1} × {0} × {2}".format(*one.shape).removesuffix(" × 1") for one in (dark, values)
            )
            cause = "it is {}, but the photo is {}".format(*sizes)
        elif min(values.shape[:2]) < 48:
            cause = "it is too small"
        if cause:
            raise PhotoError(
                f"Cannot use {self.paths[0]} as a dark frame for {photo.source}: {cause}."
            )

    def removed_from(self, photo: Photo) -> Photo:
        (values, side), raw = _values(photo), photo.raw
        turn = raw.orientation if raw else 1
        sites = [np.s_[y::side, x::side, c] for y, x, c in np.ndindex(side, side, values.shape[2])]
        with self._turn:
            self._check(photo, dark := turning.turn(self._mean, turn), values)
            if turn not in self._planes:
                blacks = (
                    raw.whole.black[raw.whole.plane_colours].tolist()
                    if raw
                    else [None] * len(sites)
                )
                parts = mapped(
                    lambda pair: _Plane(dark[pair[0]], pair[1], side),
                    list(zip(sites, blacks, strict=True)),
                )
                self._planes = {turn: parts}
            planes = self._planes[turn]
        white = raw.whole.white * raw.whole.ceiling if raw else math.inf if photo.depth == 32 else 1
        out = np.empty(values.shape, np.float32)

        def correct(index: int) -> None:
            plane = values[sites[index]].astype(np.float32)
            found = planes[index].removed_from(plane, saturated := plane >= white)
            out[sites[index]] = np.where(saturated & (_neighbours(plane) >= white), plane, found)

        mapped(correct, range(len(sites)))
        photo = photo.changed(notes=(*photo.notes, *self._warnings(photo)))
        return _with_values(photo, out[..., 0] if out.shape[2] == 1 else out)


def _with_values(photo: Photo, values: Floats) -> Photo:
    if (raw := photo.raw) is None:
        if photo.depth == 32 and (units := photo.metadata.scale):
            values = (values - np.float32(units.black)) / np.float32(units.white - units.black)
        return photo.changed(pixels=Samples(values), depth=max(photo.depth, 16))
    is_whole = raw.whole.counts.dtype.kind == "u"
    counts = np.rint(values).clip(0, 65535).astype(np.uint16) if is_whole else values
    whole: Recording = replace(raw.whole, counts=counts)
    raw = raw.with_recording(whole)
    return photo.changed(
        pixels=Developed(SensorLight(raw), raw, photo.treatment.development), raw=raw
    )
