"""The designer's plot of the MSE against the iteration, with its legend and its export."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QVBoxLayout, QWidget

from denoise_gui._base.tables import as_csv
from denoise_gui.ui.kit import plots
from denoise_gui.ui.kit.theme import ACCENT, QUIET_TEXT, label
from denoise_gui.ui.kit.widgets import button, row
from denoise_gui.ui.saving import reports
from denoise_gui.ui.saving.figures import figure_makers

_LOWEST_MSE = 1e-9  # the floor of the plot, whose axis is logarithmic
_EACH, _LOWEST, _BEST = "Each iterate", "Lowest so far", "The design"


def _key(mark: str, name: str, colour: str) -> QWidget:
    """Return one entry of the legend."""
    entry = label(f"{mark} {name}")
    entry.setContentsMargins(0, 0, 8, 0)
    entry.setStyleSheet(f"color: {colour}")
    return entry


class Convergence(QWidget):
    """Plots a design's history. An export never replaces one of the `originals`."""

    def __init__(self, originals: set[Path]) -> None:
        super().__init__()
        self._originals = originals
        self._history: list[float] = []
        self.plot = plots.plot("iteration", "MSE", 60)
        self.plot.setLogMode(y=True)
        self.plot.getAxis("left").setTicks(plots.POWERS_OF_TEN)
        self.curve = self.plot.plot(pen=pg.mkPen(QUIET_TEXT))
        self.lowest = self.plot.plot(pen=pg.mkPen(ACCENT, width=2))
        self.best = self.plot.plot(pen=ACCENT, symbol="o", symbolBrush=ACCENT, symbolPen=None)
        self.export = button("Export…", self._export)
        legend = _key("—", _EACH, QUIET_TEXT), _key("—", _LOWEST, ACCENT), _key("●", _BEST, ACCENT)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addLayout(row(*legend, None, self.export))
        column.addWidget(self.plot)

    def show_history(self, mses: Sequence[float]) -> None:
        """Plot the MSE of each iterate, from the first."""
        self._history = list(mses)
        history = np.maximum(mses, _LOWEST_MSE)
        self.curve.setData(history)
        self.lowest.setData(np.minimum.accumulate(history))
        self.plot.setYRange(np.floor(np.log10(history.min())), np.ceil(np.log10(history.max())))
        self.best.setData([history.argmin()], [history.min()])

    def as_csv(self) -> bytes:
        """Return the history as CSV: the iteration, its MSE, and the lowest so far."""
        lowest = np.minimum.accumulate(self._history).tolist()
        lines = zip(range(len(lowest)), self._history, lowest, strict=True)
        return as_csv([("Iteration", "MSE", _LOWEST), *lines])

    def _export(self) -> None:
        makers = figure_makers([self.plot], [_EACH, _LOWEST, _BEST]) | {".csv": self.as_csv}
        reports.save(self, Path.home() / "convergence", makers, self._originals)
