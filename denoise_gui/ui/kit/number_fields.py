"""Boxes to type a number in."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QValidator, QWheelEvent
from PySide6.QtWidgets import QDoubleSpinBox, QMainWindow, QWidget

_ENDING = Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Escape


class NumberField(QDoubleSpinBox):
    """In the main window, Enter and Esc give the keys back: to `afterwards`, or to the photo."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.afterwards: QWidget | None = None
        self.setAccessibleName(name)
        self.setKeyboardTracking(False)
        self.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, event: QWheelEvent) -> None:
        # Scrolling a panel must not change whatever passes under the pointer.
        super().wheelEvent(event) if self.hasFocus() else event.ignore()

    def event(self, event: QEvent) -> bool:
        window = self.window()
        if not (
            isinstance(event, QKeyEvent)
            and event.key() in _ENDING
            and isinstance(window, QMainWindow)
        ):
            return super().event(event)
        if event.type() == QEvent.Type.KeyPress:
            self.setValue(
                self.value()
            ) if event.key() == Qt.Key.Key_Escape else self.interpretText()
            (self.afterwards or window.centralWidget() or window).setFocus()
        event.accept()  # Offered as a shortcut first, Esc would cancel the denoising.
        return True


class PercentField(NumberField):
    """Its value is 1 where it shows 100 %."""

    def textFromValue(self, value: float) -> str:
        return f"{100 * value:.0f}"

    def _typed(self, text: str) -> str:
        return text.replace("%", "").strip()

    def valueFromText(self, text: str) -> float:
        return min(int(self._typed(text) or 0) / 100, self.maximum())

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        typed, states = self._typed(text), QValidator.State
        unfit = states.Invalid if typed else states.Intermediate
        return states.Acceptable if typed.isdecimal() else unfit, text, position
