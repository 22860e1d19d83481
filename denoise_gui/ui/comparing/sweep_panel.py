"""PSNR against the noise level for every pane, or against one parameter of the selected pane."""

import threading
from collections.abc import Callable, Iterator

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QComboBox, QListWidget, QListWidgetItem

from denoise_gui._base.tables import as_csv
from denoise_gui.comparison import sweeps
from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.editing.companions import experiment_of
from denoise_gui.editing.document import Document
from denoise_gui.editing.picture import Picture
from denoise_gui.editing.session import Session
from denoise_gui.editing.work import Report
from denoise_gui.noise.model import NoiseModel
from denoise_gui.photo.raw.treatment import Development
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.comparing.panel import Entry, Panel, entries_of
from denoise_gui.ui.comparing.sweep_range import SweepRange
from denoise_gui.ui.kit import plots
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import button, plain_tip, row
from denoise_gui.ui.saving import reports
from denoise_gui.ui.saving.figures import Ticks, figure_makers

_NOISE = ""  # in place of a parameter's name
_HIGHEST_PSNR = 99  # dB, in the plot. A perfect result's is infinite.


def _sweepable(document: Document) -> dict[str, str]:
    """Return the labels, by key, of what can be swept: the noise, and the pane's parameters.

    Parameters that have no effect at present are left out, as are those that only develop RAW.
    """
    labels = {_NOISE: "Noise level"}
    edited = document.choices.edited
    if not isinstance(edited, Settings):
        return labels
    idle = edited.idle(document.photo)
    for key, parameter in edited.method.declared.items():
        is_simple = parameter.kind in (int, float, str, bool)
        if is_simple and not hasattr(Development, key) and key not in idle:
            labels[key] = (
                f"{parameter.label}, {parameter.unit}" if parameter.unit else parameter.label
            )
    return labels


