"""Moving a picture along a smooth flow, by a windowed sinc, a block of 8×8 pixels at a time.

A *flow* is (2, rows, columns): for each block of the reference, how many pixels down and right it
lies in another frame.
"""

from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.kernels.blocks import load_block
from denoise_gui._base.kernels.compiler import helper, kernel
from denoise_gui._base.kernels.lanes import load, pointer, splat, store, total, transpose
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Doubles, Floats, Reals, Tile
from denoise_gui._base.raster import Raster
from denoise_gui._base.threads import for_each

BLOCK = 8  # pixels a side
PHASES = 128  # the places between two pixels for which taps are tabulated
_LOBES = 4  # of Lanczos's window
_MOST_SHEAR = 0.14  # which moves a block's edge by half a pixel
_MOST_SLOPE = 0.08  # A flow that is steeper on the whole is followed pixel by pixel.
_STEEPEST = 2.2  # pixels for each pixel: a half turn has 2
_TILE = 384  # pixels a side, for a thread at a time
_REACH = 7  # pixels that are read around the blocks, for the taps and the shear
_UNTURNED = np.eye(2)[..., None, None]


def _table() -> Floats:
    """Lanczos's taps at -3 to 4, for places from -0.5 to 1.5, as (2 * PHASES + 1, 8)."""
    distance = np.arange(-3, 5) - (np.arange(2 * PHASES + 1)[:, None] / PHASES - 0.5)
    taps = np.sinc(distance) * np.sinc(distance / _LOBES) * (np.abs(distance) < _LOBES)
    # Rounding makes the zeros exact. Products of nearly nothing would be slow to work out.
    return np.asarray((taps / taps.sum(axis=1, keepdims=True)).round(9), np.float32)


TAPS = _table()


@helper
def _phase(place: float) -> int:
    """Where the taps for a place from -0.5 to 1.5 start in the flattened table."""
    return 8 * min(max(int((place + 0.5) * PHASES + 0.5), 0), 2 * PHASES)


@kernel
def _warp(planes: Any, moves: Any, table: Any, space: Any, out: Any) -> None:
    """Resample blocks of `planes` into `out`, for a flow that is nearly a shift.

    Both are (channels, height, width). It goes along the rows and then down the columns, each with
    its own shear, which makes a turn. For each block, `moves` (4, rows, columns) has its corner's y
    and x in `planes`, then dy/dx and dx/dy. `table` is `TAPS`, and `space` (15 * 8,) is scratch.
    """
    source, taps, target, rows = pointer(planes), pointer(table), pointer(out), pointer(space)
    channels, height, stride = planes.shape
    _, out_height, out_stride = out.shape
    for i in range(moves.shape[1]):
        for j in range(moves.shape[2]):
            top, lean = int(moves[0, i, j]), moves[3, i, j]
            below = moves[0, i, j] - top
            for lane in range(8):
                store(rows, 8 * lane, load(taps, _phase(below + moves[2, i, j] * (lane - 3.5))))
            down = transpose(load_block(rows, 0, 8))
            for channel in range(channels):
                for row in range(15):
                    x = moves[1, i, j] + lean * (row - 6.5 - below)
                    first = _phase(x - int(x))
                    at = (channel * height + top + row - 3) * stride + int(x) - 3
                    line = splat(0.0)
                    for k in range(8):
                        line += splat(taps[first + k]) * load(source, at + k)
                    store(rows, 8 * row, line)
                to = (channel * out_height + 8 * i) * out_stride + 8 * j
                for row in range(8):
                    line = splat(0.0)
                    for k in range(8):
                        line += down[k] * load(rows, 8 * (row + k))
                    store(target, to + row * out_stride, line)


@kernel
def _warp_steeply(planes: Any, middles: Any, slopes: Any, table: Any, out: Any) -> None:
    """Resample blocks of `planes` into `out`, each pixel by itself, for a flow at any angle.

    Both are (channels, height, width). `middles` and `slopes` are as in `Blocks`, with the middles
    measured in `planes`. `table` is `TAPS`.
    """
    source, taps = pointer(planes), pointer(table)
    channels, height, stride = planes.shape
    for y in range(out.shape[1]):
        for x in range(out.shape[2]):
            i, j, down, along = y >> 3, x >> 3, (y & 7) - 3.5, (x & 7) - 3.5
            row = middles[0, i, j] + slopes[0, 0, i, j] * down + slopes[0, 1, i, j] * along - 0.5
            column = middles[1, i, j] + slopes[1, 0, i, j] * down + slopes[1, 1, i, j] * along - 0.5
            first, across = _phase(row - int(row)), load(taps, _phase(column - int(column)))
            for channel in range(channels):
                at = (channel * height + int(row) - 3) * stride + int(column) - 3
                line = splat(0.0)
                for k in range(8):
                    line += splat(taps[first + k]) * load(source, at + k * stride)
                out[channel, y, x] = total(line * across)


def centres(rows: int, columns: int, *, side: int = BLOCK) -> Doubles:
    """The y and x of each block's middle, (2, rows, columns), with a pixel's middle at 0.5."""
    return (np.indices((rows, columns)) + 0.5) * side


