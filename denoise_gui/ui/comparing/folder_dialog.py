"""The methods on show, scored over a folder of noisy photos and their references."""

import threading
from collections.abc import Sequence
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
from denoise_gui.comparison.others.laying import AS_IT_IS
from denoise_gui.comparison.scores import COLUMNS, Scores
from denoise_gui.comparison.trial import Trial
from denoise_gui.editing.session import Session
from denoise_gui.editing.work import Report, Request
from denoise_gui.engine.measuring import Measured
from denoise_gui.photo.model import PhotoError
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.background.workers import Worker
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import button, plain_tip, row, table_of
from denoise_gui.ui.saving import reports

_KEYS = scores.columns_for(has_reference=True)
_HOW = (
    "Choose a folder whose files are named like a_noisy and a_clean, or a_real and a_mean. Or "
    "choose the noisy photos' folder, and then one of references with the same names."
)
_MOST_PROBLEMS_SHOWN = 3


class FolderDialog(QDialog):
    """A dialog that scores the methods on show over many photos. Browsing begins at `start`.

    `results` has, for each noisy photo, the original's scores and then each method's.
    """

    def __init__(self, parent: QWidget, session: Session, start: Path) -> None:
        super().__init__(parent)
        self.setWindowTitle("Score a folder of pairs")
        self.resize(820, 560)
        self._session, self._start = session, start
        self.worker = Worker(self)
        shown = (
            pane.for_any_photo() for pane in session.choices.shown if isinstance(pane, Settings)
        )
        self._methods = list(dict.fromkeys(shown)) or [Settings()]
        self._pairs: list[pairs.Pair] = []
        self._others: list[pairs.ResultFolder] = []  # other programs' results
        self.results: dict[Path, list[Scores]] = {}
        self._problems: list[str] = []
        self.score = QComboBox()
        self.score.setAccessibleName("Score")
        for key in _KEYS:
            self.score.addItem(COLUMNS[key][0], key)
        self.score.currentIndexChanged.connect(self._fill)
        self.status = label(_HOW, "quiet", wrap=True)
        self.progress = QProgressBar(textVisible=False)
        self.table = table_of("Scores", "Photo")
        self.table.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.add_others = button("Add another program’s results…", self._choose_others)
        self.export = button("Export…", self._export)
        column = QVBoxLayout(self)
        column.addLayout(
            row(
                button("Choose a folder…", self._choose, "primary"),
                self.add_others,
                None,
                self.score,
            )
        )
        for widget in (self.table, self.progress, self.status):
            column.addWidget(widget)
        column.addLayout(row(None, self.export, button("Close", self.reject)))
        self._fill()

    @property
    def _titles(self) -> list[str]:
        others = (folder.path.name for folder in self._others)
        return ["Original", *map(str, self._methods), *others]

    def _choose_others(self) -> None:
        """Ask for a folder of another program's results, and score all again with those too."""
        if folder := QFileDialog.getExistingDirectory(self, "Its results", str(self._start)):
            with messages.errors_shown(self):
                self.run(
                    self._pairs, [*self._others, pairs.ResultFolder(Path(folder), self._pairs)]
                )

    def _choose(self) -> None:
        """Ask for a folder and score it. If it holds no pairs, ask for the references' too."""
        folder = QFileDialog.getExistingDirectory(self, "The pairs", str(self._start))
        if not folder:
            return
        try:
            self.run(pairs.pairs_in(Path(folder)))
        except PhotoError:
            references = QFileDialog.getExistingDirectory(
                self, "It holds no pairs. Where are the references?", folder
            )
            with messages.errors_shown(self):
                self.run(pairs.pairs_in(Path(folder), Path(references) if references else None))

    def run(self, photo_pairs: list[pairs.Pair], others: Sequence[pairs.ResultFolder] = ()) -> None:
        """Score these pairs in the background. A photo without a reference is only reported."""

        def work(cancel: threading.Event, report: Report) -> None:
            for pair in photo_pairs:
                if not pair.reference:
                    continue
                try:
                    photo, reference = pairs.opened(pair)
                    paths = [folder.result_for(pair.noisy) for folder in others]
                    trial, photo_scores = Trial(Measured(photo), reference, paths), []
                    for scored in trial.rows(self._methods):
                        if cancel.is_set():
                            return
                        photo_scores.append(scored.scores)
                    remarks = [
                        f"{other.name}: {other.remark}"
                        for other in trial.others
                        if other.remark != AS_IT_IS
                    ]
                    report((pair.noisy, photo_scores, remarks))
                except PhotoError as error:
                    report((pair.noisy, None, [str(error)]))

        def fail(error: Exception) -> None:
            messages.tell_error(self, error)

        self.results, self._pairs, self._others = {}, photo_pairs, list(others)
        self._session.shoot.originals.update(file for folder in others for file in folder.files)
        self._problems = [
            f"{pair.noisy.name} has no reference." for pair in photo_pairs if not pair.reference
        ]
        self._session.shoot.originals.update(path for pair in photo_pairs for path in pair if path)
        self.progress.setRange(0, len(photo_pairs) - len(self._problems))
        self.progress.setValue(0)
        self.status.setText("Denoising…")
        self._fill()
        self.worker.submit(Request(work, lambda _: None, fail, self._take_outcome))

    def _take_outcome(self, report: tuple[Path, list[Scores] | None, list[str]]) -> None:
        """Add a noisy photo's scores to the table, if it has any, and show the remarks on it."""
        path, photo_scores, remarks = report
        self._problems += remarks
        if photo_scores:
            self.results[path] = photo_scores
        self.progress.setValue(self.progress.value() + 1)
        unshown = len(self._problems) - _MOST_PROBLEMS_SHOWN
        more = f"And {unshown} more." if unshown > 0 else ""
        self.status.setToolTip(plain_tip("\n".join(self._problems)))
        self.status.setText(" ".join([*self._problems[:_MOST_PROBLEMS_SHOWN], more]))
        self._fill()

    @property
    def _rows(self) -> list[tuple[str, list[Scores]]]:
        """Each row's name, and its scores by column: the mean first, and then every photo."""
        if not self.results:
            return []
        means = [pairs.mean_of(column) for column in zip(*self.results.values(), strict=True)]
        photos = [(path.name, photo_scores) for path, photo_scores in self.results.items()]
        return [(f"Mean of {len(photos)}", means), *photos]

    def _fill(self) -> None:
        self.table.clear()
        self.table.setColumnCount(1 + len(self._titles))
        self.table.setHeaderLabels(["Photo", *self._titles])
        for index, title in enumerate(self._titles, 1):
            self.table.headerItem().setToolTip(index, plain_tip(title))
            self.table.headerItem().setTextAlignment(index, Qt.AlignmentFlag.AlignRight)
        self.export.setEnabled(bool(self.results))
        self.add_others.setEnabled(bool(self._pairs))
        key = self.score.currentData()
        bold = self.font()
        bold.setBold(True)
        for index, (name, row_scores) in enumerate(self._rows):
            texts = [scores.as_text(key, method_scores.get(key)) for method_scores in row_scores]
            item = QTreeWidgetItem(self.table, [name, *texts])
            for column in range(item.columnCount()):
                item.setFont(column, bold if index == 0 else self.font())
                if column > 0:
                    item.setTextAlignment(column, Qt.AlignmentFlag.AlignRight)

    def as_csv(self) -> bytes:
        """Return every score as CSV, with a line for each photo and method, after the means."""
        lines = [
            [name, title, *map(method_scores.get, _KEYS)]
            for name, row_scores in self._rows
            for title, method_scores in zip(self._titles, row_scores, strict=True)
        ]
        return as_csv([["Photo", "Method", *(COLUMNS[key][0] for key in _KEYS)], *lines])

    def _export(self) -> None:
        reports.export(self, self._session, "folder-scores", {".csv": self.as_csv})

    def done(self, result: int) -> None:
        self.worker.shut_down()
        super().done(result)
