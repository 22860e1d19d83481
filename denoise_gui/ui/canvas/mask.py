"""The brush's strokes as a tint over the photo: blue for less, amber for more."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtGui import QImage, QPainter

from denoise_gui._base.planes import Tile
from denoise_gui.editing.viewport import Viewport
from denoise_gui.settings.local import Stroke, factors
from denoise_gui.ui.canvas.drawing import area_in_pane

_LESS, _MORE = np.array([(70, 150, 255), (255, 165, 40)], np.uint8)  # RGB
_OPACITY = 90  # of 255, where the factor on Strength is 1 away from the usual 1
_SAMPLES = 700  # along the view at most: the strokes are soft


def draw_mask(painter: QPainter, strokes: Sequence[Stroke], view: Viewport) -> None:
    """Tint the visible part of the photo by how much the strokes change Strength there.

    The painter must count in device pixels, from the pane's corner.
    """
    level = (max(view.visible.height, view.visible.width) // _SAMPLES).bit_length()
    area = view.visible.at_level(level)
    strength_factors = factors([stroke.at_level(level) for stroke in strokes], area)
    if strength_factors is None:
        return
    alpha = (_OPACITY * np.abs(strength_factors - 1)).astype(np.uint8)
    tint = np.where(strength_factors[..., None] < 1, _LESS, _MORE)
    pixels = np.dstack([tint, alpha])
    image = QImage(pixels.data, area.width, area.height, QImage.Format.Format_RGBA8888)
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    area_in_photo = Tile(*(edge << level for edge in area))
    painter.drawImage(area_in_pane(area_in_photo, view), image)
