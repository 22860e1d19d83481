"""An oriented, overcomplete pyramid, after Simoncelli and Freeman's steerable one.

Cut to a finite size, the filters miss a few hundredths of the picture. That rest is carried past
them unchanged, so the pyramid reconstructs exactly.
"""

import functools
from dataclasses import dataclass

import numpy as np

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.kernels.taps import correlate_grid
from denoise_gui._base.planes import Array, Floats, Reals, trim
from denoise_gui.transforms.band import Band, Modify

ORIENTATIONS = 8
CONTEXT = 1  # `modify` returns its band less this on every side
_ANALYSIS, _SYNTHESIS, _LOW = 5, 7, 6  # the filters' radii
_OWN_MARGIN = _ANALYSIS + CONTEXT + _SYNTHESIS
_GRID = 128  # the frequencies a side at which the filters are designed
_TRANSITION = 1.5  # octaves over which a response falls
# In cycles a pixel: where the low-pass response ends, and that of the finest level's inner ring.
_LOW_PASS_END, _INNER_RING_END = 0.25, 0.55


def _cut(response: Array, radius: int) -> Reals:
    """The taps, out to `radius`, of the filter with a response on the grid of frequencies."""
    middle = slice(_GRID // 2 - radius, _GRID // 2 + radius + 1)
    return np.fft.fftshift(np.fft.ifftn(response).real)[(middle,) * response.ndim]


def _response(taps: Reals) -> Array:
    """The complex response of a filter, in one or two dimensions, on the grid of frequencies."""
    radius = len(taps) // 2
    return np.fft.fftn(
        np.fft.ifftshift(np.pad(taps, (_GRID // 2 - radius, _GRID // 2 - radius - 1)))
    )


def _falling(frequency: Reals, end: float) -> Reals:
    """A response that falls from 1 to 0 over the _TRANSITION below the frequency `end`."""
    return np.sin(np.pi / 2 * np.clip(np.log2(end / (frequency + 1e-9)) / _TRANSITION, 0, 1))


@functools.cache
def low_pass() -> Reals:
    """The taps, in one dimension, of the filter between one level and the next."""
    taps = _cut(_falling(np.abs(np.fft.fftfreq(_GRID)), _LOW_PASS_END), _LOW)
    return taps / taps.sum()


@functools.cache
def filters(finest: bool) -> list[tuple[str, Reals, Reals]]:
    """Each band's name, and its analysis and synthesis filters as squares of taps.

    The `finest` level has two rings of frequencies, and so twice the bands.
    """
    down, along = np.meshgrid(*[np.fft.fftfreq(_GRID)] * 2, indexing="ij")
    low = np.abs(_response(np.outer(low_pass(), low_pass()))) ** 2
    wanted = np.maximum(1 - low, 0)  # the power that the low-pass leaves to the bands
    inner = _falling(np.hypot(down, along), _INNER_RING_END)
    rings = {"fine ": np.sqrt(1 - inner**2), "": inner} if finest else {"": np.ones(1)}
    analyses = {}
    for prefix, ring in rings.items():
        for angle in np.arange(ORIENTATIONS) * np.pi / ORIENTATIONS:
            fan = np.cos(np.arctan2(down, along) - angle) ** (ORIENTATIONS - 1)
            angular = np.abs(fan) if prefix else 1j * fan  # The fine ring's filters are even.
            taps = _cut(np.sqrt(wanted) * ring * angular, _ANALYSIS)
            analyses[f"{prefix}{np.degrees(angle):.0f}°"] = taps - taps.mean()
    covered = sum(np.abs(_response(taps)) ** 2 for taps in analyses.values()) + 1e-4
    return [
        (name, taps, _cut(_response(taps).conj() * wanted / covered, _SYNTHESIS))
        for name, taps in analyses.items()
    ]


def halve(planes: Floats) -> Floats:
    """Planes (channels, height, width) low-passed where the filter fits, at half the size."""
    return correlate(planes, low_pass(), low_pass(), 2)


def double(planes: Floats) -> Floats:
    """Planes at twice the size, less the low-pass filter's radius on every side."""
    spread = np.zeros((len(planes), 2 * planes.shape[1], 2 * planes.shape[2]), np.float32)
    spread[:, ::2, ::2] = planes
    return correlate(spread, 2 * low_pass(), 2 * low_pass())


@dataclass(frozen=True)
class Pyramid:
    """A steerable pyramid of so many levels, each with ORIENTATIONS directions."""

    levels: int

    def margin(self, level: int = 0) -> int:
        """What `filter` loses on every side from `level` on, in that level's pixels."""
        return _OWN_MARGIN if level + 1 == self.levels else 2 * self.margin(level + 1) + 2 * _LOW

    def bands(self, plane: Floats, level: int = 0) -> list[Band]:
        """The bands of a plane (1, height, width) at `level`, wherever the filters fit."""
        step = 1 << level, 1 << level
        return [
            Band(level, name, step, correlate_grid(plane, taps)[None])
            for name, taps, _ in filters(level == 0)
        ]

    def filter(self, plane: Floats, modify: Modify) -> Floats:
        """A plane (1, height, width) rebuilt from its modified bands, less `margin` all round."""
        return trim(plane, self.margin()) + self._change(plane, modify, 0)

    def _change(self, plane: Floats, modify: Modify, level: int) -> Floats:
        """What modifying the bands of `level` and the coarser ones adds to the plane."""
        trimmed = trim(plane, self.margin(level) - _OWN_MARGIN)
        change = np.zeros_like(trim(trimmed, _OWN_MARGIN))
        for band, (*_, taps) in zip(self.bands(trimmed, level), filters(level == 0), strict=True):
            change += correlate_grid((modify(band) - trim(band.values, CONTEXT))[0], taps)
        if level + 1 < self.levels:
            coarse = double(self._change(halve(plane), modify, level + 1))
            change += coarse[:, : change.shape[1], : change.shape[2]]
        return change
