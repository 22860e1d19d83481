"""The main window: it lays out the parts and connects them."""

import importlib
from functools import partial

from PySide6.QtCore import QByteArray, QEvent, QObject, Qt, QTimer, Slot
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent, QShowEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QComboBox,
    QDialog,
    QDockWidget,
    QMainWindow,
    QMenu,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from denoise_gui._base.log import LOG
from denoise_gui.comparison.views import KINDS, View
from denoise_gui.editing.document import Document
from denoise_gui.settings.preferences import PreferenceFile
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.background.workers import Worker
from denoise_gui.ui.canvas.canvas import Canvas, Cell
from denoise_gui.ui.canvas.navigator import Navigator
from denoise_gui.ui.canvas.white_picker import WhitePicker
from denoise_gui.ui.comparing.compare_panel import ComparePanel
from denoise_gui.ui.comparing.panel import entries_of
from denoise_gui.ui.comparing.workbench import Workbench
from denoise_gui.ui.kit import conventions, messages, monitors
from denoise_gui.ui.opening import clipboard
from denoise_gui.ui.opening.filmstrip import Filmstrip
from denoise_gui.ui.opening.photo_list import PhotoList
from denoise_gui.ui.panels.brush_panel import BrushPanel
from denoise_gui.ui.panels.noise_panel import NoisePanel
from denoise_gui.ui.panels.page_bar import PageBar
from denoise_gui.ui.panels.parameter_panel import ParameterPanel
from denoise_gui.ui.saving.saver import Saver
from denoise_gui.ui.shell.commands import Commands
from denoise_gui.ui.shell.docks import Docks
from denoise_gui.ui.shell.menus import build_menus, build_toolbar
from denoise_gui.ui.shell.preferences_dialog import PreferencesDialog, put_into_effect
from denoise_gui.ui.shell.start_screen import StartScreen
from denoise_gui.ui.shell.status_bar import StatusBar

# Each panel's module and class. It is imported when first shown, since pyqtgraph is slow to import.
_LATER_PANELS = {
    "Scores": ("comparing.scores_panel", "ScoresPanel"),
    "Luminance": ("comparing.luminance_panel", "LuminancePanel"),
    "Values": ("comparing.values_panel", "ValuesPanel"),
    "Sweep": ("comparing.sweep_panel", "SweepPanel"),
    "Sub-bands": ("comparing.subband_panel", "SubbandPanel"),
}
_SCREEN_SHARE = 0.85  # of the screen's width and height that the window takes at its first start


