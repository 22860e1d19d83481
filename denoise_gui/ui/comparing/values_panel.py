"""Each pane's values under the pointer, and its mean and σ in a box."""

from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QTreeWidgetItem, QWidget

from denoise_gui._base.planes import Doubles, Tile
from denoise_gui._base.tables import as_csv
from denoise_gui.comparison import values
from denoise_gui.editing.document import Document
from denoise_gui.editing.picture import Picture
from denoise_gui.editing.session import Session
from denoise_gui.editing.viewport import Viewport
from denoise_gui.photo.display import units_of
from denoise_gui.photo.scale import Scale
from denoise_gui.ui.canvas import drawing
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.canvas.panes import Place
from denoise_gui.ui.comparing.panel import Panel, entries_of, region_name
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import action, button, row, share_width, table_of, tool_button

_REFRESH_DELAY = 30  # ms: short, so that the values keep up with the pointer
_Subject = tuple[Picture, Tile | None]  # a pane's picture, and the box
_Statistics = tuple[Doubles, Doubles]  # the mean and the σ of each channel, in the file's units


class ValuesPanel(Panel):
    """A table of the panes' values, in the file's own units.

    While its switch is on, it is the canvas's tool, and a drag draws `box`.
    """

    def __init__(self, session: Session, canvas: Canvas) -> None:
        super().__init__(session, canvas)
        self.panel: QWidget = self
        self.box: Tile | None = None
        self._corner: Place = 0, 0  # where the drag began
        self._known: dict[_Subject, _Statistics] = {}
        self._asked: list[_Subject] = []  # what the worker was last given
        self._rows: list[list[object]] = []  # for the export: one for each pane and channel
        self.timer.setInterval(_REFRESH_DELAY)
        self.draw = action(
            self, "Box", lambda: canvas.set_tool(None if canvas.tool is self else self),
            tip="Drag a box over the photo", picture="square-dashed",
        )  # fmt: skip
        self.draw.setCheckable(True)
        self.hint = label(role="quiet", squeezed=True)
        self.table = table_of(
            "Values", "Pane", "Under the pointer", "Mean in the box", "σ in the box"
        )
        share_width(self.table)
        self.column.addLayout(
            row(tool_button(self.draw), self.hint, button("Export…", self._export))
        )
        self.column.addWidget(self.table)
        canvas.pointed.connect(self.refresh_soon)
        canvas.tool_changed.connect(lambda: self.draw.setChecked(canvas.tool is self))
        canvas.overlays.append(self._draw_box)

    def press(self, place: Place) -> None:
        """Begin a new box at `place`."""
        self._corner = place
        self.drag(place)

    def drag(self, place: Place) -> None:
        """Move the box's free corner to `place`."""
        left, right = sorted((self._corner[0], place[0]))
        top, bottom = sorted((self._corner[1], place[1]))
        self.box = Tile(round(top), round(left), round(bottom), round(right))
        self.canvas.update()
        self.refresh_soon()

    def release(self) -> None:
        """Do nothing: the box stays when the drag ends."""

    def _draw_box(self, painter: QPainter, view: Viewport) -> None:
        if (box := self.box) and not self.visibleRegion().isEmpty():
            drawing.outlined(painter, lambda: painter.drawRect(drawing.area_in_pane(box, view)))

    def refresh(self, document: Document) -> None:
        """Fill the table, and measure the box in each pane that has finished denoising it."""
        units = units_of(document.photo)
        entries = entries_of(document)
        pixel = self.canvas.pixel
        box = self.box.intersection(document.photo.raster.frame) if self.box else None
        subjects = [(entry.picture, box) for entry in entries]
        self._known = {
            subject: statistics
            for subject, statistics in self._known.items()
            if subject in subjects
        }
        self.table.clear()
        self._rows = []
        for entry, subject in zip(entries, subjects, strict=True):
            under_pointer = entry.picture.value_at(*pixel, units) if pixel else None
            cells = under_pointer, *self._known.get(subject, (None, None))
            texts = ["" if cell is None else values.as_text(cell, units) for cell in cells]
            item = QTreeWidgetItem(self.table, [entry.title, *texts])
            item.setForeground(0, QColor(entry.colour))
            if box and subject in self._known:
                letters = "Y" if document.photo.is_grey else "RGB"
                means, sigmas = self._known[subject]
                for letter, mean, sigma in zip(letters, means, sigmas, strict=True):
                    self._rows.append(
                        [entry.title, letter, mean, sigma, region_name(box, document)]
                    )
        hint = f"x {pixel[0]}, y {pixel[1]}. " if pixel else ""
        if box:
            hint += f"The box is {region_name(box, document)}."
        self.hint.setText(hint)
        if box:
            self._measure([entry.picture for entry in entries], box, units)

    def _measure(self, pictures: list[Picture], box: Tile, units: Scale) -> None:
        """Measure the box in the background, in the pictures where it is final but not known."""
        ready: list[_Subject] = [
            (picture, box)
            for picture in pictures
            if (picture, box) not in self._known and not any(map(box.intersection, picture.pending))
        ]

        def work(*_: object) -> dict[_Subject, _Statistics]:
            return {
                (picture, box): values.mean_and_sigma(picture.raster(), box, units)
                for picture, _ in ready
            }

        is_under_way = self.worker.busy and ready == self._asked
        if ready and not is_under_way:
            self._asked = ready
            self.submit(work, self._take_statistics)

    def _take_statistics(self, statistics: dict[_Subject, _Statistics]) -> None:
        self._known |= statistics
        self.refresh_soon()

    def clear(self) -> None:
        self._known, self._rows = {}, []
        self.table.clear()
        self.hint.clear()

    def as_csv(self) -> bytes:
        """Return the box's statistics as CSV, with a line for each pane and channel."""
        return as_csv([["Pane", "Channel", "Mean", "σ", "Region"], *self._rows])

    def _export(self) -> None:
        self.export("values", lambda: {".csv": self.as_csv})
