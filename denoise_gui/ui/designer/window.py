"""The designer: a target goes in, the MSE falls, and a filter comes out."""

import threading
from pathlib import Path

import numpy as np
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
from denoise_gui.editing.work import Report, Request
from denoise_gui.gwm import designing, selection_probabilities
from denoise_gui.gwm.designing import Design, Designer, wanted_probabilities
from denoise_gui.gwm.target import STORE, Target
from denoise_gui.ui.background.workers import Worker
from denoise_gui.ui.designer.convergence import Convergence
from denoise_gui.ui.designer.maps import Map, heat
from denoise_gui.ui.designer.preview import Preview, preview
from denoise_gui.ui.designer.target_editor import TargetEditor
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import button, number_field, row
from denoise_gui.ui.saving import reports

_UPDATES = {"simple": "Simple", "gradient": "Gradient, 3 × 3 only"}
_PACE = 0.004  # seconds between iterates, so that the curve can be watched
_REPORT_EVERY = 6  # iterates between redrawings, during a run
_RESPONSE = "Measured on white noise. The lowest frequency is in the middle."


class DesignerWindow(QDialog):
    """A window that designs a general weighted median (GWM) to imitate a linear kernel.

    `planes` are a part of the photo for the preview, (channels, height, width) in 0..1. `can_use`
    says whether a photo is open that could take the design as its method. No export replaces
    one of the `originals`.
    """

    chosen = Signal(object)  # a Target, to use as the method

    def __init__(
        self, parent: QWidget, planes: Floats, can_use: bool, originals: set[Path]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Design a weighted median")
        self.resize(QSize(1180, 700).boundedTo(self.screen().availableSize() * 0.92))
        self._planes, self._can_use, self._originals = planes, can_use, originals
        self._designer: Designer | None = None
        self.design: Design | None = None
        self._previewed: tuple[Design, int] | None = None  # a design, and the impulses in %
        self._gain: float | None = None  # of the design that was previewed
        self._loaded: Target | None = None  # a finished design that is shown as it was loaded
        self._stop = threading.Event()
        self.worker = Worker(self)
        self.previewer = Worker(self)
        layout = QHBoxLayout(self)
        layout.addWidget(self._build_controls())
        layout.addLayout(self._build_displays(), 1)
        self.reset()

    def _build_controls(self) -> QWidget:
        self.editor = TargetEditor()
        self.update_box = QComboBox()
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
        self.step_button = button("Step", lambda: self._advance(single_step=True))
        self.reset_button = button("Reset", self.reset)
        self.save_button = button("Save…", self._save)
        self.use_button = button("Use as the method", self._use)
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
        self.convergence = Convergence(self._originals)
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
        top = row(self.convergence, *self.responses)
        for index, stretch in enumerate((4, 1, 1)):
            top.setStretch(index, stretch)
        column = QVBoxLayout()
        column.addLayout(top, 4)
        column.addLayout(row(*self.maps), 5)
        column.addLayout(row(*self.pictures), 6)
        column.addLayout(row("Add impulses", self.impulses))
        return column

    def _update_chosen(self, index: int) -> None:
        """Start again with another update rule, at that rule's usual step size."""
        self.rate.setValue(designing.RATES[list(_UPDATES)[index]])
        self.reset()

    def _limits_changed(self) -> None:
        """Pass the step size and the numbers of steps to the designer, without starting again."""
        if designer := self._designer:
            designer.rate = self.rate.value()
            designer.iterations = int(self.iterations.value())
            designer.refinements = int(self.refinements.value())
            self._enable_buttons()

    def reset(self) -> None:
        """Stop any run, and go back to the first iterate for the editor's kernel."""
        self.worker.drop()
        self._designer = self.design = self._loaded = None
        self.status.setText("")
        if self.editor.kernel is not None:
            try:
                update_rule = list(_UPDATES)[self.update_box.currentIndex()]
                self._designer = Designer(self.editor.kernel, update_rule)
                self._limits_changed()
                self._show(self._designer.best)
            except ValueError as error:
                self.status.setText(f"{error}.".capitalize())
        self._enable_buttons()

    def _enable_buttons(self) -> None:
        unfinished = self._designer is not None and not self._designer.finished
        self.run_button.setText("Pause" if self.worker.busy else "Run")
        self.run_button.setEnabled(unfinished or self.worker.busy)
        self.step_button.setEnabled(unfinished and not self.worker.busy)
        ready = self._previewed is not None and self._previewed[0] is self.design
        self.save_button.setEnabled(ready)
        self.use_button.setEnabled(ready and self._can_use)

    def _run_or_pause(self) -> None:
        if self.worker.busy:
            self._stop.set()
        else:
            self._advance(single_step=False)

    def _advance(self, single_step: bool) -> None:
        """Iterate in the background: once, or until the design is finished or paused."""
        designer = self._designer
        self._loaded = None
        assert designer is not None

        def work(stop: threading.Event, report: Report) -> Design:
            while not designer.finished:
                designer.step()
                if single_step or stop.wait(_PACE):
                    break
                if len(designer.history) % _REPORT_EVERY == 0:
                    report(designer.best)
            return designer.best

        request = Request(work, self._show, self._fail, self._show)
        self._stop = request.cancel
        self.worker.submit(request)
        self._enable_buttons()

    def _fail(self, error: Exception) -> None:
        messages.tell_error(self, error)

    def _show(self, design: Design) -> None:
        """Make `design` the present one: plot its MSE, show its maps, and preview it."""
        self.design = design
        self.convergence.show_history(design.history)
        grids = wanted_probabilities(design.kernel), design.probabilities, design.weights
        for heat_map, numbers in zip(self.maps, grids, strict=True):
            heat_map.show_numbers(numbers)
        self.status.setText(f"Iteration {len(design.history) - 1}. Best MSE {design.mse:.2e}.")
        self._preview()
        self._enable_buttons()

    def _preview(self) -> None:
        """Preview the design in the background, unless that is done or another is under way.

        Each preview ends by starting the newest, so that they keep up with a run or the slider.
        """
        design = self.design
        percent = self.impulses.value()
        if design is None or self.previewer.busy or self._previewed == (design, percent):
            return
        gain = self._loaded.gain if self._loaded else None

        def show(result: Preview) -> None:
            self._previewed = design, percent
            self._gain = result.gain
            for heat_map, response in zip(self.responses, result.responses, strict=True):
                heat_map.show_picture(heat(response, result.responses.max()))
            linear_title = "Linear"
            median_title = f"GWM, gain {result.gain:.2f}"
            if percent > 0:
                linear_score, median_score = result.scores
                linear_title += f", {linear_score:.1f} dB"
                median_title += f", {median_score:.1f} dB"
            titles = f"Photo with {percent}% impulses", linear_title, median_title
            for pane, title, picture in zip(self.pictures, titles, result.pictures, strict=True):
                pane.title = title
                pane.show_picture(picture)
            self._preview()
            self._enable_buttons()

        self.previewer.submit(
            Request(lambda *_: preview(self._planes, design, percent / 100, gain), show, self._fail)
        )

    def target(self) -> Target:
        """Return the design as a target, to save or use. Its preview must have given the gain."""
        assert self.design is not None and self._gain is not None
        return self._loaded or Target.designed(
            self.editor.name, self.design.kernel, self.design.weights, self._gain
        )

    def _use(self) -> None:
        self.chosen.emit(self.target())

    def _save(self) -> None:
        target = self.target()
        proposed = Path.home() / f"{target.name.replace(':', '-')}.json"
        if path := reports.ask_for_path(self, proposed, [".json"]):
            with messages.errors_shown(self):
                STORE.save(path, target.stored())

    def _load(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Load a kernel or a design")[0]:
            with messages.errors_shown(self):
                self.show_target(Target.of(Path(name)))

    def show_target(self, target: Target) -> None:
        """Put a target's kernel in the editor. If it has weights too, show them as the design."""
        self.editor.show_target(target)
        if target.weights:
            kernel, weights = np.array(target.numbers), np.array(target.weights)
            reached = selection_probabilities(weights)
            self._loaded = target
            mse = float(np.mean((wanted_probabilities(kernel) - reached) ** 2))
            self._show(Design(kernel, weights, reached, mse, [mse]))

    def done(self, result: int) -> None:
        self.worker.shut_down()
        self.previewer.shut_down()
        super().done(result)
