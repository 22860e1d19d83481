"""Saving and exporting as the user meets them: the dialogs, and word of how it went."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMainWindow

from denoise_gui.batches import destinations
from denoise_gui.editing.events import Event
from denoise_gui.editing.exporting.job import Export
from denoise_gui.editing.exporting.queue import ExportQueue
from denoise_gui.editing.session import Session
from denoise_gui.editing.shoot.shot import Shot
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.preferences import Preferences
from denoise_gui.ui.kit import desktop, messages
from denoise_gui.ui.saving.export_dialog import ExportDialog
from denoise_gui.ui.saving.queue_dialog import QueueDialog
from denoise_gui.ui.saving.save_dialog import SaveDialog

_Then = Callable[[], object] | None  # what to do once every file has been written


class Saver:
    """Opens the Save and Export dialogs, and puts what they ask for into the queue.

    `queued` is emitted then, when the preferences have their choices.
    """

    def __init__(
        self, window: QMainWindow, session: Session, queue: ExportQueue, preferences: Preferences
    ) -> None:
        self.queued = Event()
        self._window, self._session, self._queue = window, session, queue
        self._preferences = preferences
        self._waiting: dict[Export, _Then] = {}
        self._queue_dialog: QueueDialog | None = None
        queue.ended.connect(self._announce)

    def save(self, then: _Then = None) -> None:
        """Open the Save dialog for the result, or in a comparison for the selected method."""
        session = self._session
        shot, document, choices = session.shot, session.document, session.choices
        if not (shot and document and session.can_save):
            return
        settings = choices.edited if isinstance(choices.edited, Settings) else choices.settings
        dialog = SaveDialog(
            self._window,
            document.renders[settings].photo,
            shot,
            self._preferences,
            session.shoot.originals,
            self._queue.targets,
        )
        if choices.comparing:
            dialog.setWindowTitle(f"Save: {settings.described(document.photo)}")

        def start() -> None:
            # Only the file that the user agreed to replace is replaced.
            clash = destinations.REPLACE if dialog.replaces else destinations.NUMBER
            export = Export(clash, is_save=True, open_in_editor=self._preferences.open_in_editor)
            export.add(shot, dialog.path, dialog.encoding, settings)
            self._add(export, then)

        dialog.accepted.connect(start)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.open()

    def export(self, shots: Sequence[Shot], then: _Then = None) -> None:
        """Open the Export dialog for these photos."""
        dialog = ExportDialog(self._window, self._session.shoot, list(shots), self._preferences)
        dialog.accepted.connect(lambda: self._add(dialog.export(), then))
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.open()

    def _add(self, export: Export, then: _Then) -> None:
        self._waiting[export] = then
        self._queue.add(export)
        self.queued.emit()

    def show_queue(self) -> None:
        """Show the list of what is being saved and what was, without blocking the window."""
        self._queue_dialog = self._queue_dialog or QueueDialog(self._window, self._queue)
        self._queue_dialog.show()
        self._queue_dialog.raise_()
        self._queue_dialog.activateWindow()

    def _announce(self, export: Export) -> None:
        """Say how a Save went, open the files in the editor if asked to, and do what waited."""
        if export.is_save:
            (job,) = export.jobs
            if export.written:
                messages.mention(self._window, f"Saved {job.target}. {job.remarks}".strip())
            elif job in self._queue.failed:
                messages.tell(self._window, job.remarks)
        if export.open_in_editor and (new := export.take_unopened()):
            with messages.errors_shown(self._window):
                desktop.open_in(self._preferences.editor, new)
        then = self._waiting.pop(export, None)
        if then and len(export.written) == len(export.jobs):
            then()
