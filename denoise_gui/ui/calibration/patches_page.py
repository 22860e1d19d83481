"""Step 2: the patches, drawn over the photo."""

from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap, QTransform
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QWidget

from denoise_gui._base.planes import Bytes
from denoise_gui.noise.calibration import patches
from denoise_gui.noise.calibration.group import Group
from denoise_gui.noise.calibration.patches import SIZE, Patch, Shot
from denoise_gui.ui.calibration import pictures
from denoise_gui.ui.calibration.page import Page
from denoise_gui.ui.canvas.drawing import draw_caption
from denoise_gui.ui.kit import plots, widgets
from denoise_gui.ui.kit.theme import BACKDROP, label


class _Scene(NamedTuple):
    """The shot that a PatchView shows."""

    group: Group
    shot: Shot
    picture: QPixmap
    step: int  # the frame's pixels along one pixel of `picture`


class PatchView(QWidget):
    """Shows one shot with its patches. The mouse adds, moves and removes them, in their group."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._scene: _Scene | None = None
        self._held: Patch | None = None  # the patch that a drag moves
        self.setAccessibleName("Patches")
        self.setCursor(Qt.CursorShape.CrossCursor)

    def show_shot(self, group: Group, shot: Shot, picture: Bytes, step: int) -> None:
        """Show a shot of `group`. `picture` is (height, width), `step` times smaller than it."""
        self._scene = _Scene(group, shot, widgets.pixmap(picture), step)
        self.update()

    def transform(self) -> QTransform:
        """Return the mapping from the frame's pixels to the widget's, which fits and centres it."""
        assert self._scene is not None
        size = self._scene.picture.size() * self._scene.step
        scale = min(self.width() / max(1, size.width()), self.height() / max(1, size.height()))
        spare_width = self.width() - scale * size.width()
        spare_height = self.height() - scale * size.height()
        return QTransform(scale, 0, 0, scale, spare_width / 2, spare_height / 2)

    def box(self, patch: Patch) -> QRectF:
        """Return a patch's square, in the widget's pixels."""
        return self.transform().mapRect(QRectF(patch.left, patch.top, SIZE, SIZE))

    def _patches(self) -> list[Patch]:
        """Return the patches of the shot on show, usable or not."""
        if self._scene is None:
            return []
        return [patch for patch in self._scene.group.patches if patch.shot is self._scene.shot]

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(BACKDROP))
            if self._scene is None:
                return
            picture, step = self._scene.picture, self._scene.step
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
        under_pointer = (
            patch
            for patch in self._patches()
            if self.box(patch).adjusted(-2, -2, 2, 2).contains(event.position())
        )
        self._held = next(under_pointer, None)
        if event.button() == Qt.MouseButton.RightButton:
            self._replace_held(None)
        elif self._held is None:
            self._replace_held(event.position())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held is not None:
            self._replace_held(event.position())

    def _replace_held(self, position: QPointF | None) -> None:
        """Remove any held patch, and hold a new one around `position` in the widget, if given."""
        if self._scene is None:
            return
        group, shot = self._scene.group, self._scene.shot
        placed = []
        if position is not None:
            to_frame, _ = self.transform().inverted()
            centre = to_frame.map(position).toPoint()
            placed = patches.measure(shot, [(centre.y() - SIZE // 2, centre.x() - SIZE // 2)])
        group.patches = [patch for patch in group.patches if patch is not self._held] + placed
        self._held = placed[0] if placed else None
        self.update()
        self.edited.emit()


class PatchesPage(Page):
    """The page on which the patches are checked. `chosen_group` returns the shots to calibrate."""

    def __init__(self, chosen_group: Callable[[], Group]) -> None:
        super().__init__(
            "Check the patches",
            "Green patches are used, less their slow gradients; red ones are not. "
            "Click to add one, drag to move it, and right-click to remove it.",
        )
        self._chosen_group = chosen_group
        self.shots = QComboBox()
        self.view = PatchView()
        self.summary = label()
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
        self.shots.addItems([shot.name for shot in self._chosen_group().shots])
        self._show_shot(0)
        self._summarise()

    def isComplete(self) -> bool:
        return self._chosen_group().has_enough

    def _show_shot(self, index: int) -> None:
        group = self._chosen_group()
        shot = group.shots[index]
        self.in_background(
            lambda: pictures.overview(shot.frame),
            lambda overview: self.view.show_shot(group, shot, *overview),
        )

    def _summarise(self) -> None:
        group = self._chosen_group()
        outcome = group.outcome()
        curve = f"φ(x) = {outcome.together.curve}" if outcome else "too few to fit a curve"
        self.summary.setText(f"{len(group.usable)} patches: {curve}")
        self.completeChanged.emit()
