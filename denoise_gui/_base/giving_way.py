"""Letting work that nobody waits for rest while the user handles the window.

A low priority is not enough: such work still holds the GIL, and fills the caches.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_NAP = 0.02  # seconds
_must_rest: ContextVar[Callable[[], bool] | None] = ContextVar("must_rest", default=None)


@contextmanager
def giving_way(must_rest: Callable[[], bool]) -> Iterator[None]:
    """Within this block, and in threads that copy its context, `give_way` heeds `must_rest`.

    The work may hold a lock as it rests, so `must_rest` must turn false without any other's help.
    """
    token = _must_rest.set(must_rest)
    try:
        yield
    finally:
        _must_rest.reset(token)


def give_way() -> None:
    """Rest here for as long as the work must. Long work calls it between its steps."""
    must_rest = _must_rest.get()
    while must_rest and must_rest():
        time.sleep(_NAP)
