"""Collaborative filtering: shrink groups of blocks in a 3-D transform, and average them back."""

import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from denoise_gui._base.kernels import blocks, lanes
from denoise_gui._base.kernels.blocks import ABREAST, QUICK_DCT, QUICK_WAVELET
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import NATIVE, aligned, filled, load_native, store
from denoise_gui._base.kernels.tracing import Value, Variable, choose, either, loop
from denoise_gui._base.planes import Floats, Integers
from denoise_gui.methods.bm3d.averaging import TINY, WINDOW, Average

# The first stage's basis. Its errors differ from the DCT's, so the second stage undoes them.
WAVELET = blocks.WAVELET / np.linalg.norm(blocks.WAVELET, axis=1, keepdims=True)
SIZES = 16, 8  # the blocks that a group may have

_MEAN_NOISE_SHARE = 0.1  # of the variance of a block's mean, which counts as left in any group
# A group is kept in slots of eight vectors. With wide ones, its two halves lie side by side.
_SLOT = 8 * NATIVE
_AHEAD = 24, 28  # the rows below a group that the next row of groups will be the first to need


def filter_groups(
    noisy: Floats, pilot: Floats | None, groups: Integers, size: int,
    spectrum: Floats, level: Floats, factor: float, out: Floats | None = None,
) -> Floats:  # fmt: skip
    """Filter one plane, using the first `size` blocks of each group; that is one of SIZES.

    `noisy`, `pilot` and the result are (height, width). `groups` (rows, columns, members) has the
    flat index of each block's first pixel, as `find_groups` gives it; so all three planes must have
    their rows equally far apart. `out` may give the result's place. `level` is (rows, columns),
    and `spectrum` is (8, 8).

    In group (i, j), coefficient (u, v) has the noise variance V = `level[i, j] × spectrum[u, v]`.
    Without a pilot it is a WAVELET coefficient, kept if its square exceeds `factor × V`. With one
    it is a DCT coefficient, multiplied by p² / (p² + `factor × V`), where p is the pilot's.
    The group's mean is always kept, so that brightness never moves.
    """
    assert size in SIZES
    transform = QUICK_WAVELET if pilot is None else QUICK_DCT
    is_mean = np.arange(64 * ABREAST).reshape(8, -1) == 0
    by_frequency = spectrum.T, factor * transform.energies, transform.shares
    tables = aligned(5, 8, NATIVE)
    tables[:] = *np.tile([*by_frequency, np.outer(WINDOW, WINDOW)], ABREAST), is_mean
    average = Average(noisy.shape, out)
    guide = noisy if pilot is None else pilot
    assert noisy.strides == guide.strides == average.sums.strides
    _filter(
        (noisy[0], guide[0], average.sums[0], average.weights), average.width,
        pilot is not None, (groups, groups.shape[2], size), (level, level.size), tuple(tables),
        tuple(aligned(2, 64 * size)),
    )  # fmt: skip
    return average.result()


def _across_halves(vector: Value) -> Value:
    """The sum of a wide vector's two halves, and beside it their difference."""
    low, high = lanes.parts_of(vector)
    signs = lanes.joined([lanes.splat(1), lanes.splat(-1)])
    return vector * signs + lanes.joined([high, low])


def _haar(vectors: Sequence[Value]) -> list[Value]:
    """Haar's transform across a group's slots, unscaled, and the coarsest coefficient first."""
    if len(vectors) == 1:
        return [_across_halves(vectors[0]) if ABREAST == 2 else vectors[0]]
    pairs = list(zip(vectors[::2], vectors[1::2], strict=True))
    return _haar([a + b for a, b in pairs]) + [a - b for a, b in pairs]


def _transposed_haar(vectors: Sequence[Value]) -> list[Value]:
    """Undo `_haar`, once each coefficient has been divided by its `_blocks_spanned`."""
    if len(vectors) == 1:
        return _haar(vectors)
    half = len(vectors) // 2
    pairs = zip(_transposed_haar(vectors[:half]), vectors[half:], strict=True)
    return [one for mean, detail in pairs for one in (mean + detail, mean - detail)]


