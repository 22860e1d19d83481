"""The main window: it lays out the parts and connects them."""

import importlib
from functools import partial

from PySide6.QtCore import QByteArray, QEvent, QMargins, QObject, Qt, QTimer, Slot
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent, QShowEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QComboBox,
    QDialog,
    QDockWidget,
    QMainWindow,
    QMenu,
    QWidget,
)

from denoise_gui._base.log import LOG
from denoise_gui.editing.exporting.queue import ExportQueue
from denoise_gui.editing.session import Session
from denoise_gui.editing.shoot.shoot import Shoot
from denoise_gui.editing.shoot.shot import FileShot, Shot
from denoise_gui.editing.shoot.survey import Survey
from denoise_gui.settings.preferences import PreferenceFile
from denoise_gui.ui.background.workers import Worker
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.canvas.framing import dim_outside_the_framing
from denoise_gui.ui.canvas.navigator import Navigator
from denoise_gui.ui.canvas.white_picker import WhitePicker
from denoise_gui.ui.comparing.compare_panel import ComparePanel
from denoise_gui.ui.comparing.panel import Panel
from denoise_gui.ui.comparing.workbench import Workbench
from denoise_gui.ui.kit import conventions, messages, monitors
from denoise_gui.ui.opening import clipboard
from denoise_gui.ui.opening.converting import ConvertingOffer
from denoise_gui.ui.opening.opener import Opener
from denoise_gui.ui.panels.brush_panel import BrushPanel
from denoise_gui.ui.panels.noise_panel import NoisePanel
from denoise_gui.ui.panels.parameter_panel import ParameterPanel
from denoise_gui.ui.saving.leaving import Leaving
from denoise_gui.ui.saving.queue_status import QueueStatus
from denoise_gui.ui.saving.saver import Saver
from denoise_gui.ui.shell.centre import Centre
from denoise_gui.ui.shell.commands import Commands
from denoise_gui.ui.shell.docks import Docks
from denoise_gui.ui.shell.menus import build_menus, build_toolbar
from denoise_gui.ui.shell.preferences_dialog import PreferencesDialog, put_into_effect
from denoise_gui.ui.shell.start_screen import StartScreen
from denoise_gui.ui.shell.status_bar import StatusBar
from denoise_gui.ui.shoot.actions import ShootActions
from denoise_gui.ui.shoot.browsers import Filmstrip, PhotoGrid
from denoise_gui.ui.shoot.card_model import CardModel
from denoise_gui.ui.shoot.keeper import Keeper

# Each panel's module and class. It is imported when first shown, since pyqtgraph is slow to import.
_LATER_PANELS = {
    "Scores": ("comparing.scores_panel", "ScoresPanel"),
    "Luminance": ("comparing.luminance_panel", "LuminancePanel"),
    "Values": ("comparing.values_panel", "ValuesPanel"),
    "Sweep": ("comparing.sweep_panel", "SweepPanel"),
    "Sub-bands": ("comparing.subband_panel", "SubbandPanel"),
    "Texture": ("comparing.texture_panel", "TexturePanel"),
}
_SCREEN_SHARE = 0.85  # of the screen's width and height that the window takes at its first start
_SMALL_SCREEN = 860  # logical pixels of height
_FRAME = QMargins(2, 30, 2, 2)  # about what the system draws around the window


