"""The photo on screen: before and after, zoom and pan."""

from PySide6.QtCore import QEvent, QPointF, QRect, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QKeyEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from denoise_gui.ui.layers import Layer
from denoise_gui.ui.painting import area_in_pane, draw_caption, draw_layer
from denoise_gui.ui.theme import BACKDROP
from denoise_gui.ui.viewport import Viewport

ZOOM_STEP = 2 ** (1 / 3)
_GAP = 4  # device pixels between two panes
_GRAB = 10  # how near the divider a press takes hold of it
_ARROWS = {
    Qt.Key.Key_Left: (1, 0),
    Qt.Key.Key_Right: (-1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Down: (0, -1),
}


class Canvas(QWidget):
    """`mode` is "result", "wipe" or "side-by-side"."""

    view_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.view = Viewport()
        self.mode = "wipe"
        self.before: Layer | None = None
        self.after: Layer | None = None
        self._wipe = 0.5  # across the visible part of the photo
        self._holding_original = False
        self._dragging_divider = False
        self._dragged_from: QPointF | None = None
        self.setAccessibleName("Photo")
        self.setMouseTracking(True)
        self.setMinimumSize(320, 240)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def show_photo(self, layer: Layer, width: int, height: int) -> None:
        self.before, self.after = layer, None
        self.set_view(Viewport((width, height), self.view.pane).fitted())

    def show_layers(self, before: Layer, after: Layer | None) -> None:
        self.before, self.after = before, after
        self.update()

    def set_view(self, view: Viewport) -> None:
        self.view = view
        self.update()
        self.view_changed.emit()

    def set_mode(self, mode: str) -> None:
        self.mode = mode
        self._fit_panes()

    def hold_original(self, holding: bool) -> None:
        self._holding_original = holding
        self.update()

    def _fit_panes(self) -> None:
        size = self.size() * self.devicePixelRatioF()
        width = (size.width() - _GAP) // 2 if self.mode == "side-by-side" else size.width()
        self.set_view(self.view.resized(width, size.height()))

    def _in_pane(self, position: QPointF) -> tuple[float, float]:
        point = position * self.devicePixelRatioF()
        return point.x() % (self.view.pane[0] + _GAP), point.y()

    def _photo_span(self) -> tuple[float, float]:
        shown = area_in_pane(self.view.visible, self.view)
        return max(0, shown.left()), min(self.view.pane[0], shown.right())

    def _divider(self) -> int:
        left, right = self._photo_span()
        return round(left + self._wipe * (right - left))

    def _at_divider(self, position: QPointF) -> bool:
        distance = abs(position.x() - self._divider() / self.devicePixelRatioF())
        return self.mode == "wipe" and distance <= _GRAB

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(BACKDROP))
            if self.before is None:
                return
            after = self.before if self._holding_original else self.after or self.before
            width, height = self.view.pane
            panes = [(after, 0, 0, width)]
            if self.mode == "side-by-side":
                panes = [(self.before, 0, 0, width), (after, width + _GAP, 0, width)]
            elif self.mode == "wipe":
                panes = [(self.before, 0, 0, self._divider()), (after, 0, self._divider(), width)]
            for layer, offset, start, stop in panes:
                painter.save()
                painter.scale(1 / self.devicePixelRatioF(), 1 / self.devicePixelRatioF())
                painter.translate(offset, 0)
                painter.setClipRect(QRect(start, 0, stop - start, height))
                draw_layer(painter, layer, self.view)
                painter.restore()
            self._draw_marks(painter)

    def _draw_marks(self, painter: QPainter) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        ratio = self.devicePixelRatioF()
        shown = area_in_pane(self.view.visible, self.view)
        top, bottom = max(0, shown.top() / ratio), min(self.height(), shown.bottom() / ratio)
        x = self._divider() / ratio if self.mode == "wipe" else self.width() / 2
        if self._holding_original:
            draw_caption(painter, "Original", QPointF(x + 10, top + 10))
        elif self.mode != "result":
            draw_caption(painter, "Before", QPointF(x - 10, top + 10), to_the_left=True)
            draw_caption(painter, "After", QPointF(x + 10, top + 10))
        if self.mode == "wipe" and not self._holding_original:
            painter.setPen(QPen(QColor(255, 255, 255, 200), 1))
            painter.drawLine(QPointF(x, top), QPointF(x, bottom))
            painter.setBrush(QColor(30, 30, 30, 220))
            middle = QPointF(x, (top + bottom) / 2)
            painter.drawEllipse(middle, 12, 12)
            for side in (-1, 1):
                arrow = (3 * side, -4), (7 * side, 0), (3 * side, 4)
                painter.drawPolyline([middle + QPointF(*point) for point in arrow])

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.DevicePixelRatioChange):
            self._fit_panes()
        elif (
            isinstance(event, QNativeGestureEvent)
            and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture
        ):
            self.set_view(self.view.stepped(1 + event.value(), self._in_pane(event.position())))
        return super().event(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if notches := event.angleDelta().y() / 120:
            self.set_view(self.view.stepped(ZOOM_STEP**notches, self._in_pane(event.position())))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        view = self.view
        about = self._in_pane(event.position())
        self.set_view(view.fitted() if view.chosen_zoom else view.zoomed(1, about))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._dragging_divider = self._at_divider(event.position())
        self._dragged_from = event.position()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._dragged_from = None
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        position, ratio = event.position(), self.devicePixelRatioF()
        if self._dragged_from is None:
            over = self._at_divider(position)
            self.setCursor(Qt.CursorShape.SplitHCursor if over else Qt.CursorShape.OpenHandCursor)
        elif self._dragging_divider:
            left, right = self._photo_span()
            self._wipe = min(max((position.x() * ratio - left) / max(1, right - left), 0), 1)
            self.update()
        else:
            moved, self._dragged_from = (position - self._dragged_from) * ratio, position
            self.setCursor(Qt.CursorShape.ClosedHandCursor)
            self.set_view(self.view.panned(moved.x(), moved.y()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if direction := _ARROWS.get(Qt.Key(event.key())):
            distance = min(self.view.pane) / 6
            self.set_view(self.view.panned(direction[0] * distance, direction[1] * distance))
        else:
            super().keyPressEvent(event)
