"""Step 2: the patches, drawn over the photo."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap, QTransform
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QWidget

from denoise_gui.noise.calibration import patches
from denoise_gui.noise.calibration.group import Group
from denoise_gui.noise.calibration.patches import SIZE, Patch, Shot
from denoise_gui.ui.calibration import pictures
from denoise_gui.ui.calibration.page import Page
from denoise_gui.ui.canvas.drawing import draw_caption
from denoise_gui.ui.kit import plots, widgets
from denoise_gui.ui.kit.theme import BACKDROP, label


class PatchView(QWidget):
    """Edits the group's patches of one shot in place."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._scene: tuple[Group, Shot, QPixmap, int] | None = None
        self._held: Patch | None = None
        self.setAccessibleName("Patches")
        self.setCursor(Qt.CursorShape.CrossCursor)

    def show_shot(self, group: Group, shot: Shot, picture: Any, step: int) -> None:
        self._scene = group, shot, widgets.pixmap(picture), step
        self.update()

    def transform(self) -> QTransform:
        """From the frame's pixels to the widget's."""
        assert self._scene is not None
        size = self._scene[2].size() * self._scene[3]
        scale = min(self.width() / max(1, size.width()), self.height() / max(1, size.height()))
        left, top = self.width() - scale * size.width(), self.height() - scale * size.height()
        return QTransform(scale, 0, 0, scale, left / 2, top / 2)

    def box(self, patch: Patch) -> QRectF:
        return self.transform().mapRect(QRectF(patch.left, patch.top, SIZE, SIZE))

    def _patches(self) -> list[Patch]:
        return (
            [p for p in self._scene[0].patches if p.shot is self._scene[1]] if self._scene else []
        )

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(BACKDROP))
            if self._scene is None:
                return
            _, _, picture, step = self._scene
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            frame = QRectF(0, 0, picture.width() * step, picture.height() * step)
            painter.drawPixmap(self.transform().mapRect(frame), picture, QRectF(picture.rect()))
            for patch in self._patches():
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.setPen(QPen(QColor(plots.COLOURS["R" if patch.fault else "G"]), 1.5))
                painter.drawRect(self.box(patch))
                if patch.fault:
                    draw_caption(painter, patch.fault, self.box(patch).bottomLeft() + QPointF(0, 2))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        under = (
            p
            for p in self._patches()
            if self.box(p).adjusted(-2, -2, 2, 2).contains(event.position())
        )
        self._held = next(under, None)
        if event.button() == Qt.MouseButton.RightButton:
            self._replace_held(None)
        elif self._held is None:
            self._replace_held(event.position())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held is not None:
            self._replace_held(event.position())

    def _replace_held(self, position: QPointF | None) -> None:
        if self._scene is None:
            return
        group, shot = self._scene[:2]
        placed = []
        if position is not None:
            centre = self.transform().inverted()[0].map(position).toPoint()
            placed = patches.measure(shot, [(centre.y() - SIZE // 2, centre.x() - SIZE // 2)])
        group.patches = [patch for patch in group.patches if patch is not self._held] + placed
        self._held = placed[0] if placed else None
        self.update()
        self.edited.emit()


class PatchesPage(Page):
    def __init__(self, chosen: Callable[[], Group]) -> None:
        super().__init__(
            "Check the patches",
            "Green patches are used, less their slow gradients; red ones are not. "
            "Click to add one, drag to move it, and right-click to remove it.",
        )
        self._chosen = chosen
        self.shots, self.view, self.summary = QComboBox(), PatchView(), label()
        self.shots.setAccessibleName("Shot")
        self.shots.activated.connect(self._show_shot)
        self.view.edited.connect(self._summarise)
        row = QHBoxLayout()
        row.addWidget(self.shots, 1)
        row.addWidget(self.summary, 1)
        self.column.addLayout(row)
        self.column.addWidget(self.view, 1)

    def initializePage(self) -> None:
        self.shots.clear()
        self.shots.addItems([shot.name for shot in self._chosen().shots])
        self._show_shot(0)
        self._summarise()

    def isComplete(self) -> bool:
        return self._chosen().has_enough

    def _show_shot(self, index: int) -> None:
        group = self._chosen()
        shot = group.shots[index]
        self.in_background(
            lambda: pictures.overview(shot.frame),
            lambda made: self.view.show_shot(group, shot, *made),
        )

    def _summarise(self) -> None:
        group = self._chosen()
        outcome = group.outcome()
        curve = f"φ(x) = {outcome.together.curve}" if outcome else "too few to fit a curve"
        self.summary.setText(f"{len(group.usable)} patches: {curve}")
        self.completeChanged.emit()