class SweepPanel(Panel):
    """Runs a sweep and plots it. A click on a point gives the swept parameter that value.

    Each of `points` is the index of its curve, the swept value, and the PSNR in dB.
    """

    def __init__(self, session: Session, canvas: Canvas) -> None:
        super().__init__(session, canvas)
        self.points: list[sweeps.Point] = []
        self._entries: list[Entry] = []  # the swept panes, one for each curve
        self._key = _NOISE  # the name of the parameter that was last swept
        self._title = ""  # of the x axis
        self._reference: Picture | None = None  # that the points were scored against
        self._run_when_ready = False
        self.against = QComboBox(sizeAdjustPolicy=QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.against.setAccessibleName("What to vary")
        self.against.activated.connect(self.refresh_soon)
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
        self._ticks: Ticks | None = None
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

    def clear(self) -> None:
        self.worker.drop()
        self.points, self._entries = [], []
        self.plot.clear()
        self.legend.clear()

    def run_noise_sweep(self) -> None:
        """Sweep the noise level, as soon as the photo's noise has been measured."""
        self.against.setCurrentIndex(0)
        self._run_when_ready = True
        self.refresh_soon()

    def refresh(self, document: Document) -> None:
        """Offer what can be swept in the edited pane, and start a sweep that was waiting."""
        if document.reference is not self._reference:
            self.clear()
        chosen = self.against.currentData()
        labels = _sweepable(document)
        if list(labels) != [self.against.itemData(i) for i in range(self.against.count())]:
            self.against.clear()
            for key, text in labels.items():
                self.against.addItem(text, key)
            self.against.setCurrentIndex(max(0, self.against.findData(chosen)))
        self._show_range(document)
        hint = "On 512² pixels around the middle of the view."
        lacks_reference = self.against.currentData() != _NOISE and document.reference is None
        if lacks_reference:
            hint = "This needs a reference: load one or add noise, in the Compare menu."
        elif document.reference is None:
            hint += " The photo is taken as clean."
        self.hint.setText(hint)
        can_run = not lacks_reference and document.measured is not None
        self.run_button.setEnabled(self.worker.busy or can_run)
        self.run_button.setText("Stop" if self.worker.busy else "Run")
        self.best_button.setEnabled(
            bool(self.points) and self._key in labels and self._key != _NOISE
        )
        if self._run_when_ready and document.measured:
            self._run_when_ready = False
            self._run(document)

    def _show_range(self, document: Document) -> None:
        edited = document.choices.edited
        key = self.against.currentData()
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
        self.refresh_soon()

    def _prepare_sweep(self, document: Document) -> Callable[[], Iterator[sweeps.Point]] | None:
        """Choose the panes to sweep, and return a function that yields the points, for a worker.

        Returns None if a parameter is to be swept and cannot be, as without a reference.
        """
        area = sweeps.area_around(*self.canvas.view.centre, document.height, document.width)
        measured = document.measured
        truth = document.truth
        edited = document.choices.edited
        key = self._key
        self._entries = [
            entry for entry in entries_of(document) if isinstance(entry.pane, Settings)
        ]
        self._show_range(document)
        values = self.range.values
        if key == _NOISE:
            clean = (document.photo.raster if truth is None else truth)[area.slices]
            methods = [entry.pane for entry in self._entries if isinstance(entry.pane, Settings)]
            experiment = experiment_of(self.session.shot)
            added_noise = experiment.noise if experiment else AddedNoise()
            return lambda: sweeps.by_noise(clean, methods, added_noise, values)
        if (
            measured is None
            or truth is None
            or not isinstance(edited, Settings)
            or key not in edited.method.declared
        ):
            return None
        self._entries = [entry for entry in self._entries if entry.pane == edited][:1]
        return lambda: sweeps.by_parameter(measured, truth, area, edited, key, values)

    def _run(self, document: Document) -> None:
        """Clear the plot, give each swept pane an empty curve, and sweep in the background."""
        self.clear()
        self._reference = document.reference
        self._key = self.against.currentData()
        self._title = "σ, in 8-bit levels" if self._key == _NOISE else self.against.currentText()
        sweep = self._prepare_sweep(document)
        if sweep is None:
            return
        self.plot.getAxis("bottom").setLabel(self._title)
        self.plot.enableAutoRange()
        for entry in self._entries:
            swatch = QPixmap(12, 4)
            swatch.fill(entry.colour)
            QListWidgetItem(swatch, entry.title, self.legend).setToolTip(plain_tip(entry.title))
            curve = self.plot.plot(
                pen=pg.mkPen(entry.colour, width=2),
                symbol="o",
                symbolSize=7,
                symbolPen=None,
                symbolBrush=entry.colour,
                antialias=True,
            )
            curve.sigPointsClicked.connect(
                lambda _, spots, *__: self._adopt(self.points[spots[0].index()])
            )

        def work(cancel: threading.Event, report: Report) -> None:
            for point in sweep():
                if cancel.is_set():
                    return
                report(point)

        self.submit(work, lambda _: self.refresh_soon(), self._add_point)
        self.refresh_soon()

    def _add_point(self, point: sweeps.Point) -> None:
        """Extend the point's curve. Values that are no numbers are spaced evenly, and labelled."""
        self.points.append(point)
        curve_index = point[0]
        values = tuple(value for index, value, _ in self.points if index == curve_index)
        psnrs = [min(psnr, _HIGHEST_PSNR) for index, _, psnr in self.points if index == curve_index]
        are_words = isinstance(values[0], str | bool)
        self._ticks = [list(enumerate(map(str, values)))] if are_words else None
        self.plot.getAxis("bottom").setTicks(self._ticks)
        curve = self.plot.listDataItems()[curve_index]
        curve.setData(range(len(values)) if are_words else values, psnrs)

    def _adopt(self, point: sweeps.Point) -> None:
        """Give the swept parameter a point's value, if the pane still has the swept method."""
        _, value, _ = point
        edited = self.session.choices.edited
        swept = self._entries[0].pane
        if (
            self._key != _NOISE
            and isinstance(edited, Settings)
            and isinstance(swept, Settings)
            and edited.name == swept.name
        ):
            self.session.change(edited.with_value(self._key, value))

    def _take_best(self) -> None:
        """Adopt the value that gave the highest PSNR."""
        if self.points:
            self._adopt(max(self.points, key=lambda point: point[2]))

    def as_csv(self) -> bytes:
        """Return the points as CSV: the pane, the swept value and the PSNR in dB."""
        lines = [(self._entries[index].title, value, psnr) for index, value, psnr in self.points]
        return as_csv([("Pane", self._title, "PSNR, dB"), *lines])

    def _makers(self) -> reports.Makers:
        figures = figure_makers([self.plot], [entry.title for entry in self._entries], self._ticks)
        return figures | {".csv": self.as_csv}

    def _export(self) -> None:
        self.export("sweep", self._makers)
