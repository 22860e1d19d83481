"""The offer to have Adobe's DNG Converter convert the RAW files that we cannot decode."""

import threading
from pathlib import Path

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QMainWindow

from denoise_gui.editing.session import Session
from denoise_gui.editing.shoot.shoot import photos_in_words
from denoise_gui.editing.shoot.shot import FileShot
from denoise_gui.photo.model import NeedsConverting, PhotoError
from denoise_gui.photo.raw import converter
from denoise_gui.ui.kit import messages


class ConvertingOffer(QObject):
    """Asks once for each list of photos, when one of them needs converting."""

    def __init__(self, window: QMainWindow, session: Session) -> None:
        super().__init__(window)
        self._window, self._session = window, session
        self._asked_about: set[Path] = set()
        session.undecodable.connect(self._offer_soon)

    def _offer_soon(self, error: NeedsConverting, paths: list[Path]) -> None:
        """Ask once the session has finished what it is doing, since the question waits."""
        if len(paths) == 1 or not self._asked_about.issuperset(paths):
            self._asked_about.update(paths)
            QTimer.singleShot(0, self, lambda: self._offer(error, paths))

    def _offer(self, error: NeedsConverting, paths: list[Path]) -> None:
        which = "it" if len(paths) == 1 else "it, and any other listed photo of its kind,"
        question = f"{error}\n\nThe converter is installed. Make a DNG beside {which} now?"
        if messages.confirm(self._window, question):
            doing = "Converting with Adobe DNG Converter…"
            self._session.load(doing, lambda cancel: _convert_all(paths, cancel), self._list)

    def _list(self, outcome: tuple[dict[Path, Path], list[str]]) -> None:
        """Put each DNG in the list in place of its source, and tell of the failures."""
        made, failures = outcome
        shoot = self._session.shoot
        sources = [shot for shot in shoot.shots if isinstance(shot, FileShot) and shot.path in made]
        if made:
            shoot.add(list(made.values()))
            shoot.go_to(shoot.shots_for(made.values())[0])
            messages.mention(self._window, f"Converted {photos_in_words(len(made))}.")
        for source in sources:
            shoot.discard(source)
        if failures:
            messages.tell(self._window, failures[0], "\n".join(failures[1:]))


def _convert_all(paths: list[Path], cancel: threading.Event) -> tuple[dict[Path, Path], list[str]]:
    """Convert those files that need it. Return each one's DNG, and a message for each failure."""
    made, failures = {}, []
    for path in paths:
        try:
            if not cancel.is_set() and converter.is_needed_for(path):
                made[path] = converter.convert(path, cancel)
        except PhotoError as error:
            failures.append(str(error))
    return made, failures
