"""Sigma clipping by cell: each frame, the reference too, is held against the median of them all."""

import math
from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.kernels.compiler import helper, kernel
from denoise_gui._base.planes import Booleans, Floats
from denoise_gui._base.threads import for_each
from denoise_gui.bursts.cells import CELL, around, least_nearby
from denoise_gui.bursts.spool import Sliced

FEWEST_VOTERS = 3  # With two frames, there is no telling which is wrong.
_MOST_BALLOTS = 30  # that the median is taken of
_BAND = 24  # rows of cells for a thread at a time
_SIGMA_PER_MEDIAN = 1.483  # of a normal distribution's magnitudes
_SIDES = 1, 3, 7  # in cells: the squares over which a difference is averaged
_MEASURED_BALLOTS, _SAMPLED_SIDE = 3, 600  # The noise is measured in so many, over so many cells.
_LEAST_OF_WHITE = 0.1  # of the standard deviation that white noise would leave in such a mean
_LONGER_TAIL = 1.25  # A peak strays farther upward than a mean does.
# Of the contrast nearby, so much may differ: the seeing changes, and a point's place in its pixel.
_TOLERATED_CONTRAST, _CONTRAST_OF_NOISE = 0.08, 3
_DOUBT, _CERTAINTY = 3.8, 5  # standard deviations from which a frame counts less, and not at all
_MOST_IN_A_MEAN = 6  # standard deviations, so that one speck does not spoil the cells around it


class Ballot(NamedTuple):
    """What one view says of each cell. See `Comparison`."""

    differences: Sliced
    covered: Sliced


@helper
def _median(values: Any, count: int) -> Any:
    """The median of the first `count` values, which are sorted in place."""
    for k in range(1, count):
        value, at = values[k], k
        while at and values[at - 1] > value:
            values[at] = values[at - 1]
            at -= 1
        values[at] = value
    return (values[count // 2] + values[(count - 1) // 2]) / np.float32(2)


@kernel
def _count(differences: Any, covered: Any, wanted: Any, values: Any, out: Any) -> None:
    """Fill `out` (2, planes, rows, columns) with the views' median, and their deviation from it.

    `differences` is (views, planes, rows, columns) and `covered` (views, rows, columns). The
    reference votes too, for 0. Only `wanted` cells are done. `values` (views + 2,) is scratch.
    """
    for plane in range(out.shape[1]):
        for y in range(out.shape[2]):
            for x in range(out.shape[3]):
                if not wanted[y, x]:
                    continue
                values[0], count = 0, 1
                for view in range(len(covered)):
                    values[count] = differences[view, plane, y, x]
                    count += covered[view, y, x]
                out[0, plane, y, x] = median = _median(values, count)
                for k in range(count):
                    values[k] = abs(values[k] - median)
                out[1, plane, y, x] = _median(values, count)


def _noise_levels(ballots: list[Ballot], sigma: Floats) -> Floats:
    """How far noise moves a summary, averaged over each of _SIDES: (sides, planes, 1, 1).

    It is in units of `sigma` (rows, columns), and is measured, since noise is seldom white.
    """
    middle = tuple(
        slice(max(0, (side - _SAMPLED_SIDE) // 2), (side + _SAMPLED_SIDE) // 2)
        for side in sigma.shape
    )
    sizes: list[list[Floats]] = [[] for _ in _SIDES]
    for ballot in ballots[:: math.ceil(len(ballots) / _MEASURED_BALLOTS)]:
        covered = ballot.covered[middle]
        scaled: Floats = np.where(covered, ballot.differences[:, *middle] / sigma[middle], 0)
        for side, of_side in zip(_SIDES, sizes, strict=True):
            of_side.append(np.abs(around(scaled, side)[:, ::2, ::2][:, covered[::2, ::2]]))
    planes = ballots[0].differences.shape[0]
    levels = np.zeros((len(_SIDES), planes), np.float32)
    for side, joined, level in zip(_SIDES, map(np.hstack, sizes), levels, strict=True):
        if joined.size:  # A difference has the noise of two frames.
            level[:] = _SIGMA_PER_MEDIAN * np.median(joined, axis=1) / math.sqrt(2)
        np.maximum(level, _LEAST_OF_WHITE / (CELL * side), out=level)
    levels[:, -1] *= _LONGER_TAIL
    return levels[..., None, None]


class Vote:
    """What the views agree on in the `wanted` cells (rows, columns).

    `summary` and `variance` are the reference's, as `Comparer` has them.
    """

    def __init__(
        self, ballots: list[Ballot], summary: Floats, variance: Floats, wanted: Booleans
    ) -> None:
        # An odd step takes in both the ground's views and the sky's.
        ballots = ballots[:: math.ceil(len(ballots) / _MOST_BALLOTS) | 1]
        counted = np.zeros((2, *summary.shape), np.float32)

        def count(top: int) -> None:
            rows = slice(top, top + _BAND)
            if wanted[rows].any():
                differences = np.array([ballot.differences[:, rows] for ballot in ballots])
                covered = np.array([ballot.covered[rows] for ballot in ballots])
                out = np.zeros((2, *differences.shape[1:]), np.float32)
                _count(differences, covered, wanted[rows], np.empty(len(ballots) + 2, "f4"), out)
                counted[:, :, rows] = out

        for_each(range(0, len(wanted), _BAND), count)
        self._median, deviation = counted
        self._wanted, sigma = wanted, np.sqrt(variance)
        self._levels = _noise_levels(ballots, sigma)
        agreed = summary + self._median
        grey = agreed[:-1].mean(axis=0)
        # How far the reference is from what is agreed, as a share of the brightness there.
        self.reference_contrast = np.abs(self._median[:-1]).max(axis=0) / (np.abs(grey) + sigma)
        contrast = -least_nearby(-agreed[-1]) - least_nearby(grey)
        contrast = (contrast - _CONTRAST_OF_NOISE * sigma).clip(0) * np.float32(_TOLERATED_CONTRAST)
        noise = self._levels[0] * sigma
        # The views' own scatter counts only where it is plainly more than noise.
        self._scale = np.hypot(np.maximum(noise, _SIGMA_PER_MEDIAN * deviation - noise), contrast)

    @property
    def reference_residuals(self) -> Floats:
        """By how many standard deviations the reference's summary is above what is agreed."""
        return -self._median / self._scale

    def distances(self, residuals: Floats) -> Floats:
        """How many standard deviations residuals reach around each cell, alone or averaged."""
        distances = np.abs(residuals).max(axis=0)
        limited = residuals[:-1].clip(-_MOST_IN_A_MEAN, _MOST_IN_A_MEAN)
        for side, level in zip(_SIDES[1:], self._levels[1:], strict=True):
            means = np.abs(around(limited, side))
            means *= (self._levels[0] / level)[:-1]
            np.maximum(distances, means.max(axis=0), out=distances)
        return distances

    def weights(self, ballot: Ballot | None, noisiness: float = 1) -> Floats:
        """A view's weight in each cell, from 0 to 1; for None, the reference's."""
        if ballot is None:
            covered, residuals = self._wanted, self.reference_residuals
        else:
            covered = ballot.covered[:] & self._wanted
            residuals = (ballot.differences[:] - self._median) / self._scale
        distances = self.distances(np.where(covered, residuals / np.float32(noisiness**0.5), 0))
        weights = ((_CERTAINTY - distances) / np.float32(_CERTAINTY - _DOUBT)).clip(0, 1)
        return np.asarray(least_nearby(weights) * covered, np.float32)
