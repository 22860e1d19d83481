"""The samples that a burst's mosaics recorded, each at its own place on the reference."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.kernels.lanes import load, pointer, splat, store, total
from denoise_gui._base.planes import Floats, Tile
from denoise_gui.bursts.cells import CELL
from denoise_gui.bursts.views import View
from denoise_gui.transforms.warping import BLOCK, PHASES, TAPS

RIM = 4  # pixels that the planes need on every side of the area, for the taps
_LEAST_WEIGHT = 0.02  # A sample that counts for less is passed over.
_ROOM = 1.25  # samples for each pixel, in a view that is a little magnified
_LEAST_AREA = 0.5  # A block that a flow shrinks to less of its area is passed over.
_TAPS = np.ascontiguousarray(TAPS[PHASES // 2 :])  # for places from 0 on


@kernel
def _collect(mosaic: Any, blocks: Any, weights: Any, evening: Any, count: int, out: Any) -> int:
    """List the samples that lie in some blocks, after the first `count`; return the new count.

    `mosaic` is (values, colours), both (height, width). `blocks` is (middles, slopes) as in
    `Blocks`, measured in the mosaic. `weights` is by cell. `evening` is each colour's gain, its
    offset in each block, and its weight. `out` is (starts, phases, weights, values): see `Sites`.
    """
    values, colours = mosaic
    middles, slopes = blocks
    gains, offsets, by_colour = evening
    starts, phases, out_weights, out_values = out
    rows, columns = middles.shape[1:]
    height, stride = BLOCK * rows + 2 * RIM, BLOCK * columns + 2 * RIM
    for i in range(rows):
        for j in range(columns):
            a, b, c, d = (
                slopes[0, 0, i, j],
                slopes[0, 1, i, j],
                slopes[1, 0, i, j],
                slopes[1, 1, i, j],
            )
            area = a * d - b * c
            if area < _LEAST_AREA:
                continue
            y, x = middles[0, i, j] - 0.5, middles[1, i, j] - 0.5
            tall, wide = BLOCK / 2 * (abs(a) + abs(b)), BLOCK / 2 * (abs(c) + abs(d))
            a, b, c, d = d / area, -b / area, -c / area, a / area  # the way back
            for row in range(max(0, int(y - tall)), min(len(values), int(y + tall) + 1)):
                for column in range(max(0, int(x - wide)), min(values.shape[1], int(x + wide) + 1)):
                    # Its place within the block, from 0 to BLOCK.
                    down = a * (row - y) + b * (column - x) + BLOCK / 2
                    along = c * (row - y) + d * (column - x) + BLOCK / 2
                    if not (0 <= down < BLOCK and 0 <= along < BLOCK) or count == len(starts):
                        continue
                    weight = weights[2 * i + (down >= CELL), 2 * j + (along >= CELL)]
                    if weight < _LEAST_WEIGHT:
                        continue
                    # In steps of 1 / PHASES, from the middle of the pixel before the block.
                    fine_y, fine_x = (
                        int((down + 0.5) * PHASES + 0.5),
                        int((along + 0.5) * PHASES + 0.5),
                    )
                    top, left = BLOCK * i + fine_y // PHASES, BLOCK * j + fine_x // PHASES
                    colour = colours[row, column]
                    starts[count] = (colour * height + top) * stride + left
                    phases[count, 0], phases[count, 1] = fine_y % PHASES, fine_x % PHASES
                    out_weights[count] = weight * by_colour[colour]
                    out_values[count] = values[row, column] * gains[colour] + offsets[colour, i, j]
                    count += 1
    return count


@kernel
def _interpolate(planes: Any, starts: Any, phases: Any, table: Any, out: Any) -> None:
    """Fill `out` with the value of `planes` (3, height, width) at each sample's place."""
    source, taps, stride = pointer(planes), pointer(table), planes.shape[2]
    for index in range(len(starts)):
        at, down = np.intp(starts[index]), 8 * np.intp(phases[index, 0])
        line = splat(0.0)
        for k in range(8):
            line += splat(taps[down + k]) * load(source, at + k * stride)
        out[index] = total(line * load(taps, 8 * np.intp(phases[index, 1])))


@kernel
def _spread(amounts: Any, starts: Any, phases: Any, table: Any, out: Any) -> None:
    """Add each sample's amount to `out` (3, height, width), by the taps that interpolate it."""
    target, taps, stride = pointer(out), pointer(table), out.shape[2]
    for index in range(len(starts)):
        at, down = np.intp(starts[index]), 8 * np.intp(phases[index, 0])
        line = splat(amounts[index]) * load(taps, 8 * np.intp(phases[index, 1]))
        for k in range(8):
            to = at + k * stride
            store(target, to, load(target, to) + splat(taps[down + k]) * line)


class Sites:
    """The samples of some views in an area of whole blocks, each with a value and a weight.

    The methods take planes (3, height, width) that cover the area and RIM more on every side. Each
    sample has the index in those of the first of its 8 × 8 taps, and its phase down and along.
    `by_colour` (3,) multiplies the weights of red, green and blue.
    """

    def __init__(self, views: Sequence[View], area: Tile, by_colour: Floats) -> None:
        room = int(_ROOM * len(views) * area.height * area.width)
        starts, phases = np.empty(room, np.int32), np.empty((room, 2), np.uint8)
        lists = starts, phases, np.empty(room, np.float32), np.empty(room, np.float32)
        count = 0
        for view in views:
            weights, blocks = view.weights[area.at_level(2).slices], view.blocks(area)
            bounds = blocks.bounds.intersection(view.frame.frame)
            if bounds is None or not weights.any():
                continue
            mosaic = view.frame.mosaic(bounds)
            middles = blocks.middles - np.array(bounds[:2])[:, None, None]
            offsets = np.broadcast_to(
                view.exposure.offsets_in(area, BLOCK), (3, *middles.shape[1:])
            )
            count = _collect(
                (mosaic.values, mosaic.by_site(np.arange(3, dtype=np.uint8))),
                (middles, np.ascontiguousarray(blocks.slopes)),
                np.ascontiguousarray(weights),
                (view.frame.gains * view.exposure.gains, offsets.copy(), by_colour),
                count,
                lists,
            )
        self._starts, self._phases = starts[:count], phases[:count]
        self._weights, self.values = lists[2][:count], lists[3][:count]

    def _gradient(self, planes: Floats, values: Floats | None) -> Floats:
        misfits, out = np.empty_like(self._weights), np.zeros_like(planes)
        _interpolate(planes, self._starts, self._phases, _TAPS, misfits)
        if values is not None:
            misfits -= values
        misfits *= self._weights
        _spread(misfits, self._starts, self._phases, _TAPS, out)
        return out

    def gradient(self, planes: Floats) -> Floats:
        """The gradient of half the weighted sum of the samples' squared misfits to these planes."""
        return self._gradient(planes, self.values)

    def response(self, change: Floats) -> Floats:
        """What a change of the planes adds to that gradient."""
        return self._gradient(change, None)
