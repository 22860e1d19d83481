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

BUDGET = 1_200_000_000  # bytes that the next photo may take, on a machine with ample memory
_SPARE_MEMORY_PARTS = 3  # It may also take no more than one such part of the spare memory.


def _stamp(path: Path) -> object:
    """Return a value that changes when the file does, or None if the file cannot be reached."""
    try:
        status = path.stat()
    except OSError:
        return None
    return path, status.st_mtime_ns, status.st_size


class Lookahead(QObject):
    """Opens, measures and denoises the photo that is expected next, while nothing else is at work.

    `viewport` returns the part of the photo on show, which is denoised first. A failure is not
    reported: it waits for the photo to be really opened.
    """

    def __init__(self, parent: QObject, viewport: Callable[[], Viewport]) -> None:
        super().__init__(parent)
        self._worker = Worker(self, yielding=True)
        self._viewport = viewport
        self._wanted: tuple[Path, Choices] | None = None
        self._ready: tuple[object, Document] | None = None  # the file's stamp, and the photo

    def expect(self, path: Path | None, choices: Choices = Choices()) -> None:
        """Name the photo to get ready, or None for none. Work starts at the next `carry_on`."""
        wanted = (path, choices) if path else None
        if wanted != self._wanted:
            self.forget()
            self._wanted = wanted

    def forget(self) -> None:
        """Stop work, and drop the expected photo with all that was done for it."""
        self._worker.drop()
        self._wanted = self._ready = None

    def take(self, path: Path, choices: Choices) -> Document | None:
        """Hand over the prepared document, which may be only partly denoised, and forget it.

        Returns None if none is ready for this path and these choices, or if the file has changed.
        """
        ready = self._ready if self._wanted == (path, choices) else None
        self.forget()
        if ready is None:
            return None
        stamp, document = ready
        return document if stamp == _stamp(path) else None

    def pause(self) -> None:
        """Stop work until the next `carry_on`, and keep what is done."""
        self._worker.drop()

    def carry_on(self) -> None:
        """Start the next step, unless one is running: opening the photo, and then denoising it."""
        if self._wanted is None or self._worker.busy:
            return
        if self._ready is None:
            self._open(*self._wanted)
            return
        _, document = self._ready
        view = self._viewport().showing(document.width, document.height, document.spot)
        document.follow_choices(view.focus)
        renders = list(document.renders.values())
        if missing_from(renders):
            self._submit(
                lambda cancel, report: complete(renders, cancel, report, view.urgency),
                lambda _: None,
            )

    def _open(self, path: Path, choices: Choices) -> None:
        """Read and measure the photo in the background, if it fits in memory, and then carry on."""

        def work(cancel: threading.Event, _: Report) -> tuple[object, Document] | None:
            stamp = _stamp(path)
            photo = read(path)
            allowed_bytes = min(memory.budget(BUDGET), memory.spare() / _SPARE_MEMORY_PARTS)
            if Document.bytes_for(photo) > allowed_bytes:
                return None
            document = Document(photo, path.name, cancel, choices)
            document.use_measurement(document.measure(choices.settings.local.noise))
            return stamp, document

        def done(ready: tuple[object, Document] | None) -> None:
            self._ready = ready
            if ready is None:  # The photo is too large.
                self._wanted = None
            self.carry_on()

        self._submit(work, done)

    def _submit(self, work: Callable[[threading.Event, Report], object], then: Report) -> None:
        self._worker.submit(Request(work, then, lambda _: self.forget()))
