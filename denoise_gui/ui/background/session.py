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
Peek = Callable[[], Photo | None]  # quickly gives a picture to show while a photo opens, if it can


class Session(QObject):
    """Holds the open photo, and opens, measures, denoises and saves it in the background.

    `viewport` returns the part of the photo on show, which is denoised first. All methods and
    signals belong to the window's thread. While a photo is being saved, `open`, `load` and changes
    to its settings are ignored.
    """

    opened = Signal()
    settings_changed = Signal()  # also for the view, the reference or the measured noise
    progressed = Signal()  # also whenever work starts or ends
    saved = Signal(object, object)  # the path, and notes on what it could not hold
    profiles_listed = Signal()  # the camera profiles may have changed
    failed = Signal(object)  # the exception

    def __init__(self, parent: QObject, viewport: Callable[[], Viewport]) -> None:
        super().__init__(parent)
        self.document: Document | None = None
        self.view = View()
        self.originals: set[Path] = set()  # every file that has been read
        self._viewport = viewport
        self._unwarmed: list[str] = []  # names of the methods that are still to be warmed up
        self._opening = ""  # the name of what the loader is reading
        self._measuring_by = ""  # the choice of noise source that the measurer was last given
        self._preview: Document | None = None
        self._save: Request | None = None
        self._pages_done: float | None = None  # the share done, 0..1, of a stack being saved
        self._loader = Worker(self)
        self._measurer = Worker(self)
        self._denoiser = Worker(self, yielding=True)  # It also saves.
        self._warmer = Worker(self, yielding=True)
        self._asked: set[Piece] = set()  # the tiles that the denoiser was last asked for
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
        """The render that would be saved; None until a photo is open and its noise is measured."""
        return self.document.renders.get(self.choices.settings) if self.document else None

    @property
    def _shown_renders(self) -> list[Render]:
        """The renders of the panes on show."""
        renders = self.document.renders if self.document else {}
        return [render for settings, render in renders.items() if settings in self.choices.shown]

    @property
    def _denoising(self) -> bool:
        return self._denoiser.busy or self._settling.isActive()

    @property
    def busy(self) -> bool:
        """Whether a photo is being opened, measured, denoised or saved."""
        return self._loader.busy or self._measurer.busy or self._denoising

    @property
    def preview(self) -> Document | None:
        """The embedded picture of the RAW file that is being opened, or else None."""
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
        """Whether nothing is at work though tiles on show are missing, as after a cancel."""
        return not self.busy and bool(missing_from(self._shown_renders))

    def activity(self) -> tuple[str, float | None]:
        """Return what is going on, in words ("" if nothing), and the share done, 0..1 or None."""
        if self._loader.busy:
            return f"Opening {self._opening}…", None
        if is_compiling() and (self.busy or self._warmer.busy):
            return _COMPILING, None
        if self._measurer.busy:
            return "Measuring the noise…", None
        if self.saving and self._pages_done is not None:
            return "Denoising every page…", self._pages_done
        if self._denoising:
            renders = [self.result] if self.saving and self.result else self._shown_renders
            if renders:
                share_done = sum(render.progress for render in renders) / len(renders)
                if self.saving and share_done == 1:
                    return "Saving…", None
                return "Denoising…", share_done
        return "", None

    def warm_up(self) -> None:
        """Compile or load what every photo needs at once, and the methods in idle moments."""
        self._unwarmed = list(METHODS)
        self._submit(self._warmer, lambda *_: warming.for_any_photo(), lambda _: None)

    def _warm_next(self) -> None:
        """Compile or load one more method, if nothing else is at work."""
        if self._unwarmed and not (self._warmer.busy or self.busy):
            name = self._unwarmed.pop(0)
            self._submit(self._warmer, lambda *_: warming.for_method(name), lambda _: None)

    def _priority(self, tile: Tile) -> float:
        """Return a tile's place in the queue for denoising: the lowest goes first."""
        return self._viewport().urgency(tile)

    def open(
        self,
        load: Callable[[], Photo],
        name: str,
        peek: Peek | None = None,
        choices: Choices = Choices(),
    ) -> None:
        """Open the photo that `load` returns, as `name` and with these choices.

        `load` runs in the background. So does `peek`, which gives a picture to show meanwhile.
        """
        self.open_document(lambda cancel: Document(load(), name, cancel, choices), name, peek)

    def open_document(
        self,
        build: Callable[[threading.Event], Document],
        name: str,
        peek: Peek | None = None,
        then: Callable[[], object] = lambda: None,
    ) -> None:
        """Run `build(cancel)` in the background, show the document it returns, and call `then`.

        The open photo stays until `build` has succeeded. `peek` gives a picture to show meanwhile.
        """

        def work(cancel: threading.Event, report: Report) -> Document:
            if peek and (preview_photo := peek()):
                report(Document(preview_photo, name, cancel))
            return build(cancel)

        def show_preview(preview: Document) -> None:
            self._preview = preview
            self.progressed.emit()

        def show(document: Document) -> None:
            self.show(document)
            then()

        if not self.saving:
            self._opening = name
            self._preview = None
            self._submit(self._loader, work, show, show_preview)

    def show(self, document: Document) -> None:
        """Put a document in place of the open one. It may be measured and denoised already."""
        for worker in (self._loader, self._measurer, self._denoiser):
            worker.drop()
        old_photo = self.document.photo if self.document else None
        source = document.photo.source
        is_same_stack = old_photo and old_photo.metadata.stack and old_photo.source == source
        if not is_same_stack:  # Pages share their levels.
            self.view = replace(self.view, scale=None)
        self.document = document
        self._asked = set()
        if source:
            self.originals.add(source)
        if document.measured is None:
            self._measure(document)
        self.opened.emit()
        self.apply()

    def load(self, path: Path, work: Callable[[threading.Event], Any], then: Report) -> None:
        """Read a file that goes with the open photo, such as a guide or a reference.

        `work(cancel)` reads `path` in the background, and `then` gets what it returns.
        """
        if not self.saving:
            self._opening = path.name
            self._preview = None
            self.originals.add(path)
            self._submit(self._loader, lambda cancel, _: work(cancel), then)

    def load_guide(self, key: str, path: Path) -> None:
        """Read a guide image, and set the parameter `key` to it if the method still has that."""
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
            edited = document.choices.edited
            if isinstance(edited, Settings) and key in edited.method.declared:
                self.change(edited.with_value(key, guide))

        self.load(path, work, use)

    def profiles_changed(self) -> None:
        """Announce a change of camera profiles, and measure again if another one now matches."""
        document = self.document
        self.lookahead.forget()
        self.profiles_listed.emit()
        if not document or not document.measured or self.saving:
            return
        raw = document.photo.sensor
        if raw and Library().match(raw.camera) != document.measured.matching_profile:
            self._measure(document)

    def _measure(self, document: Document) -> None:
        """Measure the document's noise in the background, and then denoise by it."""

        def take(measured: Measured) -> None:
            document.use_measurement(measured)
            self.apply()

        noise_source = self._measuring_by = document.settings.local.noise
        self._submit(self._measurer, lambda *_: document.measure(noise_source), take)

    def change(self, pane: Pane, amend: bool = False) -> None:
        """Change the result's settings, or in the grid the selected pane, as an undo step.

        With `amend` it replaces the last step, as during one drag.
        """
        self.choose(self.choices.with_edited(pane), amend)

    def choose(self, choices: Choices, amend: bool = False) -> None:
        """Take new choices as an undo step, or with `amend` in place of the last step."""
        if self.document and not self.saving and choices != self.choices:
            self.document.change(choices, amend)
            self.apply(settling=True)

    def change_without_undo(self, choices: Choices) -> None:
        """Take new choices that are not worth an undo step, such as selecting a pane."""
        if self.document and not self.saving and choices != self.choices:
            same_panes = choices.shown == self.choices.shown
            self.document.change_without_undo(choices)
            if same_panes:
                self.settings_changed.emit()
            else:
                self.apply()

    def set_view(self, view: View) -> None:
        """Change how the pictures are displayed. Nothing is denoised again."""
        self.view = view
        self.settings_changed.emit()
        self.progressed.emit()

    def step(self, steps: int) -> None:
        """Undo (-1) or redo (1)."""
        if self.document and not self.saving and self.document.can_step(steps):
            self.document.step(steps)
            self.apply()

    def apply(self, settling: bool = False) -> None:
        """Start the measuring and denoising that the document's choices now call for.

        The denoiser is restarted only if its work has changed. With `settling`, it first waits for
        the controls to rest.
        """
        assert self.document is not None
        measured = self.document.measured
        if self._measurer.busy or not measured:
            noise_source = self._measuring_by
        else:
            noise_source = measured.chosen
        if noise_source != self.choices.settings.local.noise:
            self._measure(self.document)
        self.document.follow_choices(self._viewport().focus)
        wanted = set(missing_from(self._shown_renders))
        still_asked = {(denoised, tile) for denoised, tile in self._asked if denoised.lacks(tile)}
        if wanted != still_asked:
            self._stop_denoising()
            self._asked = wanted
            if wanted and settling:
                self._settling.start()
            elif wanted:
                self.resume()
        self.settings_changed.emit()
        self.progressed.emit()

    def resume(self) -> None:
        """Start denoising the tiles that the panes on show still lack."""
        renders = self._shown_renders

        def work(cancel: threading.Event, report: Report) -> None:
            if len(renders) > 1:  # Their times are compared.
                for render in renders:
                    render.usual.warm_up()
            complete(renders, cancel, report, self._priority)

        self._submit(self._denoiser, work, lambda _: None)

    def _stop_denoising(self) -> None:
        self._settling.stop()
        self._denoiser.drop()

    def cancel(self) -> None:
        """Stop the saving if there is any; otherwise the opening; otherwise the denoising."""
        if self._save is not None:
            self._save.cancel.set()  # Still heard from: it may be too late to stop it.
        elif self._loader.busy:
            self._loader.drop()
        else:
            self._stop_denoising()
        self.progressed.emit()

    def save(self, path: Path, encoding: Encoding) -> None:
        """Finish the very result that is on show, and write it to `path`, in the background.

        Does nothing unless `can_save`. The outcome is signalled by `saved` or `failed`.
        """
        document, result = self.document, self.result
        scale = self.view.scale
        if document is None or result is None or not self.can_save:
            return

        def work(cancel: threading.Event, report: Report) -> list[str]:
            def stop_if_cancelled() -> None:
                if cancel.is_set():
                    raise Cancelled

            def advance(share: float) -> None:
                self._pages_done = share
                report(None)

            source = document.photo.source
            if source and takes_all_pages(path, document.photo, encoding):
                advance(0)
                pages = denoised_pages(source, result.settings, advance, cancel, scale=scale)
                return prepare_pages(path, document.photo, pages, encoding).save(stop_if_cancelled)
            complete([result], cancel, report)
            photo = result.photo
            if scale and photo.metadata.scale:  # Any other photo's levels are for the screen alone.
                photo = photo.changed(metadata=replace(photo.metadata, scale=scale))
            return prepare(path, photo, encoding).save(stop_if_cancelled)

        def done(notes: list[str]) -> None:
            document.saved = result.settings
            self._save = None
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
        """Let the next photo be prepared only while the open one needs no work."""
        if self.busy or self.paused:
            self.lookahead.pause()
        else:
            self.lookahead.carry_on()

    def _submit(
        self,
        worker: Worker,
        work: Callable[[threading.Event, Report], Any],
        then: Report,
        on_report: Report | None = None,
    ) -> None:
        """Run `work` on a worker and give its result to `then`, signalling progress and failure."""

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
