"""Working through a list on all cores."""

import os
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
U = TypeVar("U")
# Each thread holds a tile's working memory.
_MOST_THREADS = 16


class Cancelled(Exception):
    """The work was stopped on request."""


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

    if len(waiting) < 2:
        drain()
        return
    with ThreadPoolExecutor(thread_count(), "tile") as pool:
        helpers = [pool.submit(drain) for _ in range(min(thread_count(), len(waiting)) - 1)]
        drain()
    for helper in helpers:
        helper.result()


def mapped(work: Callable[[T], U], items: Sequence[T]) -> list[U]:
    """As `map`, on all cores."""
    results: dict[int, U] = {}
    for_each(range(len(items)), lambda index: results.update({index: work(items[index])}))
    return [results[index] for index in range(len(items))]
