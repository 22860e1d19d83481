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


class Panning:
    """Stands for one frame of a pan, in which all layers together make one block that can wait.

    That is one with newer tiles in it, or else one just out of sight. So no frame has a whole row
    of blocks to make. `is_behind` says whether the frame shows blocks that are out of date.
    """

    def __init__(self) -> None:
        self.has_time, self.is_behind = True, False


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
        self._outdated: set[tuple[int, bytes, Tile]] = set()
        self._reach = finishing.REACH + views.REACH + picture.reach
        # How many tiles of each list of arrivals have been dealt with.
        self._arrived = [0] * len(picture.arrivals)

    def compose(
        self, area: Tile, level: int, monitor: bytes = b"", panning: Panning | None = None
    ) -> Bytes:
        """An area of the picture 2**level times smaller, as BGRA shaped (height, width, 4).

        The area is in that level's own pixels, and is transparent outside the picture. The colours
        are for the ICC profile `monitor`, or without one are sRGB.
        """
        self._mark_outdated()
        frame = self.picture.original.source.levels[level].frame
        blocks = _covering(area, frame)
        lacking = [block for block in blocks if (level, monitor, block) not in self._blocks]
        outdated = [block for block in blocks if (level, monitor, block) in self._outdated]
        if panning is None:
            lacking += outdated
        elif lacking or not panning.has_time:
            panning.is_behind |= bool(outdated)
        else:
            nearby = _covering(area.grown(_BLOCK), frame)
            unmade = [block for block in nearby if (level, monitor, block) not in self._blocks]
            # Those about to come into sight cannot wait for long.
            urgent = list(filter(area.grown(_BLOCK // 2).intersection, unmade))
            lacking = (urgent or outdated or unmade)[:1]
            panning.is_behind |= any(block not in lacking for block in outdated)
        if lacking:
            raster = self.picture.viewed(self._view, self._reference, level)
            for_each(lacking, functools.partial(self._make, raster, level, monitor))
            if panning:
                panning.has_time = False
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
            self._outdated.discard(key)
        return out

    def _mark_outdated(self) -> None:
        """Mark the blocks within reach of tiles that have been denoised since the last call."""
        for index, tiles in enumerate(self.picture.arrivals):
            new = tiles[self._arrived[index] :]
            self._arrived[index] += len(new)
            for tile in new:
                touched = tile.grown(self._reach)
                self._outdated.update(
                    (level, monitor, block)
                    for level, monitor, block in self._blocks
                    if block.intersection(touched.at_level(level))
                )

    def _make(self, raster: Raster, level: int, monitor: bytes, block: Tile) -> None:
        """Finish one block of `raster` in the monitor's colours, and keep it."""
        key = level, monitor, block
        self._outdated.discard(key)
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


def _covering(area: Tile, frame: Tile) -> list[Tile]:
    """The blocks of a frame that an area touches."""
    covered = area.aligned(_BLOCK).intersection(frame)
    return covered.blocks(_BLOCK) if covered else []
