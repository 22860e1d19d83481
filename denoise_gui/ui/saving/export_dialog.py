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
_PROGRESS_STEPS = 1000
_MINUTES_ABOVE = 90  # seconds left, above which the estimate is given in minutes


def _within(path: Path, folder: Path | None) -> str:
    """Return `path` relative to `folder` if it lies there, and otherwise just its name."""
    if folder and path.is_relative_to(folder):
        return str(path.relative_to(folder))
    return path.name


class ExportDialog(QDialog):
    """A dialog that exports `paths`, each with the settings that `files` keeps for it.

    Folders below the one that was opened are mirrored. No file in `originals` is overwritten.
    """

    task_finished = Signal(object)  # a Task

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
        self._files, self._preferences, self._originals = files, preferences, originals
        self._unreadable = dict(files.unreadable)
        self._given = paths
        self._photos = paths  # those given, and any that are included from subfolders
        self.worker = Worker(self)
        self.batch: Batch | None = None
        self._request: Request | None = None
        self._can_start = False
        self._seconds_worked = 0.0  # before the last pause
        self._resumed_at = 0.0  # when that pause ended, by `time.monotonic`
        self._form = self._build_form(preferences.export_folder or str(self._usual_folder))
        self.table = table_of("Files", "Photo", "Becomes", "Status")
        self._rows: dict[Path, QTreeWidgetItem] = {}
        for index in (0, 1):
            self.table.setColumnWidth(index, 200)
        self.progress = QProgressBar(textVisible=False, maximum=_PROGRESS_STEPS)
        self.status = label(wrap=True)
        self.detail = label(role="quiet", wrap=True)  # The table's column cuts a long reason short.
        self.detail.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.table.currentItemChanged.connect(self._show_detail)
        self.start_button = button("Export", self._start, "primary")
        self.start_button.setDefault(True)
        self.pause_button = button("Pause", self._pause_or_resume)
        self.close_button = button("Close", self._cancel_or_close)
        self.folder_button = button(
            "Show in folder", lambda: desktop.show_in_folder(self._written[0])
        )
        buttons = self.pause_button, self.close_button, self.start_button
        for push_button in buttons:
            push_button.setMinimumWidth(88)
        column = QVBoxLayout(self)
        for widget in (self._form, self.table, self.detail, self.progress, self.status):
            column.addWidget(widget)
        column.addLayout(row(self.folder_button, None, *buttons))
        self._list_photos()

    def _list_photos(self) -> None:
        """Give each photo a row: those given, and if asked for, those in the subfolders."""

        def complain(_: Path, error: PhotoError) -> None:
            messages.tell(self, str(error))

        photos = list(self._given)
        root = self._files.root
        if self.subfolders.isChecked():
            for folder in self._files.folders:
                with messages.errors_shown(self):
                    under = listing.photos_under(folder, self._folder, complain)
                    photos += [path for path in under if path.parent != folder]
        self._photos = list(dict.fromkeys(photos))
        noun = "photos" if len(self._photos) > 1 else "photo"
        self.setWindowTitle(f"Export {len(self._photos)} {noun}")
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
        """The files that the latest export has written so far."""
        if not self.batch:
            return []
        return [task.target for task in self.batch.tasks if task.status == WRITTEN]

    def _build_form(self, folder: str) -> QWidget:
        """Return a widget with the fields for where and how to write, starting at `folder`."""
        self.folder = QLineEdit(folder)
        self.pattern = QLineEdit("{name}")
        self.folder.setAccessibleName("Folder")
        self.pattern.setToolTip(
            "{name} is the photo’s own name, and {number} its place in the list"
        )
        self.format = QComboBox()
        self.clash = QComboBox()
        any_raw = any(map(formats.looks_raw, self._photos))
        self.format.addItem("As each original (otherwise TIFF)", "")
        offered_formats = formats.WRITABLE if any_raw else formats.FORMATS
        for file_format in offered_formats:
            self.format.addItem(file_format.name, file_format.suffixes[0])
            if self._preferences.format.lower() in file_format.suffixes:
                self.format.setCurrentText(file_format.name)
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
        """List the subfolders' photos again, since the results' own folder is left out of them."""
        if self.subfolders.isChecked() and not self.worker.busy:
            self._list_photos()

    def _tasks(self) -> list[Task]:
        """Return a task for each photo. Raises ValueError if the folder or the name will not do."""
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
        """Show what will become of each task, and return how many are bound to fail."""
        places = destinations.Destinations(
            [*self._originals, *self._photos], self.clash.currentData()
        )
        failing = 0
        for task in tasks:
            target: Path | None = task.target
            problem = self._unreadable.get(task.source) or destinations.foreseen_failure(
                task.source, task.target
            )
            if not problem:
                try:
                    target = places.claim(task.source, task.target)
                except PhotoError as error:
                    problem = str(error)
            if problem:
                failing += 1
                outlook = f"Will fail. {problem}"
            elif target:
                outlook = ""
            else:
                outlook = "Will be skipped"
            self._show_row(task.source, target or task.target, outlook, bool(problem))
        return failing

    def _review(self) -> None:
        """Bring the options, the table and the buttons up to date with the form."""
        self.options.follow(formats.by_suffix(Path(f"a{self.format.currentData()}")))
        try:
            failing = self._foresee(self._tasks())
            count = len(self._photos)
            self.status.setText(f"{failing} of {count} cannot be exported." if failing else "")
            self._can_start = failing < count
        except ValueError as error:
            self._can_start = False
            self.status.setText(f"{error}.".capitalize())
        self._enable_controls()

    def _show_row(self, source: Path, target: Path, text: str, is_problem: bool) -> None:
        """Show a photo's target and status. A problem's row is selected, if none is yet."""
        item = self._rows[source]
        item.setText(1, _within(target, self._folder))
        item.setText(2, text)
        item.setToolTip(2, plain_tip(text) if text else "")
        item.setForeground(2, QColor(ACCENT) if is_problem else self.palette().text())
        if is_problem and self.table.currentItem() is None:
            self.table.setCurrentItem(item)
        self._show_detail()

    def _show_detail(self) -> None:
        item = self.table.currentItem()
        self.detail.setText(item.text(2) if item else "")

    def _enable_controls(self) -> None:
        busy = self.worker.busy
        self._form.setEnabled(not busy)
        self.start_button.setEnabled(self._can_start and not busy)
        self.folder_button.setEnabled(bool(self._written))
        self.pause_button.setEnabled(busy)
        self.pause_button.setText("Resume" if self.batch and self.batch.paused else "Pause")
        self.close_button.setText("Cancel" if busy else "Close")

    def _start(self) -> None:
        """Keep the form's choices as preferences, and run the export in the background."""
        self._review()
        self.options.remember()
        tasks = self._tasks()
        preferences = self._preferences
        folder = self._folder
        preferences.format = self.format.currentData()
        preferences.export_folder = "" if folder == self._usual_folder else str(folder)
        clash = self.clash.currentData()
        batch = self.batch = Batch(tasks, self.options.encoding(), clash, others=self._originals)
        self._seconds_worked = 0
        self._resumed_at = time.monotonic()
        self._request = Request(
            lambda cancel, report: batch.run(report, cancel),
            self._end,
            self._end,
            self._show_progress,
        )
        self.worker.submit(self._request)
        self._enable_controls()

    def _pause_or_resume(self) -> None:
        assert self.batch is not None
        self.batch.paused = not self.batch.paused
        if self.batch.paused:
            self._seconds_worked += time.monotonic() - self._resumed_at
        self._resumed_at = time.monotonic()
        self.status.setText("Paused." if self.batch.paused else "")
        self._enable_controls()

    def _cancel_or_close(self) -> None:
        if self._request and self.worker.busy:
            self._request.cancel.set()
        else:
            self.reject()

    def _show_progress(self, task: Task) -> None:
        """Show a task's new state in its row, and the whole export's progress and time left."""
        status = task.status.capitalize()
        if task.status == "denoising":
            status += f" {task.progress:.0%}"
        notes = " ".join(task.notes)
        text = task.error or f"{status}. {notes}".rstrip(" .")
        self._show_row(task.source, task.target, text, bool(task.error))
        if task.finished:
            self.task_finished.emit(task)
        self._show_time_left()

    def _show_time_left(self) -> None:
        """Move the progress bar, and estimate the time left from the speed so far."""
        assert self.batch is not None
        tasks = self.batch.tasks
        # Both are counted in photos. A skipped or failed one says nothing about the speed.
        work_left = sum(1 - task.progress for task in tasks)
        work_done = sum(task.progress for task in tasks if task.status not in (SKIPPED, FAILED))
        self.progress.setValue(round(_PROGRESS_STEPS * (1 - work_left / len(tasks))))
        if work_done and not self.batch.paused:
            elapsed = self._seconds_worked + time.monotonic() - self._resumed_at
            seconds = elapsed * work_left / work_done
            amount = (
                f"{seconds / 60:.0f} minutes" if seconds > _MINUTES_ABOVE else f"{seconds:.0f} s"
            )
            finished = sum(task.finished for task in tasks)
            self.status.setText(f"{finished} of {len(tasks)} done. About {amount} left.")

    def _end(self, error: Exception | None) -> None:
        """Sum up the export. Then show its error, or open the results in the editor if asked to."""
        assert self.batch is not None
        for task in self.batch.tasks:
            if not task.finished:
                self._rows[task.source].setText(2, "Cancelled")
        statuses = [task.status if task.finished else "cancelled" for task in self.batch.tasks]
        self.status.setText(
            ", ".join(f"{statuses.count(status)} {status}" for status in dict.fromkeys(statuses))
            + "."
        )
        self._enable_controls()
        if error and not isinstance(error, Cancelled):
            messages.tell_error(self, error)
        elif not error and self._written and self._preferences.open_in_editor:
            with messages.errors_shown(self):
                desktop.open_in(self._preferences.editor, self._written)

    def done(self, result: int) -> None:
        self.worker.shut_down()
        super().done(result)
