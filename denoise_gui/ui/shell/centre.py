"""The middle of the window: the start screen, the photo, what stands in for it, or the grid."""

from collections.abc import Callable

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QStackedWidget, QVBoxLayout, QWidget

from denoise_gui.comparison.views import KINDS, View
from denoise_gui.editing.document import Document
from denoise_gui.editing.session import Session
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.canvas.panes import Cell
from denoise_gui.ui.canvas.placeholder import Placeholder
from denoise_gui.ui.comparing.panel import entries_of
from denoise_gui.ui.panels.page_bar import PageBar
from denoise_gui.ui.shell.start_screen import StartScreen
from denoise_gui.ui.shoot.browsers import PhotoGrid


class Centre(QWidget):
    """Shows whichever suits the session's state. The grid is on show while `grid_switch` is on.

    `new_start_screen` and `new_grid` build those when they are needed.
    """

    def __init__(
        self,
        session: Session,
        canvas: Canvas,
        grid_switch: QAction,
        new_start_screen: Callable[[], StartScreen],
        new_grid: Callable[[], PhotoGrid],
    ) -> None:
        super().__init__()
        self._session, self._canvas, self._grid_switch = session, canvas, grid_switch
        self._new_start_screen, self._new_grid = new_start_screen, new_grid
        self.start_screen = new_start_screen()
        self.placeholder = Placeholder(session)
        self.grid: PhotoGrid | None = None
        self.page_bar = PageBar(session)
        self._pages = QStackedWidget()
        for page in (self.start_screen, self.placeholder, canvas):
            self._pages.addWidget(page)
        column = QVBoxLayout(self)
        column.setSpacing(0)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self._pages, 1)
        column.addWidget(self.page_bar)
        session.opened.connect(self._show_document)
        session.progressed.connect(self._refresh)
        session.settings_changed.connect(self._refresh)
        grid_switch.toggled.connect(self._refresh)
        self._refresh()

    def _show_document(self) -> None:
        """Give the canvas a photo that has just been opened, as the user last left it; or none."""
        document = self._session.document
        view = self._session.first_viewport if document else self._canvas.view
        self._canvas.show_photo(view)
        self._refresh()

    def _page(self) -> QWidget:
        if self._session.shot is None:
            if self._pages.currentWidget() is not self.start_screen:  # Its recent photos are old.
                self.start_screen.deleteLater()
                self.start_screen = self._new_start_screen()
                self._pages.addWidget(self.start_screen)
            return self.start_screen
        if self._grid_switch.isChecked():
            if self.grid is None:
                self.grid = self._new_grid()
                self._pages.addWidget(self.grid)
            return self.grid
        return self._canvas if self._session.document else self.placeholder

    def _refresh(self) -> None:
        page = self._page()
        self._pages.setCurrentWidget(page)
        self.setFocusProxy(page)
        self.placeholder.refresh()
        if document := self._session.document:
            self._show_panes(document)

    def _show_panes(self, document: Document) -> None:
        """Give the canvas the layers of the panes, or of before and after, in the chosen view."""
        choices, view, canvas = document.choices, self._session.view, self._canvas
        cells = []
        for index, entry in enumerate(entries_of(document)):
            title = f"Result: {entry.title}" if index == choices.result_pane else entry.title
            cells.append(Cell(document.layer_of(entry.pane, view), title, entry.colour))
        original = document.layer_of("original", View(scale=view.scale))
        canvas.view_name = "" if view.kind == "result" else KINDS[view.kind]
        if choices.comparing:
            canvas.show_layers(original, cells[choices.selected].layer, cells, choices.selected)
        else:
            # Nothing was removed from the original, so it stays as it is beside that view.
            before = original if view.kind == "removed" else cells[0].layer
            canvas.show_layers(before, cells[1].layer, [], 0)
