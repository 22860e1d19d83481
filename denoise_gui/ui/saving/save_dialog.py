"""Choosing where and how to save."""

import itertools
import os
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QVBoxLayout,
    QWidget,
)

from denoise_gui._base.files import same_file
from denoise_gui.editing.shoot.shot import MadeShot, Shot
from denoise_gui.photo.fitting import losses, usual_depth
from denoise_gui.photo.formats import png
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.formats.declaration import Format
from denoise_gui.photo.metadata import gps
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.writing import Encoding, check_destination, takes_all_pages
from denoise_gui.settings.preferences import Preferences
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import button, row
from denoise_gui.ui.saving.options import Options, format_box


def _usual_suffix(source: Path, photo: Photo) -> str:
    """Return the suffix that suits a photo from `source`, when no format is preferred."""
    if photo.metadata.stack or source.suffix == ".fz":
        return formats.usual_suffix(source)
    if formats.looks_raw(source) or source.suffix.lower() == ".heic":
        return ".jpg"
    return source.suffix if formats.by_suffix(source) else png.FORMAT.suffixes[0]


class SaveDialog(QDialog):
    """A dialog that asks where and how to save. Once accepted, `path` and `encoding` say so."""

    def __init__(
        self,
        parent: QWidget,
        photo: Photo,
        shot: Shot,
        preferences: Preferences,
        originals: set[Path],
        queued: set[Path],
    ) -> None:
        """Propose a name for `photo`, the result of `shot`.

        No file in `originals` can be chosen, nor one that is `queued` to be written.
        """
        super().__init__(parent)
        self.setWindowTitle("Save")
        self.setMinimumWidth(540)
        source = self._source = shot.path
        self._photo, self._originals, self._queued = photo, originals, queued
        # A merge has a name and a format that suit it.
        self._preferences, self._is_new = (
            preferences,
            isinstance(shot, MadeShot) and bool(shot.before),
        )
        self.replaces = False  # whether the user has been told that the name is taken
        self._proposed = ""  # the name last proposed; one that the user has typed is left alone
        still_there = os.path.lexists(preferences.save_folder)
        folder = preferences.save_folder if still_there else source.parent
        self.name_field = QLineEdit()
        self.folder_field = QLineEdit(str(folder))
        self.folder_field.setAccessibleName("Folder")
        self.format_box = format_box(photo.camera_raw is not None)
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
        stack = photo.metadata.stack if photo.source else None
        self.all_pages = QCheckBox(f"&All {stack.count} pages" if stack else "")
        self.all_pages.setChecked(stack is not None)
        form.addRow("", self.all_pages)
        form.setRowVisible(self.all_pages, stack is not None)
        self.all_pages.toggled.connect(self._review)
        self.options = Options(form, preferences, photo.camera_raw is not None)
        form.setRowVisible(self.options.no_gps, gps.has_gps(photo.metadata))
        column.addWidget(self.remarks, 1)
        column.addLayout(row(None, button("Cancel", self.reject), self.save_button))

        self.format_box.currentIndexChanged.connect(self._format_chosen)
        self.name_field.textChanged.connect(self._name_typed)
        self.folder_field.textChanged.connect(self._folder_typed)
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
        if self._row_of(last_format) >= 0 and not loses_pages:
            return last_suffix
        return _usual_suffix(self._source, self._photo)

    def _row_of(self, file_format: Format | None) -> int:
        """Return a format's place in the list, or -1 if it is not on offer."""
        return self.format_box.findData(file_format.suffixes[0]) if file_format else -1

    @property
    def _folder(self) -> Path:
        return Path(os.path.expanduser(self.folder_field.text()))  # noqa: PTH111  (never raises)

    def _propose(self, suffix: str) -> None:
        """Fill in a name with this suffix that is free in the folder."""
        stem = self._source.stem if self._is_new else f"{self._source.stem}-denoised"
        endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
        paths = (self._folder / f"{stem}{ending}{suffix}" for ending in endings)
        free = (path for path in paths if not (os.path.lexists(path) or path in self._queued))
        self._proposed = next(free).name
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
        file_format = formats.by_suffix(Path(f"a{self.format_box.currentData()}"))
        assert file_format is not None
        return file_format

    @property
    def path(self) -> Path:
        """The file to write. A name without a known suffix gets the chosen format's."""
        name = self.name_field.text().strip()
        if not formats.by_suffix(Path(name)):
            name += self._format.suffixes[0]
        return self._folder / name

    @property
    def encoding(self) -> Encoding:
        return replace(self.options.encoding(), all_pages=self.all_pages.isChecked())

    def _browse(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Save in", self.folder_field.text()):
            self.folder_field.setText(folder)

    def _name_typed(self, name: str) -> None:
        """Select the format that the name's suffix stands for, if it is on offer."""
        if (named_row := self._row_of(formats.by_suffix(Path(name.strip())))) >= 0:
            self.format_box.setCurrentIndex(named_row)
        self._review()

    def _format_chosen(self) -> None:
        """Change the name's suffix, if it is another format's."""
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

    def _obstacle(self) -> str:
        """Return why the photo cannot be saved as the fields stand, or "" if it can."""
        if not self.name_field.text().strip():
            return "Give the file a name."
        if not os.path.isdir(self.path.parent):  # noqa: PTH112  (never raises)
            return "There is no such folder."
        if any(same_file(self.path, original) for original in self._originals):
            return "That is an original, which is never overwritten."
        if self.path in self._queued:
            return "A photo in the export queue is about to get that name."
        try:
            check_destination(self.path, self._photo, replace(self.encoding, depth=None))
        except PhotoError as error:
            return str(error)
        return ""

    def _review(self) -> None:
        """Say what stops the save, or what it would lose or replace; set the button to match."""
        self.options.follow(self._format, usual_depth(self._photo, self._format))
        self.all_pages.setEnabled(self._format.encode_pages is not None)
        obstacle = self._obstacle()
        encoding = self.encoding
        all_pages = takes_all_pages(self.path, self._photo, encoding)
        depth = self.options.depth_box.currentData()
        notes = losses(self._photo, self._format, depth, encoding.gps, all_pages)
        replaces = self.replaces = not obstacle and os.path.lexists(self.path)
        if replaces:
            notes.insert(0, "A file of this name is already there.")
        self.remarks.setText(obstacle or " ".join(notes))
        self.save_button.setText("Replace" if replaces else "Save")
        self.save_button.setEnabled(not obstacle)
        self.save_button.setDefault(not replaces)  # Enter alone never replaces a file.
