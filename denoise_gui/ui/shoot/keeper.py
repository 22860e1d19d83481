"""Writing down what must outlive a crash: edits, the open photos, and the export queue."""

from collections.abc import Callable
from contextlib import suppress

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QMainWindow

from denoise_gui._base.log import LOG
from denoise_gui._base.stored import StoredError
from denoise_gui.editing.exporting.queue import ExportQueue
from denoise_gui.editing.exporting.unfinished import KeptQueue
from denoise_gui.editing.shoot import last_open
from denoise_gui.editing.shoot.shoot import Shoot
from denoise_gui.editing.work import Request
from denoise_gui.ui.background.workers import Worker

_EDITS_DELAY = 300  # ms, so that a drag is written once
_LISTS_DELAY = 1000  # ms; the lists can be long


class Keeper(QObject):
    """Follows a shoot and its queue, and writes what has changed a moment later."""

    def __init__(self, window: QMainWindow, shoot: Shoot, queue: ExportQueue) -> None:
        super().__init__(window)
        self._window, self._shoot, self._queue = window, shoot, queue
        self._kept_queue = KeptQueue()
        # A window that never had a photo leaves the last shoot alone.
        self._written: tuple[object, object] = last_open.as_json(shoot), []
        self._worker = Worker(self)
        self._edits_timer = QTimer(self, singleShot=True)
        self._edits_timer.timeout.connect(self._write_an_edit)
        self._lists_timer = QTimer(self, singleShot=True, interval=_LISTS_DELAY)
        self._lists_timer.timeout.connect(self._write_lists)
        shoot.changed.connect(self._write_edits_soon)
        shoot.listed.connect(self._write_edits_soon)
        shoot.listed.connect(self._write_lists_soon)
        queue.changed.connect(self._write_lists_soon)

    def _write_edits_soon(self) -> None:
        if not self._edits_timer.isActive():
            self._edits_timer.start(_EDITS_DELAY)

    def _write_an_edit(self) -> None:
        """Write one photo's edits to disk, and leave any others for the event loop's next turn."""
        edits = self._shoot.edits
        if edits.unwritten and (problem := edits.write_one()):
            self._window.statusBar().showMessage(f"Your settings are not remembered. {problem}")
        if edits.unwritten:
            self._edits_timer.start(0)

    def _write_lists_soon(self) -> None:
        if not self._lists_timer.isActive():
            self._lists_timer.start()

    def _lists_writer(self) -> Callable[[], None]:
        """Return a function that writes the lists as they are now, if changed, on any thread."""
        photos = last_open.as_json(self._shoot)
        jobs = self._kept_queue.as_json(self._queue.unfinished)

        def write() -> None:
            written_photos, written_jobs = self._written
            if jobs != written_jobs:
                self._kept_queue.save(jobs)
            if photos != written_photos:
                last_open.save(photos)
            self._written = photos, jobs

        return write

    def _write_lists(self) -> None:
        def fail(error: Exception) -> None:
            LOG.warning("The open photos and the export queue were not noted: %s", error)

        write = self._lists_writer()
        self._worker.submit(Request(lambda *_: write(), lambda _: None, fail))

    def keep_queue(self) -> str:
        """Write the queue's file now. Return what went wrong; empty if nothing did."""
        self._worker.wait()
        jobs = self._kept_queue.as_json(self._queue.unfinished)
        try:
            self._kept_queue.save(jobs)
        except StoredError as error:
            return str(error)
        self._written = self._written[0], jobs
        return ""

    def shut_down(self) -> None:
        """Write all that is waiting. The workers must have stopped."""
        self._edits_timer.stop()
        self._lists_timer.stop()
        self._shoot.edits.write_all()
        with suppress(StoredError):  # Nobody is left to tell.
            self._lists_writer()()
