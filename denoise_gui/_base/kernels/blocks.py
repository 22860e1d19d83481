"""Separable transforms of 8×8 blocks, held as tuples of eight row vectors."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import inlined
from denoise_gui._base.kernels.lanes import NATIVE, WIDTH, join, load, splat_like, split, transpose
from denoise_gui._base.planes import Doubles

# The orthonormal DCT-II as an (8, 8) matrix, with a row for each frequency.
DCT = np.cos(np.pi / 8 * np.outer(np.arange(8), np.arange(8) + 0.5)) / 2
DCT[0] /= np.sqrt(2)
_C1, _C2, _C3, _C4, _C5, _C6, _C7 = DCT[1:, 0].tolist()


def _spline_wavelet() -> Doubles:
    """Three periodic levels of the bior1.5 wavelet as an (8, 8) matrix, coarsest row first."""
    lowpass = np.array([3, -3, -22, 22, 128, 128, 22, -22, -3, 3]) / 128
    smooth, details = np.eye(8), []
    while len(smooth) > 1:
        details.append(smooth[::2] - smooth[1::2])
        starts = np.arange(0, len(smooth), 2)[:, None]
        smooth = lowpass @ smooth[(starts + np.arange(-4, 6)) % len(smooth)]
    return np.concatenate([smooth, *details[::-1]])


WAVELET = _spline_wavelet()  # Its rows are not of unit length.
# Over so short a period, that wavelet is Haar's with one step of lifting, by this weight.
_LIFT = 22 / 128


@inlined
def load_block(base: Any, at: int, stride: int) -> Any:
    """The 8×8 block that starts at `base[at]`, where rows are `stride` floats apart."""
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
def _load_pair(base: Any, first: int, second: int, stride: int) -> Any:
    """The blocks at `base[first]` and `base[second]`, side by side in eight 16-lane vectors.

    Every transform here takes such a pair as it takes one block.
    """
    a, b = load_block(base, first, stride), load_block(base, second, stride)
    return (
        join(a[0], b[0]), join(a[1], b[1]), join(a[2], b[2]), join(a[3], b[3]),
        join(a[4], b[4]), join(a[5], b[5]), join(a[6], b[6]), join(a[7], b[7]),
    )  # fmt: skip


@inlined
def _load_first(base: Any, first: int, _: int, stride: int) -> Any:
    return load_block(base, first, stride)


@inlined
def _first(low: Any, _: Any) -> Any:
    return low


@inlined
def _twice(vector: Any) -> Any:
    return vector, vector


# A pair of blocks would overflow AVX2's and NEON's registers. There, these take the first alone.
ABREAST = NATIVE // WIDTH
load_abreast = _load_pair if ABREAST == 2 else _load_first
join_abreast = join if ABREAST == 2 else _first
split_abreast = split if ABREAST == 2 else _twice


@inlined
def _cosines(like: Any) -> Any:
    """The DCT's factors cos(kπ/16) / 2 for k from 1 to 7, each a vector as wide as `like`."""
    return (
        splat_like(like, _C1), splat_like(like, _C2), splat_like(like, _C3), splat_like(like, _C4),
        splat_like(like, _C5), splat_like(like, _C6), splat_like(like, _C7),
    )  # fmt: skip


@inlined
def _dct_down(x: Any) -> Any:
    """The orthonormal DCT-II down a tuple of eight vectors."""
    c1, c2, c3, c4, c5, c6, c7 = _cosines(x[0])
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
    """The inverse of the orthonormal DCT-II, down a tuple of eight vectors."""
    c1, c2, c3, c4, c5, c6, c7 = _cosines(y[0])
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
    """The DCT of an 8×8 block, transposed: `DCT @ block.T @ DCT.T`. The inverse turns it back."""
    return _dct_down(transpose(_dct_down(block)))


@inlined
def inverse_dct(block: Any) -> Any:
    """The 8×8 block whose coefficients, transposed as `dct` gives them, are these."""
    return _inverse_dct_down(transpose(_inverse_dct_down(block)))


@inlined
def _wavelet_down(x: Any) -> Any:
    """`WAVELET @ x`, down a tuple of eight vectors."""
    lift = splat_like(x[0], _LIFT)
    d0, d1, d2, d3 = x[0] - x[1], x[2] - x[3], x[4] - x[5], x[6] - x[7]
    even, odd = lift * (d1 - d3), lift * (d2 - d0)
    s0, s1, s2, s3 = x[0] + x[1] + even, x[2] + x[3] + odd, x[4] + x[5] - even, x[6] + x[7] - odd
    return (s0 + s1) + (s2 + s3), (s0 + s1) - (s2 + s3), s0 - s1, s2 - s3, d0, d1, d2, d3


@inlined
def _inverse_wavelet_down(y: Any) -> Any:
    """The inverse of WAVELET, down a tuple of eight vectors."""
    half, lift = splat_like(y[0], 0.5), splat_like(y[0], _LIFT)
    left, right = half * (y[0] + y[1]), half * (y[0] - y[1])
    even, odd = lift * (y[5] - y[7]), lift * (y[6] - y[4])
    a, b = half * (left + y[2]) - even, half * (left - y[2]) - odd
    c, d = half * (right + y[3]) + even, half * (right - y[3]) + odd
    a, b, c, d = half * a, half * b, half * c, half * d
    return (
        a + half * y[4], a - half * y[4], b + half * y[5], b - half * y[5],
        c + half * y[6], c - half * y[6], d + half * y[7], d - half * y[7],
    )  # fmt: skip


@inlined
def wavelet(block: Any) -> Any:
    """The wavelet transform of an 8×8 block, transposed: `WAVELET @ block.T @ WAVELET.T`."""
    return _wavelet_down(transpose(_wavelet_down(block)))


@inlined
def inverse_wavelet(block: Any) -> Any:
    """The 8×8 block whose coefficients, transposed as `wavelet` gives them, are these."""
    return _inverse_wavelet_down(transpose(_inverse_wavelet_down(block)))
