"""The panes in numbers, as a table that sorts."""

import math
import threading
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QComboBox, QHeaderView, QTreeWidgetItem

from denoise_gui._base.planes import Tile
from denoise_gui._base.tables import as_csv
from denoise_gui.comparison import scores
from denoise_gui.comparison.scores import COLUMNS, Scores
from denoise_gui.editing.document import Document
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.background.workers import Report
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.comparing.panel import Panel, entries_of, region_name
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import button, row, table_of
from denoise_gui.ui.saving import reports

_VALUE = Qt.ItemDataRole.UserRole
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class _Row(QTreeWidgetItem):
    def __lt__(self, other: QTreeWidgetItem) -> bool:
        tree = self.treeWidget()
        column = max(0, tree.sortColumn()) if tree else 0
        return bool(self.data(column, _VALUE) < other.data(column, _VALUE))


class ScoresPanel(Panel):
    def __init__(self, session: Session, canvas: Canvas) -> None:
        super().__init__(session, canvas)
        self.rows: list[tuple[str, Scores]] = []
        self._known: dict[Any, Scores] = {}  # by picture, area and reference
        self._asked: list[Any] = []
        self._keys: list[str] = []
        self._region = ""
        self.scope = QComboBox()
        self.scope.setAccessibleName("What to score")
        self.scope.addItems(["Whole photo", "Visible part"])
        self.scope.currentIndexChanged.connect(self.soon)
        self.hint = label(role="quiet", squeezed=True)
        self.table = table_of("Scores", "Pane")
        self.table.setSortingEnabled(True)
        self.table.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        self.table.header().setStretchLastSection(False)
        self.table.itemClicked.connect(lambda item: canvas.cell_clicked.emit(item.data(0, _VALUE)))
        self.column.addLayout(row(self.scope, self.hint, button("Export…", self._export)))
        self.column.addWidget(self.table)

    def refresh(self, document: Document) -> None:
        whole = Tile(0, 0, document.height, document.width)
        area = self.canvas.view.visible if self.scope.currentIndex() else whole
        entries, truth = entries_of(document), document.truth
        measured, flat = document.measured, document.settings.local.flat
        keys = [(entry.picture, area, document.reference) for entry in entries]
        self._known = {key: found for key, found in self._known.items() if key in keys}
        self._keys, self.rows, ready = scores.columns_for(truth is not None), [], []
        for entry, key in zip(entries, keys, strict=True):
            render = document.renders.get(entry.pane) if isinstance(entry.pane, Settings) else None
            if key not in self._known and not any(map(area.intersection, entry.picture.pending)):
                ready.append(key)
            seconds = render.seconds if render and render.progress == 1 else None
            self.rows.append((entry.title, self._known.get(key, {}) | {"seconds": seconds}))
        self._region = region_name(area, document)
        advice = "For PSNR and SSIM, choose a reference in the Compare panel."
        against = f"Against {document.reference_name}, over" if document.reference else "Over"
        self.hint.setText(f"{against} {self._region}. {'' if document.reference else advice}")
        self._fill([entry.colour for entry in entries])

        def work(cancel: threading.Event, report: Report) -> None:
            assert measured is not None
            noise, reference = (
                measured.noise_as_shown(flat),
                None if truth is None else truth[area.slices],
            )
            original = document.photo.raster.pixels(area)
            for key in ready:
                if not cancel.is_set():
                    result = key[0].raster(plain=True).pixels(area)
                    report((key, scores.score(result, original, reference, noise)))

        if measured and ready and not (self.worker.busy and set(ready) & set(self._asked)):
            self._asked = ready
            self.submit(work, lambda _: self.soon(), self._take)

    def _take(self, found: tuple[Any, Scores]) -> None:
        self._known[found[0]] = found[1]
        self.soon()

    def _fill(self, colours: list[str]) -> None:
        self.table.clear()
        self.table.setColumnCount(1 + len(self._keys))
        self.table.setHeaderLabels(["Pane", *(COLUMNS[key][0] for key in self._keys)])
        self.table.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for index, ((title, found), colour) in enumerate(zip(self.rows, colours, strict=True)):
            item = _Row([title, *(scores.as_text(key, found.get(key)) for key in self._keys)])
            item.setData(0, _VALUE, index)
            item.setForeground(0, QColor(colour))
            for column, key in enumerate(self._keys, 1):
                item.setData(column, _VALUE, -math.inf if found.get(key) is None else found[key])
                item.setTextAlignment(column, _RIGHT)
                self.table.headerItem().setTextAlignment(column, _RIGHT)
                self.table.headerItem().setToolTip(column, COLUMNS[key][2])
            self.table.addTopLevelItem(item)

    def as_csv(self) -> bytes:
        heading = ["Pane", *(COLUMNS[key][0] for key in self._keys), "Region"]
        return as_csv(
            [
                heading,
                *([title, *map(found.get, self._keys), self._region] for title, found in self.rows),
            ]
        )

    def _export(self) -> None:
        reports.export(self, self.session, "scores", {".csv": self.as_csv})
