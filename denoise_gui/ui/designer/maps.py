"""Small titled pictures: heat maps with their numbers, responses, and previews."""

import numpy as np
from PySide6.QtCore import QRect, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QSizePolicy, QWidget

from denoise_gui._base.planes import Bytes, Doubles, Reals
from denoise_gui.ui.kit.theme import BACKDROP, QUIET_TEXT
from denoise_gui.ui.kit.widgets import pixmap

_ZERO, _POSITIVE, _NEGATIVE = np.array([(27, 27, 27), (224, 160, 64), (86, 160, 233)])
_LEAST_LARGEST = 1e-12  # keeps a map of zeros from being divided by zero
_BRIGHT_SHARE = 0.35  # of the largest magnitude, above which a cell is bright and its text dark
_ROUNDS_TO_ONE = 0.9995  # at three decimals
# The numbers' font: a cell's side over this, within these sizes in pixels.
_CELL_PER_FONT_SIZE = 3.1
_SMALLEST_FONT, _LARGEST_FONT = 7, 13


def heat(values: Reals, largest: float) -> Bytes:
    """Return (height, width) values as 8-bit RGB, (height, width, 3): amber above 0, blue below.

    The colour is at its fullest where the magnitude reaches `largest`.
    """
    share = np.sqrt(np.minimum(np.abs(values) / max(largest, _LEAST_LARGEST), 1))[..., None]
    full_colour = np.where(values[..., None] < 0, _NEGATIVE, _POSITIVE)
    return (_ZERO + share * (full_colour - _ZERO)).astype("u1")


def _cell_text(value: float) -> str:
    """Return a number in few characters, such as ".125", "≈0" or "2.5"."""
    if 0 < abs(value) < _ROUNDS_TO_ONE:
        return f"{value:.3f}".replace("0.", ".", 1).replace(".000", "≈0")
    return f"{value + 0:.3g}"  # Adding 0 turns -0.0 into 0.0.


class Map(QWidget):
    """A titled picture that is scaled to fit the widget, or with `actual_size` is cut to fit."""

    def __init__(self, title: str, tip: str = "", actual_size: bool = False) -> None:
        super().__init__()
        self.title, self._actual_size = title, actual_size
        self.picture = QPixmap()
        self.numbers: Doubles = np.zeros((0, 0))
        self.setAccessibleName(title)
        self.setToolTip(f"<p>{tip}</p>" if tip else "")
        self.setMinimumSize(130, 140)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_picture(self, samples: Bytes) -> None:
        """Show 8-bit samples: (height, width) for grey, or (height, width, 3) for RGB."""
        self.picture = pixmap(samples)
        self.update()

    def show_numbers(self, numbers: Doubles) -> None:
        """Show a (rows, columns) grid as a heat map, with each number written in its cell."""
        self.numbers = numbers
        self.show_picture(heat(numbers, np.abs(numbers).max()))

    def paintEvent(self, event: QPaintEvent) -> None:
        line_height = self.fontMetrics().height() + 4
        with QPainter(self) as painter:
            painter.setPen(QColor(QUIET_TEXT))
            painter.drawText(0, line_height - 7, self.title)
            room = self.rect().adjusted(0, line_height, 0, 0)
            if self._actual_size:
                painter.fillRect(room, QColor(BACKDROP))
                painter.setClipRect(room)
                painter.drawPixmap(room.center() - self.picture.rect().center(), self.picture)
            elif not self.picture.isNull():
                size = self.picture.size().scaled(room.size(), Qt.AspectRatioMode.KeepAspectRatio)
                frame = QRect(room.topLeft(), size)
                painter.drawPixmap(frame, self.picture)
                self._draw_numbers(painter, frame)

    def _draw_numbers(self, painter: QPainter, frame: QRect) -> None:
        side = frame.width() / max(1, self.numbers.shape[1])
        font = painter.font()
        font.setPixelSize(int(min(_LARGEST_FONT, max(_SMALLEST_FONT, side / _CELL_PER_FONT_SIZE))))
        painter.setFont(font)
        for (y, x), value in np.ndenumerate(self.numbers):
            bright = abs(value) > _BRIGHT_SHARE * np.abs(self.numbers).max()
            painter.setPen(QColor("#101010" if bright else "#dedede"))
            cell = QRectF(frame.left() + x * side, frame.top() + y * side, side, side)
            painter.drawText(cell, Qt.AlignmentFlag.AlignCenter, _cell_text(value))
