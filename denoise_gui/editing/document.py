"""An open photo: its pixels at every scale, its noise, and its results."""

import functools
import math
import threading
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace

from denoise_gui._base.giving_way import give_way, giving_way
from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Raster, Samples
from denoise_gui._base.threads import core_count, for_each
from denoise_gui.comparison.panes import Pane, shared_area
from denoise_gui.comparison.views import View
from denoise_gui.editing.choices import Choices
from denoise_gui.editing.layer import Layer
from denoise_gui.editing.picture import (
    Original,
    OthersPane,
    OthersPicture,
    Picture,
    Reference,
    ResultPicture,
)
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

# Two pyramids, each a third larger than its full-size level, rounded up.
_FULL_SIZE_COPIES = 3


def missing_from(renders: Sequence[Render]) -> list[Piece]:
    """The pieces that these renders still lack, each listed once.

    Renders that differ in their finish alone share their pieces.
    """
    return list(dict.fromkeys(piece for render in renders for piece in render.missing))


def complete(
    renders: Sequence[Render],
    cancel: threading.Event,
    report: Callable[[Tile], None],
    priority: Callable[[Tile], float] = lambda _: 0,
    needs_a_core: Callable[[], bool] | None = None,
) -> None:
    """Denoise what these renders lack, on a worker thread. Raises Cancelled.

    The tiles of lowest `priority`, of all the renders, come first. `report` gets each tile that is
    done, on any thread. While the window `needs_a_core` and none is free, the last tile that was
    begun rests, unless it is the only one.
    """
    begun: list[Piece] = []

    def must_rest(piece: Piece) -> bool:
        return piece in begun[max(1, core_count() - 1) :] and bool(needs_a_core and needs_a_core())

    def work(piece: Piece) -> None:
        denoised, tile = piece
        begun.append(piece)
        try:
            with giving_way(lambda: must_rest(piece)) if needs_a_core else nullcontext():
                give_way()
                denoised.fill(tile)
        finally:
            begun.remove(piece)
        report(tile)

    missing = missing_from(renders)
    bytes_each = tiles.working_memory(tile for _, tile in missing)
    for_each(missing, work, cancel, lambda piece: priority(piece[1]), bytes_each)


def at_every_scale(photo: Photo, cancel: threading.Event) -> Original:
    """Build the pyramids of a photo's source and alpha, on a worker thread. Raises Cancelled."""

    def pyramid_of(base: Raster, packing: store.Packing) -> Pyramid:
        pyramid = Pyramid(base, packing)
        for_each(base.frame.blocks(tiles.TILE_SIZE), pyramid.add, cancel)
        return pyramid

    alpha = None if photo.alpha is None else pyramid_of(Samples(photo.alpha), store.FOR_8_BITS)
    return Original(photo, pyramid_of(source_of(photo), packing_for(photo)), alpha)


def _is_still_wanted(old_view: View, new_view: View) -> bool:
    """Whether the layers of `old_view` are kept when one is made for `new_view`."""
    plain = View(scale=new_view.scale)
    if old_view in (plain, new_view, View()):
        return True
    return new_view == plain and old_view.scale == new_view.scale


