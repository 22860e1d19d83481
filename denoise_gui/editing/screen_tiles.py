"""Pixels made ready for the screen, tile by tile and at every scale."""

import copy

import numpy as np
from PIL import Image

from denoise_gui._planes import Floats, Tile
from denoise_gui.engine.tiles import GRID
from denoise_gui.photo.colour import Bytes, ScreenColours
from denoise_gui.photo.model import Photo
from denoise_gui.photo.samples import dithered, from_unit

# Level n is 2ⁿ times smaller. Tiles still start on whole pixels at the last one.
LAST_LEVEL = GRID.bit_length() - 1


def at_level(area: Tile, level: int) -> Tile:
    """The pixels of a level that cover an area of the photo."""
    top, left, bottom, right = area
    return Tile(top >> level, left >> level, -(-bottom >> level), -(-right >> level))


class Layer:
    """A photo or a result, as premultiplied BGRA in sRGB. Any thread may add; any may compose.

    Smaller levels are averages of the full-size pixels, so they show the true result.
    """

    def __init__(self, photo: Photo, beneath: "Layer | None" = None) -> None:
        self._alpha, self._beneath = photo.alpha, beneath
        self._size, self._covered = photo.pixels.shape[0] * photo.pixels.shape[1], False
        self.has_alpha = photo.alpha is not None
        self._colours: ScreenColours = (
            beneath._colours
            if beneath
            else ScreenColours(photo.metadata.icc, photo.pixels.ndim == 2)
        )
        self._tiles: dict[Tile, list[Bytes]] = {}
        self._borrowed: dict[Tile, list[Bytes]] = {}

    def blank(self) -> "Layer":
        """An empty layer for the same photo."""
        layer = copy.copy(self)
        layer._tiles, layer._borrowed, layer._beneath = {}, {}, None
        return layer

    def borrow(self, other: "Layer") -> None:
        """Show another's tiles until these are there."""
        self._borrowed = other._borrowed | other._tiles

    def has(self, tile: Tile) -> bool:
        return tile in self._tiles

    def add(self, tile: Tile, pixels: Floats) -> None:
        image = self._colours(dithered(pixels, tile.top, tile.left))
        if self._alpha is not None:
            image.putalpha(Image.fromarray(from_unit(self._alpha[tile.slices], np.uint8)))
        levels = []
        for _ in range(LAST_LEVEL + 1):
            data = image.convert("RGBA").tobytes("raw", "BGRa")
            levels.append(np.frombuffer(data, np.uint8).reshape(image.height, image.width, 4))
            image = image.reduce(2)
        self._tiles[tile] = levels
        self._borrowed.pop(tile, None)
        self._covered = self._size == sum(
            (t.bottom - t.top) * (t.right - t.left) for t in self._tiles.copy()
        )

    def compose(self, area: Tile, level: int) -> Bytes:
        """An area given in the level's own pixels. Missing tiles come from the layer beneath."""
        out = np.zeros((area.bottom - area.top, area.right - area.left, 4), np.uint8)
        beneath = self._beneath._tiles if self._beneath else {}
        borrowed, own = self._borrowed.copy(), self._tiles.copy()  # Workers may be adding.
        stack = [own] if self._covered else [beneath.copy(), borrowed, own]
        for tile, levels in (item for tiles in stack for item in tiles.items()):
            place = at_level(tile, level)
            if part := place.intersection(area):
                out[part.relative_to(area).slices] = levels[level][part.relative_to(place).slices]
        return out
