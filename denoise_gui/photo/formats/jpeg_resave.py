"""Saving a JPEG again with less loss, where denoising left it much as it was.

Its coefficients are then still multiples of its own steps, which steps that divide those keep.
"""

import io
from typing import Any

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from denoise_gui.photo.formats.jpeg_dither import usual_tables

Levels = NDArray[np.uint8]  # (H, W, C): Y, Cb and Cr, or Y alone

_MULTIPLES = {1: 4, 2: 2, 3: 1}  # of a step, and how common each is
_TRIAL = 512  # pixels a side
_WORTHWHILE = 0.6  # of the usual squared error. Finer steps alone do not gain as much.


def fitted_step(source: int, usual: int) -> int:
    """From half the usual step up to it: the one that rounds multiples of `source` least."""

    def error(step: int) -> int:
        return sum(
            weight * (count * source - step * round(count * source / step)) ** 2
            for count, weight in _MULTIPLES.items()
        )

    return min(range(usual, (usual - 1) // 2, -1), key=error)


def _encoded(levels: Levels, tables: list[list[int]]) -> bytes:
    mode, file = "L" if levels.shape[2] == 1 else "YCbCr", io.BytesIO()
    image = Image.frombytes(mode, levels.shape[1::-1], np.ascontiguousarray(levels).data)
    image.save(file, "JPEG", qtables=tables[: levels.shape[2]], subsampling=0, optimize=True)
    return file.getvalue()


def _error(luma: Levels, table: list[int]) -> float:
    decoded: Any = imagecodecs.jpeg8_decode(_encoded(luma, [table]))
    return float(np.square(decoded - luma[..., 0].astype(np.float32)).mean())


def encode(levels: Levels, source_steps: tuple[int, ...], quality: int) -> bytes | None:
    """With luma steps fitted to the source's; or None if a trial shows too little gain."""
    usual, chroma = (table.ravel().tolist() for table in usual_tables(quality))
    fitted = list(map(fitted_step, source_steps, usual))
    top, left = (max(0, side - _TRIAL) // 16 * 8 for side in levels.shape[:2])
    trial = levels[top : top + _TRIAL, left : left + _TRIAL, :1]
    try:
        if _error(trial, fitted) < _WORTHWHILE * _error(trial, usual):
            return _encoded(levels, [fitted, chroma])
    except OSError:  # Pillow has room for two bytes a pixel, which heavy noise can exceed.
        pass
    return None