class MainWindow(QMainWindow):
    """The application's window. It starts as `preferences` say, and saves its state in them."""

    def __init__(self, preferences: PreferenceFile) -> None:
        super().__init__()
        self._preferences = preferences
        self._on_show: Document | None = None
        self.setWindowTitle("Denoise")
        self.setAcceptDrops(True)
        canvas = self.canvas = Canvas()
        canvas.set_mode(preferences.values.view)
        session = self.session = Session(self, lambda: canvas.view)
        self.files = PhotoList(self, session, preferences.values)
        canvas.show_loupe(preferences.values.loupe)
        self.saver = Saver(self, session, self.files, preferences.values)
        self.docks = Docks(self, preferences.values.layout)
        self.workbench = Workbench(self, session, canvas, self.files, self.docks)
        self.commands = Commands(self, session, canvas, self.files, self.saver, self.workbench)
        commands = self.commands
        self.status = StatusBar(session, self.files, canvas)
        self.setStatusBar(self.status)
        self.start_screen = StartScreen(
            commands.open,
            commands.open_folder,
            commands.sample,
            preferences.values.recent,
            self.files.open,
        )
        self._pages = QStackedWidget()
        self._pages.addWidget(self.start_screen)
        self._pages.addWidget(canvas)
        self._pages.setFocusProxy(canvas)
        self.page_bar = PageBar(session)
        centre = QWidget()
        centre.setFocusProxy(canvas)
        column = QVBoxLayout(centre)
        column.setSpacing(0)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self._pages, 1)
        column.addWidget(self.page_bar)
        self.setCentralWidget(centre)
        self._add_panels()
        build_toolbar(self, commands, self.workbench.compare)
        build_menus(
            self,
            commands,
            self.workbench,
            self.views,
            self.brush,
            self.page_bar,
            self.docks,
            self.reset_layout,
            self.show_preferences,
        )

        session.opened.connect(self._show_document)
        session.progressed.connect(self._show_pictures)
        session.settings_changed.connect(self._show_pictures)
        session.failed.connect(lambda error: messages.tell_error(self, error))
        session.saved.connect(self._remember)
        self.files.several_opened.connect(self._show_filmstrip)
        self.docks.covered.connect(self._put_tool_away)
        self.start_screen.setFocus()
        self.resize(
            (self.screen().availableSize() * _SCREEN_SHARE).expandedTo(self.minimumSizeHint())
        )
        self.restoreGeometry(QByteArray.fromBase64(preferences.values.geometry.encode()))
        if preferences.problem:
            QTimer.singleShot(0, self, lambda: messages.tell(self, preferences.problem))
        try:
            put_into_effect(preferences.values)
        except ValueError as error:
            problem = f"{error} Until you choose another in the preferences, the system’s applies."
            QTimer.singleShot(0, self, lambda: messages.tell(self, problem))

    def show_preferences(self) -> None:
        dialog = PreferencesDialog(self, self._preferences.values)
        dialog.changed.connect(self._remember)
        dialog.changed.connect(self._match_the_monitor)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    @Slot()
    def _match_the_monitor(self) -> None:
        """Draw everything again, for the colour profile that its monitor now has."""
        monitors.forget_system_profiles()
        for window in (self, *self.findChildren(QDockWidget)):  # A panel may float.
            window.update()

    def _add_panels(self) -> None:
        session, canvas, docks = self.session, self.canvas, self.docks
        self.navigator = Navigator(canvas)
        self.parameters = ParameterPanel(session)
        self.parameters.design_wanted.connect(self.commands.design.trigger)
        self.picker = WhitePicker(
            self, session, canvas, self.parameters.pick_white.defaultAction(), self.parameters
        )
        self.brush = BrushPanel(self, session, canvas, lambda: docks.show("Brush"))
        docks.add("Denoise", lambda: self.parameters)
        docks.add("Navigator", lambda: self.navigator)
        docks.add("Noise", lambda: NoisePanel(session))
        docks.add("Brush", lambda: self.brush)
        docks.add("Compare", lambda: self.views)
        for title, (module, class_name) in _LATER_PANELS.items():
            docks.add(title, partial(self._build_panel, module, class_name))
        docks.add("Photos", self._build_filmstrip)
        self.views = ComparePanel(self, session, self.workbench)
        for title in ("Denoise", "Navigator", "Brush", "Compare"):
            docks.panel(title)

    def _build_filmstrip(self) -> Filmstrip:
        strip = Filmstrip(self.files, self.saver.export, self.commands.merge_photos)
        self.commands.selection = lambda: strip.target_paths
        return strip

    def _put_tool_away(self, title: str) -> None:
        """Switch the canvas's tool off if it belongs to the panel with this title.

        A tool whose panel is out of sight would swallow clicks for no visible reason.
        """
        if self.canvas.tool and self.canvas.tool.panel is self.docks.all[title].widget():
            self.canvas.set_tool(None)

    def reset_layout(self) -> None:
        """Put the panels where they start, with the filmstrip if several photos are open."""
        self.docks.reset()
        if len(self.files.paths) > 1:
            self.docks.show("Photos")

    def _build_panel(self, module: str, class_name: str) -> QWidget:
        panel_class = getattr(importlib.import_module(f"denoise_gui.ui.{module}"), class_name)
        return panel_class(self.session, self.canvas)

    def createPopupMenu(self) -> QMenu:
        """Return a menu of the panels alone. Qt's own would offer to hide the toolbars."""
        menu = QMenu(self)
        menu.addActions([dock.toggleViewAction() for dock in self.docks.all.values()])
        return menu

    def _show_filmstrip(self) -> None:
        self.docks.begin()
        self.docks.show("Photos")

    def _show_document(self) -> None:
        """Set the panels, the title and the focus for a photo that has just been opened."""
        document = self.session.document
        assert document is not None
        self.docks.begin()
        if len(self.files.paths) < 2:
            self.docks.all["Photos"].hide()
        # Qt takes a lone [*] in a title for its own placeholder.
        name = document.name.replace("[*]", "[*][*]")
        self.setWindowTitle(conventions.by_system(f"{name} – Denoise", mac=name))
        self.setWindowFilePath(str(document.photo.source or ""))  # A Mac shows its icon.
        self._show_pictures()
        focus = self.focusWidget() or self
        keeping_focus = self.docks.all["Photos"], self.page_bar
        if not any(widget.isAncestorOf(focus) for widget in keeping_focus):
            self.canvas.setFocus()
        self._remember()

    def _show_pictures(self) -> None:
        """Show the preview of a photo that is opening, or the open photo, or the start screen."""
        document = self.session.preview or self.session.document
        self._pages.setCurrentWidget(self.canvas if document else self.start_screen)
        if document and document is not self._on_show:
            self.canvas.show_photo(
                document.layer_of("original"), document.width, document.height, document.spot
            )
        self._on_show = document
        if document and not self.session.preview:
            self._show_panes(document)
        self.navigator.update()

    def _show_panes(self, document: Document) -> None:
        """Give the canvas the layers of the grid, or of before and after, in the chosen view."""
        choices, view = document.choices, self.session.view
        cells = []
        for index, entry in enumerate(entries_of(document)):
            title = f"Result: {entry.title}" if index == choices.result_pane else entry.title
            cells.append(Cell(document.layer_of(entry.pane, view), title, entry.colour))
        original = document.layer_of("original", View(scale=view.scale))
        self.canvas.view_name = "" if view.kind == "result" else KINDS[view.kind]
        if choices.comparing:
            after = cells[choices.selected].layer
            self.canvas.show_layers(original, after, cells, choices.selected)
        else:
            # Nothing was removed from the original, so it stays as it is beside that view.
            before = original if view.kind == "removed" else cells[0].layer
            self.canvas.show_layers(before, cells[1].layer, [], 0)

    def showEvent(self, event: QShowEvent) -> None:
        # The native window sees each key first, whichever control has the focus.
        self.windowHandle().installEventFilter(self)
        self.windowHandle().screenChanged.connect(
            self._match_the_monitor, Qt.ConnectionType.UniqueConnection
        )

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self._match_the_monitor()  # The user may come back from the system's settings.
        super().changeEvent(event)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Show the original while Space or the backslash is held."""
        if event.type() == QEvent.Type.FocusOut:
            self.canvas.hold_original(False)
        elif event.type() in (QEvent.Type.KeyPress, QEvent.Type.KeyRelease):
            assert isinstance(event, QKeyEvent)
            needs_space = isinstance(self.focusWidget(), QAbstractButton | QComboBox)
            key = event.key()
            if key == Qt.Key.Key_Backslash or (key == Qt.Key.Key_Space and not needs_space):
                if not event.isAutoRepeat():
                    self.canvas.hold_original(event.type() == QEvent.Type.KeyPress)
                return True
        return False

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """A digit that no number box took selects a pane."""
        index = event.key() - Qt.Key.Key_1
        if 0 <= index < len(self.canvas.cells):
            self.canvas.cell_clicked.emit(index)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(clipboard.accept_files(event)) or event.mimeData().hasImage())

    def dropEvent(self, event: QDropEvent) -> None:
        clipboard.accept_files(event)
        event.accept()
        self.files.open_data(event.mimeData())

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.saver.may_leave(closing=True, retry=self.close):
            event.ignore()
            return
        self._remember()
        self.shut_down()

    def _remember(self) -> None:
        """Save the preferences, with the window's present layout, size and mode.

        It is also called after opening and saving, so that a crash forgets little.
        """
        values = self._preferences.values
        values.view, values.layout = self.canvas.mode, self.docks.layout()
        values.loupe = self.canvas.wants_loupe
        values.geometry = bytes(self.saveGeometry().toBase64().data()).decode()
        try:
            self._preferences.save()
        except OSError as error:
            LOG.warning("The settings were not saved: %s", error)

    def shut_down(self) -> None:
        """Write any waiting edits, close the dialogs, and wait for every worker to stop."""
        self.files.write_edits()
        for dialog in self.findChildren(QDialog):
            dialog.reject()
        self.hide()  # The workers may need a tile's time to stop.
        workers = self.findChildren(Worker)
        for worker in workers:
            worker.drop()
        for worker in workers:
            worker.shut_down()
