"""Moving a picture along a smooth flow, by a windowed sinc, a block of 8×8 pixels at a time."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels.blocks import load_block
from denoise_gui._base.kernels.compiler import helper, kernel
from denoise_gui._base.kernels.lanes import load, pointer, splat, store, transpose
from denoise_gui._base.planes import Doubles, Floats, Reals, Tile
from denoise_gui._base.raster import Raster
from denoise_gui._base.threads import for_each

BLOCK = 8  # pixels a side
_PHASES = 128  # the places between two pixels for which taps are tabulated
_LOBES = 4  # of Lanczos's window
_MOST_SHEAR = 0.14  # which moves a block's edge by half a pixel
_TILE = 256  # pixels a side, for a thread at a time
_REACH = 7  # pixels that are read around the blocks, for the taps and the shear


def _table() -> Floats:
    """Lanczos's taps at -3 to 4, for places from -0.5 to 1.5, as (2 * _PHASES + 1, 8)."""
    distance = np.arange(-3, 5) - (np.arange(2 * _PHASES + 1)[:, None] / _PHASES - 0.5)
    taps = np.sinc(distance) * np.sinc(distance / _LOBES) * (np.abs(distance) < _LOBES)
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


_TAPS = _table()


@helper
def _phase(place: float) -> int:
    """Where the taps for a place from -0.5 to 1.5 start in the flattened table."""
    return 8 * min(max(int((place + 0.5) * _PHASES + 0.5), 0), 2 * _PHASES)


@kernel
def _warp(planes: Any, moves: Any, table: Any, space: Any, out: Any, corner: Any) -> None:
    """Resample blocks of `planes` into `out`, from its pixel `corner` (y, x) on.

    Both are (channels, height, width). It goes along the rows and then down the columns, each with
    its own shear, which makes a turn. For each block, `moves` (4, rows, columns) has its corner's y
    and x in `planes`, then dy/dx and dx/dy. `table` is `_TAPS`, and `space` (15 * 8,) is scratch.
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
                    total = splat(0.0)
                    for k in range(8):
                        total += splat(taps[first + k]) * load(source, at + k)
                    store(rows, 8 * row, total)
                to = (channel * out_height + corner[0] + 8 * i) * out_stride + corner[1] + 8 * j
                for row in range(8):
                    total = splat(0.0)
                    for k in range(8):
                        total += down[k] * load(rows, 8 * (row + k))
                    store(target, to + row * out_stride, total)


def centres(rows: int, columns: int, side: int = BLOCK) -> Doubles:
    """The y and x of each block's middle, (2, rows, columns), with a pixel's middle at 0.5."""
    return (np.indices((rows, columns)) + 0.5) * side


def warp(picture: Raster, flow: Reals, out: Floats | None = None) -> Floats:
    """The picture moved along a flow, as planes (channels, BLOCK * rows, BLOCK * columns).

    `flow` (2, rows, columns) has, for each block of the result, how many pixels down and right the
    picture is read. The result is written into `out`, if that is given.
    """
    _, rows, columns = flow.shape
    if out is None:
        out = np.empty((picture.channels, BLOCK * rows, BLOCK * columns), np.float32)
    # Far outside the picture there is nothing to find, and reading there would be costly.
    limits = np.array(picture.shape[:2])[:, None, None]
    corners = (centres(rows, columns) - BLOCK / 2 + flow).clip(-BLOCK, limits)
    dy_dx = np.gradient(flow[0], axis=1) / BLOCK if columns > 1 else 0 * flow[0]
    dx_dy = np.gradient(flow[1], axis=0) / BLOCK if rows > 1 else 0 * flow[0]
    moves = np.concatenate([corners, np.clip([dy_dx, dx_dy], -_MOST_SHEAR, _MOST_SHEAR)])

    def fill(tile: Tile) -> None:
        tile_moves = moves[:, *tile.at_level(3).slices].copy()
        low = np.floor(tile_moves[:2].min(axis=(1, 2))).astype(int)
        high = np.floor(tile_moves[:2].max(axis=(1, 2))).astype(int)
        source_area = Tile(*low.tolist(), *(high + BLOCK).tolist()).grown(_REACH)
        tile_moves[:2] -= np.array(source_area[:2])[:, None, None]
        planes = np.ascontiguousarray(picture.around(source_area))
        _warp(planes, tile_moves, _TAPS, np.empty(15 * 8, np.float32), out, (tile.top, tile.left))

    for_each(Tile(0, 0, BLOCK * rows, BLOCK * columns).blocks(_TILE), fill)
    return out