def _blocks_spanned(slot: int, size: int) -> int:
    """How many blocks are summed in this slot of `_haar`'s result."""
    return size if slot == 0 else size // ABREAST >> slot.bit_length() - 1


def _shrink(spaces: Any, size: int, wiener: bool, tables: Any, level: Value) -> Value:
    """Shrink a group of transformed blocks in place, and return the noise variance left in it.

    If `wiener`, the gains come from the pilot's blocks, in the second space. Otherwise each
    coefficient is kept whole or dropped.
    """
    residual = Variable(filled(0, NATIVE))
    for row in loop(0, _SLOT, NATIVE):
        places = [row + _SLOT * slot for slot in range(size // ABREAST)]
        spectrum, factors, shares, _, is_mean = (load_native(table, row) for table in tables)
        values = _haar([load_native(spaces[0], at) for at in places])
        guides = _haar([load_native(spaces[1], at) for at in places]) if wiener else values
        variance = spectrum * level + TINY
        shrunken, squared_gains = [], []
        for slot, (value, guide) in enumerate(zip(values, guides, strict=True)):
            spanned = _blocks_spanned(slot, size)
            power, threshold = guide * guide, variance * factors * spanned
            gain = (
                power / (power + threshold)
                if wiener
                else choose(threshold < power, filled(1, NATIVE), 0)
            )
            squared_gains.append(gain * gain if wiener else gain)
            gain = gain if slot else lanes.maximum(gain, is_mean)
            shrunken.append(value * (shares * (1 / spanned)) * gain)
        residual.value += reduce(operator.add, squared_gains) * variance
        for at, vector in zip(places, _transposed_haar(shrunken), strict=True):
            store(spaces[0], at, vector)
    return lanes.total(residual.value)


@traced_kernel
def _filter(
    planes: Any, width: Value, is_wiener: Value, groups: Any, levels: Any, tables: Any, spaces: Any
) -> None:
    """Add every group's filtered blocks, and their weights, to an `Average`.

    `planes` are the noisy one, the pilot, the sums and the weights. `groups` comes with the members
    of each, and how many of those to use; `levels` with the number of groups. `tables` have a
    vector for each row of a block: the noise's spectrum, the factors on it, the transform's shares,
    the window, and a 1 for the group's mean. The two `spaces` are scratch, for a group each.
    """
    noisy, pilot, sums, weights = planes
    (starts, members, size), (level, count), window = groups, levels, tables[3]
    slots = size >> ABREAST - 1

    def starts_in(group: Value, slot: Value) -> list[Value]:
        return [starts[group * members + half * slots + slot] for half in range(ABREAST)]

    for wiener in either(is_wiener):
        transform = QUICK_DCT if wiener else QUICK_WAVELET
        for group in loop(0, count):
            for plane in (noisy, sums, weights, pilot)[: 3 + wiener]:
                for row in range(*_AHEAD):
                    lanes.prefetch(plane, starts[group * members] + row * width)
            for slot in loop(0, slots):
                for plane, space in zip((noisy, pilot)[: 1 + wiener], spaces, strict=False):
                    block = blocks.load_abreast(plane, starts_in(group, slot), width)
                    for row, vector in enumerate(transform.forward(block)):
                        store(space, _SLOT * slot + NATIVE * row, vector)
            # The less noise a group is left with, the more it counts; its mean always has some.
            noise = Variable(_MEAN_NOISE_SHARE * tables[0][0] * level[group] + TINY)
            for is_larger in either(size.equals(SIZES[0])):
                noise.value += _shrink(spaces, SIZES[not is_larger], wiener, tables, level[group])
            weight = 1 / noise.value
            for slot in loop(0, slots):
                rows = [load_native(spaces[0], _SLOT * slot + NATIVE * row) for row in range(8)]
                places = starts_in(group, slot)
                windowed = [
                    lanes.parts_of(vector * load_native(window, NATIVE * row))
                    for row, vector in enumerate(transform.back(rows))
                ]
                for half, start in enumerate(places):
                    before = blocks.load_block(sums, start, width)
                    for row, halves in enumerate(windowed):
                        store(sums, start + row * width, before[row] + halves[half] * weight)
                    weights[start] += weight
