"""What the workbench's panels have in common."""

from collections.abc import Callable
from typing import Any, NamedTuple

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from denoise_gui._base.planes import Tile
from denoise_gui._base.threads import Cancelled
from denoise_gui.comparison.panes import Pane, title_of
from denoise_gui.editing.document import Document
from denoise_gui.editing.picture import Picture
from denoise_gui.editing.session import Session
from denoise_gui.editing.work import Report, Request
from denoise_gui.ui.background.workers import Worker
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.saving import reports
from denoise_gui.ui.saving.reports import Makers

_METHOD_COLOURS = "#e0a040", "#56b4e9", "#4fc98a", "#e8739e", "#b79cf5", "#f0e442"
_PHOTO_COLOURS = {"original": "#8c8c8c", "reference": "#ffffff"}
_REFRESH_DELAY = 120  # ms over which changes are gathered into one refresh


class Entry(NamedTuple):
    """A pane on show, with its title, the colour of its curves and rows, and its picture."""

    pane: Pane
    title: str
    colour: str
    picture: Picture


def entry_for(pane: Pane, document: Document, colour: str = "") -> Entry:
    """Return a pane's entry. The original and the reference have colours of their own."""
    colour = _PHOTO_COLOURS[pane] if isinstance(pane, str) else colour
    return Entry(pane, title_of(pane, document.photo), colour, document.picture_of(pane))


def entries_of(document: Document) -> list[Entry]:
    """Return an entry for each pane on show. Outside the grid, they are the original and result."""
    colours = iter(_METHOD_COLOURS)
    return [
        entry_for(pane, document, "" if isinstance(pane, str) else next(colours))
        for pane in document.choices.shown
    ]


def region_name(area: Tile, document: Document) -> str:
    """Return words for the area of a score: "the whole photo", or else its size and place."""
    if area == document.photo.raster.frame:
        return "the whole photo"
    return f"{area.width} × {area.height} px from x {area.left}, y {area.top}"


class Panel(QWidget):
    """A panel that follows the panes. It does no work while hidden, and little amid changes.

    A subclass puts its widgets in `column`, and implements `refresh` and `clear`.
    """

    def __init__(self, session: Session, canvas: Canvas) -> None:
        super().__init__()
        self.session, self.canvas, self.worker = session, canvas, Worker(self)
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(8, 0, 8, 4)
        self.column.setSpacing(4)
        self.timer = QTimer(self, singleShot=True, interval=_REFRESH_DELAY)
        self.timer.timeout.connect(self._refresh_if_shown)
        for signal in (session.progressed, session.settings_changed, canvas.view_changed):
            signal.connect(self.refresh_soon)
        session.opened.connect(self._start_afresh)

    def refresh(self, document: Document) -> None:
        """Bring the panel up to date with the open document."""
        raise NotImplementedError

    def clear(self) -> None:
        """Show nothing of the photo that was open."""
        raise NotImplementedError

    def _start_afresh(self) -> None:
        self.worker.drop()
        self.clear()

    def refresh_soon(self) -> None:
        """Refresh after a short delay, unless a refresh is already due."""
        if not self.timer.isActive():
            self.timer.start()

    def _refresh_if_shown(self) -> None:
        """Refresh, if the panel is in sight."""
        if self.session.document and not self.visibleRegion().isEmpty():
            self.refresh(self.session.document)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh_soon()

    def come_into_sight(self) -> None:
        """Catch up with all that changed behind another tab, before any of it is drawn."""
        if self.session.document:
            self.refresh(self.session.document)
        self.refresh_soon()  # Its size may not be final.

    def export(self, what: str, makers: Callable[[], Makers]) -> None:
        """Ask where to save a report on the panes as they are now, and write it."""
        if self.session.document:
            self.refresh(self.session.document)
            reports.export(self, self.session, what, makers())

    def submit(
        self, work: Callable[..., Any], then: Report, on_report: Report = lambda _: None
    ) -> None:
        """Run `work(cancel, report)` in the background, in place of any earlier work.

        `then` gets what it returns, and `on_report` what it reports. An error goes to the session.
        """

        def fail(error: Exception) -> None:
            if not isinstance(error, Cancelled):
                self.session.failed.emit(error)

        self.worker.submit(Request(work, then, fail, on_report))
