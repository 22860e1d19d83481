"""Plots in the window's colours."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from denoise_gui._base.planes import Array
from denoise_gui.ui.kit.theme import BACKDROP, QUIET_TEXT

COLOURS = {"R": "#f0705e", "G": "#66c876", "B": "#64a0f5"}
POWERS_OF_TEN = [[(power, f"1e{power}") for power in range(-9, 1)]]  # a logarithmic axis's ticks
Curve = tuple[Array, Array, str]  # x, y and a colour
_ANTIALIASED_BELOW = 600  # points in a curve
_OVERHANG = 10  # pixels of room for half a tick's label at the top and on the right


def style_axes(item: Any, bottom: str, left: str, width: int, ink: str) -> None:
    """Give a pyqtgraph PlotItem its margins, and the axis labels `bottom` and `left`.

    `width` is that of the left axis, in pixels, and `ink` the colour of the text.
    """
    item.layout.setContentsMargins(2, _OVERHANG, _OVERHANG + 6, 2)
    for side, text in (("bottom", bottom), ("left", left)):
        axis = item.getAxis(side)
        axis.enableAutoSIPrefix(False)
        axis.setTextPen(ink)
        axis.setStyle(maxTextLevel=1, maxTickLevel=1, hideOverlappingLabels=False)
        axis.setLabel(text, color=ink)
    item.getAxis("left").setWidth(width)


def plot(bottom: str, left: str, width: int = 70) -> Any:
    """Return a pyqtgraph PlotWidget with these axis labels, and a left axis `width` pixels wide."""
    widget = pg.PlotWidget(background=BACKDROP, enableMenu=False)
    widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # It has no use for keys.
    widget.setAccessibleName(f"Plot of {left or 'pixels'} against {bottom}")
    style_axes(widget.plotItem, bottom, left, width, QUIET_TEXT)
    return widget


def draw_curves(plot: Any, curves: list[Curve]) -> None:
    """Make a pyqtgraph plot show these curves, reusing its items. A NaN leaves a gap."""
    items = plot.listDataItems()
    for spare in items[len(curves) :]:
        plot.removeItem(spare)
    while len(items) < len(curves):
        items.append(plot.plot())
    for item, (x, y, colour) in zip(items, curves, strict=False):
        data = (x, y) if np.isfinite(y).any() else ([], [])
        item.setData(
            *data, pen=pg.mkPen(colour), connect="finite", antialias=len(x) < _ANTIALIASED_BELOW
        )
