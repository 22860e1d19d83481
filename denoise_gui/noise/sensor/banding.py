"""Banding: a small offset that all the sites of one row, or of one column, have in common."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from denoise_gui._base.planes import Floats, Tile
from denoise_gui.photo.raw.patterns import Mosaic, repeated
from denoise_gui.photo.raw.sensor import Recording

_FEW_SAMPLES, _MOST_SAMPLES = 256, 2048  # along a line: to see whether there is any; to measure it
_PARTS = 4  # of a line. A band runs through them all, and an edge in the scene seldom does.
_TREND = 101  # lines: slower changes are left to the scene
_SIGNIFICANT = 20  # times 1 / √lines: six standard errors of a ratio of medians
_DARK, _CHANCE_MISFIT = 0.005, 2
_MOST_VARIANCE = 4  # times the read noise's, since bands too come from the read-out
# Each band differs from the last by chance, which makes this ratio 3. For a scene it is 1 or less.
_LEAST_ALTERNATION = 1.7


def _steps(
    lag: int, counts: Any, span: Any, black: Any, slopes: Any, intercepts: Any
) -> tuple[Any, Any]:
    """How far each part of a row lies above the row `lag` before, and the precision of that."""
    values = (counts - black) / span
    difference, level = values[lag:] - values[:-lag], (values[lag:] + values[:-lag]) / 2
    # The level of the sites before and after, since weights must not depend on a site's own noise.
    level = (np.roll(level, lag, 1) + np.roll(level, -lag, 1)) / 2
    variance = 2 * (slopes[lag:] * np.maximum(level, 0) + intercepts[lag:]) + 1e-12
    # Texture shows in how the difference changes along the row, and a band does not.
    rough = (np.roll(difference, lag, 1) - np.roll(difference, -lag, 1)) ** 2 / 2
    rough = (np.roll(rough, 2 * lag, 1) + rough + np.roll(rough, -2 * lag, 1)) / 3
    weights = ((level < 0.9) & (difference**2 < 36 * variance)) / np.maximum(
        variance, rough - variance
    )
    precision, total = (
        one.reshape(len(one), _PARTS, -1).sum(axis=2) for one in (weights, weights * difference)
    )
    return total / (precision + 1e-9), precision + 1e-9


def _variance(values: Any) -> float:
    """By the median. Banding is in most rows, and a horizon or a shelf in few."""
    return float(np.median(values**2)) / 0.455


def _sampled_steps(counts: Any, tables: list[Any], samples: int) -> tuple[Any, Any]:
    lag, (height, width) = len(tables[0]), counts.shape
    repeats = min(width, samples) // (lag * _PARTS) * _PARTS
    starts = np.linspace(0, width // lag - 1, repeats).astype(int) * lag
    columns, area = (starts[:, None] + np.arange(lag)).ravel(), Tile(0, 0, height, repeats * lag)
    by_site = (repeated(table.astype(np.float32), area) for table in tables)
    return _steps(lag, counts[:, columns].astype(np.float32), *by_site)


def _band_variance(steps: Any, precision: Any, lag: int) -> float:
    """What the two halves of the rows share; 0 unless that is clearly banding."""
    left, right = (
        np.average(steps[:, half], 1, precision[:, half]) for half in np.split(np.arange(_PARTS), 2)
    )
    mean = (left + right) / 2
    mean -= np.median(mean)
    shared, apart = _variance(mean), _variance((left - right) / 2)
    alternates = _variance(mean[lag:] - mean[:-lag]) > _LEAST_ALTERNATION * _variance(
        mean[lag:] + mean[:-lag]
    )
    return (
        (shared - apart)
        / 2
        * (alternates and shared > apart * (1 + _SIGNIFICANT / len(mean) ** 0.5))
    )


def _row_offsets(counts: Any, tables: list[Any]) -> Floats:
    """The tables give each site of the pattern its span, black level, slope and intercept."""
    lag, none = len(tables[0]), np.zeros(len(counts), np.float32)
    if min(counts.shape) < _TREND:
        return none
    variance = _band_variance(*_sampled_steps(counts, tables, _FEW_SAMPLES), lag)
    # A blind curve cannot tell read noise from shot noise where there is no black.
    darkest = np.quantile((counts[::16, ::16] - tables[1].mean()) / tables[0].mean(), 0.05)
    read_noise = tables[3].mean() + tables[2].mean() * np.clip(darkest, 0, _DARK)
    if not 0 < variance < _MOST_VARIANCE * read_noise:
        return none
    from scipy.ndimage import median_filter, uniform_filter1d

    steps, precision = _sampled_steps(counts, tables, _MOST_SAMPLES)
    mean = np.average(steps, 1, precision)
    # What the parts disagree on beyond their noise is the scene.
    misfit = ((steps - mean[:, None]) ** 2 * precision).sum(axis=1) / (_PARTS - 1)
    error = np.maximum(misfit - _CHANCE_MISFIT, 0.25) / precision.sum(axis=1)
    is_scene = (mean - median_filter(mean, _TREND)) ** 2 > 16 * (2 * variance + error)
    trend = np.where(is_scene, 0, mean)
    for _ in range(2):
        trend = uniform_filter1d(trend, _TREND)
    return _solved(mean - trend, np.where(is_scene, np.inf, error), variance, lag)


def _solved(steps: Any, error: Any, variance: float, lag: int) -> Floats:
    """The likeliest independent offsets of that variance, given their differences."""
    from scipy.linalg import solveh_banded

    bands, pulled = np.zeros((lag + 1, len(steps) + lag)), np.zeros(len(steps) + lag)
    bands[0] = 1 / variance
    for ends, sign in ((slice(lag, None), 1), (slice(-lag), -1)):
        bands[0, ends] += 1 / error
        pulled[ends] += sign * steps / error
    bands[lag, :-lag] = -1 / error
    return solveh_banded(bands, pulled, lower=True).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Banding:
    """The offsets on the 0..1 scale. They are all zero unless the photo clearly shows some."""

    rows: Floats
    columns: Floats

    @classmethod
    def measure(cls, recording: Recording, slopes: Floats, intercepts: Floats) -> Self:
        black, colours = recording.black[recording.pattern], recording.rgb_pattern
        tables = [recording.white - black, black, slopes[colours], intercepts[colours]]
        rows = _row_offsets(recording.counts, tables)
        return cls(rows, _row_offsets(recording.counts.T, [table.T for table in tables]))

    def remove(self, mosaic: Mosaic, rows: Any, columns: Any) -> None:
        """In place, from these rows and columns of the sensor. Clipped sites stay so."""
        if self.rows.any() or self.columns.any():
            values = mosaic.values
            is_unclipped = (values < 1) & (values > mosaic.floor)
            values -= (self.rows[rows, None] + self.columns[columns]) * is_unclipped
