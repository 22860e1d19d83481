"""Merging a burst, or correcting one photo by calibration frames. The result joins the shoot."""

import itertools
import threading
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal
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
from denoise_gui.bursts.frames import Source
from denoise_gui.bursts.merging import Burst, Contribution, Merged, merged_suffix
from denoise_gui.bursts.weighing.weighed import Moving
from denoise_gui.editing.shoot.shoot import Shoot
from denoise_gui.editing.shoot.shot import FileShot, MadeShot
from denoise_gui.editing.work import Report, Request
from denoise_gui.noise.correcting.corrections import Corrections
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.reading import read
from denoise_gui.ui.background.workers import Worker
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import button, plain_tip, row, table_of
from denoise_gui.ui.opening.opener import ask_for_photos

_MERGING_HINT = "The frames are aligned, by their stars if they have any, and averaged."
_CORRECTING_HINT = (
    "Take dark frames with the lens cap on, at the photo’s ISO and exposure time; "
    "and flat fields of an evenly lit surface, at its aperture and focus."
)
_MOVING = {
    Moving.AUTO: "Keep a subject; remove trails and specks",
    Moving.KEEP: "Keep all of it, as in the reference",
    Moving.REMOVE: "Remove all of it",
}


def _outcome(frame: Contribution, merged: Merged) -> str:
    """What a frame gave to a merge, in words."""
    if frame.left_out:
        return f"Left out: {frame.left_out}"
    role = ", as the reference" if frame.source == merged.reference else ""
    return f"{frame.share:.0%}{role}"


class _Files(QWidget):
    """A row of a form, for choosing the `paths` of one kind of calibration frames."""

    changed = Signal()

    def __init__(self, title: str, folder: Path) -> None:
        super().__init__()
        self.title, self._folder = title, folder
        self._names = label(squeezed=True)
        choose = button("Choose…", self._choose)
        choose.setAccessibleName(f"Choose {title.lower()}")
        self._clear = button("None", lambda: self.use([]))
        layout = row(self._names, choose, self._clear)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.use([])

    def _choose(self) -> None:
        if chosen := ask_for_photos(self, self._folder, self.title):
            self.use(chosen)

    def use(self, paths: Sequence[Path]) -> None:
        """Take these files, in place of any chosen before."""
        self.paths = list(paths)
        self._names.setText(", ".join(path.name for path in paths) or "None")
        self._clear.setVisible(bool(paths))
        self.changed.emit()


class MergeDialog(QDialog):
    """Merges the photos `shots`, or the pages of one; or, if it `corrects_only`, corrects one."""

    def __init__(
        self, parent: QWidget, shoot: Shoot, shots: Sequence[FileShot], corrects_only: bool
    ) -> None:
        super().__init__(parent)
        self._shoot, self._last_frame = shoot, shots[-1]
        paths = self._paths = [shot.path for shot in shots]
        merges = self._merges = not corrects_only
        self.worker = Worker(self)
        self.setWindowTitle("Merge" if merges else "Dark frames and flat fields")
        self.setMinimumWidth(520)
        self.reference = QComboBox()
        self.reference.addItem("The sharpest")
        self.reference.addItems([path.name for path in paths] if paths[1:] else ["The first page"])
        self.moving = QComboBox()
        self.moving.addItems(list(_MOVING.values()))
        self.darks = _Files("Dark frames", paths[0].parent)
        self.flats = _Files("Flat fields", paths[0].parent)
        self.table = table_of("Frames", "Frame", "Gave")
        self.table.header().setSectionResizeMode(0, QHeaderView.ResizeMode.ResizeToContents)
        self.progress = QProgressBar(textVisible=False)
        self.status = label(_MERGING_HINT if merges else _CORRECTING_HINT, "quiet", wrap=True)
        self.start = button("Merge" if merges else "Correct", self._start, "primary")
        self.leave = button("Close", self.reject)
        column, form = QVBoxLayout(self), QFormLayout()
        for title, choice in (("&Reference", self.reference), ("What &moves", self.moving)):
            form.addRow(title, choice)
            form.setRowVisible(choice, merges)
        for files in (self.darks, self.flats):
            form.addRow(files.title, files)
            files.changed.connect(self._update_controls)
        column.addLayout(form)
        for widget in (self.table, self.progress, self.status):
            column.addWidget(widget)
        column.addLayout(row(None, self.leave, self.start))
        self.table.setVisible(merges)
        self._list_frames(dict.fromkeys(map(Source, paths), ""))
        self._update_controls()
        self.start.setDefault(True)

    def _update_controls(self) -> None:
        busy, has_calibration = self.worker.busy, bool(self.darks.paths or self.flats.paths)
        self.start.setEnabled(not busy and (self._merges or has_calibration))
        for control in (self.reference, self.moving, self.darks, self.flats):
            control.setEnabled(not busy)
        self.progress.setVisible(busy)
        self.leave.setText("Cancel" if busy else "Close")

    def _list_frames(self, outcomes: dict[Source, str]) -> None:
        """List the frames in the table, each with what became of it."""
        self.table.clear()
        for source, outcome in outcomes.items():
            item = QTreeWidgetItem(self.table, [source.name, outcome])
            item.setToolTip(0, plain_tip(str(source)))
            item.setData(1, Qt.ItemDataRole.ToolTipRole, outcome or None)

    def _start(self) -> None:
        """Merge in the background."""
        darks, flats, merges = self.darks.paths, self.flats.paths, self._merges
        self._shoot.originals.update(darks + flats)
        # The first choice, "The sharpest", names no reference.
        reference = [None, *self._paths][self.reference.currentIndex()]
        moving = list(_MOVING)[self.moving.currentIndex()]
        paths = [
            path
            for path in self._paths
            if not any(same_file(path, other) for other in darks + flats)
        ]

        def work(cancel: threading.Event, report: Report) -> tuple[Merged, Photo]:
            if not paths:
                raise PhotoError("A photo cannot be its own dark frame or flat field.")
            corrections = Corrections(darks, flats)
            if not merges:
                photo = read(paths[0])
                return Merged.of_one(Source(paths[0]), corrections.applied_to(photo)), photo
            burst = Burst(paths, corrections, None, report, cancel)
            merged = burst.merged(reference if reference in paths else None, moving)
            return merged, merged.reference.read()

        self.progress.setValue(0)
        self.status.setText("Merging…" if merges else "Correcting…")
        self.worker.submit(Request(work, self._show, self._fail, self._advance))
        self._update_controls()

    def _advance(self, share: float) -> None:
        """Show the share that is done, 0..1."""
        self.progress.setValue(round(100 * share))

    def _free_name(self, merged: Merged) -> str:
        """Return a name for a merged photo that no other in the list has."""
        stem = f"{merged.reference.path.stem}-{'merged' if self._merges else 'corrected'}"
        taken = {shot.name for shot in self._shoot.shots}
        names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        return next(name for name in names if name not in taken)

    def _show(self, result: tuple[Merged, Photo]) -> None:
        """List the merged photo after its frames, with one as its "before"; say what each gave."""
        merged, before = result
        name = self._free_name(merged)
        path = merged.reference.path.with_name(name + merged_suffix(merged.reference.path))
        shot = MadeShot(merged.photo, name, path, is_precious=True, before=before)
        self._shoot.insert(shot, after=self._last_frame)
        self._list_frames({frame.source: _outcome(frame, merged) for frame in merged.frames})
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
