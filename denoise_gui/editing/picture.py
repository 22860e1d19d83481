"""Pixels on their way to the screen: the photo, its reference, or a result."""

import functools
from typing import Any

import numpy as np

from denoise_gui._light import exposed
from denoise_gui._planes import Floats, Tile
from denoise_gui.comparison.views import REACH, Area, Points, Region, Source, View
from denoise_gui.editing.screen_tiles import Layer
from denoise_gui.engine import tiles
from denoise_gui.engine.render import Render
from denoise_gui.photo.model import Photo

PLAIN = View()


class Picture:
    """It has a layer for the plain view, and one for the last other view that was asked for."""

    def __init__(
        self,
        photo: Photo,
        pixels: Floats,
        beneath: "Picture | None" = None,
        exposure: float = 0,
        render: Render | None = None,
    ) -> None:
        self.photo, self.pixels, self._render, self._exposure = photo, pixels, render, exposure
        self.layer: Layer = Layer(photo, beneath.layer if beneath else None)
        self._viewed: tuple[object, Layer] = None, self.layer
        self._tiles = render.tiles if render else tiles.cut(*pixels.shape[:2])

    def values(self, region: Region, view: View, reference: Floats | None) -> Floats:
        scale = view.scale or self.photo.metadata.scale

        def adjust(stops: float, values: Floats) -> Floats:
            return scale.show(exposed(values, stops)) if scale else exposed(values, stops)

        # The original follows a result's exposure, or the two could not be compared.
        alike = functools.partial(adjust, self._exposure)
        own = Source(self.pixels, functools.partial(adjust, 0) if self._render else alike)
        if self._render and self._render.pipeline.signed:
            own = Source(self.pixels, lambda values: values + 0.5)
        truth = None if reference is None else Source(reference, alike)
        return view.show(region, own, Source(self.photo.pixels, alike), truth)

    def known(self, points: Points) -> Any:
        """Which of these pixels have been computed."""
        found = np.ones(len(points.rows), bool)
        for top, left, bottom, right in self._render.missing if self._render else ():
            found &= (
                (points.rows < top)
                | (points.rows >= bottom)
                | (points.columns < left)
                | (points.columns >= right)
            )
        return found

    def layer_for(self, view: View, reference: Floats | None) -> Layer:
        if view.kind == PLAIN.kind and view.scale is None:
            return self.layer
        if (key := (view, id(reference))) != self._viewed[0]:
            self._viewed = key, self.layer.blank()
        return self._viewed[1]

    def unpainted(self, layer: Layer) -> list[Tile]:
        """The tiles that a layer lacks, and whose pixels and surroundings are known."""
        if self._render and layer is self.layer:
            return []  # Painted as they are computed.
        missing = self._render.missing if self._render else []
        lacking = [tile for tile in self._tiles if not layer.has(tile) and tile not in missing]
        return [t for t in lacking if not any(map(t.grown(REACH).intersection, missing))]

    def paint(
        self, tile: Tile, layer: Layer, view: View = PLAIN, reference: Floats | None = None
    ) -> None:
        """On any thread."""
        layer.add(tile, self.values(Area(tile), view, reference))
