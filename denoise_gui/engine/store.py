"""Results in memory: tile by tile as they come, and no more exactly than their source deserves."""

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.planes import Array, Floats, Tile
from denoise_gui._base.raster import Raster

_LARGEST = np.float32(np.iinfo(np.int16).max)
_BLOCK = 384  # pixels a side
_HEADROOM = 1.1  # Packed light has room for this multiple of the brightest that is expected.


@kernel
def _pack(values: Any, steps: Any, rooted: bool, out: Any) -> None:
    """Round float32 `values` (n,), or if `rooted` their signed roots, into int16 `out` (n,)."""
    for i in range(len(values)):
        value = np.copysign(np.sqrt(abs(values[i])), values[i]) if rooted else values[i]
        out[i] = np.int32(min(max(np.rint(value * steps), -_LARGEST), _LARGEST))


@kernel
def _unpack(packed: Any, area: Any, steps: Any, rooted: bool, out: Any, corner: Any) -> None:
    """Turn an area of int16 `packed` back into floats, which start at `corner` (y, x) of `out`.

    Both arrays are (channels, height, width), and `area` is (top, left, bottom, right).
    """
    top, left, bottom, right = area
    for channel in range(len(out)):
        for y in range(bottom - top):
            source = packed[channel, top + y, left:right]
            target = out[channel, corner[0] + y, corner[1] :]
            for x in range(len(source)):
                value = np.float32(source[x]) / steps
                target[x] = value * abs(value) if rooted else value


@dataclass(frozen=True)
class Packing:
    """How values are kept: as int16 with `steps` steps from 0 to 1, or as float32 if that is 0.

    A `rooted` packing keeps their square roots, which suits linear light.
    """

    steps: int = 0
    rooted: bool = False

    def pack(self, planes: Floats) -> Array:
        """(channels, height, width) planes as they are kept: contiguous, and int16 or float32."""
        planes = np.ascontiguousarray(planes, np.float32)
        if not self.steps:
            return planes
        packed = np.empty(planes.shape, np.int16)
        _pack(planes.reshape(-1), np.float32(self.steps), self.rooted, packed.reshape(-1))
        return packed

    def unpack(self, packed: Array, area: Tile, out: Floats, place: Tile) -> None:
        """Write an area of packed planes, as floats, to a `place` of the same size in `out`."""
        if self.steps:
            edges = tuple(map(int, area))
            corner = int(place.top), int(place.left)
            _unpack(packed, edges, np.float32(self.steps), self.rooted, out, corner)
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
