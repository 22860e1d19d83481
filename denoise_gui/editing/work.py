"""What the models ask of a background worker. The window's workers run in QThreads."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from denoise_gui._base.giving_way import giving_way

Report = Callable[[Any], None]  # takes a value from the work: its progress, or its result
Work = Callable[[threading.Event, Report], Any]


@dataclass(eq=False)
class Request:
    """A piece of work for a `Worker`, and what to call with its outcome.

    `work(cancel, report)` runs on another thread, and should stop once `cancel` is set. The other
    three run on the window's thread: `on_report` gets each value that the work passes to `report`,
    `on_done` what it returns, and `on_error` what it raises.
    """

    work: Work
    on_done: Callable[[Any], None]
    on_error: Callable[[Exception], None]
    on_report: Report = lambda _: None
    cancel: threading.Event = field(default_factory=threading.Event)


def resting_while(must_rest: Callable[[], bool], work: Work) -> Work:
    """The same work, made to rest between its steps while `must_rest`: see `giving_way`."""

    def resting_work(cancel: threading.Event, report: Report) -> Any:
        with giving_way(lambda: must_rest() and not cancel.is_set()):
            return work(cancel, report)

    return resting_work


class Worker(Protocol):
    """Runs one request at a time. Once replaced or dropped, a request is never heard from."""

    @property
    def busy(self) -> bool: ...

    def submit(self, request: Request) -> None: ...

    def drop(self) -> None: ...


class NewWorker(Protocol):
    """Makes a worker. One that is `yielding` has a low priority."""

    def __call__(self, yielding: bool = False) -> Worker: ...
