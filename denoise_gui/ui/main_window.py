"""The main window: it lays out the parts and connects them."""

import logging

from PySide6.QtCore import QByteArray, QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent, QShowEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QComboBox,
    QDialog,
    QDockWidget,
    QMainWindow,
    QStackedWidget,
    QWidget,
)

from denoise_gui.ui import clipboard, messages
from denoise_gui.ui.canvas import Canvas
from denoise_gui.ui.commands import Commands
from denoise_gui.ui.document import Document
from denoise_gui.ui.empty_state import EmptyState
from denoise_gui.ui.files import Files
from denoise_gui.ui.navigator import Navigator
from denoise_gui.ui.noise_panel import NoisePanel
from denoise_gui.ui.parameter_panel import ParameterPanel
from denoise_gui.ui.preferences import PreferenceFile
from denoise_gui.ui.session import Session
from denoise_gui.ui.status_bar import StatusBar


class MainWindow(QMainWindow):
    def __init__(self, preferences: PreferenceFile) -> None:
        super().__init__()
        self._preferences = preferences
        self._on_show: Document | None = None
        self._docks_waiting = True
        self.setWindowTitle("Denoise")
        self.setAcceptDrops(True)
        canvas = self.canvas = Canvas()
        canvas.set_mode(preferences.values.view)
        self.session = Session(self, priority=lambda tile: canvas.view.urgency(tile))
        self.files = Files(self, self.session, preferences.values)
        self.commands = Commands(self, self.session, canvas, self.files)
        self.status = StatusBar(self.session)
        self.setStatusBar(self.status)
        self.empty_state = EmptyState(self.commands.open, self.commands.sample)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.empty_state)
        self._pages.addWidget(canvas)
        self.setCentralWidget(self._pages)

        self.navigator = Navigator(canvas)
        self.parameters = ParameterPanel(self.session)
        self.noise = NoisePanel()
        self._docks = [
            self._dock("Navigator", self.navigator),
            self._dock("Denoise", self.parameters),
            self._dock("Noise", self.noise),
        ]
        self.session.opened.connect(self._show_document)
        self.session.measured.connect(self._show_noise)
        self.session.progressed.connect(self._show_result)
        self.session.failed.connect(lambda error: messages.tell_error(self, error))

        self.resize((self.screen().availableSize() * 0.85).expandedTo(self.minimumSizeHint()))
        self.restoreGeometry(QByteArray.fromBase64(preferences.values.geometry.encode()))
        if preferences.problem:
            QTimer.singleShot(0, self, lambda: messages.tell(self, preferences.problem))

    def _dock(self, title: str, content: QWidget) -> QDockWidget:
        dock = QDockWidget(title, self)
        dock.setWidget(content)
        dock.setFeatures(QDockWidget.DockWidgetFeature.DockWidgetMovable)
        self.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
        dock.hide()
        toggle = self.commands.view_menu.addAction(f"{title} panel")
        toggle.setCheckable(True)
        toggle.setChecked(True)
        toggle.setEnabled(False)
        toggle.toggled.connect(dock.setVisible)
        self.session.opened.connect(lambda: toggle.setEnabled(True))
        return dock

    def _show_document(self) -> None:
        document = self.session.document
        assert document is not None
        if self._docks_waiting:
            self._docks_waiting = False
            for dock in self._docks:
                dock.show()
            spare = self._pages.height() - 400
            self.resizeDocks(self._docks, [180, max(290, spare), 220], Qt.Orientation.Vertical)
        # Qt takes a lone [*] in a title for its own placeholder.
        self.setWindowTitle(f"{document.name.replace('[*]', '[*][*]')} – Denoise")
        self._show_result()
        self.canvas.setFocus()
        self._show_noise()

    def _show_noise(self) -> None:
        assert self.session.document is not None
        job = self.session.document.job
        self.noise.show_noise(job.noise if job else None)
        self.noise.show_curve(job.sensor_noise if job else None)
        if job and job.notes:
            self.status.showMessage(" ".join(job.notes))

    def _show_result(self) -> None:
        preview = self.session.preview
        document, result = (
            preview or self.session.document,
            None if preview else self.session.result,
        )
        self._pages.setCurrentWidget(self.canvas if document else self.empty_state)
        if document and document is not self._on_show:
            self.canvas.show_photo(document.original, document.width, document.height)
        self._on_show = document
        if result:
            self.canvas.show_layers(result.before, result.layer)
        self.navigator.update()

    def showEvent(self, event: QShowEvent) -> None:
        # The native window sees each key first, whichever control has the focus.
        self.windowHandle().installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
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

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if clipboard.files_in(event.mimeData()) or event.mimeData().hasImage():
            event.setDropAction(Qt.DropAction.CopyAction)  # A move would delete the original.
            event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        self.files.open_data(event.mimeData())

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.may_leave(closing=True, retry=self.close):
            event.ignore()
            return
        values = self._preferences.values
        values.view = self.canvas.mode
        values.geometry = bytes(self.saveGeometry().toBase64().data()).decode()
        try:
            self._preferences.save()
        except OSError as error:
            logging.getLogger("denoise_gui").warning("The settings were not saved: %s", error)
        self.shut_down()

    def shut_down(self) -> None:
        for dialog in self.findChildren(QDialog):
            dialog.reject()  # A wizard has workers of its own.
        self.hide()  # The workers may need a tile's time to stop.
        self.session.shut_down()
