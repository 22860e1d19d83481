"""A compact DNG's samples: lossy JPEG XL, on a curve that spends the bits as the eye does."""

import functools

import imagecodecs
import numpy as np

from denoise_gui._base.planes import Array
from denoise_gui.photo.metadata import ifd
from denoise_gui.photo.raw.dng import tags

COMPRESSION = 52546  # the value of that tag for JPEG XL
VERSION = bytes([1, 7, 0, 0])  # of DNG, which a reader must know
_DISTANCE = 0.07  # JPEG XL's measure of loss: 1 is just visible before any editing
_EFFORT = 3  # of 9. More takes twice the time, and shifts bits to what shows before editing.
_GAMMA, _TOE = 2.4, 0.003  # The toe keeps the curve from spending bits on the faintest light.


@functools.cache
def _tables() -> tuple[Array, Array]:
    """Two tables of 16-bit numbers: from linear counts to a stored sample, and back."""
    levels = np.linspace(0, 1, 65536)
    low, high = _TOE ** (1 / _GAMMA), (1 + _TOE) ** (1 / _GAMMA)
    curve = ((levels + _TOE) ** (1 / _GAMMA) - low) / (high - low)
    inverse = (low + levels * (high - low)) ** _GAMMA - _TOE
    return np.rint(65535 * curve).astype(np.uint16), np.rint(65535 * inverse).astype(np.uint16)


def fields() -> ifd.Fields:
    """Return the tags that tell a reader how the samples were coded."""
    return {
        tags.LINEARISATION: (ifd.SHORT, _tables()[1]),
        tags.JXL_DISTANCE: (ifd.FLOAT, _DISTANCE),
        tags.JXL_EFFORT: (ifd.LONG, _EFFORT),
    }


def coded(tile: Array) -> bytes:
    """Compress 16-bit linear counts (height, width, planes), whose black is 0."""
    curved = _tables()[0][tile if tile.shape[2] == 3 else tile[..., 0]]
    return bytes(
        imagecodecs.jpegxl_encode(curved, distance=_DISTANCE, effort=_EFFORT, numthreads=1)
    )
