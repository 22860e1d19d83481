"""Opening and saving as the user meets them: dialogs, recent files, and unsaved work."""

import functools
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QMimeData, QObject, QStandardPaths, Qt, Signal
from PySide6.QtWidgets import (
    QFileDialog,
    QMainWindow,
    QMenu,
    QProgressBar,
    QProgressDialog,
    QWidget,
)

from denoise_gui.comparison.sample import sample_photo
from denoise_gui.comparison.views import View
from denoise_gui.editing.choices import Choices
from denoise_gui.engine.batch import Task
from denoise_gui.engine.destinations import photos_in
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.model import Photo
from denoise_gui.photo.reading import read, read_preview
from denoise_gui.photo.writing import Encoding
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.preferences import Preferences
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.kit import messages
from denoise_gui.ui.opening import clipboard
from denoise_gui.ui.saving.export_dialog import ExportDialog
from denoise_gui.ui.saving.save_dialog import SaveDialog, propose_path

_SAMPLE, _PASTED = "Sample", "Pasted"


def ask_for_photos(parent: QWidget, folder: Path | str = "", title: str = "Open") -> list[Path]:
    suffixes = formats.OPENED_SUFFIXES
    patterns = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in suffixes)
    names, _ = QFileDialog.getOpenFileNames(
        parent, title, str(folder), f"Photos ({patterns});;All files (*)",
        options=QFileDialog.Option.HideNameFilterDetails,
    )  # fmt: skip
    return [Path(name) for name in names]


