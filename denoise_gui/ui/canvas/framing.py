"""Showing which part of a RAW photo the camera's aspect ratio leaves out."""

from PySide6.QtGui import QColor, QPainter, QPainterPath

from denoise_gui.editing.session import Session
from denoise_gui.editing.viewport import Viewport
from denoise_gui.ui.canvas.drawing import area_in_pane

_SHADE = QColor(0, 0, 0, 150)


def dim_outside_the_framing(session: Session, painter: QPainter, view: Viewport) -> None:
    """Shade what a saved picture will be cropped by. The painter counts in device pixels."""
    photo = session.document.photo if session.document else None
    if photo and photo.raw and photo.raw.framing:
        outside = QPainterPath()  # Where its two rectangles overlap, it is not filled.
        outside.addRect(area_in_pane(photo.raster.frame, view))
        outside.addRect(area_in_pane(photo.raw.framing, view))
        painter.fillPath(outside, _SHADE)
