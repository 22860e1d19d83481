"""Local control: brush strokes, kept as paths and drawn by tile, and an area known to be flat."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from denoise_gui._base.planes import Floats, Tile
from denoise_gui.noise.sources.subject import AUTOMATIC

# The factor on Strength that each brush paints.
LESS, ERASE, MORE = 0.0, 1.0, 2.0
_HARD_CORE = 0.4  # the share of the radius within which a stroke covers fully


def _around(points: Sequence[tuple[float, float]], radius: float) -> Tile:
    """A tile that holds every pixel within `radius` of these (x, y) points."""
    left, top = np.min(points, axis=0)
    right, bottom = np.max(points, axis=0)
    return Tile(int(top), int(left), int(bottom), int(right)).grown(int(radius) + 2)


@dataclass(frozen=True)
class Stroke:
    """One drag of a round, soft brush. Its points and its radius are in pixels."""

    points: tuple[tuple[float, float], ...]  # (x, y) in the photo
    radius: float
    factor: float  # on Strength: LESS, ERASE or MORE
    opacity: float = 1

    @functools.cached_property
    def bounds(self) -> Tile:
        return _around(self.points, self.radius)

    def at_level(self, level: int) -> "Stroke":
        """This stroke on a picture 2**level times smaller."""
        points = tuple((x / 2**level, y / 2**level) for x, y in self.points)
        return replace(self, points=points, radius=self.radius / 2**level)

    def cover(self, area: Tile) -> Floats:
        """How much the stroke covers each pixel of an area, as (height, width).

        It falls smoothly from `opacity` along the stroke's middle to 0 at its radius.
        """
        # Each pixel's distance from the nearest segment of the path.
        nearest = np.full((area.bottom - area.top, area.right - area.left), self.radius, np.float32)
        for start, end in pairwise((self.points[0], *self.points)):
            if overlap := _around((start, end), self.radius).intersection(area):
                rows = np.arange(overlap.top, overlap.bottom)[:, None]
                columns = np.arange(overlap.left, overlap.right)
                y = (rows + 0.5 - start[1]).astype(np.float32)
                x = (columns + 0.5 - start[0]).astype(np.float32)
                dx, dy = float(end[0] - start[0]), float(end[1] - start[1])
                along = ((x * dx + y * dy) / (dx * dx + dy * dy + 1e-9)).clip(0, 1)
                view = nearest[overlap.relative_to(area).slices]
                np.minimum(view, np.sqrt((x - along * dx) ** 2 + (y - along * dy) ** 2), out=view)
        inside = ((1 - nearest / self.radius) / (1 - _HARD_CORE)).clip(0, 1)
        return inside * inside * (3 - 2 * inside) * self.opacity  # smoothstep


@dataclass(frozen=True)
class Local:
    """The choices that belong to one photo, and are never carried to another."""

    strokes: tuple[Stroke, ...] = ()
    flat: Tile | None = None  # where to measure the noise
    noise: str = AUTOMATIC  # the chosen source of noise: see noise/sources/subject.py


def _painted(under: Floats, strokes: Sequence[Stroke], area: Tile) -> Floats:
    """The (height, width) factors `under`, with these strokes painted over them in order."""
    for stroke in strokes:
        under = under + stroke.cover(area) * (stroke.factor - under)
    return under


@functools.lru_cache(maxsize=64)
def _settled(strokes: tuple[Stroke, ...], area: Tile) -> Floats:
    """The (height, width) factors that these strokes leave in an area. They must not be changed."""
    return _painted(np.ones((area.height, area.width), np.float32), strokes, area)


def factors(strokes: Sequence[Stroke], area: Tile) -> Floats | None:
    """The factor on Strength, 0..2, at each pixel of an area; None if no stroke comes near."""
    near = tuple(stroke for stroke in strokes if stroke.bounds.intersection(area))
    if not near:
        return None
    # While the brush or a slider moves, all but the last are the same from frame to frame.
    return _painted(_settled(near[:-1], area), near[-1:], area)
