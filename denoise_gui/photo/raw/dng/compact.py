"""A compact DNG's samples: lossy JPEG XL, on a curve that spends the bits as the eye does."""

import imagecodecs
import numpy as np

from denoise_gui._base.planes import Array
from denoise_gui.photo.metadata import ifd
from denoise_gui.photo.raw.dng import tags

COMPRESSION = 52546  # the value of that tag for JPEG XL
VERSION = bytes([1, 7, 0, 0])  # of DNG, which a reader must know
_DISTANCE = 0.1  # JPEG XL's measure of loss: 1 is just visible before any editing
_EFFORT = 5  # of 9
_GAMMA = 2.4
_LEVELS = np.arange(65536) / 65535
# From a stored sample to linear counts, and back.
_LINEARISATION = np.rint(65535 * _LEVELS**_GAMMA).astype(np.uint16)
_CURVE = np.rint(65535 * _LEVELS ** (1 / _GAMMA)).astype(np.uint16)


def fields() -> ifd.Fields:
    """Return the tags that tell a reader how the samples were coded."""
    return {
        tags.LINEARISATION: (ifd.SHORT, _LINEARISATION),
        tags.JXL_DISTANCE: (ifd.FLOAT, _DISTANCE),
        tags.JXL_EFFORT: (ifd.LONG, _EFFORT),
    }


def coded(tile: Array) -> bytes:
    """Compress 16-bit linear counts (height, width, planes), whose black is 0."""
    curved = _CURVE[tile if tile.shape[2] == 3 else tile[..., 0]]
    return bytes(
        imagecodecs.jpegxl_encode(curved, distance=_DISTANCE, effort=_EFFORT, numthreads=1)
    )
