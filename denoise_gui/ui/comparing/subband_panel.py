"""The directions of one wavelet level, before and after thresholding."""

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QWidget

from denoise_gui._base.planes import Bytes
from denoise_gui.comparison.subbands import METHODS, subbands
from denoise_gui.editing.document import Document
from denoise_gui.editing.session import Session
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.comparing.panel import Panel
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import number_field, pixmap, row

_PAN_STEP = 32  # pixels. A pan within one square of this side does not redo the sub-bands.


class _Sheet(QWidget):
    """Draws each band in a column: its name, its picture before, and its picture after."""

    def __init__(self) -> None:
        super().__init__()
        self.bands: list[tuple[str, QPixmap, QPixmap]] = []
        self.setMinimumHeight(160)

    def paintEvent(self, event: QPaintEvent) -> None:
        line_height = self.fontMetrics().height()
        pitch = self.width() // max(1, len(self.bands))
        side = min(pitch - 4, (self.height() - line_height) // 2 - 2)
        with QPainter(self) as painter:
            for index, (name, *before_and_after) in enumerate(self.bands):
                left = index * min(pitch, side + 24)
                text = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideLeft, side + 4)
                painter.drawText(left, line_height - 4, text)
                for number, picture in enumerate(before_and_after):
                    painter.drawPixmap(
                        QRect(left, line_height + number * (side + 2), side, side), picture
                    )


class SubbandPanel(Panel):
    """Shows a level of the edited pane's wavelet transform, around the middle of the view."""

    def __init__(self, session: Session, canvas: Canvas) -> None:
        super().__init__(session, canvas)
        self._asked: tuple[object, ...] = ()  # what the worker was last given
        self.level = number_field("Level", 1, 1, 5)
        self.level.valueChanged.connect(self.refresh_soon)
        self.hint = label(role="quiet", squeezed=True)
        self.sheet = _Sheet()
        self.column.addLayout(row("Level", self.level, self.hint))
        self.column.addWidget(self.sheet, 1)

    def refresh(self, document: Document) -> None:
        """Work out the sub-bands in the background, if what they depend on has changed."""
        settings = document.choices.edited
        noise = document.noise
        x, y = self.canvas.view.centre
        if not (
            document.measured
            and noise
            and isinstance(settings, Settings)
            and settings.name in METHODS
        ):
            self.hint.setText("Choose one of the wavelet methods to see its sub-bands.")
            self.level.setEnabled(False)
            self.worker.drop()
            self.clear()
            return
        self.hint.setText("Luma in the middle of the view: before denoising above, after it below.")
        self.level.setEnabled(True)
        self.level.setMaximum(settings.resolve(noise).levels)
        level = int(self.level.value()) - 1
        pixels = document.measured.picture
        asked = settings, noise, level, x // _PAN_STEP, y // _PAN_STEP
        if asked != self._asked:
            if asked[:3] != self._asked[:3]:  # Only while panning may the old ones stay a moment.
                self.clear()
            self._asked = asked
            self.submit(lambda *_: subbands(pixels, x, y, settings, noise, level), self._show)

    def clear(self) -> None:
        self._asked = ()
        self._show([])

    def _show(self, bands: list[tuple[str, Bytes, Bytes]]) -> None:
        self.sheet.bands = [(name, pixmap(before), pixmap(after)) for name, before, after in bands]
        self.sheet.update()
