"""Samples that stand for a large photo."""

import math

from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Raster
from denoise_gui._base.threads import mapped

_PATCH, _MOST_PATCHES = 256, 48


def sample_patches(picture: Raster) -> tuple[list[Floats], int]:
    """The whole of a small photo, or patches spread evenly over a large one; and how many a row."""
    height, width = picture.shape[:2]
    if height * width <= _MOST_PATCHES * _PATCH**2:
        return [picture[:, :]], 1
    rows = round(math.sqrt(_MOST_PATCHES * height / width))
    rows = max(1, min(rows, height // _PATCH, _MOST_PATCHES))
    columns = max(1, min(_MOST_PATCHES // rows, width // _PATCH))
    tops, lefts = (
        # On JPEG's grid.
        [
            max(0, (2 * index + 1) * side // (2 * count) - _PATCH // 2) // 8 * 8
            for index in range(count)
        ]
        for side, count in ((height, rows), (width, columns))
    )
    areas = [Tile(y, x, y + _PATCH, x + _PATCH) for y in tops for x in lefts]
    return mapped(lambda area: picture[area.slices], areas), columns
