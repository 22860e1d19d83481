"""One photo through one method. The preview, the export and the API all take this path."""

import threading
from collections.abc import Callable

import numpy as np

from denoise_gui._planes import Floats, mirrored_indices, to_pixels, to_planes, trim
from denoise_gui.engine import tiles
from denoise_gui.engine.tiles import Tile
from denoise_gui.methods.registry import Settings
from denoise_gui.noise.estimate import estimate
from denoise_gui.noise.model import NoiseModel


def _with_margin(pixels: Floats, tile: Tile, margin: int, alignment: int) -> Floats:
    """A tile's planes, grown to the alignment and by the margin, mirrored past the photo's edge."""

    def span(start: int, stop: int, size: int) -> np.ndarray:
        stop += -(stop - start) % alignment
        return mirrored_indices(start - margin, stop + margin, size)

    rows = span(tile.top, tile.bottom, pixels.shape[0])
    columns = span(tile.left, tile.right, pixels.shape[1])
    planes = to_planes(pixels[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1])
    planes = np.array(planes, order="C")
    if len(rows) != planes.shape[1] or (np.diff(rows) != 1).any():
        planes = planes.take(rows - rows.min(), axis=1)
    if len(columns) != planes.shape[2] or (np.diff(columns) != 1).any():
        planes = planes.take(columns - columns.min(), axis=2)
    return planes


class Render:
    """A result that fills in tile by tile. A cancelled `run` can be run again to finish it."""

    def __init__(
        self,
        pixels: Floats,
        settings: Settings,
        measured: NoiseModel,
        tile_size: int = tiles.TILE_SIZE,
    ) -> None:
        self._source = pixels
        self._method = settings.method
        self._parameters, self._noise = settings.resolve(measured)
        self._done: set[Tile] = set()
        self.tiles = tiles.cut(pixels.shape[0], pixels.shape[1], tile_size)
        self.pixels = np.empty(pixels.shape, np.float32)

    @property
    def changes_nothing(self) -> bool:
        return bool(self._parameters.strength == 0)

    @property
    def progress(self) -> float:
        """The share of the tiles that is done."""
        return len(self._done) / len(self.tiles)

    def run(
        self,
        on_tile: Callable[[Tile], None] | None = None,
        cancel: threading.Event | None = None,
        priority: Callable[[Tile], float] | None = None,
    ) -> Floats:
        """Compute the missing tiles and return the result. `on_tile` runs on a pool thread."""
        # Filters overshoot at edges. A float photo keeps the range that it has beyond 0..1.
        low, high = min(0.0, float(self._source.min())), max(1.0, float(self._source.max()))

        def work(tile: Tile) -> None:
            np.clip(self._compute(tile), low, high, out=self.pixels[tile.slices])
            self._done.add(tile)
            if on_tile:
                on_tile(tile)

        tiles.for_each([t for t in self.tiles if t not in self._done], work, cancel, priority)
        return self.pixels

    def _compute(self, tile: Tile) -> Floats:
        original = self._source[tile.slices]
        if self.changes_nothing:
            return original
        margin = self._method.margin(self._parameters, self._noise)
        planes = _with_margin(self._source, tile, margin, self._method.alignment)
        result = self._method.run(planes, self._parameters, self._noise)
        if self._parameters.keep_grain:
            grain = (trim(planes, margin) - result).mean(axis=0)
            result = result + self._parameters.keep_grain * grain
        return to_pixels(result)[: original.shape[0], : original.shape[1]]


def warm_up() -> None:
    """Compile, or load from the cache, every kernel that the default method needs."""
    pixels = np.random.default_rng(0).random((32, 32), np.float32)
    Render(pixels, Settings(), estimate(pixels)).run()
