"""A small, still plot of a few curves. pyqtgraph would delay every first photo by its import."""

import math
from collections.abc import Mapping, Sequence

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from denoise_gui._base.planes import Doubles
from denoise_gui.ui.kit.theme import QUIET_TEXT

Curve = tuple[Doubles, Doubles, str]  # x, y and a colour
_GRID_COLOUR = "#404040"


def round_top(highest: float) -> float:
    """Return a top for an axis that reaches `highest`, and halves to a round number.

    It is the next of 1, 2, 4, 6 or 10 times a power of ten.
    """
    power = 10 ** math.floor(math.log10(highest or 1))
    return next(step * power for step in (1, 2, 4, 6, 10) if step * power >= highest)


class NoisePlot(QWidget):
    """A plot whose y axis runs from 0 to fit the curves, and whose x axis covers `span`.

    `ticks` gives the labels along x, by position. `name` is what a screen reader calls the plot.
    """

    def __init__(
        self, name: str, tip: str, span: tuple[float, float], ticks: Mapping[float, str]
    ) -> None:
        super().__init__(toolTip=f"<p>{tip}</p>", accessibleName=name, minimumHeight=56)
        self._span, self._ticks = span, ticks
        self.curves: Sequence[Curve] = ()

    def show_curves(self, curves: Sequence[Curve]) -> None:
        """Draw these curves in place of the last ones."""
        self.curves = curves
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        top = round_top(max((float(y.max()) for _, y, _ in self.curves), default=1))
        line_height = self.fontMetrics().height()
        low, high = self._span
        longest_label = max(f"{top:g}", f"{top / 2:g}", key=len)
        left_margin = self.fontMetrics().horizontalAdvance(longest_label) + 10
        frame = QRectF(self.rect()).adjusted(left_margin, line_height / 2 + 2, -2, -line_height - 6)

        def to_widget(x: float, y: float) -> QPointF:
            across = (x - low) / (high - low)
            return QPointF(
                frame.left() + across * frame.width(), frame.bottom() - y / top * frame.height()
            )

        with QPainter(self) as painter:
            for level in 0, top / 2, top:
                painter.setPen(QColor(_GRID_COLOUR))
                painter.drawLine(to_widget(low, level), to_widget(high, level))
                painter.setPen(QColor(QUIET_TEXT))
                label_box = QRectF(
                    0, to_widget(low, level).y() - line_height / 2, left_margin - 6, line_height
                )
                painter.drawText(label_box, Qt.AlignmentFlag.AlignRight, f"{level:g}")
            for x, text in self._ticks.items():
                width = self.fontMetrics().horizontalAdvance(text) + 2
                start = min(
                    max(to_widget(x, 0).x() - width / 2, left_margin), frame.right() - width
                )
                painter.drawText(QRectF(start, frame.bottom() + 4, width, line_height), text)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setClipRect(frame.adjusted(0, -2, 0, 2))
            for xs, ys, colour in self.curves:
                painter.setPen(QPen(QColor(colour), 2))
                painter.drawPolyline([to_widget(*point) for point in zip(xs, ys, strict=True)])
