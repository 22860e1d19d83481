"""Block matching: for each 8×8 reference block on a 4-pixel grid, the blocks most like it."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import helper, inlined, kernel
from denoise_gui._base.kernels.lanes import (
    NATIVE,
    WIDE,
    aligned,
    load_native,
    pointer,
    splat_native,
    store,
)
from denoise_gui._base.kernels.lanes import load_wide as load
from denoise_gui._base.kernels.lanes import splat_wide as splat
from denoise_gui._base.planes import Floats, Integers

BLOCK = 8  # pixels a side
STEP = 4  # pixels between reference blocks
GROUP = 16  # blocks in a group

_OVERLAP_SCALE = 32  # the squared distance in pixels at which the penalty has fallen to 1 / e

# A key is a distance whose lowest bits hold its candidate's index, so no two keys are equal.
_INDEX_MASK = 1023
_SMALLEST, _LARGEST, _BEYOND = np.float32(1e-30), np.float32(1e38), np.float32(3e38)
_JUST_OVER_ONE = np.float32(1.000001)
_STRIP = 40  # blocks across at a time, which keeps their distances in the cache


def find_groups(plane: Floats, search: int, penalty: Floats) -> Integers:
    """Find each reference block's group: itself, then its matches, nearest first.

    `plane` is (height, width), and `penalty` is (rows, columns) of reference blocks. The result,
    (rows, columns, GROUP), has the flat index in `plane` of each block's first pixel.

    Reference (i, j) starts at (search + 4i, search + 4j), and candidates lie -search..search-1
    from it; `search` is 4, 8, 12 or 16. Overlapping blocks share their noise, so they are worth
    less: a candidate d pixels away has `penalty[i, j] × exp(-d² / 32)` added.
    """
    rows, columns = penalty.shape
    assert plane.shape == (STEP * (rows + 1) + 2 * search, STEP * (columns + 1) + 2 * search)
    # Candidates come in columns as wide as a vector. Those past the last repeat it, and never win.
    first, dy, lane = np.mgrid[-search:search:WIDE, -search:search, :WIDE].reshape(3, -1)
    dx = np.minimum(first + lane, search - 1)
    offsets = (dy * plane.shape[1] + dx).astype(np.int32)
    costs = aligned(2, len(dx))
    overlap = np.exp(-(dy**2 + dx**2) / _OVERLAP_SCALE)
    costs[0] = np.where(overlap < 1e-6, 0, overlap)  # subnormal products are slow
    costs[1] = np.where(first + lane < search, _SMALLEST, _LARGEST)
    cells = aligned(2, len(dx))
    halves = aligned(_STRIP, len(dx))
    halves[:] = 0
    keys, shortlist = aligned(2, len(dx) + WIDE)
    groups = np.empty((rows, columns, GROUP), np.int32)
    for left in range(0, columns, _STRIP):
        _match(plane, search, left, offsets, costs, penalty, cells, halves, keys, shortlist, groups)
    return groups


@inlined
def _four(plane: Any, at: int) -> Any:
    """The four pixels from `plane[at]` on, each spread over a whole vector."""
    return (
        splat_native(plane[at]), splat_native(plane[at + 1]),
        splat_native(plane[at + 2]), splat_native(plane[at + 3]),
    )  # fmt: skip


@inlined
def _add_squares(sums: Any, these: Any, those: Any) -> Any:
    """Return `sums` plus the squared differences between two rows of four pixels."""
    a, b = these[0] - those[0], these[1] - those[1]
    c, d = these[2] - those[2], these[3] - those[3]
    return sums + a * a + b * b + c * c + d * d


@helper
def _cell_distances(plane: Any, width: int, start: int, search: int, out: Any, at: int) -> None:
    """Write the squared distances from a 4×4 cell to its shifted copies, from `out[at]` on.

    The cell begins at `plane[start]`. Four blocks share each cell.
    """
    first, second = _four(plane, start), _four(plane, start + width)
    third, fourth = _four(plane, start + 2 * width), _four(plane, start + 3 * width)
    for lane in range(0, (2 * search + WIDE - 1) // WIDE * WIDE, NATIVE):
        to = at + 2 * search * (lane - lane % WIDE) + lane % WIDE
        # Each row is loaded once, for the four copies that hold it. These have 1 to 3 rows so far.
        one_row = two_rows = three_rows = zero = splat_native(0.0)
        for dy in range(-search, search + STEP - 1):
            x = start + dy * width + lane - search
            row = (
                load_native(plane, x), load_native(plane, x + 1),
                load_native(plane, x + 2), load_native(plane, x + 3),
            )  # fmt: skip
            store(out, to, _add_squares(three_rows, row, fourth))
            three_rows = _add_squares(two_rows, row, third)
            two_rows = _add_squares(one_row, row, second)
            one_row = _add_squares(zero, row, first)
            # Until a copy has all four rows, its place in `out` is written over.
            to += WIDE * (dy >= STEP - 1 - search)


@helper
def _sort_best(keys: Any, count: int, bound: float, shortlist: Any) -> None:
    """Put the GROUP smallest keys first, in order, given that they are all under `bound`.

    Each is placed by counting the smaller ones, which leaves the processor no branch to guess.
    """
    listed = 0
    for first in range(0, count, 64):
        bits = 0
        for i in range(0, 64, WIDE):
            bits |= lanes.bits_below(load(keys, first + i), splat(bound)) << i
        while bits != 0:
            shortlist[listed] = keys[first + lanes.lowest_bit(bits)]
            listed += 1
            bits &= bits - 1
    store(shortlist, listed, splat(_BEYOND))
    for k in range(listed):
        smaller = 0
        for other in range(0, listed, WIDE):
            below = lanes.bits_below(load(shortlist, other), splat(shortlist[k]))
            smaller += lanes.count_bits(below)
        keys[smaller] = shortlist[k]


@inlined
def _bound(best: Any, second: Any, scratch: Any) -> Any:
    """Return a bound that the GROUP smallest keys are under.

    It is just over the 16th smallest of `best` and `second`, each lane's two smallest keys.
    """
    store(scratch, 0, best)
    store(scratch, WIDE, second)
    for k in range(2 * WIDE):
        key = splat(scratch[k])
        smaller = lanes.bits_below(best, key) << WIDE | lanes.bits_below(second, key)
        scratch[2 * WIDE + lanes.count_bits(smaller)] = scratch[k]
    return scratch[2 * WIDE + GROUP - 1] * _JUST_OVER_ONE


@kernel
def _match(
    plane: Any, search: int, left: int, offsets: Any, cost_space: Any, penalty: Any,
    cell_space: Any, half_space: Any, key_space: Any, shortlist: Any, groups: Any,
) -> None:  # fmt: skip
    """Fill `groups` (rows, columns, GROUP) for the strip of blocks from column `left` on.

    `offsets` (candidates,) are flat distances in `plane`. `cost_space` (2, candidates) has each
    candidate's factor on `penalty` (rows, columns), and its fixed cost. The other spaces and
    `shortlist` are scratch. The lower half of each block is kept in `half_space`, as the upper half
    of the one below.
    """
    width, count, costs = plane.shape[1], offsets.size, pointer(cost_space)
    cells, halves, keys = pointer(cell_space), pointer(half_space), pointer(key_space)
    for i in range(-1, len(penalty)):
        for j in range(left - 1, min(left + _STRIP, penalty.shape[1])):
            start = (search + STEP * i) * width + search + STEP * j
            last_cell = start + STEP * (width + 1)
            _cell_distances(pointer(plane), width, last_cell, search, cells, (j & 1) * count)
            if j < left:
                continue
            half = (j - left) * count
            cost = splat(penalty[max(i, 0), j])
            best = second = splat(_BEYOND)
            for k in range(0, count, WIDE):
                upper = load(halves, half + k)
                lower = load(cells, k) + load(cells, count + k)
                store(halves, half + k, lower)
                distance = upper + lower + (load(costs, k) * cost + load(costs, count + k))
                key = lanes.tag(lanes.minimum(distance, splat(_LARGEST)), k, _INDEX_MASK)
                store(keys, k, key)
                second = lanes.minimum(second, lanes.maximum(best, key))
                best = lanes.minimum(best, key)
            if i < 0:
                continue
            _sort_best(keys, count, _bound(best, second, pointer(shortlist)), pointer(shortlist))
            groups[i, j, 0] = start
            members = 1
            for k in range(GROUP):
                offset = offsets[lanes.float_bits(keys[k]) & _INDEX_MASK]
                if offset != 0 and members < GROUP:
                    groups[i, j, members] = start + offset
                    members += 1
