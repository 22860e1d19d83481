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

_SAMPLE, PASTED = "Sample", "Pasted"  # the names of photos that have no file
_WRITING_DELAY = 300  # ms, so that a drag is written once
_SHORT_MESSAGE, _LONG_MESSAGE = 5000, 8000  # ms in the status bar


def ask_for_photos(parent: QWidget, folder: Path | str = "", title: str = "Open") -> list[Path]:
    """Show a file dialog that starts in `folder`. Return the chosen files; none if cancelled."""
    suffixes = formats.OPENED_SUFFIXES
    patterns = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in suffixes)
    names, _ = QFileDialog.getOpenFileNames(
        parent, title, str(folder), f"Photos ({patterns});;All files (*)",
        options=QFileDialog.Option.HideNameFilterDetails,
    )  # fmt: skip
    return [Path(name) for name in names]


class PhotoList(QObject):
    """The photos that were opened together. Each keeps its settings from one start to the next."""

    listed = Signal()  # whenever the photos, their settings or the one on show change
    several_opened = Signal()

    def __init__(self, window: QMainWindow, session: Session, preferences: Preferences) -> None:
        super().__init__(window)
        self._window, self._session, self._preferences = window, session, preferences
        self.paths: list[Path] = []
        self.folders: list[Path] = []  # the folders among what was opened
        self.position = 0  # the index in `paths` of the current photo
        self.edits = Edits()
        self.unreadable: dict[Path, str] = {}  # why each could not be read
        self.export_errors: dict[Path, str] = {}
        # Asks about unsaved work, and returns whether to go on. The Saver puts its own here.
        self.may_leave: Callable[[bool, Callable[[], object]], bool] = lambda closing, retry: True
        self._changed: set[Path] = set()  # photos that were edited since the window opened
        self._noted = Settings()  # the settings last recorded for the photo on show
        self._writing = QTimer(self, singleShot=True)
        self._writing.timeout.connect(self._write_some)
        self.listed.connect(self._expect_next)
        session.opened.connect(self._opened)
        session.settings_changed.connect(self._note_settings)

    def choose(self) -> None:
        """Ask the user for photos, and open them."""
        self.open(ask_for_photos(self._window, self.folder()))

    def choose_folder(self) -> None:
        """Ask the user for a folder, and open its photos."""
        if folder := QFileDialog.getExistingDirectory(self._window, "Open", str(self.folder())):
            self.open([Path(folder)])

    def _photos_in(self, paths: Sequence[Path]) -> list[Path]:
        """Return the real paths of the photos that files and folders stand for, each once.

        A folder with no photos of its own stands for all those below it. The user is told of any
        that cannot be listed.
        """
        photos = []
        for path in paths:
            with messages.errors_shown(self._window):
                try:
                    inside = photos_in(path)
                except PhotoError:
                    inside = photos_under(
                        path, None, lambda _, error: messages.tell(self._window, str(error))
                    )
                photos += [Path(os.path.realpath(photo)) for photo in inside]
        return list(dict.fromkeys(photos))

    @property
    def root(self) -> Path | None:
        """The folder that was opened, or the one that holds all that were; None if none was."""
        return common_folder(self.folders) if self.folders else None

    def open(self, paths: Sequence[Path]) -> None:
        """Show the first of these photos or folders, in place of those that were open."""
        photos = self._photos_in(paths)
        if photos and self.may_leave(False, lambda: self.open(paths)):
            self.clear()
            self.add(photos)
            self.folders = [Path(os.path.realpath(path)) for path in paths if os.path.isdir(path)]  # noqa: PTH112

    def add(self, paths: Sequence[Path]) -> None:
        """Add photos or folders to the end of the list. If it was empty, show the first."""
        was_empty = not self.paths
        self.paths = list(dict.fromkeys([*self.paths, *self._photos_in(paths)]))
        self._session.originals.update(self.paths)
        if was_empty:
            self.go_to(0, afresh=True)
        self.listed.emit()
        if len(self.paths) > 1:
            self.several_opened.emit()

    def remove(self, paths: Sequence[Path]) -> None:
        """Take photos off the list, and leave their files alone. One photo always stays."""
        shown = self.paths[self.position]
        removed = set(paths)
        kept_before = sum(path not in removed for path in self.paths[: self.position])
        self.paths = [path for path in self.paths if path not in removed] or [shown]
        self.position = min(kept_before, len(self.paths) - 1)
        if shown in self.paths:
            self.listed.emit()
        else:
            self.go_to(self.position)

    def clear(self) -> None:
        """Start afresh, with no photos listed and in the plain view."""
        self.paths = []
        self.position = 0
        self.unreadable = {}
        self.export_errors = {}
        self.folders = []
        self.edits.drop_cached()
        self._session.set_view(View())
        self.listed.emit()

    @property
    def shows_a_merge(self) -> bool:
        """Whether a merged photo is open. The list then stays, with none of its photos on show."""
        return bool(self._session.document and self._session.document.unsaved_as)

    def can_step(self, steps: int) -> bool:
        """Return whether the list has a photo `steps` after the current one (-1 is before it)."""
        return 0 <= self.position + steps < len(self.paths)

    def step(self, steps: int) -> None:
        """Show the photo `steps` after the current one (-1 is before it), if there is one."""
        self.go_to(self.position + steps)

    def go_to(self, position: int, afresh: bool = False) -> None:
        """Show the photo at this index, if there is one, with its remembered settings.

        Unless `afresh`, a comparison goes on with the new photo, and the user is asked before an
        unsaved merge is left.
        """
        if not 0 <= position < len(self.paths) or self._session.saving:
            return
        document = self._session.document
        if document and document.unsaved_as:  # A merged photo would be lost.
            if not (afresh or self.may_leave(False, lambda: self.go_to(position))):
                self.listed.emit()
                return
            document.unsaved_as = None
        path = self.paths[position]
        self.position = position
        previous_choices = Choices() if afresh else self._session.choices
        choices = previous_choices.carried_to(self.edits.settings_of(path))
        if prepared := self._session.lookahead.take(path, choices):
            self._session.show(prepared)
        else:
            self._session.open(lambda: read(path), path.name, lambda: read_preview(path), choices)
        self.listed.emit()

    def _expect_next(self) -> None:
        """Tell the lookahead which photo follows, and with which choices."""
        following = self.paths[self.position + 1] if self.can_step(1) else None
        settings = self.edits[following].settings if following else Settings()
        self._session.lookahead.expect(following, self._session.choices.carried_to(settings))
        self._session.progressed.emit()

    @property
    def _on_show(self) -> Path | None:
        """The file whose settings are being edited, or None if the open photo has none.

        A photo with noise added is an experiment, and leaves its file's settings alone.
        """
        document = self._session.document
        return document.photo.source if document and not document.simulated else None

    def remarks_on(self, path: Path) -> list[str]:
        """Return what the status bar should say about a photo's remembered edits, if anything."""
        if path in self.edits.problems:
            return [self.edits.problems[path]]
        if self.edits[path].is_adjusted and path not in self._changed:
            return ["Your earlier edits are back."]
        return []

    @property
    def unexported(self) -> list[Path]:
        """The listed photos that were edited since the window opened, and not saved that way."""
        edits = {path: self.edits[path] for path in self.paths if path in self._changed}
        return [path for path, edit in edits.items() if edit.is_adjusted and not edit.is_exported]

    def _note_settings(self) -> None:
        """Record the open photo's settings, if they have changed."""
        settings = self._session.choices.settings
        if (path := self._on_show) and settings != self._noted:
            before = self.edits[path]
            self._noted = settings
            self._change(path, settings)
            after = self.edits[path]
            if (before.is_adjusted, before.is_exported) != (after.is_adjusted, after.is_exported):
                self.listed.emit()

    def _change(self, path: Path, settings: Settings) -> None:
        self.edits.change(path, settings)
        self._changed.add(path)
        self._write_soon()

    def note_export(self, path: Path, settings: Settings | None, error: str = "") -> None:
        """Record the settings that a photo was saved with; or, with None, why it was not saved."""
        if settings:
            self.edits.note_export(path, settings)
            self._write_soon()
        self.export_errors[path] = error
        self.listed.emit()

    def _write_soon(self) -> None:
        if not self._writing.isActive():
            self._writing.start(_WRITING_DELAY)

    def _write_some(self) -> None:
        """Write one photo's edits to disk, and leave any others for the event loop's next turn."""
        if self.edits.unwritten and (problem := self.edits.write_one()):
            self._window.statusBar().showMessage(f"Your settings are not remembered. {problem}")
        if self.edits.unwritten:
            self._writing.start(0)

    def write_edits(self) -> None:
        """Write to disk, now, all edits that are still waiting."""
        while self.edits.unwritten:
            self._write_some()

    def forget_edits(self, paths: list[Path] | None) -> None:
        """Forget the edits of these photos, or with None of all that were ever opened."""
        if self._on_show and (paths is None or self._on_show in paths):
            self._session.choose(Choices())
        with messages.errors_shown(self._window):
            self.edits.forget(paths)
        self.listed.emit()

    def apply_to(self, paths: Sequence[Path]) -> None:
        """Give these photos the settings of the one on show.

        Each keeps its own brush strokes, and its noise is still measured by itself.
        """
        shared = self._session.choices.settings.for_any_photo()
        for path in paths:
            if path != self._on_show:
                self._change(path, replace(shared, local=self.edits[path].settings.local))
        self.listed.emit()
        self._window.statusBar().showMessage(
            f"{len(paths)} photos now use: {shared}.", _LONG_MESSAGE
        )

    def open_sample(self) -> None:
        """Open the sample photo, in place of those that were open."""
        self._load(sample_photo, _SAMPLE)

    def open_data(self, data: QMimeData | None) -> None:
        """Open what was dropped or pasted."""
        if data and (paths := clipboard.files_in(data)):
            self.open(paths)
        elif data and (image := clipboard.image_in(data)):
            self._load(functools.partial(clipboard.to_photo, image), PASTED)
        else:
            self._window.statusBar().showMessage("There is no photo to paste.", _SHORT_MESSAGE)

    def fill_recent(self, menu: QMenu) -> None:
        """Replace a menu's entries with one for each recently opened photo."""
        menu.clear()
        for name in self._preferences.recent:
            menu.addAction(name.replace("&", "&&"), functools.partial(self.open, [Path(name)]))
        if menu.isEmpty():
            menu.addAction("None yet").setEnabled(False)

    def folder(self) -> Path:
        """Return where a file dialog should start: by the last photo, in Pictures, or at home."""
        if self._preferences.recent:
            return Path(self._preferences.recent[0]).parent
        pictures = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.PicturesLocation)
        return Path(pictures) if Path(pictures).is_dir() else Path.home()

    def _load(self, load: Callable[[], Photo], name: str) -> None:
        """Open a photo that has no file, in place of the list. `load` runs in the background."""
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
