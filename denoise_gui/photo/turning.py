"""EXIF's eight orientations, applied to samples and to areas."""

import numpy as np

from denoise_gui._base.planes import Array, Floats, Tile
from denoise_gui._base.raster import Raster

# An orientation swaps the axes if it is 5 or more, and then flips the result if it is among these.
FLIPS_COLUMNS = 2, 3, 6, 7
FLIPS_ROWS = 3, 4, 7, 8


def inverse(orientation: int) -> int:
    """Return the EXIF orientation that undoes this one."""
    return {6: 8, 8: 6}.get(orientation, orientation)


def turn(samples: Array, orientation: int) -> Array:
    """Return samples (height, width, ...) of this EXIF orientation, upright and contiguous."""
    if orientation >= 5:
        samples = samples.swapaxes(0, 1)
    if orientation in FLIPS_COLUMNS:
        samples = samples[:, ::-1]
    if orientation in FLIPS_ROWS:
        samples = samples[::-1]
    return np.ascontiguousarray(samples)


def turn_area(area: Tile, size: tuple[int, ...], orientation: int) -> Tile:
    """Return where an area of an image of this (height, width, ...) lies after `turn`."""
    top, left, bottom, right = area
    height, width = size[:2]
    if orientation >= 5:
        top, left, bottom, right = left, top, right, bottom
        height, width = width, height
    if orientation in FLIPS_COLUMNS:
        left, right = width - right, width - left
    if orientation in FLIPS_ROWS:
        top, bottom = height - bottom, height - top
    return Tile(top, left, bottom, right)


class Turned(Raster):
    """Another raster, turned by an EXIF orientation as it is read."""

    def __init__(self, source: Raster, orientation: int) -> None:
        size = source.shape[1::-1] if orientation >= 5 else source.shape[:2]
        super().__init__((*size, *source.shape[2:]))
        self._source, self._orientation = source, orientation

    def planes(self, area: Tile) -> Floats:
        planes = self._source.planes(turn_area(area, self.shape, inverse(self._orientation)))
        return np.array([turn(plane, self._orientation) for plane in planes])
