"""The sensor's figures and their two plots, and exporting them."""

import functools
from dataclasses import replace
from pathlib import Path

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QGridLayout,
    QHeaderView,
    QLineEdit,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from denoise_gui.noise.datasheet import page
from denoise_gui.noise.datasheet.figures import KINDS
from denoise_gui.noise.datasheet.sheet import PLOTS, Sheet, curves_of
from denoise_gui.ui.kit import plots
from denoise_gui.ui.kit.theme import TEXT, label
from denoise_gui.ui.kit.widgets import button, plain_tip, row, table_of
from denoise_gui.ui.saving import reports


class ReportView(QWidget):
    """Shows a sensor's data sheet as a table and plots, with a button that exports it."""

    def __init__(self) -> None:
        super().__init__()
        self.sheet: Sheet | None = None
        self._shots: list[Path] = []
        self.camera = QLineEdit()
        self.camera.setAccessibleName("Camera")
        self.camera.setToolTip("The name at the top of the exported report")
        self.date = label(role="quiet")
        self.table = table_of("The sensor's figures", "Figure")
        self.missing = label(role="warning", wrap=True)
        self.table.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.plots = {
            kind: plots.plot(x_label, y_label, 56) for kind, (_, x_label, y_label) in PLOTS.items()
        }
        self.export = button("Export the report or its points…", self._export)
        grid = QGridLayout(self)
        figures = QVBoxLayout()
        figures.addLayout(row("Camera", self.camera, self.date))
        figures.addWidget(self.table)
        grid.addLayout(figures, 0, 0, 2, 1)
        for index, plot in enumerate(self.plots.values()):
            plot.setLogMode(True, True)
            plot.showGrid(True, True, 0.2)
            for side in ("bottom", "left"):
                plot.getAxis(side).setStyle(maxTextLevel=0)
            grid.addWidget(plot, index, 1)
        grid.setColumnStretch(0, 3)
        grid.setColumnStretch(1, 2)
        bottom = row(self.missing, self.export)
        grid.addLayout(bottom, 2, 0, 1, 2)
        bottom.setStretch(0, 1)

    def show_sheet(self, sheet: Sheet | None, shots: list[Path]) -> None:
        """Show a sheet, or with None that it is being measured.

        `shots` are its files. An export is proposed beside the first, and never replaces one.
        """
        self.sheet, self._shots = sheet, shots
        self.camera.setText(sheet.camera if sheet else "")
        self.date.setText(str(sheet.date) if sheet else "")
        self.table.clear()
        self.export.setEnabled(sheet is not None)
        self.missing.setText(" ".join(sheet.missing) if sheet else "Measuring…")
        for plot in self.plots.values():
            plot.clear()
        if sheet is None:
            return
        self._fill_table(sheet)
        self._fill_plots(sheet)

    def _fill_table(self, sheet: Sheet) -> None:
        """List the figures. A tooltip says what each means, or why a colour lacks it."""
        heading, *rows = sheet.rows()
        self.table.setColumnCount(len(heading))
        self.table.setHeaderLabels(heading)
        for cells, (key, kind) in zip(rows, KINDS.items(), strict=True):
            item = QTreeWidgetItem(self.table, cells)
            item.setToolTip(0, plain_tip(kind.meaning))
            for column, colour in enumerate(sheet.colours.values(), 2):
                finding = colour.findings[key]
                if isinstance(finding, str):
                    item.setToolTip(column, plain_tip(finding))

    def _fill_plots(self, sheet: Sheet) -> None:
        """Draw each colour's points and lines. A curve's name begins with that of its plot."""
        for letter, colour in sheet.colours.items():
            ink = plots.COLOURS.get(letter, TEXT)
            for name, (x, y) in curves_of(colour).items():
                plot = self.plots[name.split()[0]]
                if name.endswith("points"):
                    plot.plot(
                        x, y, pen=None, symbol="o", symbolSize=6, symbolPen=None, symbolBrush=ink
                    )
                else:
                    style = (
                        Qt.PenStyle.DashLine if name.endswith("pattern") else Qt.PenStyle.SolidLine
                    )
                    plot.plot(x, y, pen=pg.mkPen(ink, style=style), antialias=True)

    def _export(self) -> None:
        if self.sheet:
            sheet = replace(self.sheet, camera=self.camera.text().strip() or self.sheet.camera)
            makers = {
                suffix: functools.partial(writer, sheet) for suffix, writer in page.WRITERS.items()
            }
            reports.save(self, self._shots[0].with_name("sensor-report"), makers, self._shots)
