"""Holding an aligned frame against the reference, cell by cell.

A *summary* is (channels + 1, rows, columns): each cell's mean in each channel, and then its peak,
the highest mean of the channels at any of its pixels.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.kernels.compiler import helper, kernel
from denoise_gui._base.kernels.separable import box_mean
from denoise_gui._base.planes import Booleans, Floats, Reals, Tile
from denoise_gui._base.threads import for_each
from denoise_gui.bursts.aligning.scene import Placement
from denoise_gui.bursts.aligning.stars import Places
from denoise_gui.bursts.cells import CELL, around, cells_reached, least_nearby
from denoise_gui.bursts.frames import Frame
from denoise_gui.bursts.weighing.exposure import Exposure, exposure_of, exposure_of_a_sky
from denoise_gui.bursts.weighing.judging import Judge
from denoise_gui.bursts.weighing.slippage import slippage_of
from denoise_gui.transforms.warping import BLOCK, warp

_BAND = 64  # rows of cells for a thread at a time
_EDGE_QUANTILE = 0.8  # Cells whose gradient, over their noise, is above it count as edges.
# A frame shows the reference's scene if its mean weight on those edges is above this,
_LEAST_AGREEMENT = 0.12
# or if its coarse shapes differ by less than this share of the energy of the reference's.
_MOST_UNLIKE = 0.4
_LEAST_AGREEING = 0.5  # of all cells, for a blank frame
_PEAK_OF_NOISE = 1.5  # about how many σ a cell's peak lies above its mean
# Of the contrast within a cell, so much may differ between two frames' demosaicing.
_DEMOSAICING_ERROR = 0.4


@helper
def _add_cells(line: Any, out: Any) -> None:
    """Add to `out` (cells,) the cell means of `line` (width,), which is a sum of CELL rows."""
    for j in range(np.uintp(out.size)):
        at = np.uintp(CELL) * j
        pairs = line[at] + line[at + np.uintp(1)], line[at + np.uintp(2)] + line[at + np.uintp(3)]
        out[j] += (pairs[0] + pairs[1]) * np.float32(1 / CELL**2)


@kernel
def _summarise(planes: Any, first: int, last: int, lines: Any, out: Any) -> None:
    """Fill the rows of cells `first` to `last` of a summary, `out`, which starts as zeros.

    `planes` is (channels, height, width). `lines` (2, width) is scratch space.
    """
    line, highest = lines[0], lines[1]
    for i in range(first, last):
        for channel in range(len(planes)):
            rows = planes[channel, CELL * i : CELL * i + CELL]
            for x in range(line.size):
                line[x] = (rows[0, x] + rows[1, x]) + (rows[2, x] + rows[3, x])
            _add_cells(line, out[channel, i])
        highest[:] = -np.inf
        for y in range(CELL * i, CELL * i + CELL):
            red, green, blue = planes[0, y], planes[len(planes) // 2, y], planes[-1, y]
            for x in range(line.size):
                grey = red[x] + green[x] + blue[x]
                highest[x] = grey if grey > highest[x] else highest[x]
        for j in range(out.shape[2]):
            at = CELL * j
            peak = max(highest[at], highest[at + 1], highest[at + 2], highest[at + 3])
            out[-1, i, j] = peak / np.float32(3)


@kernel
def _squared_differences(
    planes: Any,
    reference: Any,
    gains: Any,
    offsets: Any,
    first: int,
    last: int,
    lines: Any,
    out: Any,
) -> None:
    """Add each cell's mean squared difference between `planes` and `reference` to `out`.

    Both are (channels, height, width); the planes are taken times `gains`, plus `offsets`
    (channels,). Only the rows of cells `first` to `last` are done. `lines` is scratch space.
    """
    share, line = np.float32(1 / len(planes)), lines[0]
    for i in range(first, last):
        for x in range(line.size):
            line[x] = 0
        for channel in range(len(planes)):
            gain, offset = gains[channel], offsets[channel]
            for y in range(CELL * i, CELL * i + CELL):
                row, reference_row = planes[channel, y], reference[channel, y]
                for x in range(line.size):
                    difference = gain * row[x] + offset - reference_row[x]
                    line[x] += share * difference * difference
        _add_cells(line, out[i])


def _in_bands(work: Callable[..., None], *arguments: Floats, out: Floats) -> Floats:
    """Run one of this module's kernels over all rows of cells, a band to a thread; return `out`."""
    rows, columns = out.shape[-2:]

    def run_band(top: int) -> None:
        lines = np.empty((2, CELL * columns), np.float32)
        work(*arguments, top, min(top + _BAND, rows), lines, out)

    for_each(range(0, rows, _BAND), run_band)
    return out


