"""The brush's strokes as a tint over the photo: blue for less, amber for more."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtGui import QImage, QPainter

from denoise_gui._base.planes import Tile
from denoise_gui.editing.viewport import Viewport
from denoise_gui.settings.local import Stroke, factors
from denoise_gui.ui.canvas.drawing import area_in_pane

_LESS, _MORE = np.array([(70, 150, 255), (255, 165, 40)], np.uint8)
_OPACITY = 90
_SAMPLES = 700  # along the view at most: the strokes are soft


def draw_mask(painter: QPainter, strokes: Sequence[Stroke], view: Viewport) -> None:
    level = (max(view.visible.height, view.visible.width) // _SAMPLES).bit_length()
    area = view.visible.at_level(level)
    if (found := factors([stroke.at_level(level) for stroke in strokes], area)) is None:
        return
    alpha = (_OPACITY * np.abs(found - 1)).astype(np.uint8)
    pixels = np.dstack([np.where(found[..., None] < 1, _LESS, _MORE), alpha])
    image = QImage(pixels.data, area.width, area.height, QImage.Format.Format_RGBA8888)
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    painter.drawImage(area_in_pane(Tile(*(edge << level for edge in area)), view), image)
