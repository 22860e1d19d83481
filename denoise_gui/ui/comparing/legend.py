"""The names of a plot's curves, beside it, where they hide none of them."""

from collections.abc import Sequence

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from denoise_gui.ui.kit.theme import TEXT
from denoise_gui.ui.kit.widgets import plain_tip

_SAMPLE, _GAP, _WIDEST = 16, 6, 260  # logical pixels


class Legend(QWidget):
    """A line in each of `colours`, with one of `names` after it."""

    def __init__(self) -> None:
        super().__init__()
        self.names: list[str] = []
        self.colours: list[str] = []
        self.setAccessibleName("Legend")

    def show_names(self, names: Sequence[str], colours: Sequence[str]) -> None:
        self.names, self.colours = list(names), list(colours)
        widest = max(map(self.fontMetrics().horizontalAdvance, names), default=0)
        self.setFixedWidth(min(_SAMPLE + 2 * _GAP + widest, _WIDEST))
        self.setAccessibleDescription(", ".join(names))
        self.setToolTip(plain_tip("\n".join(names)) if names else "")
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        metrics = self.fontMetrics()
        with QPainter(self) as painter:
            for index, (name, colour) in enumerate(zip(self.names, self.colours, strict=True)):
                line = QRect(0, index * metrics.lineSpacing(), self.width(), metrics.lineSpacing())
                painter.setPen(QPen(QColor(colour), 2))
                painter.drawLine(0, line.center().y(), _SAMPLE, line.center().y())
                line.setLeft(_SAMPLE + _GAP)
                painter.setPen(QColor(TEXT))
                text = metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, line.width())
                painter.drawText(line, Qt.AlignmentFlag.AlignVCenter, text)
