"""The window's actions, and the menus and toolbar that offer them."""

import functools
from collections.abc import Callable

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction, QActionGroup, QGuiApplication, QKeySequence
from PySide6.QtWidgets import QDialog, QMainWindow, QSizePolicy, QToolButton, QWidget

from denoise_gui.ui.calibration.manager import ProfileManager
from denoise_gui.ui.calibration.wizard import CalibrationWizard
from denoise_gui.ui.canvas import Canvas
from denoise_gui.ui.files import Files
from denoise_gui.ui.session import Session
from denoise_gui.ui.theme import label

Key = QKeySequence.StandardKey
_VIEWS = {
    "result": ("&Result", "R", "The denoised photo alone"),
    "wipe": ("&Wipe", "W", "Before and after, with a divider to drag"),
    "side-by-side": ("&Side by side", "S", "Before and after, next to each other"),
}


class Commands(QObject):
    def __init__(self, window: QMainWindow, session: Session, canvas: Canvas, files: Files) -> None:
        super().__init__(window)
        self._window, self._session, self._canvas, self._files = window, session, canvas, files
        add = self._action
        self.open = add("&Open…", files.choose, Key.Open)
        self.sample = add("Open the sa&mple", files.open_sample)
        self.previous = add("&Previous photo", lambda: files.step(-1), "PgUp")
        self.next = add("&Next photo", lambda: files.step(1), "PgDown")
        self.save = add("&Save…", files.save, Key.Save, "Ctrl+Shift+S")
        self.quit = add("&Quit", window.close, "Ctrl+Q")
        self.undo = add("&Undo", lambda: session.step(-1), Key.Undo)
        self.redo = add("&Redo", lambda: session.step(1), "Ctrl+Shift+Z", "Ctrl+Y")
        self.paste = add("&Paste a photo", self._paste, Key.Paste)
        self.cancel = add("&Cancel the work in progress", session.cancel, "Esc")
        self.fit = add("&Fit", lambda: canvas.set_view(canvas.view.fitted()), "Ctrl+0", "F")
        self.actual = add("&100%", lambda: canvas.set_view(canvas.view.zoomed(1)), "Ctrl+1", "Z")
        self.zoom_in = add("Zoom &in", lambda: self._zoom(2), "Ctrl++", "Ctrl+=")
        self.zoom_out = add("Zoom &out", lambda: self._zoom(0.5), "Ctrl+-")
        self.calibrate = add("&Calibrate a camera…", lambda: self._open_dialog(CalibrationWizard))
        self.profiles = add("Noise &profiles…", lambda: self._open_dialog(ProfileManager))
        self.views: dict[str, QAction] = {}
        group = QActionGroup(self)
        for mode, (text, key, tip) in _VIEWS.items():
            action = self.views[mode] = add(text, functools.partial(canvas.set_mode, mode), key)
            action.setCheckable(True)
            action.setToolTip(f"{tip} ({key})")
            group.addAction(action)
        self.original = QToolButton()
        self.original.setText("Original")
        self.original.setToolTip("Hold this, or the space bar, to see the original")
        self.original.pressed.connect(lambda: canvas.hold_original(True))
        self.original.released.connect(lambda: canvas.hold_original(False))
        self._zoom_label = label(role="quiet")
        self._zoom_label.setIndent(8)
        self._build_menus()
        self._build_toolbar()
        for signal in (session.progressed, session.settings_changed, canvas.view_changed):
            signal.connect(self._refresh)
        self._refresh()

    def _action(self, text: str, slot: Callable[[], object], *keys: Key | str) -> QAction:
        action = QAction(text, self)
        action.setShortcuts([QKeySequence(key) for key in keys])
        action.triggered.connect(lambda: slot())
        if keys:
            shortcut = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            action.setToolTip(f"{action.toolTip()} ({shortcut})")
        return action

    def _open_dialog(self, kind: Callable[[QWidget], QDialog]) -> None:
        dialog = kind(self._window)
        dialog.finished.connect(self._session.profiles_changed)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _paste(self) -> None:
        self._files.open_data(QGuiApplication.clipboard().mimeData())

    def _zoom(self, factor: float) -> None:
        self._canvas.set_view(self._canvas.view.stepped(factor))

    def _build_menus(self) -> None:
        bar = self._window.menuBar()
        file_menu, edit_menu, self.view_menu = map(bar.addMenu, ("&File", "&Edit", "&View"))
        file_menu.addAction(self.open)
        self.recent_menu = file_menu.addMenu("Open &recent")
        self.recent_menu.aboutToShow.connect(lambda: self._files.fill_recent(self.recent_menu))
        file_menu.addAction(self.sample)
        for menu, actions in (
            (file_menu, [self.previous, self.next]),
            (file_menu, [self.save]),
            (file_menu, [self.quit]),
            (edit_menu, [self.undo, self.redo]),
            (edit_menu, [self.paste, self.cancel]),
            (self.view_menu, list(self.views.values())),
            (self.view_menu, [self.fit, self.actual, self.zoom_in, self.zoom_out]),
        ):
            menu.addSeparator()
            menu.addActions(actions)
        self.view_menu.addSeparator()
        bar.addMenu("&Camera").addActions([self.calibrate, self.profiles])

    def _build_toolbar(self) -> None:
        bar = self._window.addToolBar("Tools")
        bar.setMovable(False)
        bar.toggleViewAction().setVisible(False)
        bar.addAction(self.open)
        bar.addSeparator()
        bar.addActions(list(self.views.values()))
        bar.addWidget(self.original)
        bar.addSeparator()
        bar.addActions([self.fit, self.actual])
        bar.addWidget(self._zoom_label)
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        bar.addWidget(gap)
        bar.addActions([self.undo, self.redo])
        bar.addSeparator()
        bar.addAction(self.save)
        bar.widgetForAction(self.save).setProperty("role", "primary")
        bar.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)

    def _refresh(self) -> None:
        session, document = self._session, self._session.document
        viewing = self.fit, self.actual, self.zoom_in, self.zoom_out, *self.views.values()
        for action in viewing:
            action.setEnabled(document is not None)
        self.original.setEnabled(document is not None)
        self.views[self._canvas.mode].setChecked(True)
        self._zoom_label.setText(f"Zoom {self._canvas.view.zoom:.0%}" if document else "")
        self.save.setEnabled(session.can_save)
        self.cancel.setEnabled(session.can_cancel)
        self.undo.setEnabled(document is not None and document.can_step(-1))
        self.redo.setEnabled(document is not None and document.can_step(1))
        self.previous.setEnabled(self._files.can_step(-1))
        self.next.setEnabled(self._files.can_step(1))
