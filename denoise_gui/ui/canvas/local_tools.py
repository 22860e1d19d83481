"""The brush that lessens or raises the denoising, and the box that says where the photo is flat."""

import functools
import math
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QActionGroup, QColor, QPainter, QPen
from PySide6.QtWidgets import QMainWindow, QToolBar

from denoise_gui._planes import Tile
from denoise_gui.editing.viewport import Viewport
from denoise_gui.noise.picture.flat_area import SMALLEST_SIDE
from denoise_gui.settings.local import ERASE, LESS, MORE, Local, Stroke
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.canvas import drawing
from denoise_gui.ui.canvas.canvas import Canvas, Place
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import action, number_field

_FLAT = None
_KINDS = {
    LESS: ("Less", "Paint where to keep the original’s grain and detail"),
    MORE: ("More", "Paint where to denoise twice as strongly"),
    ERASE: ("Erase", "Paint strokes away"),
    _FLAT: ("Measure here", "Drag a box over a flat area, to measure the noise there"),
}
_TINTS = {
    LESS: QColor(90, 160, 255, 40),
    MORE: QColor(255, 170, 60, 40),
    ERASE: QColor(255, 255, 255, 30),
}


class LocalControls(QToolBar):
    """The bar, and the canvas's tool while it is shown."""

    def __init__(self, window: QMainWindow, session: Session, canvas: Canvas) -> None:
        super().__init__("Local", window, movable=False)
        self.setObjectName("local")
        self._window, self._session, self._canvas = window, session, canvas
        self._kind: float | None = LESS
        self._points: list[Place] = []
        self._under: tuple[Stroke, ...] = ()  # the strokes before the one being painted
        self.toggle = action(
            window,
            "&Local",
            self._toggled,
            "B",
            tip="A brush, and measuring the noise in a flat area",
        )
        self.toggle.setCheckable(True)
        group = QActionGroup(self)
        for kind, (text, tip) in _KINDS.items():
            one = group.addAction(
                action(self, text, functools.partial(self._choose, kind), tip=tip)
            )
            one.setCheckable(True)
            one.setChecked(kind == self._kind)
        self.kinds = dict(zip(_KINDS, group.actions(), strict=True))
        self.addActions(group.actions())
        self.addSeparator()
        self.size_field = number_field("Brush size", 120, 4, 2000, suffix=" px")
        self.flow_field = number_field("Brush opacity", 100, 5, 100, suffix=" %")
        for text, field in (("Size ", self.size_field), ("  Opacity ", self.flow_field)):
            field.setSingleStep(10)
            self.addWidget(label(text, "quiet"))
            self.addWidget(field)
        self.addSeparator()
        self.clear_strokes = action(
            self, "Clear strokes", lambda: self._set(replace(self._local, strokes=()))
        )
        self.clear_box = action(
            self, "Clear box", lambda: self._set(replace(self._local, flat=None))
        )
        self.addActions([self.clear_strokes, self.clear_box])
        self.addWidget(label("  The right button pans.", "quiet"))
        canvas.overlays.append(self._draw)
        canvas.tool_changed.connect(self._refresh)
        session.settings_changed.connect(self._refresh)
        self._refresh()

    @property
    def _local(self) -> Local:
        return self._session.choices.settings.local

    def _set(self, local: Local, amend: bool = False) -> None:
        self._session.choose(self._session.choices.with_local(local), amend)

    def _toggled(self) -> None:
        self._canvas.set_tool(self if self.toggle.isChecked() else None)

    def _choose(self, kind: float | None) -> None:
        self._kind = kind

    def _refresh(self) -> None:
        self.toggle.setEnabled(self._session.document is not None)
        self.toggle.setChecked(self._canvas.tool is self)
        self.setVisible(self._canvas.tool is self)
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
            stroke = Stroke(tuple(self._points), size / 2, self._kind, opacity)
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
            self._set(replace(self._local, flat=box))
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
        if box := self._box() if self._points and self._kind is None else self._local.flat:
            drawing.outlined(painter, lambda: painter.drawRect(drawing.area_in_pane(box, view)))
        if self._kind is not None and self._points:
            painter.setPen(
                QPen(
                    _TINTS[self._kind],
                    1.5 * radius,
                    c=Qt.PenCapStyle.RoundCap,
                    j=Qt.PenJoinStyle.RoundJoin,
                )
            )
            painter.drawPolyline([drawing.in_pane(point, view) for point in self._points])
        if self._kind is not None and pointer:
            drawing.outlined(
                painter,
                lambda: painter.drawEllipse(drawing.in_pane(pointer, view), radius, radius),
            )
