"""Drawing a layer through a viewport, and the marks over it."""

import functools
import math
from collections.abc import Callable

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QImage, QPainter, QPen, QRegion

from denoise_gui._base.planes import Tile
from denoise_gui.editing.layer import Layer
from denoise_gui.editing.outlook import Look, Outlook
from denoise_gui.editing.pyramid import LAST_LEVEL
from denoise_gui.editing.viewport import Viewport
from denoise_gui.ui.kit import monitors
from denoise_gui.ui.kit.theme import ACCENT

_HATCH = 24  # device pixels between lines
_HATCH_ALPHA = 34  # of 255
_CHECKER = 8  # device pixels along a square of the checkerboard
_CAPTION_PADDING_X, _CAPTION_PADDING_Y = 16, 6  # logical pixels, of both sides together
_CROSSHAIR_GAP, _CROSSHAIR_REACH = 4, 12  # logical pixels from the middle to each end of an arm
_HANDLE_RADIUS = 12  # logical pixels, of the divider's handle


@functools.cache
def _checkerboard() -> QImage:
    """Return the pattern that shows through a transparent photo."""
    side = 2 * _CHECKER
    image = QImage(side, side, QImage.Format.Format_RGB32)
    for y in range(side):
        for x in range(side):
            is_dark = (x < _CHECKER) == (y < _CHECKER)
            image.setPixelColor(x, y, QColor("#777777" if is_dark else "#999999"))
    return image


@functools.cache
def _hatching() -> QImage:
    """Return a pattern of fine diagonal lines, light beside dark.

    They show on any photo, and change its brightness nowhere.
    """
    image = QImage(_HATCH, _HATCH, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(0)
    for y in range(_HATCH):
        image.setPixelColor((_HATCH - y) % _HATCH, y, QColor(255, 255, 255, _HATCH_ALPHA))
        image.setPixelColor((_HATCH + 1 - y) % _HATCH, y, QColor(0, 0, 0, _HATCH_ALPHA))
    return image


def area_in_pane(area: Tile, view: Viewport) -> QRectF:
    """Return where an area of the photo lies, in device pixels from the pane's corner."""
    corner = QPointF(*view.origin) + QPointF(area.left, area.top) * view.zoom
    return QRectF(
        corner, corner + QPointF(area.right - area.left, area.bottom - area.top) * view.zoom
    )


def draw_layer(
    painter: QPainter, layer: Layer, view: Viewport, outlook: Outlook | None = None
) -> None:
    """Draw the visible part of a layer that lies in the painter's clip, in the device's colours.

    The painter must count in device pixels, from the pane's corner. `outlook` learns what is drawn.
    """
    # The coarsest level of the pyramid that still has a pixel for each of the screen's.
    level = min(LAST_LEVEL, max(0, math.floor(-math.log2(view.zoom))))
    clip = painter.clipBoundingRect() if painter.hasClipping() else QRectF(0, 0, *view.pane)
    left, top = view.to_photo(clip.left(), clip.top())
    right, bottom = view.to_photo(clip.right(), clip.bottom())
    margin = 2 << level  # two of the level's pixels
    clipped = Tile(int(top), int(left), int(bottom), int(right))
    needed = clipped.grown(margin).intersection(view.visible)
    if needed is None:
        return
    area = needed.at_level(level)
    monitor, outlook = monitors.profile_for(painter.device()), outlook or Outlook()
    pixels = layer.compose(area, level, monitor, hurried=outlook.is_panning)
    outlook.looks.append(Look(layer, area, level, monitor))
    height, width = pixels.shape[:2]
    pixel_format = (
        QImage.Format.Format_ARGB32_Premultiplied if layer.has_alpha else QImage.Format.Format_RGB32
    )
    image = QImage(pixels.data, width, height, pixel_format)
    bounds = area_in_pane(view.visible, view).toRect()
    painter.save()
    painter.setClipRect(bounds, Qt.ClipOperation.IntersectClip)
    if layer.has_alpha:
        painter.fillRect(bounds, QBrush(_checkerboard()))
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, view.zoom < 1)
    area_in_photo = Tile(*(edge << level for edge in area))
    painter.drawImage(area_in_pane(area_in_photo, view), image)
    painter.restore()