def grid_of(size: tuple[int, ...]) -> tuple[int, ...]:
    """The (rows, columns) of the blocks that cover a picture of this (height, width)."""
    return tuple(-(-side // BLOCK) for side in size[:2])


def flow_at_level(flow: Reals, level: int, grid: tuple[int, ...]) -> Floats:
    """The same flow for a picture 2**level times smaller, which has this `grid` of blocks."""
    scale = 2**level
    padded = np.pad(flow.astype(np.float32), [(0, 0), (0, scale), (0, scale)], "edge")
    box = np.full(scale, 1 / scale)
    return correlate(padded, box, box / scale, scale)[:, : grid[0], : grid[1]]


class Blocks(NamedTuple):
    """Where some blocks of the reference lie in a frame, and how they are turned there."""

    middles: Doubles  # (2, rows, columns): y and x, with a pixel's middle at 0.5
    slopes: Doubles  # (2, 2, rows, columns): of that y and x, down the reference and along it

    @property
    def bounds(self) -> Tile:
        """An area of the frame that holds them all."""
        reach = BLOCK / 2 * np.abs(self.slopes).sum(axis=1)
        low, high = (self.middles - reach).min(axis=(1, 2)), (self.middles + reach).max(axis=(1, 2))
        return Tile(*np.floor(low).astype(int).tolist(), *np.ceil(high).astype(int).tolist())


@kernel
def _place(moves: Any, top: int, left: int, middles: Any, slopes: Any) -> None:
    """Fill a `Blocks`' arrays from a piece of a flow, in which they start at `top` and `left`.

    The middles are measured from the first block's corner. Slopes are central differences.
    """
    for i in range(middles.shape[1]):
        for j in range(middles.shape[2]):
            y, x = top + i, left + j
            above, below = max(y - 1, 0), min(y + 1, moves.shape[1] - 1)
            before, after = max(x - 1, 0), min(x + 1, moves.shape[2] - 1)
            for axis in range(2):
                middles[axis, i, j] = BLOCK * ((j if axis else i) + 0.5) + moves[axis, y, x]
                down = (moves[axis, below, x] - moves[axis, above, x]) / max(below - above, 1)
                along = (moves[axis, y, after] - moves[axis, y, before]) / max(after - before, 1)
                slopes[axis, 0, i, j] = min(max(down / BLOCK, -_STEEPEST), _STEEPEST) + 1 - axis
                slopes[axis, 1, i, j] = min(max(along / BLOCK, -_STEEPEST), _STEEPEST) + axis


def blocks_of(flow: Any, area: Tile) -> Blocks:
    """Where a flow takes an area of whole blocks. Anything that slices like an array will do."""
    wanted = area.at_level(3)
    around = wanted.grown(1).intersection(Tile(0, 0, *flow.shape[1:])) or wanted
    middles = np.empty((2, wanted.height, wanted.width))
    slopes = np.empty((2, *middles.shape))
    moves = np.array(flow[:, *around.slices], float, order="C")
    _place(moves, wanted.top - around.top, wanted.left - around.left, middles, slopes)
    return Blocks(middles + np.array(area[:2])[:, None, None], slopes)


def warp_area(picture: Raster, blocks: Blocks) -> Floats:
    """These blocks of a picture, as planes (channels, BLOCK * rows, BLOCK * columns)."""
    # Far outside the picture there is nothing to find, and reading there would be costly.
    limits = np.array(picture.shape[:2])[:, None, None]
    middles, slopes = blocks.middles.clip(-BLOCK / 2, limits + BLOCK / 2), blocks.slopes
    is_steep = np.abs((slopes - _UNTURNED).mean(axis=(2, 3))).max() > _MOST_SLOPE
    source_area = Blocks(middles, slopes if is_steep else _UNTURNED).bounds.grown(_REACH)
    middles = middles - np.array(source_area[:2])[:, None, None]
    planes = np.ascontiguousarray(picture.around(source_area))
    out = np.empty((len(planes), *(BLOCK * side for side in middles.shape[1:])), np.float32)
    if is_steep:
        _warp_steeply(planes, middles, np.ascontiguousarray(slopes), TAPS, out)
    else:
        shears = np.clip([slopes[0, 1], slopes[1, 0]], -_MOST_SHEAR, _MOST_SHEAR)
        moves = np.concatenate([middles - BLOCK / 2, shears])
        _warp(planes, moves, TAPS, np.empty(15 * 8, np.float32), out)
    return out


def warp(picture: Raster, flow: Reals, out: Floats | None = None) -> Floats:
    """The picture moved along a flow, as planes (channels, BLOCK * rows, BLOCK * columns).

    The result is written into `out`, if that is given.
    """
    whole = Tile(0, 0, *(BLOCK * side for side in flow.shape[1:]))
    if out is None:
        out = np.empty((picture.channels, whole.height, whole.width), np.float32)

    def fill(tile: Tile) -> None:
        out[:, *tile.slices] = warp_area(picture, blocks_of(flow, tile))

    for_each(whole.blocks(_TILE), fill)
    return out
