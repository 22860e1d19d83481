"""A photo's units, and the levels that it is first shown with."""

from collections.abc import Callable

import numpy as np

from denoise_gui._base.planes import Array
from denoise_gui.photo.model import Photo
from denoise_gui.photo.scale import Scale

# On the 0..1 scale. An image would look black if nearly all of it is under the first, or if it has
# both a median under the second and a 99th percentile under the third.
_DIM_PEAK, _DARK_SKY_MEDIAN, _DARK_SKY_HIGHLIGHTS = 0.26, 0.04, 0.2


def units_of(photo: Photo) -> Scale:
    """Return the units that a photo's values are given in: its file's own, or its depth's levels.

    Developed RAW is given in 8-bit levels, as it is shown.
    """
    if photo.camera_raw:
        white = 255
    elif photo.depth == 32:
        white = 1
    else:
        white = 2**photo.depth - 1
    return photo.metadata.scale or Scale.whole(0, white)


def _needs_a_stretch(unit: Array) -> bool:
    """Whether a deep image would look black or white: few bits in many, or a linear night sky."""
    median, highlights, peak = np.quantile(unit, [0.5, 0.99, 0.9995])
    is_dark_sky = median < _DARK_SKY_MEDIAN and highlights < _DARK_SKY_HIGHLIGHTS
    return bool(peak < _DIM_PEAK or is_dark_sky or median > 1)


def levels_for(photo: Photo, sample: Callable[[], Array]) -> Scale | None:
    """Return the display levels to start with, or None to show the photo as it is.

    They are the file's own, or a stretch where there would be nothing to see. `sample` gives some
    of the photo's pixels, with white at 1, and is called only if they are needed.
    """
    if (
        photo.metadata.scale
        or photo.camera_raw
        or photo.depth == 8
        or not _needs_a_stretch(sample())
    ):
        return photo.metadata.scale
    return units_of(photo).stretched_for(sample())
