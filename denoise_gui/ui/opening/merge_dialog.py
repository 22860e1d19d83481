"""Merging a burst, or taking dark frames out of one photo. The result opens in the window."""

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
from denoise_gui.bursts.merging import Burst, Contribution, Merged, deep_suffix
from denoise_gui.editing.document import Document
from denoise_gui.noise.dark_frames import DarkFrames
from denoise_gui.photo.model import PhotoError
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.background.workers import Report, Request, Worker
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import button, plain_tip, row, table_of
from denoise_gui.ui.opening.photo_list import PhotoList, ask_for_photos

_OF_SEVERAL = "The frames are aligned and averaged. Whatever moved is taken from the reference."
_OF_ONE = "Take them with the lens cap on, at the photo’s ISO and exposure time."


class MergeDialog(QDialog):
    def __init__(
        self, parent: QWidget, session: Session, files: PhotoList, paths: Sequence[Path]
    ) -> None:
        super().__init__(parent)
        self._session, self._files, self._paths = session, files, list(paths)
        self.worker, self._darks, several = Worker(self), list[Path](), len(paths) > 1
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
        self.status = label(_OF_SEVERAL if several else _OF_ONE, "quiet", wrap=True)
        self.start = button("Merge" if several else "Subtract", self._start, "primary")
        self.leave = button("Close", self.reject)
        column, form = QVBoxLayout(self), QFormLayout()
        form.addRow("&Reference", self.reference)
        form.setRowVisible(self.reference, several)
        form.addRow("Dark frames", row(self.darks, self.choose_darks, self.no_darks))
        column.addLayout(form)
        for part in (self.table, self.progress, self.status):
            column.addWidget(part)
        column.addLayout(row(None, self.leave, self.start))
        self.table.setVisible(several)
        self._list([])
        self.use_darks([])
        self.start.setDefault(True)

    def _choose_darks(self) -> None:
        if chosen := ask_for_photos(self, self._paths[0].parent, "Dark frames"):
            self.use_darks(chosen)

    def use_darks(self, paths: Sequence[Path]) -> None:
        self._darks = list(paths)
        self._session.originals.update(paths)
        self.darks.setText(", ".join(path.name for path in paths) or "None")
        self._offer()

    def _offer(self) -> None:
        busy = self.worker.busy
        self.start.setEnabled(not busy and (len(self._paths) > 1 or bool(self._darks)))
        self.no_darks.setVisible(bool(self._darks))
        for part in (self.reference, self.choose_darks, self.no_darks):
            part.setEnabled(not busy)
        self.progress.setVisible(busy)
        self.leave.setText("Cancel" if busy else "Close")

    def _list(self, frames: list[Contribution], reference: Path | None = None) -> None:
        gave = {
            one.path: f"Left out: {one.left_out}"
            if one.left_out
            else f"{one.share:.0%}" + ", as the reference" * (one.path == reference)
            for one in frames
        }
        self.table.clear()
        for path in self._paths:
            item = QTreeWidgetItem(self.table, [path.name, gave.get(path, "")])
            item.setToolTip(0, plain_tip(str(path)))
            item.setData(1, Qt.ItemDataRole.ToolTipRole, gave.get(path))

    def _start(self) -> None:
        if not self._files.may_leave(False, self._start):
            return
        darks, reference = self._darks, [None, *self._paths][self.reference.currentIndex()]
        paths = [one for one in self._paths if not any(same_file(one, dark) for dark in darks)]

        def work(cancel: threading.Event, report: Report) -> tuple[Merged, Document]:
            if not paths:
                raise PhotoError("A photo cannot be its own dark frame.")
            burst = Burst(paths, DarkFrames(darks) if darks else None, None, report, cancel)
            merged = burst.merged(reference if reference in paths else None)
            name = f"{merged.reference.stem}-{'merged' if len(paths) > 1 else 'corrected'}"
            document = Document(merged.photo.changed(source=None), name, cancel)
            document.unsaved_as = merged.reference.with_name(name + deep_suffix(merged.reference))
            return merged, document

        self.progress.setValue(0)
        self.status.setText("Merging…" if len(paths) > 1 else "Subtracting…")
        self.worker.submit(Request(work, self._show, self._fail, self._advance))
        self._offer()

    def _advance(self, share: float) -> None:
        self.progress.setValue(round(100 * share))

    def _show(self, result: tuple[Merged, Document]) -> None:
        merged, document = result
        self._session.show(document)
        self._list(merged.frames, merged.reference)
        self.status.setText(" ".join([f"“{document.name}” is open.", *merged.photo.notes]))
        self._offer()
        self.leave.setDefault(True)
        self.leave.setFocus()

    def _fail(self, error: Exception) -> None:
        self.status.clear()
        self._offer()
        messages.tell_error(self, error)

    def done(self, result: int) -> None:
        self.worker.shut_down()
        super().done(result)
