"""Separable transforms of 8×8 blocks, held as eight row vectors, for `traced` functions.

A wide vector holds two blocks side by side, and every transform takes those as it takes one.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.kernels.lanes import NATIVE, WIDTH, joined, load, transpose
from denoise_gui._base.kernels.tracing import Value, traced
from denoise_gui._base.planes import Doubles

Block = Sequence[Value]
ABREAST = NATIVE // WIDTH  # blocks at a time. A pair would overflow AVX2's and NEON's registers.
# The orthonormal DCT-II as an (8, 8) matrix, with a row for each frequency.
DCT = np.cos(np.pi / 8 * np.outer(np.arange(8), np.arange(8) + 0.5)) / 2
DCT[0] /= np.sqrt(2)
_C1, _C2, _C3, _C4, _C5, _C6, _C7 = DCT[1:, 0].tolist()
# With each row divided by one of its cosines, every multiplication fuses with an addition.
_DCT_SCALES = np.array([_C4, _C1, _C2, _C3, _C4, _C3, _C2, _C1])
SCALED_DCT = DCT / _DCT_SCALES[:, None]
_ROOT_HALF, _TAN_1, _TAN_2, _TAN_3 = 2 * _C4, _C7 / _C1, _C6 / _C2, _C5 / _C3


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
_WAVELET_SHARES = 1 / np.array([8, 8, 4, 4, 2, 2, 2, 2])  # one over the pixels that each row spans


@traced
def load_block(base: Value, at: Any, stride: Any) -> Block:
    """The 8×8 block that starts at `base[at]`, where rows are `stride` floats apart."""
    return load_abreast(base, [at], stride)


def load_abreast(base: Value, starts: Sequence[Any], stride: Any) -> Block:
    """The one or two blocks at `starts`, side by side."""
    return [joined([load(base, at + row * stride) for at in starts]) for row in range(8)]


def _dct_down(x: Block) -> Block:
    """The orthonormal DCT-II down eight vectors."""
    s0, s1, s2, s3 = (x[k] + x[7 - k] for k in range(4))
    d0, d1, d2, d3 = (x[k] - x[7 - k] for k in range(4))
    outer, inner, far, near = s0 + s3, s1 + s2, s0 - s3, s1 - s2
    return (
        _C4 * (outer + inner),
        _C1 * d0 + _C3 * d1 + _C5 * d2 + _C7 * d3,
        _C2 * far + _C6 * near,
        _C3 * d0 - _C7 * d1 - _C1 * d2 - _C5 * d3,
        _C4 * (outer - inner),
        _C5 * d0 - _C1 * d1 + _C7 * d2 + _C3 * d3,
        _C6 * far - _C2 * near,
        _C7 * d0 - _C5 * d1 + _C3 * d2 - _C1 * d3,
    )


@traced
def dct(block: Block) -> Block:
    """The DCT of an 8×8 block, transposed: `DCT @ block.T @ DCT.T`."""
    return _dct_down(transpose(_dct_down(block)))


def _scaled_dct_down(x: Block) -> Block:
    """`SCALED_DCT @ x`, down eight vectors, in 26 operations."""
    s0, s1, s2, s3 = (x[k] + x[7 - k] for k in range(4))
    d0, d1, d2, d3 = (x[k] - x[7 - k] for k in range(4))
    outer, inner, far, near = s0 + s3, s1 + s2, s0 - s3, s1 - s2
    plus, minus = d1 + d2, d1 - d2
    a, b = d0 + _ROOT_HALF * plus, d0 - _ROOT_HALF * plus
    c, d = d3 + _ROOT_HALF * minus, d3 - _ROOT_HALF * minus
    return (
        outer + inner, a + _TAN_1 * c, far + _TAN_2 * near, b - _TAN_3 * d,
        outer - inner, d + _TAN_3 * b, _TAN_2 * far - near, _TAN_1 * a - c,
    )  # fmt: skip


def _transposed_scaled_dct_down(y: Block) -> Block:
    """`SCALED_DCT.T @ y`, down eight vectors: the same steps, backwards."""
    outer, inner = y[0] + y[4], y[0] - y[4]
    far, near = y[2] + _TAN_2 * y[6], _TAN_2 * y[2] - y[6]
    a, c = y[1] + _TAN_1 * y[7], _TAN_1 * y[1] - y[7]
    b, d = y[3] + _TAN_3 * y[5], y[5] - _TAN_3 * y[3]
    plus, minus = a - b, c - d
    first, second = plus + minus, plus - minus
    s0, s1, s2, s3 = outer + far, inner + near, inner - near, outer - far
    d0, d3 = a + b, c + d
    return (
        s0 + d0, s1 + _ROOT_HALF * first, s2 + _ROOT_HALF * second, s3 + d3,
        s3 - d3, s2 - _ROOT_HALF * second, s1 - _ROOT_HALF * first, s0 - d0,
    )  # fmt: skip


def _wavelet_down(x: Block) -> Block:
    """`WAVELET @ x`, down eight vectors."""
    d0, d1, d2, d3 = x[0] - x[1], x[2] - x[3], x[4] - x[5], x[6] - x[7]
    s0, s1, s2, s3 = x[0] + x[1], x[2] + x[3], x[4] + x[5], x[6] + x[7]
    even, odd = d1 - d3, d2 - d0
    left, right = s0 + s1, s2 + s3
    across, within = even + odd, even - odd
    return (
        left + right, left - right + 2 * _LIFT * across,
        s0 - s1 + _LIFT * within, s2 - s3 - _LIFT * within, d0, d1, d2, d3,
    )  # fmt: skip


def _unscaled_inverse_wavelet_down(y: Block) -> Block:
    """The inverse of WAVELET, down eight vectors that have been multiplied by _WAVELET_SHARES."""
    left, right = y[0] + y[1], y[0] - y[1]
    even, odd = y[5] - y[7], y[6] - y[4]
    a, b = left + y[2] - _LIFT * even, left - y[2] - _LIFT * odd
    c, d = right + y[3] + _LIFT * even, right - y[3] + _LIFT * odd
    return a + y[4], a - y[4], b + y[5], b - y[5], c + y[6], c - y[6], d + y[7], d - y[7]


class Transform(NamedTuple):
    """A transform of 8×8 blocks that leaves out all scaling, since shrinking can do that for free.

    `forward` gives `matrix @ block.T @ matrix.T`. `back` undoes it, once the coefficients have been
    multiplied by `shares`.
    """

    matrix: Doubles
    row_shares: Doubles
    down: Callable[[Block], Block]
    back_down: Callable[[Block], Block]

    def forward(self, block: Block) -> Block:
        return self.down(transpose(self.down(block)))

    def back(self, coefficients: Block) -> Block:
        return self.back_down(transpose(self.back_down(coefficients)))

    @property
    def shares(self) -> Doubles:
        return np.outer(self.row_shares, self.row_shares)

    @property
    def energies(self) -> Doubles:
        """The variance (8, 8) of each coefficient, in white noise of variance 1."""
        squared_lengths = (self.matrix**2).sum(axis=1)
        return np.outer(squared_lengths, squared_lengths)


QUICK_DCT = Transform(SCALED_DCT, _DCT_SCALES**2, _scaled_dct_down, _transposed_scaled_dct_down)
QUICK_WAVELET = Transform(WAVELET, _WAVELET_SHARES, _wavelet_down, _unscaled_inverse_wavelet_down)
