"""EXIF's eight orientations, applied to samples and to areas."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from denoise_gui._planes import Tile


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
