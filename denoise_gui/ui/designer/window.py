"""The designer: a target goes in, the MSE falls, and a filter comes out."""

import threading
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QSlider,
    QVBoxLayout,
    QWidget,
)

from denoise_gui._base.planes import Floats
from denoise_gui.gwm import designing, selection_probabilities
from denoise_gui.gwm.designing import Design, Designer, wanted_probabilities
from denoise_gui.gwm.target import STORE, Target
from denoise_gui.ui.background.workers import Report, Request, Worker
from denoise_gui.ui.designer.maps import Map, heat
from denoise_gui.ui.designer.preview import Preview, preview
from denoise_gui.ui.designer.target_editor import TargetEditor
from denoise_gui.ui.kit import messages, plots
from denoise_gui.ui.kit.theme import ACCENT, label
from denoise_gui.ui.kit.widgets import button, number_field, row
from denoise_gui.ui.saving import reports

_UPDATES = {"simple": "Simple", "gradient": "Gradient, 3 × 3 only"}
_PACE = 0.004  # seconds between iterates, so that the curve can be watched
_RESPONSE = "Measured on white noise. The lowest frequency is in the middle."


class DesignerWindow(QDialog):
    """`planes` are a part of the photo, for the preview."""

    chosen = Signal(object)  # a Target, to use as the method

    def __init__(self, parent: QWidget, planes: Floats, can_use: bool) -> None:
        super().__init__(parent)
        self.setWindowTitle("Design a weighted median")
        self.resize(QSize(1180, 700).boundedTo(self.screen().availableSize() * 0.92))
        self._planes, self._can_use = planes, can_use
        self._designer: Designer | None = None
        self.design: Design | None = None
        self._previewed: tuple[Design, int] | None = None
        self._gain: float | None = None  # of the design that was previewed
        self._loaded: Target | None = None
        self._stop = threading.Event()
        self.worker, self.previewer = Worker(self), Worker(self)
        layout = QHBoxLayout(self)
        layout.addWidget(self._build_controls())
        layout.addLayout(self._build_displays(), 1)
        self.reset()

    def _build_controls(self) -> QWidget:
        self.editor, self.update_box = TargetEditor(), QComboBox()
        self.update_box.addItems(list(_UPDATES.values()))
        self.rate = number_field("Step size", designing.RATES["simple"], 0.001, 10, 3)
        self.iterations = number_field("Iterations", designing.ITERATIONS, 1, 20_000)
        self.refinements = number_field(
            "Refinements", designing.REFINEMENTS, 0, 20_000, suffix=" steps"
        )
        self.refinements.setToolTip("Steps of a random search around the best iterate")
        self.update_box.setToolTip("The paper’s eq. 20, or its eqs. 14-18")
        self.rate.setToolTip("The paper’s μ")
        self.editor.changed.connect(self.reset)
        self.update_box.currentIndexChanged.connect(self._update_chosen)
        self.run_button = button("Run", self._run_or_pause, "primary")
        self.step_button, self.reset_button = (
            button("Step", lambda: self._advance(1)),
            button("Reset", self.reset),
        )
        self.save_button, self.use_button = (
            button("Save…", self._save),
            button("Use as the method", self._use),
        )
        self.use_button.setToolTip("" if self._can_use else "Open a photo first.")
        self.status = label(wrap=True)
        form = QFormLayout()
        form.addRow("&Update", self.update_box)
        for text, field in (
            ("Ste&p size", self.rate),
            ("&Iterations", self.iterations),
            ("Then re&fine", self.refinements),
        ):
            field.valueChanged.connect(self._limits_changed)
            form.addRow(text, field)
        side = QWidget()
        side.setFixedWidth(330)
        column = QVBoxLayout(side)
        column.setContentsMargins(0, 0, 8, 0)
        column.addWidget(self.editor)
        column.addLayout(form)
        column.addLayout(row(self.run_button, self.step_button, self.reset_button))
        column.addWidget(self.status)
        column.addStretch()
        column.addLayout(row(button("Load…", self._load), self.save_button, self.use_button))
        return side

    def _build_displays(self) -> QVBoxLayout:
        self.plot = plots.plot("iteration", "MSE", 60)
        self.plot.setLogMode(y=True)
        self.plot.getAxis("left").setTicks([[(n, f"1e{n}") for n in range(-9, 1)]])
        self.curve = self.plot.plot(pen=pg.mkPen("#777777"))
        self.lowest = self.plot.plot(pen=pg.mkPen(ACCENT, width=2))
        self.best = self.plot.plot(pen=None, symbol="o", symbolBrush=ACCENT, symbolPen=None)
        self.maps = [
            Map("Target", "The kernel’s magnitudes, scaled to sum to 1."),
            Map("Probabilities reached", "How often the filter picks each sample."),
            Map("Weights"),
        ]
        self.responses = [Map("Linear response", _RESPONSE), Map("GWM response", _RESPONSE)]
        self.pictures = [Map(title, actual_size=True) for title in ("Photo", "Linear", "GWM")]
        self.impulses = QSlider(Qt.Orientation.Horizontal)
        self.impulses.setMaximum(40)
        self.impulses.setValue(5)
        self.impulses.setAccessibleName("Impulses")
        self.impulses.valueChanged.connect(self._preview)
        top = row(self.plot, *self.responses)
        for index, stretch in enumerate((4, 1, 1)):
            top.setStretch(index, stretch)
        column = QVBoxLayout()
        column.addLayout(top, 4)
        column.addLayout(row(*self.maps), 5)
        column.addLayout(row(*self.pictures), 6)
        column.addLayout(row("Add impulses", self.impulses))
        return column

    def _update_chosen(self, index: int) -> None:
        self.rate.setValue(designing.RATES[list(_UPDATES)[index]])
        self.reset()

    def _limits_changed(self) -> None:
        if designer := self._designer:
            designer.rate, designer.iterations = self.rate.value(), int(self.iterations.value())
            designer.refinements = int(self.refinements.value())
            self._enable()

    def reset(self) -> None:
        self.worker.drop()
        self._designer = self.design = self._loaded = None
        self.status.setText("")
        if self.editor.kernel is not None:
            try:
                self._designer = Designer(
                    self.editor.kernel, list(_UPDATES)[self.update_box.currentIndex()]
                )
                self._limits_changed()
                self._show(self._designer.best)
            except ValueError as error:
                self.status.setText(f"{error}.".capitalize())
        self._enable()

    def _enable(self) -> None:
        unfinished = self._designer is not None and not self._designer.finished
        self.run_button.setText("Pause" if self.worker.busy else "Run")
        self.run_button.setEnabled(unfinished or self.worker.busy)
        self.step_button.setEnabled(unfinished and not self.worker.busy)
        ready = self._previewed is not None and self._previewed[0] is self.design
        self.save_button.setEnabled(ready)
        self.use_button.setEnabled(ready and self._can_use)

    def _run_or_pause(self) -> None:
        self._stop.set() if self.worker.busy else self._advance(None)

    def _advance(self, steps: int | None) -> None:
        designer, self._loaded = self._designer, None
        assert designer is not None

        def work(stop: threading.Event, report: Report) -> Design:
            while not designer.finished:
                designer.step()
                if steps == 1 or stop.wait(_PACE):
                    break
                if len(designer.history) % 6 == 0:
                    report(designer.best)
            return designer.best

        request = Request(work, self._show, self._fail, self._show)
        self._stop = request.cancel
        self.worker.submit(request)
        self._enable()

    def _fail(self, error: Exception) -> None:
        messages.tell_error(self, error)

    def _show(self, design: Design) -> None:
        self.design, history = design, np.maximum(design.history, 1e-9)
        self.curve.setData(history)
        self.lowest.setData(np.minimum.accumulate(history))
        self.plot.setYRange(np.floor(np.log10(history.min())), np.ceil(np.log10(history.max())))
        self.best.setData([history.argmin()], [history.min()])
        grids = wanted_probabilities(design.kernel), design.probabilities, design.weights
        for one, numbers in zip(self.maps, grids, strict=True):
            one.show_numbers(numbers)
        self.status.setText(f"Iteration {len(history) - 1}. Best MSE {design.mse:.2e}.")
        self._preview()
        self._enable()

    def _preview(self) -> None:
        """One at a time, and then the newest, so that it keeps up with a run or a slider."""
        design, percent = self.design, self.impulses.value()
        if design is None or self.previewer.busy or self._previewed == (design, percent):
            return
        gain = self._loaded.gain if self._loaded else None

        def show(found: Preview) -> None:
            self._previewed, self._gain = (design, percent), found.gain
            for one, response in zip(self.responses, found.responses, strict=True):
                one.show_picture(heat(response, found.responses.max()))
            linear, median = (f", {score:.1f} dB" * (percent > 0) for score in found.scores)
            titles = (
                f"Photo with {percent}% impulses",
                f"Linear{linear}",
                f"GWM, gain {found.gain:.2f}{median}",
            )
            for one, title, picture in zip(self.pictures, titles, found.pictures, strict=True):
                one.title = title
                one.show_picture(picture)
            self._preview()
            self._enable()

        self.previewer.submit(
            Request(lambda *_: preview(self._planes, design, percent / 100, gain), show, self._fail)
        )

    def target(self) -> Target:
        assert self.design is not None and self._gain is not None
        return self._loaded or Target.designed(
            self.editor.name, self.design.kernel, self.design.weights, self._gain
        )

    def _use(self) -> None:
        self.chosen.emit(self.target())

    def _save(self) -> None:
        target = self.target()
        if path := reports.ask_for_path(
            self, Path.home() / f"{target.name.replace(':', '-')}.json", [".json"]
        ):
            with messages.explained(self):
                STORE.save(path, target.stored())

    def _load(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Load a kernel or a design")[0]:
            with messages.explained(self):
                self.show_target(Target.of(Path(name)))

    def show_target(self, target: Target) -> None:
        self.editor.show_target(target)
        if target.weights:
            kernel, weights = np.array(target.numbers), np.array(target.weights)
            reached, self._loaded = selection_probabilities(weights), target
            mse = float(np.mean((wanted_probabilities(kernel) - reached) ** 2))
            self._show(Design(kernel, weights, reached, mse, [mse]))

    def done(self, result: int) -> None:
        self.worker.shut_down()
        self.previewer.shut_down()
        super().done(result)
