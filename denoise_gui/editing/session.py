"""Keeping the current photo open, measured and denoised, whatever happens to the shoot."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from denoise_gui._base.kernels.compiler import is_compiling
from denoise_gui._base.planes import Bytes
from denoise_gui._base.threads import Cancelled
from denoise_gui.comparison.panes import Pane
from denoise_gui.comparison.views import View
from denoise_gui.editing.choices import Choices
from denoise_gui.editing.document import Document, complete, missing_from
from denoise_gui.editing.documents import Page, SpareDocuments, viewport_for
from denoise_gui.editing.events import Event
from denoise_gui.editing.shoot.shoot import Shoot
from denoise_gui.editing.shoot.shot import FileShot, Shot
from denoise_gui.editing.viewport import Viewport
from denoise_gui.editing.warming import Warmer
from denoise_gui.editing.work import NewWorker, Report, Request, Work, Worker
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import Piece, Render
from denoise_gui.noise.sensor.profiles import Library
from denoise_gui.photo.model import NeedsConverting, PhotoError
from denoise_gui.photo.previews import read_preview
from denoise_gui.photo.raw import converter
from denoise_gui.settings.chosen import Settings

_COMPILING = "Preparing the filters for this computer (first use only)…"
SETTLING = 0.12  # seconds that the controls must rest before denoising starts: a drag may follow
ATTENTION = 0.5  # seconds after the user's last move for which exports keep off the cores


class Session:
    """Follows a shoot: opens its current photo, and measures and denoises it in the background.

    `document` is the current photo's, or None while that is being opened: never another photo's.
    `viewport` returns the part on show, which is denoised first. For the window's thread only.
    """

    def __init__(
        self, shoot: Shoot, new_worker: NewWorker, viewport: Callable[[], Viewport]
    ) -> None:
        self.opened = Event()  # `document` is another, or None
        self.settings_changed = Event()  # also for the view, the reference or the measured noise
        self.progressed = Event()  # also whenever work starts or ends
        self.profiles_listed = Event()  # the camera profiles may have changed
        self.failed = Event()  # with the exception
        self.undecodable = Event()  # with a NeedsConverting, and the paths that may need it too
        self.shoot, self.viewport = shoot, viewport
        self.is_panning: Callable[[], bool] = lambda: False  # the canvas's; any thread may ask
        self.document: Document | None = None
        self.preview: Bytes | None = None  # the camera's own picture, while its file is opened
        self._view = View()
        self._wanted: Page | None = None
        self._on_show: Page | None = None  # the document's
        self._opener, self._loader, self._measurer = new_worker(), new_worker(), new_worker()
        self._denoiser = new_worker(yielding=True)
        self._loading = ""  # what the loader is doing, in words
        self._measuring_by = ""  # the choice of noise source that the measurer was last given
        self._asked: set[Piece] = set()  # the tiles that the denoiser was last asked for
        self._last_move = 0.0  # of the user, by `time.monotonic`
        self._spares = SpareDocuments(new_worker, viewport, self.is_being_handled)
        self._next_shot: Shot | None = None
        self.warmer = Warmer(new_worker(yielding=True), self.progressed.emit, self.failed.emit)
        shoot.changed.connect(self._follow_shoot)
        shoot.listed.connect(self._follow_list)
        self.progressed.connect(self._use_idle_time)

    @property
    def shot(self) -> Shot | None:
        return self.shoot.current

    @property
    def choices(self) -> Choices:
        return self.shot.choices if self.shot else Choices()

    @property
    def view(self) -> View:
        """How the panes are shown, with the current photo's display levels."""
        return replace(self._view, scale=self.shot.scale if self.shot else None)

    @property
    def first_viewport(self) -> Viewport:
        """The zoom and the place to show a document at, when it has just been opened."""
        assert self.shot and self.document
        return viewport_for(self.shot, self.document, self.viewport())

    @property
    def result(self) -> Render | None:
        """The render that would be saved; None until a photo is open and its noise is measured."""
        return self.document.renders.get(self.choices.settings) if self.document else None

    @property
    def _shown_renders(self) -> list[Render]:
        renders = self.document.renders if self.document else {}
        shown = self.choices.shown
        return [render for settings, render in renders.items() if settings in shown]

    @property
    def is_opening(self) -> bool:
        """Whether the current photo, or another page of it, is being read."""
        return self._opener.busy

    @property
    def can_cancel(self) -> bool:
        return self._opener.busy or self._loader.busy or self._denoiser.busy

    @property
    def busy(self) -> bool:
        """Whether a photo is being opened, measured or denoised."""
        return self.can_cancel or self._measurer.busy

    def is_being_handled(self) -> bool:
        """Whether the user has just moved the view or a control. Any thread may ask."""
        return time.monotonic() < self._last_move + ATTENTION

    @property
    def needs_the_cores(self) -> bool:
        """Whether the user is waiting for the view, or moving it. Any thread may ask."""
        return self.busy or self.is_being_handled()

    @property
    def can_save(self) -> bool:
        return self.result is not None and not self.is_opening

    @property
    def paused(self) -> bool:
        """Whether nothing is at work though the view is not finished, as after a cancel."""
        if self.busy or self.shot is None:
            return False
        if self._on_show != self._wanted:
            return not self.shot.error
        return bool(missing_from(self._shown_renders))

    def activity(self) -> tuple[str, float | None]:
        """What is going on, in words ("" if nothing), and the share done, 0..1 or None."""
        if self._loader.busy:
            return self._loading, None
        if self._opener.busy and self.shot:
            return f"Opening {self.shot.name}…", None
        if is_compiling() and (self.busy or self.warmer.busy):
            return _COMPILING, None
        if self._measurer.busy:
            return "Measuring the noise…", None
        if self._denoiser.busy and (renders := self._shown_renders):
            return "Denoising…", sum(render.progress for render in renders) / len(renders)
        return "", None

    def render_of(self, shot: Shot, page: int, settings: Settings) -> Render | None:
        """The render that is or was on show of this photo with these settings, if it is kept."""
        wanted = Page(shot, page, shot.content)
        document = self.document if wanted == self._on_show else self._spares.get(wanted)
        return document.renders.get(settings) if document else None

    def change(self, pane: Pane) -> None:
        """Change the current photo's result, or in the grid its selected pane, as an undo step."""
        self.choose(self.choices.with_edited(pane))

    def choose(self, choices: Choices, amend: bool = False) -> None:
        """Give the current photo new choices: see `Shoot.change`."""
        if self.shot:
            self.shoot.change(self.shot, choices, amend)

    def change_without_undo(self, choices: Choices) -> None:
        """Give the current photo choices that are not worth an undo step."""
        if self.shot and choices != self.choices:
            self.shoot.change_without_undo(self.shot, choices)

    def set_view(self, view: View) -> None:
        """Change how the pictures are displayed. Nothing is denoised again."""
        self._view = view
        if self.shot:
            self.shot.scale = view.scale
        self.note_move()
        self.settings_changed.emit()
        self.progressed.emit()

    def note_move(self) -> None:
        """Take note that the user is handling the view, which then comes before any export."""
        self._last_move = time.monotonic()

    def load(self, doing: str, work: Callable[[threading.Event], Any], then: Report) -> None:
        """Run `work(cancel)` in the background, and give `then` what it returns.

        It is for a guide, a reference or a photo that is made here, and `doing` says which.
        """
        self._loading = doing
        self._submit(self._loader, lambda cancel, _: work(cancel), then)

    def _follow_shoot(self) -> None:
        self.note_move()
        wanted = Page.of(self.shot) if self.shot else None
        if wanted != self._wanted:
            self._turn_to(wanted)
        else:
            self._apply(settling=True)

    def _turn_to(self, wanted: Page | None) -> None:
        """Leave the photo or page on show for another, which is opened unless it has been kept."""
        self._wanted, self.preview = wanted, None
        self._opener.drop()
        document = self._spares.take(wanted) if wanted else None
        if wanted and wanted == self._on_show:
            self._apply()
        elif wanted and document:
            self._show(wanted, document)
        else:
            # A stack's pages share their settings, so one stays on show until the next is there.
            if not (wanted and self._on_show and wanted.shot is self._on_show.shot):
                self._show(None, None)
            self._open()

    def _open(self) -> None:
        page, choices = self._wanted, self.choices
        if page is None:
            return
        load, shot = page.shot.loader(page.number), page.shot
        path = shot.path if isinstance(shot, FileShot) else None

        def work(cancel: threading.Event, report: Report) -> Document:
            if path:
                report(read_preview(path))
            return page.document_from(load(), choices, cancel)

        def show_preview(samples: Bytes | None) -> None:
            self.preview = samples
            self.progressed.emit()

        def show(document: Document) -> None:
            self._show(page, document)

        self._opener.submit(Request(work, show, self._fail_to_open, show_preview))
        self.progressed.emit()

    def _fail_to_open(self, error: Exception) -> None:
        """Mark the photo as unreadable. Among several that needs no dialog: the view says why."""
        page = self._wanted
        assert page is not None
        self.shoot.look_at_files()
        if page != self._wanted:  # It has been renamed or mended meanwhile.
            return
        if self._on_show and self._on_show.content == page.content:  # Only this page is bad.
            self.shoot.turn_to(page.shot, self._on_show.number)
            self._fail(error)
            return
        self._show(None, None)
        self.preview = None
        is_explained = isinstance(error, PhotoError)
        page.shot.error = str(error) if is_explained else f"Cannot open {page.shot.path}."
        self.shoot.listed.emit()
        suffix = page.shot.path.suffix
        alike = [shot.path for shot in self.shoot.shots if shot.path.suffix == suffix]
        was_alone = self.shoot.settle(has_opened=False)
        if isinstance(error, NeedsConverting) and converter.command():
            self.undecodable.emit(error, alike)
        elif was_alone or not is_explained:
            self.failed.emit(error)
        self.progressed.emit()

    def _show(self, page: Page | None, document: Document | None) -> None:
        """Put a document in place of the one on show. It may be measured and denoised already."""
        self._measurer.drop()
        self._denoiser.drop()
        if self._on_show and self.document:
            self._on_show.shot.viewport = self.viewport()
            self._spares.keep(self._on_show, self.document)
        self._on_show, self.document, self._asked = page, document, set()
        if page and document:
            self.preview, page.shot.size = None, document.photo.size
            self.shoot.settle(has_opened=True)
            self._follow_choices(document, self.first_viewport)
            if page.shot.error:
                page.shot.error = ""
                self.shoot.listed.emit()
        self.opened.emit()
        self._apply()

    def _follow_choices(self, document: Document, viewport: Viewport) -> None:
        assert self.shot is not None
        document.reference = self.shot.reference
        document.follow_choices(self.choices, viewport.focus)

    def _apply(self, settling: bool = False) -> None:
        """Start the measuring and denoising that the current photo's choices now call for.

        The denoiser is restarted only if its work has changed. With `settling`, it first waits for
        the controls to rest.
        """
        if document := self.document:
            self._follow_choices(document, self.viewport())
            noise_source = self.choices.settings.local.noise
            is_measuring = self._measurer.busy and self._measuring_by == noise_source
            if document.measured is None and not is_measuring:
                self._measure(document)
            wanted = set(missing_from(self._shown_renders))
            still_asked = {(part, tile) for part, tile in self._asked if part.lacks(tile)}
            if wanted != still_asked:
                self._denoiser.drop()
                self._asked = wanted
                if wanted:
                    self._denoise(SETTLING if settling else 0)
        self.settings_changed.emit()
        self.progressed.emit()

    def _measure(self, document: Document) -> None:
        def take(measured: Measured) -> None:
            document.use_measurement(measured)
            self._apply()

        noise_source = self._measuring_by = self.choices.settings.local.noise
        request = Request(lambda *_: document.measure(noise_source), take, self._fail)
        self._measurer.submit(request)

    def _denoise(self, delay: float) -> None:
        """Denoise the tiles that the panes on show still lack, after `delay` seconds."""
        renders = self._shown_renders

        def work(cancel: threading.Event, report: Report) -> None:
            if cancel.wait(delay):
                return
            if len(renders) > 1:  # Their times are compared.
                for render in renders:
                    render.usual.warm_up()
            complete(
                renders, cancel, report, lambda tile: self.viewport().urgency(tile), self.is_panning
            )

        def advance(_: object) -> None:
            self.progressed.emit()

        self._denoiser.submit(Request(work, advance, self._fail, advance))

    def resume(self) -> None:
        """Carry on with the opening or the denoising that was cancelled."""
        if self._on_show != self._wanted:
            self._open()
        else:
            self._denoise(0)
            self.progressed.emit()

    def cancel(self) -> None:
        """Stop the loading if there is any; otherwise the opening; otherwise the denoising."""
        for worker in (self._loader, self._opener, self._denoiser):
            if worker.busy:
                worker.drop()
                break
        self.progressed.emit()

    def profiles_changed(self) -> None:
        """Announce a change of camera profiles, and measure again if another one now matches."""
        document = self.document
        self._spares.pause()
        self._spares.keep_only(set())
        self.profiles_listed.emit()
        raw = document.photo.sensor if document else None
        if not (document and document.measured and raw):
            return
        if Library().match(raw.camera) != document.measured.matching_profile:
            document.use_measurement(None)
            self._apply()

    def _follow_list(self) -> None:
        self._spares.keep_only(set(self.shoot.shots))
        self._next_shot = self.shoot.neighbour(1)
        self._use_idle_time()

    def _use_idle_time(self) -> None:
        """While the current photo needs no work, get the next one ready, and the other methods."""
        shot, following = self.shot, self._next_shot
        if self.busy or self.paused:
            self._spares.pause()
        elif shot and following and following is not shot:
            choices = shot.choices.without_reference().carried_to(following.choices)
            self._spares.expect(following, choices)
            self._spares.carry_on()
        else:
            self._spares.expect(None)
        if not self.busy:
            self.warmer.carry_on()

    def _submit(self, worker: Worker, work: Work, then: Report) -> None:
        def done(value: Any) -> None:
            then(value)
            self.progressed.emit()

        worker.submit(Request(work, done, self._fail))
        self.progressed.emit()

    def _fail(self, error: Exception) -> None:
        self.progressed.emit()
        if not isinstance(error, Cancelled):
            self.failed.emit(error)
