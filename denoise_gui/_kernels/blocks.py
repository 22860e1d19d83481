"""Separable transforms of 8×8 blocks, held as tuples of eight row vectors."""

from typing import Any

import numpy as np

from denoise_gui._kernels.compiler import inlined
from denoise_gui._kernels.lanes import load, splat, transpose

DCT = np.cos(np.pi / 8 * np.outer(np.arange(8), np.arange(8) + 0.5)) / 2
DCT[0] /= np.sqrt(2)


@inlined
def load_block(base: Any, at: int, stride: int) -> Any:
    """The block whose first pixel is `base[at]`."""
    return (
        load(base, at),
        load(base, at + stride),
        load(base, at + 2 * stride),
        load(base, at + 3 * stride),
        load(base, at + 4 * stride),
        load(base, at + 5 * stride),
        load(base, at + 6 * stride),
        load(base, at + 7 * stride),
    )


@inlined
def _combine(rows: Any, matrix: Any, at: int) -> Any:
    result = rows[0] * splat(matrix[at])
    for k in range(1, 8):
        result += rows[k] * splat(matrix[at + k])
    return result


@inlined
def _multiply(matrix: Any, rows: Any) -> Any:
    return (
        _combine(rows, matrix, 0),
        _combine(rows, matrix, 8),
        _combine(rows, matrix, 16),
        _combine(rows, matrix, 24),
        _combine(rows, matrix, 32),
        _combine(rows, matrix, 40),
        _combine(rows, matrix, 48),
        _combine(rows, matrix, 56),
    )


@inlined
def transform(matrix: Any, block: Any) -> Any:
    """`matrix @ block.T @ matrix.T`. It comes out transposed; the inverse turns it back."""
    return _multiply(matrix, transpose(_multiply(matrix, block)))
