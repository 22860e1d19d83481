"""Plots of the measured noise, by brightness, by the size of the grain, and by place."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QSize
from PySide6.QtGui import QStandardItemModel
from PySide6.QtWidgets import QComboBox, QLabel, QSizePolicy, QStackedWidget, QWidget

from denoise_gui._base.planes import Doubles, Tile
from denoise_gui.editing.session import Session
from denoise_gui.engine.measuring import Measured
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.model import FREQUENCIES, NoiseModel
from denoise_gui.noise.sensor.profiles import Library
from denoise_gui.noise.sources.subject import AUTOMATIC, OWN_NOISE, choice_of, why_unfit
from denoise_gui.noise.span import Span
from denoise_gui.photo.display import units_of
from denoise_gui.photo.scale import Scale
from denoise_gui.ui.kit.theme import ACCENT, TEXT, label
from denoise_gui.ui.kit.widgets import panel_column, plain_tip, row
from denoise_gui.ui.panels.noise_map import NoiseMapView
from denoise_gui.ui.panels.noise_plot import Curve, NoisePlot

_FEWEST_IMPULSES = 5e-5  # the share of impulses below which their line would read 0.00%


def _curves(x: Doubles, variance: Doubles) -> list[Curve]:
    """Return standard deviations against `x`: luma's, and for colour both chromas' together.

    `variance` is (channels, len(x)), on the 0..1 scale. The curves are in 8-bit levels.
    """
    luma, chroma = 255 * np.sqrt([variance[0], variance[1:].sum(axis=0)])
    return [(x, luma, TEXT), (x, chroma, ACCENT)][: len(variance)]


class NoisePanel(QWidget):
    """Shows the open photo's noise in figures and plots, and lets the user choose its source."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._shown_noise: NoiseModel | None = None
        self.luma: QLabel = label()
        self.chroma: QLabel = label(role="warning")
        self.impulses: QLabel = label(role="quiet")
        self.origin: QLabel = label(role="quiet", squeezed=True)
        self.by_brightness = NoisePlot(
            "Noise by brightness",
            "The noise's standard deviation in 8-bit levels, from the shadows to the highlights.",
            (0, 1),
            {0: "black", 0.5: "grey", 1: "white"},
        )
        self.by_size = NoisePlot(
            "Noise by grain size",
            "How strong the noise is at each size, from fine grain to blotches. "
            "White noise would be a level line at its standard deviation.",
            (0.5, 6),
            {np.log2(size): f"{size} px" for size in (2, 8, 32)},
        )
        self.by_place = NoiseMapView()
        self.plots = QStackedWidget()
        self.against = QComboBox()
        self.against.setAccessibleName("What to plot the noise against")
        for plot, text in (
            (self.by_brightness, "By brightness"),
            (self.by_size, "By grain size"),
            (self.by_place, "By place"),
        ):
            self.plots.addWidget(plot)
            self.against.addItem(text)
        self.against.currentIndexChanged.connect(self.plots.setCurrentIndex)
        for figure in (self.luma, self.chroma):
            figure.setToolTip("Standard deviation, in 8-bit levels or in the file’s own units")
        column = panel_column(self)
        column.setSpacing(2)
        column.addLayout(row(self.luma, None, self.chroma))
        column.addWidget(self.impulses)
        column.addWidget(self.plots, 1)
        self.source = QComboBox()
        self.source.setAccessibleName("Where the noise is taken from")
        self.source.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.source.view().setMinimumWidth(280)
        self.source.activated.connect(self._choose_source)
        column.addWidget(self.origin)
        column.addLayout(row(self.against, self.source))
        session.opened.connect(self._list_sources)
        session.profiles_listed.connect(self._list_sources)
        self._list_sources()
        session.settings_changed.connect(self._refresh)
        self._refresh()

    def sizeHint(self) -> QSize:
        return QSize(300, 190)

    def _list_sources(self) -> None:
        """Fill the list of noise sources. A profile that does not fit the photo is greyed."""
        document = self._session.document
        model = self.source.model()
        assert isinstance(model, QStandardItemModel)
        self.source.clear()
        self.source.addItem("Automatic", AUTOMATIC)
        self.source.addItem("Measured, with no profile", OWN_NOISE)
        if document:
            for profile in Library().profiles:
                self.source.addItem(profile.name, choice_of(profile))
                item = model.item(self.source.count() - 1)
                reason = why_unfit(profile, document.photo)
                item.setEnabled(not reason)
                item.setToolTip(reason)
        self._show_source()

    def _show_source(self) -> None:
        """Select the chosen source of noise, or Automatic if that is not listed."""
        index = self.source.findData(self._session.choices.settings.local.noise)
        self.source.setCurrentIndex(max(0, index))

    def _choose_source(self) -> None:
        """Use the selected source of noise, and clear the flat area, which would overrule it."""
        choices = self._session.choices
        local = replace(choices.settings.local, noise=self.source.currentData(), flat=None)
        self._session.choose(choices.with_local(local))

    def _refresh(self) -> None:
        document = self._session.document
        measured = document.measured if document else None
        flat = self._session.choices.settings.local.flat
        self._show_source()
        noise = measured.noise(flat) if measured else None
        if noise is None or noise is not self._shown_noise:
            self._shown_noise = noise
            self._show_noise(noise, units_of(measured.photo) if measured else None)
            self._show_origin(measured, flat)

    def _show_origin(self, measured: Measured | None, flat: Tile | None) -> None:
        """Say where the noise came from. The tooltip adds a sensor's curve, and any warnings."""
        sensor_noise = measured.sensor_noise(flat) if measured else None
        problems = measured.notes if measured else []
        text = f"From {measured.noise_origin(flat)}" if measured else ""
        lines = [text]
        if sensor_noise:
            lines.append(f"φ(x) = {NoiseCurve(*np.mean(sensor_noise.curves, axis=0))}")
        if measured:
            lines += measured.cautions(flat)
        lines += problems
        self.origin.setText("A profile is damaged" if problems else text)
        self.origin.setToolTip(plain_tip("\n".join(lines)))

    def _show_noise(self, noise: NoiseModel | None, units: Scale | None) -> None:
        """Fill the figures and the plots, or with None say that the noise is being measured.

        Data that spans little of its range is given in its own `units`, and over its own span.
        """
        if noise is None or units is None:
            self.luma.setText("Measuring…" if self._session.document else "")
            for text in (self.chroma, self.impulses):
                text.clear()
            self.by_place.show_sigmas(None)
            self.by_brightness.show_curves([])
            self.by_size.show_curves([])
            return
        in_own_units = noise.span != Span()
        units_per_level = abs(units.white - units.black) / 255 if in_own_units else 1

        def amount(sigma: float) -> str:
            return f"{sigma * units_per_level:.3g} units" if in_own_units else f"{sigma:.1f} levels"

        self.luma.setText(f"Luminance {amount(noise.luma_sigma)}")
        has_colour = len(noise.variance) > 1
        self.chroma.setText(f"Colour {amount(noise.chroma_sigma)}" if has_colour else "")
        self.impulses.setText(f"Impulses and hot pixels {noise.impulse_share:.2%}")
        self.impulses.setVisible(noise.impulse_share >= _FEWEST_IMPULSES)
        self.by_place.show_sigmas(
            noise.map.sigmas * np.float32(units_per_level) if noise.map else None
        )
        variance = noise.variance * units_per_level**2
        self.by_brightness.show_curves(_curves(noise.to_unit().brightness, variance))
        mean_variance = variance @ noise.share  # of each channel, over the photo's brightnesses
        power = noise.spectrum * mean_variance[:, None]
        self.by_size.show_curves(_curves(-np.log2(FREQUENCIES), power))
