"""Small titled pictures: heat maps with their numbers, responses, and previews."""

from typing import Any

import numpy as np
from PySide6.QtCore import QRect, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QSizePolicy, QWidget

from denoise_gui.ui.kit.theme import BACKDROP, QUIET_TEXT
from denoise_gui.ui.kit.widgets import pixmap

_ZERO, _POSITIVE, _NEGATIVE = np.array([(27, 27, 27), (224, 160, 64), (86, 160, 233)])


def heat(values: Any, largest: float) -> Any:
    """Amber above zero and blue below, as 8-bit colour."""
    share = np.sqrt(np.minimum(np.abs(values) / max(largest, 1e-12), 1))[..., None]
    return (_ZERO + share * (np.where(values[..., None] < 0, _NEGATIVE, _POSITIVE) - _ZERO)).astype(
        "u1"
    )


class Map(QWidget):
    """A picture that fills its square, or with `actual_size` is cut to fit."""

    def __init__(self, title: str, tip: str = "", actual_size: bool = False) -> None:
        super().__init__()
        self.title, self._actual_size = title, actual_size
        self.picture, self.numbers = QPixmap(), np.zeros((0, 0))
        self.setAccessibleName(title)
        self.setToolTip(tip and f"<p>{tip}</p>")
        self.setMinimumSize(130, 140)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_picture(self, samples: Any) -> None:
        self.picture = pixmap(samples)
        self.update()

    def show_numbers(self, numbers: Any) -> None:
        self.numbers = numbers
        self.show_picture(heat(numbers, np.abs(numbers).max()))

    def paintEvent(self, event: QPaintEvent) -> None:
        line = self.fontMetrics().height() + 4
        with QPainter(self) as painter:
            painter.setPen(QColor(QUIET_TEXT))
            painter.drawText(0, line - 7, self.title)
            room, size = self.rect().adjusted(0, line, 0, 0), self.picture.size()
            if self._actual_size:
                painter.fillRect(room, QColor(BACKDROP))
                painter.setClipRect(room)
                painter.drawPixmap(room.center() - self.picture.rect().center(), self.picture)
            elif not self.picture.isNull():
                frame = QRect(
                    room.topLeft(), size.scaled(room.size(), Qt.AspectRatioMode.KeepAspectRatio)
                )
                painter.drawPixmap(frame, self.picture)
                self._draw_numbers(painter, frame)

    def _draw_numbers(self, painter: QPainter, frame: QRect) -> None:
        font, side = painter.font(), frame.width() / max(1, self.numbers.shape[1])
        font.setPixelSize(int(min(13, max(7, side / 3.1))))
        painter.setFont(font)
        for (y, x), value in np.ndenumerate(self.numbers):
            bright = abs(value) > 0.35 * np.abs(self.numbers).max()
            painter.setPen(QColor("#101010" if bright else "#dedede"))
            text = (
                f"{value:.3f}".replace("0.", ".", 1).replace(".000", "≈0")
                if 0 < abs(value) < 0.9995
                else f"{value + 0:.3g}"
            )
            cell = QRectF(frame.left() + x * side, frame.top() + y * side, side, side)
            painter.drawText(cell, Qt.AlignmentFlag.AlignCenter, text)
