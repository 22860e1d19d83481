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

_BLOCK = 256  # pixels a side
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
        # How many tiles of each list of arrivals have been dealt with.
        self._arrived = [0] * len(picture.arrivals)

    def compose(self, area: Tile, level: int, monitor: bytes = b"") -> Bytes:
        """An area of the picture 2**level times smaller, as BGRA shaped (height, width, 4).

        The area is in that level's own pixels, and is transparent outside the picture. The colours
        are for the ICC profile `monitor`, or without one are sRGB.
        """
        self._drop_outdated()
        raster = self.picture.viewed(self._view, self._reference, level)
        covering = area.aligned(_BLOCK).intersection(raster.frame)
        blocks = covering.blocks(_BLOCK) if covering else []
        lacking = [block for block in blocks if (level, monitor, block) not in self._blocks]
        for_each(lacking, functools.partial(self._make, raster, level, monitor))
        out = np.zeros((area.height, area.width, 4), np.uint8)
        for block in blocks:
            key = level, monitor, block
            pixels = self._blocks.pop(key)
            self._blocks[key] = pixels  # now the last used
            if overlap := block.intersection(area):
                out[overlap.relative_to(area).slices] = pixels[overlap.relative_to(block).slices]
        # By level, since the loupe, the navigator and the canvas each draw at their own.
        oldest_first = [key for key in self._blocks if key[0] == level]
        for key in oldest_first[: -len(blocks) - _SPARE_BLOCKS]:
            del self._blocks[key]
        return out

    def _drop_outdated(self) -> None:
        """Forget the blocks within reach of tiles that have been denoised since the last call."""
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
        """Finish one block of `raster` in the monitor's colours, and keep it."""
        key = level, monitor, block
        picture = self.picture
        colours = screen_colours(picture.icc, picture.original.photo.is_grey, monitor)
        if colours is None and self._alpha is None:
            self._blocks[key] = dithered_bgra(raster.planes(block), block.top, block.left)
            return
        samples = dithered(raster[block.slices], block.top, block.left)
        image = colours(samples) if colours else Image.fromarray(samples)
        if self._alpha is not None:
            alpha = from_unit(self._alpha.levels[level][block.slices], np.uint8)
            image.putalpha(Image.fromarray(alpha))
        data = image.convert("RGBA").tobytes("raw", "BGRa")
        self._blocks[key] = np.frombuffer(data, np.uint8).reshape(block.height, -1, 4)
