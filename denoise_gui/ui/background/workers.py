"""Work off the window's thread, where the newest request wins."""

import gc
import os
import sys
from contextlib import suppress
from typing import Any

from PySide6.QtCore import QObject, Qt, QThread, QTimer, Signal, Slot

from denoise_gui.editing.work import Report, Request

_NICENESS = 8  # added to that of a yielding thread, on Linux
_STACK_BYTES = 16 << 20  # macOS gives a QThread too little for the compiler.
_COLLECTING_INTERVAL = 500  # ms between the garbage collector's ticks
# Ticks between collections of Python's older generations. The youngest is collected at every tick.
_MIDDLE_GENERATION_TICKS = 10
_OLDEST_GENERATION_TICKS = 240


class _Thread(QThread):
    """Runs one request, and keeps its result or its error."""

    def __init__(self, request: Request, report: Report, yielding: bool, parent: QObject) -> None:
        super().__init__(parent)
        self.setStackSize(_STACK_BYTES)
        self.request, self._report, self._yielding = request, report, yielding
        self.result: Any = None
        self.error: Exception | None = None

    def run(self) -> None:
        if self._yielding:
            self.setPriority(QThread.Priority.LowPriority)
            # Linux ignores that priority; but there, each thread has a niceness of its own.
            if sys.platform == "linux":
                with suppress(OSError):
                    os.nice(_NICENESS)
        try:
            self.result = self.request.work(self.request.cancel, self._report)
        except Exception as error:
            self.error = error


class Worker(QObject):
    """Runs one request at a time. Once replaced or dropped, a request is never heard from.

    A `yielding` worker has a low priority, so that the window gets the cores whenever it has a view
    to finish.
    """

    _reported = Signal(object, object)

    def __init__(self, parent: QObject, yielding: bool = False) -> None:
        super().__init__(parent)
        self._yielding = yielding
        self._thread: _Thread | None = None
        self._wanted: Request | None = None  # the newest, whether running or waiting
        self._closed = False
        self._reported.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._wanted is not None

    def submit(self, request: Request) -> None:
        """Cancel any earlier request, and run this one as soon as that has stopped."""
        if self._closed:  # A late signal must not start a thread that nobody waits for.
            return
        self.drop()
        self._wanted = request
        if self._thread is None:
            self._start(request)

    def drop(self) -> None:
        """Cancel the request, if there is one, without waiting for its thread."""
        if self._wanted is not None:
            self._wanted.cancel.set()
        self._wanted = None

    def wait(self) -> None:
        """Drop the request, and block until its thread has ended."""
        self.drop()
        if self._thread is not None:
            self._thread.wait()

    def shut_down(self) -> None:
        """Wait, and take no more requests: destroying a running QThread aborts the process."""
        self._closed = True
        self.wait()

    def _start(self, request: Request) -> None:
        self._thread = _Thread(
            request, lambda value: self._reported.emit(request, value), self._yielding, self
        )
        self._thread.finished.connect(self._finish, Qt.ConnectionType.QueuedConnection)
        self._thread.start()

    @Slot(object, object)
    def _deliver(self, request: Request, value: Any) -> None:
        """Pass on a value that a request reported, unless it has been replaced or dropped."""
        if request is self._wanted:
            request.on_report(value)

    @Slot()
    def _finish(self) -> None:
        """Deliver the outcome of the thread that has ended, or start the request that waited."""
        thread = self._thread
        self._thread = None
        assert thread is not None
        thread.wait()
        request, result, error = thread.request, thread.result, thread.error
        vars(thread).clear()  # They hold whole photos, and must not wait for the thread's deletion.
        thread.deleteLater()
        if request is self._wanted:
            self._wanted = None
            if error:
                request.on_error(error)
            else:
                request.on_done(result)
        elif self._wanted is not None:
            self._start(self._wanted)


class GarbageCollector(QTimer):
    """Collects cycles on the window's thread only. Elsewhere, freeing a Qt object can crash."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent, interval=_COLLECTING_INTERVAL)
        gc.disable()
        self._ticks = 0
        self.timeout.connect(self._collect)
        self.start()

    def _collect(self) -> None:
        self._ticks += 1
        if self._ticks % _OLDEST_GENERATION_TICKS == 0:
            gc.collect(2)
        elif self._ticks % _MIDDLE_GENERATION_TICKS == 0:
            gc.collect(1)
        else:
            gc.collect(0)
