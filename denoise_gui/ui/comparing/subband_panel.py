"""The directions of one wavelet level, before and after thresholding."""

from typing import Any

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QWidget

from denoise_gui.comparison.subbands import METHODS, subbands
from denoise_gui.editing.document import Document
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.comparing.panel import Panel
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import number_field, pixmap, row


class _Sheet(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.bands: list[tuple[str, QPixmap, QPixmap]] = []
        self.setMinimumHeight(160)

    def paintEvent(self, event: QPaintEvent) -> None:
        line = self.fontMetrics().height()
        pitch = self.width() // max(1, len(self.bands))
        side = min(pitch - 4, (self.height() - line) // 2 - 2)
        with QPainter(self) as painter:
            for index, (name, *pair) in enumerate(self.bands):
                left = index * min(pitch, side + 24)
                text = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideLeft, side + 4)
                painter.drawText(left, line - 4, text)
                for number, picture in enumerate(pair):
                    painter.drawPixmap(QRect(left, line + number * (side + 2), side, side), picture)


class SubbandPanel(Panel):
    def __init__(self, session: Session, canvas: Canvas) -> None:
        super().__init__(session, canvas)
        self._asked: object = None
        self.level = number_field("Level", 1, 1, 5)
        self.level.valueChanged.connect(self.soon)
        self.hint, self.sheet = label(role="quiet", squeezed=True), _Sheet()
        self.column.addLayout(row("Level", self.level, self.hint))
        self.column.addWidget(self.sheet, 1)

    def refresh(self, document: Document) -> None:
        settings, noise, (x, y) = document.choices.edited, document.noise, self.canvas.view.centre
        if not (
            document.measured
            and noise
            and isinstance(settings, Settings)
            and settings.name in METHODS
        ):
            self.hint.setText("Choose one of the wavelet methods to see its sub-bands.")
            self.level.setEnabled(False)
            self.worker.drop()
            self._asked = None
            self._show([])
            return
        self.hint.setText("Luma in the middle of the view: before denoising above, after it below.")
        self.level.setEnabled(True)
        self.level.setMaximum(settings.resolve(noise).levels)
        level, pixels = int(self.level.value()) - 1, document.measured.picture
        if (asked := (settings, noise, level, x // 32, y // 32)) != self._asked:
            self._asked = asked
            self.submit(lambda *_: subbands(pixels, x, y, settings, noise, level), self._show)

    def _show(self, bands: list[tuple[str, Any, Any]]) -> None:
        self.sheet.bands = [(name, pixmap(before), pixmap(after)) for name, before, after in bands]
        self.sheet.update()
