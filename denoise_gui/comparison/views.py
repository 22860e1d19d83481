"""Ways of looking at a pane. Each is a fixed mapping, so all panes have the same levels."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from denoise_gui._base.kernels.separable import blur, blur_reach
from denoise_gui._base.planes import Booleans, Floats, Integers, Tile, to_pixels
from denoise_gui._base.raster import Raster
from denoise_gui.photo.scale import Scale

KINDS = {
    "result": "Result",
    "removed": "What was removed",
    "error": "Error against the reference",
    "luma": "Luma",
    "chroma": "Chroma",
    "red": "Red",
    "green": "Green",
    "blue": "Blue",
    "sharpened": "Sharpened",
    "enhanced": "Sharpened by the pane",
    "shadows": "Shadows lifted",
}
# The kinds that a view's gain applies to, and those that a grey photo does not have.
AMPLIFIED = "removed", "error", "chroma", "sharpened", "enhanced", "shadows"
COLOUR_ONLY = "luma", "chroma", "red", "green", "blue"
_MID_GREY = np.float32(0.5)
_CLIPPED = 0.5 / 255  # A value this near to black or white is saved as that, at 8 bits.
_CLIPPING_TINTS = np.array([(0.1, 0.3, 1), (1, 0.1, 0.1)], np.float32)  # for black and for white
_SHARPEN_SIGMA = 1.5  # pixels, of the unsharp mask
REACH = blur_reach(_SHARPEN_SIGMA)  # pixels around an area that a view may read
_LUMA = np.array([0.2126, 0.7152, 0.0722], np.float32)  # Rec. 709


def luma(values: Floats, in_colour: bool) -> Floats:
    """The Rec. 709 luma of values (..., 3) that are `in_colour`. Grey ones are luma already."""
    return np.asarray(np.einsum("...c,c->...", values, _LUMA)) if in_colour else values


class Points(NamedTuple):
    """Some pixels of a picture, by their `rows` and `columns`, each (points,)."""

    rows: Integers
    columns: Integers
    run: int = 64  # So many in a row lie close together, and are read at once.

    @classmethod
    def along(cls, start: tuple[int, int], end: tuple[int, int]) -> "Points":
        """The pixels under a line between two (x, y), one for each step of its longer side."""
        count = 1 + max(abs(end[0] - start[0]), abs(end[1] - start[1]))
        columns, rows = np.rint(np.linspace(start, end, count)).astype(int).T
        return cls(rows, columns)

    @classmethod
    def spread_over(cls, area: Tile, side: int = 200) -> "Points":
        """At most `side`² pixels of an area, evenly."""
        rows = np.arange(area.top, area.bottom, math.ceil(area.height / side))
        columns = np.arange(area.left, area.right, math.ceil(area.width / side))
        return cls(np.repeat(rows, len(columns)), np.tile(columns, len(rows)), len(columns))

    def of(self, raster: Raster) -> Floats:
        """A picture's values at the points, as (points,) or (points, 3)."""
        values = []
        for first in range(0, len(self.rows), self.run):
            rows = self.rows[first : first + self.run]
            columns = self.columns[first : first + self.run]
            top, left = int(rows.min()), int(columns.min())
            around = raster[top : int(rows.max()) + 1, left : int(columns.max()) + 1]
            values.append(around[rows - top, columns - left])
        return np.concatenate(values)

    def within(self, areas: Iterable[Tile]) -> Booleans:
        """For each point, whether it lies in any of the areas."""
        inside = np.zeros(len(self.rows), bool)
        for top, left, bottom, right in areas:
            inside |= (
                (self.rows >= top)
                & (self.rows < bottom)
                & (self.columns >= left)
                & (self.columns < right)
            )
        return inside


@dataclass(frozen=True)
class View:
    """How the panes are shown: one of KINDS, and the gain for those that are AMPLIFIED."""

    kind: str = "result"
    gain: float = 4
    scale: Scale | None = None  # display levels other than those that the photo opened with
    marks_clipping: bool = False  # whether the result is tinted where it is black or white


def clipped(planes: Floats) -> tuple[Booleans, Booleans]:
    """Where (channels, height, width) planes are black in every channel, and white in any."""
    return planes.max(axis=0) < _CLIPPED, planes.max(axis=0) > 1 - _CLIPPED


def _with_clipping_marked(planes: Floats) -> Floats:
    """The planes, blue where they are black and red where white. Grey ones turn mid-grey."""
    for where, tint in zip(clipped(planes), _CLIPPING_TINTS, strict=True):
        planes[:, where] = tint[:, None] if len(planes) == 3 else _MID_GREY
    return planes


class Viewed(Raster):
    """A pane's picture as a view shows it. Differences lie around mid-grey.

    `pane`, `original` and `reference` are all 2**level times smaller than the photo.
    """

    def __init__(
        self, view: View, pane: Raster, original: Raster, reference: Raster | None, level: int = 0
    ) -> None:
        super().__init__(pane.shape)
        self._view, self._pane, self._original, self._reference = view, pane, original, reference
        self._sigma = _SHARPEN_SIGMA / 2**level

    def planes(self, area: Tile) -> Floats:
        kind, gain = self._view.kind, np.float32(self._view.gain)
        values = self._pane.planes(area)
        if kind == "result" and self._view.marks_clipping:
            return _with_clipping_marked(values)
        if kind == "removed":
            return _MID_GREY + gain * (self._original.planes(area) - values)
        if kind == "error" and self._reference:
            return _MID_GREY + gain * (values - self._reference.planes(area))
        if kind == "sharpened":
            around = self._pane.around(area.grown(blur_reach(self._sigma)))
            return values + gain * (values - blur(around, self._sigma))
        if kind == "enhanced":  # Makishi, Yamada and Ichikawa's: it shows gradient reversal.
            return values + (1 + gain) * (self._original.planes(area) - values)
        if kind == "shadows":
            values = values.clip(0, 1)
            return gain * values / (1 + (gain - 1) * values)
        if kind not in COLOUR_ONLY or len(values) == 1:
            return values
        grey = luma(to_pixels(values), True)
        if kind == "chroma":
            return _MID_GREY + gain / 2 * (values - grey)
        plane = grey if kind == "luma" else values[("red", "green", "blue").index(kind)]
        return np.array([plane] * 3)
