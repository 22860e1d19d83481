"""Drawing a layer through a viewport, and the marks over it."""

import functools
import math
from collections.abc import Callable

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QImage, QPainter, QPen, QRegion

from denoise_gui._base.planes import Tile
from denoise_gui.editing.layer import Layer
from denoise_gui.editing.pyramid import LAST_LEVEL
from denoise_gui.editing.viewport import Viewport
from denoise_gui.ui.kit import monitors

_HATCH = 24  # device pixels between lines


@functools.cache
def _checkerboard() -> QImage:
    image = QImage(16, 16, QImage.Format.Format_RGB32)
    for y in range(16):
        for x in range(16):
            image.setPixelColor(x, y, QColor("#777777" if (x < 8) == (y < 8) else "#999999"))
    return image


@functools.cache
def _hatching() -> QImage:
    """Fine lines, light beside dark: they show on any photo, and change its brightness nowhere."""
    image = QImage(_HATCH, _HATCH, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(0)
    for y in range(_HATCH):
        image.setPixelColor((_HATCH - y) % _HATCH, y, QColor(255, 255, 255, 34))
        image.setPixelColor((_HATCH + 1 - y) % _HATCH, y, QColor(0, 0, 0, 34))
    return image


def area_in_pane(area: Tile, view: Viewport) -> QRectF:
    corner = QPointF(*view.origin) + QPointF(area.left, area.top) * view.zoom
    return QRectF(
        corner, corner + QPointF(area.right - area.left, area.bottom - area.top) * view.zoom
    )


def draw_layer(painter: QPainter, layer: Layer, view: Viewport) -> None:
    """The painter must count in device pixels, from the pane's corner."""
    level = min(LAST_LEVEL, max(0, math.floor(-math.log2(view.zoom))))
    clip = painter.clipBoundingRect() if painter.hasClipping() else QRectF(0, 0, *view.pane)
    (left, top), (right, bottom) = (
        view.to_photo(at.x(), at.y()) for at in (clip.topLeft(), clip.bottomRight())
    )
    seen = (
        Tile(int(top), int(left), int(bottom), int(right))
        .grown(2 << level)
        .intersection(view.visible)
    )
    if seen is None:
        return
    area = seen.at_level(level)
    pixels = layer.compose(area, level, monitors.profile_for(painter.device()))
    height, width = pixels.shape[:2]
    kind = (
        QImage.Format.Format_ARGB32_Premultiplied if layer.has_alpha else QImage.Format.Format_RGB32
    )
    image = QImage(pixels.data, width, height, kind)
    bounds = area_in_pane(view.visible, view).toRect()
    painter.save()
    painter.setClipRect(bounds, Qt.ClipOperation.IntersectClip)
    if layer.has_alpha:
        painter.fillRect(bounds, QBrush(_checkerboard()))
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, view.zoom < 1)
    painter.drawImage(area_in_pane(Tile(*(edge << level for edge in area)), view), image)
    painter.restore()


def mark_pending(painter: QPainter, tiles: list[Tile], view: Viewport) -> None:
    """Hatch what is still to come."""
    region, visible = QRegion(), view.visible
    for part in filter(None, map(visible.intersection, tiles)):
        region += area_in_pane(part, view).toAlignedRect()
    painter.save()
    painter.setClipRegion(region, Qt.ClipOperation.IntersectClip)
    painter.fillRect(region.boundingRect(), QBrush(_hatching()))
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


def in_pane(place: tuple[float, float], view: Viewport) -> QPointF:
    return QPointF(*view.origin) + QPointF(*place) * view.zoom


def outlined(painter: QPainter, draw: Callable[[], object]) -> None:
    """Thin white lines on dark ones, which show on any photo."""
    painter.setBrush(Qt.BrushStyle.NoBrush)
    ratio = painter.device().devicePixelRatioF()
    for colour, width in (QColor(0, 0, 0, 140), 3), (QColor("white"), 1):
        painter.setPen(QPen(colour, width * ratio))
        draw()


def draw_crosshair(painter: QPainter, at: QPointF) -> None:
    """With a gap in the middle, for the pixel itself."""
    ratio = painter.device().devicePixelRatioF()
    ways = [QPointF(x, y) * ratio for x, y in ((1, 0), (-1, 0), (0, 1), (0, -1))]
    outlined(
        painter, lambda: painter.drawLines([QLineF(at + way * 4, at + way * 12) for way in ways])
    )


def draw_divider(painter: QPainter, x: float, top: float, bottom: float) -> None:
    painter.setPen(QPen(QColor(255, 255, 255, 200), 1))
    painter.drawLine(QPointF(x, top), QPointF(x, bottom))
    painter.setBrush(QColor(30, 30, 30, 220))
    middle = QPointF(x, (top + bottom) / 2)
    painter.drawEllipse(middle, 12, 12)
    for side in (-1, 1):
        arrow = (3 * side, -4), (7 * side, 0), (3 * side, 4)
        painter.drawPolyline([middle + QPointF(*point) for point in arrow])


def draw_title(painter: QPainter, frame: QRectF, title: str, colour: str, selected: bool) -> None:
    """A pane's name beside a dot of its colour, which also frames the selected pane."""
    text = painter.fontMetrics().elidedText(
        f"    {title}", Qt.TextElideMode.ElideRight, int(frame.width()) - 32
    )
    draw_caption(painter, text, frame.topLeft() + QPointF(6, 6))
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    painter.drawEllipse(frame.topLeft() + QPointF(18, 9 + painter.fontMetrics().height() / 2), 4, 4)
    if selected:
        painter.setPen(QPen(QColor(colour), 2))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(frame.adjusted(1, 1, -1, -1))
