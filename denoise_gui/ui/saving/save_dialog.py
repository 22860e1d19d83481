"""Choosing where and how to save."""

import itertools
import os
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QVBoxLayout,
    QWidget,
)

from denoise_gui._base.files import same_file
from denoise_gui.photo.fitting import DEPTH_NAMES, losses
from denoise_gui.photo.formats import png
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.formats.declaration import Format
from denoise_gui.photo.metadata import gps
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.writing import Encoding, check_destination, takes_all_pages
from denoise_gui.settings.preferences import Preferences
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import button, row
from denoise_gui.ui.saving.options import Options


def _usual_suffix(source: Path, photo: Photo) -> str:
    if photo.metadata.stack or source.suffix == ".fz":
        return formats.usual_suffix(source)
    if formats.looks_raw(source) or source.suffix.lower() == ".heic":
        return ".jpg"
    return source.suffix if formats.by_suffix(source) else png.FORMAT.suffixes[0]


def _free_name(folder: Path, stem: str, suffix: str) -> str:
    endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    names = (f"{stem}{ending}{suffix}" for ending in endings)
    return next(name for name in names if not os.path.lexists(folder / name))


class SaveDialog(QDialog):
    """Once accepted, `path` and `encoding` say what to write."""

    def __init__(
        self,
        parent: QWidget,
        photo: Photo,
        source: Path,
        preferences: Preferences,
        originals: set[Path],
        is_made: bool = False,
    ) -> None:
        """For a photo that `is_made` here, `source` is the file that would suit it."""
        super().__init__(parent)
        self.setWindowTitle("Save")
        self.setMinimumWidth(540)
        self._photo, self._source, self._originals = photo, source, originals
        self._preferences, self._proposed, self._is_made = preferences, "", is_made
        still_there = os.path.lexists(preferences.save_folder)
        folder = preferences.save_folder if still_there else source.parent
        self.name_field, self.folder_field = QLineEdit(), QLineEdit(str(folder))
        self.folder_field.setAccessibleName("Folder")
        self.format_box, self.depth_box = QComboBox(), QComboBox()
        self._formats = formats.WRITABLE if photo.raw else formats.FORMATS
        self.format_box.addItems([one.name for one in self._formats])
        self.remarks = label(role="warning", wrap=True)
        self.remarks.setMinimumHeight(3 * self.fontMetrics().height())
        self.save_button = button("Save", self.accept, "primary")
        self.save_button.setMinimumWidth(96)

        column, form = QVBoxLayout(self), QFormLayout()
        column.addLayout(form)
        form.addRow("&Name", self.name_field)
        form.addRow("Folder", row(self.folder_field, button("Choose…", self._browse)))
        form.addRow("&Format", self.format_box)
        form.addRow("&Depth", self.depth_box)
        stack = photo.metadata.stack if photo.source else None
        self.all_pages = QCheckBox(f"&All {stack.count} pages" if stack else "")
        self.all_pages.setChecked(stack is not None)
        form.addRow("", self.all_pages)
        form.setRowVisible(self.all_pages, stack is not None)
        self.all_pages.toggled.connect(self._review)
        self.options = Options(form, preferences, photo.raw is not None)
        form.setRowVisible(self.options.no_gps, gps.has_gps(photo.metadata))
        column.addWidget(self.remarks, 1)
        column.addLayout(row(None, button("Cancel", self.reject), self.save_button))

        self._offer_depths()
        self.format_box.currentIndexChanged.connect(self._format_chosen)
        self.name_field.textChanged.connect(self._name_typed)
        self.folder_field.textChanged.connect(self._folder_typed)
        self.depth_box.currentIndexChanged.connect(self._review)
        self.options.changed.connect(self._review)
        self.accepted.connect(self._remember)
        last = formats.by_suffix(Path(f"a{preferences.format}"))
        unfit = photo.metadata.stack and last and not last.encode_pages
        suffix = preferences.format if last in self._formats and not unfit else None
        self._propose(source.suffix if is_made else suffix or _usual_suffix(source, photo))
        self.name_field.setSelection(0, len(Path(self._proposed).stem))

    @property
    def _folder(self) -> Path:
        return Path(os.path.expanduser(self.folder_field.text()))  # noqa: PTH111  (never raises)

    def _propose(self, suffix: str) -> None:
        stem = self._source.stem + "-denoised" * (not self._is_made)
        self._proposed = _free_name(self._folder, stem, suffix)
        self.name_field.setText(self._proposed)

    def _remember(self) -> None:
        """Whoever keeps to each photo's own format or folder is offered the next one's own."""
        usual = formats.by_suffix(
            self._source.with_suffix(_usual_suffix(self._source, self._photo))
        )
        if not self._is_made:
            self._preferences.format = "" if self._format is usual else self.path.suffix
        beside = same_file(self._folder, self._source.parent)
        self._preferences.save_folder = "" if beside else str(self._folder)
        self.options.remember()

    @property
    def _format(self) -> Format:
        return self._formats[self.format_box.currentIndex()]

    @property
    def path(self) -> Path:
        name = self.name_field.text().strip()
        if not formats.by_suffix(Path(name)):
            name += self._format.suffixes[0]
        return self._folder / name

    @property
    def encoding(self) -> Encoding:
        encoding = self.options.encoding(self.depth_box.currentData())
        return replace(encoding, all_pages=self.all_pages.isChecked())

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
            if self.name_field.text() == self._proposed:
                self._propose(self._format.suffixes[0])
            else:
                self.name_field.setText(str(name.with_suffix(self._format.suffixes[0])))
        self._review()

    def _folder_typed(self) -> None:
        if self.name_field.text() == self._proposed:
            self._propose(Path(self._proposed).suffix)
        self._review()

    def _offer_depths(self) -> None:
        self.depth_box.clear()
        for depth in self._format.depths:
            self.depth_box.addItem(DEPTH_NAMES[depth], depth)
        nearest = self._format.nearest_depth(self._photo.depth)
        self.depth_box.setCurrentIndex(self.depth_box.findData(nearest))

    def _obstacle(self) -> str:
        if not self.name_field.text().strip():
            return "Give the file a name."
        if not os.path.isdir(self.path.parent):  # noqa: PTH112  (never raises)
            return "There is no such folder."
        if any(same_file(self.path, one) for one in self._originals):
            return "That is an original, which is never overwritten."
        try:
            check_destination(self.path, self._photo, self.options.encoding())
        except PhotoError as error:
            return str(error)
        return ""

    def _review(self) -> None:
        if not self.depth_box.count():
            return
        self.options.follow(self._format)
        self.all_pages.setEnabled(self._format.encode_pages is not None)
        obstacle, encoding = self._obstacle(), self.encoding
        all_pages = takes_all_pages(self.path, self._photo, encoding)
        notes = losses(
            self._photo, self._format, self.depth_box.currentData(), encoding.gps, all_pages
        )
        replaces = not obstacle and os.path.lexists(self.path)
        if replaces:
            notes.insert(0, "A file of this name is already there.")
        self.remarks.setText(obstacle or " ".join(notes))
        self.save_button.setText("Replace" if replaces else "Save")
        self.save_button.setEnabled(not obstacle)
        self.save_button.setDefault(not replaces)  # Enter alone never replaces a file.
