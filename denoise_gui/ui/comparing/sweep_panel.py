"""PSNR against the noise level for every pane, or against one parameter of the selected pane."""

import threading
from collections.abc import Callable, Iterator
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QComboBox, QListWidget, QListWidgetItem

from denoise_gui._base.tables import as_csv
from denoise_gui.comparison import sweeps
from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.editing.document import Document
from denoise_gui.noise.model import NoiseModel
from denoise_gui.photo.raw.treatment import Development
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.background.workers import Report
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.comparing.panel import Entry, Panel, entries_of
from denoise_gui.ui.comparing.sweep_range import SweepRange
from denoise_gui.ui.kit import plots
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import button, plain_tip, row
from denoise_gui.ui.saving import reports
from denoise_gui.ui.saving.figures import figure_makers

_NOISE = ""  # in place of a parameter's name


class SweepPanel(Panel):
    def __init__(self, session: Session, canvas: Canvas) -> None:
        super().__init__(session, canvas)
        self.points: list[sweeps.Point] = []
        self._entries: list[Entry] = []
        self._key, self._title, self._run_when_ready = _NOISE, "", False
        self.against = QComboBox(sizeAdjustPolicy=QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.against.setAccessibleName("What to vary")
        self.against.activated.connect(self.soon)
        self.range = SweepRange()
        self.run_button = button("Run", self._run_or_stop, "primary")
        self.best_button = button("Take the best", self._take_best)
        self.hint = label(role="quiet", squeezed=True)
        self.plot = plots.plot("", "PSNR, dB", 52)
        self.legend = QListWidget()
        self.legend.setAccessibleName("Legend")
        self.legend.setFixedWidth(220)
        self.legend.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.legend.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.run_button.setMinimumWidth(72)
        self._ticks: Any = None
        export = button("Export…", self._export)
        self.column.addLayout(
            row(
                "PSNR against",
                self.against,
                self.range,
                self.run_button,
                self.best_button,
                self.hint,
                export,
            )
        )
        self.column.addLayout(row(self.plot, self.legend), 1)
        session.opened.connect(self._forget)

    def _forget(self) -> None:
        self.worker.drop()
        self.points = []
        self.plot.clear()
        self.legend.clear()

    def run_noise_sweep(self) -> None:
        """As soon as the photo's noise has been measured."""
        self.against.setCurrentIndex(0)
        self._run_when_ready = True
        self.soon()

    def refresh(self, document: Document) -> None:
        edited, chosen = document.choices.edited, self.against.currentData()
        choices = {_NOISE: "Noise level"}
        idle = edited.idle(document.photo) if isinstance(edited, Settings) else {}
        for key, one in edited.method.declared.items() if isinstance(edited, Settings) else ():
            if (
                one.kind in (int, float, str, bool)
                and not hasattr(Development, key)
                and key not in idle
            ):
                choices[key] = f"{one.label}, {one.unit}" if one.unit else one.label
        if list(choices) != [self.against.itemData(i) for i in range(self.against.count())]:
            self.against.clear()
            for key, text in choices.items():
                self.against.addItem(text, key)
            self.against.setCurrentIndex(max(0, self.against.findData(chosen)))
        self._show_range(document)
        hint = "On 512² pixels around the middle of the view."
        if lacking := self.against.currentData() != _NOISE and document.reference is None:
            hint = "This needs a reference: load one or add noise, in the Compare menu."
        elif document.reference is None:
            hint += " The photo is taken as clean."
        self.hint.setText(hint)
        self.run_button.setEnabled(self.worker.busy or not (lacking or document.measured is None))
        self.run_button.setText("Stop" if self.worker.busy else "Run")
        self.best_button.setEnabled(
            bool(self.points) and self._key in choices and self._key != _NOISE
        )
        if self._run_when_ready and document.measured:
            self._run_when_ready = False
            self._run(document)

    def _show_range(self, document: Document) -> None:
        edited, key = document.choices.edited, self.against.currentData()
        if isinstance(edited, Settings) and key in edited.method.declared:
            present = getattr(edited.resolve(document.noise or NoiseModel.white(0, 3)), key)
            parameter = edited.method.declared[key]
            self.range.show_for(parameter, sweeps.values_of(parameter, present))
        else:
            self.range.show_for(sweeps.SIGMA, list(sweeps.SIGMAS))

    def _run_or_stop(self) -> None:
        if self.worker.busy:
            self.worker.drop()
        elif self.session.document:
            self._run(self.session.document)
        self.soon()

    def _sweep(self, document: Document) -> Callable[[], Iterator[sweeps.Point]] | None:
        part = sweeps.part_around(*self.canvas.view.centre, document.height, document.width)
        measured, truth, edited, key = (
            document.measured,
            document.truth,
            document.choices.edited,
            self._key,
        )
        self._entries = [one for one in entries_of(document) if isinstance(one.pane, Settings)]
        self._show_range(document)
        values = self.range.values
        if key == _NOISE:
            clean = (document.photo.raster if truth is None else truth)[part.slices]
            choices = [one.pane for one in self._entries if isinstance(one.pane, Settings)]
            added = document.simulated[2] if document.simulated else AddedNoise()
            return lambda: sweeps.by_noise(clean, choices, added, values)
        if (
            measured is None
            or truth is None
            or not isinstance(edited, Settings)
            or key not in edited.method.declared
        ):
            return None
        self._entries = [one for one in self._entries if one.pane == edited][:1]
        return lambda: sweeps.by_parameter(measured, truth, part, edited, key, values)

    def _run(self, document: Document) -> None:
        self._forget()
        self._key = self.against.currentData()
        self._title = "σ, in 8-bit levels" if self._key == _NOISE else self.against.currentText()
        if (sweep := self._sweep(document)) is None:
            return
        self.plot.getAxis("bottom").setLabel(self._title)
        self.plot.enableAutoRange()
        for entry in self._entries:
            dot = QPixmap(12, 4)
            dot.fill(entry.colour)
            QListWidgetItem(dot, entry.title, self.legend).setToolTip(plain_tip(entry.title))
            curve = self.plot.plot(
                pen=pg.mkPen(entry.colour, width=2),
                symbol="o",
                symbolSize=7,
                symbolPen=None,
                symbolBrush=entry.colour,
                antialias=True,
            )
            curve.sigPointsClicked.connect(
                lambda _, found, *__: self._take(self.points[found[0].index()])
            )

        def work(cancel: threading.Event, report: Report) -> None:
            for point in sweep():
                if cancel.is_set():
                    return
                report(point)

        self.submit(work, lambda _: self.soon(), self._add)
        self.soon()

    def _add(self, point: sweeps.Point) -> None:
        self.points.append(point)
        _, values, scores = zip(*(one for one in self.points if one[0] == point[0]), strict=True)
        named = isinstance(values[0], str | bool)
        self._ticks = [list(enumerate(map(str, values)))] if named else None
        self.plot.getAxis("bottom").setTicks(self._ticks)
        self.plot.listDataItems()[point[0]].setData(
            range(len(values)) if named else values, [min(x, 99) for x in scores]
        )

    def _take(self, point: sweeps.Point) -> None:
        edited, swept = self.session.choices.edited, self._entries[0].pane
        if (
            self._key != _NOISE
            and isinstance(edited, Settings)
            and isinstance(swept, Settings)
            and edited.name == swept.name
        ):
            self.session.change(edited.with_value(self._key, point[1]))

    def _take_best(self) -> None:
        if self.points:
            self._take(max(self.points, key=lambda point: point[2]))

    def as_csv(self) -> bytes:
        lines: list[Any] = [(self._entries[index].title, *rest) for index, *rest in self.points]
        return as_csv([("Pane", self._title, "PSNR, dB"), *lines])

    def _export(self) -> None:
        makers = figure_makers([self.plot], [entry.title for entry in self._entries], self._ticks)
        reports.export(self, self.session, "sweep", makers | {".csv": self.as_csv})
