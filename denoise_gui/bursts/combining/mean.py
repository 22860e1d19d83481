"""The weighted mean of a burst's views, an area at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.planes import Floats, Tile
from denoise_gui.bursts.cells import CELL
from denoise_gui.bursts.views import View


@kernel
def _add_weighted(planes: Any, padded: Any, line: Any, out: Any) -> None:
    """Add `planes` to `out`, times the cells' weights, which are interpolated bilinearly.

    `planes` is (channels, height, width), and `out` has one more plane, which gets the weights.
    `padded` holds those with a rim of one cell, (height / CELL + 2, width / CELL + 2). `line`
    (width + CELL,) is scratch space.
    """
    for y in range(planes.shape[1]):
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
        for channel in range(len(planes)):
            row, total = planes[channel, y], out[channel, y]
            for x in range(row.size):
                total[x] += weights[x] * row[x]
        total = out[-1, y]
        for x in range(total.size):
            total[x] += weights[x]


def _with_a_rim(view: View, area: Tile) -> Floats:
    """A view's weights in an area's cells and in one more on every side."""
    wanted = area.at_level(2).grown(1)
    inside = wanted.intersection(Tile(0, 0, *view.weights.shape)) or wanted
    top, left, bottom, right = inside.relative_to(wanted)
    padding = (top, wanted.height - bottom), (left, wanted.width - right)
    return np.pad(view.weights[inside.slices], padding, "edge")


def mean_of(views: Sequence[View], area: Tile) -> Floats:
    """The mean (channels, height, width) in an area of whole blocks."""
    sums = np.zeros((views[0].frame.channels + 1, area.height, area.width), np.float32)
    line = np.empty(area.width + CELL, np.float32)
    for view in views:
        weights = _with_a_rim(view, area)
        if weights.any():
            _add_weighted(np.ascontiguousarray(view.planes(area)), weights, line, sums)
    return sums[:-1] / sums[-1]
