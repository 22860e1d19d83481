"""Asking before work is left behind, and offering again what was left in the export queue."""

from collections.abc import Callable
from contextlib import suppress

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QMainWindow

from denoise_gui.editing.exporting import unfinished
from denoise_gui.editing.exporting.queue import ExportQueue
from denoise_gui.editing.session import Session
from denoise_gui.editing.shoot.shoot import photos_in_words
from denoise_gui.editing.shoot.shot import MadeShot, Shot
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.messages import Answer
from denoise_gui.ui.saving.saver import Saver


class Leaving:
    """The questions before photos are closed. `keep_queue` writes the queue, or says why not."""

    def __init__(
        self,
        window: QMainWindow,
        session: Session,
        queue: ExportQueue,
        saver: Saver,
        keep_queue: Callable[[], str],
    ) -> None:
        self._window, self._session, self._shoot = window, session, session.shoot
        self._queue, self._saver, self._keep_queue = queue, saver, keep_queue
        # While the user waits for the queue to end before quitting: the photos already asked about.
        self._let_go: set[Shot] | None = None
        queue.changed.connect(self._quit_if_done)

    def _would_be_lost(self, shot: Shot) -> bool:
        """Return whether a photo, or its settings, would not come back once it is closed."""
        if isinstance(shot, MadeShot):
            return shot.is_precious or (shot.edit.is_adjusted and not shot.experiment)
        return shot.was_edited and shot.edit.is_adjusted and shot.path in self._shoot.edits.problems

    def _deserves_a_reminder(self, shot: Shot) -> bool:
        """Return whether the user may think a photo saved: it was edited, or is the only one."""
        if isinstance(shot, MadeShot):
            return False
        is_alone = len(self._shoot.shots) == 1 and self._session.can_save
        return is_alone or (shot.was_edited and shot.edit.is_adjusted)

    def _unsaved(self, is_quitting: bool) -> list[Shot]:
        """Return the photos to ask about: not saved as they are now, nor queued to be."""
        self._shoot.edits.write_all()
        queued = {(job.shot, job.settings) for job in self._queue.unfinished}
        return [
            shot
            for shot in self._shoot.shots
            if self._would_be_lost(shot) or (is_quitting and self._deserves_a_reminder(shot))
            if not shot.edit.is_exported and (shot, shot.settings) not in queued
        ]

    def may_leave(self, retry: Callable[[], object]) -> bool:
        """Return whether other photos may be opened now, having asked about what would be lost.

        If the user chooses to save first, this returns False, and `retry` is called afterwards.
        """
        return self._ask_about(self._unsaved(is_quitting=False), retry)

    def _ask_about(self, shots: list[Shot], retry: Callable[[], object]) -> bool:
        if not shots:
            return True
        if shots == [self._shoot.current] and self._session.can_save:
            question = f"Save the denoised version of “{shots[0].name}”?"
            answer = messages.ask_to_save(self._window, question)
            if answer == Answer.Save:
                self._saver.save(then=retry)
            return answer == Answer.Discard
        subject = f"{len(shots):,} photos have" if len(shots) > 1 else f"“{shots[0].name}” has"
        lost = [shot.name for shot in shots if self._would_be_lost(shot)]
        outlook = "The settings will be kept."
        if lost:
            others = f" and {len(lost) - 1:,} more" if len(lost) > 1 else ""
            outlook = f"Your work on “{lost[0]}”{others} will be lost."
        question = f"{subject} not been exported. {outlook}"
        answer = messages.ask_to_save(self._window, question, "Export")
        if answer == Answer.Save:
            self._saver.export(shots, then=retry)
        return answer == Answer.Discard

    def may_quit(self) -> bool:
        """Return whether the window may close now. If not, it may close by itself later."""
        unsaved, let_go = self._unsaved(is_quitting=True), self._let_go or set()
        self._let_go = None
        if not self._ask_about(
            [shot for shot in unsaved if shot not in let_go], self._window.close
        ):
            return False
        if not (jobs := self._queue.unfinished):
            return True
        in_memory = [job.shot.name for job in jobs if isinstance(job.shot, MadeShot)]
        outlook = "If you quit now, the next start will offer to go on."
        if problem := self._keep_queue():
            outlook = f"If you quit now, the queue is lost. {problem}"
        elif in_memory:
            outlook = f"If you quit now, “{in_memory[0]}” is lost, since it has no file."
        question = f"Still to be saved: {photos_in_words(len(jobs))}. {outlook}"
        answer = messages.ask(self._window, question, "Quit when done", "Quit now")
        if answer == Answer.Save:
            self._let_go = set(unsaved)
            self._queue.resume()
        return answer == Answer.Discard

    def _quit_if_done(self) -> None:
        """Quit if the user is waiting for that; but stay to show any failures."""
        if self._let_go is None or self._queue.unfinished:
            return
        if self._queue.failed:
            self._let_go = None
            self._saver.show_queue()
        else:
            QTimer.singleShot(0, self._window, self._window.close)

    def offer_left_over(self) -> None:
        """Ask whether to go on with the exports that were unfinished when a window last closed."""
        queues, problems = unfinished.left_over()
        if problems:
            messages.tell(self._window, "\n".join(problems))
        if not (count := sum(len(queue.jobs) for queue in queues)):
            return
        question = f"Still to be exported from last time: {photos_in_words(count)}."
        answer = messages.ask(self._window, question, "Export now", "Discard", "Ask next time")
        if answer == Answer.Save:
            for export in unfinished.exports_of(queues, self._shoot):
                self._queue.add(export)
        if answer == Answer.Discard or (answer == Answer.Save and not self._keep_queue()):
            for queue in queues:
                with suppress(OSError):
                    queue.path.unlink()
