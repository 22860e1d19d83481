"""Choosing where and how to save."""

import itertools
import os
from pathlib import Path

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from denoise_gui._files import same_file
from denoise_gui.photo.formats import png
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.formats.declaration import Format
from denoise_gui.photo.metadata import gps
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.raw.dng import writing as dng
from denoise_gui.photo.writing import DEPTH_NAMES, Encoding, check_destination, losses
from denoise_gui.ui.kit.theme import label


def propose_path(source: Path) -> Path:
    """A name beside `source` that is not taken."""
    suffix = source.suffix if formats.by_suffix(source) else png.FORMAT.suffixes[0]
    suffix = ".jpg" if formats.looks_raw(source) or source.suffix.lower() == ".heic" else suffix
    endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    paths = (source.with_name(f"{source.stem}-denoised{ending}{suffix}") for ending in endings)
    return next(path for path in paths if not os.path.lexists(path))


def dng_kinds() -> QComboBox:
    box = QComboBox()
    box.setAccessibleName("Kind of DNG")
    box.addItem("Linear: keeps all the detail that was won", dng.LINEAR)
    box.addItem("Mosaic: smaller, and your editor demosaics it again", dng.MOSAIC)
    return box


class SaveDialog(QDialog):
    """Once accepted, `path` and `encoding` say what to write."""

    def __init__(
        self, parent: QWidget, photo: Photo, proposed: Path, last: Encoding, originals: set[Path]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Save")
        self.setMinimumWidth(520)
        self._photo, self._originals = photo, originals
        self.name_field, self.folder_field = QLineEdit(), QLineEdit(str(proposed.parent))
        self.folder_field.setAccessibleName("Folder")
        browse = QPushButton("Choose…", autoDefault=False)
        browse.clicked.connect(self._browse)
        folder = QHBoxLayout()
        folder.addWidget(self.folder_field)
        folder.addWidget(browse)
        self.format_box, self.depth_box = QComboBox(), QComboBox()
        self._formats = formats.WRITABLE if photo.raw else formats.FORMATS
        self.format_box.addItems([one.name for one in self._formats])
        self.quality_field = QSpinBox(minimum=1, maximum=100, value=last.quality)
        self.quality_field.setToolTip("At 100, WebP and JPEG XL are lossless")
        self.dng_box = dng_kinds()
        self.no_gps = QCheckBox("Leave out the &location (GPS)")
        self.no_gps.setChecked(not last.gps)
        self.remarks = label(role="warning", wrap=True)
        self.remarks.setMinimumHeight(3 * self.fontMetrics().height())
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Save | kinds.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.save_button = buttons.button(kinds.Save)
        self.save_button.setProperty("role", "primary")

        self._form = QFormLayout()
        self._form.addRow("&Name", self.name_field)
        self._form.addRow("Folder", folder)
        self._form.addRow("&Format", self.format_box)
        self._form.addRow("&Kind", self.dng_box)
        self._form.addRow("&Depth", self.depth_box)
        self._form.addRow("&Quality", self.quality_field)
        self._form.addRow("", self.no_gps)
        self._form.setRowVisible(self.no_gps, gps.has_gps(photo.metadata))
        column = QVBoxLayout(self)
        column.addLayout(self._form)
        column.addWidget(self.remarks, 1)
        column.addWidget(buttons)

        self._offer_depths()
        self.format_box.currentIndexChanged.connect(self._format_chosen)
        self.name_field.textChanged.connect(self._name_typed)
        self.folder_field.textChanged.connect(self._review)
        self.depth_box.currentIndexChanged.connect(self._review)
        self.dng_box.currentIndexChanged.connect(self._review)
        self.name_field.setText(proposed.name)
        self.name_field.setSelection(0, len(proposed.stem))

    @property
    def _format(self) -> Format:
        return self._formats[self.format_box.currentIndex()]

    @property
    def path(self) -> Path:
        name = self.name_field.text().strip()
        if not formats.by_suffix(Path(name)):
            name += self._format.suffixes[0]
        folder = Path(os.path.expanduser(self.folder_field.text()))  # noqa: PTH111  (never raises)
        return folder / name

    @property
    def encoding(self) -> Encoding:
        return Encoding(
            self.depth_box.currentData(),
            self.quality_field.value(),
            not self.no_gps.isChecked(),
            self.dng_box.currentData(),
        )

    def _browse(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Save in", self.folder_field.text()):
            self.folder_field.setText(folder)

    def _name_typed(self, name: str) -> None:
        if (named := formats.by_suffix(Path(name.strip()))) and named in self._formats:
            self.format_box.setCurrentIndex(self._formats.index(named))
        self._review()

    def _format_chosen(self) -> None:
        self._offer_depths()
        name = Path(self.name_field.text().strip())
        if formats.by_suffix(name) not in (self._format, None):
            self.name_field.setText(str(name.with_suffix(self._format.suffixes[0])))
        self._review()

    def _offer_depths(self) -> None:
        self.depth_box.clear()
        for depth in self._format.depths:
            self.depth_box.addItem(DEPTH_NAMES[depth], depth)
        nearest = self._format.nearest_depth(self._photo.depth)
        self.depth_box.setCurrentIndex(self.depth_box.findData(nearest))
        self._form.setRowVisible(self.quality_field, self._format.lossy)
        self._form.setRowVisible(self.dng_box, self._format is formats.DNG)

    def _obstacle(self) -> str:
        if not self.name_field.text().strip():
            return "Give the file a name."
        if not os.path.isdir(self.path.parent):  # noqa: PTH112  (never raises)
            return "There is no such folder."
        if any(same_file(self.path, one) for one in self._originals):
            return "That is an original, which is never overwritten."
        try:
            check_destination(self.path, self._photo, Encoding(dng=self.dng_box.currentData()))
        except PhotoError as error:
            return str(error)
        return ""

    def _review(self) -> None:
        if not self.depth_box.count():
            return
        obstacle, notes = (
            self._obstacle(),
            losses(self._photo, self._format, self.depth_box.currentData()),
        )
        replaces = not obstacle and os.path.lexists(self.path)
        if replaces:
            notes.insert(0, "A file of this name is already there.")
        self.remarks.setText(obstacle or " ".join(notes))
        self.save_button.setText("Replace" if replaces else "Save")
        self.save_button.setEnabled(not obstacle)
