"""Merging a burst, or taking dark frames out of one photo. The result joins the shoot."""

import itertools
import threading
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QFormLayout,
    QHeaderView,
    QProgressBar,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from denoise_gui._base.files import same_file
from denoise_gui.bursts.merging import Burst, Contribution, Merged, merged_suffix
from denoise_gui.editing.shoot.shoot import Shoot
from denoise_gui.editing.shoot.shot import FileShot, MadeShot
from denoise_gui.editing.work import Report, Request
from denoise_gui.noise.dark_frames import DarkFrames
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.reading import read
from denoise_gui.ui.background.workers import Worker
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import button, plain_tip, row, table_of
from denoise_gui.ui.opening.opener import ask_for_photos

_MERGING_HINT = "The frames are aligned and averaged. Whatever moved is taken from the reference."
_DARK_FRAMES_HINT = "Take them with the lens cap on, at the photo’s ISO and exposure time."


class MergeDialog(QDialog):
    """Merges the photos `shots`; or, given only one, subtracts dark frames from it."""

    def __init__(self, parent: QWidget, shoot: Shoot, shots: Sequence[FileShot]) -> None:
        super().__init__(parent)
        self._shoot, self._last_frame = shoot, shots[-1]
        paths = self._paths = [shot.path for shot in shots]
        self.worker = Worker(self)
        self._darks: list[Path] = []
        several = len(paths) > 1
        self.setWindowTitle("Merge" if several else "Subtract dark frames")
        self.setMinimumWidth(520)
        self.reference = QComboBox()
        self.reference.addItems(["The sharpest", *(path.name for path in paths)])
        self.darks = label(squeezed=True)
        self.choose_darks = button("Choose…", self._choose_darks)
        self.no_darks = button("None", lambda: self.use_darks([]))
        self.table = table_of("Frames", "Frame", "Gave")
        self.table.header().setSectionResizeMode(0, QHeaderView.ResizeMode.ResizeToContents)
        self.progress = QProgressBar(textVisible=False)
        self.status = label(_MERGING_HINT if several else _DARK_FRAMES_HINT, "quiet", wrap=True)
        self.start = button("Merge" if several else "Subtract", self._start, "primary")
        self.leave = button("Close", self.reject)
        column, form = QVBoxLayout(self), QFormLayout()
        form.addRow("&Reference", self.reference)
        form.setRowVisible(self.reference, several)
        form.addRow("Dark frames", row(self.darks, self.choose_darks, self.no_darks))
        column.addLayout(form)
        for widget in (self.table, self.progress, self.status):
            column.addWidget(widget)
        column.addLayout(row(None, self.leave, self.start))
        self.table.setVisible(several)
        self._list_frames([])
        self.use_darks([])
        self.start.setDefault(True)

    def _choose_darks(self) -> None:
        if chosen := ask_for_photos(self, self._paths[0].parent, "Dark frames"):
            self.use_darks(chosen)

    def use_darks(self, paths: Sequence[Path]) -> None:
        """Take these files as the dark frames, in place of any chosen before."""
        self._darks = list(paths)
        self._shoot.originals.update(paths)
        self.darks.setText(", ".join(path.name for path in paths) or "None")
        self._update_controls()

    def _update_controls(self) -> None:
        busy = self.worker.busy
        self.start.setEnabled(not busy and (len(self._paths) > 1 or bool(self._darks)))
        self.no_darks.setVisible(bool(self._darks))
        for control in (self.reference, self.choose_darks, self.no_darks):
            control.setEnabled(not busy)
        self.progress.setVisible(busy)
        self.leave.setText("Cancel" if busy else "Close")

    def _list_frames(self, frames: list[Contribution], reference: Path | None = None) -> None:
        """List every photo in the table, with what it gave to the merge if `frames` says."""
        outcomes: dict[Path, str] = {}
        for frame in frames:
            if frame.left_out:
                outcomes[frame.path] = f"Left out: {frame.left_out}"
            elif frame.path == reference:
                outcomes[frame.path] = f"{frame.share:.0%}, as the reference"
            else:
                outcomes[frame.path] = f"{frame.share:.0%}"
        self.table.clear()
        for path in self._paths:
            item = QTreeWidgetItem(self.table, [path.name, outcomes.get(path, "")])
            item.setToolTip(0, plain_tip(str(path)))
            item.setData(1, Qt.ItemDataRole.ToolTipRole, outcomes.get(path))

    def _start(self) -> None:
        """Merge in the background."""
        darks = self._darks
        # The first choice, "The sharpest", names no reference.
        reference = [None, *self._paths][self.reference.currentIndex()]
        paths = [path for path in self._paths if not any(same_file(path, dark) for dark in darks)]

        def work(cancel: threading.Event, report: Report) -> tuple[Merged, Photo]:
            if not paths:
                raise PhotoError("A photo cannot be its own dark frame.")
            burst = Burst(paths, DarkFrames(darks) if darks else None, None, report, cancel)
            merged = burst.merged(reference if reference in paths else None)
            return merged, read(merged.reference)

        self.progress.setValue(0)
        self.status.setText("Merging…" if len(paths) > 1 else "Subtracting…")
        self.worker.submit(Request(work, self._show, self._fail, self._advance))
        self._update_controls()

    def _advance(self, share: float) -> None:
        """Show the share that is done, 0..1."""
        self.progress.setValue(round(100 * share))

    def _free_name(self, merged: Merged) -> str:
        """Return a name for a merged photo that no other in the list has."""
        stem = f"{merged.reference.stem}-{'merged' if len(merged.frames) > 1 else 'corrected'}"
        taken = {shot.name for shot in self._shoot.shots}
        names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        return next(name for name in names if name not in taken)

    def _show(self, result: tuple[Merged, Photo]) -> None:
        """List the merged photo after its frames, with one as its "before"; say what each gave."""
        merged, frame = result
        name = self._free_name(merged)
        path = merged.reference.with_name(name + merged_suffix(merged.reference))
        shot = MadeShot(merged.photo, name, path, is_precious=True, before=frame)
        self._shoot.insert(shot, after=self._last_frame)
        self._list_frames(merged.frames, merged.reference)
        self.status.setText(" ".join([f"“{name}” is open.", *merged.photo.notes]))
        self._update_controls()
        self.leave.setDefault(True)
        self.leave.setFocus()

    def _fail(self, error: Exception) -> None:
        self.status.clear()
        self._update_controls()
        messages.tell_error(self, error)

    def done(self, result: int) -> None:
        self.worker.shut_down()
        super().done(result)
