"""A page's place among the others of its file, and the size of its pixels."""

import math
from dataclasses import dataclass

import numpy as np

_AXIS_NAMES = {"C": "Channel", "Z": "Slice", "T": "Frame"}
_METRES = {"nm": 1e-9, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "inch": 0.0254}
_MICRON = "micron", "microns", "µm", "μm", "\\u00B5m"


@dataclass(frozen=True)
class Stack:
    """The shape of a file's stack of pages, and which `page` of it this is, counted from 0.

    `axes` has a letter for each axis, the slowest first: C, Z, T, or another for an unknown kind.
    """

    axes: str
    shape: tuple[int, ...]
    page: int = 0

    @property
    def count(self) -> int:
        """The number of pages."""
        return math.prod(self.shape)

    @property
    def names(self) -> list[str]:
        """The name that a user sees for each axis."""
        return [_AXIS_NAMES.get(axis, "Page") for axis in self.axes]

    @property
    def place(self) -> list[int]:
        """This page's index along each axis."""
        return [int(index) for index in np.unravel_index(self.page, self.shape)]

    def page_at(self, place: list[int]) -> int:
        """Return the number of the page that has these indices along the axes."""
        return int(np.ravel_multi_index(place, self.shape))


@dataclass(frozen=True)
class Spacing:
    """The distances between pixels and between slices, in `unit`; and the time between frames."""

    x: float
    y: float
    unit: str
    z: float | None = None
    seconds: float | None = None

    @property
    def plain_unit(self) -> str:
        """The unit, with every spelling of the micrometre as "um"."""
        return "um" if self.unit in _MICRON else self.unit

    @property
    def dpi(self) -> tuple[float, float] | None:
        """Pixels an inch along x and y, or None if the unit is not a known length."""
        per_inch = _METRES["inch"] / _METRES.get(self.plain_unit, math.inf)
        return (per_inch / self.x, per_inch / self.y) if per_inch else None

    def __str__(self) -> str:
        return f"{self.x:.4g} {self.plain_unit.replace('um', 'µm')} a pixel"
