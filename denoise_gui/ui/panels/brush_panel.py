"""The brush that lessens or raises the denoising, and the box that says where the photo is flat."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QMainWindow, QWidget

from denoise_gui._base.planes import Tile
from denoise_gui.editing.viewport import Viewport
from denoise_gui.noise.picture.flat_area import SMALLEST_SIDE
from denoise_gui.photo.raw.optics import Optics
from denoise_gui.settings.local import ERASE, LESS, MORE, Local, Stroke
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.canvas import drawing
from denoise_gui.ui.canvas.canvas import Canvas, Place
from denoise_gui.ui.canvas.mask import draw_mask
from denoise_gui.ui.kit.widgets import action, number_field, panel_column, row, tiles

_FLAT = None
_KINDS = {
    LESS: ("Less", "Paint where to keep the original’s grain and detail", "minus"),
    MORE: ("More", "Paint where to denoise twice as strongly", "plus"),
    ERASE: ("Erase", "Paint strokes away", "eraser"),
    _FLAT: (
        "Measure here",
        "Drag a box over a flat area, to measure the noise there",
        "square-dashed",
    ),
}


def _moved(box: Tile, mapping: Callable[[Sequence[Place]], Sequence[Place]]) -> Tile:
    """To where its middle is mapped."""
    x, y = (box.left + box.right) / 2, (box.top + box.bottom) / 2
    ((new_x, new_y),) = mapping([(x, y)])
    return box.moved(round(new_y - y), round(new_x - x))


class BrushPanel(QWidget):
    """While one of its kinds is on, it is the canvas's tool."""

    def __init__(
        self,
        window: QMainWindow,
        session: Session,
        canvas: Canvas,
        come_forward: Callable[[], object],
    ) -> None:
        super().__init__(window)
        self.panel: QWidget = self
        self._window, self._session, self._canvas = window, session, canvas
        self._come_forward = come_forward
        self._kind: float | None = LESS
        self._points: list[Place] = []
        self._under: tuple[Stroke, ...] = ()  # the strokes before the one being painted
        add = functools.partial(action, self)
        self.toggle = add(
            "&Brush",
            lambda: self._choose(self._kind),
            "B",
            tip="Denoise less or more where you paint",
        )
        self.show_mask = add(
            "Show the &mask", canvas.update, "M", tip="Tint what was painted, while the brush is on"
        )
        self.kinds = {
            kind: add(
                text,
                functools.partial(self._choose, kind),
                tip=f"{tip}. The right button pans.",
                picture=picture,
            )
            for kind, (text, tip, picture) in _KINDS.items()
        }
        for one in (self.toggle, self.show_mask, *self.kinds.values()):
            one.setCheckable(True)
        self.show_mask.setChecked(True)
        self.size_field = number_field("Brush size", 120, 4, 2000, suffix=" px")
        self.flow_field = number_field("Brush opacity", 100, 5, 100, suffix=" %")
        for field in (self.size_field, self.flow_field):
            field.setSingleStep(10)
        self.clear_strokes = add(
            "Clear strokes", lambda: self._set(replace(self._local, strokes=()))
        )
        self.clear_box = add("Clear the box", lambda: self._set(replace(self._local, flat=None)))
        column = panel_column(self)
        column.addLayout(tiles(self.kinds[LESS], self.kinds[MORE], self.kinds[ERASE]))
        column.addLayout(row("Size", self.size_field, None, "Opacity", self.flow_field))
        column.addLayout(tiles(self.show_mask, self.clear_strokes))
        column.addSpacing(6)
        column.addLayout(tiles(self.kinds[_FLAT], self.clear_box))
        column.addStretch()
        canvas.overlays.append(self._draw)
        canvas.tool_changed.connect(self._refresh)
        session.settings_changed.connect(self._refresh)
        self._refresh()

    @property
    def _local(self) -> Local:
        return self._session.choices.settings.local

    @property
    def _straightening(self) -> Optics:
        document = self._session.document
        return document.straightening if document else Optics()

    def _set(self, local: Local, amend: bool = False) -> None:
        self._session.choose(self._session.choices.with_local(local), amend)

    def _choose(self, kind: float | None) -> None:
        again, self._kind = self._kind == kind and self._canvas.tool is self, kind
        self._come_forward()
        self._canvas.set_tool(None if again else self)

    def _refresh(self) -> None:
        is_on = self._canvas.tool is self
        self.toggle.setEnabled(self._session.document is not None)
        self.toggle.setChecked(is_on)
        for kind, one in self.kinds.items():
            one.setChecked(is_on and kind == self._kind)
        self.clear_strokes.setEnabled(bool(self._local.strokes))
        self.clear_box.setEnabled(self._local.flat is not None)

    def press(self, place: Place) -> None:
        self._points, self._under = [place, place], self._local.strokes
        self._paint(amend=False)
        self._canvas.update()

    def drag(self, place: Place) -> None:
        # Every point costs time in every tile that it touches.
        if math.dist(self._points[-2], self._points[-1]) > self.size_field.value() / 12:
            self._points.append(place)
        self._points[-1] = place
        self._paint(amend=True)

    def _paint(self, amend: bool) -> None:
        if self._kind is not None:
            size, opacity = self.size_field.value(), self.flow_field.value() / 100
            stroke = Stroke(
                self._straightening.sources_of(self._points), size / 2, self._kind, opacity
            )
            self._set(replace(self._local, strokes=(*self._under, stroke)), amend)

    def release(self) -> None:
        if self._kind is None:
            self._measure_box()
        self._points = []
        self._canvas.update()

    def _measure_box(self) -> None:
        if (box := self._box()) and min(
            box.bottom - box.top, box.right - box.left
        ) >= SMALLEST_SIDE:
            box = _moved(box, self._straightening.sources_of)
            self._set(replace(self._local, flat=box))
            document = self._session.document
            if document and document.measured and not document.measured.is_flat(box):
                self._window.statusBar().showMessage(
                    "That box is not flat. Try a plain wall or sky, with no edge or texture.",
                    10_000,
                )
        else:
            self._window.statusBar().showMessage(
                f"Drag a box of {SMALLEST_SIDE} pixels a side or more.", 5000
            )

    def _box(self) -> Tile | None:
        (left, right), (top, bottom) = map(
            sorted, zip(self._points[0], self._points[-1], strict=True)
        )
        width, height = self._canvas.view.photo
        return Tile(*map(round, (top, left, bottom, right))).intersection(Tile(0, 0, height, width))

    def _draw(self, painter: QPainter, view: Viewport) -> None:
        if self._canvas.tool is not self:
            return
        radius, pointer = self.size_field.value() / 2 * view.zoom, self._canvas.pointer
        on_show, flat = self._straightening.places_of, self._local.flat
        is_dragging_a_box = self._points and self._kind is None
        if box := self._box() if is_dragging_a_box else flat and _moved(flat, on_show):
            drawing.outlined(painter, lambda: painter.drawRect(drawing.area_in_pane(box, view)))
        if self.show_mask.isChecked():
            strokes = [replace(one, points=on_show(one.points)) for one in self._local.strokes]
            draw_mask(painter, strokes, view)
        if self._kind is not None and pointer:
            drawing.outlined(
                painter,
                lambda: painter.drawEllipse(drawing.in_pane(pointer, view), radius, radius),
            )
