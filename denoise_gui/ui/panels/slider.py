"""A slider that shows where its default lies, and goes back there at a double click."""

from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QSlider, QStyle, QStyleOptionSlider

from denoise_gui.ui.kit.theme import QUIET_TEXT

_TICK_REACH = 5  # logical pixels above and below the track


class Slider(QSlider):
    """A level slider with a tick at `default`. It heeds the wheel only while it has the focus."""

    reset_wanted = Signal()

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.default = 0  # a position

    def _handle_at(self, position: int) -> QRect:
        option = QStyleOptionSlider()
        self.initStyleOption(option)
        option.sliderPosition = position
        slider, handle = QStyle.ComplexControl.CC_Slider, QStyle.SubControl.SC_SliderHandle
        return self.style().subControlRect(slider, option, handle, self)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        tick = self._handle_at(self.default).center()
        if self.isEnabled() and not self._handle_at(self.sliderPosition()).contains(tick):
            with QPainter(self) as painter:
                painter.setPen(QColor(QUIET_TEXT))
                painter.drawLine(tick.x(), tick.y() - _TICK_REACH, tick.x(), tick.y() + _TICK_REACH)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.reset_wanted.emit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        # Scrolling the dock must not change whatever passes under the pointer.
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()
