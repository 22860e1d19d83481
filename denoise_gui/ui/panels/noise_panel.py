"""Plots of the measured noise, by brightness, by the size of the grain, and by place."""

from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtCore import QSize
from PySide6.QtGui import QStandardItemModel
from PySide6.QtWidgets import QComboBox, QLabel, QSizePolicy, QStackedWidget, QWidget

from denoise_gui._base.planes import Tile
from denoise_gui.engine.measuring import Measured
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.model import FREQUENCIES, NoiseModel
from denoise_gui.noise.sensor.profiles import Library
from denoise_gui.noise.sources.subject import AUTOMATIC, OWN_NOISE, choice_of, why_unfit
from denoise_gui.noise.span import Span
from denoise_gui.photo.display import units_of
from denoise_gui.photo.scale import Scale
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.kit.theme import ACCENT, TEXT, label
from denoise_gui.ui.kit.widgets import panel_column, plain_tip, row
from denoise_gui.ui.panels.noise_map import NoiseMapView
from denoise_gui.ui.panels.noise_plot import Curve, NoisePlot


def _curves(x: Any, variance: Any) -> list[Curve]:
    """Luma, then both chroma channels together, as standard deviations in 8-bit levels."""
    luma, chroma = 255 * np.sqrt([variance[0], variance[1:].sum(axis=0)])
    return [(x, luma, TEXT), (x, chroma, ACCENT)][: len(variance)]


class NoisePanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._shown: object = ()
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
        self.plots, self.against = QStackedWidget(), QComboBox()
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
        document, model = self._session.document, self.source.model()
        assert isinstance(model, QStandardItemModel)
        self.source.clear()
        self.source.addItem("Automatic", AUTOMATIC)
        self.source.addItem("Measured, with no profile", OWN_NOISE)
        for profile in Library().profiles if document else ():
            assert document is not None
            self.source.addItem(profile.name, choice_of(profile))
            item, reason = model.item(self.source.count() - 1), why_unfit(profile, document.photo)
            item.setEnabled(not reason)
            item.setToolTip(reason)
        self._show_source()

    def _show_source(self) -> None:
        self.source.setCurrentIndex(
            max(0, self.source.findData(self._session.choices.settings.local.noise))
        )

    def _choose_source(self) -> None:
        choices = self._session.choices
        local = replace(choices.settings.local, noise=self.source.currentData(), flat=None)
        self._session.choose(choices.with_local(local))

    def _refresh(self) -> None:
        document = self._session.document
        measured = document.measured if document else None
        flat = self._session.choices.settings.local.flat
        self._show_source()
        if (noise := measured.noise(flat) if measured else None) is not self._shown:
            self._shown = noise
            self._show_noise(noise, units_of(measured.photo) if measured else None)
            self._show_origin(measured, flat)

    def _show_origin(self, measured: Measured | None, flat: Tile | None) -> None:
        noise, problems = (
            measured and measured.sensor_noise(flat),
            measured.notes if measured else [],
        )
        text = f"From {measured.noise_origin(flat) if measured else 'the photo itself'}"
        curve = [f"φ(x) = {NoiseCurve(*np.mean(noise.curves, axis=0))}"] if noise else []
        cautions = measured.cautions(flat) if measured else []
        self.origin.setText("A profile is damaged" if problems else text)
        self.origin.setToolTip(plain_tip("\n".join([text, *curve, *cautions, *problems])))

    def _show_noise(self, noise: NoiseModel | None, units: Scale | None) -> None:
        """Data that spans little of its range is given in its own units, and over its own span."""
        if noise is None or units is None:
            self.luma.setText("Measuring…")
            for text in (self.chroma, self.impulses):
                text.clear()
            self.by_place.show_sigmas(None)
            self.by_brightness.show_curves([])
            self.by_size.show_curves([])
            return
        is_dim = noise.span != Span()
        factor = abs(units.white - units.black) / 255 if is_dim else 1

        def amount(sigma: float) -> str:
            return f"{sigma * factor:.3g} units" if is_dim else f"{sigma:.1f} levels"

        self.luma.setText(f"Luminance {amount(noise.luma_sigma)}")
        self.chroma.setText(f"Colour {amount(noise.chroma_sigma)}" * (len(noise.variance) > 1))
        self.impulses.setText(f"Impulses and hot pixels {noise.impulse_share:.2%}")
        self.impulses.setVisible(noise.impulse_share >= 5e-5)
        self.by_place.show_sigmas(noise.map.sigmas * np.float32(factor) if noise.map else None)
        variance = noise.variance * factor**2
        self.by_brightness.show_curves(_curves(noise.to_unit().brightness, variance))
        power = noise.spectrum * (variance @ noise.share)[:, None]
        self.by_size.show_curves(_curves(-np.log2(FREQUENCIES), power))
