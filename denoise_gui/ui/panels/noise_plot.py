"""A small, still plot of a few curves. pyqtgraph would delay every first photo by its import."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from denoise_gui.ui.kit.theme import QUIET_TEXT

Curve = tuple[Any, Any, str]  # x, y and a colour
_GRID = "#404040"


def round_top(highest: float) -> float:
    """The next of 1, 2, 4, 6 or 10 times a power of ten, which halves well."""
    power = 10 ** math.floor(math.log10(highest or 1))
    return next(step * power for step in (1, 2, 4, 6, 10) if step * power >= highest)


class NoisePlot(QWidget):
    def __init__(
        self, name: str, tip: str, span: tuple[float, float], ticks: Mapping[float, str]
    ) -> None:
        super().__init__(toolTip=f"<p>{tip}</p>", accessibleName=name, minimumHeight=70)
        self._span, self._ticks = span, ticks
        self.curves: Sequence[Curve] = ()

    def show_curves(self, curves: Sequence[Curve]) -> None:
        self.curves = curves
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        top = round_top(max((float(y.max()) for _, y, _ in self.curves), default=1))
        line, (low, high) = self.fontMetrics().height(), self._span
        left = self.fontMetrics().horizontalAdvance(max(f"{top:g}", f"{top / 2:g}", key=len)) + 10
        frame = QRectF(self.rect()).adjusted(left, line / 2 + 2, -2, -line - 6)

        def place(x: float, y: float) -> QPointF:
            across = (x - low) / (high - low)
            return QPointF(
                frame.left() + across * frame.width(), frame.bottom() - y / top * frame.height()
            )

        with QPainter(self) as painter:
            for level in 0, top / 2, top:
                painter.setPen(QColor(_GRID))
                painter.drawLine(place(low, level), place(high, level))
                painter.setPen(QColor(QUIET_TEXT))
                beside = QRectF(0, place(low, level).y() - line / 2, left - 6, line)
                painter.drawText(beside, Qt.AlignmentFlag.AlignRight, f"{level:g}")
            for x, text in self._ticks.items():
                width = self.fontMetrics().horizontalAdvance(text) + 2
                start = min(max(place(x, 0).x() - width / 2, left), frame.right() - width)
                painter.drawText(QRectF(start, frame.bottom() + 4, width, line), text)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setClipRect(frame.adjusted(0, -2, 0, 2))
            for x, y, colour in self.curves:
                painter.setPen(QPen(QColor(colour), 2))
                painter.drawPolyline([place(*point) for point in zip(x, y, strict=True)])
