"""Drawing a layer through a viewport."""

import functools
import math

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QImage, QPainter

from denoise_gui._planes import Tile
from denoise_gui.ui.layers import LAST_LEVEL, Layer, at_level
from denoise_gui.ui.viewport import Viewport


@functools.cache
def _checkerboard() -> QImage:
    image = QImage(16, 16, QImage.Format.Format_RGB32)
    for y in range(16):
        for x in range(16):
            image.setPixelColor(x, y, QColor("#777777" if (x < 8) == (y < 8) else "#999999"))
    return image


def area_in_pane(area: Tile, view: Viewport) -> QRectF:
    corner = QPointF(*view.origin) + QPointF(area.left, area.top) * view.zoom
    return QRectF(
        corner, corner + QPointF(area.right - area.left, area.bottom - area.top) * view.zoom
    )


def draw_layer(painter: QPainter, layer: Layer, view: Viewport) -> None:
    """The painter must count in device pixels, from the pane's corner."""
    level = min(LAST_LEVEL, max(0, math.floor(-math.log2(view.zoom))))
    area = at_level(view.visible, level)
    pixels = layer.compose(area, level)
    height, width = pixels.shape[:2]
    image = QImage(pixels.data, width, height, QImage.Format.Format_ARGB32_Premultiplied)
    bounds = area_in_pane(view.visible, view).toRect()
    painter.save()
    painter.setClipRect(bounds, Qt.ClipOperation.IntersectClip)
    if layer.has_alpha:
        painter.fillRect(bounds, QBrush(_checkerboard()))
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, view.zoom < 1)
    painter.drawImage(area_in_pane(Tile(*(edge << level for edge in area)), view), image)
    painter.restore()


def draw_caption(painter: QPainter, text: str, anchor: QPointF, to_the_left: bool = False) -> None:
    """A word on a dark tab, whose top corner is at `anchor`."""
    metrics = painter.fontMetrics()
    box = QRectF(anchor.x(), anchor.y(), metrics.horizontalAdvance(text) + 16, metrics.height() + 6)
    if to_the_left:
        box.moveRight(anchor.x())
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(0, 0, 0, 150))
    painter.drawRoundedRect(box, 4, 4)
    painter.setPen(QColor("#f0f0f0"))
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