class MainWindow(QMainWindow):
    """The application's window. It starts as `preferences` say, and saves its state in them."""

    def __init__(self, preferences: PreferenceFile) -> None:
        super().__init__()
        self._preferences = preferences
        self._shot: Shot | None = None  # that the title names
        self._wants_filmstrip = False
        self.setWindowTitle("Denoise")
        self.setAcceptDrops(True)
        self.canvas = Canvas()
        self.canvas.set_mode(preferences.values.view)
        self.canvas.show_loupe(preferences.values.loupe)
        self._build_models()
        self._build_actions()
        self._build_parts()
        self._connect()
        self.centre.setFocus()
        self._take_first_size()
        self.restoreGeometry(QByteArray.fromBase64(preferences.values.geometry.encode()))
        if preferences.problem:
            QTimer.singleShot(0, self, lambda: messages.tell(self, preferences.problem))
        try:
            put_into_effect(preferences.values)
        except ValueError as error:
            problem = f"{error} Until you choose another in the preferences, the system’s applies."
            QTimer.singleShot(0, self, lambda: messages.tell(self, problem))

    def _take_first_size(self) -> None:
        """Take most of the screen; or all of a laptop's, where the panels need it."""
        screen = self.screen().availableSize()
        share = _SCREEN_SHARE if screen.height() > _SMALL_SCREEN else 1
        self.resize((screen * share).shrunkBy(_FRAME).expandedTo(self.minimumSizeHint()))

    def _build_models(self) -> None:
        new_worker = partial(Worker, self)
        self.shoot = Shoot()
        self.session = Session(self.shoot, new_worker, lambda: self.canvas.view)
        self.queue = ExportQueue(self.shoot, self.session, new_worker)
        self.cards = CardModel(self, self.shoot, Survey(self.shoot, new_worker))
        self._keeper = Keeper(self, self.shoot, self.queue)

    def _build_actions(self) -> None:
        session, canvas, preferences = self.session, self.canvas, self._preferences.values
        self.saver = Saver(self, session, self.queue, preferences)
        self.leaving = Leaving(self, session, self.queue, self.saver, self._keeper.keep_queue)
        self.files = Opener(self, session, preferences, self.leaving.may_leave)
        self._converting = ConvertingOffer(self, session)
        self.photos = ShootActions(self, self.session, self.shoot, self.saver)
        self.docks = Docks(self, preferences.layout)
        self.workbench = Workbench(self, session, canvas, self.files, self.docks)
        self.commands = Commands(
            self, session, canvas, self.files, self.saver, self.workbench, self.photos.grid
        )

    def _build_parts(self) -> None:
        session, canvas, commands = self.session, self.canvas, self.commands
        self.status = StatusBar(session, canvas, QueueStatus(self.queue, self.saver.show_queue))
        self.setStatusBar(self.status)
        self.centre = Centre(
            session,
            canvas,
            self.photos.grid,
            self._new_start_screen,
            lambda: PhotoGrid(self.cards, self.photos, self.files.add),
        )
        self.setCentralWidget(self.centre)
        canvas.overlays.append(partial(dim_outside_the_framing, session))
        self._add_panels()
        build_toolbar(self, commands, self.workbench.compare)
        build_menus(
            self,
            commands,
            self.photos,
            self.workbench,
            self.views,
            self.brush,
            self.centre.page_bar,
            self.parameters.histogram.show_clipping,
            self.docks,
            self.reset_layout,
            self.show_preferences,
        )

    def _new_start_screen(self) -> StartScreen:
        commands, recent = self.commands, self._preferences.values.recent
        return StartScreen(
            commands.open, commands.open_folder, commands.sample, recent, self.files.open
        )

    def _connect(self) -> None:
        self.shoot.listed.connect(self._follow_shoot)
        self.photos.grid.toggled.connect(self._follow_grid)
        self.workbench.compare.triggered.connect(lambda: self.photos.grid.setChecked(False))
        self.session.opened.connect(self._note_opening)
        self.session.opened.connect(self.navigator.update)
        self.session.progressed.connect(self.navigator.update)
        self.session.failed.connect(lambda error: messages.tell_error(self, error))
        self.canvas.view_changed.connect(self.session.note_move)
        self.session.is_panning = self.canvas.is_panning
        self.saver.queued.connect(self._remember)
        self.docks.covered.connect(self._put_tool_away)
        self.docks.uncovered.connect(self._bring_up_to_date)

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
        self.parameters.others_result_wanted.connect(
            lambda: self.workbench.load_others_result(in_selected_pane=True)
        )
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
        docks.add("Photos", lambda: Filmstrip(self.cards, self.photos, self.files.add))
        self.views = ComparePanel(self, session, self.workbench)
        for title in ("Denoise", "Navigator", "Brush", "Compare"):
            docks.panel(title)

    def _bring_up_to_date(self, title: str) -> None:
        if isinstance(panel := self.docks.panel(title), Panel):
            panel.come_into_sight()

    def _put_tool_away(self, title: str) -> None:
        """Switch the canvas's tool off if it belongs to the panel with this title.

        A tool whose panel is out of sight would swallow clicks for no visible reason.
        """
        if self.canvas.tool and self.canvas.tool.panel is self.docks.all[title].widget():
            self.canvas.set_tool(None)

    def reset_layout(self) -> None:
        """Put the panels where they start, with the filmstrip if several photos are open."""
        self.docks.reset()
        if self._wants_filmstrip:
            self.docks.show("Photos")

    def _build_panel(self, module: str, class_name: str) -> QWidget:
        panel_class = getattr(importlib.import_module(f"denoise_gui.ui.{module}"), class_name)
        return panel_class(self.session, self.canvas)

    def createPopupMenu(self) -> QMenu:
        """Return a menu of the panels alone. Qt's own would offer to hide the toolbars."""
        menu = QMenu(self)
        menu.addActions([dock.toggleViewAction() for dock in self.docks.all.values()])
        return menu

    def _follow_shoot(self) -> None:
        """Set the panels and the title for the photos that are now open."""
        shot, has_several = self.shoot.current, len(self.shoot.shots) > 1
        if shot and not self._shot:
            self.docks.begin()
            self.docks.all["Photos"].hide()
        elif self._shot and not shot:
            self.docks.end()
        self._shot = shot
        if not has_several:
            self.photos.grid.setChecked(False)
        self._show_or_hide_filmstrip()
        # Qt takes a lone [*] in a title for its own placeholder.
        name = shot.name.replace("[*]", "[*][*]") if shot else ""
        title = conventions.by_system(f"{name} – Denoise", mac=name)
        self.setWindowTitle(title if shot else "Denoise")
        self.setWindowFilePath(str(shot.path) if isinstance(shot, FileShot) else "")  # for a Mac

    def _show_or_hide_filmstrip(self) -> None:
        """Show it when it becomes of use, and hide it after. Meanwhile the user may close it."""
        is_wanted = len(self.shoot.shots) > 1 and not self.photos.grid.isChecked()
        if is_wanted and not self._wants_filmstrip:
            self.docks.show("Photos")
        elif self._wants_filmstrip and not is_wanted:
            self.docks.all["Photos"].hide()
        self._wants_filmstrip = is_wanted

    def _follow_grid(self) -> None:
        self._show_or_hide_filmstrip()
        self.centre.setFocus()

    def _note_opening(self) -> None:
        """Give the keys to a photo that has just been opened, unless they are leafing through."""
        if self.session.document:
            focus = self.focusWidget() or self
            if not any(
                part.isAncestorOf(focus) for part in (self.docks.all["Photos"], self.centre)
            ):
                self.centre.setFocus()
            self._remember()

    def showEvent(self, event: QShowEvent) -> None:
        # The native window sees each key first, whichever control has the focus.
        self.windowHandle().installEventFilter(self)
        self.windowHandle().screenChanged.connect(
            self._match_the_monitor, Qt.ConnectionType.UniqueConnection
        )

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self._match_the_monitor()  # The user may come back from the system's settings.
            self.shoot.look_at_files()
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
        if not self.leaving.may_quit():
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
        """Close the dialogs, wait for every worker to stop, and write down what is to be kept."""
        self.shoot.edits.write_all()
        for dialog in self.findChildren(QDialog):
            dialog.reject()
        self.hide()  # The workers may need a tile's time to stop.
        workers = self.findChildren(Worker)
        for worker in workers:
            worker.drop()
        for worker in workers:
            worker.shut_down()
        self.queue.shut_down()
        self._keeper.shut_down()
