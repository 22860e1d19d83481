"""Small pieces that the wizard's pages and the manager share."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QImage, QPixmap

from denoise_gui.ui.theme import BACKDROP, QUIET_TEXT

COLOURS = {"R": "#f0705e", "G": "#66c876", "B": "#64a0f5"}


def plot(bottom: str, left: str) -> Any:
    widget = pg.PlotWidget(background=BACKDROP, enableMenu=False)
    for side, text in (("bottom", bottom), ("left", left)):
        axis = widget.getAxis(side)
        axis.enableAutoSIPrefix(False)
        axis.setTextPen(QUIET_TEXT)
        axis.setStyle(maxTextLevel=0)
        axis.setLabel(text, color=QUIET_TEXT)
    widget.getAxis("left").setWidth(70)
    return widget


def pixmap(samples: Any) -> QPixmap:
    """From 8-bit grey or RGB."""
    samples = np.ascontiguousarray(samples)
    kind = QImage.Format.Format_Grayscale8 if samples.ndim == 2 else QImage.Format.Format_RGB888
    return QPixmap.fromImage(
        QImage(samples.data, samples.shape[1], len(samples), samples.strides[0], kind).copy()
    )
