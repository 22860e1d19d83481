"""Which part of the photo is on show, and how large. Lengths are device pixels."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from denoise_gui._base.planes import Tile

MOST_ZOOM = 32.0


@dataclass(frozen=True)
class Viewport:
    """How a photo lies in a pane. `photo` and `pane` are their sizes; every pair is (x, y).

    A zoom is device pixels for each of the photo's. A viewport is immutable, so that a worker can
    read it while the user pans: its methods return new ones.
    """

    photo: tuple[int, int] = (1, 1)
    pane: tuple[int, int] = (1, 1)
    centre: tuple[float, float] = (0.5, 0.5)  # in the photo's pixels
    chosen_zoom: float | None = None  # None fits the pane
    spot: tuple[float, float] | None = None  # what the loupe shows of a fitted photo

    @property
    def fit_zoom(self) -> float:
        """The zoom at which the whole photo fits the pane, but at most 1."""
        return min(1.0, self.pane[0] / self.photo[0], self.pane[1] / self.photo[1])

    @property
    def zoom(self) -> float:
        """Device pixels for each of the photo's."""
        return self.chosen_zoom or self.fit_zoom

    @cached_property
    def origin(self) -> tuple[int, int]:
        """Where the photo's corner lies in the pane: on a whole pixel, so that 100% is sharp."""
        x, y = (round(self.pane[i] / 2 - self.centre[i] * self.zoom) for i in (0, 1))
        return x, y

    @cached_property
    def visible(self) -> Tile:
        """The area of the photo that is on show, in its own pixels."""
        left, top = self.to_photo(0, 0)
        right, bottom = self.to_photo(*self.pane)
        return Tile(
            max(0, math.floor(top)),
            max(0, math.floor(left)),
            min(self.photo[1], math.ceil(bottom)),
            min(self.photo[0], math.ceil(right)),
        )

    @cached_property
    def focus(self) -> Tile:
        """Where the user is judging the noise: what is on show, or would be at 100%."""
        return (self if self.zoom >= 1 else self.zoomed(1)).visible

    def to_photo(self, x: float, y: float) -> tuple[float, float]:
        """The point of the photo, in its own pixels, that lies at (x, y) in the pane."""
        return (x - self.origin[0]) / self.zoom, (y - self.origin[1]) / self.zoom

    def centred_on(self, x: float, y: float) -> Self:
        """This view, centred as near to (x, y) of the photo as keeps the pane filled."""

        def limited(value: float, axis: int) -> float:
            half = min(self.pane[axis] / self.zoom, self.photo[axis]) / 2
            return min(max(value, half), self.photo[axis] - half)

        return replace(self, centre=(limited(x, 0), limited(y, 1)))

    def panned(self, dx: float, dy: float) -> Self:
        """This view with the photo dragged by (dx, dy) device pixels."""
        return self.centred_on(self.centre[0] - dx / self.zoom, self.centre[1] - dy / self.zoom)

    def resized(self, width: int, height: int) -> Self:
        """This view in a pane of another size."""
        return replace(self, pane=(max(1, width), max(1, height))).centred_on(*self.centre)

    def showing(self, width: int, height: int, spot: tuple[float, float] | None = None) -> Self:
        """The view of another photo: at the same place if it has the same size, or else fitted."""
        if self.photo == (width, height):
            return self.spotted(spot)
        return type(self)((width, height), self.pane).fitted().spotted(spot)

    def spotted(self, spot: tuple[float, float] | None) -> Self:
        """This view with the loupe on another spot, which is kept within the photo."""
        if spot:
            x, y = (min(max(at, 0), size) for at, size in zip(spot, self.photo, strict=True))
            spot = x, y
        return replace(self, spot=spot)

    def fitted(self) -> Self:
        """This view with the whole photo fitted into the pane."""
        return replace(self, chosen_zoom=None).centred_on(*self.centre)

    def zoomed(self, zoom: float, about: tuple[float, float] | None = None) -> Self:
        """This view at another zoom, keeping still what lies at `about` in the pane.

        Without `about`, a fitted photo opens at its spot, and any other keeps its centre.
        """
        if zoom < self.fit_zoom:
            return self.fitted()
        zoom = min(zoom, MOST_ZOOM)
        if about is None and self.chosen_zoom is None and self.spot:
            return replace(self, chosen_zoom=zoom).centred_on(*self.spot)
        about = about or (self.pane[0] / 2, self.pane[1] / 2)
        x, y = (
            self.centre[i] + (about[i] - self.pane[i] / 2) * (1 / self.zoom - 1 / zoom)
            for i in (0, 1)
        )
        return replace(self, chosen_zoom=zoom).centred_on(x, y)

    def stepped(self, factor: float, about: tuple[float, float] | None = None) -> Self:
        """This view zoomed by a factor, stopping at 100% on the way past it."""
        zoom = self.zoom * factor
        reaches_100_percent = (self.zoom - 1) * (zoom - 1) < 0 or abs(zoom - 1) < 1e-6
        return self.zoomed(1.0 if reaches_100_percent else zoom, about)

    def urgency(self, tile: Tile) -> float:
        """A tile's priority: lowest for the visible one nearest the centre, highest if hidden."""
        middle = (tile.left + tile.right) / 2, (tile.top + tile.bottom) / 2
        hidden = sum(tile.intersection(area) is None for area in (self.visible, self.focus))
        watched = self.centre
        if self.spot and not self.chosen_zoom:
            watched = self.spot
        return math.dist(middle, watched) + hidden * sum(self.photo)
