"""Pixel values in a file's own units."""

from typing import Any

import numpy as np

from denoise_gui._base.planes import Tile
from denoise_gui._base.raster import Raster
from denoise_gui.photo.scale import Scale


def as_text(values: Any, units: Scale) -> str:
    is_fine = abs(units.white - units.black) < 16
    return "  ".join(
        f"{one:.5g}" if is_fine else f"{one:.2f}".removesuffix(".00") for one in values
    )


def value_at(raster: Raster, x: int, y: int, units: Scale) -> Any:
    return units.units(raster.planes(Tile(y, x, y + 1, x + 1)).ravel().astype(float))


def mean_and_sigma(raster: Raster, area: Tile, units: Scale) -> tuple[Any, Any]:
    """Of each channel, a block at a time."""
    origin = raster.planes(Tile(area.top, area.left, area.top + 1, area.left + 1)).astype(float)
    sums, count = np.zeros((2, raster.channels)), area.height * area.width
    for block in area.blocks(512):
        values = raster.planes(block) - origin
        sums += values.sum(axis=(1, 2)), (values * values).sum(axis=(1, 2))
    variance = (sums[1] - sums[0] ** 2 / count).clip(0) / max(count - 1, 1)
    return units.units(origin.ravel() + sums[0] / count), np.sqrt(variance) * abs(
        units.white - units.black
    )
