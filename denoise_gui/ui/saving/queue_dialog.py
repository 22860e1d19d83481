"""The export queue as a list, with pause, retry and cancel."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor, QShowEvent
from PySide6.QtWidgets import QDialog, QProgressBar, QTreeView, QVBoxLayout, QWidget

from denoise_gui.batches.batch import FAILED, WRITTEN
from denoise_gui.editing.exporting.job import Job
from denoise_gui.editing.exporting.queue import ExportQueue
from denoise_gui.editing.shoot.shoot import photos_in_words
from denoise_gui.ui.kit import desktop, messages
from denoise_gui.ui.kit.theme import ALARM, label
from denoise_gui.ui.kit.widgets import button, plain_tip, row

_HEADINGS = "Photo", "Becomes", "Status"
_Role = Qt.ItemDataRole
_Index = QModelIndex | QPersistentModelIndex


class _Jobs(QAbstractTableModel):
    """A row for each of `jobs`."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.jobs: list[Job] = []

    def show_jobs(self, jobs: list[Job]) -> None:
        if jobs != self.jobs:
            self.beginResetModel()
            self.jobs = jobs.copy()
            self.endResetModel()

    def rowCount(self, parent: _Index = QModelIndex()) -> int:  # noqa: B008
        return 0 if parent.isValid() else len(self.jobs)

    def columnCount(self, parent: _Index = QModelIndex()) -> int:  # noqa: B008
        return len(_HEADINGS)

    def headerData(self, section: int, _: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        return _HEADINGS[section] if role == _Role.DisplayRole else None

    def data(self, index: _Index, role: int = _Role.DisplayRole) -> Any:
        job = self.jobs[index.row()]
        status = f"{job.status}. {job.remarks}" if job.remarks else job.status
        if role == _Role.DisplayRole:
            return (job.shot.name, job.target.name, status)[index.column()]
        if role == _Role.ToolTipRole:
            return plain_tip(str((job.shot.path, job.target, status)[index.column()]))
        return QColor(ALARM) if role == _Role.ForegroundRole and job.state == FAILED else None


class QueueDialog(QDialog):
    """Shows the queue. Closing it, also with Esc or Enter, leaves the queue running."""

    def __init__(self, parent: QWidget, queue: ExportQueue) -> None:
        super().__init__(parent)
        self._queue, self._model = queue, _Jobs(self)
        self.setWindowTitle("Export queue")
        self.resize(760, 440)
        self.table = QTreeView(rootIsDecorated=False, uniformRowHeights=True)
        self.table.setAccessibleName("Queue")
        self.table.setModel(self._model)
        self.table.setSelectionMode(QTreeView.SelectionMode.ExtendedSelection)
        for column in (0, 1):
            self.table.setColumnWidth(column, 200)
        self.detail = label(role="quiet", wrap=True)  # The table's column cuts a long reason short.
        self.detail.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.progress = QProgressBar(textVisible=False, maximum=1000)
        self.status = label()
        self.pause_button = button("Pause", queue.pause_or_resume)
        self.retry_button = button("Retry the failed", queue.retry)
        self.cancel_button = button("Cancel all", self._cancel)
        self.clear_button = button("Clear the finished", queue.clear)
        self.folder_button = button("Show in folder", self._reveal)
        close = button("Close", self.reject)
        close.setDefault(True)
        working = self.pause_button, self.retry_button, self.cancel_button
        layout = QVBoxLayout(self)
        for widget in (self.table, self.detail, self.progress, self.status):
            layout.addWidget(widget)
        layout.addLayout(row(*working, None, self.clear_button, self.folder_button, close))
        self.table.selectionModel().selectionChanged.connect(self._refresh)
        queue.changed.connect(self._refresh)
        queue.progressed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()
        if self._queue.failed:
            first_failure = self._model.index(self._model.jobs.index(self._queue.failed[0]), 0)
            self.table.scrollTo(first_failure)

    @property
    def _selected(self) -> list[Job]:
        ranges = self.table.selectionModel().selection().toList()
        return [job for rows in ranges for job in self._model.jobs[rows.top() : rows.bottom() + 1]]

    @property
    def _to_reveal(self) -> Job | None:
        """The selected job whose file was written, or else the last that was."""
        candidates = [*self._selected, *reversed(self._queue.jobs)]
        return next((job for job in candidates if job.state == WRITTEN), None)

    def _reveal(self) -> None:
        if job := self._to_reveal:
            desktop.show_in_folder(job.target)

    def _cancel(self) -> None:
        jobs = [job for job in self._selected if not job.has_ended] or self._queue.unfinished
        question = f"Give up exporting {photos_in_words(len(jobs))}?"
        if len(jobs) == 1 or messages.confirm(self, question):
            self._queue.cancel(jobs)

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        queue = self._queue
        self._model.show_jobs(queue.jobs)
        self.table.viewport().update()
        selected, unfinished = self._selected, queue.unfinished
        explained = selected or queue.failed
        self.detail.setText(explained[0].remarks if explained else "")
        self.progress.setValue(round(self.progress.maximum() * queue.share_done))
        self.status.setText(queue.summary() or "Nothing is queued.")
        self.pause_button.setText("Resume" if queue.has_paused else "Pause")
        self.pause_button.setEnabled(bool(unfinished))
        self.retry_button.setEnabled(bool(queue.failed))
        has_a_choice = any(not job.has_ended for job in selected)
        self.cancel_button.setText("Cancel the selected" if has_a_choice else "Cancel all")
        self.cancel_button.setEnabled(bool(unfinished))
        self.clear_button.setEnabled(len(unfinished) < len(queue.jobs))
        self.folder_button.setEnabled(self._to_reveal is not None)
