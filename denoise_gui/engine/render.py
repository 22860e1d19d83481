"""One photo through one method. The preview, the export and the API all take this path."""

import threading
import time
from collections.abc import Callable
from functools import cached_property

import numpy as np

from denoise_gui._planes import Floats, Tile
from denoise_gui.engine import tiles
from denoise_gui.engine.pipeline import Pipeline
from denoise_gui.settings.chosen import Settings

_warmed: set[object] = set()


class Render:
    """A result that fills in tile by tile. A cancelled `run` can be run again to finish it."""

    def __init__(self, pipeline: Pipeline, tile_size: int | None = None) -> None:
        pixels = self._source = pipeline.source
        self._seconds: dict[Tile, float] = {}
        self.pipeline = pipeline
        tile_size = tile_size or tiles.size_for(pixels.shape[0] * pixels.shape[1])
        self.tiles = tiles.cut(pixels.shape[0], pixels.shape[1], tile_size)
        self.pixels = np.zeros(pixels.shape, np.float32)

    @property
    def missing(self) -> list[Tile]:
        return [tile for tile in self.tiles if tile not in self._seconds]

    @property
    def progress(self) -> float:
        """The share of the tiles that is done."""
        return len(self._seconds) / len(self.tiles)

    @property
    def seconds(self) -> float:
        """Processor time so far, which other work on the machine hardly changes."""
        return sum(self._seconds.copy().values())

    @cached_property
    def _range(self) -> tuple[float, float]:
        return min(0.0, float(self._source.min())), max(1.0, float(self._source.max()))

    def warm_up(self) -> None:
        """Compile or load this method's kernels now, so that `seconds` leaves that out."""
        settings = self.pipeline.settings
        choices = tuple(item for item in settings.changes if isinstance(item[1], str | bool))
        key = type(self.pipeline), settings.name, choices, self.pixels.ndim
        if key not in _warmed and not self.progress:
            self.pipeline.warm_up()
            _warmed.add(key)

    def fill(self, tile: Tile) -> None:
        """Compute one tile, on any thread."""
        start = time.thread_time()
        result = self.pipeline.compute(tile)
        # Filters overshoot at edges. A float photo keeps the range that it has beyond 0..1.
        overshoots = not self.pipeline.signed and (result.min() < 0 or result.max() > 1)
        self.pixels[tile.slices] = np.clip(result, *self._range) if overshoots else result
        self._seconds[tile] = time.thread_time() - start

    def take(self, other: "Render", tile: Tile) -> None:
        """Take a tile from a render that is known to give the same there."""
        self.pixels[tile.slices] = other.pixels[tile.slices]
        self.pipeline.take(other.pipeline, tile)
        self._seconds[tile] = other._seconds[tile]

    def run(
        self,
        on_tile: Callable[[Tile], None] | None = None,
        cancel: threading.Event | None = None,
        priority: Callable[[Tile], float] | None = None,
    ) -> Floats:
        """Compute the missing tiles and return the result. `on_tile` runs on any thread."""

        def work(tile: Tile) -> None:
            self.fill(tile)
            if on_tile:
                on_tile(tile)

        tiles.for_each(self.missing, work, cancel, priority)
        return self.pixels


def warm_up(name: str) -> None:
    """Compile, or load from the cache, every kernel that a method usually needs."""
    pixels = np.random.default_rng(0).random((32, 32, 3), np.float32)
    Render(Pipeline(pixels, Settings(name))).warm_up()
