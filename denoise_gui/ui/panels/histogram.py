"""The result's histogram, with marks that light up where it is clipped."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from denoise_gui.editing.session import Session
from denoise_gui.editing.tones import Tones, tones_of
from denoise_gui.ui.kit.theme import BACKDROP
from denoise_gui.ui.kit.widgets import action

_HEIGHT, _MARK = 40, 9  # logical pixels, of the plot and of a corner's mark
_INTERVAL = 120  # ms over which changes are gathered into one count
_INKS = {1: ["#909090"], 3: ["#a03428", "#2c8030", "#2848a8"]}  # They add up to a light grey.
_UNLIT, _LIT_BLACK, _LIT_WHITE = "#484848", "#5c9dff", "#ff5040"
_NOTICEABLE = 0.0005  # the share of clipped pixels from which a mark is lit


class Histogram(QWidget):
    """Plots the tones of the pane that is being edited. A click triggers `show_clipping`."""

    def __init__(self, session: Session) -> None:
        super().__init__(accessibleName="Histogram")
        self._session = session
        self.tones: Tones | None = None
        self._counted: object = None  # what `tones` are of
        self.setFixedHeight(_HEIGHT)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.show_clipping = action(
            self, "Show cli&pping", self._toggle_clipping, "J",
            tip="Tint the photo blue where it is black, and red where a colour is at its limit",
        )  # fmt: skip
        self.show_clipping.setCheckable(True)
        self.timer = QTimer(self, singleShot=True, interval=_INTERVAL)
        self.timer.timeout.connect(self._count_unless_panning)
        session.opened.connect(self._count)
        session.settings_changed.connect(self._count_soon)
        session.progressed.connect(self._count_soon)

    def _toggle_clipping(self) -> None:
        view = self._session.view
        self._session.set_view(replace(view, marks_clipping=not view.marks_clipping))

    def _count_soon(self) -> None:
        self.show_clipping.setChecked(self._session.view.marks_clipping)
        if not self.timer.isActive():
            self.timer.start()

    def _count_unless_panning(self) -> None:
        if self._session.is_panning():  # A count takes as long as a frame.
            self.timer.start()
        else:
            self._count()

    def showEvent(self, event: QShowEvent) -> None:
        self._count()

    def _count(self) -> None:
        document, scale = self._session.document, self._session.view.scale
        if document is None or not self.isVisible():
            self.tones = self._counted = None
            self.setToolTip("")
        else:
            picture = document.picture_of(document.choices.edited)
            if (subject := (picture, scale, bool(picture.pending))) != self._counted:
                self.tones, self._counted = tones_of(picture, scale), subject
                shares = (
                    f"{self.tones.black:.1%} is black, and {self.tones.white:.1%} at the limit."
                )
                self.setToolTip(f"About {shares} Click, or press J, to see where.")
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.show_clipping.trigger()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(BACKDROP))
            painter.drawRoundedRect(self.rect(), 4, 4)
            if self.tones:
                frame = QRectF(self.rect()).adjusted(3, 3, -3, -1)
                self._draw_counts(painter, frame, self.tones)
                self._draw_marks(painter, frame, self.tones)

    def _draw_counts(self, painter: QPainter, frame: QRectF, tones: Tones) -> None:
        # By the square root, and with the ends cut off, so that a peak does not flatten the rest.
        heights = np.sqrt(tones.counts / max(1, tones.counts[:, 1:-1].max())).clip(0, 1)
        xs = np.linspace(frame.left(), frame.right(), heights.shape[1]).tolist()
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Plus)
        for shares, ink in zip(heights, _INKS[len(heights)], strict=True):
            ys = (frame.bottom() - shares * frame.height()).tolist()
            painter.setBrush(QColor(ink))
            painter.drawPolygon([frame.bottomLeft(), *map(QPointF, xs, ys), frame.bottomRight()])
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceOver)

    def _draw_marks(self, painter: QPainter, frame: QRectF, tones: Tones) -> None:
        painter.setPen(QColor("white" if self.show_clipping.isChecked() else BACKDROP))
        for corner, inwards, share, lit in (
            (frame.topLeft(), _MARK, tones.black, _LIT_BLACK),
            (frame.topRight(), -_MARK, tones.white, _LIT_WHITE),
        ):
            painter.setBrush(QColor(lit if share >= _NOTICEABLE else _UNLIT))
            painter.drawPolygon([corner, corner + QPointF(inwards, 0), corner + QPointF(0, _MARK)])
