"""What lit patches tell, in counts: the photon transfer curve, saturation, the gain and PRNU."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from denoise_gui.noise.calibration import patches
from denoise_gui.noise.calibration.fit import fit
from denoise_gui.noise.calibration.group import Group
from denoise_gui.noise.calibration.patches import SIZE, Patch
from denoise_gui.noise.datasheet.figures import Figure, Z

LINEAR_UP_TO = 0.7  # of saturation
_FOR_PRNU = 0.2, 0.8
_STEPS = 40
_CELL, _MOST_STRUCTURE = 8, 1.6


class Point(NamedTuple):
    """Patches of one shot that are about equally bright."""

    shot: str
    mean: float
    variance: float
    samples: float
    is_temporal: bool  # from a pair; a single frame's has the fixed pattern in it


def _in_counts(patch: Patch, letter: str) -> list[tuple[float, float, float]]:
    recording = patch.shot.frame.recording
    blacks = recording.black[sorted(set(recording.plane_colours))].astype(float)
    spans = recording.white - blacks
    values = zip(
        blacks + patch.means * spans, patch.variances * spans**2, patch.counts, strict=True
    )
    return [one for one, own in zip(values, patch.letters, strict=True) if own == letter]


def points_of(group: Group, letter: str) -> list[Point]:
    """A patch that is far noisier than its like has a moving thing or a texture in it."""
    steps = defaultdict(list)
    for patch in group.usable:
        for mean, variance, count in _in_counts(patch, letter):
            step = int(_STEPS * math.sqrt(max(0, patch.means[patch.letters.index(letter)] - 0.002)))
            steps[patch.shot, step].append((mean, variance, count))
    found = []
    for (shot, _), members in steps.items():
        means, variances, counts = np.transpose(members)
        kept = variances < np.median(variances) * (1.1 + 5 * np.sqrt(2 / counts))
        mean, variance = (
            float(np.average(one[kept], weights=counts[kept])) for one in (means, variances)
        )
        found.append(Point(shot.name, mean, variance, float(counts[kept].sum()), bool(shot.twin)))
    return sorted(found, key=lambda point: point.mean)


def cut_off(group: Group, points: list[Point], letter: str) -> float | None:
    """The count that the signal cannot pass: where a full well or the converter stops it."""
    if len(points) >= 3:
        peak = max(points, key=lambda point: point.variance)
        collapsed = [
            p.mean for p in points if p.mean > peak.mean and p.variance < peak.variance / 2
        ]
        if collapsed:
            return max(collapsed)
    saturated = [
        mean
        for patch in group.patches
        if patch.fault in (patches.CLIPPED, patches.CONSTANT)
        for mean, *_ in _in_counts(patch, letter)
        if mean > max((point.mean for point in points), default=math.inf)
    ]
    frame = group.shots[0].frame
    limits = [min(shot.frame.saturation, frame.recording.white) for shot in group.shots]
    if not saturated:
        return None
    return min(limits) if max(saturated) > 0.95 * min(limits) else None


def gain_of(points: list[Point], black: float) -> tuple[Figure, float] | None:
    """And the variance at black. For single frames, the fixed pattern is fitted too."""
    pairs = [point for point in points if point.is_temporal]
    for chosen, terms in ((pairs, 2), (points, 3)):
        if len(chosen) < terms:
            continue
        means, variances, samples = np.array([one[1:4] for one in chosen]).T
        light = (means - black) / max(means.max() - black, 1e-30)
        columns = np.array([light**0, light, light**2 * [not one.is_temporal for one in chosen]])[
            :terms
        ].T
        if np.ptp(light) < 0.3 or np.linalg.matrix_rank(columns, 1e-2) < terms:
            continue
        expected = np.maximum(
            fit(light, variances / variances.max(), samples).curve(light) * variances.max(),
            variances.min() / 2,
        )
        kept = (np.abs(variances / expected - 1) < 0.3) | (terms == 3)
        weights = kept / (expected * np.sqrt(2 / samples))
        for _ in range(2):
            line, *_ = np.linalg.lstsq(columns * weights[:, None], variances * weights)
            weights = kept / (
                np.maximum(columns @ line, variances.min() / 2) * np.sqrt(2 / samples)
            )
        misfit = np.sum(((columns @ line - variances) * weights) ** 2) / max(1, kept.sum() - terms)
        covariance = np.linalg.pinv((columns.T * weights**2) @ columns) * max(1, misfit)
        scale = float(means.max() - black)
        gain = Figure(float(line[1]) / scale, Z * math.sqrt(covariance[1, 1]) / scale)
        if gain.uncertainty < 0.25 * gain.value:
            return gain, float(line[0])
    return None


def _is_plain(mean: Any) -> bool:
    """Whether nothing larger than a pixel is in it but rows and columns, as a sensor has them."""
    rest = mean - mean.mean(axis=0) - mean.mean(axis=1, keepdims=True) + mean.mean()
    side = min(_CELL, len(rest) // 4)
    rows, columns = (size // side for size in rest.shape)
    cells = rest[: rows * side, : columns * side].reshape(rows, side, columns, side).mean((1, 3))
    freedom = (rows - 1) * (columns - 1)
    return bool(
        np.sum(cells**2) / freedom * side**2 < rest.var() * (_MOST_STRUCTURE + 12 / freedom)
    )


def _fixed_variance(patch: Patch, letter: str) -> float | None:
    """What both frames share is the sensor's own pattern, unless it is the scene."""
    assert patch.shot.twin is not None
    recording, side = patch.shot.frame.recording, len(patch.shot.frame.recording.pattern)
    pair = [patches.cut(one, [patch.area[:2]])[0] for one in (patch.shot.frame, patch.shot.twin)]
    sites = ((y, x, c) for y, x in np.ndindex(side, side) for c in range(pair[0].shape[2]))
    found, end = [], SIZE // side * side
    for (y, x, c), own in zip(sites, recording.letters, strict=True):
        if own == letter:
            planes = np.array([one[y:end:side, x:end:side, c] for one in pair], float)
            down, along = (np.indices(planes.shape[1:]) / len(planes[0]) - 0.5).reshape(2, -1)
            basis = np.linalg.qr(
                np.array([down**0, down, along, down**2, down * along, along**2]).T
            )[0]
            rest = planes.reshape(2, -1) - planes.reshape(2, -1) @ basis @ basis.T
            mean = rest.mean(axis=0)
            if not _is_plain(mean.reshape(planes.shape[1:])):
                return None
            sound = np.abs(mean) < 6 * 1.2533 * np.abs(mean).mean()  # not hot or dead
            found.append(rest[0, sound] @ rest[1, sound] / (sound.sum() - basis.shape[1]))
    return float(np.mean(found))


def prnu_of(
    group: Group, letter: str, black: float, top: float, in_the_dark: float
) -> Figure | None:
    """`in_the_dark` is DSNU's variance. Shots share their pattern, so each place counts once."""
    by_place, tried = defaultdict(list), 0
    for patch in (one for one in group.usable if one.shot.twin):
        signal = _in_counts(patch, letter)[0][0] - black
        if _FOR_PRNU[0] < signal / (top - black) < _FOR_PRNU[1]:
            tried += 1
            if (variance := _fixed_variance(patch, letter)) is not None:
                by_place[patch.area].append((variance - in_the_dark, signal**2))
    count = len(by_place)
    if count < 4 or sum(map(len, by_place.values())) < tried / 2:
        return None
    variances, squares = np.array([np.sum(one, axis=0) for one in by_place.values()]).T
    ratio = variances.sum() / squares.sum()
    error = (
        math.sqrt(np.sum((variances - ratio * squares) ** 2) * count / (count - 1)) / squares.sum()
    )
    return Figure.root_of(float(ratio), float(error) * (1 + 1.4 / (count - 1)))  # as Student's t
