"""Handling the photo on screen: zoom, pan, the divider and tools, by mouse, touchpad and keys."""

import math

from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import (
    QFocusEvent,
    QKeyEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QWheelEvent,
)

from denoise_gui.ui.canvas.panes import Panes, Place
from denoise_gui.ui.kit import conventions

ZOOM_STEP = 2 ** (1 / 3)  # for each notch of the wheel, so that three double the zoom
_GRAB = 10  # logical pixels from the divider within which a press takes hold of it
_WHEEL_NOTCH = 120  # Qt's angle for one notch of a wheel, in eighths of a degree
_ANGLE_PER_PIXEL = 2  # for panning with a device that reports only an angle
_PRESSES_PER_PANE = 6  # of an arrow key, to pan by a pane's shorter side
_BY_TAB = Qt.FocusReason.TabFocusReason, Qt.FocusReason.BacktabFocusReason
# The direction (x, y) in which each key moves the photo.
_ARROWS = {
    Qt.Key.Key_Left: (1, 0),
    Qt.Key.Key_Right: (-1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Down: (0, -1),
}


class Canvas(Panes):
    """The panes, as the user can move them about."""

    def __init__(self) -> None:
        super().__init__()
        self._dragged_from = QPointF()
        self._pressed_in = 0  # the index of the pane in which the drag began

    def _pan(self, dx: float, dy: float) -> None:
        """Move the photo by device pixels.

        A fitted photo cannot move, so what is in the loupe does, if that is on show.
        """
        if self.loupe and (spot := self.view.spot):
            self.set_view(self.view.spotted((spot[0] - dx, spot[1] - dy)))
        else:
            self.set_view(self.view.panned(dx, dy))

    def _in_loupe(self, position: QPointF) -> bool:
        loupe = self.loupe
        point = (position * self.devicePixelRatioF()).toPoint()
        return loupe is not None and loupe.frame.contains(point)

    def _at_divider(self, position: QPointF) -> bool:
        return (
            self._wiping
            and abs(position.x() - self._divider_x() / self.devicePixelRatioF()) <= _GRAB
        )

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.DevicePixelRatioChange):
            self._fit_panes()
        elif event.type() == QEvent.Type.Leave:
            self.point_at(None)
        elif event.type() == QEvent.Type.FocusIn and isinstance(event, QFocusEvent):
            self._has_keyboard_focus = event.reason() in _BY_TAB
        elif isinstance(event, QNativeGestureEvent):
            about = self._in_pane(event.position())
            if event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
                self.set_view(self.view.stepped(1 + event.value(), about))
            elif event.gestureType() == Qt.NativeGestureType.SmartZoomNativeGesture:
                self._fit_or_enlarge(about)
        return super().event(event)

    @property
    def pixel(self) -> tuple[int, int] | None:
        """The (x, y) of the photo's pixel under the pointer, or None if that is off the photo."""
        if self.pointer is None:
            return None
        x, y = map(math.floor, self.pointer)
        return (x, y) if 0 <= x < self.view.photo[0] and 0 <= y < self.view.photo[1] else None

    def point_at(self, place: Place | None) -> None:
        """Note the place under the pointer, or None once the pointer has left."""
        self.pointer = place
        self.pointed.emit()
        if self._pane_count > 1 or self.tool:
            self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if conventions.wheel_pans(event):
            delta = event.pixelDelta() or event.angleDelta() / _ANGLE_PER_PIXEL
            moved = QPointF(delta) * self.devicePixelRatioF()
            self._pan(moved.x(), moved.y())
        elif notches := event.angleDelta().y() / _WHEEL_NOTCH:
            self.set_view(self.view.stepped(ZOOM_STEP**notches, self._in_pane(event.position())))

    def _fit_or_enlarge(self, about: tuple[float, float]) -> None:
        """Fit a zoomed photo; or show a fitted one at 100%, about a point in the pane."""
        self.set_view(self.view.fitted() if self.view.chosen_zoom else self.view.zoomed(1, about))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.tool:
            self.mousePressEvent(event)
        elif self._in_loupe(event.position()):
            self.set_view(self.view.zoomed(1))
        else:
            self._fit_or_enlarge(self._in_pane(event.position()))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        position = self._dragged_from = event.position()
        self._pressed_in = self._pane_at(position)
        self._dragging = "divider" if self._at_divider(position) else "photo"
        if self.tool and self._dragging == "photo" and event.button() == Qt.MouseButton.LeftButton:
            self._dragging = self.tool
            self.tool.press(self.view.to_photo(*self._in_pane(position)))
        elif self.cells:
            self.cell_clicked.emit(self._pressed_in)
        elif self._in_loupe(position):
            self._dragging = "photo"
        elif self.loupe and self._dragging == "photo":
            self._dragging = "spot"
            self.mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        dragged = self._dragging
        self._dragging = None
        if dragged and not isinstance(dragged, str):
            dragged.release()
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        position = event.position()
        ratio = self.devicePixelRatioF()
        shapes = Qt.CursorShape
        pane_index = self._pressed_in if self._dragging else None
        place = self.view.to_photo(*self._in_pane(position, pane_index))
        if self._dragging is None:
            usual = shapes.CrossCursor if self.tool else shapes.OpenHandCursor
            self.setCursor(shapes.SplitHCursor if self._at_divider(position) else usual)
        elif not isinstance(self._dragging, str):
            self._dragging.drag(place)
        elif self._dragging == "divider":
            photo_rect = self._photo_rect()
            share = (position.x() * ratio - photo_rect.left()) / max(1, photo_rect.width())
            self._wipe = min(max(share, 0), 1)
            self.update()
        elif self._dragging == "spot":
            self.set_view(self.view.spotted(place))
        else:
            moved = (position - self._dragged_from) * ratio
            self._dragged_from = position
            self.setCursor(shapes.ClosedHandCursor)
            self._pan(moved.x(), moved.y())
            return
        self.point_at(place)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if direction := _ARROWS.get(Qt.Key(event.key())):
            distance = min(self.view.pane) / _PRESSES_PER_PANE
            self._pan(direction[0] * distance, direction[1] * distance)
        else:
            super().keyPressEvent(event)
