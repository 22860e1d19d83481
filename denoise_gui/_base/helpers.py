"""Threads that wait a moment for more work, since starting one takes as long as a small job."""

import os
import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import Context, copy_context

_PATIENCE = 0.5  # seconds without work, after which a helper ends


class Helper(threading.Thread):
    """Runs one job at a time for the thread that started it, and so has that one's priority.

    Between jobs it stands in the list `idle`. Whoever takes it out of there decides what it does
    next: its owner gives it a job, or it ends itself.
    """

    def __init__(self, idle: list["Helper"]) -> None:
        super().__init__(daemon=True)
        self.is_working = False
        self._idle = idle
        self._jobs: queue.SimpleQueue[tuple[Context, Callable[[], None]]] = queue.SimpleQueue()
        self._outcomes: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()

    def begin(self, job: Callable[[], None]) -> None:
        """Have `job` run in a copy of the caller's context."""
        self._jobs.put((copy_context(), job))
        if self.ident is None:
            self.start()

    def finish(self) -> BaseException | None:
        """Wait for the job to end, and return what it raised."""
        error = self._outcomes.get()
        self._idle.append(self)
        return error

    def run(self) -> None:
        while True:
            try:
                self._outcomes.put(self._run_next_job())
            except queue.Empty:
                with suppress(ValueError):
                    self._idle.remove(self)
                    return

    def _run_next_job(self) -> BaseException | None:
        """Raises Empty if none comes. By its return, the job and all that it holds are let go."""
        context, job = self._jobs.get(timeout=_PATIENCE)
        self.is_working = True
        try:
            context.run(job)
        except BaseException as error:
            return error
        finally:
            self.is_working = False
        return None


class _Own(threading.local):
    """Each thread's idle helpers."""

    def __init__(self) -> None:
        self.idle: list[Helper] = []


_own = _Own()
if hasattr(os, "register_at_fork"):  # No other thread comes along into a child process.
    os.register_at_fork(after_in_child=lambda: _own.idle.clear())


@contextmanager
def helped(job: Callable[[], None], count: int) -> Iterator[None]:
    """Run `job` on so many other threads. The block ends when they all have.

    Unless the block itself raises, it then raises what the first of them did.
    """
    helpers: list[Helper] = []
    try:
        for _ in range(count):
            try:
                helper = _own.idle.pop()
            except IndexError:
                helper = Helper(_own.idle)
            helper.begin(job)
            helpers.append(helper)
        yield
    finally:
        errors = [error for helper in helpers if (error := helper.finish())]
    if errors:
        raise errors[0]
