"""Step 3: variance against mean, the fit, its residuals, and the covariance between colours."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QPushButton, QTabWidget, QVBoxLayout, QWidget

from denoise_gui._base.planes import Doubles
from denoise_gui.noise.calibration.fit import Fit
from denoise_gui.noise.calibration.group import Group, Outcome
from denoise_gui.noise.calibration.patches import Patch
from denoise_gui.noise.datasheet.sheet import sheet_of
from denoise_gui.ui.calibration import pictures
from denoise_gui.ui.calibration.page import Page
from denoise_gui.ui.calibration.report_view import ReportView
from denoise_gui.ui.kit import plots, widgets
from denoise_gui.ui.kit.theme import ACCENT, QUIET_TEXT, TEXT, label

_CLOSE_UP_SIDE = 128  # pixels a side
_CURVE_POINTS = 60
_CURVE_OVERSHOOT = 1.05  # The curve is drawn to this many times the brightest mean.
_LEAST_BRIGHTEST = 1e-3  # a floor for the brightest mean, so that the curve has some length
_LEAST_VARIANCE = 1e-14  # keeps a division by the fitted variance finite


class FitPage(Page):
    """The page that plots the fitted noise curve, and shows the sensor report.

    `chosen_group` returns the shots being calibrated. A patch can be left out of them here.
    """

    def __init__(self, chosen_group: Callable[[], Group]) -> None:
        super().__init__(
            "The noise curve", "Each point is one colour of one patch. Click it to see the patch."
        )
        self._chosen_group = chosen_group
        self._is_supported = False  # whether the fit is good enough to be a profile
        self.selected: Patch | None = None
        self.main = plots.plot("mean, with white at 1", "variance")
        self.residuals = plots.plot("mean, with white at 1", "off the fit, %")
        self.residuals.setXLink(self.main)
        self.covariance = plots.plot("variance", "covariance")
        self.covariance.setFixedWidth(300)
        self.formula = label(wrap=True)
        self.advice = label(role="warning", wrap=True)
        self.close_up = label()
        self.caption = label(role="quiet", wrap=True)
        self.close_up.setFixedHeight(_CLOSE_UP_SIDE)
        self.remove = QPushButton("Leave this patch out", autoDefault=False)
        self.remove.clicked.connect(self._remove_selected)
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
        self.report = ReportView()
        self.tabs = QTabWidget()
        curve_tab = QWidget()
        curve_tab.setLayout(grid)
        self.tabs.setDocumentMode(True)
        self.tabs.addTab(curve_tab, "Noise curve")
        self.tabs.addTab(self.report, "Sensor report")
        self.column.addWidget(self.tabs, 1)
        self.column.addWidget(self.advice)

    def isComplete(self) -> bool:
        return self._is_supported

    def initializePage(self) -> None:
        for plot in (self.main, self.residuals, self.covariance):
            plot.clear()
        self.select(None)
        group = self._chosen_group()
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

    def _scatter(
        self, plot: Any, x: ArrayLike, y: ArrayLike, patches: list[Patch], colour: str
    ) -> None:
        """Add a dot for each patch to a pyqtgraph plot. A click on a dot selects its patch."""
        points = pg.ScatterPlotItem(x, y, data=patches, size=6, pen=None, brush=colour)
        points.sigClicked.connect(lambda _, spots, __: self.select(spots[0].data()))
        plot.addItem(points)

    def _draw(self, group: Group, outcome: Outcome) -> None:
        """Fill the three plots, and put the fit into words beside them."""
        fit = outcome.together
        _, (all_means, _, _) = group.points()
        brightest = max(all_means.max(), _LEAST_BRIGHTEST)
        light = np.linspace(0, _CURVE_OVERSHOOT * brightest, _CURVE_POINTS)
        band_percent = self._draw_band(fit, light)
        lines = [
            f"φ(x) = {fit.curve}",
            f"The shaded 95% band is ±{band_percent[len(light) // 2]:.1f}% in the middle.",
        ]
        has_colours = len(outcome.by_colour) > 1
        for letter, colour_fit in outcome.by_colour.items():
            patches, (means, variances, _) = group.points(letter)
            colour = plots.COLOURS.get(letter, TEXT)
            self._scatter(self.main, means, variances, patches, colour)
            errors = 100 * (variances / np.maximum(fit.curve(means), _LEAST_VARIANCE) - 1)
            self._scatter(self.residuals, means, errors, patches, colour)
            if has_colours:
                lines.append(f"{letter}: {colour_fit.curve}")
        self.main.plot(light, fit.curve(light), pen=pg.mkPen(ACCENT, width=2), antialias=True)
        self.covariance.setVisible(has_colours)
        self._draw_covariance(group.usable)
        if has_colours:
            lines.append(f"Correlation between colours: {outcome.correlation:.2f}")
        self.formula.setText("\n".join(lines))

    def _draw_band(self, fit: Fit, light: Doubles) -> Doubles:
        """Shade the fit's 95% band over the means `light`, and return its half-width in %."""
        # A good fit's band is thinner than its line, and shows only among the residuals.
        percent = 100 * fit.band(light) / np.maximum(fit.curve(light), _LEAST_VARIANCE)
        percent = percent.clip(0, 100)
        for plot, middle, half_width in (
            (self.main, fit.curve(light), fit.band(light)),
            (self.residuals, 0, percent),
        ):
            edges = [
                pg.PlotCurveItem(light, middle + side * half_width, pen=ACCENT + "a0")
                for side in (-1, 1)
            ]
            for item in (pg.FillBetweenItem(*edges, brush=ACCENT + "60"), *edges):
                plot.addItem(item)
        return percent

    def _draw_covariance(self, patches: list[Patch]) -> None:
        """Plot each patch's covariance between colours against its mean variance."""
        variances = np.array([patch.variances.mean() for patch in patches])
        covariances = [patch.covariance for patch in patches]
        self._scatter(self.covariance, variances, covariances, patches, TEXT)
        # The line is where colours would lie that shared all their noise.
        ends = [0, variances.max()]
        self.covariance.plot(ends, ends, pen=pg.mkPen(QUIET_TEXT, style=Qt.PenStyle.DashLine))

    def select(self, patch: Patch | None) -> None:
        """Show a patch close up and offer to leave it out, or with None clear the selection."""
        self.selected = patch
        self.remove.setEnabled(patch is not None)
        self.caption.setText(f"{patch.shot.name} at {patch.left}, {patch.top}" if patch else "")
        self.close_up.clear()
        if patch:
            self.close_up.setPixmap(
                widgets.pixmap(pictures.close_up(patch)).scaled(_CLOSE_UP_SIDE, _CLOSE_UP_SIDE)
            )

    def _remove_selected(self) -> None:
        group = self._chosen_group()
        group.patches = [patch for patch in group.patches if patch is not self.selected]
        self.initializePage()
