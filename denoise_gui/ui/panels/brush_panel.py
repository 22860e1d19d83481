"""The brush that lessens or raises the denoising, and the box that says where the photo is flat."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QMainWindow, QWidget

from denoise_gui._base.planes import Tile
from denoise_gui.editing.session import Session
from denoise_gui.editing.viewport import Viewport
from denoise_gui.noise.picture.flat_area import SMALLEST_SIDE
from denoise_gui.photo.raw.optics import Optics
from denoise_gui.settings.local import ERASE, LESS, MORE, Local, Stroke
from denoise_gui.ui.canvas import drawing
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.canvas.mask import draw_mask
from denoise_gui.ui.canvas.panes import Place
from denoise_gui.ui.kit.widgets import action, number_field, panel_column, row, tiles

_FLAT = None  # in place of a kind of stroke: the tool drags a box over a flat area
# By kind: the button's text, its tip and its icon.
_KINDS = {
    LESS: ("Less", "Paint where to keep the original’s grain and detail", "minus"),
    MORE: ("More", "Paint where to denoise twice as strongly", "plus"),
    ERASE: ("Erase", "Paint strokes away", "eraser"),
    _FLAT: (
        "Measure here",
        "Drag a box over a flat area, to measure the noise there",
        "square-dashed",
    ),
}
_POINTS_PER_DIAMETER = 12  # the most points that a stroke gains over the brush's own width


def _moved(box: Tile, mapping: Callable[[Sequence[Place]], Sequence[Place]]) -> Tile:
    """Return a box of the same size, centred where `mapping` takes the middle of `box`."""
    x, y = (box.left + box.right) / 2, (box.top + box.bottom) / 2
    ((new_x, new_y),) = mapping([(x, y)])
    return box.moved(round(new_y - y), round(new_x - x))


class BrushPanel(QWidget):
    """The brush's controls. While one of its kinds is switched on, it is the canvas's tool.

    `come_forward` brings the panel into view. Places are (x, y), in pixels of the picture on show.
    """

    def __init__(
        self,
        window: QMainWindow,
        session: Session,
        canvas: Canvas,
        come_forward: Callable[[], object],
    ) -> None:
        super().__init__(window)
        self.panel: QWidget = self
        self._window, self._session, self._canvas = window, session, canvas
        self._come_forward = come_forward
        self._kind: float | None = LESS
        self._points: list[Place] = []  # of the drag in progress
        self._earlier_strokes: tuple[Stroke, ...] = ()  # the strokes before the one being painted
        new_action = functools.partial(action, self)
        self.toggle = new_action(
            "&Brush",
            lambda: self._choose(self._kind),
            "B",
            tip="Denoise less or more where you paint",
        )
        self.show_mask = new_action(
            "Show the &mask", canvas.update, "M", tip="Tint what was painted, while the brush is on"
        )
        self.kinds = {
            kind: new_action(
                text,
                functools.partial(self._choose, kind),
                tip=f"{tip}. The right button pans.",
                picture=picture,
            )
            for kind, (text, tip, picture) in _KINDS.items()
        }
        for switch in (self.toggle, self.show_mask, *self.kinds.values()):
            switch.setCheckable(True)
        self.show_mask.setChecked(True)
        self.size_field = number_field("Brush size", 120, 4, 2000, suffix=" px")
        self.opacity_field = number_field("Brush opacity", 100, 5, 100, suffix=" %")
        for field in (self.size_field, self.opacity_field):
            field.setSingleStep(10)
        self.clear_strokes = new_action(
            "Clear strokes", lambda: self._set_local(replace(self._local, strokes=()))
        )
        self.clear_box = new_action(
            "Clear the box", lambda: self._set_local(replace(self._local, flat=None))
        )
        column = panel_column(self)
        column.addLayout(tiles(self.kinds[LESS], self.kinds[MORE], self.kinds[ERASE]))
        column.addLayout(row("Size", self.size_field, None, "Opacity", self.opacity_field))
        column.addLayout(tiles(self.show_mask, self.clear_strokes))
        column.addSpacing(2)
        column.addLayout(tiles(self.kinds[_FLAT], self.clear_box))
        column.addStretch()
        canvas.overlays.append(self._draw)
        canvas.tool_changed.connect(self._refresh)
        session.settings_changed.connect(self._refresh)
        self._refresh()

    @property
    def _local(self) -> Local:
        return self._session.choices.settings.local

    @property
    def _straightening(self) -> Optics:
        """The geometry between the photo, where strokes are kept, and the picture on show."""
        document = self._session.document
        return document.straightening if document else Optics()

    def _set_local(self, local: Local, amend: bool = False) -> None:
        """Take new strokes or a new box as an undo step, or with `amend` in place of the last."""
        self._session.choose(self._session.choices.with_local(local), amend)

    def _choose(self, kind: float | None) -> None:
        """Switch a kind of brush on, or off if it is on already."""
        was_on = self._kind == kind and self._canvas.tool is self
        self._kind = kind
        self._come_forward()
        self._canvas.set_tool(None if was_on else self)

    def _refresh(self) -> None:
        is_on = self._canvas.tool is self
        self.toggle.setEnabled(self._session.document is not None)
        self.toggle.setChecked(is_on)
        for kind, switch in self.kinds.items():
            switch.setChecked(is_on and kind == self._kind)
        self.clear_strokes.setEnabled(bool(self._local.strokes))
        self.clear_box.setEnabled(self._local.flat is not None)

    def press(self, place: Place) -> None:
        """Begin a stroke or a box at `place`."""
        self._points = [place, place]
        self._earlier_strokes = self._local.strokes
        self._paint(amend=False)
        self._canvas.update()

    def drag(self, place: Place) -> None:
        """Extend the stroke or the box to `place`."""
        # Every point costs time in every tile that it touches.
        spacing = self.size_field.value() / _POINTS_PER_DIAMETER
        if math.dist(self._points[-2], self._points[-1]) > spacing:
            self._points.append(place)
        self._points[-1] = place
        self._paint(amend=True)

    def _paint(self, amend: bool) -> None:
        """Put the stroke so far into the settings, unless a box is being dragged."""
        if self._kind is not None:
            radius = self.size_field.value() / 2
            opacity = self.opacity_field.value() / 100
            points = self._straightening.sources_of(self._points)
            stroke = Stroke(points, radius, self._kind, opacity)
            self._set_local(replace(self._local, strokes=(*self._earlier_strokes, stroke)), amend)

    def release(self) -> None:
        """End the stroke, or measure the noise in the box."""
        if self._kind is None:
            self._measure_box()
        self._points = []
        self._canvas.update()

    def _measure_box(self) -> None:
        """Take the dragged box as the flat area if it is large enough; warn if it is not flat."""
        box = self._dragged_box()
        if box and min(box.height, box.width) >= SMALLEST_SIDE:
            box = _moved(box, self._straightening.sources_of)
            self._set_local(replace(self._local, flat=box))
            document = self._session.document
            if document and document.measured and not document.measured.is_flat(box):
                self._window.statusBar().showMessage(
                    "That box is not flat. Try a plain wall or sky, with no edge or texture.",
                    10_000,
                )
        else:
            self._window.statusBar().showMessage(
                f"Drag a box of {SMALLEST_SIDE} pixels a side or more.", 5000
            )

    def _dragged_box(self) -> Tile | None:
        """Return the box between the drag's ends, cut to the photo; None if nothing is left."""
        start, end = self._points[0], self._points[-1]
        left, right = sorted((start[0], end[0]))
        top, bottom = sorted((start[1], end[1]))
        width, height = self._canvas.view.photo
        box = Tile(round(top), round(left), round(bottom), round(right))
        return box.intersection(Tile(0, 0, height, width))

    def _draw(self, painter: QPainter, view: Viewport) -> None:
        """Draw the box, the mask and the brush's outline over a pane, while the tool is on."""
        if self._canvas.tool is not self:
            return
        radius = self.size_field.value() / 2 * view.zoom
        pointer = self._canvas.pointer
        to_shown = self._straightening.destinations_of
        if self._points and self._kind is None:
            box = self._dragged_box()
        elif self._local.flat:
            box = _moved(self._local.flat, to_shown)
        else:
            box = None
        if box:
            drawing.outlined(painter, lambda: painter.drawRect(drawing.area_in_pane(box, view)))
        if self.show_mask.isChecked():
            strokes = [
                replace(stroke, points=to_shown(stroke.points)) for stroke in self._local.strokes
            ]
            draw_mask(painter, strokes, view)
        if self._kind is not None and pointer:
            drawing.outlined(
                painter,
                lambda: painter.drawEllipse(drawing.in_pane(pointer, view), radius, radius),
            )
