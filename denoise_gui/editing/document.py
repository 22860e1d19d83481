"""An open photo: its noise, its settings with their history, and its results."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace

from denoise_gui._planes import Floats, Tile
from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.comparison.panes import Pane
from denoise_gui.editing.choices import Choices
from denoise_gui.editing.picture import Picture
from denoise_gui.engine import tiles
from denoise_gui.engine.job import Job
from denoise_gui.noise.model import NoiseModel
from denoise_gui.photo.model import Photo
from denoise_gui.settings.chosen import Settings

# Earlier results are kept up to this size, so that undo and comparing settings are instant.
_CACHE_BYTES = 600_000_000
_MOST_CACHED = 16
_SHARPENING_REACH = 64


class Result:
    """The photo under one choice of settings. It cannot go stale, since neither ever changes."""

    def __init__(
        self, job: Job, settings: Settings, original: Picture, earlier: "Result | None", focus: Tile
    ) -> None:
        self.job, self.settings, self.render = job, settings, job.render(settings)
        height, width = job.photo.pixels.shape[:2]
        self.render.tiles = (
            earlier.render.tiles if earlier else tiles.cut(height, width, focus=focus)
        )
        photo, exposure = job.photo, self.render.pipeline.exposure
        self.before = Picture(photo, photo.pixels, original, exposure) if exposure else original
        self.after = Picture(photo, self.render.pixels, original, exposure, self.render)
        self._earlier, self._unchanged = (
            earlier,
            earlier._same_under(settings) if earlier else set(),
        )
        if earlier:
            self.after.layer.borrow(earlier.after.layer)  # So the brush does not make it flicker.

    def _same_under(self, other: Settings) -> set[Tile]:
        """Its finished tiles that other brush strokes leave as they are."""
        own, new = self.settings.local.strokes, other.local.strokes
        shared = next(
            (i for i, (a, b) in enumerate(zip(own, new, strict=False)) if a != b),
            min(len(own), len(new)),
        )
        touched = [one.bounds.grown(_SHARPENING_REACH) for one in own[shared:] + new[shared:]]
        done = set(self.render.tiles) - set(self.render.missing)
        return {tile for tile in done if not any(map(tile.intersection, touched))}

    def fill(self, tile: Tile) -> None:
        """On any thread."""
        if (earlier := self._earlier) and tile in self._unchanged:
            self.render.take(earlier.render, tile)
        else:
            self.render.fill(tile)
        self.after.paint(tile, self.after.layer)
        if self.render.progress == 1:
            self._earlier = None


def complete(
    results: Sequence[Result],
    cancel: threading.Event,
    report: Callable[[Tile], None],
    priority: Callable[[Tile], float] = lambda _: 0,
) -> None:
    """Compute what is missing, the most urgent tiles of all results first. For a worker thread."""

    def work(item: tuple[Result, Tile]) -> None:
        item[0].fill(item[1])
        report(item[1])

    missing = [(result, tile) for result in results for tile in result.render.missing]
    tiles.for_each(missing, work, cancel, lambda item: priority(item[1]))


def painted(photo: Photo, pixels: Floats, cancel: threading.Event) -> Picture:
    picture = Picture(photo, pixels)
    tiles.for_each(
        picture.unpainted(picture.layer), lambda tile: picture.paint(tile, picture.layer), cancel
    )
    return picture


class Document:
    """Built on a worker thread; from then on changed by the window's thread only."""

    def __init__(
        self, photo: Photo, name: str, cancel: threading.Event, choices: Choices = Choices()
    ) -> None:
        self.photo, self.name = photo, name
        self.height, self.width = photo.pixels.shape[:2]
        self.job: Job | None = None
        self.saved: Settings | None = None
        self.original = painted(photo, photo.pixels, cancel)
        self.reference: Picture | None = None
        self.simulated: tuple[Photo, str, AddedNoise] | None = None  # clean, its name, the noise
        self._history, self._position = [choices], 0
        self._results: dict[Settings, Result] = {}

    @property
    def choices(self) -> Choices:
        return self._history[self._position]

    @property
    def settings(self) -> Settings:
        return self.choices.settings

    @property
    def noise(self) -> NoiseModel | None:
        return self.job.noise_for(self.settings)[0] if self.job else None

    @property
    def truth(self) -> Floats | None:
        return self.reference.pixels if self.reference else None

    def take(self, job: Job) -> None:
        """Use this measurement of the noise from now on."""
        self.job, self.saved, self._results = job, None, {}

    def change(self, choices: Choices, amend: bool = False) -> None:
        """With `amend` it replaces the last change, as during one drag."""
        self._position += not (amend and self._position)
        self._history[self._position :] = [choices]

    def look(self, choices: Choices) -> None:
        """A change that is not worth an undo step, such as selecting a pane."""
        self._history[self._position] = choices

    def can_step(self, steps: int) -> bool:
        return 0 <= self._position + steps < len(self._history)

    def step(self, steps: int) -> None:
        """Undo (-1) or redo (1)."""
        if self.can_step(steps):
            self._position += steps

    def results(self, focus: Tile) -> dict[Settings, Result]:
        """Of the chosen settings and the panes, finished or not, once the noise is known."""
        if self.job is None:
            return {}
        wanted = dict.fromkeys(
            one for one in (self.settings, *self.choices.shown) if isinstance(one, Settings)
        )
        found = {}
        for one in wanted:
            if one not in self._results:
                self._results[one] = Result(
                    self.job, one, self.original, self._brushed_otherwise(one), focus
                )
            found[one] = self._results.pop(one)
        each = self.photo.pixels.nbytes + 6 * self.height * self.width
        others = [item for item in self._results.items() if item[1].render.progress]
        room = min(_CACHE_BYTES // each, _MOST_CACHED)
        self._results = dict(others[-room:] if room else []) | found
        return found

    def _brushed_otherwise(self, settings: Settings) -> Result | None:
        """The latest result that differs in its brush strokes alone."""
        for other, result in reversed(self._results.items()):
            if (
                replace(other, local=replace(other.local, strokes=settings.local.strokes))
                == settings
            ):
                return result
        return None

    def picture_of(self, pane: Pane) -> Picture:
        """The original stands in for whatever is not there yet."""
        if pane == "reference":
            return self.reference or self.original
        result = self._results.get(pane if isinstance(pane, Settings) else self.settings)
        if result is None:
            return self.original
        if pane == "original":
            return self.original if self.choices.comparing else result.before
        return result.after
