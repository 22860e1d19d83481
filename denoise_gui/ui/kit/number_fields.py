"""Boxes to type a number in."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QValidator, QWheelEvent
from PySide6.QtWidgets import QDoubleSpinBox, QMainWindow, QWidget

_ENDING_KEYS = Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Escape


class NumberField(QDoubleSpinBox):
    """A box for a number, without arrows. `name` is what a screen reader calls it.

    In the main window, Enter takes what was typed and Esc discards it. Both then give the focus to
    the widget `afterwards`, or else to the photo.
    """

    def __init__(self, name: str) -> None:
        super().__init__()
        self.afterwards: QWidget | None = None
        self.setAccessibleName(name)
        self.setKeyboardTracking(False)
        self.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, event: QWheelEvent) -> None:
        # Scrolling a panel must not change whatever passes under the pointer.
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()

    def event(self, event: QEvent) -> bool:
        window = self.window()
        if not (
            isinstance(event, QKeyEvent)
            and event.key() in _ENDING_KEYS
            and isinstance(window, QMainWindow)
        ):
            return super().event(event)
        if event.type() == QEvent.Type.KeyPress:
            if event.key() == Qt.Key.Key_Escape:
                self.setValue(self.value())  # This discards what was typed.
            else:
                self.interpretText()
            (self.afterwards or window.centralWidget() or window).setFocus()
        event.accept()  # Offered as a shortcut first, Esc would cancel the denoising.
        return True


class PercentField(NumberField):
    """A box that shows its value as a whole percentage: 1 is shown as 100."""

    def textFromValue(self, value: float) -> str:
        return f"{100 * value:.0f}"

    def _without_percent_sign(self, text: str) -> str:
        return text.replace("%", "").strip()

    def valueFromText(self, text: str) -> float:
        return min(int(self._without_percent_sign(text) or 0) / 100, self.maximum())

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        typed = self._without_percent_sign(text)
        if typed.isdecimal():
            state = QValidator.State.Acceptable
        elif typed:
            state = QValidator.State.Invalid
        else:
            state = QValidator.State.Intermediate
        return state, text, position
