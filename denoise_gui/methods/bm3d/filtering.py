"""Collaborative filtering: shrink groups of blocks in a 3-D transform, and average them back."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from denoise_gui._kernels import lanes
from denoise_gui._kernels.blocks import dct, inverse_dct, load_block, transform
from denoise_gui._kernels.compiler import helper, kernel
from denoise_gui._kernels.lanes import load, pointer, splat, store
from denoise_gui._kernels.separable import correlate
from denoise_gui._planes import Floats
from denoise_gui.noise.model import Doubles

WINDOW = np.kaiser(8, 1.5)

_ROOT_HALF = math.sqrt(0.5)
_TINY = 1e-18  # keeps a noiseless channel from dividing by zero


def _spline_wavelet() -> Doubles:
    """Three periodic levels of the bior1.5 wavelet as a matrix, with rows of unit length."""
    lowpass = np.array([3, -3, -22, 22, 128, 128, 22, -22, -3, 3])
    smooth, details = np.eye(8), []
    while len(smooth) > 1:
        details.append(smooth[::2] - smooth[1::2])
        starts = np.arange(0, len(smooth), 2)[:, None]
        smooth = lowpass @ smooth[(starts + np.arange(-4, 6)) % len(smooth)]
    rows = np.concatenate([smooth, *details[::-1]])
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


# The first stage's basis. Its errors differ from the DCT's, so the second stage undoes them.
WAVELET = _spline_wavelet()
_INVERSE_WAVELET = np.linalg.inv(WAVELET)


def filter_groups(
    noisy: Floats, pilot: Floats | None, groups: NDArray[np.int32], size: int,
    spectrum: Floats, level: Floats, factor: float,
) -> Floats:  # fmt: skip
    """Filter one plane, using the first `size` blocks (a power of two) of each group.

    In group (i, j), coefficient (u, v) has the noise variance V = `level[i, j] × spectrum[u, v]`.
    Without a pilot it is a WAVELET coefficient, kept if its square exceeds `factor × V`. With one
    it is a DCT coefficient, multiplied by p² / (p² + `factor × V`), where p is the pilot's.
    The group's mean is always kept, so that brightness never moves.
    """
    # Blocks weigh in at their first pixel; the border lets the window spread that afterwards.
    weights = np.zeros((1, noisy.shape[0] + 7, noisy.shape[1] + 7), np.float32)
    sums, corner_weights = np.zeros((2, *noisy.shape), np.float32)
    matrices = np.array([WAVELET, _INVERSE_WAVELET, np.outer(WINDOW, WINDOW), spectrum.T], "f4")
    _filter(
        noisy, noisy if pilot is None else pilot, pilot is not None, groups, size, level,
        np.float32(factor), *matrices, *np.empty((2, 64 * size), np.float32), sums, corner_weights,
    )  # fmt: skip
    weights[0, 7:, 7:] = corner_weights
    return sums / np.maximum(correlate(weights, WINDOW, WINDOW)[0], np.float32(_TINY))


@helper
def _haar_level(group: Any, size: int, distance: int) -> None:
    """Sums and differences of blocks `distance` apart, in place. It is its own inverse."""
    scale = splat(_ROOT_HALF)
    first = 0
    while first < 64 * size:
        second = first + 64 * distance
        for row in range(0, 64, 8):
            a, b = load(group, first + row) * scale, load(group, second + row)
            store(group, first + row, a + b * scale)
            store(group, second + row, a - b * scale)
        first += 128 * distance


@helper
def _analyse(
    plane: Any,
    width: int,
    starts: Any,
    first: int,
    size: int,
    wiener: bool,
    wavelet: Any,
    group: Any,
) -> None:
    """A group's 3-D spectrum: each block transformed (left transposed), then Haar across them."""
    for member in range(size):
        block = load_block(plane, starts[first + member], width)
        block = dct(block) if wiener else transform(wavelet, block)
        for row in range(8):
            store(group, 64 * member + 8 * row, block[row])
    distance = 1
    while distance < size:
        _haar_level(group, size, distance)
        distance *= 2


@helper
def _shrink(
    group: Any, guide: Any, wiener: bool, size: int, spectrum: Any, level: float, factor: float
) -> Any:
    """Shrink a group's spectrum in place, and return the noise variance left in it."""
    zero, one = splat(0.0), splat(1.0)
    mean, left = group[0], zero
    for row in range(0, 64, 8):
        variance = load(spectrum, row) * splat(level) + splat(_TINY)
        bar, kept = variance * splat(factor), zero
        for member in range(size):
            at = 64 * member + row
            value = load(group, at)
            if wiener:
                power = load(guide, at) * load(guide, at)
                gain = power / (power + bar)
            else:
                gain = lanes.where_below(bar, value * value, one, zero)
            store(group, at, value * gain)
            kept += gain * gain
        left += kept * variance
    group[0] = mean
    return lanes.total(left)


@kernel
def _filter(
    noisy: Any, pilot: Any, wiener: bool, groups: Any, size: int, level: Any, factor: float,
    wavelet: Any, inverse: Any, window: Any, spectrum: Any, group_space: Any, guide_space: Any,
    sums: Any, weights: Any,
) -> None:  # fmt: skip
    width = noisy.shape[1]
    group, guide = pointer(group_space), pointer(guide_space)
    starts, levels, out = pointer(groups), pointer(level), pointer(sums)
    for index in range(level.size):
        first = index * groups.shape[2]
        _analyse(pointer(noisy), width, starts, first, size, wiener, pointer(wavelet), group)
        if wiener:
            _analyse(pointer(pilot), width, starts, first, size, wiener, pointer(wavelet), guide)
        left = _shrink(group, guide, wiener, size, pointer(spectrum), levels[index], factor)
        # The less noise a group is left with, the more it counts; its mean always has some.
        weight = np.float32(1 / (left + 0.1 * spectrum[0, 0] * levels[index] + _TINY))
        distance = size // 2
        while distance >= 1:
            _haar_level(group, size, distance)
            distance //= 2
        for member in range(size):
            block = load_block(group, 64 * member, 8)
            block = inverse_dct(block) if wiener else transform(pointer(inverse), block)
            at = starts[first + member]
            pointer(weights)[at] += weight
            for row in range(8):
                share = load(pointer(window), 8 * row) * splat(weight)
                store(out, at + row * width, load(out, at + row * width) + block[row] * share)
