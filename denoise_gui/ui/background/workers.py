"""Work off the window's thread, where the newest request wins."""

import gc
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QObject, Qt, QThread, QTimer, Signal, Slot

Report = Callable[[Any], None]
_NICENESS = 8
_STACK_BYTES = 16 << 20  # macOS gives a QThread too little for the compiler.


@dataclass(eq=False)
class Request:
    """`work(cancel, report)` runs in a QThread; the other three on the window's thread."""

    work: Callable[[threading.Event, Report], Any]
    on_done: Callable[[Any], None]
    on_error: Callable[[Exception], None]
    on_report: Report = lambda _: None
    cancel: threading.Event = field(default_factory=threading.Event)


class _Thread(QThread):
    def __init__(self, request: Request, report: Report, yielding: bool, parent: QObject) -> None:
        super().__init__(parent)
        self.setStackSize(_STACK_BYTES)
        self.request, self._report, self._yielding = request, report, yielding
        self.result: Any = None
        self.error: Exception | None = None

    def run(self) -> None:
        if self._yielding:
            self.setPriority(QThread.Priority.LowPriority)
            if sys.platform == "linux":  # It ignores that; but there, niceness is a thread's own.
                with suppress(OSError):
                    os.nice(_NICENESS)
        try:
            self.result = self.request.work(self.request.cancel, self._report)
        except Exception as error:
            self.error = error


class Worker(QObject):
    """Runs one request at a time. Once replaced or dropped, a request is never heard from.

    A `yielding` one lets the window have the cores whenever it has a view to finish.
    """

    _reported = Signal(object, object)

    def __init__(self, parent: QObject, yielding: bool = False) -> None:
        super().__init__(parent)
        self._yielding = yielding
        self._thread: _Thread | None = None
        self._wanted: Request | None = None
        self._closed = False
        self._reported.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._wanted is not None

    def submit(self, request: Request) -> None:
        if self._closed:  # A late signal must not start a thread that nobody waits for.
            return
        self.drop()
        self._wanted = request
        if self._thread is None:
            self._start(request)

    def drop(self) -> None:
        if self._wanted is not None:
            self._wanted.cancel.set()
        self._wanted = None

    def shut_down(self) -> None:
        """Block until the thread has ended: destroying a running QThread aborts the process."""
        self._closed = True
        self.drop()
        if self._thread is not None:
            self._thread.wait()

    def _start(self, request: Request) -> None:
        self._thread = _Thread(
            request, lambda value: self._reported.emit(request, value), self._yielding, self
        )
        self._thread.finished.connect(self._finish, Qt.ConnectionType.QueuedConnection)
        self._thread.start()

    @Slot(object, object)
    def _deliver(self, request: Request, value: Any) -> None:
        if request is self._wanted:
            request.on_report(value)

    @Slot()
    def _finish(self) -> None:
        thread, self._thread = self._thread, None
        assert thread is not None
        thread.wait()
        request, result, error = thread.request, thread.result, thread.error
        vars(thread).clear()  # They hold whole photos, and must not wait for the thread's deletion.
        thread.deleteLater()
        if request is self._wanted:
            self._wanted = None
            request.on_error(error) if error else request.on_done(result)
        elif self._wanted is not None:
            self._start(self._wanted)


class GarbageCollector(QTimer):
    """Collects cycles on the window's thread only. Elsewhere, freeing a Qt object can crash."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent, interval=500)
        gc.disable()
        self._ticks = 0
        self.timeout.connect(self._collect)
        self.start()

    def _collect(self) -> None:
        self._ticks += 1
        gc.collect(2 if self._ticks % 240 == 0 else 1 if self._ticks % 10 == 0 else 0)
