"""Getting the next photo ready while the user looks at this one."""

import threading
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject

from denoise_gui._base import memory
from denoise_gui.editing.choices import Choices
from denoise_gui.editing.document import Document, complete, missing_from
from denoise_gui.editing.viewport import Viewport
from denoise_gui.photo.reading import read
from denoise_gui.ui.background.workers import Report, Request, Worker

BUDGET = 1_200_000_000  # bytes


def _stamp(path: Path) -> object:
    """It changes when the file does."""
    try:
        status = path.stat()
    except OSError:
        return None
    return path, status.st_mtime_ns, status.st_size


class Lookahead(QObject):
    """It only works while nothing else does. A failure waits for the photo to be really opened."""

    def __init__(self, parent: QObject, viewport: Callable[[], Viewport]) -> None:
        super().__init__(parent)
        self._worker, self._viewport = Worker(self, yielding=True), viewport
        self._wanted: tuple[Path, Choices] | None = None
        self._ready: tuple[object, Document] | None = None

    def expect(self, path: Path | None, choices: Choices = Choices()) -> None:
        if (wanted := (path, choices) if path else None) != self._wanted:
            self.forget()
            self._wanted = wanted

    def forget(self) -> None:
        self._worker.drop()
        self._wanted = self._ready = None

    def take(self, path: Path, choices: Choices) -> Document | None:
        ready = self._ready if self._wanted == (path, choices) else None
        self.forget()
        return ready[1] if ready and ready[0] == _stamp(path) else None

    def pause(self) -> None:
        self._worker.drop()

    def carry_on(self) -> None:
        if self._wanted is None or self._worker.busy:
            return
        if self._ready is None:
            self._open(*self._wanted)
            return
        document = self._ready[1]
        view = self._viewport().showing(document.width, document.height, document.spot)
        document.follow_choices(view.focus)
        if missing_from(renders := list(document.renders.values())):
            self._submit(
                lambda cancel, report: complete(renders, cancel, report, view.urgency),
                lambda _: None,
            )

    def _open(self, path: Path, choices: Choices) -> None:
        def work(cancel: threading.Event, _: Report) -> tuple[object, Document] | None:
            stamp, photo = _stamp(path), read(path)
            if Document.bytes_for(photo) > min(memory.budget(BUDGET), memory.spare() / 3):
                return None
            document = Document(photo, path.name, cancel, choices)
            document.take(document.measure(choices.settings.local.noise))
            return stamp, document

        def done(ready: tuple[object, Document] | None) -> None:
            self._ready, self._wanted = ready, ready and self._wanted
            self.carry_on()

        self._submit(work, done)

    def _submit(self, work: Callable[[threading.Event, Report], object], then: Report) -> None:
        self._worker.submit(Request(work, then, lambda _: self.forget()))