class Document:
    """An open photo, and all that is drawn of it under its `choices`.

    `before` is a photo of the same size to show as the original, such as one frame of a merge. A
    document is built on a worker thread, and from then on changed by the window's thread only.
    """

    def __init__(
        self,
        photo: Photo,
        name: str,
        cancel: threading.Event,
        choices: Choices = Choices(),
        before: Photo | None = None,
    ) -> None:
        self.photo, self.name, self.choices = photo, name, choices
        self.height, self.width = photo.size
        self.measured: Measured | None = None
        self.original = self.before = at_every_scale(photo, cancel)
        if before:
            self.before = replace(at_every_scale(before, cancel), shown_like=self.original)
        self.reference: Reference | None = None
        self.renders: dict[Settings, Render] = {}  # of the chosen settings and of the panes
        self._results: Results | None = None
        self._pictures: dict[object, Picture] = {}
        self._layers: dict[tuple[Picture, View, Picture | None], Layer] = {}
        # Drawing must not be what waits for the look to be fitted, or for a kernel to compile.
        panes: tuple[Pane, ...] = "original", choices.settings
        for pane in panes:
            self.layer_of(pane).compose(Tile(0, 0, 1, 1), LAST_LEVEL)
        finishing.warm_up()
        self.spot = telling_spot(self.picture_of("original"))

    @property
    def settings(self) -> Settings:
        return self.choices.settings

    @property
    def noise(self) -> NoiseModel | None:
        """The noise of the photo's picture; None until it has been measured."""
        return self.measured.noise(self.settings.local.flat) if self.measured else None

    @property
    def straightening(self) -> Optics:
        """The warp from the photo, where strokes and the flat area lie, to the picture on show."""
        raw = self.photo.sensor
        development = finishing.development_of(self.settings.common)
        return geometry_for(raw, development).straightening if raw else Optics()

    @property
    def truth(self) -> Floats | None:
        """The reference's pixels, (height, width[, 3]); None if there is no reference."""
        return self.reference.original.photo.pixels if self.reference else None

    def scored_part(self, area: Tile) -> Tile | None:
        """The part of an area that every pane on show covers; None if there is none."""
        others = [pane for pane in self.choices.shown if isinstance(pane, OthersPane)]
        return shared_area(area, (pane.covered for pane in others))

    @property
    def nbytes(self) -> int:
        """About how many bytes it takes once the panes on show are denoised."""
        methods = {pane.for_denoising for pane in self.choices.shown if isinstance(pane, Settings)}
        pyramids = len({self.original, self.before}) + max(1, len(methods))
        return self.bytes_for(self.photo) * pyramids // 2

    @staticmethod
    def bytes_for(photo: Photo) -> int:
        """About how many bytes a photo's document takes: source and one result, at every scale."""
        values = math.prod(photo.raster.shape)
        bytes_each = 2 if packing_for(photo).steps else 4
        return _FULL_SIZE_COPIES * values * bytes_each

    def measure(self, chosen: str) -> Measured:
        """Measure the noise and the lens on a worker thread, and return them for `use_measurement`.

        `chosen` is the user's source of noise for this photo.
        """
        measured = Measured(self.photo, source=self.original.source.levels[0], chosen=chosen)
        measured.noise()
        measured.evened()
        _ = measured.limits  # Drawing needs them, and for floats they take a look at every pixel.
        measured.sensor_noise()
        measured.fringes()
        if measured.softness():
            deconvolution.warm_up()
        return measured

    def use_measurement(self, measured: Measured | None) -> None:
        """Use this measurement of the noise from now on, or with None wait for a new one."""
        self.measured = measured
        self._results = Results(measured) if measured else None
        self.renders = {}
        self._pictures = {}

    def drop_spare_results(self) -> None:
        """Forget the results that are kept for an undo, and keep those on show."""
        if self._results:
            in_use = [result for render in self.renders.values() for result in render.parts]
            self._results.trim(in_use, keeps_spares=False)

    def follow_choices(self, choices: Choices, focus: Tile) -> None:
        """Take the photo's choices, and bring `renders` up to date once its noise is known.

        New results start at `focus`. Another source of noise calls for a new measurement.
        """
        self.choices = choices
        if self.measured and self.measured.chosen != choices.settings.local.noise:
            self.use_measurement(None)
        if self.measured and self._results:
            supply = functools.partial(self._results.supply, focus)
            renders = {}
            for pane in (self.settings, *choices.shown):
                if isinstance(pane, Settings):
                    renders[pane] = self.renders.get(pane) or Render(self.measured, pane, supply)
            self.renders = renders
            self._results.trim([result for render in renders.values() for result in render.parts])
        in_use = {self._key_of(pane) for pane in ("original", self.settings, *self.choices.shown)}
        self._pictures = {key: picture for key, picture in self._pictures.items() if key in in_use}
        shown = {*self._pictures.values(), self.reference}
        self._layers = {key: layer for key, layer in self._layers.items() if key[0] in shown}

    def _key_of(self, pane: Pane) -> object:
        """What a pane's picture is kept under: its settings, or its source and its development."""
        if isinstance(pane, Settings):
            return pane
        development = finishing.development_of(self.settings.common)
        return (pane, development) if isinstance(pane, OthersPane) else development

    def picture_of(self, pane: Pane) -> Picture:
        """The picture that a pane shows. The original is developed as the result is."""
        if pane == "reference" and self.reference:
            return self.reference
        key = self._key_of(pane)
        if key not in self._pictures:
            self._pictures[key] = self._new_picture(pane)
        return self._pictures[key]

    def _new_picture(self, pane: Pane) -> Picture:
        development = finishing.development_of(self.settings.common)
        if isinstance(pane, OthersPane):
            return OthersPicture(self.original, development, pane)
        if not isinstance(pane, Settings):
            return Picture(self.before, development)
        render = self.renders.get(pane)
        if self._results is None or render is None:
            return Picture(self.original, finishing.development_of(pane.common), awaits_noise=True)
        results = [result for result in render.parts if isinstance(result, Result)]
        stand_ins = {result: self._results.stand_ins(result) for result in results}
        return ResultPicture(self.original, render, stand_ins)

    def layer_of(self, pane: Pane, view: View = View()) -> Layer:
        """The layer that draws a pane in a view.

        The layers of the plain view are kept, and those of the last other one.
        """
        picture = self.picture_of(pane)
        reference = self.reference if view.kind == "error" else None
        key = picture, view, reference
        if key not in self._layers:
            self._layers = {
                old_key: layer
                for old_key, layer in self._layers.items()
                if _is_still_wanted(old_key[1], view)
            }
            self._layers[key] = Layer(picture, view, reference)
        return self._layers[key]
