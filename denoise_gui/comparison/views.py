"""Ways of looking at a pane. Each is a fixed mapping, so all panes have the same levels."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from denoise_gui._kernels.separable import blur, blur_reach
from denoise_gui._planes import Floats, Tile, mirrored_indices, planes_of, to_pixels
from denoise_gui.photo.model import Scale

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
_SHARPEN_SIGMA = 1.5
REACH = blur_reach(_SHARPEN_SIGMA)
_LUMA = np.array([0.2126, 0.7152, 0.0722], np.float32)  # Rec. 709


def luma(values: Floats, in_colour: bool) -> Floats:
    return np.asarray(np.einsum("...c,c->...", values, _LUMA)) if in_colour else values


class Region(Protocol):
    def of(self, pixels: Floats) -> Floats: ...
    def blurred(self, pixels: Floats) -> Floats: ...


class Area(NamedTuple):
    tile: Tile

    def of(self, pixels: Floats) -> Floats:
        return pixels[self.tile.slices]

    def blurred(self, pixels: Floats) -> Floats:
        return to_pixels(blur(planes_of(pixels, self.tile.grown(REACH)), _SHARPEN_SIGMA))


class Points(NamedTuple):
    rows: Any
    columns: Any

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
        return cls(np.repeat(rows, len(columns)), np.tile(columns, len(rows)))

    def of(self, pixels: Floats) -> Floats:
        return pixels[self.rows, self.columns]

    def blurred(self, pixels: Floats) -> Floats:
        steps = np.arange(2 * REACH + 1)
        taps = np.exp(-0.5 * ((steps - REACH) / _SHARPEN_SIGMA) ** 2).astype(np.float32)
        rows, columns = (
            mirrored_indices(-REACH, size + REACH, size)[at[:, None] + steps]
            for at, size in zip(self, pixels.shape, strict=False)
        )
        patches = pixels[rows[:, :, None], columns[:, None, :]]
        return np.einsum("nyx...,yx->n...", patches, np.outer(taps, taps) / taps.sum() ** 2)


class Source(NamedTuple):
    """Pixels, and what puts them on the screen's scale: an exposure, say, or a DICOM window."""

    pixels: Floats
    adjust: Callable[[Floats], Floats] = lambda values: values

    def at(self, region: Region) -> Floats:
        return self.adjust(region.of(self.pixels))


@dataclass(frozen=True)
class View:
    kind: str = "result"
    gain: float = 4
    scale: Scale | None = None  # a DICOM window other than the file's

    def show(
        self, region: Region, own: Source, original: Source, reference: Source | None
    ) -> Floats:
        """A region of a pane's pixels as this view has it. Differences lie around mid-grey."""
        values, in_colour = own.at(region), own.pixels.ndim == 3
        if self.kind == "removed":
            return 0.5 + self.gain * (original.at(region) - values)
        if self.kind == "error" and reference is not None:
            return 0.5 + self.gain * (values - reference.at(region))
        if self.kind == "sharpened":
            return values + self.gain * (values - own.adjust(region.blurred(own.pixels)))
        if self.kind == "enhanced":  # Makishi, Yamada and Ichikawa's: it shows gradient reversal.
            return values + (1 + self.gain) * (original.at(region) - values)
        if self.kind == "shadows":
            values = values.clip(0, 1)
            return self.gain * values / (1 + (self.gain - 1) * values)
        if self.kind not in COLOUR_ONLY or not in_colour:
            return values
        grey = luma(values, True)[..., None]
        if self.kind == "chroma":
            return 0.5 + self.gain / 2 * (values - grey)
        if self.kind != "luma":
            grey = values[..., ("red", "green", "blue").index(self.kind), None]
        return np.repeat(grey, 3, axis=-1)
