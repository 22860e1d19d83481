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
    """Return the suffix that suits a photo from `source`, when no format is preferred."""
    if photo.metadata.stack or source.suffix == ".fz":
        return formats.usual_suffix(source)
    if formats.looks_raw(source) or source.suffix.lower() == ".heic":
        return ".jpg"
    return source.suffix if formats.by_suffix(source) else png.FORMAT.suffixes[0]


def _free_name(folder: Path, stem: str, suffix: str) -> str:
    """Return a file name that is not taken in `folder`, adding "-2", "-3" and so on if need be."""
    endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    names = (f"{stem}{ending}{suffix}" for ending in endings)
    return next(name for name in names if not os.path.lexists(folder / name))


class SaveDialog(QDialog):
    """A dialog that asks where and how to save. Once accepted, `path` and `encoding` say so."""

    def __init__(
        self,
        parent: QWidget,
        photo: Photo,
        source: Path,
        preferences: Preferences,
        originals: set[Path],
        is_new: bool = False,
    ) -> None:
        """Propose a name after `source`, the photo's file. No file in `originals` can be chosen.

        A photo that `is_new`, such as a merge, has no file: `source` is one that would suit it.
        """
        super().__init__(parent)
        self.setWindowTitle("Save")
        self.setMinimumWidth(540)
        self._photo, self._source, self._originals = photo, source, originals
        self._preferences, self._is_new = preferences, is_new
        self._proposed = ""  # the name last proposed; one that the user has typed is left alone
        still_there = os.path.lexists(preferences.save_folder)
        folder = preferences.save_folder if still_there else source.parent
        self.name_field = QLineEdit()
        self.folder_field = QLineEdit(str(folder))
        self.folder_field.setAccessibleName("Folder")
        self.format_box = QComboBox()
        self.depth_box = QComboBox()
        self._formats = formats.WRITABLE if photo.raw else formats.FORMATS
        self.format_box.addItems([file_format.name for file_format in self._formats])
        self.remarks = label(role="warning", wrap=True)
        self.remarks.setMinimumHeight(3 * self.fontMetrics().height())
        self.save_button = button("Save", self.accept, "primary")
        self.save_button.setMinimumWidth(96)

        column = QVBoxLayout(self)
        form = QFormLayout()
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
        self._propose(self._first_suffix())
        self.name_field.setSelection(0, len(Path(self._proposed).stem))

    def _first_suffix(self) -> str:
        """Return the suffix to start with: the last one chosen if it suits, or else the usual."""
        if self._is_new:
            return self._source.suffix
        last_suffix = self._preferences.format
        last_format = formats.by_suffix(Path(f"a{last_suffix}"))
        loses_pages = self._photo.metadata.stack and last_format and not last_format.encode_pages
        if last_suffix and last_format in self._formats and not loses_pages:
            return last_suffix
        return _usual_suffix(self._source, self._photo)

    @property
    def _folder(self) -> Path:
        return Path(os.path.expanduser(self.folder_field.text()))  # noqa: PTH111  (never raises)

    def _propose(self, suffix: str) -> None:
        """Fill in a name with this suffix that is free in the folder."""
        stem = self._source.stem if self._is_new else f"{self._source.stem}-denoised"
        self._proposed = _free_name(self._folder, stem, suffix)
        self.name_field.setText(self._proposed)

    def _remember(self) -> None:
        """Put the format, the folder and the options into the preferences.

        Whoever keeps to each photo's own format or folder is offered the next one's own.
        """
        usual_format = formats.by_suffix(
            self._source.with_suffix(_usual_suffix(self._source, self._photo))
        )
        if not self._is_new:
            self._preferences.format = "" if self._format is usual_format else self.path.suffix
        is_beside_source = same_file(self._folder, self._source.parent)
        self._preferences.save_folder = "" if is_beside_source else str(self._folder)
        self.options.remember()

    @property
    def _format(self) -> Format:
        return self._formats[self.format_box.currentIndex()]

    @property
    def path(self) -> Path:
        """The file to write. A name without a known suffix gets the chosen format's."""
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
        """Select the format that the name's suffix stands for, if it is on offer."""
        named_format = formats.by_suffix(Path(name.strip()))
        if named_format and named_format in self._formats:
            self.format_box.setCurrentIndex(self._formats.index(named_format))
        self._review()

    def _format_chosen(self) -> None:
        """Offer the format's depths, and change the name's suffix if it is another format's."""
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
        """Return why the photo cannot be saved as the fields stand, or "" if it can."""
        if not self.name_field.text().strip():
            return "Give the file a name."
        if not os.path.isdir(self.path.parent):  # noqa: PTH112  (never raises)
            return "There is no such folder."
        if any(same_file(self.path, original) for original in self._originals):
            return "That is an original, which is never overwritten."
        try:
            check_destination(self.path, self._photo, self.options.encoding())
        except PhotoError as error:
            return str(error)
        return ""

    def _review(self) -> None:
        """Say what stops the save, or what it would lose or replace; set the button to match."""
        if not self.depth_box.count():
            return
        self.options.follow(self._format)
        self.all_pages.setEnabled(self._format.encode_pages is not None)
        obstacle = self._obstacle()
        encoding = self.encoding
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
