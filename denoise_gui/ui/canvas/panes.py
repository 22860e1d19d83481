"""The photo on screen: before and after, or a grid of panes."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple, Protocol

from PySide6.QtCore import QPoint, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QHideEvent,
    QPainter,
    QPaintEvent,
)
from PySide6.QtWidgets import QWidget

from denoise_gui.editing.layer import Layer
from denoise_gui.editing.outlook import Outlook
from denoise_gui.editing.viewport import Viewport
from denoise_gui.ui.canvas import drawing
from denoise_gui.ui.canvas.look_ahead import LookAhead
from denoise_gui.ui.canvas.loupe import NEEDED_BELOW, Loupe
from denoise_gui.ui.kit.theme import BACKDROP

GAP = 4  # device pixels between two panes
_CAPTION_INSET = 10  # logical pixels from the divider, and from the photo's top, to a caption
_PANE_ASPECT = 1.2  # width over height of the shape that a grid's panes should best hold
PAN_PAUSE = 0.1  # seconds without a move, after which a pan is over
Place = tuple[float, float]  # (x, y) in the photo's pixels


class Cell(NamedTuple):
    """One pane of the comparison grid: its picture, its title, and the colour that marks it."""

    layer: Layer
    title: str
    colour: str


class Tool(Protocol):
    """What a drag with the left button does in place of panning."""

    @property
    def panel(self) -> QWidget:
        """The panel in which the tool is switched on."""

    def press(self, place: Place) -> None: ...
    def drag(self, place: Place) -> None: ...
    def release(self) -> None: ...


def columns_for(count: int, width: int, height: int) -> int:
    """Return how many columns make `count` panes large, and not slits, in an area of this size."""

    def pane_size(columns: int) -> float:
        rows = math.ceil(count / columns)
        return min(width / columns / _PANE_ASPECT, height / rows)

    return max(range(1, count + 1), key=pane_size)


class Panes(QWidget):
    """Shows the photo before and after, or a grid of panes that share one zoom and position.

    `mode` is "result", "wipe" or "side-by-side"; while there are `cells`, the grid is shown
    instead. A `position` is Qt's, in logical pixels from the widget's corner, and a `place` is in
    the photo's pixels.
    """

    view_changed = Signal()
    cell_clicked = Signal(int)  # the cell's index
    tool_changed = Signal()
    pointed = Signal()  # `pointer` was set

    def __init__(self) -> None:
        super().__init__()
        self.view = Viewport()
        self.mode = "wipe"
        self.wants_loupe = True
        self.view_name = ""  # the caption of a special view; "" for the result as it is
        self.before: Layer | None = None
        self.after: Layer | None = None
        self.cells: list[Cell] = []
        self.selected = 0
        self.tool: Tool | None = None
        self.pointer: Place | None = None
        # Each draws over every pane, in device pixels from its corner.
        self.overlays: list[Callable[[QPainter, Viewport], None]] = []
        self._columns = 1
        self._wipe = 0.5  # the divider's place, 0..1 across the visible part of the photo
        self._holding_original = False
        self._has_keyboard_focus = False  # whether the focus last came by the Tab key
        self._dragging: Tool | str | None = None  # the tool, "divider", "photo" or "spot"
        self._panned_at = -math.inf  # by `time.monotonic`
        self.look_ahead = LookAhead(self)
        self.setAccessibleName("Photo")
        self.setMouseTracking(True)
        self.setMinimumSize(320, 240)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def show_photo(self, view: Viewport) -> None:
        """Drop the pictures and any drag, for a new photo that is to be shown through `view`."""
        self.before = self.after = self._dragging = None
        self.cells, self.view = [], view
        self.look_ahead.forget()
        self._fit_panes()

    def show_layers(self, before: Layer, after: Layer, cells: list[Cell], selected: int) -> None:
        """Replace the pictures. `cells` is empty outside the grid, and `selected` indexes it."""
        regroup = len(cells) != len(self.cells)
        if (before, after, cells) != (self.before, self.after, self.cells):
            self.look_ahead.forget()
        self.before, self.after = before, after
        self.cells, self.selected = cells, selected
        if regroup:
            self._fit_panes()
        else:
            self.update()

    def set_view(self, view: Viewport) -> None:
        """Zoom and pan all panes to this viewport."""
        if view.origin != self.view.origin and (view.zoom, view.pane) == (
            self.view.zoom,
            self.view.pane,
        ):
            self._panned_at = time.monotonic()
        self.view = view
        self.update()
        self.view_changed.emit()

    def is_panning(self) -> bool:
        """Whether the photo has just been moved. Any thread may ask."""
        return time.monotonic() < self._panned_at + PAN_PAUSE

    def set_mode(self, mode: str) -> None:
        self.mode = mode
        self._fit_panes()

    def set_tool(self, tool: Tool | None) -> None:
        """Give the left button to a tool, or with None back to panning."""
        self.tool = tool
        self.update()
        self.tool_changed.emit()

    def show_loupe(self, wanted: bool) -> None:
        """Switch the loupe on or off. Even when on, it appears only where it is needed."""
        self.wants_loupe = wanted
        self.set_view(self.view)

    @property
    def loupe(self) -> Loupe | None:
        """The loupe to draw over a fitted photo, or None if it is off or is not needed now."""
        view = self.view
        needed = view.spot and view.chosen_zoom is None and view.zoom < NEEDED_BELOW
        shown = needed and self.wants_loupe and self.after and not (self.cells or self.tool)
        return Loupe(view, self.devicePixelRatioF()) if shown else None

    def hold_original(self, holding: bool) -> None:
        """Show the original in every pane for as long as `holding` is true."""
        self._holding_original = holding
        self.update()

    @property
    def _pane_count(self) -> int:
        if self.cells:
            return len(self.cells)
        return 2 if self.mode == "side-by-side" else 1

    @property
    def _wiping(self) -> bool:
        return self.mode == "wipe" and not self.cells

    def _fit_panes(self) -> None:
        """Divide the widget among the panes, and give the viewport the size of one."""
        size = self.size() * self.devicePixelRatioF()
        width, height = size.width() + GAP, size.height() + GAP
        count = self._pane_count
        self._columns = columns_for(count, width, height) if self.cells else count
        rows = math.ceil(count / self._columns)
        self.set_view(self.view.resized(width // self._columns - GAP, height // rows - GAP))

    def corner(self, index: int) -> QPoint:
        """Return a pane's top left corner, in device pixels from the widget's."""
        row, column = divmod(index, self._columns)
        return QPoint(column * (self.view.pane[0] + GAP), row * (self.view.pane[1] + GAP))

    def _pane_at(self, position: QPointF) -> int:
        """Return the index of the pane at a position."""
        point = position * self.devicePixelRatioF()
        width, height = self.view.pane
        column = min(int(point.x()) // (width + GAP), self._columns - 1)
        row = int(point.y()) // (height + GAP)
        return max(0, min(row * self._columns + column, self._pane_count - 1))

    def _in_pane(self, position: QPointF, index: int | None = None) -> tuple[float, float]:
        """Return a position as (x, y) in device pixels from the corner of a pane.

        That is the pane at `index`, or without one the pane under the position.
        """
        corner = self.corner(self._pane_at(position) if index is None else index)
        point = position * self.devicePixelRatioF() - QPointF(corner)
        return point.x(), point.y()

    def _photo_rect(self) -> QRectF:
        """Return the part of a pane that the photo covers, in device pixels."""
        return drawing.area_in_pane(self.view.visible, self.view) & QRectF(0, 0, *self.view.pane)

    def _divider_x(self) -> int:
        """Return where the wipe's divider lies, in device pixels from the pane's left edge."""
        return round(self._photo_rect().left() + self._wipe * self._photo_rect().width())

    def hideEvent(self, event: QHideEvent) -> None:
        self.look_ahead.stop()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(BACKDROP))
            if self.before is None:
                return
            after = self.after or self.before
            if self.cells:
                layers = [cell.layer for cell in self.cells]
            elif self.mode == "side-by-side":
                layers = [self.before, after]
            else:
                layers = [after]
            outlook = Outlook(self.is_panning())
            for index, layer in enumerate(layers):
                painter.save()
                painter.scale(1 / self.devicePixelRatioF(), 1 / self.devicePixelRatioF())
                painter.translate(self.corner(index))
                self._draw_pane(painter, self.before if self._holding_original else layer, outlook)
                painter.restore()
            self.look_ahead.follow(outlook)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.cells:
                self._draw_titles(painter)
            else:
                self._draw_marks(painter)
            if self.hasFocus() and self._has_keyboard_focus:
                drawing.draw_focus(painter, QRectF(self.rect()))
            if loupe := self.loupe:
                painter.scale(1 / self.devicePixelRatioF(), 1 / self.devicePixelRatioF())
                second = {"Original": self.before} if self._holding_original else {"After": after}
                loupe.draw(painter, {"Before, at 100%": self.before} | second)

    def _draw_pane(self, painter: QPainter, layer: Layer, outlook: Outlook) -> None:
        """Draw a layer and the overlays; in a wipe, with `before` to the left of the divider.

        The painter must count in device pixels, from the pane's corner.
        """
        width, height = self.view.pane
        split = self._divider_x() if self._wiping else 0
        for side_layer, start, stop in ((self.before, 0, split), (layer, split, width)):
            if side_layer and stop > start:
                painter.setClipRect(QRect(start, 0, stop - start, height))
                drawing.draw_layer(painter, side_layer, self.view, outlook)
                drawing.mark_pending(painter, side_layer.picture.pending, self.view)
        painter.setClipRect(QRect(0, 0, width, height))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self.pointer and self._pane_count > 1:
            drawing.draw_crosshair(painter, drawing.in_pane(self.pointer, self.view))
        for overlay in self.overlays:
            overlay(painter, self.view)

    def _draw_titles(self, painter: QPainter) -> None:
        """Draw the title of each cell of the grid."""
        ratio = self.devicePixelRatioF()
        for index, cell in enumerate(self.cells):
            frame = QRectF(
                QPointF(self.corner(index)) / ratio,
                QPointF(self.corner(index) + QPoint(*self.view.pane)) / ratio,
            )
            title = "Original" if self._holding_original else self._titled(cell.title, cell.layer)
            drawing.draw_title(painter, frame, title, cell.colour, index == self.selected)

    def _draw_marks(self, painter: QPainter) -> None:
        """Draw the captions and the divider that are shown outside the grid."""
        ratio = self.devicePixelRatioF()
        top, bottom = self._photo_rect().top() / ratio, self._photo_rect().bottom() / ratio
        x = self._divider_x() / ratio if self._wiping else self.width() / 2
        left_anchor = QPointF(x - _CAPTION_INSET, top + _CAPTION_INSET)
        right_anchor = QPointF(x + _CAPTION_INSET, top + _CAPTION_INSET)
        if self._holding_original:
            drawing.draw_caption(painter, "Original", right_anchor)
        elif self.mode != "result":
            drawing.draw_caption(painter, "Before", left_anchor, to_the_left=True)
            title = self._titled(self.view_name or "After", self.after)
            drawing.draw_caption(painter, title, right_anchor)
            if self._wiping:
                drawing.draw_divider(painter, x, top, bottom)
        else:
            title = self._titled(self.view_name or "Result", self.after)
            if title != "Result":
                drawing.draw_caption(painter, title, right_anchor)

    def _titled(self, title: str, layer: Layer | None) -> str:
        """Return the title, with "(unfinished)" added if the layer lacks tiles that are on show."""
        unfinished = layer and any(map(self.view.visible.intersection, layer.picture.pending))
        return f"{title} (unfinished)" if unfinished else title
