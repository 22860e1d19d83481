"""Saving and exporting as the user meets them: dialogs, progress, and asking before leaving."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import QMainWindow, QProgressBar, QProgressDialog

from denoise_gui.batches.batch import WRITTEN, Task
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.preferences import Preferences
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.kit import desktop, messages
from denoise_gui.ui.opening.photo_list import PASTED, PhotoList
from denoise_gui.ui.saving.export_dialog import ExportDialog
from denoise_gui.ui.saving.save_dialog import SaveDialog


class Saver(QObject):
    """Opens the Save and Export dialogs, shows a save's progress, and guards unsaved work."""

    def __init__(
        self, window: QMainWindow, session: Session, files: PhotoList, preferences: Preferences
    ) -> None:
        super().__init__(window)
        self._window, self._session, self._files = window, session, files
        self._preferences = preferences
        self._progress: QProgressDialog | None = None
        self._after_saving: Callable[[], object] | None = None
        files.may_leave = self.may_leave
        session.saved.connect(self._saved)
        session.progressed.connect(self._show_progress)

    def save(self, then: Callable[[], object] | None = None) -> None:
        """Open the Save dialog for the result, which in the grid is the selected method.

        `then` is called once the file has been written.
        """
        session = self._session
        choices = session.choices
        session.choose(choices.with_edited(choices.edited))
        document = session.document
        result = session.result
        if document is None or result is None or not session.can_save:
            return
        source = document.photo.source or document.unsaved_as
        source = source or self._files.folder() / document.name
        dialog = SaveDialog(
            self._window,
            result.photo,
            source,
            self._preferences,
            session.originals,
            document.unsaved_as is not None,
        )
        if choices.comparing:
            dialog.setWindowTitle(f"Save: {result.settings.described(document.photo)}")

        def start() -> None:
            self._after_saving = then
            session.save(dialog.path, dialog.encoding)

        dialog.accepted.connect(start)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.open()

    def export(self, paths: Sequence[Path]) -> None:
        """Open the Export dialog for these photos, and note each outcome in the photo list."""
        files = self._files

        def note(task: Task) -> None:
            files.note_export(
                task.source, task.settings if task.status == WRITTEN else None, task.error
            )

        dialog = ExportDialog(
            self._window, list(paths), files, self._preferences, self._session.originals
        )
        dialog.task_finished.connect(note)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.open()

    def may_leave(self, closing: bool, retry: Callable[[], object]) -> bool:
        """Return whether the open photo may be left now, having asked about any unsaved work.

        If the user chooses to save it first, this returns False, and `retry` is called afterwards.
        Work that will come back by itself is only worth a reminder when `closing` the window.
        """
        document = self._session.document
        files = self._files
        files.write_edits()
        source = document.photo.source if document else None
        edits = files.edits
        unexported = [path for path in files.unexported if closing or path in edits.problems]
        if any(path != source for path in unexported):
            return self._offer_export(unexported)
        if document is None or self._session.result is None or document.simulated:
            return True
        if document.settings == document.saved or (source and edits[source].is_exported):
            return True
        is_new = document.name == PASTED or document.unsaved_as
        would_be_lost = source is None and (is_new or document.settings != Settings())
        if not (would_be_lost or unexported or (closing and source in files.paths)):
            return True
        question = f"Save the denoised version of “{document.name}”?"
        answer = messages.ask_to_save(self._window, question)
        if answer == messages.Answer.Save:
            self.save(then=retry)
        return answer == messages.Answer.Discard

    def _offer_export(self, paths: list[Path]) -> bool:
        """Offer to export these edited photos. Return True if the user would leave without."""
        subject = f"{len(paths)} edited photos have" if len(paths) > 1 else f"“{paths[0].name}” has"
        are_kept = self._files.edits.problems.keys().isdisjoint(paths)
        verb = "will" if are_kept else "cannot"
        question = f"{subject} not been exported. The settings {verb} be kept."
        answer = messages.ask_to_save(self._window, question, "Export")
        if answer == messages.Answer.Save:
            self.export(paths)
        return answer == messages.Answer.Discard

    def _show_progress(self) -> None:
        """Open, update or close the progress dialog, according to whether a save is under way."""
        if self._session.saving and self._progress is None:
            self._progress = QProgressDialog("", "Cancel", 0, 0, self._window)
            self._progress.setWindowTitle("Saving")
            self._progress.setAutoReset(False)
            self._progress.canceled.connect(self._session.cancel)
            self._progress.open()
        elif not self._session.saving and self._progress is not None:
            progress = self._progress
            self._progress = None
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
        """Announce a saved file, open it in the editor if asked to, and do what waited for it."""
        self._window.statusBar().showMessage(" ".join([f"Saved {path}.", *notes]), 15_000)
        document = self._session.document
        if document and document.photo.source and not document.simulated:
            self._files.note_export(document.photo.source, document.saved)
        if self._preferences.open_in_editor:
            with messages.errors_shown(self._window):
                desktop.open_in(self._preferences.editor, [path])
        then = self._after_saving
        self._after_saving = None
        if then:
            then()
