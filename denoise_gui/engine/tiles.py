"""Cutting a photo into tiles, and working through them on all cores."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

from denoise_gui._planes import Tile

T = TypeVar("T")
# Tiles start on multiples of this: every method's alignment divides it.
GRID = 64
# Larger tiles waste less on margins; smaller ones show and cancel sooner.
TILE_SIZE, _LARGE = 768, 1024
_SLIVER = 256
# Each thread holds a tile's working memory.
_MOST_THREADS = 16


class Cancelled(Exception):
    """The work was stopped on request."""


def _cuts(extent: int, size: int, start: int = 0, stop: int = 0, fewest: int = 1) -> list[int]:
    """About evenly, since a sliver costs a whole margin; and at `start` and `stop`, if given."""
    units, cuts = -(-extent // GRID), []
    first = start // GRID if start >= _SLIVER else 0
    last = -(-stop // GRID) if 0 < stop <= extent - _SLIVER else units
    for low, high, least in ((0, first, 0), (first, last, fewest), (last, units, 0)):
        parts = max(least, -(-(min(high * GRID, extent) - low * GRID) // size))
        cuts += [GRID * (low + (high - low) * part // parts) for part in range(parts)]
    return [*cuts, extent]


def cut(height: int, width: int, size: int = TILE_SIZE, focus: Tile | None = None) -> list[Tile]:
    """Tiles of at most `size` a side. A `focus` gets tiles of its own, to be finished soonest."""
    if focus is None or max(height, width) <= size:
        rows, columns = _cuts(height, size), _cuts(width, size)
    else:
        shared = 2 if focus.right - focus.left >= 2 * _SLIVER else 1  # between two cores
        rows = _cuts(height, size, focus.top, focus.bottom)
        columns = _cuts(width, size, focus.left, focus.right, shared)
    return [
        Tile(top, left, bottom, right)
        for top, bottom in pairwise(rows)
        for left, right in pairwise(columns)
    ]


def size_for(pixel_count: int) -> int:
    """For a result that nobody watches: larger, if every thread gets a few and memory allows."""
    worthwhile = thread_count() <= 4 and 2 * thread_count() * _LARGE**2 < pixel_count < 60e6
    return _LARGE if worthwhile else TILE_SIZE


def thread_count() -> int:
    """The cores that this process may use."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_THREADS)


def for_each(
    tiles: Iterable[T],
    work: Callable[[T], None],
    cancel: threading.Event | None = None,
    priority: Callable[[T], float] | None = None,
) -> None:
    """Call `work` on each tile from this thread and others; return when no call is running.

    `priority` is asked anew whenever a thread is free, and the lowest goes first. After `cancel`
    is set, or a call raises, no further tile starts.
    """
    waiting, lock, stop = list(tiles), threading.Lock(), threading.Event()

    def drain() -> None:
        try:
            while not stop.is_set():
                with lock:
                    if not waiting:
                        return
                    if cancel is not None and cancel.is_set():
                        raise Cancelled
                    tile = min(waiting, key=priority) if priority else waiting[0]
                    waiting.remove(tile)
                work(tile)
        finally:  # Also at Ctrl-C, which only the calling thread sees.
            stop.set()

    with ThreadPoolExecutor(thread_count(), "tile") as pool:
        helpers = [pool.submit(drain) for _ in range(min(thread_count(), len(waiting)) - 1)]
        drain()
    for helper in helpers:
        helper.result()
