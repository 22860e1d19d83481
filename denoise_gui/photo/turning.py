"""EXIF's eight orientations, applied to samples and to areas."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Raster


def inverse(orientation: int) -> int:
    return {6: 8, 8: 6}.get(orientation, orientation)


def turn(samples: NDArray[Any], orientation: int) -> NDArray[Any]:
    if orientation >= 5:
        samples = samples.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        samples = samples[:, ::-1]
    if orientation in (3, 4, 7, 8):
        samples = samples[::-1]
    return np.ascontiguousarray(samples)


def turn_area(area: Tile, size: tuple[int, ...], orientation: int) -> Tile:
    """Where an area of an image of this size lies after `turn`."""
    (top, left, bottom, right), (height, width) = area, size[:2]
    if orientation >= 5:
        top, left, bottom, right, height, width = left, top, right, bottom, width, height
    if orientation in (2, 3, 6, 7):
        left, right = width - right, width - left
    if orientation in (3, 4, 7, 8):
        top, bottom = height - bottom, height - top
    return Tile(top, left, bottom, right)


class Turned(Raster):
    def __init__(self, source: Raster, orientation: int) -> None:
        size = source.shape[1::-1] if orientation >= 5 else source.shape[:2]
        super().__init__((*size, *source.shape[2:]))
        self._source, self._orientation = source, orientation

    def planes(self, area: Tile) -> Floats:
        planes = self._source.planes(turn_area(area, self.shape, inverse(self._orientation)))
        return np.array([turn(plane, self._orientation) for plane in planes])
