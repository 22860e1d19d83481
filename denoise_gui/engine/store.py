"""Results in memory: tile by tile as they come, and no more exactly than their source deserves."""

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import (
    load_lanes,
    store,
)
from denoise_gui._base.kernels.tracing import (
    choose,
    either,
)
from denoise_gui._base.kernels.views import along_rows, flat, in_rows
from denoise_gui._base.planes import Array, Floats, Tile
from denoise_gui._base.raster import Raster

_LARGEST = np.float32(np.iinfo(np.int16).max)
_BLOCK = 384  # pixels a side
_HEADROOM = 1.1  # Packed light has room for this multiple of the brightest that is expected.


@traced_kernel
def _pack(planes: Any, steps: Any, is_rooted: Any, out: Any, shape: Any) -> None:
    """Round planes, or their signed roots, into int16 `out`. Both are as `flat` returns them."""
    for rooted in either(is_rooted):
        for source, target, x, width in along_rows(shape, planes, out):
            value = load_lanes(source, x, width)
            if rooted:
                root = lanes.square_root(lanes.absolute(value))
                value = choose(value < 0, -root, root)
            store(
                target,
                x,
                lanes.whole(lanes.clipped(lanes.rounded(value * steps), -_LARGEST, _LARGEST), 16),
            )


@traced_kernel
def _unpack(packed: Any, steps: Any, rooted: Any, out: Any, shape: Any) -> None:
    """Turn int16 planes back into floats in `out`. Both are as `flat` returns them."""
    for source, target, x, width in along_rows(shape, packed, out):
        value = lanes.as_floats(load_lanes(source, x, width)) / steps
        store(target, x, choose(rooted, value * lanes.absolute(value), value))


@dataclass(frozen=True)
class Packing:
    """How values are kept: as int16 with `steps` steps from 0 to 1, or as float32 if that is 0.

    A `rooted` packing keeps their square roots, which suits linear light.
    """

    steps: int = 0
    rooted: bool = False

    def pack(self, planes: Floats) -> Array:
        """(channels, height, width) planes as they are kept: contiguous, and int16 or float32."""
        if not self.steps:
            return np.array(planes, np.float32, order="C")
        packed = np.empty(planes.shape, np.int16)
        _pack(flat(in_rows(planes)), float(self.steps), self.rooted, flat(packed), planes.shape)
        return packed

    def unpack(self, packed: Array, area: Tile, out: Floats, place: Tile) -> None:
        """Write an area of packed planes, as floats, to a `place` of the same size in `out`."""
        if self.steps:
            source, target = packed[:, *area.slices], out[:, *place.slices]
            assert source.shape == target.shape
            _unpack(flat(source), float(self.steps), self.rooted, flat(target), source.shape)
        else:
            out[:, *place.slices] = packed[:, *area.slices]


EXACT = Packing()
# Every 8-bit level is exact, with 64 steps between two, and room for twice white.
FOR_8_BITS = Packing(255 * 64)


def for_light(brightest: float) -> Packing:
    """The 16-bit packing for linear light that goes up to `brightest`."""
    return Packing(int(_LARGEST / (_HEADROOM * brightest) ** 0.5), rooted=True)


class Store(Raster):
    """A raster that is filled tile by tile. What is not there yet reads as 0.

    Any thread may add tiles, which must not overlap.
    """

    def __init__(self, shape: tuple[int, ...], packing: Packing) -> None:
        super().__init__(shape)
        self.packing = packing
        self._tiles: dict[Tile, Array] = {}

    @property
    def tiles(self) -> list[Tile]:
        """The tiles that are there, in the order they came."""
        return list(self._tiles)

    @property
    def nbytes(self) -> int:
        return sum(packed.nbytes for packed in list(self._tiles.values()))

    def __contains__(self, tile: Tile) -> bool:
        return tile in self._tiles

    def put(self, tile: Tile, planes: Floats) -> None:
        """Keep a tile's (channels, height, width) planes."""
        self._tiles[tile] = self.packing.pack(planes)

    def planes(self, area: Tile) -> Floats:
        out = np.zeros((self.channels, area.height, area.width), np.float32)
        for tile in self.tiles:
            if overlap := tile.intersection(area):
                self.packing.unpack(
                    self._tiles[tile], overlap.relative_to(tile), out, overlap.relative_to(area)
                )
        return out


class Remembered(Store):
    """A raster that is slow to work out, each block of it kept from its first use."""

    def __init__(self, source: Raster, packing: Packing) -> None:
        super().__init__(source.shape, packing)
        self._source = source
        self._locks = {block: threading.Lock() for block in self.frame.blocks(_BLOCK)}

    def planes(self, area: Tile) -> Floats:
        covering = area.aligned(_BLOCK).intersection(self.frame)
        for block in covering.blocks(_BLOCK) if covering else ():
            with self._locks[block]:
                if block not in self:
                    self.put(block, self._source.planes(block))
        return super().planes(area)
