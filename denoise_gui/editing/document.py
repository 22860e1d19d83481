"""An open photo: its noise, its settings with their history, and its results."""

import functools
import math
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Raster, Samples
from denoise_gui._base.threads import for_each
from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.comparison.panes import Pane
from denoise_gui.comparison.views import View
from denoise_gui.editing.choices import Choices
from denoise_gui.editing.layer import Layer
from denoise_gui.editing.picture import Original, Picture, ResultPicture
from denoise_gui.editing.pyramid import LAST_LEVEL, Pyramid
from denoise_gui.editing.results import Result, Results
from denoise_gui.editing.telling_spot import telling_spot
from denoise_gui.engine import finishing, store, tiles
from denoise_gui.engine.measuring import Measured, packing_for, source_of
from denoise_gui.engine.render import Piece, Render
from denoise_gui.lens import deconvolution
from denoise_gui.noise.model import NoiseModel
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw.develop import geometry_for
from denoise_gui.photo.raw.optics import Optics
from denoise_gui.settings.chosen import Settings


def missing_from(renders: Sequence[Render]) -> list[Piece]:
    """Renders that differ in their finish alone share their pieces."""
    return list(dict.fromkeys(piece for render in renders for piece in render.missing))


def complete(
    renders: Sequence[Render],
    cancel: threading.Event,
    report: Callable[[Tile], None],
    priority: Callable[[Tile], float] = lambda _: 0,
) -> None:
    """Compute what is missing, the most urgent tiles of all renders first. For a worker thread."""

    def work(piece: Piece) -> None:
        piece[0].fill(piece[1])
        report(piece[1])

    missing = missing_from(renders)
    bytes_each = tiles.working_memory(tile for _, tile in missing)
    for_each(missing, work, cancel, lambda piece: priority(piece[1]), bytes_each)


def at_every_scale(photo: Photo, cancel: threading.Event) -> Original:
    """For a worker thread."""

    def pyramid_of(base: Raster, packing: store.Packing) -> Pyramid:
        pyramid = Pyramid(base, packing)
        for_each(base.frame.blocks(tiles.TILE_SIZE), pyramid.add, cancel)
        return pyramid

    alpha = None if photo.alpha is None else pyramid_of(Samples(photo.alpha), store.FOR_8_BITS)
    return Original(photo, pyramid_of(source_of(photo), packing_for(photo)), alpha)


class Document:
    """Built on a worker thread; from then on changed by the window's thread only."""

    def __init__(
        self, photo: Photo, name: str, cancel: threading.Event, choices: Choices = Choices()
    ) -> None:
        self.photo, self.name = photo, name
        self.height, self.width = photo.size
        self.measured: Measured | None = None
        self.saved: Settings | None = None
        self.unsaved_as: Path | None = None  # for a photo that was made here, as by merging
        self.original = at_every_scale(photo, cancel)
        self.reference: Picture | None = None
        self.reference_name = ""
        self.simulated: tuple[Photo, str, AddedNoise] | None = None  # clean, its name, the noise
        self.renders: dict[Settings, Render] = {}  # of the chosen settings and of the panes
        for key, guide in choices.settings.guides.items():  # A remembered one may have changed.
            if guide.pixels.shape[:2] != photo.size:
                choices = Choices(choices.settings.with_value(key, None))
        self._history, self._position = [choices], 0
        self._results: Results | None = None
        self._pictures: dict[object, Picture] = {}
        self._layers: dict[tuple[Picture, View, Picture | None], Layer] = {}
        # Drawing must not be what waits for the look to be fitted, or for a kernel to compile.
        self.layer_of("original").compose(Tile(0, 0, 1, 1), LAST_LEVEL)
        finishing.warm_up()
        self.spot = telling_spot(self.picture_of("original"))

    @property
    def choices(self) -> Choices:
        return self._history[self._position]

    @property
    def settings(self) -> Settings:
        return self.choices.settings

    @property
    def noise(self) -> NoiseModel | None:
        return self.measured.noise(self.settings.local.flat) if self.measured else None

    @property
    def straightening(self) -> Optics:
        """From the photo, in which strokes and the measuring box lie, to the picture on show."""
        raw, development = self.photo.sensor, finishing.development_of(self.settings.common)
        return geometry_for(raw, development).straightening if raw else Optics()

    @property
    def truth(self) -> Floats | None:
        return self.reference.original.photo.pixels if self.reference else None

    @staticmethod
    def bytes_for(photo: Photo) -> int:
        """About what its document takes: the source and one result, at every scale."""
        values = math.prod(photo.raster.shape)
        return 3 * values * (2 if packing_for(photo).steps else 4)

    def measure(self, chosen: str) -> Measured:
        """For a worker thread. What it returns is for `take`."""
        measured = Measured(self.photo, source=self.original.source.levels[0], chosen=chosen)
        measured.noise()
        measured.sensor_noise()
        measured.fringes()
        if measured.softness():
            deconvolution.warm_up()
        return measured

    def take(self, measured: Measured) -> None:
        """Use this measurement of the noise from now on."""
        self.measured, self._results = measured, Results(measured)
        self.saved, self.renders, self._pictures = None, {}, {}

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

    def follow_choices(self, focus: Tile) -> None:
        """Bring `renders` up to date, once the noise is known. New results start at `focus`."""
        if self.measured and self._results:
            supply = functools.partial(self._results.supply, focus)
            wanted = (
                one for one in (self.settings, *self.choices.shown) if isinstance(one, Settings)
            )
            self.renders = {
                one: self.renders.get(one) or Render(self.measured, one, supply) for one in wanted
            }
            self._results.trim([part for render in self.renders.values() for part in render.parts])
        in_use = {self._key_of(pane) for pane in ("original", self.settings, *self.choices.shown)}
        self._pictures = {key: one for key, one in self._pictures.items() if key in in_use}
        shown = {*self._pictures.values(), self.reference}
        self._layers = {key: one for key, one in self._layers.items() if key[0] in shown}

    def _key_of(self, pane: Pane) -> object:
        return (
            pane if isinstance(pane, Settings) else finishing.development_of(self.settings.common)
        )

    def picture_of(self, pane: Pane) -> Picture:
        """The original is developed as the result is."""
        if pane == "reference" and self.reference:
            return self.reference
        if (key := self._key_of(pane)) not in self._pictures:
            self._pictures[key] = self._new_picture(pane)
        return self._pictures[key]

    def _new_picture(self, pane: Pane) -> Picture:
        if not isinstance(pane, Settings):
            return Picture(self.original, finishing.development_of(self.settings.common))
        if self._results is None or (render := self.renders.get(pane)) is None:
            return Picture(self.original, finishing.development_of(pane.common), awaits_noise=True)
        results = (one for one in render.parts if isinstance(one, Result))
        return ResultPicture(
            self.original, render, {one: self._results.stand_ins(one) for one in results}
        )

    def layer_of(self, pane: Pane, view: View = View()) -> Layer:
        """Those of the plain view are kept, and those of the last other one."""
        key = self.picture_of(pane), view, self.reference if view.kind == "error" else None
        if key not in self._layers:
            self._layers = {
                old: one
                for old, one in self._layers.items()
                if (plain := View(scale=view.scale)) == old[1]
                or old[1] in (view, View())
                or (view == plain and old[1].scale == view.scale)
            }
            self._layers[key] = Layer(*key)
        return self._layers[key]
