"""Luminance along a line on the photo, one curve a pane, and a histogram of what is visible."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QHBoxLayout, QToolButton, QWidget

from denoise_gui._base.planes import Reals
from denoise_gui._base.tables import as_csv
from denoise_gui.comparison.views import Points, View, luma
from denoise_gui.editing.document import Document
from denoise_gui.editing.session import Session
from denoise_gui.editing.viewport import Viewport
from denoise_gui.ui.canvas import drawing
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.canvas.panes import Place
from denoise_gui.ui.comparing.legend import Legend
from denoise_gui.ui.comparing.panel import Entry, Panel, entries_of, entry_for
from denoise_gui.ui.kit import plots
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import button, row
from denoise_gui.ui.saving.figures import figure_makers
from denoise_gui.ui.saving.reports import Makers

_SHAPES = {"Line": "Drag a line on the photo", "Row": "Click a row", "Column": "Click a column"}
_BINS = 64  # of the histogram, over the 256 levels
_LEVELS_PER_BIN = 256 // _BINS
_FIRST_BIN_MIDDLE = (_LEVELS_PER_BIN - 1) / 2


def _levels(entry: Entry, points: Points, view: View, document: Document) -> Reals:
    """Return a pane's luma at each point in 8-bit levels, or NaN where it is not denoised yet."""
    untinted = replace(view, marks_clipping=False)
    pixels = points.of(entry.picture.viewed(untinted, document.reference))
    values = luma(pixels, not document.photo.is_grey)
    return np.where(points.within(entry.picture.pending), np.nan, 255 * values)


def _with_the_reference(document: Document) -> list[Entry]:
    """Return the panes on show, and after them the reference if there is one that has no pane."""
    entries = entries_of(document)
    if document.reference and "reference" not in document.choices.shown:
        entries.append(entry_for("reference", document))
    return entries


