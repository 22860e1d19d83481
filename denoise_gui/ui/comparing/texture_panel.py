"""Each pane's texture MTF, and the spectrum of the noise that it leaves."""

import threading

import numpy as np
from PySide6.QtWidgets import QHBoxLayout

from denoise_gui._base.planes import Tile
from denoise_gui._base.tables import as_csv
from denoise_gui.comparison.texture import FREQUENCIES, SMALLEST_SIDE, Spectra, mtf50
from denoise_gui.editing.document import Document
from denoise_gui.editing.picture import Picture
from denoise_gui.editing.scoring import Scorer
from denoise_gui.editing.session import Session
from denoise_gui.editing.work import Report
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.comparing.legend import Legend
from denoise_gui.ui.comparing.panel import Entry, Panel, entries_of, region_name
from denoise_gui.ui.kit import plots
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import button, row
from denoise_gui.ui.saving.figures import figure_makers
from denoise_gui.ui.saving.reports import Makers

_NO_REFERENCE = "It needs a reference: choose one, or Compare › Dead-leaves chart."


class TexturePanel(Panel):
    """Plots the spectra of every pane against the reference. `curves` has those that are known."""

    def __init__(self, session: Session, canvas: Canvas) -> None:
        super().__init__(session, canvas)
        self.curves: list[tuple[Entry, Spectra]] = []
        # By picture, area and reference. They hold for as long as those stay the same.
        self._known: dict[tuple[Picture, Tile, Picture | None], Spectra | None] = {}
        self.hint, self.legend = label(role="quiet", squeezed=True), Legend()
        self.mtf = plots.plot("cycles per pixel", "texture MTF", 52)
        self.noise = plots.plot("cycles per pixel", "noise left, levels", 52)
        self.mtf.setYRange(0, 1.1)
        for plot in (self.mtf, self.noise):
            plot.setXRange(0, 0.5)
        self.column.addLayout(row(self.hint, button("Export…", self._export)))
        plot_row = QHBoxLayout()
        for widget, share in ((self.mtf, 1), (self.noise, 1), (self.legend, 0)):
            plot_row.addWidget(widget, share)
        self.column.addLayout(plot_row)

    def refresh(self, document: Document) -> None:
        """Plot the known spectra, and work out the others once their panes are denoised."""
        area = document.scored_part(document.photo.raster.frame)
        if not (document.reference and document.measured and area):
            self.clear()
            self.hint.setText("" if document.reference else _NO_REFERENCE)
            return
        entries = [entry for entry in entries_of(document) if entry.pane != "reference"]
        keys = [(entry.picture, area, document.reference) for entry in entries]
        self._known = {key: self._known[key] for key in keys if key in self._known}
        self.curves = [
            (entry, spectra)
            for entry, key in zip(entries, keys, strict=True)
            if (spectra := self._known.get(key))
        ]
        self._draw()
        is_too_small = min(area.height, area.width) < SMALLEST_SIDE
        about = f"Against {document.reference.name}, over {region_name(area, document)}."
        self.hint.setText(f"It needs {SMALLEST_SIDE} pixels a side." if is_too_small else about)
        ready = [key for key in keys if key not in self._known and not key[0].pending]
        scorer = Scorer.of(document, area)

        def work(cancel: threading.Event, report: Report) -> None:
            for key in ready:
                if not cancel.is_set():
                    report({key: scorer.spectra(key[0])})

        if ready and not self.worker.busy:
            self.submit(work, lambda _: self.refresh_soon(), self._known_too)

    def _known_too(self, spectra: dict[tuple[Picture, Tile, Picture | None], Spectra]) -> None:
        self._known |= spectra
        self.refresh_soon()

    def _names(self) -> list[str]:
        """Each curve's title, with the frequency at which it keeps half of the texture."""
        halves = (mtf50(spectra.mtf) for _, spectra in self.curves)
        return [
            f"{entry.title} (MTF50 {half:.2f})" if half else entry.title
            for (entry, _), half in zip(self.curves, halves, strict=True)
        ]

    def _draw(self) -> None:
        colours = [entry.colour for entry, _ in self.curves]
        for index, plot in enumerate((self.mtf, self.noise)):
            curves = [(FREQUENCIES, spectra[index], entry.colour) for entry, spectra in self.curves]
            plots.draw_curves(plot, curves)
        self.legend.show_names(self._names(), colours)

    def clear(self) -> None:
        self.curves, self._known = [], {}
        self.hint.clear()
        self._draw()

    def as_csv(self) -> bytes:
        """Return the spectra as CSV, with a line for each pane and frequency."""
        lines = [
            [entry.title, frequency, "" if np.isnan(mtf) else round(mtf, 4), round(noise, 4)]
            for entry, spectra in self.curves
            for frequency, mtf, noise in np.transpose([FREQUENCIES, *spectra]).tolist()
        ]
        return as_csv([["Pane", "Cycles per pixel", "Texture MTF", "Noise left, levels"], *lines])

    def _makers(self) -> Makers:
        return figure_makers([self.mtf, self.noise], self._names()) | {".csv": self.as_csv}

    def _export(self) -> None:
        self.export("texture", self._makers)
