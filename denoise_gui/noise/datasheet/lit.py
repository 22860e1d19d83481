"""What lit patches tell, in counts: the photon transfer curve, saturation, the gain and PRNU.

PRNU, photo response non-uniformity, is how the pixels' response to one light differs.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from denoise_gui._base.planes import Doubles
from denoise_gui.noise.calibration import patches
from denoise_gui.noise.calibration.fit import fit
from denoise_gui.noise.calibration.group import Group
from denoise_gui.noise.calibration.patches import SIZE, Patch
from denoise_gui.noise.datasheet.figures import Figure
from denoise_gui.noise.gaussian import SIGMA_PER_MEAN_DEVIATION, Z

LINEAR_UP_TO = 0.7  # of saturation
_FOR_PRNU = 0.2, 0.8  # of saturation: the range of signal in which PRNU is measured
_STEPS = 40  # of brightness from black to white, even in the root of the light
_NEAR_BLACK = 0.002  # the linear light at which the steps start
# A patch is far noisier than its like above this ratio to their median, plus these standard errors.
_MOST_RATIO, _CHANCE_ERRORS = 1.1, 5
_NEAR_THE_LIMIT = 0.95  # of the highest count: a clipped patch above this is saturated
_LEAST_RANGE = 0.3  # of the brightest point's signal, which the points must span for a gain
_MOST_MISFIT = 0.3  # of the expected variance: a pair that is further off is left out
_MOST_GAIN_UNCERTAINTY = 0.25  # of the gain
_CELL = 8  # samples a side
# The variance between a plain patch's cells, over what its samples explain; and what chance may add
# to that, times the degrees of freedom.
_MOST_STRUCTURE, _CHANCE_STRUCTURE = 1.6, 12
_HOT = 6  # σ off a patch's surface: such a pixel is hot or dead
_FEWEST_PLACES = 4  # for PRNU
_STUDENT = 1.4  # With n degrees of freedom, Student's t is about 1 + _STUDENT / n times Z.


class Point(NamedTuple):
    """A point of the photon transfer curve: patches of one shot that are about equally bright."""

    shot: str  # its name
    mean: float  # in counts, black included
    variance: float  # in counts squared
    samples: float
    is_temporal: bool  # from a pair; a single frame's has the fixed pattern in it


def _in_counts(patch: Patch, letter: str) -> list[tuple[float, float, float]]:
    """A patch's mean, variance and number of samples, in counts, for each colour of a letter."""
    recording = patch.shot.frame.recording
    blacks = recording.black[sorted(set(recording.plane_colours))].astype(float)
    spans = recording.white - blacks
    values = zip(
        blacks + patch.means * spans, patch.variances * spans**2, patch.counts, strict=True
    )
    return [
        measurement
        for measurement, patch_letter in zip(values, patch.letters, strict=True)
        if patch_letter == letter
    ]


def points_of(group: Group, letter: str) -> list[Point]:
    """One colour's photon transfer curve, as points in order of their mean.

    A patch that is far noisier than its like has a moving thing or a texture in it, and is left
    out.
    """
    steps = defaultdict(list)
    for patch in group.usable:
        for mean, variance, count in _in_counts(patch, letter):
            light = patch.means[patch.letters.index(letter)]
            step = int(_STEPS * math.sqrt(max(0, light - _NEAR_BLACK)))
            steps[patch.shot, step].append((mean, variance, count))
    points = []
    for (shot, _), members in steps.items():
        means, variances, counts = np.transpose(members)
        kept = variances < np.median(variances) * (
            _MOST_RATIO + _CHANCE_ERRORS * np.sqrt(2 / counts)
        )
        mean, variance = (
            float(np.average(values[kept], weights=counts[kept])) for values in (means, variances)
        )
        points.append(Point(shot.name, mean, variance, float(counts[kept].sum()), bool(shot.twin)))
    return sorted(points, key=lambda point: point.mean)


def cut_off(group: Group, points: list[Point], letter: str) -> float | None:
    """The count that one colour cannot pass, where a full well or the converter stops it.

    `points` are that colour's. It is None if no shot is bright enough to show the limit.
    """
    if len(points) >= 3:
        peak = max(points, key=lambda point: point.variance)
        collapsed = [
            point.mean
            for point in points
            if point.mean > peak.mean and point.variance < peak.variance / 2
        ]
        if collapsed:
            return max(collapsed)
    brightest = max((point.mean for point in points), default=math.inf)
    saturated = []
    for patch in group.patches:
        if patch.fault in (patches.CLIPPED, patches.CONSTANT):
            saturated += [mean for mean, _, _ in _in_counts(patch, letter) if mean > brightest]
    frame = group.shots[0].frame
    limits = [min(shot.frame.saturation, frame.recording.white) for shot in group.shots]
    if not saturated:
        return None
    return min(limits) if max(saturated) > _NEAR_THE_LIMIT * min(limits) else None


