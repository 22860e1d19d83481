"""Pixel values in a file's own units."""

from collections.abc import Iterable

import numpy as np

from denoise_gui._base.planes import Doubles, Tile
from denoise_gui._base.raster import Raster
from denoise_gui.photo.scale import Scale

_FINE_RANGE = 16  # If black and white are fewer units apart, two decimals are too few.


def as_text(values: Iterable[float], units: Scale) -> str:
    """Values in a file's units as one line, with as many digits as those units need."""
    if abs(units.white - units.black) < _FINE_RANGE:
        return "  ".join(f"{value:.5g}" for value in values)
    return "  ".join(f"{value:.2f}".removesuffix(".00") for value in values)


def value_at(raster: Raster, x: int, y: int, units: Scale) -> Doubles:
    """One pixel's values (channels,), in the file's units."""
    return units.units(raster.planes(Tile(y, x, y + 1, x + 1)).ravel().astype(float))


def mean_and_sigma(raster: Raster, area: Tile, units: Scale) -> tuple[Doubles, Doubles]:
    """Each channel's mean and standard deviation over an area, in the file's units.

    Both are (channels,). The area is read a block at a time.
    """
    origin = raster.planes(Tile(area.top, area.left, area.top + 1, area.left + 1)).astype(float)
    sums, count = np.zeros((2, raster.channels)), area.height * area.width
    for block in area.blocks(512):
        values = raster.planes(block) - origin
        sums += values.sum(axis=(1, 2)), (values * values).sum(axis=(1, 2))
    variance = (sums[1] - sums[0] ** 2 / count).clip(0) / max(count - 1, 1)
    mean = units.units(origin.ravel() + sums[0] / count)
    return mean, np.sqrt(variance) * abs(units.white - units.black)
