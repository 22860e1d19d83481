"""Plots in the window's colours."""

from typing import Any

import pyqtgraph as pg

from denoise_gui.ui.kit.theme import BACKDROP, QUIET_TEXT

COLOURS = {"R": "#f0705e", "G": "#66c876", "B": "#64a0f5"}


def plot(bottom: str, left: str, width: int = 70) -> Any:
    widget = pg.PlotWidget(background=BACKDROP, enableMenu=False)
    widget.setAccessibleName(f"Plot of {left or 'pixels'} against {bottom}")
    for side, text in (("bottom", bottom), ("left", left)):
        axis = widget.getAxis(side)
        axis.enableAutoSIPrefix(False)
        axis.setTextPen(QUIET_TEXT)
        axis.setStyle(maxTextLevel=1)
        axis.setLabel(text, color=QUIET_TEXT)
    widget.getAxis("left").setWidth(width)
    return widget