def gain_of(points: list[Point], black: float) -> tuple[Figure, float] | None:
    """The gain in counts an electron, and the fitted variance at `black`, in counts squared.

    Pairs are used if they suffice. Otherwise all points are, and the fixed pattern of single frames
    is fitted too. It is None if the points cannot fix the gain.
    """
    pairs = [point for point in points if point.is_temporal]
    for chosen, terms in ((pairs, 2), (points, 3)):
        if len(chosen) < terms:
            continue
        means, variances, samples = np.array(
            [(point.mean, point.variance, point.samples) for point in chosen]
        ).T
        light = (means - black) / max(means.max() - black, 1e-30)
        # Read noise is constant, shot noise grows with the light, and a pattern with its square.
        has_pattern = [not point.is_temporal for point in chosen]
        columns = np.array([light**0, light, light**2 * has_pattern])[:terms].T
        if np.ptp(light) < _LEAST_RANGE or np.linalg.matrix_rank(columns, 1e-2) < terms:
            continue
        lowest = variances.min() / 2
        robust_curve = fit(light, variances / variances.max(), samples).curve
        expected = np.maximum(robust_curve(light) * variances.max(), lowest)
        kept = (np.abs(variances / expected - 1) < _MOST_MISFIT) | (terms == 3)
        weights = kept / (expected * np.sqrt(2 / samples))
        for _ in range(2):
            line, *_ = np.linalg.lstsq(columns * weights[:, None], variances * weights)
            weights = kept / (np.maximum(columns @ line, lowest) * np.sqrt(2 / samples))
        misfit = np.sum(((columns @ line - variances) * weights) ** 2) / max(1, kept.sum() - terms)
        covariance = np.linalg.pinv((columns.T * weights**2) @ columns) * max(1, misfit)
        scale = float(means.max() - black)
        gain = Figure(float(line[1]) / scale, Z * math.sqrt(covariance[1, 1]) / scale)
        if gain.uncertainty < _MOST_GAIN_UNCERTAINTY * gain.value:
            return gain, float(line[0])
    return None


def _is_plain(plane: Doubles) -> bool:
    """Whether a square plane has nothing larger than a pixel but a sensor's rows and columns."""
    residual = plane - plane.mean(axis=0) - plane.mean(axis=1, keepdims=True) + plane.mean()
    side = min(_CELL, len(residual) // 4)
    rows, columns = (size // side for size in residual.shape)
    whole_cells = residual[: rows * side, : columns * side]
    cell_means = whole_cells.reshape(rows, side, columns, side).mean((1, 3))
    freedom = (rows - 1) * (columns - 1)
    between_cells = np.sum(cell_means**2) / freedom * side**2
    return bool(between_cells < residual.var() * (_MOST_STRUCTURE + _CHANCE_STRUCTURE / freedom))


def _fixed_variance(patch: Patch, letter: str) -> float | None:
    """The variance that a pair's two frames share in one colour of a patch, in counts squared.

    That is the sensor's own pattern, unless it is the scene; then the result is None.
    """
    shot = patch.shot
    assert shot.twin is not None
    recording = shot.frame.recording
    side = len(recording.pattern)
    pair = [patches.cut(frame, [patch.area[:2]])[0] for frame in (shot.frame, shot.twin)]
    sites = np.ndindex(side, side, pair[0].shape[2])
    end = SIZE // side * side
    variances = []
    for (y, x, channel), site_letter in zip(sites, recording.letters, strict=True):
        if site_letter != letter:
            continue
        planes = np.array([counts[y:end:side, x:end:side, channel] for counts in pair], float)
        # A quadratic surface is taken off, as the light's shading.
        down, along = (np.indices(planes.shape[1:]) / len(planes[0]) - 0.5).reshape(2, -1)
        surfaces = np.array([down**0, down, along, down**2, down * along, along**2])
        basis = np.linalg.qr(surfaces.T)[0]
        residuals = planes.reshape(2, -1) - planes.reshape(2, -1) @ basis @ basis.T
        mean = residuals.mean(axis=0)
        if not _is_plain(mean.reshape(planes.shape[1:])):
            return None
        sound = np.abs(mean) < _HOT * SIGMA_PER_MEAN_DEVIATION * np.abs(mean).mean()
        variances.append(residuals[0, sound] @ residuals[1, sound] / (sound.sum() - basis.shape[1]))
    return float(np.mean(variances))


def prnu_of(
    group: Group, letter: str, black: float, top: float, in_the_dark: float
) -> Figure | None:
    """One colour's PRNU, as a fraction of the signal; None without enough plain patches in pairs.

    `black` and `top` are the counts at black and at saturation, and `in_the_dark` is the variance
    of the fixed pattern in the dark (DSNU). Shots share their pattern, so each place counts once.
    """
    by_place = defaultdict(list)
    tried = 0
    for patch in group.usable:
        if not patch.shot.twin:
            continue
        mean, _, _ = _in_counts(patch, letter)[0]
        signal = mean - black
        if _FOR_PRNU[0] < signal / (top - black) < _FOR_PRNU[1]:
            tried += 1
            variance = _fixed_variance(patch, letter)
            if variance is not None:
                by_place[patch.area].append((variance - in_the_dark, signal**2))
    count = len(by_place)
    if count < _FEWEST_PLACES or sum(map(len, by_place.values())) < tried / 2:
        return None
    variances, squares = np.array([np.sum(members, axis=0) for members in by_place.values()]).T
    ratio = variances.sum() / squares.sum()
    error = (
        math.sqrt(np.sum((variances - ratio * squares) ** 2) * count / (count - 1)) / squares.sum()
    )
    return Figure.root_of(float(ratio), float(error) * (1 + _STUDENT / (count - 1)))
