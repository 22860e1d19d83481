"""Collaborative filtering: shrink groups of blocks in a 3-D transform, and average them back."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from denoise_gui._base.kernels import blocks, lanes
from denoise_gui._base.kernels.compiler import helper, inlined, kernel
from denoise_gui._base.kernels.lanes import WIDE, aligned, pointer, store
from denoise_gui._base.kernels.lanes import load_wide as load
from denoise_gui._base.kernels.lanes import splat_wide as splat
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats

WINDOW = np.kaiser(8, 1.5)
_LENGTHS = np.linalg.norm(blocks.WAVELET, axis=1, keepdims=True)
# The first stage's basis. Its errors differ from the DCT's, so the second stage undoes them.
WAVELET = blocks.WAVELET / _LENGTHS

_ROOT_HALF = math.sqrt(0.5)
_TINY = 1e-18  # keeps a noiseless channel from dividing by zero
_PAIR = 8 * WIDE  # A group's two halves lie side by side, so each vector serves two blocks.


def filter_groups(
    noisy: Floats, pilot: Floats | None, groups: NDArray[np.int32], size: int,
    spectrum: Floats, level: Floats, factor: float,
) -> Floats:  # fmt: skip
    """Filter one plane, using the first `size` blocks (a power of two, from 2) of each group.

    In group (i, j), coefficient (u, v) has the noise variance V = `level[i, j] × spectrum[u, v]`.
    Without a pilot it is a WAVELET coefficient, kept if its square exceeds `factor × V`. With one
    it is a DCT coefficient, multiplied by p² / (p² + `factor × V`), where p is the pilot's.
    The group's mean is always kept, so that brightness never moves.
    """
    # Blocks weigh in at their first pixel; the border lets the window spread that afterwards.
    weights = np.zeros((1, noisy.shape[0] + 7, noisy.shape[1] + 7), np.float32)
    sums, corner_weights = np.zeros((2, *noisy.shape), np.float32)
    units = np.ones((8, 8)) if pilot is not None else (_LENGTHS * _LENGTHS.T) ** 2
    tables = np.tile(np.array([np.outer(WINDOW, WINDOW), spectrum.T, units], np.float32), 2)
    _filter(
        noisy, noisy if pilot is None else pilot, pilot is not None, groups, size, level,
        np.float32(factor), *tables, *aligned(2, 64 * size), sums, corner_weights,
    )  # fmt: skip
    weights[0, 7:, 7:] = corner_weights
    return sums / np.maximum(correlate(weights, WINDOW, WINDOW)[0], np.float32(_TINY))


@inlined
def _haar_level(group: Any, pairs: int, distance: int) -> None:
    """Sums and differences of blocks `distance` apart, in place. It is its own inverse."""
    scale = splat(_ROOT_HALF)
    if distance == pairs:
        signs = lanes.join(lanes.splat(_ROOT_HALF), lanes.splat(-_ROOT_HALF))
        for at in range(0, _PAIR, WIDE):
            low, high = lanes.split(load(group, at))
            store(group, at, load(group, at) * signs + lanes.join(high, low) * scale)
        return
    first = 0
    while first < _PAIR * pairs:
        second = first + _PAIR * distance
        for row in range(0, _PAIR, WIDE):
            a, b = load(group, first + row) * scale, load(group, second + row)
            store(group, first + row, a + b * scale)
            store(group, second + row, a - b * scale)
        first += 2 * _PAIR * distance


@helper
def _analyse(
    plane: Any, width: int, starts: Any, first: int, pairs: int, wiener: bool, group: Any
) -> None:
    """A group's 3-D spectrum: each block transformed (left transposed), then Haar across them."""
    for pair in range(pairs):
        both = blocks.load_pair(plane, starts[first + pair], starts[first + pairs + pair], width)
        both = blocks.dct(both) if wiener else blocks.wavelet(both)
        for row in range(8):
            store(group, _PAIR * pair + WIDE * row, both[row])
    distance = 1
    while distance <= pairs:
        _haar_level(group, pairs, distance)
        distance *= 2


@helper
def _shrink(
    group: Any, guide: Any, wiener: bool, pairs: int, spectrum: Any, units: Any,
    level: float, factor: float,
) -> Any:  # fmt: skip
    """Shrink a group's spectrum in place, and return the noise variance left in it."""
    zero, one = splat(0.0), splat(1.0)
    mean, left = group[0], zero
    for row in range(0, _PAIR, WIDE):
        variance = load(spectrum, row) * splat(level) + splat(_TINY)
        bar, kept = variance * splat(factor) * load(units, row), zero
        for pair in range(pairs):
            at = _PAIR * pair + row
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


@helper
def _synthesise(group: Any, pairs: int, wiener: bool, window: Any, weight: float) -> None:
    """The inverse of `_analyse`, in place; then weighted."""
    distance = pairs
    while distance >= 1:
        _haar_level(group, pairs, distance)
        distance //= 2
    for pair in range(pairs):
        both = blocks.load_pair(group, _PAIR * pair, _PAIR * pair + 8, WIDE)
        both = blocks.inverse_dct(both) if wiener else blocks.inverse_wavelet(both)
        for row in range(8):
            share = load(window, WIDE * row) * splat(weight)
            store(group, _PAIR * pair + WIDE * row, both[row] * share)


@kernel
def _filter(
    noisy: Any, pilot: Any, wiener: bool, groups: Any, size: int, level: Any, factor: float,
    window: Any, spectrum: Any, units: Any, group_space: Any, guide_space: Any,
    sums: Any, weights: Any,
) -> None:  # fmt: skip
    width, pairs = noisy.shape[1], size // 2
    group, guide = pointer(group_space), pointer(guide_space)
    starts, levels, out = pointer(groups), pointer(level), pointer(sums)
    for index in range(level.size):
        first = index * groups.shape[2]
        _analyse(pointer(noisy), width, starts, first, pairs, wiener, group)
        if wiener:
            _analyse(pointer(pilot), width, starts, first, pairs, wiener, guide)
        left = _shrink(
            group, guide, wiener, pairs, pointer(spectrum), pointer(units), levels[index], factor
        )
        # The less noise a group is left with, the more it counts; its mean always has some.
        weight = np.float32(1 / (left + 0.1 * spectrum[0, 0] * levels[index] + _TINY))
        _synthesise(group, pairs, wiener, pointer(window), weight)
        for member in range(size):
            place = _PAIR * (member & (pairs - 1)) + 8 * (member >= pairs)
            block, at = blocks.load_block(group, place, WIDE), starts[first + member]
            pointer(weights)[at] += weight
            for row in range(8):
                store(out, at + row * width, lanes.load(out, at + row * width) + block[row])
