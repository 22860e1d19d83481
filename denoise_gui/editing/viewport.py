"""Which part of the photo is on show, and how large. Lengths are device pixels."""

import math
from dataclasses import dataclass, replace
from typing import Self

from denoise_gui._base.planes import Tile

MOST_ZOOM = 32.0


@dataclass(frozen=True)
class Viewport:
    """Immutable, so that a worker can read it while the user pans. Pairs are (x, y)."""

    photo: tuple[int, int] = (1, 1)
    pane: tuple[int, int] = (1, 1)
    centre: tuple[float, float] = (0.5, 0.5)  # in the photo's pixels
    chosen_zoom: float | None = None  # None fits the pane
    spot: tuple[float, float] | None = None  # what the loupe shows of a fitted photo

    @property
    def fit_zoom(self) -> float:
        return min(1.0, self.pane[0] / self.photo[0], self.pane[1] / self.photo[1])

    @property
    def zoom(self) -> float:
        return self.chosen_zoom or self.fit_zoom

    @property
    def origin(self) -> tuple[int, int]:
        """Where the photo's corner lies in the pane: on a whole pixel, so that 100% is sharp."""
        x, y = (round(self.pane[i] / 2 - self.centre[i] * self.zoom) for i in (0, 1))
        return x, y

    @property
    def visible(self) -> Tile:
        (left, top), (right, bottom) = self.to_photo(0, 0), self.to_photo(*self.pane)
        return Tile(
            max(0, math.floor(top)),
            max(0, math.floor(left)),
            min(self.photo[1], math.ceil(bottom)),
            min(self.photo[0], math.ceil(right)),
        )

    @property
    def focus(self) -> Tile:
        """Where the user is judging the noise: what is on show, or would be at 100%."""
        return (self if self.zoom >= 1 else self.zoomed(1)).visible

    def to_photo(self, x: float, y: float) -> tuple[float, float]:
        return (x - self.origin[0]) / self.zoom, (y - self.origin[1]) / self.zoom

    def centred_on(self, x: float, y: float) -> Self:
        """As near there as keeps the pane filled."""

        def limited(value: float, axis: int) -> float:
            half = min(self.pane[axis] / self.zoom, self.photo[axis]) / 2
            return min(max(value, half), self.photo[axis] - half)

        return replace(self, centre=(limited(x, 0), limited(y, 1)))

    def panned(self, dx: float, dy: float) -> Self:
        return self.centred_on(self.centre[0] - dx / self.zoom, self.centre[1] - dy / self.zoom)

    def resized(self, width: int, height: int) -> Self:
        return replace(self, pane=(max(1, width), max(1, height))).centred_on(*self.centre)

    def showing(self, width: int, height: int, spot: tuple[float, float] | None = None) -> Self:
        """For another photo. One of the same size is shown at the same place."""
        same = self.photo == (width, height)
        return (self if same else type(self)((width, height), self.pane).fitted()).spotted(spot)

    def spotted(self, spot: tuple[float, float] | None) -> Self:
        if spot:
            x, y = (min(max(at, 0), size) for at, size in zip(spot, self.photo, strict=True))
            spot = x, y
        return replace(self, spot=spot)

    def fitted(self) -> Self:
        return replace(self, chosen_zoom=None).centred_on(*self.centre)

    def zoomed(self, zoom: float, about: tuple[float, float] | None = None) -> Self:
        """Keeps still the point of the photo that lies at `about` in the pane.

        Without one, a fitted photo opens at its spot.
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
        """Zoomed by a factor, stopping at 100% on the way past it."""
        zoom = self.zoom * factor
        passes = (self.zoom - 1) * (zoom - 1) < 0 or abs(zoom - 1) < 1e-6
        return self.zoomed(1.0 if passes else zoom, about)

    def urgency(self, tile: Tile) -> float:
        """Lowest for the visible tile nearest the centre; any hidden tile comes after them all."""
        middle = (tile.left + tile.right) / 2, (tile.top + tile.bottom) / 2
        hidden = sum(tile.intersection(area) is None for area in (self.visible, self.focus))
        watched = self.centre if self.chosen_zoom else self.spot or self.centre
        return math.dist(middle, watched) + hidden * sum(self.photo)
