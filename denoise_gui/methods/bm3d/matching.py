"""Block matching: for each 8×8 reference block on a 4-pixel grid, the blocks most like it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from denoise_gui._kernels import lanes
from denoise_gui._kernels.compiler import helper, kernel
from denoise_gui._kernels.lanes import load, pointer, splat, store
from denoise_gui._planes import Floats

BLOCK = 8
STEP = 4
GROUP = 16

# A key is a distance whose lowest bits hold its candidate's index, so no two keys are equal.
_INDEX_MASK = 1023
_SMALLEST, _LARGEST, _BEYOND = np.float32(1e-30), np.float32(1e38), np.float32(3e38)


def find_groups(plane: Floats, search: int, penalty: Floats) -> NDArray[np.int32]:
    """Flat indices of each reference block's group: itself, then its matches, nearest first.

    Reference (i, j) starts at (search + 4i, search + 4j), and candidates lie -search..search-1
    from it; `search` is 4, 8, 12 or 16. Overlapping blocks share their noise, so they are worth
    less: a candidate d pixels away has `penalty[i, j] × exp(-d² / 32)` added.
    """
    rows, columns = penalty.shape
    assert plane.shape == (STEP * (rows + 1) + 2 * search, STEP * (columns + 1) + 2 * search)
    dy, dx = np.mgrid[-search:search, -search:search].reshape(2, -1)
    offsets = (dy * plane.shape[1] + dx).astype(np.int32)
    overlap = np.exp(-(dy**2 + dx**2) / 32).astype(np.float32)
    overlap[overlap < 1e-6] = 0  # subnormal products are slow
    cells = np.empty((2, columns + 1, offsets.size), np.float32)
    keys, shortlist = np.empty((2, offsets.size + lanes.WIDTH), np.float32)
    groups = np.empty((rows, columns, GROUP), np.int32)
    _match(plane, search, offsets, overlap, penalty, cells, keys, shortlist, groups)
    return groups


@helper
def _cell_distances(plane: Any, width: int, start: int, search: int, out: Any, at: int) -> None:
    """Squared distances from one 4×4 cell to its shifted copies. Four blocks share each cell."""
    for dy in range(-search, search):
        for dx in range(0, 2 * search, lanes.WIDTH):
            even = odd = splat(0.0)
            for y in range(STEP):
                here = start + y * width
                there = here + dy * width + dx - search
                for x in range(0, STEP, 2):
                    a = load(plane, there + x) - splat(plane[here + x])
                    b = load(plane, there + x + 1) - splat(plane[here + x + 1])
                    even += a * a
                    odd += b * b
            store(out, at, even + odd)
            at += lanes.WIDTH


@helper
def _sort_best(keys: Any, count: int, bound: float, shortlist: Any) -> None:
    """Put the GROUP smallest keys first, in order, given that they are all under `bound`.

    Each is placed by counting the smaller ones, which leaves the processor no branch to guess.
    """
    found = 0
    for first in range(0, count, 64):
        bits = 0
        for i in range(0, 64, lanes.WIDTH):
            bits |= lanes.bits_below(load(keys, first + i), splat(bound)) << i
        while bits != 0:
            shortlist[found] = keys[first + lanes.lowest_bit(bits)]
            found += 1
            bits &= bits - 1
    store(shortlist, found, splat(_BEYOND))
    zero, one = splat(0.0), splat(1.0)
    for k in range(found):
        smaller = zero
        for other in range(0, found, lanes.WIDTH):
            smaller += lanes.where_below(load(shortlist, other), splat(shortlist[k]), one, zero)
        keys[int(lanes.total(smaller))] = shortlist[k]


@kernel
def _match(
    plane: Any, search: int, offsets: Any, overlap: Any, penalty: Any,
    cell_space: Any, key_space: Any, shortlist: Any, groups: Any,
) -> None:  # fmt: skip
    width, count = plane.shape[1], offsets.size
    rows, columns = penalty.shape
    cells, keys = pointer(cell_space), pointer(key_space)
    for i in range(-1, rows):
        # Two rows of cells are kept: the lower half of this row's blocks is the next row's upper.
        upper, lower = (i & 1) * (columns + 1), ((i + 1) & 1) * (columns + 1)
        for j in range(columns + 1):
            start = (search + STEP * (i + 1)) * width + search + STEP * j
            _cell_distances(pointer(plane), width, start, search, cells, (lower + j) * count)
        for j in range(columns if i >= 0 else 0):
            above, below, cost = (upper + j) * count, (lower + j) * count, splat(penalty[i, j])
            # Each lane's two smallest keys are 16 keys, so the best 16 are no larger than they.
            best = second = splat(_BEYOND)
            for k in range(0, count, lanes.WIDTH):
                distance = load(cells, above + k) + load(cells, above + count + k)
                distance += load(cells, below + k) + load(cells, below + count + k)
                distance += load(pointer(overlap), k) * cost + splat(_SMALLEST)
                key = lanes.tag(lanes.minimum(distance, splat(_LARGEST)), k, _INDEX_MASK)
                store(keys, k, key)
                second = lanes.minimum(second, lanes.maximum(best, key))
                best = lanes.minimum(best, key)
            bound = lanes.largest(second) * np.float32(1.000001)
            _sort_best(keys, count, bound, pointer(shortlist))
            start = (search + STEP * i) * width + search + STEP * j
            groups[i, j, 0] = start
            members = 1
            for k in range(GROUP):
                offset = offsets[lanes.float_bits(keys[k]) & _INDEX_MASK]
                if offset != 0 and members < GROUP:
                    groups[i, j, members] = start + offset
                    members += 1