def summary_of(planes: Floats) -> Floats:
    """The summary of planes (channels, height, width) that are whole cells."""
    channels, height, width = planes.shape
    summary = np.zeros((channels + 1, height // CELL, width // CELL), np.float32)
    return _in_bands(_summarise, planes, out=summary)


def _shapes(means: Floats) -> Floats:
    """The coarse shapes in cell means (channels, rows, columns), as one plane (rows, columns).

    That is what is larger than a few cells, without the shading.
    """
    grey = np.pad(means.mean(axis=0), 5, "edge")[None]
    return (box_mean(grey[:, 4:-4, 4:-4].copy(), 3) - box_mean(grey, 11))[0]


class Comparison(NamedTuple):
    """How an aligned frame differs from the reference. The arrays are by cell."""

    exposure: Exposure
    covered: Booleans  # where the frame has anything to give
    differences: Floats  # its summary less the reference's, with the exposure evened out
    slippage: Floats  # see `slippage_of`
    weights: Floats  # from 0 to 1: how well noise explains the difference
    is_same_scene: bool


class Comparer:
    """Compares frames with a reference, which has these `stars`.

    `variance_of` takes the reference's cell means (channels, rows, columns), and gives `variance`:
    a pixel's noise variance in each cell (rows, columns). `slack` is the squared difference that
    demosaicing may add there, and `summary` is the reference's.
    """

    def __init__(
        self, reference: Frame, variance_of: Callable[[Floats], Floats], stars: Places
    ) -> None:
        self._is_light, self._stars = reference.sensor is not None, stars
        self._whole = reference.frame.aligned(BLOCK)
        shape = reference.channels, self._whole.height, self._whole.width
        self._reference, self._moved = np.empty(shape, np.float32), np.empty(shape, np.float32)

        def fill(tile: Tile) -> None:
            self._reference[:, *tile.slices] = reference.around(tile)

        for_each(self._whole.blocks(384), fill)
        self.summary = summary_of(self._reference)
        smoothed = around(self.summary, 3)
        grey = smoothed[:-1].mean(axis=0)
        self.usual_brightness = float(np.median(grey[::4, ::4]))
        self.variance = variance_of(smoothed[:-1])
        self.slack = np.zeros_like(self.variance)
        if reference.pattern is not None:
            contrast = (smoothed[-1] - grey - _PEAK_OF_NOISE * np.sqrt(self.variance)).clip(0)
            self.slack = (np.float32(_DEMOSAICING_ERROR) * contrast) ** 2
        self._judge = Judge(grey, self.variance, self.slack)
        # Where there is something to see, a frame shows whether it is of the same scene.
        grey = np.pad(grey, 2, "edge")
        slopes = (grey[4:, 2:-2] - grey[:-4, 2:-2]) ** 2 + (grey[2:-2, 4:] - grey[2:-2, :-4]) ** 2
        edge_strength = slopes / self.variance
        self._is_edge = edge_strength >= np.quantile(edge_strength[::2, ::2], _EDGE_QUANTILE)

    def _inside(self, frame: Frame, flow: Reals) -> Booleans:
        """The cells that a flow keeps within a frame, less those beside any that it does not."""
        down, along = cells_reached(flow)
        nearest = CELL / 2 - 0.5
        inside = (down >= nearest) & (down <= self._whole.height - nearest)
        return least_nearby(inside & (along >= nearest) & (along <= self._whole.width - nearest))

    def _is_same_scene(
        self, weights: Floats, means: Floats, covered: Booleans, where: Booleans | None
    ) -> bool:
        """Whether a frame with these weights, and differences of means, shows the reference's."""
        on_edges = weights[self._is_edge if where is None else self._is_edge & where]
        if on_edges.size and on_edges.mean() > _LEAST_AGREEMENT:
            return True
        # A blurred frame differs wherever there is detail, but can still give to the calm parts.
        shapes, differing = _shapes(self.summary[:-1])[covered], _shapes(means)[covered]
        most = _MOST_UNLIKE * np.sum(shapes**2)
        # Or all that there was to see has left, and the frame shows the same blank ground.
        is_blank = weights.mean() > _LEAST_AGREEING and np.sum((shapes + differing) ** 2) < most / 4
        return bool(np.sum(differing**2) < most or is_blank)

    def compare(self, frame: Frame, placement: Placement) -> Comparison:
        """Warp a frame onto the reference, even out its exposure, and judge it."""
        summary = summary_of(warp(frame, placement.flow, self._moved))
        covered = self._inside(frame, placement.flow)
        if placement.where is not None:
            covered &= placement.where
        means, wanted = summary[:-1], self.summary[:-1]
        if placement.is_sky:
            exposure = exposure_of_a_sky(means, wanted, covered, self._stars)
        else:
            exposure = exposure_of(means, wanted, covered, self._is_light)
        gains, offsets = exposure.gains, exposure.offsets_in(self._whole, CELL)
        constant = np.ascontiguousarray(exposure.offsets[:, 0, 0])
        arguments = self._moved, self._reference, gains, constant
        energy = _in_bands(_squared_differences, *arguments, out=np.zeros_like(self.variance))
        means *= gains[:, None, None]
        means += offsets
        summary[-1] = summary[-1] * gains.mean() + offsets.mean(axis=0)
        summary -= self.summary  # So `means` are differences too.
        if offsets.size > len(offsets):  # The energy has had only the constant part of them.
            rest = offsets - constant[:, None, None]
            energy = (energy + (rest * (2 * means - rest)).mean(axis=0)).clip(0)
        weights = self._judge.weights(means, energy, covered)
        is_same = placement.is_recognised or self._is_same_scene(
            weights, means, covered, placement.where
        )
        green = len(gains) // 2
        slippage = slippage_of(self._reference[green], self._moved[green], gains[green])
        return Comparison(exposure, covered, summary, slippage, weights, is_same)