class LuminancePanel(Panel):
    """Plots the panes' luminance. While a shape is on, it is the canvas's tool, to draw the line.

    `line` is two ends, (x, y) in the photo's pixels. `curves` has each pane's 8-bit levels on it.
    """

    def __init__(self, session: Session, canvas: Canvas) -> None:
        super().__init__(session, canvas)
        self.panel: QWidget = self
        self.line: tuple[tuple[int, int], tuple[int, int]] | None = None
        self.curves: list[tuple[Entry, Reals]] = []
        self._shape = "Line"
        self._photo_size = (0, 0)  # the width and height of the photo that the line lies on
        self._hovered = -1  # the point of the line that the pointer is over in the plot, or -1
        self.buttons = {shape: QToolButton() for shape in _SHAPES}
        for shape, switch in self.buttons.items():
            switch.setText(shape)
            switch.setToolTip(f"{_SHAPES[shape]}. The right button pans meanwhile.")
            switch.setCheckable(True)
            switch.setProperty("role", "tile")
            switch.clicked.connect(functools.partial(self._choose, shape))
        self.readout = label(role="quiet", squeezed=True)
        self.plot = plots.plot("pixels along the line", "luminance, levels", 52)
        self.histogram = plots.plot("luminance, levels", "", 8)
        self.histogram.getAxis("left").setStyle(showValues=False)
        self.histogram.setMouseEnabled(False, False)
        self.histogram.setXRange(0, 255)
        self.plot.scene().sigMouseMoved.connect(self._hover)
        self.column.addLayout(
            row(*self.buttons.values(), self.readout, button("Export…", self._export))
        )
        plot_row = QHBoxLayout()
        plot_row.addWidget(self.plot, 3)
        plot_row.addWidget(self.histogram, 1)
        self.legend = Legend()
        plot_row.addWidget(self.legend)
        self.column.addLayout(plot_row)
        canvas.overlays.append(self._draw)
        canvas.tool_changed.connect(self._show_tool)

    def _choose(self, shape: str, *_: object) -> None:
        """Switch the tool on with this shape, or off if that is on already."""
        was_on = self._shape == shape and self.canvas.tool is self
        self._shape = shape
        self.canvas.set_tool(None if was_on else self)

    def _show_tool(self) -> None:
        for shape, switch in self.buttons.items():
            switch.setChecked(self.canvas.tool is self and shape == self._shape)

    def _nearest_pixel(self, place: Place) -> tuple[int, int]:
        x, y = place
        width, height = self.canvas.view.photo
        return int(min(max(x, 0), width - 1)), int(min(max(y, 0), height - 1))

    def press(self, place: Place) -> None:
        """Begin a new line at `place`."""
        self.line = self._nearest_pixel(place), self._nearest_pixel(place)
        self.drag(place)

    def drag(self, place: Place) -> None:
        """Move the line's end to `place`, or take the visible row or column through it."""
        x, y = self._nearest_pixel(place)
        area = self.canvas.view.visible
        if self._shape == "Row":
            self.line = (area.left, y), (area.right - 1, y)
        elif self._shape == "Column":
            self.line = (x, area.top), (x, area.bottom - 1)
        else:
            start = self.line[0] if self.line else (x, y)
            self.line = start, (x, y)
        self.plot.enableAutoRange()
        if self.session.document:
            self._draw_profile(self.session.document)

    def release(self) -> None:
        self.canvas.update()

    def _draw_profile(self, document: Document) -> None:
        """Plot each pane along the line. A photo of a new size gets a line across the view."""
        if self.line is None or self._photo_size != (document.width, document.height):
            self._photo_size = document.width, document.height
            area = self.canvas.view.visible
            middle = (area.top + area.bottom) // 2
            start = self._nearest_pixel((area.left, middle))
            end = self._nearest_pixel((area.right - 1, middle))
            self.line = start, end
        points = Points.along(*self.line)
        self.curves = [
            (entry, _levels(entry, points, self.session.view, document))
            for entry in _with_the_reference(document)
        ]
        steps = np.arange(len(points.rows))
        plots.draw_curves(
            self.plot, [(steps, values, entry.colour) for entry, values in self.curves]
        )
        entries = [entry for entry, _ in self.curves]
        self.legend.show_names(
            [entry.title for entry in entries], [entry.colour for entry in entries]
        )
        self.canvas.update()

    def _histogram_counter(self, document: Document) -> Callable[[], list[plots.Curve]]:
        """Return a function that counts each pane's visible levels, on any thread."""
        entries = _with_the_reference(document)
        view = self.session.view
        points = Points.spread_over(self.canvas.view.visible)

        def histograms() -> list[plots.Curve]:
            curves: list[plots.Curve] = []
            for entry in entries:
                levels = _levels(entry, points, view, document)
                known_levels = levels[np.isfinite(levels)].clip(0, 255)
                counts = np.histogram(known_levels, _BINS, (-0.5, 255.5))[0]
                bin_middles = np.arange(_BINS) * _LEVELS_PER_BIN + _FIRST_BIN_MIDDLE
                curves.append((bin_middles, counts, entry.colour))
            return curves

        return histograms

    def refresh(self, document: Document) -> None:
        """Plot the line's luminance now, and count the histograms in the background."""
        earlier_titles = [entry.title for entry, _ in self.curves]
        self._draw_profile(document)
        if earlier_titles != [entry.title for entry, _ in self.curves]:
            plots.draw_curves(self.histogram, [])
        count = self._histogram_counter(document)
        self.submit(lambda *_: count(), functools.partial(plots.draw_curves, self.histogram))

    def clear(self) -> None:
        self.curves = []
        self.readout.clear()
        self.legend.show_names([], [])
        for plot in (self.plot, self.histogram):
            plots.draw_curves(plot, [])

    def _hover(self, position: QPointF) -> None:
        """Read out the levels at the pointer's place in the plot, and mark that on the photo."""
        index = round(self.plot.getViewBox().mapSceneToView(position).x())
        self._hovered = -1
        text = ""
        if self.line and self.curves and 0 <= index < len(self.curves[0][1]):
            self._hovered = index
            points = Points.along(*self.line)
            values = "   ".join(f"{curve[index]:.1f}" for _, curve in self.curves)
            text = f"x {points.columns[index]}, y {points.rows[index]}:   {values}"
        self.readout.setText(text)
        self.canvas.update()

    def marked(self) -> Place | None:
        """Return the middle, (x, y), of the pixel that the pointer is over in the plot, if any."""
        if self.line is None:
            return None
        points = Points.along(*self.line)
        if not 0 <= self._hovered < len(points.rows):
            return None
        return points.columns[self._hovered] + 0.5, points.rows[self._hovered] + 0.5

    def _draw(self, painter: QPainter, view: Viewport) -> None:
        """Draw the line and its marked pixel over a pane, while the panel is in sight."""
        if self.line and not self.visibleRegion().isEmpty():
            start, end = (drawing.in_pane((x + 0.5, y + 0.5), view) for x, y in self.line)
            drawing.outlined(painter, lambda: painter.drawLine(start, end))
            if place := self.marked():
                drawing.outlined(
                    painter, lambda: painter.drawEllipse(drawing.in_pane(place, view), 6, 6)
                )

    def as_csv(self) -> bytes:
        """Return the line's pixels as CSV: x, y and each pane's 8-bit level, blank if unknown."""
        assert self.line is not None
        points = Points.along(*self.line)
        columns = [
            ["" if np.isnan(level) else round(level, 4) for level in curve.tolist()]
            for _, curve in self.curves
        ]
        heading = ["x", "y", *(entry.title for entry, _ in self.curves)]
        return as_csv(
            [heading, *zip(points.columns.tolist(), points.rows.tolist(), *columns, strict=True)]
        )

    def _makers(self) -> Makers:
        assert self.session.document is not None
        plots.draw_curves(self.histogram, self._histogram_counter(self.session.document)())
        names = [entry.title for entry, _ in self.curves]
        return figure_makers([self.plot, self.histogram], names) | {".csv": self.as_csv}

    def _export(self) -> None:
        self.export("luminance", self._makers)
