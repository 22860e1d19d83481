"""Before and after at 100%, in a corner of a fitted photo, where both would look alike."""

from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from denoise_gui.editing.layer import Layer
from denoise_gui.editing.viewport import Viewport
from denoise_gui.ui.canvas import drawing

NEEDED_BELOW = 0.8  # the zoom of a fitted photo below which the loupe appears
# In logical pixels:
_SIDE = 200  # of each close-up, at most
_MARGIN = 14  # between the loupe and the pane's edges
_BORDER = 2  # around and between the close-ups


class Loupe:
    """Two square close-ups of the viewport's spot, side by side in a bottom corner of the pane.

    `ratio` is the number of device pixels to a logical one. Lengths, as of `frame`, are device
    pixels from the first pane's corner.
    """

    def __init__(self, view: Viewport, ratio: float) -> None:
        assert view.spot is not None
        # A close-up takes at most a quarter of the pane's width, and two fifths of its height.
        side = min(round(_SIDE * ratio), view.pane[0] // 4, view.pane[1] * 2 // 5)
        self._ratio = ratio
        self._border = round(_BORDER * ratio)
        margin = round(_MARGIN * ratio)
        self._close_up = Viewport(view.photo, (side, side), chosen_zoom=1).centred_on(*view.spot)
        self._marker = drawing.area_in_pane(self._close_up.visible, view)
        self.frame = QRect(0, 0, 2 * side + 3 * self._border, side + 2 * self._border)
        self.frame.moveTo(margin, view.pane[1] - self.frame.height() - margin)
        if self._marker.intersects(QRectF(self.frame)):  # It would hide what it shows.
            self.frame.moveRight(view.pane[0] - margin)

    def caption(self, title: str, layer: Layer) -> str:
        """Return a close-up's title; or "Unfinished", while its pixels are not the result's."""
        is_unfinished = any(map(self._close_up.visible.intersection, layer.picture.pending))
        return "Unfinished" if is_unfinished else title

    def draw(self, painter: QPainter, layers: dict[str, Layer]) -> None:
        """Draw a close-up of each of two layers, given by caption, and mark their place."""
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
            drawing.draw_caption(painter, self.caption(title, layer), QPointF(5, 5))
            painter.restore()
