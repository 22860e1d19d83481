"""The running sum of a burst. It is the same size however many frames go into it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import helper, kernel
from denoise_gui._base.kernels.separable import box_mean
from denoise_gui._base.planes import Floats, Reals, Tile
from denoise_gui._base.raster import Raster
from denoise_gui._base.threads import for_each
from denoise_gui.bursts.warping import BLOCK, centres, warp
from denoise_gui.bursts.weighing import CELL, Exposure, Judge, exposure_of

_BAND = 64  # rows of cells for a thread at a time
_EDGE_QUANTILE = 0.8  # Cells whose gradient, over their noise, is above it count as edges.
# A frame shows the reference's scene if its mean weight on those edges is above this,
_LEAST_AGREEMENT = 0.12
# or if its coarse shapes differ by less than this share of the energy of the reference's.
_MOST_UNLIKE = 0.4


@helper
def _add_cells(line: Any, out: Any) -> None:
    """Add to `out` (cells,) the cell means of `line` (width,), which is a sum of CELL rows."""
    for j in range(np.uintp(out.size)):
        at = np.uintp(CELL) * j
        pairs = line[at] + line[at + np.uintp(1)], line[at + np.uintp(2)] + line[at + np.uintp(3)]
        out[j] += (pairs[0] + pairs[1]) * np.float32(1 / CELL**2)


@kernel
def _cell_means(planes: Any, first: int, last: int, line: Any, out: Any) -> None:
    """Add the mean of each cell, in the rows of cells `first` to `last`, to `out`.

    `planes` is (channels, height, width) and `out` (channels, height / CELL, width / CELL). `line`
    (width,) is scratch space.
    """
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
    """Even out the exposure of `planes` and subtract `reference` from them, in place.

    Both are (channels, height, width); `gains` and `offsets` are (channels,). Each cell's mean
    squared difference is added to `energy` (height / CELL, width / CELL). Only the rows of cells
    `first` to `last` are done. `line` (width,) is scratch space.
    """
    share = np.float32(1 / len(planes))
    for i in range(first, last):
        for x in range(line.size):
            line[x] = 0
        for channel in range(len(planes)):
            gain, offset = gains[channel], offsets[channel]
            for y in range(CELL * i, CELL * i + CELL):
                row, reference_row = planes[channel, y], reference[channel, y]
                for x in range(line.size):
                    row[x] = difference = gain * row[x] + offset - reference_row[x]
                    line[x] += share * difference * difference
        _add_cells(line, energy[i])


@kernel
def _add_weighted(
    planes: Any, padded: Any, invert: bool, first: int, last: int, line: Any, out: Any
) -> None:
    """Add `planes` to `out`, times the cells' interpolated weights, or with `invert` over them.

    Both are (channels, height, width). `padded` holds the weights with a rim of one cell,
    (height / CELL + 2, width / CELL + 2). Only the rows of cells `first` to `last` are done. `line`
    (width + CELL,) is scratch space.
    """
    for y in range(CELL * first, CELL * last):
        i, below = (y + 2) // CELL, np.float32(((y + 2) % CELL + 0.5) / CELL)
        upper, lower = padded[i], padded[i + 1]
        for j in range(np.uintp(upper.size - 1)):
            left = upper[j] + below * (lower[j] - upper[j])
            next_j = j + np.uintp(1)
            right = upper[next_j] + below * (lower[next_j] - upper[next_j])
            for k in range(CELL):
                along = np.float32((k + 0.5) / CELL)
                line[np.uintp(CELL) * j + np.uintp(k)] = left + along * (right - left)
        weights = line[2:]
        if invert:
            for x in range(weights.size):
                weights[x] = np.float32(1) / weights[x]
        for channel in range(len(planes)):
            row, total = planes[channel, y], out[channel, y]
            for x in range(row.size):
                total[x] += weights[x] * row[x]


def _shapes(means: Floats) -> Floats:
    """The coarse shapes in cell means (channels, rows, columns), as one plane (rows, columns).

    That is what is larger than a few cells, without the shading.
    """
    grey = np.pad(means.mean(axis=0), 5, "edge")[None]
    return (box_mean(grey[:, 4:-4, 4:-4].copy(), 3) - box_mean(grey, 11))[0]


class Accumulator:
    """A weighted mean of frames: `compare` each, `add` those that belong, and then `finish`.

    It works in cells of CELL × CELL pixels. `variance_of` takes the reference's cell means
    (channels, rows, columns), and gives a pixel's noise variance in each cell (rows, columns).
    `is_light` says that the frames are in linear light. `weights` is each cell's total weight so
    far, of which the reference has 1.
    """

    def __init__(
        self, reference: Raster, variance_of: Callable[[Floats], Floats], is_light: bool
    ) -> None:
        self._frame, self._is_light = reference.frame, is_light
        padded_frame = self._frame.aligned(BLOCK)
        self._reference = np.empty(
            (reference.channels, padded_frame.height, padded_frame.width), np.float32
        )

        def fill(tile: Tile) -> None:
            self._reference[:, *tile.slices] = reference.around(tile)

        for_each(padded_frame.blocks(384), fill)
        # Both hold differences from the reference: their weighted sum, and the last frame's.
        self._sum, self._moved = np.zeros_like(self._reference), np.empty_like(self._reference)
        self._means = self._cell_means(self._reference)
        smoothed = box_mean(np.pad(self._means, [(0, 0), (1, 1), (1, 1)], "edge"), 3)
        variance = variance_of(smoothed)
        self._judge = Judge(smoothed.mean(axis=0), variance)
        self.weights, self._squares = np.ones((2, *variance.shape), np.float32)
        # Where there is something to see, a frame shows whether it is of the same scene.
        grey = np.pad(smoothed.mean(axis=0), 2, "edge")
        slopes = (grey[4:, 2:-2] - grey[:-4, 2:-2]) ** 2 + (grey[2:-2, 4:] - grey[2:-2, :-4]) ** 2
        edge_strength = slopes / variance
        self._is_edge = edge_strength >= np.quantile(edge_strength[::2, ::2], _EDGE_QUANTILE)

    def _in_bands(
        self, work: Callable[..., None], *arguments: Floats | bool, out: Floats, spare: int = 0
    ) -> None:
        """Run one of this module's kernels over all rows of cells, a band to a thread.

        It gets `arguments`, the band's limits, a scratch line of the width plus `spare`, and `out`.
        """
        rows, width = self._reference.shape[1] // CELL, self._reference.shape[2]

        def run_band(top: int) -> None:
            work(*arguments, top, min(top + _BAND, rows), np.empty(width + spare, "f4"), out)

        for_each(range(0, rows, _BAND), run_band)

    def _cell_means(self, planes: Floats) -> Floats:
        means = np.zeros((len(planes), *(side // CELL for side in planes.shape[1:])), np.float32)
        self._in_bands(_cell_means, planes, out=means)
        return means

    def compare(self, frame: Raster, flow: Reals) -> tuple[Floats, Exposure, bool]:
        """Warp a frame onto the reference by the `Aligner`'s flow, and judge it.

        Returns a weight from 0 to 1 for each cell (rows, columns), the frame's exposure, and
        whether it shows the same scene.
        """
        means = self._cell_means(warp(frame, flow, self._moved))
        reached = centres(*flow.shape[1:]) + flow
        limits = np.array(frame.shape[:2])[:, None, None]
        nearest = BLOCK / 2 - 0.5
        farthest = limits + -limits % BLOCK - BLOCK / 2 + 0.5
        inside = ((reached >= nearest) & (reached <= farthest)).all(axis=0)
        inside = inside.repeat(BLOCK // CELL, 0).repeat(BLOCK // CELL, 1)
        exposure = exposure_of(means, self._means, inside, self._is_light)
        energy = np.zeros_like(self.weights)
        self._in_bands(_subtract, self._moved, self._reference, *exposure, out=energy)
        # The means become differences from the reference too.
        means *= exposure.gains[:, None, None]
        means += exposure.offsets[:, None, None] - self._means
        weights = self._judge.weights(means, energy, inside)
        if weights[self._is_edge].mean() > _LEAST_AGREEMENT:
            return weights, exposure, True
        # A blurred frame differs wherever there is detail, but can still give to the calm parts.
        shapes = _shapes(self._means)[inside]
        differing = _shapes(means)[inside]
        return weights, exposure, bool(np.sum(differing**2) < _MOST_UNLIKE * np.sum(shapes**2))

    def add(self, weights: Floats, noisiness: float) -> None:
        """Add the frame that was compared last, with the weights that `compare` gave.

        Its noise variance is `noisiness` times the reference's.
        """
        weights = weights / np.float32(noisiness)
        self._in_bands(
            _add_weighted, self._moved, np.pad(weights, 1, "edge"), False, out=self._sum, spare=CELL
        )
        self.weights += weights
        self._squares += weights * weights * np.float32(noisiness)

    def finish(self) -> tuple[Floats, Floats]:
        """The merged planes, and the share of the reference's variance that each cell has left.

        They are (channels, height, width) and (rows, columns). It may be called only once.
        """
        padded = np.pad(self.weights, 1, "edge")
        self._in_bands(_add_weighted, self._sum, padded, True, out=self._reference, spare=CELL)
        return self._reference[:, *self._frame.slices], self._squares / self.weights**2
