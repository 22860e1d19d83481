"""The noise by place, as a small picture of the frame: the lighter, the noisier."""

import numpy as np
from PySide6.QtCore import QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from denoise_gui._base.planes import Floats
from denoise_gui.ui.kit.theme import ACCENT, QUIET_TEXT
from denoise_gui.ui.panels.noise_plot import round_top

_BAR = 8  # pixels across


def _coloured(shares: Floats) -> QImage:
    """From black through the accent to white."""
    stops = np.array([(0, 0, 0), QColor(ACCENT).toTuple()[:3], (255, 255, 255)])  # type: ignore[index]
    rgb = np.stack([np.interp(shares, [0, 0.6, 1], one) for one in stops.T], 2).astype(np.uint8)
    height, width = shares.shape
    return QImage(rgb.tobytes(), width, height, 3 * width, QImage.Format.Format_RGB888).copy()


class NoiseMapView(QWidget):
    def __init__(self) -> None:
        tip = "<p>The noise's standard deviation across the frame, in 8-bit levels.</p>"
        super().__init__(toolTip=tip, accessibleName="Noise by place", minimumHeight=70)
        self.sigmas: Floats | None = None

    def show_sigmas(self, sigmas: Floats | None) -> None:
        self.sigmas = sigmas
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        room, align = QRectF(self.rect()).adjusted(0, 4, 0, -4), Qt.AlignmentFlag
        with QPainter(self) as painter:
            painter.setPen(QColor(QUIET_TEXT))
            if self.sigmas is None:
                painter.drawText(room, align.AlignCenter, "Taken as the same everywhere")
                return
            top = round_top(float(np.quantile(self.sigmas, 0.99)))
            legend = self.fontMetrics().horizontalAdvance(f"{top:g}") + _BAR + 14
            size = QSizeF(*self.sigmas.shape[::-1]).scaled(
                room.width() - legend, room.height(), Qt.AspectRatioMode.KeepAspectRatio
            )
            frame = QRectF(room.topLeft(), size)
            frame.moveCenter(room.adjusted(0, 0, -legend, 0).center())
            bar = QRectF(frame.right() + 8, room.top(), _BAR, room.height())
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawImage(frame, _coloured(self.sigmas / top))
            painter.drawImage(bar, _coloured(np.linspace(1, 0, 32, dtype=np.float32)[:, None]))
            beside = bar.adjusted(_BAR + 4, 0, legend, 0)
            painter.drawText(beside, align.AlignTop, f"{top:g}")
            painter.drawText(beside, align.AlignBottom, "0")
