"""Luminance along a line on the photo, one curve a pane, and a histogram of what is visible."""

import functools
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QHBoxLayout, QToolButton, QWidget

from denoise_gui._base.tables import as_csv
from denoise_gui.comparison.views import Points, View, luma
from denoise_gui.editing.document import Document
from denoise_gui.editing.viewport import Viewport
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.canvas import drawing
from denoise_gui.ui.canvas.canvas import Canvas, Place
from denoise_gui.ui.comparing.panel import Entry, Panel, entries_of
from denoise_gui.ui.kit import plots
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import button, row
from denoise_gui.ui.saving import reports
from denoise_gui.ui.saving.figures import figure_makers

_SHAPES = {"Line": "Drag a line on the photo", "Row": "Click a row", "Column": "Click a column"}


def _levels(entry: Entry, points: Points, view: View, document: Document) -> Any:
    """8-bit levels, with NaN where the result is not there yet."""
    values = luma(
        points.of(entry.picture.viewed(view, document.reference)), not document.photo.is_grey
    )
    return np.where(points.within(entry.picture.pending), np.nan, 255 * values)


def _draw_curves(plot: Any, curves: list[tuple[Any, Any, str]]) -> None:
    items = plot.listDataItems()
    for spare in items[len(curves) :]:
        plot.removeItem(spare)
    items += [plot.plot() for _ in curves[len(items) :]]
    for item, (x, y, colour) in zip(items, curves, strict=False):
        known = np.isfinite(y).any()
        item.setData(
            *((x, y) if known else ([], [])),
            pen=pg.mkPen(colour),
            connect="finite",
            antialias=len(x) < 600,
        )


class LuminancePanel(Panel):
    def __init__(self, session: Session, canvas: Canvas) -> None:
        super().__init__(session, canvas)
        self.panel: QWidget = self
        self.line: tuple[tuple[int, int], tuple[int, int]] | None = None
        self.curves: list[tuple[Entry, Any]] = []
        self._shape, self._size, self._hovered = "Line", (0, 0), -1
        self.buttons = {shape: QToolButton() for shape in _SHAPES}
        for shape, one in self.buttons.items():
            one.setText(shape)
            one.setToolTip(f"{_SHAPES[shape]}. The right button pans meanwhile.")
            one.setCheckable(True)
            one.setProperty("role", "tile")
            one.clicked.connect(functools.partial(self._choose, shape))
        self.readout = label(role="quiet", squeezed=True)
        self.plot, self.histogram = (
            plots.plot("pixels along the line", "luminance, levels", 52),
            plots.plot("luminance, levels", "", 8),
        )
        self.histogram.getAxis("left").setStyle(showValues=False)
        self.histogram.setMouseEnabled(False, False)
        self.histogram.setXRange(0, 255)
        self.plot.scene().sigMouseMoved.connect(self._hover)
        self.column.addLayout(
            row(*self.buttons.values(), self.readout, button("Export…", self._export))
        )
        both = QHBoxLayout()
        both.addWidget(self.plot, 3)
        both.addWidget(self.histogram, 1)
        self.column.addLayout(both)
        canvas.overlays.append(self._draw)
        canvas.tool_changed.connect(self._show_tool)

    def _choose(self, shape: str, *_: object) -> None:
        again, self._shape = self._shape == shape and self.canvas.tool is self, shape
        self.canvas.set_tool(None if again else self)

    def _show_tool(self) -> None:
        for shape, one in self.buttons.items():
            one.setChecked(self.canvas.tool is self and shape == self._shape)

    def _pixel(self, place: Place) -> tuple[int, int]:
        x, y = (
            int(min(max(at, 0), size - 1))
            for at, size in zip(place, self.canvas.view.photo, strict=True)
        )
        return x, y

    def press(self, place: Place) -> None:
        self.line = self._pixel(place), self._pixel(place)
        self.drag(place)

    def drag(self, place: Place) -> None:
        (x, y), area = self._pixel(place), self.canvas.view.visible
        self.line = {
            "Line": (self.line[0] if self.line else (x, y), (x, y)),
            "Row": ((area.left, y), (area.right - 1, y)),
            "Column": ((x, area.top), (x, area.bottom - 1)),
        }[self._shape]
        self.plot.enableAutoRange()
        if self.session.document and not self.session.preview:
            self._draw_profile(self.session.document)

    def release(self) -> None:
        self.canvas.update()

    def _draw_profile(self, document: Document) -> None:
        if self.line is None or self._size != (document.width, document.height):
            area, self._size = self.canvas.view.visible, (document.width, document.height)
            middle = (area.top + area.bottom) // 2
            self.line = self._pixel((area.left, middle)), self._pixel((area.right - 1, middle))
        points = Points.along(*self.line)
        self.curves = [
            (entry, _levels(entry, points, self.session.view, document))
            for entry in entries_of(document)
        ]
        steps = np.arange(len(points.rows))
        _draw_curves(self.plot, [(steps, values, entry.colour) for entry, values in self.curves])
        self.canvas.update()

    def refresh(self, document: Document) -> None:
        self._draw_profile(document)
        entries, view = entries_of(document), self.session.view
        points = Points.spread_over(self.canvas.view.visible)

        def count(*_: object) -> list[tuple[Any, Any, str]]:
            curves = []
            for entry in entries:
                values = _levels(entry, points, view, document)
                counts = np.histogram(values[np.isfinite(values)].clip(0, 255), 64, (-0.5, 255.5))[
                    0
                ]
                curves.append((np.arange(64) * 4 + 1.5, counts, entry.colour))
            return curves

        self.submit(count, functools.partial(_draw_curves, self.histogram))

    def _hover(self, position: QPointF) -> None:
        index = round(self.plot.getViewBox().mapSceneToView(position).x())
        self._hovered, text = -1, ""
        if self.line and self.curves and 0 <= index < len(self.curves[0][1]):
            points, self._hovered = Points.along(*self.line), index
            values = "   ".join(f"{curve[index]:.1f}" for _, curve in self.curves)
            text = f"x {points.columns[index]}, y {points.rows[index]}:   {values}"
        self.readout.setText(text)
        self.canvas.update()

    def marked(self) -> Place | None:
        """The middle of the pixel that the pointer is over in the plot."""
        if self.line is None or not 0 <= self._hovered < len(
            (points := Points.along(*self.line)).rows
        ):
            return None
        return points.columns[self._hovered] + 0.5, points.rows[self._hovered] + 0.5

    def _draw(self, painter: QPainter, view: Viewport) -> None:
        if self.line and not self.visibleRegion().isEmpty():
            start, end = (drawing.in_pane((x + 0.5, y + 0.5), view) for x, y in self.line)
            drawing.outlined(painter, lambda: painter.drawLine(start, end))
            if place := self.marked():
                drawing.outlined(
                    painter, lambda: painter.drawEllipse(drawing.in_pane(place, view), 6, 6)
                )

    def as_csv(self) -> bytes:
        assert self.line is not None
        points = Points.along(*self.line)
        columns = [
            ["" if np.isnan(x) else round(x, 4) for x in curve.tolist()] for _, curve in self.curves
        ]
        heading = ["x", "y", *(entry.title for entry, _ in self.curves)]
        return as_csv(
            [heading, *zip(points.columns.tolist(), points.rows.tolist(), *columns, strict=True)]
        )

    def _export(self) -> None:
        if self.curves:
            names = [entry.title for entry, _ in self.curves]
            makers = figure_makers([self.plot, self.histogram], names) | {".csv": self.as_csv}
            reports.export(self, self.session, "luminance", makers)
