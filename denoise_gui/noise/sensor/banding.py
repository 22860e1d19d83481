"""Banding: a small offset that all the sites of one row, or of one column, have in common."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from denoise_gui._base.planes import Array, Floats, Integers, Reals, Tile
from denoise_gui.noise.gaussian import MEDIAN_SQUARE
from denoise_gui.photo.raw.patterns import Mosaic, repeated
from denoise_gui.photo.raw.sensor import Recording

_FEW_SAMPLES, _MOST_SAMPLES = 256, 2048  # along a line: to see whether there is any; to measure it
_PARTS = 4  # of a line. A band runs through them all, and an edge in the scene seldom does.
_TREND = 101  # lines: slower changes are left to the scene
_SIGNIFICANT = 20  # times 1 / √lines: six standard errors of a ratio of medians
_BRIGHTEST = 0.9  # of white: brighter sites are left out
_EDGE = 6  # σ: a larger difference between two rows' sites is an edge in the scene
_SCENE = 4  # σ: a whole row's step that is further than this off the trend is the scene's
_DARKEST_QUANTILE = 0.05  # of the sites, whose shot noise may pass for read noise
_DARK = 0.005  # in linear light: the shot noise of no more than this is allowed for
_CHANCE_MISFIT = 2  # how far a line's parts may disagree by chance, over what their noise explains
_LEAST_MISFIT = 0.25  # on the same scale, so that no step counts as exact
_MOST_VARIANCE = 4  # times the read noise's, since bands too come from the read-out
# Each band differs from the last by chance, which makes this ratio 3. For a scene it is 1 or less.
_LEAST_ALTERNATION = 1.7


class _Sites(NamedTuple):
    """The levels and the noise curve at each site, of a pattern or of a whole area."""

    span: Reals  # from black to white, in counts
    black: Reals  # in counts
    slopes: Reals
    intercepts: Reals


def _steps(lag: int, counts: Floats, sites: _Sites) -> tuple[Reals, Reals]:
    """How far each part of a row lies above the row `lag` before, and the precision of that.

    `counts` and the arrays of `sites` are (height, width). Both results are (height - lag, _PARTS),
    on the 0..1 scale. A precision is an inverse variance.
    """
    values = (counts - sites.black) / sites.span
    difference = values[lag:] - values[:-lag]
    level = (values[lag:] + values[:-lag]) / 2
    # The level of the sites before and after, since weights must not depend on a site's own noise.
    level = (np.roll(level, lag, 1) + np.roll(level, -lag, 1)) / 2
    variance = 2 * (sites.slopes[lag:] * np.maximum(level, 0) + sites.intercepts[lag:]) + 1e-12
    # Texture shows in how the difference changes along the row, and a band does not.
    rough = (np.roll(difference, lag, 1) - np.roll(difference, -lag, 1)) ** 2 / 2
    rough = (np.roll(rough, 2 * lag, 1) + rough + np.roll(rough, -2 * lag, 1)) / 3
    is_usable = (level < _BRIGHTEST) & (difference**2 < _EDGE**2 * variance)
    weights = is_usable / np.maximum(variance, rough - variance)
    precision = weights.reshape(len(weights), _PARTS, -1).sum(axis=2)
    total = (weights * difference).reshape(len(weights), _PARTS, -1).sum(axis=2)
    return total / (precision + 1e-9), precision + 1e-9


def _variance(values: Reals) -> float:
    """The variance of values about 0, by their median.

    Banding is in most rows, and a horizon or a shelf in few.
    """
    return float(np.median(values**2)) / MEDIAN_SQUARE


def _sampled_steps(counts: Array, pattern: _Sites, samples: int) -> tuple[Reals, Reals]:
    """The steps between rows of like colours, and their precisions, each (steps, _PARTS).

    They come from at most `samples` columns of the mosaic `counts`, spread over its width.
    """
    lag = len(pattern.span)
    height, width = counts.shape
    repeats = min(width, samples) // (lag * _PARTS) * _PARTS
    starts = np.linspace(0, width // lag - 1, repeats).astype(int) * lag
    columns = (starts[:, None] + np.arange(lag)).ravel()
    area = Tile(0, 0, height, repeats * lag)
    sites = _Sites(*(repeated(table.astype(np.float32), area) for table in pattern))
    return _steps(lag, counts[:, columns].astype(np.float32), sites)


def _band_variance(steps: Reals, precision: Reals, lag: int) -> float:
    """The variance of the rows' offsets, on the 0..1 scale; 0 unless there clearly is banding.

    It is what the two halves of the rows share. `steps` and their `precision` are (steps, _PARTS),
    between rows that are `lag` apart.
    """
    left, right = (
        np.average(steps[:, half], 1, precision[:, half]) for half in np.split(np.arange(_PARTS), 2)
    )
    mean = (left + right) / 2
    mean -= np.median(mean)
    shared, apart = _variance(mean), _variance((left - right) / 2)
    of_differences = _variance(mean[lag:] - mean[:-lag])
    of_sums = _variance(mean[lag:] + mean[:-lag])
    alternates = of_differences > _LEAST_ALTERNATION * of_sums
    if alternates and shared > apart * (1 + _SIGNIFICANT / len(mean) ** 0.5):
        return (shared - apart) / 2  # A step holds the offsets of two rows.
    return 0.0


def _row_offsets(counts: Array, pattern: _Sites) -> Floats:
    """Each row's offset (height,), on the 0..1 scale, in a mosaic of counts (height, width).

    They are all 0 unless there clearly is banding.
    """
    lag = len(pattern.span)
    no_offsets = np.zeros(len(counts), np.float32)
    if min(counts.shape) < _TREND:
        return no_offsets
    variance = _band_variance(*_sampled_steps(counts, pattern, _FEW_SAMPLES), lag)
    # A blind curve cannot tell read noise from shot noise where there is no black.
    light = (counts[::16, ::16] - pattern.black.mean()) / pattern.span.mean()
    darkest = np.quantile(light, _DARKEST_QUANTILE)
    read_noise = pattern.intercepts.mean() + pattern.slopes.mean() * np.clip(darkest, 0, _DARK)
    if not 0 < variance < _MOST_VARIANCE * read_noise:
        return no_offsets
    from scipy.ndimage import median_filter, uniform_filter1d

    steps, precision = _sampled_steps(counts, pattern, _MOST_SAMPLES)
    mean = np.average(steps, 1, precision)
    # What the parts disagree on beyond their noise is the scene.
    misfit = ((steps - mean[:, None]) ** 2 * precision).sum(axis=1) / (_PARTS - 1)
    error = np.maximum(misfit - _CHANCE_MISFIT, _LEAST_MISFIT) / precision.sum(axis=1)
    is_scene = (mean - median_filter(mean, _TREND)) ** 2 > _SCENE**2 * (2 * variance + error)
    trend = np.where(is_scene, 0, mean)
    for _ in range(2):
        trend = uniform_filter1d(trend, _TREND)
    return _solved(mean - trend, np.where(is_scene, np.inf, error), variance, lag)


def _solved(steps: Reals, error: Reals, variance: float, lag: int) -> Floats:
    """The likeliest independent offsets of this `variance`, given their differences.

    `steps` (rows - lag,) are those between rows `lag` apart, and `error` is each one's variance.
    The result is (rows,).
    """
    from scipy.linalg import solveh_banded

    diagonals = np.zeros((lag + 1, len(steps) + lag))
    right_side = np.zeros(len(steps) + lag)
    diagonals[0] = 1 / variance
    for ends, sign in ((slice(lag, None), 1), (slice(-lag), -1)):
        diagonals[0, ends] += 1 / error
        right_side[ends] += sign * steps / error
    diagonals[lag, :-lag] = -1 / error
    return solveh_banded(diagonals, right_side, lower=True).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Banding:
    """The offset of each row and each column of a sensor, on the 0..1 scale.

    They are all zero unless the photo clearly shows some.
    """

    rows: Floats
    columns: Floats

    @classmethod
    def measure(cls, recording: Recording, slopes: Floats, intercepts: Floats) -> Self:
        """The banding of a Bayer or X-Trans mosaic, given the curves' terms for R, G and B."""
        black, colours = recording.black[recording.pattern], recording.rgb_pattern
        pattern = _Sites(recording.white - black, black, slopes[colours], intercepts[colours])
        transposed = _Sites(*(table.T for table in pattern))
        rows = _row_offsets(recording.counts, pattern)
        return cls(rows, _row_offsets(recording.counts.T, transposed))

    def remove(self, mosaic: Mosaic, rows: Integers, columns: Integers) -> None:
        """Subtract the offsets from an area of the mosaic, in place. Clipped sites stay so.

        `rows` and `columns` say which of the sensor's each of its own is.
        """
        if self.rows.any() or self.columns.any():
            values = mosaic.values
            is_unclipped = (values < 1) & (values > mosaic.floor)
            values -= (self.rows[rows, None] + self.columns[columns]) * is_unclipped
