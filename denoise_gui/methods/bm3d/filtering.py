"""Collaborative filtering: shrink groups of blocks in a 3-D transform, and average them back."""

import math
from typing import Any

import numpy as np

from denoise_gui._base.kernels import blocks, lanes
from denoise_gui._base.kernels.compiler import helper, inlined, kernel
from denoise_gui._base.kernels.lanes import WIDE, aligned, pointer, store
from denoise_gui._base.kernels.lanes import load_wide as load
from denoise_gui._base.kernels.lanes import splat_wide as splat
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, Integers

WINDOW = np.kaiser(8, 1.5)  # tapers a block along each axis, as it is averaged back
_LENGTHS = np.linalg.norm(blocks.WAVELET, axis=1, keepdims=True)
# The first stage's basis. Its errors differ from the DCT's, so the second stage undoes them.
WAVELET = blocks.WAVELET / _LENGTHS

_ROOT_HALF = math.sqrt(0.5)
_TINY = 1e-18  # keeps a noiseless channel from dividing by zero
_MEAN_NOISE_SHARE = 0.1  # of the variance of a block's mean, which counts as left in any group
_BORDER = 7  # how far a block reaches past its first pixel
_PAIR = 8 * WIDE  # A group's two halves lie side by side, so each vector serves two blocks.


def filter_groups(
    noisy: Floats, pilot: Floats | None, groups: Integers, size: int,
    spectrum: Floats, level: Floats, factor: float,
) -> Floats:  # fmt: skip
    """Filter one plane, using the first `size` blocks (a power of two, from 2) of each group.

    `noisy`, `pilot` and the result are (height, width). `groups` (rows, columns, members) has the
    flat index of each block's first pixel. `level` is (rows, columns), and `spectrum` is (8, 8).

    In group (i, j), coefficient (u, v) has the noise variance V = `level[i, j] × spectrum[u, v]`.
    Without a pilot it is a WAVELET coefficient, kept if its square exceeds `factor × V`. With one
    it is a DCT coefficient, multiplied by p² / (p² + `factor × V`), where p is the pilot's.
    The group's mean is always kept, so that brightness never moves.
    """
    # Blocks weigh in at their first pixel; the border lets the window spread that afterwards.
    weights = np.zeros((1, noisy.shape[0] + _BORDER, noisy.shape[1] + _BORDER), np.float32)
    sums, corner_weights = np.zeros((2, *noisy.shape), np.float32)
    # The kernel's wavelet is not normalised, so its squared coefficients are in these units.
    units = np.ones((8, 8)) if pilot is not None else (_LENGTHS * _LENGTHS.T) ** 2
    tables = np.tile(np.array([np.outer(WINDOW, WINDOW), spectrum.T, units], np.float32), 2)
    _filter(
        noisy, noisy if pilot is None else pilot, pilot is not None, groups, size, level,
        np.float32(factor), *tables, *aligned(2, 64 * size), sums, corner_weights,
    )  # fmt: skip
    weights[0, _BORDER:, _BORDER:] = corner_weights
    return sums / np.maximum(correlate(weights, WINDOW, WINDOW)[0], np.float32(_TINY))


@inlined
def _haar_level(group: Any, pairs: int, distance: int) -> None:
    """Take sums and differences of blocks `distance` apart, in place. This is its own inverse."""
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
    """Write a group's 3-D spectrum to `group`: each block transformed, then Haar across them.

    The 2 × `pairs` blocks lie in `plane` at the indices from `starts[first]` on. Their transform is
    the DCT if `wiener`, else the wavelet, and leaves them transposed.
    """
    for pair in range(pairs):
        for half in range(0, 2, blocks.ABREAST):
            one, other = starts[first + half * pairs + pair], starts[first + pairs + pair]
            block = blocks.load_abreast(plane, one, other, width)
            block = blocks.dct(block) if wiener else blocks.wavelet(block)
            for row in range(8):
                store(group, _PAIR * pair + 8 * half + WIDE * row, block[row])
    distance = 1
    while distance <= pairs:
        _haar_level(group, pairs, distance)
        distance *= 2


