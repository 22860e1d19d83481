"""A picture's pixels for the screen, made block by block as they are asked for."""

import functools

import numpy as np
from PIL import Image

from denoise_gui._base.planes import Bytes, Tile
from denoise_gui._base.raster import Raster
from denoise_gui._base.threads import for_each
from denoise_gui.comparison import views
from denoise_gui.comparison.views import View
from denoise_gui.editing.picture import Picture
from denoise_gui.engine import finishing
from denoise_gui.photo.colour import screen_colours
from denoise_gui.photo.samples import dithered, dithered_bgra, from_unit

_BLOCK = 256
_SPARE_BLOCKS = 100  # kept besides those just asked for: 26 MB


class Layer:
    """One view of a picture, as premultiplied BGRA for a monitor. For one thread at a time.

    A whole view is finished before it is drawn, so it never shows two settings side by side.
    """

    def __init__(
        self, picture: Picture, view: View = View(), reference: Picture | None = None
    ) -> None:
        self.picture, self._view, self._reference = picture, view, reference
        self._alpha = picture.original.alpha
        self.has_alpha = self._alpha is not None
        # By level, monitor and place. The last used comes last.
        self._blocks: dict[tuple[int, bytes, Tile], Bytes] = {}
        self._reach = finishing.REACH + views.REACH + picture.reach
        self._arrived = [0] * len(picture.arrivals)

    def compose(self, area: Tile, level: int, monitor: bytes = b"") -> Bytes:
        """An area given in the level's own pixels, under a monitor's ICC profile or as sRGB."""
        self._drop_outdated()
        raster = self.picture.viewed(self._view, self._reference, level)
        covering = area.aligned(_BLOCK).intersection(raster.frame)
        blocks = covering.blocks(_BLOCK) if covering else []
        lacking = [block for block in blocks if (level, monitor, block) not in self._blocks]
        for_each(lacking, functools.partial(self._make, raster, level, monitor))
        out = np.zeros((area.height, area.width, 4), np.uint8)
        for block in blocks:
            key = level, monitor, block
            pixels = self._blocks[key] = self._blocks.pop(key)
            if part := block.intersection(area):
                out[part.relative_to(area).slices] = pixels[part.relative_to(block).slices]
        # By level, since the loupe, the navigator and the canvas each draw at their own.
        for key in [key for key in self._blocks if key[0] == level][: -len(blocks) - _SPARE_BLOCKS]:
            del self._blocks[key]
        return out

    def _drop_outdated(self) -> None:
        for index, tiles in enumerate(self.picture.arrivals):
            new = tiles[self._arrived[index] :]
            self._arrived[index] += len(new)
            for tile in new:
                touched = tile.grown(self._reach)
                self._blocks = {
                    (level, monitor, block): pixels
                    for (level, monitor, block), pixels in self._blocks.items()
                    if not block.intersection(touched.at_level(level))
                }

    def _make(self, raster: Raster, level: int, monitor: bytes, block: Tile) -> None:
        key, picture = (level, monitor, block), self.picture
        colours = screen_colours(picture.icc, picture.original.photo.is_grey, monitor)
        if colours is None and self._alpha is None:
            self._blocks[key] = dithered_bgra(raster.planes(block), block.top, block.left)
            return
        samples = dithered(raster[block.slices], block.top, block.left)
        image = colours(samples) if colours else Image.fromarray(samples)
        if self._alpha is not None:
            image.putalpha(
                Image.fromarray(from_unit(self._alpha.levels[level][block.slices], np.uint8))
            )
        data = image.convert("RGBA").tobytes("raw", "BGRa")
        self._blocks[key] = np.frombuffer(data, np.uint8).reshape(block.height, -1, 4)
