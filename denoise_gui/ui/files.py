"""Opening and saving as the user meets them: dialogs, recent files, and unsaved work."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QMimeData, QObject, QStandardPaths, Qt
from PySide6.QtWidgets import (
    QFileDialog,
    QMainWindow,
    QMenu,
    QProgressBar,
    QProgressDialog,
    QWidget,
)

from denoise_gui.engine.destinations import photos_in
from denoise_gui.methods.registry import Settings
from denoise_gui.photo import formats
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.reading import read, read_preview
from denoise_gui.ui import clipboard, messages
from denoise_gui.ui.preferences import Preferences
from denoise_gui.comparison.sample import sample_photo
from denoise_gui.ui.save_dialog import SaveDialog, propose_path
from denoise_gui.ui.session import Session

_SAMPLE = "Sample"


def ask_for_photos(parent: QWidget, folder: Path | str = "") -> list[Path]:
    suffixes = dict.fromkeys(formats.SUFFIXES + formats.RAW_SUFFIXES)
    patterns = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in suffixes)
    names, _ = QFileDialog.getOpenFileNames(
        parent, "Open", str(folder), f"Photos ({patterns});;All files (*)",
        options=QFileDialog.Option.HideNameFilterDetails,
    )  # fmt: skip
    return [Path(name) for name in names]


class Files(QObject):
    def __init__(self, window: QMainWindow, session: Session, preferences: Preferences) -> None:
        super().__init__(window)
        self._window, self._session, self._preferences = window, session, preferences
        self._paths: list[Path] = []
        self._position = 0
        self._progress: QProgressDialog | None = None
        self._after_saving: Callable[[], object] | None = None
        session.opened.connect(self._opened)
        session.saved.connect(self._saved)
        session.progressed.connect(self._show_progress)

    def choose(self) -> None:
        self.open(ask_for_photos(self._window, self._folder()))

    def open(self, paths: Sequence[Path]) -> None:
        """Show the first of these photos or folders; `step` reaches the others."""
        try:
            if found := [photo for path in paths for photo in photos_in(path)]:
                self._open_at(found, 0)
        except PhotoError as error:
            messages.tell_error(self._window, error)

    def can_step(self, steps: int) -> bool:
        return 0 <= self._position + steps < len(self._paths)

    def step(self, steps: int) -> None:
        if self.can_step(steps):
            self._open_at(self._paths, self._position + steps)

    def open_sample(self) -> None:
        self._load(sample_photo, _SAMPLE, [], 0)

    def open_data(self, data: QMimeData | None) -> None:
        """Open what was dropped or pasted."""
        if data and (paths := clipboard.files_in(data)):
            self.open(paths)
        elif data and (image := clipboard.image_in(data)):
            self._load(functools.partial(clipboard.to_photo, image), "Pasted", [], 0)
        else:
            self._window.statusBar().showMessage("There is no photo to paste.", 5000)

    def fill_recent(self, menu: QMenu) -> None:
        menu.clear()
        for name in self._preferences.recent:
            menu.addAction(name.replace("&", "&&"), functools.partial(self.open, [Path(name)]))
        if menu.isEmpty():
            menu.addAction("None yet").setEnabled(False)

    def save(self, then: Callable[[], object] | None = None) -> None:
        document = self._session.document
        if document is None or not self._session.can_save:
            return
        source = document.photo.source or self._folder() / document.name
        dialog = SaveDialog(
            self._window, document.photo, propose_path(source), self._preferences.quality
        )

        def start() -> None:
            self._preferences.quality, self._after_saving = dialog.quality, then
            self._session.save(dialog.path, dialog.bits, dialog.quality)

        dialog.accepted.connect(start)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.open()

    def may_leave(self, closing: bool, retry: Callable[[], object]) -> bool:
        """Ask about unsaved work. If the user saves first, `retry` is called afterwards.

        An untouched automatic result costs nothing to get again, so only closing asks about it.
        """
        document = self._session.document
        if document is None or self._session.result is None or document.saved == document.settings:
            return True
        pasted = document.photo.source is None and document.name != _SAMPLE
        adjusted = document.settings != Settings()
        if not (pasted or adjusted or (closing and document.photo.source)):
            return True
        answer = messages.ask_to_save(self._window, document.name)
        if answer == messages.Answer.Save:
            self.save(then=retry)
        return answer == messages.Answer.Discard

    def _folder(self) -> Path:
        if self._preferences.recent:
            return Path(self._preferences.recent[0]).parent
        pictures = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.PicturesLocation)
        return Path(pictures) if Path(pictures).is_dir() else Path.home()

    def _open_at(self, paths: list[Path], position: int) -> None:
        self._load(functools.partial(read, paths[position]), paths[position].name, paths, position)

    def _load(self, load: Callable[[], Photo], name: str, paths: list[Path], position: int) -> None:
        def proceed() -> None:
            self._paths, self._position = paths, position
            peek = functools.partial(read_preview, paths[position]) if paths else None
            self._session.open(load, name, peek)

        if self.may_leave(closing=False, retry=proceed):
            proceed()

    def _opened(self) -> None:
        assert self._session.document is not None
        if source := self._session.document.photo.source:
            self._preferences.remember(source)

    def _show_progress(self) -> None:
        if self._session.saving and self._progress is None:
            self._progress = QProgressDialog("", "Cancel", 0, 0, self._window)
            self._progress.setWindowTitle("Saving")
            self._progress.setAutoReset(False)
            self._progress.canceled.connect(self._session.cancel)
            self._progress.open()
        elif not self._session.saving and self._progress is not None:
            progress, self._progress = self._progress, None
            progress.reset()
            progress.deleteLater()
        if self._progress is not None and not self._progress.wasCanceled():
            text, share = self._session.activity()
            self._progress.setLabelText(text)
            # Not setValue: on a modal dialog it runs the event loop from within this slot.
            if bar := self._progress.findChild(QProgressBar):
                bar.setTextVisible(False)
                bar.setRange(0, 0 if share is None else 100)
                bar.setValue(round(100 * (share or 0)))

    def _saved(self, path: Path, notes: list[str]) -> None:
        self._window.statusBar().showMessage(" ".join([f"Saved {path}.", *notes]), 15_000)
        then, self._after_saving = self._after_saving, None
        if then:
            then()
