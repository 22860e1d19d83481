"""Step 3: variance against mean, the fit, its residuals, and the covariance between colours."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QPushButton, QTabWidget, QVBoxLayout, QWidget

from denoise_gui.noise.calibration.group import Group, Outcome
from denoise_gui.noise.calibration.patches import Patch
from denoise_gui.noise.datasheet.sheet import sheet_of
from denoise_gui.ui.calibration import pictures
from denoise_gui.ui.calibration.page import Page
from denoise_gui.ui.calibration.report_view import ReportView
from denoise_gui.ui.kit import plots, widgets
from denoise_gui.ui.kit.theme import ACCENT, QUIET_TEXT, TEXT, label

_CLOSE_UP = 128


class FitPage(Page):
    def __init__(self, chosen: Callable[[], Group]) -> None:
        super().__init__(
            "The noise curve", "Each point is one colour of one patch. Click it to see the patch."
        )
        self._chosen, self._is_supported = chosen, False
        self.selected: Patch | None = None
        self.main = plots.plot("mean, with white at 1", "variance")
        self.residuals = plots.plot("mean, with white at 1", "off the fit, %")
        self.residuals.setXLink(self.main)
        self.covariance = plots.plot("variance", "covariance")
        self.covariance.setFixedWidth(300)
        self.formula, self.advice = label(wrap=True), label(role="warning", wrap=True)
        self.close_up, self.caption = label(), label(role="quiet", wrap=True)
        self.close_up.setFixedHeight(_CLOSE_UP)
        self.remove = QPushButton("Leave this patch out", autoDefault=False)
        self.remove.clicked.connect(self._remove)
        side = QVBoxLayout()
        for widget in (self.formula, self.close_up, self.caption, self.remove):
            side.addWidget(widget)
        side.addStretch()
        grid = QGridLayout()
        grid.addWidget(self.main, 0, 0)
        grid.addWidget(self.residuals, 1, 0)
        grid.addLayout(side, 0, 1)
        grid.addWidget(self.covariance, 1, 1)
        grid.setRowStretch(0, 2)
        grid.setRowStretch(1, 1)
        grid.setColumnStretch(0, 1)
        self.report, self.tabs, curve = ReportView(), QTabWidget(), QWidget()
        curve.setLayout(grid)
        self.tabs.setDocumentMode(True)
        self.tabs.addTab(curve, "Noise curve")
        self.tabs.addTab(self.report, "Sensor report")
        self.column.addWidget(self.tabs, 1)
        self.column.addWidget(self.advice)

    def isComplete(self) -> bool:
        return self._is_supported

    def initializePage(self) -> None:
        for plot in (self.main, self.residuals, self.covariance):
            plot.clear()
        self.select(None)
        group = self._chosen()
        outcome = group.outcome()
        self._is_supported = bool(outcome and outcome.is_supported)
        advice = outcome.advice if outcome else "Too few patches are left."
        self.advice.setText(advice if self._is_supported else f"No profile can be saved. {advice}")
        if outcome:
            self._draw(group, outcome)
        self.report.show_sheet(None, [])
        self.in_background(
            lambda: sheet_of(group), lambda sheet: self.report.show_sheet(sheet, group.paths)
        )

    def _scatter(self, plot: Any, x: Any, y: Any, patches: list[Patch], colour: str) -> None:
        points = pg.ScatterPlotItem(x, y, data=patches, size=6, pen=None, brush=colour)
        points.sigClicked.connect(lambda _, spots, __: self.select(spots[0].data()))
        plot.addItem(points)

    def _draw(self, group: Group, outcome: Outcome) -> None:
        fit, lines = outcome.together, [f"φ(x) = {outcome.together.curve}"]
        light = np.linspace(0, 1.05 * max(group.points()[1][0].max(), 1e-3), 60)
        # A good fit's band is thinner than its line, and shows only among the residuals.
        share = (100 * fit.band(light) / np.maximum(fit.curve(light), 1e-14)).clip(0, 100)
        for plot, middle, half in (
            (self.main, fit.curve(light), fit.band(light)),
            (self.residuals, 0, share),
        ):
            edges = [
                pg.PlotCurveItem(light, middle + side * half, pen=ACCENT + "a0") for side in (-1, 1)
            ]
            for item in (pg.FillBetweenItem(*edges, brush=ACCENT + "60"), *edges):
                plot.addItem(item)
        lines.append(f"The shaded 95% band is ±{share[len(light) // 2]:.1f}% in the middle.")
        for letter, own in outcome.by_colour.items():
            patches, (means, variances, _) = group.points(letter)
            colour = plots.COLOURS.get(letter, TEXT)
            self._scatter(self.main, means, variances, patches, colour)
            errors = 100 * (variances / np.maximum(fit.curve(means), 1e-14) - 1)
            self._scatter(self.residuals, means, errors, patches, colour)
            lines += [f"{letter}: {own.curve}"] * (len(outcome.by_colour) > 1)
        self.main.plot(light, fit.curve(light), pen=pg.mkPen(ACCENT, width=2), antialias=True)
        variances = np.array([patch.variances.mean() for patch in group.usable])
        self.covariance.setVisible(len(outcome.by_colour) > 1)
        self._scatter(
            self.covariance, variances, [p.covariance for p in group.usable], group.usable, TEXT
        )
        # The line is where colours would lie that shared all their noise.
        self.covariance.plot(
            *[[0, variances.max()]] * 2, pen=pg.mkPen(QUIET_TEXT, style=Qt.PenStyle.DashLine)
        )
        lines += [f"Correlation between colours: {outcome.correlation:.2f}"] * (len(lines) > 2)
        self.formula.setText("\n".join(lines))

    def select(self, patch: Patch | None) -> None:
        self.selected = patch
        self.remove.setEnabled(patch is not None)
        self.caption.setText(f"{patch.shot.name} at {patch.left}, {patch.top}" if patch else "")
        self.close_up.clear()
        if patch:
            self.close_up.setPixmap(
                widgets.pixmap(pictures.close_up(patch)).scaled(_CLOSE_UP, _CLOSE_UP)
            )

    def _remove(self) -> None:
        group = self._chosen()
        group.patches = [patch for patch in group.patches if patch is not self.selected]
        self.initializePage()
