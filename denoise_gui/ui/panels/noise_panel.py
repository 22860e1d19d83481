"""Plots of the measured noise, by brightness, by the size of the grain, and by place."""

from typing import Any

import numpy as np
from PySide6.QtCore import QSize
from PySide6.QtWidgets import QComboBox, QLabel, QStackedWidget, QWidget

from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.model import FREQUENCIES, NoiseModel
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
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
            figure.setToolTip("Standard deviation, in 8-bit levels")
        column = panel_column(self)
        column.setSpacing(2)
        self.origin.setIndent(6)
        column.addLayout(row(self.luma, None, self.chroma))
        column.addWidget(self.impulses)
        column.addWidget(self.plots, 1)
        column.addLayout(row(self.against, self.origin))
        session.settings_changed.connect(self._refresh)
        self._refresh()

    def sizeHint(self) -> QSize:
        return QSize(300, 190)

    def _refresh(self) -> None:
        document = self._session.document
        measured = document.measured if document else None
        flat = self._session.choices.settings.local.flat
        if (noise := measured.noise(flat) if measured else None) is not self._shown:
            self._shown = noise
            self._show_noise(noise)
            self._show_origin(
                measured.sensor_noise(flat) if measured else None,
                measured.notes if measured else [],
            )

    def _show_origin(self, noise: SensorNoise | None, problems: list[str]) -> None:
        source = (
            "the flat area" if self._session.choices.settings.local.flat else "the photo itself"
        )
        text = f"From {noise.origin if noise else source}"
        curve = [f"φ(x) = {NoiseCurve(*np.mean(noise.curves, axis=0))}"] if noise else []
        self.origin.setText("A profile is damaged" if problems else text)
        self.origin.setToolTip(plain_tip("\n".join([text, *curve, *problems])))

    def _show_noise(self, noise: NoiseModel | None) -> None:
        self.luma.setText(f"Luminance {noise.luma_sigma:.1f} levels" if noise else "Measuring…")
        in_colour = noise is not None and len(noise.variance) > 1
        self.chroma.setText(
            f"Colour {noise.chroma_sigma:.1f} levels" if noise and in_colour else ""
        )
        share = noise.impulse_share if noise else 0
        self.impulses.setText(f"Impulses and hot pixels {share:.2%}")
        self.impulses.setVisible(share >= 5e-5)
        self.by_place.show_sigmas(noise.map.sigmas if noise and noise.map else None)
        if noise is None:
            self.by_brightness.show_curves([])
            self.by_size.show_curves([])
            return
        self.by_brightness.show_curves(_curves(noise.brightness, noise.variance))
        power = noise.spectrum * (noise.variance @ noise.share)[:, None]
        self.by_size.show_curves(_curves(-np.log2(FREQUENCIES), power))
