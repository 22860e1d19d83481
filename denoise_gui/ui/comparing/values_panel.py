"""Each pane's values under the pointer, and its mean and σ in a box."""

from typing import Any

from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QHeaderView, QTreeWidgetItem, QWidget

from denoise_gui._base.planes import Tile
from denoise_gui._base.tables import as_csv
from denoise_gui.comparison import values
from denoise_gui.editing.document import Document
from denoise_gui.editing.viewport import Viewport
from denoise_gui.photo.display import units_of
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.canvas import drawing
from denoise_gui.ui.canvas.canvas import Canvas, Place
from denoise_gui.ui.comparing.panel import Panel, entries_of, region_name
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import action, button, row, table_of, tool_button
from denoise_gui.ui.saving import reports


class ValuesPanel(Panel):
    """While its switch is on, it is the canvas's tool."""

    def __init__(self, session: Session, canvas: Canvas) -> None:
        super().__init__(session, canvas)
        self.panel: QWidget = self
        self.box: Tile | None = None
        self._corner: Place = 0, 0
        self._known: dict[Any, Any] = {}  # by picture and box
        self._asked: list[Any] = []
        self._rows: list[list[Any]] = []
        self.timer.setInterval(30)
        self.draw = action(
            self, "Box", lambda: canvas.set_tool(None if canvas.tool is self else self),
            tip="Drag a box over the photo", picture="square-dashed",
        )  # fmt: skip
        self.draw.setCheckable(True)
        self.hint = label(role="quiet", squeezed=True)
        self.table = table_of(
            "Values", "Pane", "Under the pointer", "Mean in the box", "σ in the box"
        )
        self.table.header().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.column.addLayout(
            row(tool_button(self.draw), self.hint, button("Export…", self._export))
        )
        self.column.addWidget(self.table)
        canvas.pointed.connect(self.soon)
        canvas.tool_changed.connect(lambda: self.draw.setChecked(canvas.tool is self))
        canvas.overlays.append(self._draw_box)

    def press(self, place: Place) -> None:
        self._corner = place
        self.drag(place)

    def drag(self, place: Place) -> None:
        (left, right), (top, bottom) = map(sorted, zip(self._corner, place, strict=True))
        self.box = Tile(*map(round, (top, left, bottom, right)))
        self.canvas.update()
        self.soon()

    def release(self) -> None:
        """The box stays."""

    def _draw_box(self, painter: QPainter, view: Viewport) -> None:
        if (box := self.box) and not self.visibleRegion().isEmpty():
            drawing.outlined(painter, lambda: painter.drawRect(drawing.area_in_pane(box, view)))

    def refresh(self, document: Document) -> None:
        units, entries, pixel = units_of(document.photo), entries_of(document), self.canvas.pixel
        box = self.box and self.box.intersection(document.photo.raster.frame)
        keys = [(entry.picture, box) for entry in entries]
        self._known = {key: found for key, found in self._known.items() if key in keys}
        self.table.clear()
        self._rows = []
        for entry, key in zip(entries, keys, strict=True):
            under = entry.picture.value_at(*pixel, units) if pixel else None
            found = under, *self._known.get(key, (None, None))
            texts = ("" if one is None else values.as_text(one, units) for one in found)
            QTreeWidgetItem(self.table, [entry.title, *texts]).setForeground(
                0, QColor(entry.colour)
            )
            if box and key in self._known:
                letters = "Y" if document.photo.is_grey else "RGB"
                by_channel = zip(letters, *self._known[key], strict=True)
                self._rows += [
                    [entry.title, *one, region_name(box, document)] for one in by_channel
                ]
        where = f"x {pixel[0]}, y {pixel[1]}. " if pixel else ""
        self.hint.setText(where + (f"The box is {region_name(box, document)}." if box else ""))
        ready = [
            key
            for key in keys
            if box and key not in self._known and not any(map(box.intersection, key[0].pending))
        ]
        if box and ready and not (self.worker.busy and ready == self._asked):
            self._asked, area = ready, box
            self.submit(
                lambda *_: {
                    key: values.mean_and_sigma(key[0].raster(), area, units) for key in ready
                },
                self._take,
            )

    def _take(self, found: dict[Any, Any]) -> None:
        self._known |= found
        self.soon()

    def _export(self) -> None:
        table = [["Pane", "Channel", "Mean", "σ", "Region"], *self._rows]
        reports.export(self, self.session, "values", {".csv": lambda: as_csv(table)})
