"""What stands in the photo's place while it is being opened, or if it cannot be."""

from PySide6.QtCore import QPoint, QPointF, QRect, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QWidget

from denoise_gui.editing.session import Session
from denoise_gui.ui.canvas import drawing
from denoise_gui.ui.kit import monitors
from denoise_gui.ui.kit.theme import BACKDROP, TEXT
from denoise_gui.ui.kit.widgets import pixmap

_MARGIN = 40  # logical pixels around a message


class Placeholder(QWidget):
    """Shows the current photo's preview or thumbnail, named as such; or why it cannot be opened."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.picture = QPixmap()
        self._made_of: object = None

    def refresh(self) -> None:
        """Take the best picture that there is of the photo. Once that is open, drop it."""
        session = self._session
        thumbnail = session.shot.thumbnail if session.shot and not session.document else None
        best = thumbnail if session.preview is None else session.preview
        if best is not self._made_of:
            self._made_of, self.picture = best, QPixmap()
            if session.preview is not None:
                self.picture = pixmap(session.preview)
            elif thumbnail:
                self.picture.loadFromData(thumbnail)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        shot = self._session.shot
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(BACKDROP))
            if shot and shot.error and not self._session.is_opening:
                painter.setPen(QColor(TEXT))
                room = self.rect().adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN)
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(room, flags, shot.error)
            elif not self.picture.isNull():
                self._draw_picture(painter)

    def _draw_picture(self, painter: QPainter) -> None:
        size = self.picture.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio)
        place = QRect(QPoint(), size)
        place.moveCenter(self.rect().center())
        scaled = self.picture.scaled(
            size * self.devicePixelRatioF(), mode=Qt.TransformationMode.SmoothTransformation
        )
        painter.drawPixmap(place, monitors.to_monitor_colours(scaled, self))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        drawing.draw_caption(painter, "Preview", QPointF(place.topLeft()) + QPointF(10, 10))
