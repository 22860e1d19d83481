"""Separable transforms of 8×8 blocks, held as tuples of eight row vectors."""

from typing import Any

import numpy as np

from denoise_gui._kernels.compiler import inlined
from denoise_gui._kernels.lanes import load, splat, transpose

DCT = np.cos(np.pi / 8 * np.outer(np.arange(8), np.arange(8) + 0.5)) / 2
DCT[0] /= np.sqrt(2)
_C1, _C2, _C3, _C4, _C5, _C6, _C7 = DCT[1:, 0].tolist()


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


@inlined
def _dct_down(x: Any) -> Any:
    """The orthonormal DCT-II down a tuple of eight vectors."""
    c1, c2, c3, c4 = splat(_C1), splat(_C2), splat(_C3), splat(_C4)
    c5, c6, c7 = splat(_C5), splat(_C6), splat(_C7)
    x0, x1, x2, x3, x4, x5, x6, x7 = x
    s0, s1, s2, s3 = x0 + x7, x1 + x6, x2 + x5, x3 + x4
    d0, d1, d2, d3 = x0 - x7, x1 - x6, x2 - x5, x3 - x4
    outer, inner, far, near = s0 + s3, s1 + s2, s0 - s3, s1 - s2
    return (
        c4 * (outer + inner),
        c1 * d0 + c3 * d1 + c5 * d2 + c7 * d3,
        c2 * far + c6 * near,
        c3 * d0 - c7 * d1 - c1 * d2 - c5 * d3,
        c4 * (outer - inner),
        c5 * d0 - c1 * d1 + c7 * d2 + c3 * d3,
        c6 * far - c2 * near,
        c7 * d0 - c5 * d1 + c3 * d2 - c1 * d3,
    )


@inlined
def _inverse_dct_down(y: Any) -> Any:
    c1, c2, c3, c4 = splat(_C1), splat(_C2), splat(_C3), splat(_C4)
    c5, c6, c7 = splat(_C5), splat(_C6), splat(_C7)
    y0, y1, y2, y3, y4, y5, y6, y7 = y
    outer, inner = c4 * (y0 + y4), c4 * (y0 - y4)
    far, near = c2 * y2 + c6 * y6, c6 * y2 - c2 * y6
    s0, s1, s2, s3 = outer + far, inner + near, inner - near, outer - far
    d0 = c1 * y1 + c3 * y3 + c5 * y5 + c7 * y7
    d1 = c3 * y1 - c7 * y3 - c1 * y5 - c5 * y7
    d2 = c5 * y1 - c1 * y3 + c7 * y5 + c3 * y7
    d3 = c7 * y1 - c5 * y3 + c3 * y5 - c1 * y7
    return s0 + d0, s1 + d1, s2 + d2, s3 + d3, s3 - d3, s2 - d2, s1 - d1, s0 - d0


@inlined
def dct(block: Any) -> Any:
    """`transform(DCT, block)`, in about half the operations."""
    return _dct_down(transpose(_dct_down(block)))


@inlined
def inverse_dct(block: Any) -> Any:
    return _inverse_dct_down(transpose(_inverse_dct_down(block)))
