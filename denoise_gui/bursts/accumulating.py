"""The running sum of a burst. It is the same size however many frames go into it."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import helper, kernel
from denoise_gui._base.kernels.separable import box_mean
from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Raster
from denoise_gui._base.threads import for_each
from denoise_gui.bursts.warping import BLOCK, centres, warp
from denoise_gui.bursts.weighing import CELL, Exposure, Judge, exposure_of

_BAND = 64  # rows of cells for a thread at a time
_LEAST_AGREEMENT, _MOST_UNLIKE = 0.12, 0.4


@helper
def _add_cells(line: Any, out: Any) -> None:
    for j in range(np.uintp(out.size)):
        at = np.uintp(CELL) * j
        pairs = line[at] + line[at + np.uintp(1)], line[at + np.uintp(2)] + line[at + np.uintp(3)]
        out[j] += (pairs[0] + pairs[1]) * np.float32(1 / CELL**2)


@kernel
def _cell_means(planes: Any, first: int, last: int, line: Any, out: Any) -> None:
    for channel in range(len(planes)):
        for i in range(first, last):
            rows = planes[channel, CELL * i : CELL * i + CELL]
            for x in range(line.size):
                line[x] = (rows[0, x] + rows[1, x]) + (rows[2, x] + rows[3, x])
            _add_cells(line, out[channel, i])


@kernel
def _subtract(
    planes: Any,
    reference: Any,
    gains: Any,
    offsets: Any,
    first: int,
    last: int,
    line: Any,
    energy: Any,
) -> None:
    """In place, after evening out the exposure; and each cell's mean square."""
    share = np.float32(1 / len(planes))
    for i in range(first, last):
        for x in range(line.size):
            line[x] = 0
        for channel in range(len(planes)):
            gain, offset = gains[channel], offsets[channel]
            for y in range(CELL * i, CELL * i + CELL):
                row, wanted = planes[channel, y], reference[channel, y]
                for x in range(line.size):
                    row[x] = difference = gain * row[x] + offset - wanted[x]
                    line[x] += share * difference * difference
        _add_cells(line, energy[i])


@kernel
def _add_weighted(
    planes: Any, padded: Any, invert: bool, first: int, last: int, line: Any, out: Any
) -> None:
    """The cells' weights, which have a rim of one, are interpolated; and with `invert`, divide."""
    for y in range(CELL * first, CELL * last):
        i, below = (y + 2) // CELL, np.float32(((y + 2) % CELL + 0.5) / CELL)
        upper, lower = padded[i], padded[i + 1]
        for j in range(np.uintp(upper.size - 1)):
            left = upper[j] + below * (lower[j] - upper[j])
            right = upper[j + np.uintp(1)] + below * (
                lower[j + np.uintp(1)] - upper[j + np.uintp(1)]
            )
            for k in range(CELL):
                line[np.uintp(CELL) * j + np.uintp(k)] = left + np.float32((k + 0.5) / CELL) * (
                    right - left
                )
        weights = line[2:]
        if invert:
            for x in range(weights.size):
                weights[x] = np.float32(1) / weights[x]
        for channel in range(len(planes)):
            row, total = planes[channel, y], out[channel, y]
            for x in range(row.size):
                total[x] += weights[x] * row[x]


def _shapes(means: Floats) -> Floats:
    """What is larger than a few cells, without the shading."""
    grey = np.pad(means.mean(axis=0), 5, "edge")[None]
    return (box_mean(grey[:, 4:-4, 4:-4].copy(), 3) - box_mean(grey, 11))[0]


class Accumulator:
    """`variance_of` takes the reference's cell means, and gives a pixel's noise in each cell."""

    def __init__(self, reference: Raster, variance_of: Any, is_light: bool) -> None:
        self._frame, self._is_light = reference.frame, is_light
        whole = self._frame.aligned(BLOCK)
        self._reference = np.empty((reference.channels, whole.height, whole.width), np.float32)

        def fill(tile: Tile) -> None:
            self._reference[:, *tile.slices] = reference.around(tile)

        for_each(whole.blocks(384), fill)
        self._sum, self._moved = np.zeros_like(self._reference), np.empty_like(self._reference)
        self._means = self._cell_means(self._reference)
        calm = box_mean(np.pad(self._means, [(0, 0), (1, 1), (1, 1)], "edge"), 3)
        variance = variance_of(calm)
        self._judge = Judge(calm.mean(axis=0), variance)
        self.weights, self._squares = np.ones((2, *variance.shape), np.float32)
        # Where there is something to see, a frame shows whether it is of the same scene.
        grey = np.pad(calm.mean(axis=0), 2, "edge")
        slopes = (grey[4:, 2:-2] - grey[:-4, 2:-2]) ** 2 + (grey[2:-2, 4:] - grey[2:-2, :-4]) ** 2
        self._telling = slopes / variance >= np.quantile((slopes / variance)[::2, ::2], 0.8)

    def _in_bands(self, work: Any, *before: Any, out: Any, spare: int = 0) -> None:
        rows, width = self._reference.shape[1] // CELL, self._reference.shape[2]
        for_each(
            range(0, rows, _BAND),
            lambda top: work(
                *before, top, min(top + _BAND, rows), np.empty(width + spare, "f4"), out
            ),
        )

    def _cell_means(self, planes: Floats) -> Floats:
        means = np.zeros((len(planes), *(side // CELL for side in planes.shape[1:])), np.float32)
        self._in_bands(_cell_means, planes, out=means)
        return means

    def compare(self, frame: Raster, flow: Any) -> tuple[Floats, Exposure, bool]:
        """Its weights and its exposure, and whether it shows the same scene."""
        means = self._cell_means(warp(frame, flow, self._moved))
        reached = centres(*flow.shape[1:]) + flow
        limits = np.array(frame.shape[:2])[:, None, None]
        inside = (
            (reached >= BLOCK / 2 - 0.5) & (reached <= limits + -limits % BLOCK - BLOCK / 2 + 0.5)
        ).all(axis=0)
        inside = inside.repeat(BLOCK // CELL, 0).repeat(BLOCK // CELL, 1)
        exposure, energy = (
            exposure_of(means, self._means, inside, self._is_light),
            np.zeros_like(self.weights),
        )
        self._in_bands(_subtract, self._moved, self._reference, *exposure, out=energy)
        means *= exposure.gains[:, None, None]
        means += exposure.offsets[:, None, None] - self._means
        weights = self._judge.weights(means, energy, inside)
        if weights[self._telling].mean() > _LEAST_AGREEMENT:
            return weights, exposure, True
        # A blurred frame differs wherever there is detail, but can still give to the calm parts.
        own, differing = (_shapes(one)[inside] for one in (self._means, means))
        return weights, exposure, bool(np.sum(differing**2) < _MOST_UNLIKE * np.sum(own**2))

    def add(self, weights: Floats, noisiness: float) -> None:
        """The frame that was compared last, whose variance is `noisiness` times the reference's."""
        weights = weights / np.float32(noisiness)
        self._in_bands(
            _add_weighted, self._moved, np.pad(weights, 1, "edge"), False, out=self._sum, spare=CELL
        )
        self.weights += weights
        self._squares += weights * weights * np.float32(noisiness)

    def finish(self) -> tuple[Floats, Floats]:
        """The merged planes, and the share of the reference's variance that each cell has left."""
        padded = np.pad(self.weights, 1, "edge")
        self._in_bands(_add_weighted, self._sum, padded, True, out=self._reference, spare=CELL)
        return self._reference[:, *self._frame.slices], self._squares / self.weights**2
