"""What a pair of dark frames tells, over the whole sensor and in counts."""

import math
from typing import Any, NamedTuple

import numpy as np

from denoise_gui.noise.calibration.frames import Frame
from denoise_gui.noise.calibration.patches import Shot
from denoise_gui.noise.datasheet.figures import Figure, Z

_HOT = 6  # standard deviations
_MOST_CUT_OFF = 0.02


class Dark(NamedTuple):
    level: float
    variance: float  # temporal
    variance_error: float
    figures: dict[str, Figure]


def _planes(frame: Frame, letter: str) -> list[tuple[int, int, Any]]:
    """Those of one colour, each with its site's row and column."""
    recording, side = frame.recording, len(frame.recording.pattern)
    height, width = (size // side * side for size in recording.counts.shape[:2])
    counts = np.atleast_3d(recording.counts)[:height, :width]
    sites = ((y, x, c) for y, x in np.ndindex(side, side) for c in range(counts.shape[2]))
    return [
        (y, x, counts[y::side, x::side, c])
        for (y, x, c), own in zip(sites, recording.letters, strict=True)
        if own == letter
    ]


def is_cut_off(shot: Shot) -> bool:
    counts = shot.frame.recording.counts[::3, ::3]
    return bool(np.mean(counts == 0) > _MOST_CUT_OFF)


def _spread(values: Any) -> float:
    """A standard deviation that a few outliers do not move."""
    values = values.ravel()[:: values.size // 500_000 | 1]
    rough = 1.2533 * np.abs(values).mean()
    return float(np.sqrt(np.mean(values[np.abs(values) <= 5 * rough] ** 2)))


def _hot_pixels(mean: Any, temporal: float) -> tuple[Any, int]:
    """Where they are, and how many lie so near the limit that noise could have decided."""
    rest = mean - np.median(mean, axis=1, keepdims=True)
    rest -= np.median(rest, axis=0)
    around = np.pad(rest, 1, "reflect")
    sides = around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:]
    limit = _HOT * _spread(rest)
    # The median of four neighbours follows glow, but is too noisy to be the measure itself.
    middle = (sum(sides) - np.maximum.reduce(sides) - np.minimum.reduce(sides)) / 2
    near = np.abs(rest - limit) < math.sqrt(temporal / 2)
    return (rest > limit) & (rest - middle > limit / 2), int(np.count_nonzero(near))


def _along_lines(first: Any, second: Any, axis: int) -> tuple[float, ...]:
    """The variance that whole lines share, temporal and fixed; then the standard error of each."""
    length, count = first.shape[axis], first.shape[1 - axis]
    lines = np.array([one.mean(axis=axis, dtype=float) for one in (first, second)])
    shared, temporal = np.cov(lines)[0, 1], np.var(lines[0] - lines[1], ddof=1) / 2
    rest = [
        one - line.reshape((1, -1) if axis == 0 else (-1, 1)).astype("f4")
        for one, line in zip((first, second), lines, strict=True)
    ]
    own_temporal = np.mean((rest[0] - rest[1]) ** 2, dtype=float) / 2 / (length - 1)
    own_fixed = np.mean(rest[0] * rest[1], dtype=float) / (length - 1)
    fixed_error = math.sqrt(
        (temporal**2 + 2 * temporal * max(shared, 0) + 4 * max(shared * own_fixed, 0)) / count
    )
    return temporal - own_temporal, shared - own_fixed, temporal * math.sqrt(2 / count), fixed_error


def measure(shot: Shot, letter: str) -> Dark:
    assert shot.twin is not None
    found, hot_count, undecided = [], 0, 0
    planes = _planes(shot.frame, letter)
    for (_, _, one), (_, _, other) in zip(planes, _planes(shot.twin, letter), strict=True):
        first, second = one.astype(np.float32), other.astype(np.float32)
        level = (first.mean(dtype=float) + second.mean(dtype=float)) / 2
        hot, near = _hot_pixels((first + second) / 2, _spread(first - second) ** 2 / 2)
        hot_count, undecided = hot_count + int(hot.sum()), undecided + near
        for plane in (first, second):
            plane -= plane.mean(where=~hot, dtype=float)
            plane[hot] = 0
        count = hot.size - hot.sum()
        temporal = np.sum((first - second) ** 2, dtype=float) / 2 / count
        fixed = np.sum(first * second, dtype=float) / count
        found.append(
            [
                level,
                temporal,
                fixed,
                *_along_lines(first, second, 1),
                *_along_lines(first, second, 0),
            ]
        )
    level, temporal, fixed, *lines = np.mean(found, axis=0).tolist()
    samples, figures = len(planes) * planes[0][2].size, {}
    # Lines are few, so whatever they share is known far less well than what pixels have alone.
    errors = (
        [temporal * math.sqrt(2 / samples)],
        [math.sqrt((temporal**2 + 2 * temporal * max(fixed, 0)) / samples)],
    )
    for axis, name in enumerate(("row", "column")):
        noise, pattern, noise_error, pattern_error = lines[4 * axis : 4 * axis + 4]
        sets = math.sqrt(len({plane[axis] for plane in planes}))
        figures[f"{name}_noise"] = Figure.root_of(noise, noise_error / sets)
        figures[f"{name}_pattern"] = Figure.root_of(pattern, pattern_error / sets)
        noise, pattern, count = max(noise, 0), max(pattern, 0), planes[0][2].shape[axis] * sets**2
        errors[0].append(noise * math.sqrt(2 / count))
        errors[1].append(math.sqrt((noise**2 + 2 * noise * pattern) / count))
    figures["read_noise_counts"] = Figure.root_of(temporal, math.hypot(*errors[0]))
    figures["dsnu_counts"] = Figure.root_of(fixed, math.hypot(*errors[1]))
    figures["hot_pixels"] = Figure(hot_count, math.ceil(Z * math.sqrt(undecided / 2)))
    return Dark(level, temporal, math.hypot(*errors[0]), figures)
