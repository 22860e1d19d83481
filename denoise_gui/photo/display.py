"""A photo's units, and the levels that it is first shown with."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from denoise_gui.photo.model import Photo
from denoise_gui.photo.scale import Scale


def units_of(photo: Photo) -> Scale:
    """Developed RAW is given in 8-bit levels, as it is shown."""
    white = 255 if photo.raw else 1 if photo.depth == 32 else 2**photo.depth - 1
    return photo.metadata.scale or Scale.whole(0, white)


def _needs_a_stretch(unit: NDArray[Any]) -> bool:
    """Whether a deep image would look black or white: few bits in many, or a linear night sky."""
    median, most, all_but_a_few = np.quantile(unit, [0.5, 0.99, 0.9995])
    return bool(all_but_a_few < 0.26 or (median < 0.04 and most < 0.2) or median > 1)


def levels_for(photo: Photo, sample: Callable[[], NDArray[Any]]) -> Scale | None:
    """The file's own, or a stretch where there would be nothing to see."""
    if photo.metadata.scale or photo.raw or photo.depth == 8 or not _needs_a_stretch(sample()):
        return photo.metadata.scale
    return units_of(photo).stretched_for(sample())
