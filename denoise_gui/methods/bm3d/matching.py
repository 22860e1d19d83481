"""Block matching: for each 8×8 reference block on a 4-pixel grid, the blocks most like it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import helper, inlined, kernel
from denoise_gui._base.kernels.lanes import WIDE, aligned, pointer, store
from denoise_gui._base.kernels.lanes import load_wide as load
from denoise_gui._base.kernels.lanes import splat_wide as splat
from denoise_gui._base.planes import Floats

BLOCK = 8
STEP = 4
GROUP = 16

# A key is a distance whose lowest bits hold its candidate's index, so no two keys are equal.
_INDEX_MASK = 1023
_SMALLEST, _LARGEST, _BEYOND = np.float32(1e-30), np.float32(1e38), np.float32(3e38)
_STRIP = 40  # blocks across at a time, which keeps their distances in the cache


def find_groups(plane: Floats, search: int, penalty: Floats) -> NDArray[np.int32]:
    """Flat indices of each reference block's group: itself, then its matches, nearest first.

    Reference (i, j) starts at (search + 4i, search + 4j), and candidates lie -search..search-1
    from it; `search` is 4, 8, 12 or 16. Overlapping blocks share their noise, so they are worth
    less: a candidate d pixels away has `penalty[i, j] × exp(-d² / 32)` added.
    """
    rows, columns = penalty.shape
    assert plane.shape == (STEP * (rows + 1) + 2 * search, STEP * (columns + 1) + 2 * search)
    # Candidates come in columns as wide as a vector. Those past the last repeat it, and never win.
    first, dy, lane = np.mgrid[-search:search:WIDE, -search:search, :WIDE].reshape(3, -1)
    dx = np.minimum(first + lane, search - 1)
    offsets, costs = (dy * plane.shape[1] + dx).astype(np.int32), aligned(2, len(dx))
    overlap = np.exp(-(dy**2 + dx**2) / 32)
    costs[0] = np.where(overlap < 1e-6, 0, overlap)  # subnormal products are slow
    costs[1] = np.where(first + lane < search, _SMALLEST, _LARGEST)
    work = aligned(2, len(dx)), aligned(_STRIP, len(dx)), *aligned(2, len(dx) + WIDE)
    work[1][:] = 0
    groups = np.empty((rows, columns, GROUP), np.int32)
    for left in range(0, columns, _STRIP):
        _match(plane, search, left, offsets, costs, penalty, *work, groups)
    return groups


@inlined
def _four(plane: Any, at: int) -> Any:
    return splat(plane[at]), splat(plane[at + 1]), splat(plane[at + 2]), splat(plane[at + 3])


@inlined
def _add_squares(sums: Any, these: Any, those: Any) -> Any:
    a, b = these[0] - those[0], these[1] - those[1]
    c, d = these[2] - those[2], these[3] - those[3]
    return sums + a * a + b * b + c * c + d * d


@helper
def _cell_distances(plane: Any, width: int, start: int, search: int, out: Any, at: int) -> None:
    """Squared distances from one 4×4 cell to its shifted copies. Four blocks share each cell."""
    first, second = _four(plane, start), _four(plane, start + width)
    third, fourth = _four(plane, start + 2 * width), _four(plane, start + 3 * width)
    for dx in range(-search, search, WIDE):
        # Each row is loaded once, for the four copies that hold it. These have 1 to 3 rows so far.
        one = two = three = zero = splat(0.0)
        for dy in range(-search, search + STEP - 1):
            x = start + dy * width + dx
            row = load(plane, x), load(plane, x + 1), load(plane, x + 2), load(plane, x + 3)
            store(out, at, _add_squares(three, row, fourth))
            three, two = _add_squares(two, row, third), _add_squares(one, row, second)
            one = _add_squares(zero, row, first)
            at += WIDE * (dy >= STEP - 1 - search)


@helper
def _sort_best(keys: Any, count: int, bound: float, shortlist: Any) -> None:
    """Put the GROUP smallest keys first, in order, given that they are all under `bound`.

    Each is placed by counting the smaller ones, which leaves the processor no branch to guess.
    """
    found = 0
    for first in range(0, count, 64):
        bits = 0
        for i in range(0, 64, WIDE):
            bits |= lanes.bits_below(load(keys, first + i), splat(bound)) << i
        while bits != 0:
            shortlist[found] = keys[first + lanes.lowest_bit(bits)]
            found += 1
            bits &= bits - 1
    store(shortlist, found, splat(_BEYOND))
    for k in range(found):
        smaller = 0
        for other in range(0, found, WIDE):
            below = lanes.bits_below(load(shortlist, other), splat(shortlist[k]))
            smaller += lanes.count_bits(below)
        keys[smaller] = shortlist[k]


@inlined
def _bound(best: Any, second: Any, room: Any) -> Any:
    """Just over the 16th smallest of each lane's two smallest keys. The best 16 are under it."""
    store(room, 0, best)
    store(room, WIDE, second)
    for k in range(2 * WIDE):
        key = splat(room[k])
        smaller = lanes.bits_below(best, key) << WIDE | lanes.bits_below(second, key)
        room[2 * WIDE + lanes.count_bits(smaller)] = room[k]
    return room[2 * WIDE + GROUP - 1] * np.float32(1.000001)


@kernel
def _match(
    plane: Any, search: int, left: int, offsets: Any, cost_space: Any, penalty: Any,
    cell_space: Any, half_space: Any, key_space: Any, shortlist: Any, groups: Any,
) -> None:  # fmt: skip
    """One strip. The lower half of each block is kept, as the upper half of the one below."""
    width, count, costs = plane.shape[1], offsets.size, pointer(cost_space)
    cells, halves, keys = pointer(cell_space), pointer(half_space), pointer(key_space)
    for i in range(-1, len(penalty)):
        for j in range(left - 1, min(left + _STRIP, penalty.shape[1])):
            start = (search + STEP * i) * width + search + STEP * j
            last_cell = start + STEP * (width + 1)
            _cell_distances(pointer(plane), width, last_cell, search, cells, (j & 1) * count)
            if j < left:
                continue
            half, cost = (j - left) * count, splat(penalty[max(i, 0), j])
            best = second = splat(_BEYOND)
            for k in range(0, count, WIDE):
                upper, lower = load(halves, half + k), load(cells, k) + load(cells, count + k)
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
