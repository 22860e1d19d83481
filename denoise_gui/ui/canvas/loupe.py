"""Before and after at 100%, in a corner of a fitted photo, where both would look alike."""

from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from denoise_gui.editing.layer import Layer
from denoise_gui.editing.viewport import Viewport
from denoise_gui.ui.canvas import drawing

NEEDED_BELOW = 0.8  # zoom
_SIDE, _MARGIN, _BORDER = 200, 14, 2


class Loupe:
    """Lengths are device pixels, from the first pane's corner."""

    def __init__(self, view: Viewport, ratio: float) -> None:
        assert view.spot is not None
        side = min(round(_SIDE * ratio), view.pane[0] // 4, view.pane[1] * 2 // 5)
        self._ratio, self._border, margin = ratio, round(_BORDER * ratio), round(_MARGIN * ratio)
        self._close_up = Viewport(view.photo, (side, side), chosen_zoom=1).centred_on(*view.spot)
        self._marker = drawing.area_in_pane(self._close_up.visible, view)
        self.frame = QRect(0, 0, 2 * side + 3 * self._border, side + 2 * self._border)
        self.frame.moveTo(margin, view.pane[1] - self.frame.height() - margin)
        if self._marker.intersects(QRectF(self.frame)):
            self.frame.moveRight(view.pane[0] - margin)

    def draw(self, painter: QPainter, layers: dict[str, Layer]) -> None:
        drawing.outlined(painter, lambda: painter.drawRect(self._marker))
        painter.fillRect(self.frame, QColor("#d0d0d0"))
        side, border = self._close_up.pane[0], self._border
        for index, (title, layer) in enumerate(layers.items()):
            painter.save()
            painter.translate(
                self.frame.left() + border + index * (side + border), self.frame.top() + border
            )
            painter.setClipRect(QRect(0, 0, side, side), Qt.ClipOperation.ReplaceClip)
            drawing.draw_layer(painter, layer, self._close_up)
            drawing.mark_pending(painter, layer.picture.pending, self._close_up)
            painter.scale(self._ratio, self._ratio)
            drawing.draw_caption(painter, title, QPointF(5, 5))
            painter.restore()
