"""The methods on show, scored over a folder of noisy photos and their references."""

import threading
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QFileDialog,
    QHeaderView,
    QProgressBar,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from denoise_gui._base.tables import as_csv
from denoise_gui.comparison import pairs, scores
from denoise_gui.comparison.scores import COLUMNS, Scores
from denoise_gui.engine.measuring import Measured
from denoise_gui.photo.model import PhotoError
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.background.workers import Report, Request, Worker
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import button, plain_tip, row, table_of
from denoise_gui.ui.saving import reports

_KEYS = scores.columns_for(has_reference=True)
_HOW = (
    "Choose a folder whose files are named like a_noisy and a_clean, or a_real and a_mean. Or "
    "choose the noisy photos' folder, and then one of references with the same names."
)


class FolderDialog(QDialog):
    def __init__(self, parent: QWidget, session: Session, start: Path) -> None:
        super().__init__(parent)
        self.setWindowTitle("Score a folder of pairs")
        self.resize(820, 560)
        self._session, self._start, self.worker = session, start, Worker(self)
        shown = (one.for_any_photo() for one in session.choices.shown if isinstance(one, Settings))
        self._choices = list(dict.fromkeys(shown)) or [Settings()]
        self._titles = ["Original", *map(str, self._choices)]
        self.results: dict[Path, list[Scores]] = {}
        self._problems: list[str] = []
        self.score = QComboBox()
        self.score.setAccessibleName("Score")
        for key in _KEYS:
            self.score.addItem(COLUMNS[key][0], key)
        self.score.currentIndexChanged.connect(self._fill)
        self.status, self.progress = (
            label(_HOW, "quiet", wrap=True),
            QProgressBar(textVisible=False),
        )
        self.table = table_of("Scores", "Photo", *self._titles)
        self.table.header().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        for index, title in enumerate(self._titles, 1):
            self.table.headerItem().setToolTip(index, plain_tip(title))
            self.table.headerItem().setTextAlignment(index, Qt.AlignmentFlag.AlignRight)
        self.export = button("Export…", self._export)
        column = QVBoxLayout(self)
        column.addLayout(row(button("Choose a folder…", self._choose, "primary"), None, self.score))
        for part in (self.table, self.progress, self.status):
            column.addWidget(part)
        column.addLayout(row(None, self.export, button("Close", self.reject)))
        self._fill()

    def _choose(self) -> None:
        if not (name := QFileDialog.getExistingDirectory(self, "The pairs", str(self._start))):
            return
        try:
            self.run(pairs.pairs_in(Path(name)))
        except PhotoError:
            other = QFileDialog.getExistingDirectory(
                self, "It holds no pairs. Where are the references?", name
            )
            with messages.explained(self):
                self.run(pairs.pairs_in(Path(name), Path(other) if other else None))

    def run(self, found: list[pairs.Pair]) -> None:
        def work(cancel: threading.Event, report: Report) -> None:
            for pair in (one for one in found if one.reference):
                try:
                    (photo, reference), rows = pairs.opened(pair), []
                    for one in pairs.scored(Measured(photo), reference, self._choices):
                        if cancel.is_set():
                            return
                        rows.append(one)
                    report((pair.noisy, rows))
                except PhotoError as error:
                    report((pair.noisy, str(error)))

        self.results = {}
        self._problems = [
            f"{one.noisy.name} has no reference." for one in found if not one.reference
        ]
        self._session.originals.update(path for pair in found for path in pair if path)
        self.progress.setRange(0, len(found) - len(self._problems))
        self.progress.setValue(0)
        self.status.setText("Denoising…")
        self.worker.submit(
            Request(work, lambda _: None, lambda e: messages.tell_error(self, e), self._take)
        )

    def _take(self, found: tuple[Path, list[Scores] | str]) -> None:
        path, outcome = found
        if isinstance(outcome, str):
            self._problems.append(outcome)
        else:
            self.results[path] = outcome
        self.progress.setValue(self.progress.value() + 1)
        more = f"And {len(self._problems) - 3} more are left out." * (len(self._problems) > 3)
        self.status.setText(" ".join([*self._problems[:3], more]))
        self._fill()

    @property
    def _rows(self) -> list[tuple[str, list[Scores]]]:
        means = [pairs.mean_of(one) for one in zip(*self.results.values(), strict=True)]
        named = [(path.name, found) for path, found in self.results.items()]
        return [(f"Mean of {len(named)}", means)] * bool(named) + named

    def _fill(self) -> None:
        self.table.clear()
        self.export.setEnabled(bool(self.results))
        key, bold = self.score.currentData(), self.font()
        bold.setBold(True)
        for index, (name, found) in enumerate(self._rows):
            item = QTreeWidgetItem(
                self.table, [name, *(scores.as_text(key, one.get(key)) for one in found)]
            )
            for column in range(item.columnCount()):
                item.setFont(column, self.font() if index else bold)
                if column:
                    item.setTextAlignment(column, Qt.AlignmentFlag.AlignRight)

    def as_csv(self) -> bytes:
        lines = [
            [name, title, *map(one.get, _KEYS)]
            for name, found in self._rows
            for title, one in zip(self._titles, found, strict=True)
        ]
        return as_csv([["Photo", "Method", *(COLUMNS[key][0] for key in _KEYS)], *lines])

    def _export(self) -> None:
        reports.export(self, self._session, "folder-scores", {".csv": self.as_csv})

    def done(self, result: int) -> None:
        self.worker.shut_down()
        super().done(result)
