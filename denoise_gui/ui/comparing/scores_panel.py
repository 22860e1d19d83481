"""The panes in numbers, as a table that sorts."""

import math
import threading
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QComboBox, QHeaderView, QTreeWidgetItem

from denoise_gui._base.planes import Tile
from denoise_gui._base.tables import as_csv
from denoise_gui.comparison import scores
from denoise_gui.comparison.scores import COLUMNS, Scores
from denoise_gui.editing.document import Document
from denoise_gui.editing.picture import Picture
from denoise_gui.editing.scoring import Scorer
from denoise_gui.editing.session import Session
from denoise_gui.editing.work import Report
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.comparing.panel import Panel, entries_of, region_name
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import button, row, table_of

_VALUE = Qt.ItemDataRole.UserRole  # what a cell sorts by: its score, or else the pane's index
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class _Subject(NamedTuple):
    """What a pane's scores were taken of. They hold for as long as this stays the same."""

    picture: Picture
    area: Tile
    reference: Picture | None


class _Row(QTreeWidgetItem):
    """A row that sorts by its cells' values, not by their text."""

    def __lt__(self, other: QTreeWidgetItem) -> bool:
        tree = self.treeWidget()
        column = max(0, tree.sortColumn()) if tree else 0
        return bool(self.data(column, _VALUE) < other.data(column, _VALUE))


class ScoresPanel(Panel):
    """Scores every pane, over the whole photo or the visible part.

    `rows` has each pane's title and its scores so far.
    """

    def __init__(self, session: Session, canvas: Canvas) -> None:
        super().__init__(session, canvas)
        self.rows: list[tuple[str, Scores]] = []
        self._known: dict[_Subject, Scores] = {}
        self._asked: list[_Subject] = []  # what the worker was last given
        self._keys: list[str] = []  # of the columns on show, in COLUMNS
        self._region = ""
        self.scope = QComboBox()
        self.scope.setAccessibleName("What to score")
        self.scope.addItems(["Whole photo", "Visible part"])
        self.scope.currentIndexChanged.connect(self.refresh_soon)
        self.hint = label(role="quiet", squeezed=True)
        self.table = table_of("Scores", "Pane")
        self.table.setSortingEnabled(True)
        self.table.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        self.table.header().setStretchLastSection(False)
        self.table.itemClicked.connect(lambda item: canvas.cell_clicked.emit(item.data(0, _VALUE)))
        self.column.addLayout(row(self.scope, self.hint, button("Export…", self._export)))
        self.column.addWidget(self.table)

    def refresh(self, document: Document) -> None:
        """Show the known scores, and work out the others once their area is denoised."""
        whole = Tile(0, 0, document.height, document.width)
        area = document.scored_part(
            self.canvas.view.visible if self.scope.currentIndex() else whole
        )
        if area is None:
            self.clear()
            self.hint.setText("Another program’s result does not cover this part.")
            return
        entries = entries_of(document)
        subjects = [_Subject(entry.picture, area, document.reference) for entry in entries]
        self._known = {
            subject: pane_scores
            for subject, pane_scores in self._known.items()
            if subject in subjects
        }
        self._keys = scores.columns_for(document.reference is not None)
        self.rows = []
        ready = []
        for entry, subject in zip(entries, subjects, strict=True):
            render = document.renders.get(entry.pane) if isinstance(entry.pane, Settings) else None
            if subject not in self._known and not any(
                map(area.intersection, entry.picture.pending)
            ):
                ready.append(subject)
            seconds = render.seconds if render and render.progress == 1 else None
            self.rows.append((entry.title, self._known.get(subject, {}) | {"seconds": seconds}))
        self._region = region_name(area, document)
        if document.reference:
            self.hint.setText(f"Against {document.reference.name}, over {self._region}. ")
        else:
            advice = "For PSNR and SSIM, choose a reference in the Compare panel."
            self.hint.setText(f"Over {self._region}. {advice}")
        self._fill([entry.colour for entry in entries])

        is_under_way = self.worker.busy and set(ready) & set(self._asked)
        if document.measured and ready and not is_under_way:
            self._score(Scorer.of(document, area), ready)

    def _score(self, scorer: Scorer, subjects: list[_Subject]) -> None:
        def work(cancel: threading.Event, report: Report) -> None:
            for subject in subjects:
                if not cancel.is_set():
                    report((subject, scorer.scores(subject.picture)))

        self._asked = subjects
        self.submit(work, lambda _: self.refresh_soon(), self._take_scores)

    def clear(self) -> None:
        self.rows, self._known = [], {}
        self.table.clear()
        self.hint.clear()

    def _take_scores(self, report: tuple[_Subject, Scores]) -> None:
        subject, pane_scores = report
        self._known[subject] = pane_scores
        self.refresh_soon()

    def _fill(self, colours: list[str]) -> None:
        """Put `rows` into the table, with each pane's title in its colour."""
        self.table.clear()
        self.table.setColumnCount(1 + len(self._keys))
        self.table.setHeaderLabels(["Pane", *(COLUMNS[key][0] for key in self._keys)])
        self.table.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for index, ((title, pane_scores), colour) in enumerate(
            zip(self.rows, colours, strict=True)
        ):
            item = _Row([title, *(scores.as_text(key, pane_scores.get(key)) for key in self._keys)])
            item.setData(0, _VALUE, index)
            item.setForeground(0, QColor(colour))
            for column, key in enumerate(self._keys, 1):
                score = pane_scores.get(key)
                item.setData(column, _VALUE, -math.inf if score is None else score)
                item.setTextAlignment(column, _RIGHT)
                self.table.headerItem().setTextAlignment(column, _RIGHT)
                self.table.headerItem().setToolTip(column, COLUMNS[key][2])
            self.table.addTopLevelItem(item)

    def as_csv(self) -> bytes:
        """Return the scores as CSV, with a line for each pane."""
        heading = ["Pane", *(COLUMNS[key][0] for key in self._keys), "Region"]
        lines = [
            [title, *map(pane_scores.get, self._keys), self._region]
            for title, pane_scores in self.rows
        ]
        return as_csv([heading, *lines])

    def _export(self) -> None:
        self.export("scores", lambda: {".csv": self.as_csv})
