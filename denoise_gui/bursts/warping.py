"""Moving a picture along a smooth flow, by a windowed sinc, a block of 8×8 pixels at a time."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels.blocks import load_block
from denoise_gui._base.kernels.compiler import helper, kernel
from denoise_gui._base.kernels.lanes import load, pointer, splat, store, transpose
from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Raster
from denoise_gui._base.threads import for_each

BLOCK = 8
_PHASES, _LOBES = 128, 4
_MOST_SHEAR = 0.14  # which moves a block's edge by half a pixel
_TILE, _REACH = 256, 7


def _table() -> Floats:
    """Lanczos's taps at -3 to 4, for places from -0.5 to 1.5."""
    distance = np.arange(-3, 5) - (np.arange(2 * _PHASES + 1)[:, None] / _PHASES - 0.5)
    taps = np.sinc(distance) * np.sinc(distance / _LOBES) * (np.abs(distance) < _LOBES)
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


_TAPS = _table()


@helper
def _phase(place: float) -> int:
    return 8 * min(max(int((place + 0.5) * _PHASES + 0.5), 0), 2 * _PHASES)


@kernel
def _warp(planes: Any, moves: Any, table: Any, space: Any, out: Any, corner: Any) -> None:
    """Along the rows and then down the columns, each with its own shear, which makes a turn.

    For each block, `moves` has its corner's y and x in `planes`, then dy/dx and dx/dy.
    """
    source, taps, target, rows = pointer(planes), pointer(table), pointer(out), pointer(space)
    (channels, height, stride), (_, out_height, out_stride) = planes.shape, out.shape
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
                    first, at = (
                        _phase(x - int(x)),
                        (channel * height + top + row - 3) * stride + int(x) - 3,
                    )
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


def centres(rows: int, columns: int, side: int = BLOCK) -> Any:
    """The y and x of each cell's middle, with a pixel's middle at 0.5."""
    return (np.indices((rows, columns)) + 0.5) * side


def warp(picture: Raster, flow: Any, out: Floats | None = None) -> Floats:
    """`flow` has, for each block of the result, how far down and right the picture is read."""
    _, rows, columns = flow.shape
    out = (
        np.empty((picture.channels, BLOCK * rows, BLOCK * columns), np.float32)
        if out is None
        else out
    )
    # Far outside the picture there is nothing to find, and reading there would be costly.
    limits = np.array(picture.shape[:2])[:, None, None]
    corners = (centres(rows, columns) - BLOCK / 2 + flow).clip(-BLOCK, limits)
    shears = [
        np.gradient(flow[which], axis=1 - which) / BLOCK
        if flow.shape[2 - which] > 1
        else 0 * flow[0]
        for which in (0, 1)
    ]
    moves = np.concatenate([corners, np.clip(shears, -_MOST_SHEAR, _MOST_SHEAR)])

    def fill(tile: Tile) -> None:
        own = moves[:, *tile.at_level(3).slices].copy()
        low, high = (np.floor(one(own[:2], axis=(1, 2))).astype(int) for one in (np.min, np.max))
        read = Tile(*low.tolist(), *(high + BLOCK).tolist()).grown(_REACH)
        own[:2] -= np.array(read[:2])[:, None, None]
        planes = np.ascontiguousarray(picture.around(read))
        _warp(planes, own, _TAPS, np.empty(15 * 8, np.float32), out, (tile.top, tile.left))

    for_each(Tile(0, 0, BLOCK * rows, BLOCK * columns).blocks(_TILE), fill)
    return out