class PhotoList(QObject):
    """The photos that were opened together. Each keeps its settings while another is on show."""

    listed = Signal()  # whenever they, their settings or the one on show change
    several_opened = Signal()

    def __init__(self, window: QMainWindow, session: Session, preferences: Preferences) -> None:
        super().__init__(window)
        self._window, self._session, self._preferences = window, session, preferences
        self.paths: list[Path] = []
        self.position = 0
        self._settings: dict[Path, Settings] = {}
        self._saved_with: dict[Path, Settings] = {}
        self._progress: QProgressDialog | None = None
        self._after_saving: Callable[[], object] | None = None
        self.listed.connect(self._expect_next)
        session.opened.connect(self._opened)
        session.settings_changed.connect(self._note_settings)
        session.saved.connect(self._saved)
        session.progressed.connect(self._show_progress)

    def choose(self) -> None:
        self.open(ask_for_photos(self._window, self.folder()))

    def choose_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self._window, "Open", str(self.folder())):
            self.open([Path(folder)])

    def _photos_in(self, paths: Sequence[Path]) -> list[Path]:
        found = []
        for path in paths:
            with messages.explained(self._window):
                found += [Path(os.path.realpath(photo)) for photo in photos_in(path)]
        return list(dict.fromkeys(found))

    def open(self, paths: Sequence[Path]) -> None:
        """Show the first of these photos or folders, in place of those that were open."""
        if (found := self._photos_in(paths)) and self.may_leave(False, lambda: self.open(paths)):
            self.forget()
            self.add(found)

    def add(self, paths: Sequence[Path]) -> None:
        was_empty = not self.paths
        self.paths = list(dict.fromkeys([*self.paths, *self._photos_in(paths)]))
        self._session.originals.update(self.paths)
        if was_empty:
            self.go_to(0)
        self.listed.emit()
        if len(self.paths) > 1:
            self.several_opened.emit()

    def forget(self) -> None:
        """Start afresh, with no photos listed and in the plain view."""
        self.paths, self.position, self._settings = [], 0, {}
        self._session.set_view(View())
        self.listed.emit()

    def can_step(self, steps: int) -> bool:
        return 0 <= self.position + steps < len(self.paths)

    def step(self, steps: int) -> None:
        self.go_to(self.position + steps)

    def go_to(self, position: int) -> None:
        if 0 <= position < len(self.paths) and not self._session.saving:
            path, self.position = self.paths[position], position
            choices = self._choices_for(path)
            if ready := self._session.lookahead.take(path, choices):
                self._session.show(ready)
            else:
                self._session.open(
                    lambda: read(path), path.name, lambda: read_preview(path), choices
                )
            self.listed.emit()

    def _choices_for(self, path: Path) -> Choices:
        return Choices(self._settings.get(path, Settings()))

    def _expect_next(self) -> None:
        following = self.paths[self.position + 1] if self.can_step(1) else None
        self._session.lookahead.expect(following, self._choices_for(following or Path()))
        self._session.progressed.emit()

    def is_adjusted(self, path: Path) -> bool:
        return self._settings.get(path, Settings()) != Settings()

    def _note_settings(self) -> None:
        document = self._session.document
        if document and (path := document.photo.source) in self.paths and path:
            before, self._settings[path] = self.is_adjusted(path), document.settings
            if before != self.is_adjusted(path):
                self.listed.emit()

    def apply_to_all(self) -> None:
        """Each photo keeps its own brush strokes, and its noise is still measured by itself."""
        document = self._session.document
        if document is None:
            return
        shared = document.settings.for_any_photo()
        for path in self.paths:
            if path != document.photo.source:
                self._settings[path] = replace(shared, local=self._settings.get(path, shared).local)
        self.listed.emit()
        self._window.statusBar().showMessage(
            f"All {len(self.paths)} photos now use: {shared}.", 8000
        )

    def export_all(self) -> None:
        def note(task: Task) -> None:
            self._saved_with[task.source] = task.settings

        photos = {path: self._settings.get(path, Settings()) for path in self.paths}
        dialog = ExportDialog(self._window, photos, self._preferences)
        dialog.written.connect(note)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.open()

    def open_sample(self) -> None:
        self._load(sample_photo, _SAMPLE)

    def open_data(self, data: QMimeData | None) -> None:
        """Open what was dropped or pasted."""
        if data and (paths := clipboard.files_in(data)):
            self.open(paths)
        elif data and (image := clipboard.image_in(data)):
            self._load(functools.partial(clipboard.to_photo, image), _PASTED)
        else:
            self._window.statusBar().showMessage("There is no photo to paste.", 5000)

    def fill_recent(self, menu: QMenu) -> None:
        menu.clear()
        for name in self._preferences.recent:
            menu.addAction(name.replace("&", "&&"), functools.partial(self.open, [Path(name)]))
        if menu.isEmpty():
            menu.addAction("None yet").setEnabled(False)

    def save(self, then: Callable[[], object] | None = None) -> None:
        document, result = self._session.document, self._session.result
        if document is None or result is None or not self._session.can_save:
            return
        source = document.photo.source or self.folder() / document.name
        last = Encoding(None, self._preferences.quality, self._preferences.gps)
        dialog = SaveDialog(
            self._window, result.photo, propose_path(source), last, self._session.originals
        )

        def start() -> None:
            encoding, self._after_saving = dialog.encoding, then
            self._preferences.quality, self._preferences.gps = encoding.quality, encoding.gps
            self._session.save(dialog.path, encoding)

        dialog.accepted.connect(start)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.open()

    def may_leave(self, closing: bool, retry: Callable[[], object]) -> bool:
        """Ask about unsaved work. If the user saves first, `retry` is called afterwards.

        An untouched automatic result costs nothing to get again, so only closing asks about it.
        """
        document = self._session.document
        source = document.photo.source if document else None
        unsaved = [
            one
            for one in self.paths
            if self.is_adjusted(one) and self._saved_with.get(one) != self._settings[one]
        ]
        if set(unsaved) - {source}:
            question = f"Export the photos first? {len(unsaved)} of them have unsaved changes."
            if (answer := messages.ask_to_save(self._window, question)) == messages.Answer.Save:
                self.export_all()
            return answer == messages.Answer.Discard
        if document is None or self._session.result is None or document.simulated:
            return True
        if document.settings in (document.saved, source and self._saved_with.get(source)):
            return True
        pasted = source is None and document.name == _PASTED
        if not (pasted or document.settings != Settings() or (closing and source)):
            return True
        answer = messages.ask_to_save(
            self._window, f"Save the denoised version of “{document.name}”?"
        )
        if answer == messages.Answer.Save:
            self.save(then=retry)
        return answer == messages.Answer.Discard

    def folder(self) -> Path:
        if self._preferences.recent:
            return Path(self._preferences.recent[0]).parent
        pictures = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.PicturesLocation)
        return Path(pictures) if Path(pictures).is_dir() else Path.home()

    def _load(self, load: Callable[[], Photo], name: str) -> None:
        if self.may_leave(False, lambda: self._load(load, name)):
            self.forget()
            self._session.open(load, name)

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
        if (document := self._session.document) and document.photo.source and document.saved:
            self._saved_with[document.photo.source] = document.saved
        then, self._after_saving = self._after_saving, None
        if then:
            then()
