"""What the window is doing: opening, measuring, denoising and saving, each off its thread."""

import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from denoise_gui._base.kernels.compiler import is_compiling
from denoise_gui._base.planes import Tile
from denoise_gui._base.threads import Cancelled
from denoise_gui.comparison.panes import Pane
from denoise_gui.comparison.views import View
from denoise_gui.editing import warming
from denoise_gui.editing.choices import Choices
from denoise_gui.editing.document import Document, complete, missing_from
from denoise_gui.editing.viewport import Viewport
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import Piece, Render
from denoise_gui.engine.stacks import denoised_pages
from denoise_gui.methods.registry import METHODS
from denoise_gui.noise.sensor.profiles import Library
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.writing import Encoding, prepare, prepare_pages, takes_all_pages
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.guide import Guide
from denoise_gui.ui.background.lookahead import Lookahead
from denoise_gui.ui.background.workers import Report, Request, Worker

_COMPILING = "Preparing the filters for this computer (first use only)…"
_SETTLING = 120  # ms that the controls must rest before denoising starts: a drag may follow
Peek = Callable[[], Photo | None]


class Session(QObject):
    """All of its methods and signals belong to the window's thread."""

    opened = Signal()
    settings_changed = Signal()  # or the view, the reference or the measured noise
    progressed = Signal()  # also whenever work starts or ends
    saved = Signal(object, object)  # the path, and notes on what it could not hold
    profiles_listed = Signal()  # there may be others than before
    failed = Signal(object)  # the exception

    def __init__(self, parent: QObject, viewport: Callable[[], Viewport]) -> None:
        super().__init__(parent)
        self.document: Document | None = None
        self.view = View()
        self.originals: set[Path] = set()  # every file that has been read
        self._viewport = viewport
        self._unwarmed: list[str] = []
        self._opening = self._measuring_by = ""
        self._preview: Document | None = None
        self._save: Request | None = None
        self._pages_done: float | None = None  # the share of a stack that is being saved
        self._loader, self._measurer = Worker(self), Worker(self)
        self._denoiser, self._warmer = Worker(self, yielding=True), Worker(self, yielding=True)
        self._asked: set[Piece] = set()  # of the denoiser
        self._settling = QTimer(self, singleShot=True, interval=_SETTLING)
        self._settling.timeout.connect(self.resume)
        self.lookahead = Lookahead(self, viewport)
        self.progressed.connect(self._look_ahead)
        self.progressed.connect(self._warm_next)

    @property
    def choices(self) -> Choices:
        return self.document.choices if self.document else Choices()

    @property
    def result(self) -> Render | None:
        """The one that would be saved."""
        return self.document.renders.get(self.choices.settings) if self.document else None

    @property
    def _shown(self) -> list[Render]:
        renders = self.document.renders if self.document else {}
        return [render for settings, render in renders.items() if settings in self.choices.shown]

    @property
    def _denoising(self) -> bool:
        return self._denoiser.busy or self._settling.isActive()

    @property
    def busy(self) -> bool:
        return self._loader.busy or self._measurer.busy or self._denoising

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
        return self._loader.busy or self._denoising

    @property
    def paused(self) -> bool:
        """Whether the work was cancelled before it was whole."""
        return not self.busy and bool(missing_from(self._shown))

    def activity(self) -> tuple[str, float | None]:
        """What is going on, in words, and the share done where that is known."""
        if self._loader.busy:
            return f"Opening {self._opening}…", None
        if is_compiling() and (self.busy or self._warmer.busy):
            return _COMPILING, None
        if self._measurer.busy:
            return "Measuring the noise…", None
        if self.saving and self._pages_done is not None:
            return "Denoising every page…", self._pages_done
        if self._denoising and (
            shown := [self.result] if self.saving and self.result else self._shown
        ):
            done = sum(render.progress for render in shown) / len(shown)
            return ("Saving…", None) if self.saving and done == 1 else ("Denoising…", done)
        return "", None

    def warm_up(self) -> None:
        """Compile or load what every photo needs at once, and the methods in idle moments."""
        self._unwarmed = list(METHODS)
        self._submit(self._warmer, lambda *_: warming.for_any_photo(), lambda _: None)

    def _warm_next(self) -> None:
        if self._unwarmed and not (self._warmer.busy or self.busy):
            name = self._unwarmed.pop(0)
            self._submit(self._warmer, lambda *_: warming.for_method(name), lambda _: None)

    def _priority(self, tile: Tile) -> float:
        return self._viewport().urgency(tile)

    def open(
        self,
        load: Callable[[], Photo],
        name: str,
        peek: Peek | None = None,
        choices: Choices = Choices(),
    ) -> None:
        self.open_document(lambda cancel: Document(load(), name, cancel, choices), name, peek)

    def open_document(
        self,
        build: Callable[[threading.Event], Document],
        name: str,
        peek: Peek | None = None,
        then: Callable[[], object] = lambda: None,
    ) -> None:
        """The open photo stays until `build` has succeeded. `peek` gives one for meanwhile."""

        def work(cancel: threading.Event, report: Report) -> Document:
            if peek and (quick := peek()):
                report(Document(quick, name, cancel))
            return build(cancel)

        def show_preview(preview: Document) -> None:
            self._preview = preview
            self.progressed.emit()

        def show(document: Document) -> None:
            self.show(document)
            then()

        if not self.saving:
            self._opening, self._preview = name, None
            self._submit(self._loader, work, show, show_preview)

    def show(self, document: Document) -> None:
        """In place of the open photo. It may have been measured and denoised already."""
        for worker in (self._loader, self._measurer, self._denoiser):
            worker.drop()
        old, new = self.document and self.document.photo, document.photo
        if not (
            old and old.metadata.stack and old.source == new.source
        ):  # Pages share their levels.
            self.view = replace(self.view, scale=None)
        self.document, self._asked = document, set()
        self.originals |= {document.photo.source} if document.photo.source else set()
        if document.measured is None:
            self._measure(document)
        self.opened.emit()
        self.apply()

    def load(self, path: Path, work: Callable[[threading.Event], Any], then: Report) -> None:
        """Read something that goes with the open photo."""
        if not self.saving:
            self._opening, self._preview = path.name, None
            self.originals.add(path)
            self._submit(self._loader, lambda cancel, _: work(cancel), then)

    def load_guide(self, key: str, path: Path) -> None:
        """Read an image for the parameter `key`, and use it if that is still on show."""
        document = self.document
        assert document is not None

        def work(_: object) -> Guide:
            guide = Guide(path)
            try:
                guide.check_fits(document.photo.size)
            except ValueError as error:
                raise PhotoError(f"Cannot use it: {error}.") from None
            return guide

        def use(guide: Guide) -> None:
            if (
                isinstance(edited := document.choices.edited, Settings)
                and key in edited.method.declared
            ):
                self.change(edited.with_value(key, guide))

        self.load(path, work, use)

    def profiles_changed(self) -> None:
        """Start the open photo again if another profile now matches it."""
        document = self.document
        self.lookahead.forget()
        self.profiles_listed.emit()
        if document and document.measured and (raw := document.photo.sensor) and not self.saving:  # noqa: SIM102
            if Library().match(raw.camera) != document.measured.matched:
                self._measure(document)

    def _measure(self, document: Document) -> None:
        def take(measured: Measured) -> None:
            document.take(measured)
            self.apply()

        chosen = self._measuring_by = document.settings.local.noise
        self._submit(self._measurer, lambda *_: document.measure(chosen), take)

    def change(self, pane: Pane, amend: bool = False) -> None:
        """Change the result, or in the grid the selected pane."""
        self.choose(self.choices.with_edited(pane), amend)

    def choose(self, choices: Choices, amend: bool = False) -> None:
        if self.document and not self.saving and choices != self.choices:
            self.document.change(choices, amend)
            self.apply(settling=True)

    def look(self, choices: Choices) -> None:
        """A change that is not worth an undo step."""
        if self.document and not self.saving and choices != self.choices:
            same = choices.shown == self.choices.shown
            self.document.look(choices)
            self.settings_changed.emit() if same else self.apply()

    def set_view(self, view: View) -> None:
        self.view = view
        self.settings_changed.emit()
        self.progressed.emit()

    def step(self, steps: int) -> None:
        """Undo (-1) or redo (1)."""
        if self.document and not self.saving and self.document.can_step(steps):
            self.document.step(steps)
            self.apply()

    def apply(self, settling: bool = False) -> None:
        """Show what the document now calls for. The denoiser hears only of a change to its work."""
        assert self.document is not None
        measured = self.document.measured
        in_use = self._measuring_by if self._measurer.busy or not measured else measured.chosen
        if in_use != self.choices.settings.local.noise:
            self._measure(self.document)
        self.document.follow_choices(self._viewport().focus)
        wanted = set(missing_from(self._shown))
        still_asked = {piece for piece in self._asked if piece[0].lacks(piece[1])}
        if wanted != still_asked:
            self._stop_denoising()
            self._asked = wanted
            if wanted:
                self._settling.start() if settling else self.resume()
        self.settings_changed.emit()
        self.progressed.emit()

    def resume(self) -> None:
        shown = self._shown

        def work(cancel: threading.Event, report: Report) -> None:
            if len(shown) > 1:  # Their times are compared.
                for render in shown:
                    render.usual.warm_up()
            complete(shown, cancel, report, self._priority)

        self._submit(self._denoiser, work, lambda _: None)

    def _stop_denoising(self) -> None:
        self._settling.stop()
        self._denoiser.drop()

    def cancel(self) -> None:
        if self._save is not None:
            self._save.cancel.set()  # Still heard from: it may be too late to stop it.
        elif self._loader.busy:
            self._loader.drop()
        else:
            self._stop_denoising()
        self.progressed.emit()

    def save(self, path: Path, encoding: Encoding) -> None:
        """Finish the very result that is on show, and write it."""
        document, result, scale = self.document, self.result, self.view.scale
        if document is None or result is None or not self.can_save:
            return

        def work(cancel: threading.Event, report: Report) -> list[str]:
            def stop_if_cancelled() -> None:
                if cancel.is_set():
                    raise Cancelled

            def advance(share: float) -> None:
                self._pages_done = share
                report(None)

            if (source := document.photo.source) and takes_all_pages(
                path, document.photo, encoding
            ):
                advance(0)
                pages = denoised_pages(source, result.settings, advance, cancel, scale=scale)
                return prepare_pages(path, document.photo, pages, encoding).save(stop_if_cancelled)
            complete([result], cancel, report)
            photo = result.photo
            if scale and photo.metadata.scale:  # Any other photo's levels are for the screen alone.
                photo = photo.changed(metadata=replace(photo.metadata, scale=scale))
            return prepare(path, photo, encoding).save(stop_if_cancelled)

        def done(notes: list[str]) -> None:
            document.saved, self._save = result.settings, None
            self.progressed.emit()
            self.saved.emit(path, notes)

        def fail(error: Exception) -> None:
            self._save = None
            self._fail(error)

        self._pages_done = None
        self._save = Request(work, done, fail, lambda _: self.progressed.emit())
        self._stop_denoising()
        self._denoiser.submit(self._save)
        self.progressed.emit()

    def _look_ahead(self) -> None:
        self.lookahead.pause() if self.busy or self.paused else self.lookahead.carry_on()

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
