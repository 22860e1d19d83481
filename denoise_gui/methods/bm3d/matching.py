"""Block matching: for each 8×8 reference block on a 4-pixel grid, the blocks most like it."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import NATIVE, WIDE, aligned, filled, load_native, store
from denoise_gui._base.kernels.tracing import (
    FLOAT,
    INT32,
    Value,
    Variable,
    choose,
    loop,
    when,
)
from denoise_gui._base.planes import Floats, Integers

BLOCK = 8  # pixels a side
STEP = 4  # pixels between reference blocks
GROUP = 16  # blocks in a group

_OVERLAP_SCALE = 32  # the squared distance in pixels at which the penalty has fallen to 1 / e

# A key is a distance whose lowest bits hold its candidate's index, so no two keys are equal.
_INDEX_MASK = 1023
_OWN, _SMALLEST, _LARGEST, _BEYOND = 1e-35, 1e-30, 1e38, 3e38  # distances
_STRIP = 40  # blocks across at a time, which keeps their distances in the cache
_WORD = 64  # keys whose comparisons make one integer's bits


def find_groups(plane: Floats, search: int, penalty: Floats) -> Integers:
    """Find each reference block's group: itself, then its matches, nearest first.

    `plane` is (height, width), and `penalty` is (rows, columns) of reference blocks. The result,
    (rows, columns, GROUP), has how far each block's first pixel lies from the plane's, in memory.

    Reference (i, j) starts at (search + 4i, search + 4j), and candidates lie -search..search-1
    from it; `search` is 4, 8, 12 or 16. Overlapping blocks share their noise, so they are worth
    less: a candidate d pixels away has `penalty[i, j] × exp(-d² / 32)` added.
    """
    rows, columns = penalty.shape
    assert plane.shape == (STEP * (rows + 1) + 2 * search, STEP * (columns + 1) + 2 * search)
    # Candidates come in columns as wide as a vector. Those past the last repeat it, and never win.
    first, dy, lane = np.mgrid[-search:search:NATIVE, -search:search, :NATIVE].reshape(3, -1)
    dx, count = np.minimum(first + lane, search - 1), len(lane)
    assert plane.strides[1] == plane.itemsize
    width = plane.strides[0] // plane.itemsize
    offsets = (dy * width + dx).astype(np.int32)
    is_own = (dy == 0) & (first + lane == 0)
    costs = aligned(2, count)
    overlap = np.exp(-(dy**2 + dx**2) / _OVERLAP_SCALE)
    costs[0] = np.where(is_own | (overlap < 1e-6), 0, overlap)  # subnormal products are slow
    costs[1] = np.select([is_own, first + lane < search], [_OWN, _SMALLEST], _LARGEST)
    indices = aligned(count)
    indices.view(np.int32)[:] = np.arange(count)
    spaces = aligned(count), aligned(_STRIP + 1, count), aligned(count), aligned(count)
    for space in spaces:
        space[:] = 0
    words = np.zeros(2 * (count // _WORD + 1), np.int64)
    groups = np.empty((rows, columns, GROUP), np.int32)
    for left in range(0, columns, _STRIP):
        _match(
            (plane[0], width), (search, count), left, (penalty, rows, columns),
            (*costs, indices), spaces, (offsets, words, np.empty(count, np.int32)), groups,
        )  # fmt: skip
    return groups


def _make_keys(
    picture: Any, start: Value, search: Value, cost: Value, tables: Any, spaces: Any
) -> None:
    """Write the keys of the block whose last 4×4 cell begins at `start`.

    Four blocks share each cell, so only that cell's distances are new. Those of the cell to its
    left, and of the block's upper half, are in `spaces`, and are replaced for the next blocks. The
    last space gets the two smallest keys in each of WIDE lanes.
    """
    (plane, width), (factors, fixed_costs, indices) = picture, tables
    left_cell, upper_half, keys, smallest = spaces
    cell = [[plane[start + y * width + x] for x in range(STEP)] for y in range(STEP)]
    for at in 0, WIDE:
        store(smallest, at, filled(_BEYOND, WIDE))
    for column in loop(0, 2 * search, NATIVE):
        corner = start - search * (width + 1) + column

        def with_row(sums: list[Any], y: Any, corner: Value = corner) -> list[Any]:
            """Add a row of the plane to each copy that holds it; first the one that it begins."""
            pixels = [load_native(plane, corner + y * width + x) for x in range(STEP)]
            added = []
            for total, own_row in zip([None, *sums], cell, strict=False):
                for pixel, own in zip(pixels, own_row, strict=True):
                    difference = pixel - own
                    square = difference * difference
                    total = square if total is None else square + total
                added.append(total)
            return added

        begun = [Variable(total) for total in with_row(with_row(with_row([], 0), 1), 2)]
        places = [(column & WIDE - 1) + at for at in (0, WIDE)]
        best, second = (Variable(load_native(smallest, at)) for at in places)
        for dy in loop(0, 2 * search):
            *unfinished, distance = with_row([total.value for total in begun], dy + STEP - 1)
            for total, new in zip(begun, unfinished, strict=True):
                total.value = new
            k = 2 * search * column + NATIVE * dy
            upper, lower = load_native(upper_half, k), load_native(left_cell, k) + distance
            store(left_cell, k, distance)
            store(upper_half, k, lower)
            costs = load_native(factors, k) * cost + load_native(fixed_costs, k)
            bits = lanes.minimum(upper + lower + costs, _LARGEST).bits_as(INT32) & ~_INDEX_MASK
            key = (bits | load_native(indices, k).bits_as(INT32)).bits_as(FLOAT)
            store(keys, k, key)
            second.value = lanes.minimum(second.value, lanes.maximum(best.value, key))
            best.value = lanes.minimum(best.value, key)
        for at, found in zip(places, (best, second), strict=True):
            store(smallest, at, found.value)


def _ranks(keys: Value, others: Value, count: Any) -> Value:
    """For each lane of `keys`, how many of the first `count` at `others` are smaller."""
    ranks = Variable(filled(0, keys.width))
    for k in loop(0, count):
        ranks.value = choose(others[k] < keys, ranks.value + 1, ranks.value)
    return ranks.value


def _shortlist(keys: Value, count: Value, words: Value, out: Value) -> Value:
    """List a few keys in `out`, the GROUP smallest among them, and return how many.

    `out` starts with 2 × WIDE of the smaller keys. Nothing here has a branch that depends on the
    keys, since the processor would guess it wrong.
    """
    some = lanes.load_lanes(out, 0, 2 * WIDE)
    bound = lanes.largest(choose(_ranks(some, out, 2 * WIDE) < GROUP, some, 0))
    zero = count * 0
    listed, end = Variable(zero), Variable(zero)
    for first in loop(0, count, _WORD):
        bits = lanes.bits_of(lanes.load_lanes(keys, first, _WORD) <= bound)
        words[end.value], words[end.value + 1] = bits, first
        end.value += choose(bits.equals(0), zero, 2)
        listed.value += lanes.count_bits(bits)
    word, waiting = Variable(zero), Variable(words[0])
    for k in loop(0, listed.value):
        out[k] = keys[words[word.value + 1] + lanes.lowest_bit(waiting.value)]
        rest = waiting.value & waiting.value - 1
        waiting.value = choose(rest.equals(0), words[word.value + 2], rest)
        word.value += choose(rest.equals(0), 2, zero)
    return listed.value


@traced_kernel
def _match(
    picture: Any, reach: Any, left: Value, penalties: Any, tables: Any, spaces: Any, lists: Any,
    groups: Value,
) -> None:  # fmt: skip
    """Fill `groups` (rows, columns, GROUP) for the strip of blocks from column `left` on.

    `picture` is the plane and its width, `reach` the search radius and the number of candidates,
    and `penalties` comes with its shape. `tables` has each candidate's factor on the penalty, its
    fixed cost, and its index. The first of `lists` has its flat offset. The rest is scratch space.
    """
    (search, count), (penalty, rows, columns), width = reach, penalties, picture[1]
    (left_cell, halves, keys, shortlist), (offsets, words, in_order) = spaces, lists
    # The row above the first, and the column to the left, only leave their distances behind.
    for i in loop(-1, rows):
        for j in loop(left - 1, lanes.minimum(left + _STRIP, columns)):
            start = (search + STEP * i) * width + search + STEP * j
            index = lanes.maximum(i * columns + j, 0)
            room = left_cell, halves.moved((j - left + 1) * count), keys, shortlist
            _make_keys(picture, start + STEP * (width + 1), search, penalty[index], tables, room)
            with when((i >= 0) & (j >= left)):
                listed = _shortlist(keys, count, words, shortlist)
                for first in loop(0, listed, 2 * WIDE):
                    some = lanes.load_lanes(shortlist, first, 2 * WIDE)
                    store(keys, first, lanes.whole(_ranks(some, shortlist, listed)))
                ranks, bits = keys.pointing_to(INT32), shortlist.pointing_to(INT32)
                for k in loop(0, listed):
                    in_order[ranks[k]] = offsets[bits[k] & _INDEX_MASK]
                store(groups, GROUP * index, lanes.load_lanes(in_order, 0, GROUP) + start)
