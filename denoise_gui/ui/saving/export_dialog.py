"""Exporting every photo of the filmstrip, each with its own settings."""

import os
import time
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QProgressBar,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from denoise_gui._threads import Cancelled
from denoise_gui.engine import destinations
from denoise_gui.engine.batch import FAILED, SKIPPED, WRITTEN, Batch, Task
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.writing import Encoding
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.preferences import Preferences
from denoise_gui.ui.background.workers import Request, Worker
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.theme import ACCENT, label
from denoise_gui.ui.kit.widgets import button, number_field, plain_tip, row, table_of
from denoise_gui.ui.saving.save_dialog import dng_kinds

_CLASHES = {
    destinations.NUMBER: "Add a number",
    destinations.SKIP: "Skip the photo",
    destinations.REPLACE: "Replace it (never an original)",
}


class ExportDialog(QDialog):
    written = Signal(object)  # a Task

    def __init__(
        self, parent: QWidget, photos: dict[Path, Settings], preferences: Preferences
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export all")
        self.resize(760, 560)
        self._photos, self._preferences, self.worker = photos, preferences, Worker(self)
        self.batch: Batch | None = None
        self._request: Request | None = None
        self._worked, self._since = 0.0, 0.0  # seconds before the last pause, and when it ended
        self._options = self._build_options(next(iter(photos)).parent / "denoised")
        self.table = table_of("Files", "Photo", "Becomes", "Status")
        self._rows = {path: QTreeWidgetItem(self.table, [path.name]) for path in photos}
        for index in (0, 1):
            self.table.setColumnWidth(index, 200)
        self.progress, self.status = QProgressBar(textVisible=False, maximum=1000), label(wrap=True)
        self.start_button = button("Export", self._start, "primary")
        self.pause_button, self.close_button = (
            button("Pause", self._pause),
            button("Close", self._cancel_or_close),
        )
        column = QVBoxLayout(self)
        for part in (self._options, self.table, self.progress, self.status):
            column.addWidget(part)
        column.addLayout(row(None, self.pause_button, self.close_button, self.start_button))
        self._review()

    def _build_options(self, folder: Path) -> QWidget:
        self.folder, self.pattern = QLineEdit(str(folder)), QLineEdit("{name}")
        self.folder.setAccessibleName("Folder")
        self.pattern.setToolTip(
            "{name} is the photo’s own name, and {number} its place in the list"
        )
        self.format, self.clash, self.no_gps = (
            QComboBox(),
            QComboBox(),
            QCheckBox("Leave out the &location (GPS)"),
        )
        self.format.setAccessibleName("Format")
        self.format.addItem("As each original (otherwise TIFF)", None)
        for one in (
            formats.WRITABLE if any(map(formats.looks_raw, self._photos)) else formats.FORMATS
        ):
            self.format.addItem(one.name, one.suffixes[0])
        self.quality = number_field("Quality", self._preferences.quality, 1, 100)
        self.dng_box = dng_kinds()
        self.clash.addItems(list(_CLASHES.values()))
        self.no_gps.setChecked(not self._preferences.gps)
        for signal in (
            self.folder.textChanged,
            self.pattern.textChanged,
            self.format.currentIndexChanged,
        ):
            signal.connect(self._review)
        options = QWidget()
        form = QFormLayout(options)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Folder", row(self.folder, button("Choose…", self._browse)))
        form.addRow("&Name", self.pattern)
        form.addRow("Format", row(self.format, "Quality", self.quality, self.dng_box, None))
        form.addRow("If the name is &taken", self.clash)
        form.addRow("", self.no_gps)
        return options

    def _browse(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Export to", self.folder.text()):
            self.folder.setText(folder)

    def _tasks(self) -> list[Task]:
        folder = Path(os.path.expanduser(self.folder.text()))  # noqa: PTH111  (never raises)
        if not folder.is_absolute():
            raise ValueError("choose a folder")
        naming = self.pattern.text(), self.format.currentData()
        return [
            Task(path, folder / destinations.name_for(path, number, *naming), settings)
            for number, (path, settings) in enumerate(self._photos.items(), 1)
        ]

    def _review(self) -> None:
        self.dng_box.setVisible(self.format.currentData() in formats.DNG.suffixes)
        try:
            for task in (tasks := self._tasks()):
                self._rows[task.source].setText(1, task.target.name)
                self._rows[task.source].setText(2, "")
            self.status.setText("")
        except ValueError as error:
            tasks = []
            self.status.setText(f"{error}.".capitalize())
        self._enable()
        self.start_button.setEnabled(bool(tasks))

    def _enable(self) -> None:
        busy = self.worker.busy
        self._options.setEnabled(not busy)
        self.start_button.setEnabled(not busy)
        self.pause_button.setVisible(busy)
        self.pause_button.setText("Resume" if self.batch and self.batch.paused else "Pause")
        self.close_button.setText("Cancel" if busy else "Close")

    def _start(self) -> None:
        self._review()
        preferences = self._preferences
        preferences.quality, preferences.gps = (
            int(self.quality.value()),
            not self.no_gps.isChecked(),
        )
        encoding = Encoding(None, preferences.quality, preferences.gps, self.dng_box.currentData())
        batch = self.batch = Batch(
            self._tasks(), encoding, list(_CLASHES)[self.clash.currentIndex()]
        )
        self._worked, self._since = 0, time.monotonic()
        self._request = Request(
            lambda cancel, report: batch.run(report, cancel), self._end, self._end, self._show
        )
        self.worker.submit(self._request)
        self._enable()

    def _pause(self) -> None:
        assert self.batch is not None
        self.batch.paused = not self.batch.paused
        self._worked += (time.monotonic() - self._since) * self.batch.paused
        self._since = time.monotonic()
        self.status.setText("Paused." if self.batch.paused else "")
        self._enable()

    def _cancel_or_close(self) -> None:
        self._request.cancel.set() if self._request and self.worker.busy else self.reject()

    def _show(self, task: Task) -> None:
        assert self.batch is not None
        item, tasks = self._rows[task.source], self.batch.tasks
        share = f" {task.progress:.0%}" if task.status == "denoising" else ""
        text = task.error or ". ".join(
            [task.status.capitalize() + share, " ".join(task.notes)]
        ).rstrip(" .")
        item.setText(1, task.target.name)
        item.setText(2, text)
        item.setToolTip(2, plain_tip(text))
        item.setForeground(2, QColor(ACCENT) if task.error else self.palette().text())
        if task.status == WRITTEN:
            self.written.emit(task)
        left = sum(1 - one.progress for one in tasks)
        done = sum(one.progress for one in tasks if one.status not in (SKIPPED, FAILED))
        self.progress.setValue(round(1000 * (1 - left / len(tasks))))
        if done and not self.batch.paused:
            seconds = (self._worked + time.monotonic() - self._since) * left / done
            amount = f"{seconds / 60:.0f} minutes" if seconds > 90 else f"{seconds:.0f} s"
            self.status.setText(
                f"{sum(one.finished for one in tasks)} of {len(tasks)} done. About {amount} left."
            )

    def _end(self, error: Exception | None) -> None:
        assert self.batch is not None
        for task in self.batch.tasks:
            if not task.finished:
                self._rows[task.source].setText(2, "Cancelled")
        statuses = [task.status if task.finished else "cancelled" for task in self.batch.tasks]
        self.status.setText(
            ", ".join(f"{statuses.count(one)} {one}" for one in dict.fromkeys(statuses)) + "."
        )
        self._enable()
        if error and not isinstance(error, Cancelled):
            messages.tell_error(self, error)

    def done(self, result: int) -> None:
        self.worker.shut_down()
        super().done(result)
