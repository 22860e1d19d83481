"""Exporting photos of the filmstrip, each with its own settings."""

import os
import time
from pathlib import Path

from PySide6.QtCore import Qt, Signal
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

from denoise_gui._base.threads import Cancelled
from denoise_gui.batches import destinations, listing
from denoise_gui.batches.batch import FAILED, SKIPPED, WRITTEN, Batch, Task
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.model import PhotoError
from denoise_gui.settings.preferences import Preferences
from denoise_gui.ui.background.workers import Request, Worker
from denoise_gui.ui.kit import desktop, messages
from denoise_gui.ui.kit.theme import ACCENT, label
from denoise_gui.ui.kit.widgets import button, plain_tip, row, table_of
from denoise_gui.ui.opening.photo_list import PhotoList
from denoise_gui.ui.saving.options import Options

_CLASHES = {
    destinations.NUMBER: "Add a number",
    destinations.SKIP: "Skip the photo",
    destinations.REPLACE: "Replace it (never an original)",
}


def _within(path: Path, folder: Path | None) -> str:
    return str(path.relative_to(folder)) if folder and path.is_relative_to(folder) else path.name


class ExportDialog(QDialog):
    """Folders below the one that was opened are mirrored."""

    finished_one = Signal(object)  # a Task

    def __init__(
        self,
        parent: QWidget,
        paths: list[Path],
        files: PhotoList,
        preferences: Preferences,
        originals: set[Path],
    ) -> None:
        super().__init__(parent)
        self.resize(780, 600)
        self._files, self._unreadable, self._originals = files, dict(files.unreadable), originals
        self._given, self._photos = paths, paths
        self._preferences, self.worker = preferences, Worker(self)
        self.batch: Batch | None = None
        self._request: Request | None = None
        self._can_start = False
        self._worked, self._since = 0.0, 0.0  # seconds before the last pause, and when it ended
        self._form = self._build_form(preferences.export_folder or str(self._usual_folder))
        self.table = table_of("Files", "Photo", "Becomes", "Status")
        self._rows: dict[Path, QTreeWidgetItem] = {}
        for index in (0, 1):
            self.table.setColumnWidth(index, 200)
        self.progress, self.status = QProgressBar(textVisible=False, maximum=1000), label(wrap=True)
        self.detail = label(role="quiet", wrap=True)  # The table's column cuts a long reason short.
        self.detail.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.table.currentItemChanged.connect(self._show_detail)
        self.start_button = button("Export", self._start, "primary")
        self.start_button.setDefault(True)
        self.pause_button = button("Pause", self._pause)
        self.close_button = button("Close", self._cancel_or_close)
        self.folder_button = button(
            "Show in folder", lambda: desktop.show_in_folder(self._written[0])
        )
        buttons = self.pause_button, self.close_button, self.start_button
        for one in buttons:
            one.setMinimumWidth(88)
        column = QVBoxLayout(self)
        for part in (self._form, self.table, self.detail, self.progress, self.status):
            column.addWidget(part)
        column.addLayout(row(self.folder_button, None, *buttons))
        self._list_photos()

    def _list_photos(self) -> None:
        def complain(_: Path, error: PhotoError) -> None:
            messages.tell(self, str(error))

        found, root = list(self._given), self._files.root
        for folder in self._files.folders if self.subfolders.isChecked() else ():
            with messages.explained(self):
                under = listing.photos_under(folder, self._folder, complain)
                found += [path for path in under if path.parent != folder]
        self._photos = list(dict.fromkeys(found))
        self.setWindowTitle(f"Export {len(self._photos)} photo{'s' * (len(self._photos) > 1)}")
        self.table.clear()
        self._rows = {
            path: QTreeWidgetItem(self.table, [_within(path, root)]) for path in self._photos
        }
        self._review()

    @property
    def _folder(self) -> Path:
        return Path(os.path.expanduser(self.folder.text()))  # noqa: PTH111  (never raises)

    @property
    def _usual_folder(self) -> Path:
        return (self._files.root or self._given[0].parent) / "denoised"

    @property
    def _written(self) -> list[Path]:
        return (
            [one.target for one in self.batch.tasks if one.status == WRITTEN] if self.batch else []
        )

    def _build_form(self, folder: str) -> QWidget:
        self.folder, self.pattern = QLineEdit(folder), QLineEdit("{name}")
        self.folder.setAccessibleName("Folder")
        self.pattern.setToolTip(
            "{name} is the photo’s own name, and {number} its place in the list"
        )
        self.format, self.clash, any_raw = (
            QComboBox(),
            QComboBox(),
            any(map(formats.looks_raw, self._photos)),
        )
        self.format.addItem("As each original (otherwise TIFF)", "")
        for one in formats.WRITABLE if any_raw else formats.FORMATS:
            self.format.addItem(one.name, one.suffixes[0])
            if self._preferences.format.lower() in one.suffixes:
                self.format.setCurrentText(one.name)
        for clash, text in _CLASHES.items():
            self.clash.addItem(text, clash)
        widget = QWidget()
        form = QFormLayout(widget)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Folder", row(self.folder, button("Choose…", self._browse)))
        self.subfolders = QCheckBox("Include the &subfolders, and mirror them")
        self.subfolders.toggled.connect(self._list_photos)
        self.folder.editingFinished.connect(self._folder_chosen)
        form.addRow("", self.subfolders)
        form.setRowVisible(
            self.subfolders, bool(self._files.folders) and self._given == self._files.paths
        )
        form.addRow("&Name", self.pattern)
        form.addRow("If the name is &taken", self.clash)
        form.addRow("&Format", self.format)
        self.options = Options(form, self._preferences, any_raw)
        for signal in (
            self.folder.textChanged,
            self.pattern.textChanged,
            self.format.currentIndexChanged,
            self.clash.currentIndexChanged,
            self.options.changed,
        ):
            signal.connect(self._review)
        return widget

    def _browse(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Export to", self.folder.text()):
            self.folder.setText(folder)
            self._folder_chosen()

    def _folder_chosen(self) -> None:
        """The results' own folder is not among the subfolders."""
        if self.subfolders.isChecked() and not self.worker.busy:
            self._list_photos()

    def _tasks(self) -> list[Task]:
        if not self._folder.is_absolute():
            raise ValueError("choose a folder")
        targets = destinations.targets_for(
            self._photos,
            self._folder,
            self.pattern.text(),
            self.format.currentData(),
            self._files.root,
        )
        return [
            Task(path, target, self._files.edits.settings_of(path))
            for path, target in zip(self._photos, targets, strict=True)
        ]

    def _foresee(self, tasks: list[Task]) -> int:
        """Show what will become of each, and count those that must fail."""
        places = destinations.Destinations(
            [*self._originals, *self._photos], self.clash.currentData()
        )
        failing = 0
        for task in tasks:
            target: Path | None = task.target
            problem = self._unreadable.get(task.source) or destinations.foreseen(
                task.source, task.target
            )
            try:
                target = target if problem else places.claim(task.source, task.target)
            except PhotoError as error:
                problem = str(error)
            failing += bool(problem)
            outlook = f"Will fail. {problem}" if problem else "" if target else "Will be skipped"
            self._show_row(task.source, target or task.target, outlook, bool(problem))
        return failing

    def _review(self) -> None:
        self.options.follow(formats.by_suffix(Path(f"a{self.format.currentData()}")))
        try:
            failing, count = self._foresee(self._tasks()), len(self._photos)
            self.status.setText(f"{failing} of {count} cannot be exported." if failing else "")
            self._can_start = failing < count
        except ValueError as error:
            self._can_start = False
            self.status.setText(f"{error}.".capitalize())
        self._enable()

    def _show_row(self, source: Path, target: Path, text: str, is_problem: bool) -> None:
        item = self._rows[source]
        item.setText(1, _within(target, self._folder))
        item.setText(2, text)
        item.setToolTip(2, text and plain_tip(text))
        item.setForeground(2, QColor(ACCENT) if is_problem else self.palette().text())
        if is_problem and self.table.currentItem() is None:
            self.table.setCurrentItem(item)
        self._show_detail()

    def _show_detail(self) -> None:
        item = self.table.currentItem()
        self.detail.setText(item.text(2) if item else "")

    def _enable(self) -> None:
        busy = self.worker.busy
        self._form.setEnabled(not busy)
        self.start_button.setEnabled(self._can_start and not busy)
        self.folder_button.setEnabled(bool(self._written))
        self.pause_button.setEnabled(busy)
        self.pause_button.setText("Resume" if self.batch and self.batch.paused else "Pause")
        self.close_button.setText("Cancel" if busy else "Close")

    def _start(self) -> None:
        self._review()
        self.options.remember()
        tasks, preferences = self._tasks(), self._preferences
        preferences.format, folder = self.format.currentData(), self._folder
        preferences.export_folder = "" if folder == self._usual_folder else str(folder)
        clash = self.clash.currentData()
        batch = self.batch = Batch(tasks, self.options.encoding(), clash, others=self._originals)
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
        tasks = self.batch.tasks
        share = f" {task.progress:.0%}" if task.status == "denoising" else ""
        text = task.error or ". ".join(
            [task.status.capitalize() + share, " ".join(task.notes)]
        ).rstrip(" .")
        self._show_row(task.source, task.target, text, bool(task.error))
        if task.finished:
            self.finished_one.emit(task)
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
        elif not error and self._written and self._preferences.open_in_editor:
            with messages.explained(self):
                desktop.open_in(self._preferences.editor, self._written)

    def done(self, result: int) -> None:
        self.worker.shut_down()
        super().done(result)
