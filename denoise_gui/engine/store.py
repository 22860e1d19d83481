"""Results in memory: tile by tile as they come, and no more exactly than their source deserves."""

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Raster

_LARGEST = np.float32(np.iinfo(np.int16).max)
_BLOCK = 384


@kernel
def _pack(values: Any, steps: Any, rooted: bool, out: Any) -> None:
    for i in range(len(values)):
        value = np.copysign(np.sqrt(abs(values[i])), values[i]) if rooted else values[i]
        out[i] = np.int32(min(max(np.rint(value * steps), -_LARGEST), _LARGEST))


@kernel
def _unpack(packed: Any, part: Any, steps: Any, rooted: bool, out: Any, corner: Any) -> None:
    top, left, bottom, right = part
    for channel in range(len(out)):
        for y in range(bottom - top):
            source, target = (
                packed[channel, top + y, left:right],
                out[channel, corner[0] + y, corner[1] :],
            )
            for x in range(len(source)):
                value = np.float32(source[x]) / steps
                target[x] = value * abs(value) if rooted else value


@dataclass(frozen=True)
class Packing:
    """16 bits a value, with `steps` from 0 to 1; without, float32. `rooted` suits linear light."""

    steps: int = 0
    rooted: bool = False

    def pack(self, planes: Floats) -> Any:
        planes = np.ascontiguousarray(planes, np.float32)
        if not self.steps:
            return planes
        packed = np.empty(planes.shape, np.int16)
        _pack(planes.reshape(-1), np.float32(self.steps), self.rooted, packed.reshape(-1))
        return packed

    def unpack(self, packed: Any, part: Tile, out: Floats, place: Tile) -> None:
        """A part of what was packed, into a place of `out`."""
        if self.steps:
            edges, corner = tuple(map(int, part)), (int(place.top), int(place.left))
            _unpack(packed, edges, np.float32(self.steps), self.rooted, out, corner)
        else:
            out[:, *place.slices] = packed[:, *part.slices]


EXACT = Packing()
# Every 8-bit level is exact, with 64 steps between two, and room for twice white.
FOR_8_BITS = Packing(255 * 64)


def for_light(brightest: float) -> Packing:
    return Packing(int(_LARGEST / (1.1 * brightest) ** 0.5), rooted=True)


class Store(Raster):
    """Any thread may add tiles, which must not overlap. What is not there yet reads as 0."""

    def __init__(self, shape: tuple[int, ...], packing: Packing) -> None:
        super().__init__(shape)
        self.packing = packing
        self._tiles: dict[Tile, Any] = {}

    @property
    def tiles(self) -> list[Tile]:
        """In the order they came."""
        return list(self._tiles)

    @property
    def nbytes(self) -> int:
        return sum(packed.nbytes for packed in list(self._tiles.values()))

    def __contains__(self, tile: Tile) -> bool:
        return tile in self._tiles

    def put(self, tile: Tile, planes: Floats) -> None:
        self._tiles[tile] = self.packing.pack(planes)

    def planes(self, area: Tile) -> Floats:
        out = np.zeros((self.channels, area.height, area.width), np.float32)
        for tile in self.tiles:
            if part := tile.intersection(area):
                self.packing.unpack(
                    self._tiles[tile], part.relative_to(tile), out, part.relative_to(area)
                )
        return out


class Remembered(Store):
    """A raster that is slow to work out, each block of it kept from its first use."""

    def __init__(self, source: Raster, packing: Packing) -> None:
        super().__init__(source.shape, packing)
        self._source = source
        self._turns = {block: threading.Lock() for block in self.frame.blocks(_BLOCK)}

    def planes(self, area: Tile) -> Floats:
        covering = area.aligned(_BLOCK).intersection(self.frame)
        for block in covering.blocks(_BLOCK) if covering else ():
            with self._turns[block]:
                if block not in self:
                    self.put(block, self._source.planes(block))
        return super().planes(area)
