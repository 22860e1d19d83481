"""Dialogs that tell or ask. Their text is never read as markup."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMainWindow, QMessageBox, QWidget

from denoise_gui._base.log import LOG, log_path
from denoise_gui._base.stored import StoredError
from denoise_gui.photo.model import PhotoError

Answer = QMessageBox.StandardButton
_MENTION_TIME = 10_000  # ms


def _box(parent: QWidget, text: str, buttons: Answer) -> QMessageBox:
    box = QMessageBox(parent)
    box.setWindowTitle("Denoise")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    box.setStandardButtons(buttons)
    return box


def tell(parent: QWidget, text: str, details: str = "") -> None:
    """Show a message, with any `details` behind a button, and return without waiting."""
    box = _box(parent, text, Answer.Ok)
    box.setDetailedText(details)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def mention(window: QMainWindow, text: str) -> None:
    """Show a message in the status bar for a while."""
    window.statusBar().showMessage(text, _MENTION_TIME)


def tell_error(parent: QWidget, error: BaseException) -> None:
    """Show an error in words for the user. An unexpected one is logged, with its traceback."""
    if isinstance(error, PhotoError | StoredError):
        tell(parent, str(error))
    elif isinstance(error, MemoryError):
        tell(parent, "There is not enough memory for this photo.")
    else:
        LOG.error("Unexpected error", exc_info=error)
        # A fault in painting would come again with every repaint.
        if not any(box.isVisible() for box in parent.findChildren(QMessageBox)):
            details = "".join(traceback.format_exception(error))
            reassurance = f"Your original is untouched. The details are also in {log_path()}."
            tell(parent, f"Something went wrong: {error}\n{reassurance}", details)


@contextmanager
def errors_shown(parent: QWidget) -> Iterator[None]:
    """Show a ValueError or OSError from the block as a message, in place of raising it."""
    try:
        yield
    except (ValueError, OSError) as error:
        tell(parent, str(error))


def confirm(parent: QWidget, question: str) -> bool:
    """Ask a question and wait. Return True for Yes, and False for Cancel, which is the default."""
    box = _box(parent, question, Answer.Yes | Answer.Cancel)
    box.setDefaultButton(Answer.Cancel)
    answer = box.exec()
    box.deleteLater()
    return answer == Answer.Yes


def ask(parent: QWidget, question: str, keep: str, discard: str, cancel: str = "Cancel") -> Answer:
    """Ask whether to keep some work, and wait. Return Save, Discard or Cancel.

    The last three arguments are the texts of those buttons. Enter keeps, and Esc cancels.
    """
    box = _box(parent, question, Answer.Save | Answer.Discard | Answer.Cancel)
    for answer, text in ((Answer.Save, keep), (Answer.Discard, discard), (Answer.Cancel, cancel)):
        box.button(answer).setText(text)
    box.setDefaultButton(Answer.Save)
    answer = Answer(box.exec())
    box.deleteLater()
    return answer


def ask_to_save(parent: QWidget, question: str, verb: str = "Save") -> Answer:
    """Ask a question and wait. Return Save, Discard or Cancel; `verb` is what Save is called."""
    return ask(parent, question, f"{verb}…", f"Don’t {verb.lower()}")
