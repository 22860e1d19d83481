"""The whole photo, small, with the visible part framed. Click or drag to go somewhere."""

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from denoise_gui.editing.outlook import Outlook
from denoise_gui.editing.viewport import Viewport
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.canvas.drawing import area_in_pane, draw_layer, outlined
from denoise_gui.ui.canvas.panes import PAN_PAUSE
from denoise_gui.ui.kit.theme import BACKDROP


class Navigator(QWidget):
    """A small picture of the canvas's whole photo. A click centres the canvas on that place."""

    def __init__(self, canvas: Canvas) -> None:
        super().__init__()
        self._canvas = canvas
        self.setAccessibleName("Navigator")
        self.setMinimumHeight(80)
        self.setMaximumHeight(260)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        canvas.view_changed.connect(self.update)
        self._catching_up = QTimer(self, singleShot=True, interval=round(1000 * PAN_PAUSE))
        self._catching_up.timeout.connect(self.update)

    def sizeHint(self) -> QSize:
        return QSize(280, 150)

    def _overview(self) -> Viewport:
        """Return the viewport that fits the whole photo into this widget."""
        size = self.size() * self.devicePixelRatioF()
        return Viewport(self._canvas.view.photo).resized(size.width(), size.height())

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(BACKDROP))
            if layer := self._canvas.after or self._canvas.before:
                view = self._canvas.view
                ratio = self.devicePixelRatioF()
                painter.scale(1 / ratio, 1 / ratio)
                outlook = Outlook(self._canvas.is_panning())
                draw_layer(painter, layer, self._overview(), outlook)
                if outlook.is_panning and outlook.is_behind:
                    self._catching_up.start()
                if view.zoom > view.fit_zoom:
                    frame = area_in_pane(view.visible, self._overview())
                    outlined(painter, lambda: painter.drawRect(frame))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point = event.position() * self.devicePixelRatioF()
        view = self._canvas.view
        if view.chosen_zoom is None:
            view = view.zoomed(1)
        self._canvas.set_view(view.centred_on(*self._overview().to_photo(point.x(), point.y())))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)
