"""The photos that are open, and what is remembered of each."""

import functools
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QMimeData, QObject, QStandardPaths, QTimer, Signal
from PySide6.QtWidgets import (
    QFileDialog,
    QMainWindow,
    QMenu,
    QWidget,
)

from denoise_gui.batches.listing import common_folder, photos_in, photos_under
from denoise_gui.comparison.sample import sample_photo
from denoise_gui.comparison.views import View
from denoise_gui.editing.choices import Choices
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.reading import read, read_preview
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.edits import Edits
from denoise_gui.settings.preferences import Preferences
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.kit import messages
from denoise_gui.ui.opening import clipboard

_SAMPLE, PASTED = "Sample", "Pasted"
_WRITING_DELAY = 300  # ms, so that a drag is written once


def ask_for_photos(parent: QWidget, folder: Path | str = "", title: str = "Open") -> list[Path]:
    suffixes = formats.OPENED_SUFFIXES
    patterns = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in suffixes)
    names, _ = QFileDialog.getOpenFileNames(
        parent, title, str(folder), f"Photos ({patterns});;All files (*)",
        options=QFileDialog.Option.HideNameFilterDetails,
    )  # fmt: skip
    return [Path(name) for name in names]


class PhotoList(QObject):
    """The photos that were opened together. Each keeps its settings, for good."""

    listed = Signal()  # whenever they, their settings or the one on show change
    several_opened = Signal()

    def __init__(self, window: QMainWindow, session: Session, preferences: Preferences) -> None:
        super().__init__(window)
        self._window, self._session, self._preferences = window, session, preferences
        self.paths: list[Path] = []
        self.folders: list[Path] = []  # that were opened
        self.position = 0
        self.edits = Edits()
        self.unreadable: dict[Path, str] = {}
        self.export_errors: dict[Path, str] = {}
        self.may_leave: Callable[[bool, Callable[[], object]], bool] = lambda closing, retry: True
        self._changed: set[Path] = set()  # since the window opened
        self._noted = Settings()  # of the photo on show
        self._writing = QTimer(self, singleShot=True)
        self._writing.timeout.connect(self._write_some)
        self.listed.connect(self._expect_next)
        session.opened.connect(self._opened)
        session.settings_changed.connect(self._note_settings)

    def choose(self) -> None:
        self.open(ask_for_photos(self._window, self.folder()))

    def choose_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self._window, "Open", str(self.folder())):
            self.open([Path(folder)])

    def _photos_in(self, paths: Sequence[Path]) -> list[Path]:
        """A folder that holds nothing but folders stands for all the photos in those."""
        found = []
        for path in paths:
            with messages.explained(self._window):
                try:
                    inside = photos_in(path)
                except PhotoError:
                    inside = photos_under(
                        path, None, lambda _, error: messages.tell(self._window, str(error))
                    )
                found += [Path(os.path.realpath(photo)) for photo in inside]
        return list(dict.fromkeys(found))

    @property
    def root(self) -> Path | None:
        """The folder that was opened, or the one that holds all that were."""
        return common_folder(self.folders) if self.folders else None

    def open(self, paths: Sequence[Path]) -> None:
        """Show the first of these photos or folders, in place of those that were open."""
        if (found := self._photos_in(paths)) and self.may_leave(False, lambda: self.open(paths)):
            self.clear()
            self.add(found)
            self.folders = [Path(os.path.realpath(one)) for one in paths if os.path.isdir(one)]  # noqa: PTH112

    def add(self, paths: Sequence[Path]) -> None:
        was_empty = not self.paths
        self.paths = list(dict.fromkeys([*self.paths, *self._photos_in(paths)]))
        self._session.originals.update(self.paths)
        if was_empty:
            self.go_to(0, afresh=True)
        self.listed.emit()
        if len(self.paths) > 1:
            self.several_opened.emit()

    def remove(self, paths: Sequence[Path]) -> None:
        """From the list alone. One photo always stays."""
        shown, gone = self.paths[self.position], set(paths)
        before = sum(path not in gone for path in self.paths[: self.position])
        self.paths = [path for path in self.paths if path not in gone] or [shown]
        self.position = min(before, len(self.paths) - 1)
        self.listed.emit() if shown in self.paths else self.go_to(self.position)

    def clear(self) -> None:
        """Start afresh, with no photos listed and in the plain view."""
        self.paths, self.position, self.unreadable, self.export_errors = [], 0, {}, {}
        self.folders = []
        self.edits.look_again()
        self._session.set_view(View())
        self.listed.emit()

    @property
    def shows_a_merge(self) -> bool:
        """The list stays meanwhile, with none of its photos on show."""
        return bool(self._session.document and self._session.document.unsaved_as)

    def can_step(self, steps: int) -> bool:
        return 0 <= self.position + steps < len(self.paths)

    def step(self, steps: int) -> None:
        self.go_to(self.position + steps)

    def go_to(self, position: int, afresh: bool = False) -> None:
        """Unless `afresh`, a comparison goes on with the new photo."""
        if 0 <= position < len(self.paths) and not self._session.saving:
            if (document := self._session.document) and document.unsaved_as:
                if not (afresh or self.may_leave(False, lambda: self.go_to(position))):
                    self.listed.emit()
                    return
                document.unsaved_as = None
            path, self.position = self.paths[position], position
            so_far = Choices() if afresh else self._session.choices
            choices = so_far.carried_to(self.edits.settings_of(path))
            if ready := self._session.lookahead.take(path, choices):
                self._session.show(ready)
            else:
                self._session.open(
                    lambda: read(path), path.name, lambda: read_preview(path), choices
                )
            self.listed.emit()

    def _expect_next(self) -> None:
        following = self.paths[self.position + 1] if self.can_step(1) else None
        settings = self.edits[following].settings if following else Settings()
        self._session.lookahead.expect(following, self._session.choices.carried_to(settings))
        self._session.progressed.emit()

    @property
    def _on_show(self) -> Path | None:
        """A photo with noise added is an experiment, and leaves its file's settings alone."""
        document = self._session.document
        return document.photo.source if document and not document.simulated else None

    def remarks_on(self, path: Path) -> list[str]:
        if path in self.edits.problems:
            return [self.edits.problems[path]]
        recalled = self.edits[path].is_adjusted and path not in self._changed
        return ["Your earlier edits are back."] * recalled

    @property
    def unexported(self) -> list[Path]:
        """Those that were edited since the window opened, and not saved so."""
        edits = {path: self.edits[path] for path in self.paths if path in self._changed}
        return [path for path, edit in edits.items() if edit.is_adjusted and not edit.is_exported]

    def _note_settings(self) -> None:
        settings = self._session.choices.settings
        if (path := self._on_show) and settings != self._noted:
            before, self._noted = self.edits[path], settings
            self._change(path, settings)
            after = self.edits[path]
            if (before.is_adjusted, before.is_exported) != (after.is_adjusted, after.is_exported):
                self.listed.emit()

    def _change(self, path: Path, settings: Settings) -> None:
        self.edits.change(path, settings)
        self._changed.add(path)
        self._write_soon()

    def note_export(self, path: Path, settings: Settings | None, error: str = "") -> None:
        if settings:
            self.edits.note_export(path, settings)
            self._write_soon()
        self.export_errors[path] = error
        self.listed.emit()

    def _write_soon(self) -> None:
        if not self._writing.isActive():
            self._writing.start(_WRITING_DELAY)

    def _write_some(self) -> None:
        if self.edits.unwritten and (problem := self.edits.write_one()):
            self._window.statusBar().showMessage(f"Your settings are not remembered. {problem}")
        if self.edits.unwritten:
            self._writing.start(0)

    def write_edits(self) -> None:
        while self.edits.unwritten:
            self._write_some()

    def forget_edits(self, paths: list[Path] | None) -> None:
        """Of these photos, or of all that were ever opened."""
        if self._on_show and (paths is None or self._on_show in paths):
            self._session.choose(Choices())
        with messages.explained(self._window):
            self.edits.forget(paths)
        self.listed.emit()

    def apply_to(self, paths: Sequence[Path]) -> None:
        """Each photo keeps its own brush strokes, and its noise is still measured by itself."""
        shared = self._session.choices.settings.for_any_photo()
        for path in paths:
            if path != self._on_show:
                self._change(path, replace(shared, local=self.edits[path].settings.local))
        self.listed.emit()
        self._window.statusBar().showMessage(f"{len(paths)} photos now use: {shared}.", 8000)

    def open_sample(self) -> None:
        self._load(sample_photo, _SAMPLE)

    def open_data(self, data: QMimeData | None) -> None:
        """Open what was dropped or pasted."""
        if data and (paths := clipboard.files_in(data)):
            self.open(paths)
        elif data and (image := clipboard.image_in(data)):
            self._load(functools.partial(clipboard.to_photo, image), PASTED)
        else:
            self._window.statusBar().showMessage("There is no photo to paste.", 5000)

    def fill_recent(self, menu: QMenu) -> None:
        menu.clear()
        for name in self._preferences.recent:
            menu.addAction(name.replace("&", "&&"), functools.partial(self.open, [Path(name)]))
        if menu.isEmpty():
            menu.addAction("None yet").setEnabled(False)

    def folder(self) -> Path:
        if self._preferences.recent:
            return Path(self._preferences.recent[0]).parent
        pictures = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.PicturesLocation)
        return Path(pictures) if Path(pictures).is_dir() else Path.home()

    def _load(self, load: Callable[[], Photo], name: str) -> None:
        if self.may_leave(False, lambda: self._load(load, name)):
            self.clear()
            self._session.open(load, name)

    def _opened(self) -> None:
        if path := self._on_show:
            self._noted = self.edits[path].settings
            self._preferences.remember(path)
            self.unreadable.pop(path, None)
        elif self.shows_a_merge:
            self.listed.emit()