@helper
def _shrink(
    group: Any, pilot: Any, wiener: bool, pairs: int, spectrum: Any, units: Any,
    level: float, factor: float,
) -> Any:  # fmt: skip
    """Shrink a group's spectrum in place, and return the noise variance left in it.

    If `wiener`, the gains come from `pilot`, the same group's spectrum in the pilot. Otherwise each
    coefficient is kept whole or dropped.
    """
    zero, one = splat(0.0), splat(1.0)
    mean = group[0]
    residual = zero
    for row in range(0, _PAIR, WIDE):
        variance = load(spectrum, row) * splat(level) + splat(_TINY)
        threshold = variance * splat(factor) * load(units, row)
        squared_gains = zero
        for pair in range(pairs):
            at = _PAIR * pair + row
            value = load(group, at)
            if wiener:
                power = load(pilot, at) * load(pilot, at)
                gain = power / (power + threshold)
            else:
                gain = lanes.where_below(threshold, value * value, one, zero)
            store(group, at, value * gain)
            squared_gains += gain * gain
        residual += squared_gains * variance
    group[0] = mean
    return lanes.total(residual)


@helper
def _synthesise(group: Any, pairs: int, wiener: bool, window: Any, weight: float) -> None:
    """Turn a group's spectrum back into blocks in place, each times `window` and `weight`."""
    distance = pairs
    while distance >= 1:
        _haar_level(group, pairs, distance)
        distance //= 2
    for pair in range(pairs):
        for at in range(_PAIR * pair, _PAIR * pair + WIDE, lanes.NATIVE):
            block = blocks.load_abreast(group, at, at + 8, WIDE)
            block = blocks.inverse_dct(block) if wiener else blocks.inverse_wavelet(block)
            for row in range(8):
                share = lanes.load_native(window, WIDE * row) * lanes.splat_native(weight)
                store(group, at + WIDE * row, block[row] * share)


@kernel
def _filter(
    noisy: Any, pilot: Any, wiener: bool, groups: Any, size: int, level: Any, factor: float,
    window: Any, spectrum: Any, units: Any, group_space: Any, guide_space: Any,
    sums: Any, weights: Any,
) -> None:  # fmt: skip
    """Add every group's filtered blocks to `sums`, and their weights to `weights`.

    Those two, `noisy` and `pilot` are (height, width); a weight goes to its block's first pixel.
    `groups` is (rows, columns, members), and `level` is (rows, columns). `window`, `spectrum` and
    `units` are (8, 16): an 8×8 table twice, side by side. The two spaces are scratch, for 64 ×
    `size` values each.
    """
    width, pairs = noisy.shape[1], size // 2
    group, guide = pointer(group_space), pointer(guide_space)
    starts, levels, out = pointer(groups), pointer(level), pointer(sums)
    for index in range(level.size):
        first = index * groups.shape[2]
        _analyse(pointer(noisy), width, starts, first, pairs, wiener, group)
        if wiener:
            _analyse(pointer(pilot), width, starts, first, pairs, wiener, guide)
        residual = _shrink(
            group, guide, wiener, pairs, pointer(spectrum), pointer(units), levels[index], factor
        )
        # The less noise a group is left with, the more it counts; its mean always has some.
        mean_noise = _MEAN_NOISE_SHARE * spectrum[0, 0] * levels[index]
        weight = np.float32(1 / (residual + mean_noise + _TINY))
        _synthesise(group, pairs, wiener, pointer(window), weight)
        for member in range(size):
            # The group's second half lies 8 lanes to the right of its first.
            place = _PAIR * (member & (pairs - 1)) + 8 * (member >= pairs)
            block = blocks.load_block(group, place, WIDE)
            at = starts[first + member]
            pointer(weights)[at] += weight
            for row in range(8):
                store(out, at + row * width, lanes.load(out, at + row * width) + block[row])
