"""The export queue's corner of the status bar."""

from collections.abc import Callable

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QToolButton, QWidget

from denoise_gui.editing.exporting.queue import ExportQueue
from denoise_gui.ui.kit.widgets import row

_INTERVAL = 200  # ms over which the queue's progress is gathered into one update


class QueueStatus(QWidget):
    """Says how far the queue is, with a button to pause it. A click on the text calls `show_all`.

    It is hidden while there is nothing but finished Saves, which announce themselves.
    """

    def __init__(self, queue: ExportQueue, show_all: Callable[[], object]) -> None:
        super().__init__()
        self._queue = queue
        self.summary = QToolButton()
        self.summary.setToolTip("Show the export queue")
        self.summary.clicked.connect(lambda: show_all())
        self.progress = QProgressBar(textVisible=False, maximum=1000)
        self.progress.setFixedWidth(90)
        self.pause_button = QToolButton()
        self.pause_button.clicked.connect(lambda: queue.pause_or_resume())
        layout = row(self.summary, self.progress, self.pause_button)
        self.setLayout(layout)
        layout.setContentsMargins(0, 0, 0, 0)
        self._timer = QTimer(self, singleShot=True, interval=_INTERVAL)
        self._timer.timeout.connect(self._refresh)
        queue.changed.connect(self._refresh)
        queue.progressed.connect(self._refresh_soon)
        self.hide()

    def _refresh_soon(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def _refresh(self) -> None:
        queue = self._queue
        is_unfinished = bool(queue.unfinished)
        has_exports = any(not job.export.is_save for job in queue.jobs)
        self.setVisible(is_unfinished or has_exports or bool(queue.failed))
        self.summary.setText(queue.summary())
        self.progress.setValue(round(self.progress.maximum() * queue.share_done))
        self.pause_button.setText("Resume" if queue.has_paused else "Pause")
        for widget in (self.progress, self.pause_button):
            widget.setVisible(is_unfinished)
