"""Samples that stand for a large photo."""

import math

from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Raster
from denoise_gui._base.threads import mapped

_PATCH = 256  # pixels a side
_MOST_PATCHES = 48
_JPEG_BLOCK = 8  # pixels a side


def _starts(side: int, count: int) -> list[int]:
    """Where `count` patches start, spread evenly along `side` pixels, and on JPEG's grid."""
    middles = ((2 * index + 1) * side // (2 * count) for index in range(count))
    return [max(0, middle - _PATCH // 2) // _JPEG_BLOCK * _JPEG_BLOCK for middle in middles]


def sample_patches(picture: Raster) -> tuple[list[Floats], int]:
    """The pixels of patches spread evenly over a photo, row by row, and how many are in a row.

    A small photo is one patch. Each is (height, width) or (height, width, 3), as the photo is.
    """
    height, width = picture.shape[:2]
    if height * width <= _MOST_PATCHES * _PATCH**2:
        return [picture[:, :]], 1
    rows = round(math.sqrt(_MOST_PATCHES * height / width))
    rows = max(1, min(rows, height // _PATCH, _MOST_PATCHES))
    columns = max(1, min(_MOST_PATCHES // rows, width // _PATCH))
    tops, lefts = _starts(height, rows), _starts(width, columns)
    areas = [Tile(y, x, y + _PATCH, x + _PATCH) for y in tops for x in lefts]
    return mapped(lambda area: picture[area.slices], areas), columns
