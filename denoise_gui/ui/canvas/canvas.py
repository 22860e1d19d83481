"""The photo on screen: before and after or a grid of panes, zoom and pan."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

from PySide6.QtCore import QEvent, QPoint, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QKeyEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QPainter,
    QPaintEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from denoise_gui.editing.layer import Layer
from denoise_gui.editing.viewport import Viewport
from denoise_gui.ui.canvas import drawing
from denoise_gui.ui.canvas.loupe import NEEDED_BELOW, Loupe
from denoise_gui.ui.kit import conventions
from denoise_gui.ui.kit.theme import BACKDROP

ZOOM_STEP = 2 ** (1 / 3)
GAP = 4  # device pixels between two panes
_GRAB = 10  # how near the divider a press takes hold of it
_ARROWS = {
    Qt.Key.Key_Left: (1, 0),
    Qt.Key.Key_Right: (-1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Down: (0, -1),
}
Place = tuple[float, float]  # (x, y) in the photo


class Cell(NamedTuple):
    layer: Layer
    title: str
    colour: str


class Tool(Protocol):
    """What a drag with the left button does in place of panning."""

    @property
    def panel(self) -> QWidget:
        """Where it is switched on."""

    def press(self, place: Place) -> None: ...
    def drag(self, place: Place) -> None: ...
    def release(self) -> None: ...


def columns_for(count: int, width: int, height: int) -> int:
    """So that the panes are large, and not slits."""
    return max(
        range(1, count + 1), key=lambda n: min(width / n / 1.2, height / math.ceil(count / n))
    )


class Canvas(QWidget):
    """`mode` is "result", "wipe" or "side-by-side". Any `cells` are shown in its place."""

    view_changed = Signal()
    cell_clicked = Signal(int)
    tool_changed = Signal()
    pointed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.view = Viewport()
        self.mode = "wipe"
        self.wants_loupe = True
        self.view_name = ""  # unless the result is shown as it is
        self.before: Layer | None = None
        self.after: Layer | None = None
        self.cells: list[Cell] = []
        self.selected = 0
        self.tool: Tool | None = None
        self.pointer: Place | None = None
        # Each draws over every pane, in device pixels from its corner.
        self.overlays: list[Callable[[QPainter, Viewport], None]] = []
        self._columns = 1
        self._wipe = 0.5  # across the visible part of the photo
        self._holding_original = False
        self._dragging: Tool | str | None = None
        self._dragged_from, self._pressed_in = QPointF(), 0
        self.setAccessibleName("Photo")
        self.setMouseTracking(True)
        self.setMinimumSize(320, 240)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def show_photo(self, layer: Layer, width: int, height: int, spot: Place) -> None:
        self.before, self.after, self.cells, self._dragging = layer, None, [], None
        self.view = self.view.showing(width, height, spot)
        self._fit_panes()

    def show_layers(self, before: Layer, after: Layer, cells: list[Cell], selected: int) -> None:
        regroup = len(cells) != len(self.cells)
        self.before, self.after, self.cells, self.selected = before, after, cells, selected
        self._fit_panes() if regroup else self.update()

    def set_view(self, view: Viewport) -> None:
        self.view = view
        self.update()
        self.view_changed.emit()

    def set_mode(self, mode: str) -> None:
        self.mode = mode
        self._fit_panes()

    def set_tool(self, tool: Tool | None) -> None:
        self.tool = tool
        self.update()
        self.tool_changed.emit()

    def show_loupe(self, wanted: bool) -> None:
        self.wants_loupe = wanted
        self.set_view(self.view)

    @property
    def loupe(self) -> Loupe | None:
        view = self.view
        needed = view.spot and view.chosen_zoom is None and view.zoom < NEEDED_BELOW
        shown = needed and self.wants_loupe and self.after and not (self.cells or self.tool)
        return Loupe(view, self.devicePixelRatioF()) if shown else None

    def _pan(self, dx: float, dy: float) -> None:
        """A fitted photo cannot move, so what is in the loupe does."""
        if self.loupe and (spot := self.view.spot):
            self.set_view(self.view.spotted((spot[0] - dx, spot[1] - dy)))
        else:
            self.set_view(self.view.panned(dx, dy))

    def hold_original(self, holding: bool) -> None:
        self._holding_original = holding
        self.update()

    @property
    def _count(self) -> int:
        return len(self.cells) or 1 + (self.mode == "side-by-side")

    @property
    def _wiping(self) -> bool:
        return self.mode == "wipe" and not self.cells

    def _fit_panes(self) -> None:
        size = self.size() * self.devicePixelRatioF()
        width, height = size.width() + GAP, size.height() + GAP
        self._columns = columns_for(self._count, width, height) if self.cells else self._count
        rows = math.ceil(self._count / self._columns)
        self.set_view(self.view.resized(width // self._columns - GAP, height // rows - GAP))

    def corner(self, index: int) -> QPoint:
        """Of a pane, in device pixels."""
        row, column = divmod(index, self._columns)
        return QPoint(column * (self.view.pane[0] + GAP), row * (self.view.pane[1] + GAP))

    def _pane_at(self, position: QPointF) -> int:
        point, (width, height) = position * self.devicePixelRatioF(), self.view.pane
        column = min(int(point.x()) // (width + GAP), self._columns - 1)
        return max(
            0, min(int(point.y()) // (height + GAP) * self._columns + column, self._count - 1)
        )

    def _in_pane(self, position: QPointF, index: int | None = None) -> tuple[float, float]:
        corner = self.corner(self._pane_at(position) if index is None else index)
        point = position * self.devicePixelRatioF() - QPointF(corner)
        return point.x(), point.y()

    def _shown(self) -> QRectF:
        return drawing.area_in_pane(self.view.visible, self.view) & QRectF(0, 0, *self.view.pane)

    def _divider(self) -> int:
        return round(self._shown().left() + self._wipe * self._shown().width())

    def _in_loupe(self, position: QPointF) -> bool:
        loupe, point = self.loupe, (position * self.devicePixelRatioF()).toPoint()
        return loupe is not None and loupe.frame.contains(point)

    def _at_divider(self, position: QPointF) -> bool:
        return (
            self._wiping and abs(position.x() - self._divider() / self.devicePixelRatioF()) <= _GRAB
        )

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(BACKDROP))
            if self.before is None:
                return
            after = self.after or self.before
            layers = [cell.layer for cell in self.cells] or [self.before, after][-self._count :]
            for index, layer in enumerate(layers):
                painter.save()
                painter.scale(1 / self.devicePixelRatioF(), 1 / self.devicePixelRatioF())
                painter.translate(self.corner(index))
                self._draw_pane(painter, self.before if self._holding_original else layer)
                painter.restore()
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._draw_titles(painter) if self.cells else self._draw_marks(painter)
            if loupe := self.loupe:
                painter.scale(1 / self.devicePixelRatioF(), 1 / self.devicePixelRatioF())
                second = {"Original": self.before} if self._holding_original else {"After": after}
                loupe.draw(painter, {"Before, at 100%": self.before} | second)

    def _draw_pane(self, painter: QPainter, layer: Layer) -> None:
        (width, height), split = self.view.pane, self._divider() if self._wiping else 0
        for part, start, stop in ((self.before, 0, split), (layer, split, width)):
            if part and stop > start:
                painter.setClipRect(QRect(start, 0, stop - start, height))
                drawing.draw_layer(painter, part, self.view)
                drawing.mark_pending(painter, part.picture.pending, self.view)
        painter.setClipRect(QRect(0, 0, width, height))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self.pointer and self._count > 1:
            drawing.draw_crosshair(painter, drawing.in_pane(self.pointer, self.view))
        for overlay in self.overlays:
            overlay(painter, self.view)

    def _draw_titles(self, painter: QPainter) -> None:
        ratio = self.devicePixelRatioF()
        for index, cell in enumerate(self.cells):
            frame = QRectF(
                QPointF(self.corner(index)) / ratio,
                QPointF(self.corner(index) + QPoint(*self.view.pane)) / ratio,
            )
            title = "Original" if self._holding_original else self._titled(cell.title, cell.layer)
            drawing.draw_title(painter, frame, title, cell.colour, index == self.selected)

    def _draw_marks(self, painter: QPainter) -> None:
        ratio = self.devicePixelRatioF()
        top, bottom = self._shown().top() / ratio, self._shown().bottom() / ratio
        x = self._divider() / ratio if self._wiping else self.width() / 2
        if self._holding_original:
            drawing.draw_caption(painter, "Original", QPointF(x + 10, top + 10))
        elif self.mode != "result":
            drawing.draw_caption(painter, "Before", QPointF(x - 10, top + 10), to_the_left=True)
            drawing.draw_caption(
                painter,
                self._titled(self.view_name or "After", self.after),
                QPointF(x + 10, top + 10),
            )
            if self._wiping:
                drawing.draw_divider(painter, x, top, bottom)
        elif (title := self._titled(self.view_name or "Result", self.after)) != "Result":
            drawing.draw_caption(painter, title, QPointF(x + 10, top + 10))

    def _titled(self, title: str, layer: Layer | None) -> str:
        unfinished = layer and any(map(self.view.visible.intersection, layer.picture.pending))
        return f"{title} (unfinished)" if unfinished else title

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.DevicePixelRatioChange):
            self._fit_panes()
        elif event.type() == QEvent.Type.Leave:
            self.point_at(None)
        elif isinstance(event, QNativeGestureEvent):
            about = self._in_pane(event.position())
            if event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
                self.set_view(self.view.stepped(1 + event.value(), about))
            elif event.gestureType() == Qt.NativeGestureType.SmartZoomNativeGesture:
                self._fit_or_enlarge(about)
        return super().event(event)

    @property
    def pixel(self) -> tuple[int, int] | None:
        """The x and y of the one under the pointer."""
        if self.pointer is None:
            return None
        x, y = map(math.floor, self.pointer)
        return (x, y) if 0 <= x < self.view.photo[0] and 0 <= y < self.view.photo[1] else None

    def point_at(self, place: Place | None) -> None:
        self.pointer = place
        self.pointed.emit()
        if self._count > 1 or self.tool:
            self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if conventions.wheel_pans(event):
            moved = QPointF(event.pixelDelta() or event.angleDelta() / 2) * self.devicePixelRatioF()
            self._pan(moved.x(), moved.y())
        elif notches := event.angleDelta().y() / 120:
            self.set_view(self.view.stepped(ZOOM_STEP**notches, self._in_pane(event.position())))

    def _fit_or_enlarge(self, about: tuple[float, float]) -> None:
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
        dragged, self._dragging = self._dragging, None
        if dragged and not isinstance(dragged, str):
            dragged.release()
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        position, ratio, shapes = event.position(), self.devicePixelRatioF(), Qt.CursorShape
        place = self.view.to_photo(
            *self._in_pane(position, self._pressed_in if self._dragging else None)
        )
        if self._dragging is None:
            usual = shapes.CrossCursor if self.tool else shapes.OpenHandCursor
            self.setCursor(shapes.SplitHCursor if self._at_divider(position) else usual)
        elif not isinstance(self._dragging, str):
            self._dragging.drag(place)
        elif self._dragging == "divider":
            shown = self._shown()
            self._wipe = min(
                max((position.x() * ratio - shown.left()) / max(1, shown.width()), 0), 1
            )
            self.update()
        elif self._dragging == "spot":
            self.set_view(self.view.spotted(place))
        else:
            moved, self._dragged_from = (position - self._dragged_from) * ratio, position
            self.setCursor(shapes.ClosedHandCursor)
            self._pan(moved.x(), moved.y())
            return
        self.point_at(place)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if direction := _ARROWS.get(Qt.Key(event.key())):
            distance = min(self.view.pane) / 6
            self._pan(direction[0] * distance, direction[1] * distance)
        else:
            super().keyPressEvent(event)
