"""What the window is doing: opening, measuring, denoising and saving, each off its thread."""

import functools
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from denoise_gui._kernels.compiler import is_compiling
from denoise_gui._planes import Tile
from denoise_gui.engine.job import Job
from denoise_gui.engine.render import warm_up
from denoise_gui.engine.tiles import Cancelled
from denoise_gui.methods.guide import Guide
from denoise_gui.methods.registry import Settings
from denoise_gui.noise.profiles import Library
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.writing import save
from denoise_gui.ui.document import Document, Result
from denoise_gui.ui.workers import Report, Request, Worker

_COMPILING = "Preparing the filters for this computer (first use only)…"


class Session(QObject):
    """All of its methods and signals belong to the window's thread."""

    opened = Signal()
    measured = Signal()
    settings_changed = Signal()
    progressed = Signal()  # also whenever work starts or ends
    saved = Signal(object, object)  # the path, and notes on what it could not hold
    failed = Signal(object)  # the exception

    def __init__(self, parent: QObject, priority: Callable[[Tile], float]) -> None:
        super().__init__(parent)
        self.document: Document | None = None
        self.result: Result | None = None
        self._priority = priority
        self._opening = ""
        self._preview: Document | None = None
        self._save: Request | None = None
        self._loader, self._measurer, self._denoiser, self._warmer = (
            Worker(self) for _ in range(4)
        )

    @property
    def busy(self) -> bool:
        return self._loader.busy or self._measurer.busy or self._denoiser.busy

    @property
    def preview(self) -> Document | None:
        """The embedded picture of the RAW file that is being opened."""
        return self._preview if self._loader.busy else None

    @property
    def saving(self) -> bool:
        return self._save is not None

    @property
    def can_save(self) -> bool:
        waiting = self._loader.busy or self._measurer.busy
        return self.result is not None and not waiting and not self.saving

    @property
    def can_cancel(self) -> bool:
        return self._loader.busy or self._denoiser.busy

    @property
    def paused(self) -> bool:
        """Whether the result was cancelled before it was whole."""
        return not self.busy and self.result is not None and self.result.render.progress < 1

    def activity(self) -> tuple[str, float | None]:
        """What is going on, in words, and the share done where that is known."""
        if self._loader.busy:
            return f"Opening {self._opening}…", None
        if is_compiling() and (self.busy or self._warmer.busy):
            return _COMPILING, None
        if self._measurer.busy:
            return "Measuring the noise…", None
        if self._denoiser.busy and self.result is not None:
            done = self.result.render.progress
            return ("Saving…", None) if self.saving and done == 1 else ("Denoising…", done)
        return "", None

    def warm_up(self) -> None:
        """Compile or load the default method while the user is still choosing a photo."""
        self._submit(self._warmer, lambda *_: warm_up(), lambda _: None)

    def open(
        self, load: Callable[[], Photo], name: str, peek: Callable[[], Photo | None] | None = None
    ) -> None:
        """The open photo stays until `load` has succeeded. `peek` gives a picture for meanwhile."""

        def work(cancel: threading.Event, report: Report) -> Document:
            if peek and (quick := peek()):
                report(Document(quick, name, cancel))
            return Document(load(), name, cancel)

        def show_preview(preview: Document) -> None:
            self._preview = preview
            self.progressed.emit()

        if not self.saving:
            self._opening, self._preview = name, None
            self._submit(self._loader, work, self._show, show_preview)

    def profiles_changed(self) -> None:
        """Start the open photo again if another profile now matches it."""
        document = self.document
        raw = document.photo.raw if document else None
        if (
            document
            and raw
            and document.job
            and not self.saving
            and Library().match(raw.camera) != document.job.matched
        ):
            self._measure(document)

    def _measure(self, document: Document) -> None:
        def measured(job: Job) -> None:
            document.take(job)
            self.measured.emit()
            self._apply_settings()

        self._submit(self._measurer, lambda *_: Job(document.photo), measured)

    def change(self, settings: Settings, amend: bool = False) -> None:
        if self.document and not self.saving and settings != self.document.settings:
            self.document.change(settings, amend)
            self._apply_settings()

    def load_guide(self, key: str, path: Path) -> None:
        """Read an image for the parameter `key`, and use it if that is still on show."""
        document = self.document
        assert document is not None

        def work(*_: Any) -> Guide:
            guide = Guide(path)
            try:
                guide.check_fits(document.photo.pixels.shape)
            except ValueError as error:
                raise PhotoError(f"Cannot use it: {error}.") from None
            return guide

        def use(guide: Guide) -> None:
            if key in document.settings.method.declared:
                self.change(document.settings.with_value(key, guide))

        self._opening, self._preview = path.name, None
        self._submit(self._loader, work, use)

    def step(self, steps: int) -> None:
        """Undo (-1) or redo (1)."""
        if self.document and not self.saving and self.document.can_step(steps):
            self.document.step(steps)
            self._apply_settings()

    def resume(self) -> None:
        if result := self.result:
            work = functools.partial(result.complete, priority=self._priority)
            self._submit(self._denoiser, work, lambda _: None)

    def cancel(self) -> None:
        if self._save is not None:
            self._save.cancel.set()  # Still heard from: it may be too late to stop it.
        elif self._loader.busy:
            self._loader.drop()
        else:
            self._denoiser.drop()
        self.progressed.emit()

    def save(self, path: Path, depth: int, quality: int) -> None:
        """Finish the very result that is on show, and write it."""
        document, result = self.document, self.result
        if document is None or result is None or not self.can_save:
            return
        settings = document.settings

        def work(cancel: threading.Event, report: Report) -> list[str]:
            def stop_if_cancelled() -> None:
                if cancel.is_set():
                    raise Cancelled

            result.complete(cancel, report)
            return save(path, result.job.result(result.render), depth, quality, stop_if_cancelled)

        def done(notes: list[str]) -> None:
            document.saved, self._save = settings, None
            self.progressed.emit()
            self.saved.emit(path, notes)

        def fail(error: Exception) -> None:
            self._save = None
            self._fail(error)

        self._save = Request(work, done, fail, lambda _: self.progressed.emit())
        self._denoiser.submit(self._save)
        self.progressed.emit()

    def shut_down(self) -> None:
        workers = self._loader, self._measurer, self._denoiser, self._warmer
        for worker in workers:
            worker.drop()
        for worker in workers:
            worker.shut_down()

    def _submit(
        self,
        worker: Worker,
        work: Callable[[threading.Event, Report], Any],
        then: Report,
        on_report: Report | None = None,
    ) -> None:
        def done(value: Any) -> None:
            then(value)
            self.progressed.emit()

        worker.submit(
            Request(work, done, self._fail, on_report or (lambda _: self.progressed.emit()))
        )
        self.progressed.emit()

    def _fail(self, error: Exception) -> None:
        self.progressed.emit()
        if not isinstance(error, Cancelled):
            self.failed.emit(error)

    def _show(self, document: Document) -> None:
        self._denoiser.drop()
        self.document, self.result = document, None
        self._measure(document)
        self.opened.emit()
        self.settings_changed.emit()

    def _apply_settings(self) -> None:
        assert self.document is not None
        self.result = self.document.result()
        self.resume()
        self.settings_changed.emit()
