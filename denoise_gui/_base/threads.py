"""Working through a list on all cores, as far as the memory and the user allow."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from denoise_gui._base import memory
from denoise_gui._base.giving_way import give_way
from denoise_gui._base.helpers import helped
from denoise_gui._base.recycling import recycling

T = TypeVar("T")
U = TypeVar("U")
_MOST_THREADS = 16  # unless the user asks for more
MAX_THREADS = 1024  # threads that the user can ask for
_LIGHT_WORK = 50_000_000  # bytes for a thread that measures, develops or encodes
_SHARE_OF_MEMORY = 0.5  # The rest is for the result, and for other programs.
_chosen_count = 0


class Cancelled(Exception):
    """The work was stopped on request."""


def core_count() -> int:
    """How many cores this process may use."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return usable or 1


def limit_threads(count: int) -> None:
    """Limit the threads of all work that starts from now on. 0 stands for one on each core."""
    global _chosen_count
    _chosen_count = count


def do_without_blas_threads() -> None:
    """Keep NumPy's and SciPy's OpenBLAS from starting threads. It works only before their import.

    Our matrices are small, and after each product those threads would spin for a tenth of a second
    on the cores that ours need, whatever the user's limit.
    """
    if "numpy" not in sys.modules:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def thread_count() -> int:
    """How many threads may work at once, if there is the memory."""
    return _chosen_count or min(core_count(), _MOST_THREADS)


def affordable_threads(bytes_each: int) -> int:
    """How many threads may work at once now, if each needs `bytes_each` of memory. At least 1."""
    if thread_count() == 1 or not bytes_each:
        return thread_count()
    fitting_in_memory = int(_SHARE_OF_MEMORY * memory.spare() / bytes_each)
    return max(1, min(thread_count(), fitting_in_memory))


def for_each(
    tiles: Iterable[T],
    work: Callable[[T], None],
    cancel: threading.Event | None = None,
    priority: Callable[[T], float] | None = None,
    bytes_each: int = _LIGHT_WORK,
) -> None:
    """Call `work` on each tile from this thread and others; return when no call is running.

    `priority` is asked anew whenever a thread is free, and the lowest goes first. After `cancel` is
    set, or a call raises, no further tile starts, and Cancelled or that error is raised.
    `bytes_each` is the memory that a call needs. With 0, no time goes on asking how much there is.
    """
    waiting = list(tiles)
    lock = threading.Lock()
    stop = threading.Event()

    @recycling()
    def drain() -> None:
        try:
            while not stop.is_set():
                give_way()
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

    count = min(affordable_threads(bytes_each), len(waiting)) if len(waiting) > 1 else 1
    with helped(drain, count - 1):
        drain()


def mapped(work: Callable[[T], U], items: Sequence[T]) -> list[U]:
    """The result of `work` for each item, in the items' order, computed on all cores."""
    results: dict[int, U] = {}

    def compute(index: int) -> None:
        results[index] = work(items[index])

    for_each(range(len(items)), compute)
    return [results[index] for index in range(len(items))]


def two_at_a_time(work: Callable[[T], U], items: Sequence[T]) -> Iterator[U]:
    """The result of `work` for each item, in order, with two worked on at once.

    That suits work which takes much memory, and keeps all cores busy only part of the time.
    """
    for first in range(0, len(items), 2):
        yield from mapped(work, items[first : first + 2])
