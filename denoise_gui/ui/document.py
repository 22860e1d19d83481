"""An open photo: its noise, its settings with their history, and its results. No Qt here."""

import threading
from collections.abc import Callable

from denoise_gui._light import exposed
from denoise_gui._planes import Tile
from denoise_gui.engine import tiles
from denoise_gui.engine.job import Job
from denoise_gui.methods.registry import Settings
from denoise_gui.noise.model import NoiseModel
from denoise_gui.photo.model import Photo
from denoise_gui.ui.layers import Layer

# Earlier results are kept up to this size, so that undo and comparing settings are instant.
_CACHE_BYTES = 600_000_000
_MOST_CACHED = 16


class Result:
    """The photo under one choice of settings. It cannot go stale, since neither ever changes."""

    def __init__(self, job: Job, settings: Settings, original: Layer) -> None:
        self.job, self.render = job, job.render(settings)
        self._exposure = self.render.pipeline.exposure
        # The original follows the exposure too, or the two could not be compared.
        self.before = Layer(job.photo, beneath=original) if self._exposure else original
        self.layer = Layer(job.photo, beneath=original)

    def complete(
        self,
        cancel: threading.Event,
        report: Callable[[Tile], None],
        priority: Callable[[Tile], float] | None = None,
    ) -> None:
        """Compute what is missing. For a worker thread."""

        def show(tile: Tile) -> None:
            if self._exposure:
                self.before.add(tile, exposed(self.job.photo.pixels[tile.slices], self._exposure))
            self.layer.add(tile, self.render.pixels[tile.slices])
            report(tile)

        self.render.run(show, cancel, priority)


class Document:
    """Built on a worker thread; from then on changed by the window's thread only."""

    def __init__(self, photo: Photo, name: str, cancel: threading.Event) -> None:
        self.photo, self.name = photo, name
        self.height, self.width = photo.pixels.shape[:2]
        self.job: Job | None = None
        self.saved: Settings | None = None
        self.original = Layer(photo)
        self._history, self._position = [Settings()], 0
        self._results: dict[Settings, Result] = {}
        grid = tiles.cut(self.height, self.width)
        tiles.for_each(
            grid, lambda tile: self.original.add(tile, photo.pixels[tile.slices]), cancel
        )

    @property
    def settings(self) -> Settings:
        return self._history[self._position]

    @property
    def noise(self) -> NoiseModel | None:
        return self.job.noise if self.job else None

    def take(self, job: Job) -> None:
        """Use this measurement of the noise from now on."""
        self.job, self.saved, self._results = job, None, {}

    def change(self, settings: Settings, amend: bool = False) -> None:
        """Take new settings. With `amend` they replace the last change, as during one drag."""
        self._position += not (amend and self._position)
        self._history[self._position :] = [settings]

    def can_step(self, steps: int) -> bool:
        return 0 <= self._position + steps < len(self._history)

    def step(self, steps: int) -> None:
        """Undo (-1) or redo (1)."""
        if self.can_step(steps):
            self._position += steps

    def result(self) -> Result | None:
        """The result of the current settings, finished or not; None until the noise is known."""
        if self.job is None:
            return None
        result = self._results.pop(self.settings, None) or Result(
            self.job, self.settings, self.original
        )
        each = self.photo.pixels.nbytes + 6 * self.height * self.width
        others = [item for item in self._results.items() if item[1].render.progress]
        room = min(_CACHE_BYTES // each, _MOST_CACHED)
        self._results = {**dict(others[-room:] if room else []), self.settings: result}
        return result
