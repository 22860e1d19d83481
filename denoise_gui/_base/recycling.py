"""Using a tile's large arrays again for the next, since the system must zero fresh memory."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_SMALLEST = 1 << 18  # floats: smaller arrays are recycled well enough by the C library
_ROOM = 1.12  # The next tile may be a little larger.
_MOST_WASTE = 2  # A block serves an array of at least this fraction of its size.
_blocks: ContextVar[list[Any] | None] = ContextVar("blocks", default=None)


@contextmanager
def recycling() -> Iterator[None]:
    """Within this block and on this thread, `floats` hands out memory that is no longer used."""
    token = _blocks.set([])
    try:
        yield
    finally:
        _blocks.reset(token)


def _references(blocks: list[Any], index: int) -> int:
    return sys.getrefcount(blocks[index])


_UNUSED = _references([object()], 0)  # Every view of a block adds one to this.


def floats(count: int) -> "NDArray[np.float32]":
    """An array of so many float32, whose values are anything."""
    import numpy as np  # The command's help loads this module, and must not wait for NumPy.

    blocks = _blocks.get()
    if blocks is None or count < _SMALLEST:
        return np.empty(count, np.float32)
    for index in range(len(blocks)):
        fits = count <= blocks[index].size <= _MOST_WASTE * _ROOM * count
        if fits and _references(blocks, index) == _UNUSED:
            return np.asarray(blocks[index][:count])
    # Unused blocks that were just too small would otherwise pile up as tiles grow.
    blocks[:] = [
        blocks[index]
        for index in range(len(blocks))
        if _references(blocks, index) > _UNUSED
        or not count / _MOST_WASTE < blocks[index].size < count
    ]
    block = np.empty(int(_ROOM * count), np.float32)
    blocks.append(block)
    blocks.sort(key=len)
    return block[:count]
