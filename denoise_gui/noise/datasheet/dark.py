"""What a pair of dark frames tells, over the whole sensor and in counts."""

import math
from typing import NamedTuple

import numpy as np

from denoise_gui._base.planes import Array, Booleans, Floats
from denoise_gui.noise.calibration.frames import Frame
from denoise_gui.noise.calibration.patches import Shot
from denoise_gui.noise.datasheet.figures import Figure
from denoise_gui.noise.gaussian import SIGMA_PER_MEAN_DEVIATION, Z

_HOT = 6  # standard deviations
_OUTLIER = 5  # standard deviations: such a sample is left out of a spread
_SPREAD_SAMPLES = 500_000  # about as many as are needed for a standard deviation
_MOST_CUT_OFF = 0.02  # the share of a dark frame's samples that may be 0


class Dark(NamedTuple):
    """One colour of a sensor in the dark."""

    level: float  # the mean, in counts
    variance: float  # temporal, in counts squared
    variance_error: float  # its standard error
    figures: dict[str, Figure]  # by the keys of KINDS


def _planes(frame: Frame, letter: str) -> list[tuple[int, int, Array]]:
    """For each site of one colour: its row and column in the pattern, and its plane of counts."""
    recording, side = frame.recording, len(frame.recording.pattern)
    height, width = (size // side * side for size in recording.counts.shape[:2])
    counts = np.atleast_3d(recording.counts)[:height, :width]
    sites = np.ndindex(side, side, counts.shape[2])
    return [
        (y, x, counts[y::side, x::side, channel])
        for (y, x, channel), site_letter in zip(sites, recording.letters, strict=True)
        if site_letter == letter
    ]


def is_cut_off(shot: Shot) -> bool:
    """Whether so many of a dark shot's counts are 0 that its noise cannot be measured."""
    counts = shot.frame.recording.counts[::3, ::3]
    return bool(np.mean(counts == 0) > _MOST_CUT_OFF)


def _spread(values: Floats) -> float:
    """The standard deviation of values about 0, such that a few outliers do not move it."""
    values = values.ravel()[:: values.size // _SPREAD_SAMPLES | 1]
    rough = SIGMA_PER_MEAN_DEVIATION * np.abs(values).mean()
    return float(np.sqrt(np.mean(values[np.abs(values) <= _OUTLIER * rough] ** 2)))


def _hot_pixels(mean: Floats, temporal: float) -> tuple[Booleans, int]:
    """A mask of the hot pixels, and how many lie so near the limit that noise could have decided.

    `mean` (height, width) is that of two dark frames, in counts, and `temporal` is one frame's
    temporal variance.
    """
    residual = mean - np.median(mean, axis=1, keepdims=True)
    residual -= np.median(residual, axis=0)
    around = np.pad(residual, 1, "reflect")
    sides = around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:]
    limit = _HOT * _spread(residual)
    # The median of four neighbours follows glow, but is too noisy to be the measure itself.
    median = (sum(sides) - np.maximum.reduce(sides) - np.minimum.reduce(sides)) / 2
    undecided = np.abs(residual - limit) < math.sqrt(temporal / 2)
    return (residual > limit) & (residual - median > limit / 2), int(np.count_nonzero(undecided))


def _along_lines(first: Floats, second: Floats, axis: int) -> tuple[float, ...]:
    """The variance that whole lines share, temporal and fixed; then the standard error of each.

    It takes a (height, width) plane from each of two frames, in counts. The lines are rows for
    `axis` 1, and columns for 0.
    """
    length, count = first.shape[axis], first.shape[1 - axis]
    lines = np.array([plane.mean(axis=axis, dtype=float) for plane in (first, second)])
    shared = np.cov(lines)[0, 1]
    temporal = np.var(lines[0] - lines[1], ddof=1) / 2
    line_shape = (1, -1) if axis == 0 else (-1, 1)
    residuals = [
        plane - line.reshape(line_shape).astype("f4")
        for plane, line in zip((first, second), lines, strict=True)
    ]
    # What the pixels have alone leaves this much in the mean of a line.
    pixel_temporal = np.mean((residuals[0] - residuals[1]) ** 2, dtype=float) / 2 / (length - 1)
    pixel_fixed = np.mean(residuals[0] * residuals[1], dtype=float) / (length - 1)
    temporal_error = temporal * math.sqrt(2 / count)
    fixed_error = math.sqrt(
        (temporal**2 + 2 * temporal * max(shared, 0) + 4 * max(shared * pixel_fixed, 0)) / count
    )
    return temporal - pixel_temporal, shared - pixel_fixed, temporal_error, fixed_error


def measure(shot: Shot, letter: str) -> Dark:
    """Measure the colour with this letter in a dark shot, which must be a pair of frames."""
    assert shot.twin is not None
    by_site = []
    hot_count = undecided_count = 0
    planes = _planes(shot.frame, letter)
    twin_planes = _planes(shot.twin, letter)
    for (_, _, counts), (_, _, twin_counts) in zip(planes, twin_planes, strict=True):
        first, second = counts.astype(np.float32), twin_counts.astype(np.float32)
        level = (first.mean(dtype=float) + second.mean(dtype=float)) / 2
        hot, undecided = _hot_pixels((first + second) / 2, _spread(first - second) ** 2 / 2)
        hot_count += int(hot.sum())
        undecided_count += undecided
        for plane in (first, second):
            plane -= plane.mean(where=~hot, dtype=float)
            plane[hot] = 0
        count = hot.size - hot.sum()
        temporal = np.sum((first - second) ** 2, dtype=float) / 2 / count
        fixed = np.sum(first * second, dtype=float) / count
        of_rows, of_columns = _along_lines(first, second, 1), _along_lines(first, second, 0)
        by_site.append([level, temporal, fixed, *of_rows, *of_columns])
    level, temporal, fixed, *lines = np.mean(by_site, axis=0).tolist()
    site_counts = planes[0][2]
    samples = len(planes) * site_counts.size
    figures = {}
    # Lines are few, so whatever they share is known far less well than what pixels have alone.
    temporal_errors = [temporal * math.sqrt(2 / samples)]
    fixed_errors = [math.sqrt((temporal**2 + 2 * temporal * max(fixed, 0)) / samples)]
    for axis, name in enumerate(("row", "column")):
        noise, pattern, noise_error, pattern_error = lines[4 * axis : 4 * axis + 4]
        # Sites in different lines of the pattern give independent measurements.
        root_of_sets = math.sqrt(len({site[axis] for site in planes}))
        figures[f"{name}_noise"] = Figure.root_of(noise, noise_error / root_of_sets)
        figures[f"{name}_pattern"] = Figure.root_of(pattern, pattern_error / root_of_sets)
        noise, pattern = max(noise, 0), max(pattern, 0)
        line_count = site_counts.shape[axis] * root_of_sets**2
        temporal_errors.append(noise * math.sqrt(2 / line_count))
        fixed_errors.append(math.sqrt((noise**2 + 2 * noise * pattern) / line_count))
    temporal_error = math.hypot(*temporal_errors)
    figures["read_noise_counts"] = Figure.root_of(temporal, temporal_error)
    figures["dsnu_counts"] = Figure.root_of(fixed, math.hypot(*fixed_errors))
    figures["hot_pixels"] = Figure(hot_count, math.ceil(Z * math.sqrt(undecided_count / 2)))
    return Dark(level, temporal, temporal_error, figures)
