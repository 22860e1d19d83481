"""A picture's pixels for the screen, made block by block as they are asked for."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
from PIL import Image

from denoise_gui._base.planes import Array, Bytes, Tile
from denoise_gui._base.raster import Raster
from denoise_gui._base.threads import mapped
from denoise_gui.comparison import views
from denoise_gui.comparison.views import View
from denoise_gui.editing.picture import Picture
from denoise_gui.editing.pyramid import LAST_LEVEL
from denoise_gui.engine import finishing
from denoise_gui.photo.colour import screen_colours
from denoise_gui.photo.samples import dithered, dithered_bgra, from_unit

BLOCK = 256  # pixels a side
_ROUGHER = 2  # levels above its own, from which a block is sketched
_SPARE_BLOCKS = 100  # kept besides those just asked for and the ring around them: 26 MB


class Block(NamedTuple):
    """A square of the picture 2**level times smaller, in the colours of the profile `monitor`."""

    level: int
    monitor: bytes
    tile: Tile


class Made(NamedTuple):
    """A block's pixels, and how many tiles of each list of arrivals they surely take in."""

    block: Block
    pixels: Bytes
    arrived: tuple[int, ...]


class Layer:
    """One view of a picture, as premultiplied BGRA for a monitor. For one thread, but see `maker`.

    A whole view is finished before it is drawn, so it never shows two settings side by side.
    """

    def __init__(
        self, picture: Picture, view: View = View(), reference: Picture | None = None
    ) -> None:
        self.picture, self._view, self._reference = picture, view, reference
        self._alpha = picture.original.alpha
        self.has_alpha = self._alpha is not None
        self._blocks: dict[Block, Bytes] = {}  # The last used comes last.
        self._outdated: set[Block] = set()
        self._reach = finishing.REACH + views.REACH + picture.reach
        # How many tiles of each list of arrivals have been dealt with.
        self._arrived = (0,) * len(picture.arrivals)

    def compose(self, area: Tile, level: int, monitor: bytes = b"", hurried: bool = False) -> Bytes:
        """An area of the picture 2**level times smaller, as BGRA shaped (height, width, 4).

        The area is in that level's own pixels, and is transparent outside the picture. The colours
        are for the ICC profile `monitor`, or without one are sRGB. If `hurried`, blocks that are
        outdated will do, and a few that are lacking get a rough likeness, which counts as outdated.
        """
        blocks = self.covering(area, level, monitor)
        if hurried and level + _ROUGHER <= LAST_LEVEL:
            self._sketch_the_edges(blocks)
        self._make(self.lacking(blocks) + ([] if hurried else self.outdated(blocks)))
        out = self._joined(blocks, area)
        self._forget_all_but(self.covering(area.grown(BLOCK), level, monitor), level)
        return out

    def covering(self, area: Tile, level: int, monitor: bytes) -> list[Block]:
        """The blocks that an area touches, which is in the level's own pixels."""
        covered = area.aligned(BLOCK).intersection(self.picture.original.source.levels[level].frame)
        return [Block(level, monitor, tile) for tile in covered.blocks(BLOCK)] if covered else []

    def lacking(self, blocks: list[Block]) -> list[Block]:
        """Those of the blocks that have not been made."""
        return [block for block in blocks if block not in self._blocks]

    def outdated(self, blocks: list[Block]) -> list[Block]:
        """Those of the blocks that are sketches, or older than a tile within their reach."""
        self._catch_up()
        return [block for block in blocks if block in self._outdated]

    def maker(self, level: int) -> Callable[[Block], Made]:
        """A function that makes blocks of a level, for `keep`. Any thread may get and call one."""
        arrived = tuple(map(len, self.picture.arrivals))
        raster = self.picture.viewed(self._view, self._reference, level)
        return lambda block: Made(block, self._pixels(raster, block), arrived)

    def keep(self, made: Made) -> None:
        """Take a block that was made, perhaps a while ago, unless it is there and up to date."""
        self._catch_up()
        if made.block in self._blocks and made.block not in self._outdated:
            return
        self._blocks[made.block] = made.pixels
        self._outdated.discard(made.block)
        self._mark_outdated([made.block], made.arrived)

    def _make(self, blocks: list[Block]) -> None:
        """Make and keep blocks of one level, on all cores."""
        if blocks:
            for made in mapped(self.maker(blocks[0].level), blocks):
                self.keep(made)

    def _joined(self, blocks: list[Block], area: Tile) -> Bytes:
        """An area's pixels, from the blocks that cover it."""
        out = np.zeros((area.height, area.width, 4), np.uint8)
        for block in blocks:
            if overlap := block.tile.intersection(area):
                pixels = self._blocks[block][overlap.relative_to(block.tile).slices]
                _whole_rows(out[overlap.relative_to(area).slices])[:] = _whole_rows(pixels)
        return out

    def _sketch_the_edges(self, blocks: list[Block]) -> None:
        """Enlarge a coarser level into the lacking blocks; unless most are, as after a jump."""
        lacking, scale = self.lacking(blocks), 2**_ROUGHER
        for block in lacking if 2 * len(lacking) <= len(blocks) else ():
            area = block.tile.at_level(_ROUGHER)
            coarse = self.covering(area, block.level + _ROUGHER, block.monitor)
            self._make(self.lacking(coarse))
            pixels = self._joined(coarse, area).view(np.uint32).repeat(scale, 1).repeat(scale, 0)
            self._blocks[block] = pixels.view(np.uint8)[: block.tile.height, : block.tile.width]
            self._outdated.add(block)

    def _forget_all_but(self, nearby: list[Block], level: int) -> None:
        """Of a level's blocks, keep only those `nearby` and the last used."""
        for block in nearby:
            if block in self._blocks:
                self._blocks[block] = self._blocks.pop(block)
        # By level, since the loupe, the navigator and the canvas each draw at their own.
        oldest_first = [block for block in self._blocks if block.level == level]
        for block in oldest_first[: -len(nearby) - _SPARE_BLOCKS]:
            del self._blocks[block]
            self._outdated.discard(block)

    def _catch_up(self) -> None:
        """Take note of the tiles that have been denoised since the last call."""
        earlier, self._arrived = self._arrived, tuple(map(len, self.picture.arrivals))
        self._mark_outdated(self._blocks, earlier)

    def _mark_outdated(self, blocks: Collection[Block], arrived: tuple[int, ...]) -> None:
        """Mark the blocks within reach of the tiles that were noted after these many."""
        for tiles, start, stop in zip(self.picture.arrivals, arrived, self._arrived, strict=True):
            for tile in tiles[start:stop]:
                touched = [tile.grown(self._reach).at_level(n) for n in range(LAST_LEVEL + 1)]
                self._outdated.update(
                    block for block in blocks if block.tile.intersection(touched[block.level])
                )

    def _pixels(self, raster: Raster, block: Block) -> Bytes:
        """One block of `raster`, finished in the monitor's colours."""
        picture, (level, monitor, tile) = self.picture, block
        colours = screen_colours(picture.icc, picture.original.photo.is_grey, monitor)
        if colours is None and self._alpha is None:
            return dithered_bgra(raster.planes(tile), tile.top, tile.left)
        samples = dithered(raster[tile.slices], tile.top, tile.left)
        image = colours(samples) if colours else Image.fromarray(samples)
        if self._alpha is not None:
            alpha = from_unit(self._alpha.levels[level][tile.slices], np.uint8)
            image.putalpha(Image.fromarray(alpha))
        data = image.convert("RGBA").tobytes("raw", "BGRa")
        return np.frombuffer(data, np.uint8).reshape(tile.height, -1, 4)


def _whole_rows(pixels: Bytes) -> Array:
    """A view of (height, width, 4) pixels in which each row is one item.

    NumPy copies so few items without letting go of the GIL, which takes long to get back.
    """
    rows = pixels.reshape(len(pixels), -1)
    return rows.view(np.dtype((np.void, rows.shape[1])))
