"""How a picture's tones are spread, for its histogram."""

from typing import NamedTuple

import numpy as np

from denoise_gui._base.planes import Integers
from denoise_gui.comparison.views import View, clipped
from denoise_gui.editing.picture import Picture
from denoise_gui.editing.pyramid import LAST_LEVEL
from denoise_gui.photo.scale import Scale

BINS = 64
_MOST_PIXELS = 80_000  # that are counted, so that it keeps up with a slider


class Tones(NamedTuple):
    """Pixel counts from black to white as (channels, BINS), and the shares that are clipped."""

    counts: Integers
    black: float  # in every channel
    white: float  # in any


def tones_of(picture: Picture, scale: Scale | None) -> Tones:
    """The tones of a picture as it is shown under these display levels, from a reduced copy."""
    height, width = picture.original.photo.size
    level = 0
    while height * width > _MOST_PIXELS * 4**level and level < LAST_LEVEL:
        level += 1
    raster = picture.viewed(View(scale=scale), None, level)
    planes = raster.planes(raster.frame)
    bins = (BINS * planes).clip(0, BINS - 1).astype(np.uint8)
    counts = np.array([np.bincount(plane.ravel(), minlength=BINS) for plane in bins])
    black, white = clipped(planes)
    return Tones(counts, float(black.mean()), float(white.mean()))
