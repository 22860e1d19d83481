"""Saving a JPEG again with less loss, where denoising left it much as it was.

Its coefficients are then still multiples of its own quantisation steps. New steps that divide the
old ones keep those coefficients as they are.
"""

import io

import imagecodecs
import numpy as np
from PIL import Image

from denoise_gui._base.planes import Bytes
from denoise_gui.photo.formats.jpeg_dither import usual_tables

Levels = Bytes  # (height, width, channels): Y, Cb and Cr, or Y alone

_MULTIPLES = {1: 4, 2: 2, 3: 1}  # of a step, and how common each is
_TRIAL_SIDE = 512  # pixels
_WORTHWHILE = 0.6  # of the usual squared error. Finer steps alone do not gain as much.


def fitted_step(source: int, usual: int) -> int:
    """The step, from half the `usual` step up to it, that rounds multiples of `source` least."""

    def error(step: int) -> int:
        total = 0
        for multiple, weight in _MULTIPLES.items():
            coefficient = multiple * source
            total += weight * (coefficient - step * round(coefficient / step)) ** 2
        return total

    return min(range(usual, (usual - 1) // 2, -1), key=error)


def _encoded(levels: Levels, tables: list[list[int]]) -> bytes:
    """A JPEG without tags, made with these quantisation tables: luma's, and chroma's if needed."""
    height, width, channels = levels.shape
    mode = "L" if channels == 1 else "YCbCr"
    image = Image.frombytes(mode, (width, height), np.ascontiguousarray(levels).data)
    file = io.BytesIO()
    image.save(file, "JPEG", qtables=tables[:channels], subsampling=0, optimize=True)
    return file.getvalue()


def _error(luma: Levels, table: list[int]) -> float:
    """The mean squared error, in 8-bit levels, of saving (height, width, 1) luma with `table`."""
    decoded: Bytes = imagecodecs.jpeg8_decode(_encoded(luma, [table]))
    return float(np.square(decoded - luma[..., 0].astype(np.float32)).mean())


def encode(levels: Levels, source_steps: tuple[int, ...], quality: int) -> bytes | None:
    """A JPEG without tags, whose 64 luma steps are fitted to those of the source file.

    Returns None if a trial in the middle of the picture shows too little gain, or if Pillow fails.
    """
    usual, chroma = (table.ravel().tolist() for table in usual_tables(quality))
    fitted = list(map(fitted_step, source_steps, usual))
    # Half of the spare room, rounded down to the grid of blocks.
    top, left = (max(0, side - _TRIAL_SIDE) // 16 * 8 for side in levels.shape[:2])
    trial = levels[top : top + _TRIAL_SIDE, left : left + _TRIAL_SIDE, :1]
    try:
        if _error(trial, fitted) < _WORTHWHILE * _error(trial, usual):
            return _encoded(levels, [fitted, chroma])
    except OSError:  # Pillow has room for two bytes a pixel, which heavy noise can exceed.
        pass
    return None
