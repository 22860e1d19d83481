"""One photo through one method. The preview, the export and the API all take this path."""

import threading
from collections.abc import Callable
from functools import cached_property

import numpy as np

from denoise_gui._planes import Floats, Tile
from denoise_gui.engine import tiles
from denoise_gui.engine.pipeline import Pipeline
from denoise_gui.methods.registry import Settings


class Render:
    """A result that fills in tile by tile. A cancelled `run` can be run again to finish it."""

    def __init__(self, pipeline: Pipeline, tile_size: int = tiles.TILE_SIZE) -> None:
        pixels = self._source = pipeline.source
        self._done: set[Tile] = set()
        self.pipeline = pipeline
        self.tiles = tiles.cut(pixels.shape[0], pixels.shape[1], tile_size)
        self.pixels = np.empty(pixels.shape, np.float32)

    @property
    def progress(self) -> float:
        """The share of the tiles that is done."""
        return len(self._done) / len(self.tiles)

    @cached_property
    def _range(self) -> tuple[float, float]:
        return min(0.0, float(self._source.min())), max(1.0, float(self._source.max()))

    def run(
        self,
        on_tile: Callable[[Tile], None] | None = None,
        cancel: threading.Event | None = None,
        priority: Callable[[Tile], float] | None = None,
    ) -> Floats:
        """Compute the missing tiles and return the result. `on_tile` runs on any thread."""

        def work(tile: Tile) -> None:
            result = self.pipeline.compute(tile)
            # Filters overshoot at edges. A float photo keeps the range that it has beyond 0..1.
            overshoots = result.min() < 0 or result.max() > 1
            self.pixels[tile.slices] = np.clip(result, *self._range) if overshoots else result
            self._done.add(tile)
            if on_tile:
                on_tile(tile)

        tiles.for_each([t for t in self.tiles if t not in self._done], work, cancel, priority)
        return self.pixels


def warm_up() -> None:
    """Compile, or load from the cache, every kernel that the default method usually needs."""
    pixels = np.random.default_rng(0).random((32, 32), np.float32)
    Render(Pipeline(pixels, Settings())).run()
