"""Ways of looking at a pane. Each is a fixed mapping, so all panes have the same levels."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.kernels.separable import blur, blur_reach
from denoise_gui._base.planes import Floats, Tile, to_pixels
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
AMPLIFIED = "removed", "error", "chroma", "sharpened", "enhanced", "shadows"
COLOUR_ONLY = "luma", "chroma", "red", "green", "blue"
_MID_GREY = np.float32(0.5)
_SHARPEN_SIGMA = 1.5
REACH = blur_reach(_SHARPEN_SIGMA)
_LUMA = np.array([0.2126, 0.7152, 0.0722], np.float32)  # Rec. 709


def luma(values: Floats, in_colour: bool) -> Floats:
    return np.asarray(np.einsum("...c,c->...", values, _LUMA)) if in_colour else values


class Points(NamedTuple):
    rows: Any
    columns: Any
    run: int = 64  # So many in a row lie close together.

    @classmethod
    def along(cls, start: tuple[int, int], end: tuple[int, int]) -> "Points":
        """The pixels under a line between two (x, y), one for each step of its longer side."""
        count = 1 + max(abs(end[0] - start[0]), abs(end[1] - start[1]))
        columns, rows = np.rint(np.linspace(start, end, count)).astype(int).T
        return cls(rows, columns)

    @classmethod
    def spread_over(cls, area: Tile, side: int = 200) -> "Points":
        """At most `side`² pixels of an area, evenly."""
        rows, columns = (
            np.arange(one.start, one.stop, -(-(one.stop - one.start) // side))
            for one in area.slices
        )
        return cls(np.repeat(rows, len(columns)), np.tile(columns, len(rows)), len(columns))

    def of(self, raster: Raster) -> Floats:
        values = []
        for first in range(0, len(self.rows), self.run):
            rows, columns = (one[first : first + self.run] for one in (self.rows, self.columns))
            top, left = int(rows.min()), int(columns.min())
            around = raster[top : int(rows.max()) + 1, left : int(columns.max()) + 1]
            values.append(around[rows - top, columns - left])
        return np.concatenate(values)

    def within(self, areas: Iterable[Tile]) -> Any:
        found = np.zeros(len(self.rows), bool)
        for top, left, bottom, right in areas:
            found |= (
                (self.rows >= top)
                & (self.rows < bottom)
                & (self.columns >= left)
                & (self.columns < right)
            )
        return found


@dataclass(frozen=True)
class View:
    kind: str = "result"
    gain: float = 4
    scale: Scale | None = None  # display levels other than those that the photo opened with


class Viewed(Raster):
    """A pane as a view has it, 2**level times smaller. Differences lie around mid-grey."""

    def __init__(
        self, view: View, own: Raster, original: Raster, reference: Raster | None, level: int = 0
    ) -> None:
        super().__init__(own.shape)
        self._view, self._own, self._original, self._reference = view, own, original, reference
        self._sigma = _SHARPEN_SIGMA / 2**level

    def planes(self, area: Tile) -> Floats:
        kind, gain, values = self._view.kind, np.float32(self._view.gain), self._own.planes(area)
        if kind == "removed":
            return _MID_GREY + gain * (self._original.planes(area) - values)
        if kind == "error" and self._reference:
            return _MID_GREY + gain * (values - self._reference.planes(area))
        if kind == "sharpened":
            around = self._own.around(area.grown(blur_reach(self._sigma)))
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
        return np.array(
            [grey if kind == "luma" else values[("red", "green", "blue").index(kind)]] * 3
        )