def mark_pending(painter: QPainter, tiles: list[Tile], view: Viewport) -> None:
    """Hatch the tiles of the photo that are still to come. The painter counts in device pixels."""
    region = QRegion()
    visible = view.visible
    for tile in tiles:
        if overlap := visible.intersection(tile):
            region += area_in_pane(overlap, view).toAlignedRect()
    painter.save()
    painter.setClipRegion(region, Qt.ClipOperation.IntersectClip)
    painter.fillRect(region.boundingRect(), QBrush(_hatching()))
    painter.restore()


def draw_caption(painter: QPainter, text: str, anchor: QPointF, to_the_left: bool = False) -> None:
    """Draw text on a dark tab. `anchor` is its top left corner, or top right if `to_the_left`."""
    metrics = painter.fontMetrics()
    width = metrics.horizontalAdvance(text) + _CAPTION_PADDING_X
    height = metrics.height() + _CAPTION_PADDING_Y
    box = QRectF(anchor.x(), anchor.y(), width, height)
    if to_the_left:
        box.moveRight(anchor.x())
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(0, 0, 0, 150))
    painter.drawRoundedRect(box, 4, 4)
    painter.setPen(QColor("#f0f0f0"))
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)


def draw_focus(painter: QPainter, frame: QRectF) -> None:
    """Draw the line that shows that a widget has the keyboard's focus, just inside `frame`."""
    painter.setPen(QPen(QColor(ACCENT), 1))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(frame.adjusted(0.5, 0.5, -0.5, -0.5))


def in_pane(place: tuple[float, float], view: Viewport) -> QPointF:
    """Return where an (x, y) of the photo lies, in device pixels from the pane's corner."""
    return QPointF(*view.origin) + QPointF(*place) * view.zoom


def outlined(painter: QPainter, draw: Callable[[], object]) -> None:
    """Call `draw` twice, so that its lines are thin white on dark, which shows on any photo.

    The painter must count in device pixels.
    """
    painter.setBrush(Qt.BrushStyle.NoBrush)
    ratio = painter.device().devicePixelRatioF()
    for colour, width in (QColor(0, 0, 0, 140), 3), (QColor("white"), 1):
        painter.setPen(QPen(colour, width * ratio))
        draw()


def draw_crosshair(painter: QPainter, at: QPointF) -> None:
    """Draw a cross at a point in device pixels, with a gap in the middle for the pixel itself."""
    ratio = painter.device().devicePixelRatioF()
    directions = [QPointF(x, y) * ratio for x, y in ((1, 0), (-1, 0), (0, 1), (0, -1))]
    arms = [
        QLineF(at + direction * _CROSSHAIR_GAP, at + direction * _CROSSHAIR_REACH)
        for direction in directions
    ]
    outlined(painter, lambda: painter.drawLines(arms))


def draw_divider(painter: QPainter, x: float, top: float, bottom: float) -> None:
    """Draw the wipe's upright line, and the handle at its middle. Lengths are logical pixels."""
    painter.setPen(QPen(QColor(255, 255, 255, 200), 1))
    painter.drawLine(QPointF(x, top), QPointF(x, bottom))
    painter.setBrush(QColor(30, 30, 30, 220))
    middle = QPointF(x, (top + bottom) / 2)
    painter.drawEllipse(middle, _HANDLE_RADIUS, _HANDLE_RADIUS)
    for side in (-1, 1):
        arrow = (3 * side, -4), (7 * side, 0), (3 * side, 4)
        painter.drawPolyline([middle + QPointF(*point) for point in arrow])


def draw_title(painter: QPainter, frame: QRectF, title: str, colour: str, selected: bool) -> None:
    """Draw a pane's name beside a dot of its colour, which also frames the selected pane.

    `frame` is the pane, in logical pixels.
    """
    # The spaces leave room for the dot.
    text = painter.fontMetrics().elidedText(
        f"    {title}", Qt.TextElideMode.ElideRight, int(frame.width()) - 32
    )
    draw_caption(painter, text, frame.topLeft() + QPointF(6, 6))
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    dot_centre = frame.topLeft() + QPointF(18, 9 + painter.fontMetrics().height() / 2)
    painter.drawEllipse(dot_centre, 4, 4)
    if selected:
        painter.setPen(QPen(QColor(colour), 2))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(frame.adjusted(1, 1, -1, -1))
