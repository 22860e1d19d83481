"""The noise by place, as a small picture of the frame: the lighter, the noisier."""

import numpy as np
from PySide6.QtCore import QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from denoise_gui._base.planes import Floats
from denoise_gui.ui.kit.theme import ACCENT, QUIET_TEXT
from denoise_gui.ui.panels.noise_plot import round_top

_BAR_WIDTH = 8  # pixels, of the colour bar
_ACCENT_AT = 0.6  # where on the colour scale, 0..1, the accent colour lies
_TOP_QUANTILE = 0.99  # of the map, which is rounded up to give the top of the scale


def _coloured(shares: Floats) -> QImage:
    """Return an image of (height, width) values in 0..1: black, through the accent, to white."""
    stops = np.array([(0, 0, 0), QColor(ACCENT).toTuple()[:3], (255, 255, 255)])  # type: ignore[index]
    channels = [np.interp(shares, [0, _ACCENT_AT, 1], levels) for levels in stops.T]
    rgb = np.stack(channels, 2).astype(np.uint8)
    height, width = shares.shape
    return QImage(rgb.tobytes(), width, height, 3 * width, QImage.Format.Format_RGB888).copy()


class NoiseMapView(QWidget):
    """Draws the noise's standard deviation across the frame, beside a colour bar."""

    def __init__(self) -> None:
        tip = "<p>The noise's standard deviation across the frame, in 8-bit levels.</p>"
        super().__init__(toolTip=tip, accessibleName="Noise by place", minimumHeight=56)
        self.sigmas: Floats | None = None

    def show_sigmas(self, sigmas: Floats | None) -> None:
        """Show standard deviations as (rows, columns), or with None that the noise is uniform."""
        self.sigmas = sigmas
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        room = QRectF(self.rect()).adjusted(0, 4, 0, -4)
        align = Qt.AlignmentFlag
        with QPainter(self) as painter:
            painter.setPen(QColor(QUIET_TEXT))
            if self.sigmas is None:
                painter.drawText(room, align.AlignCenter, "Taken as the same everywhere")
                return
            top_sigma = round_top(float(np.quantile(self.sigmas, _TOP_QUANTILE)))
            legend_width = self.fontMetrics().horizontalAdvance(f"{top_sigma:g}") + _BAR_WIDTH + 14
            size = QSizeF(*self.sigmas.shape[::-1]).scaled(
                room.width() - legend_width, room.height(), Qt.AspectRatioMode.KeepAspectRatio
            )
            frame = QRectF(room.topLeft(), size)
            frame.moveCenter(room.adjusted(0, 0, -legend_width, 0).center())
            bar = QRectF(frame.right() + 8, room.top(), _BAR_WIDTH, room.height())
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawImage(frame, _coloured(self.sigmas / top_sigma))
            painter.drawImage(bar, _coloured(np.linspace(1, 0, 32, dtype=np.float32)[:, None]))
            beside_bar = bar.adjusted(_BAR_WIDTH + 4, 0, legend_width, 0)
            painter.drawText(beside_bar, align.AlignTop, f"{top_sigma:g}")
            painter.drawText(beside_bar, align.AlignBottom, "0")
