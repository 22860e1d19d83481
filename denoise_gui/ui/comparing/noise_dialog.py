"""Choosing the noise to add to a clean photo."""

from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QWidget

from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.sensor.profiles import Library
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import number_field, row

_IMPULSES = {
    "random": "random-valued",
    "salt-and-pepper": "salt and pepper",
    "additive": "additive, ±128",
}
_TYPICAL = {
    "A typical camera at ISO 1600": NoiseCurve(5e-4, 6e-7),
    "A typical camera at ISO 6400": NoiseCurve(2e-3, 1e-5),
}


class NoiseDialog(QDialog):
    """A dialog that asks what noise to add. It opens showing `start`; `noise` is the answer."""

    def __init__(self, parent: QWidget, start: AddedNoise) -> None:
        super().__init__(parent)
        self.setWindowTitle("Add noise")
        self.sigma = number_field("Gaussian σ", start.sigma, 0, 100, 1, " levels")
        self.share = number_field("Impulses", 100 * start.impulses, 0, 90, 1, " %")
        self.seed = number_field("Seed", start.seed, 0, 1e6)
        self.kind = QComboBox()
        self.camera = QComboBox()
        self.stage = QComboBox()
        self.kind.setAccessibleName("Kind of impulses")
        self.kind.addItems(list(_IMPULSES.values()))
        self.kind.setCurrentText(_IMPULSES[start.impulse_kind])
        cameras = [
            ("None", None),
            *_TYPICAL.items(),
            *((profile.name, profile.curve) for profile in Library().profiles),
        ]
        self._curves = [curve for _, curve in cameras]
        self.camera.addItems([name for name, _ in cameras])
        self.stage.addItems(
            ["White noise, in linear light", "A whole camera: mosaic, smoothing, JPEG"]
        )
        self.stage.setCurrentIndex(start.whole_camera)
        self.stage.setEnabled(False)
        self.camera.currentIndexChanged.connect(lambda index: self.stage.setEnabled(index > 0))
        self.camera.setCurrentIndex(
            self._curves.index(start.curve) if start.curve in self._curves else 0
        )
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        add_button = buttons.addButton("Add", QDialogButtonBox.ButtonRole.AcceptRole)
        add_button.setProperty("role", "primary")
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow(label("The photo becomes the reference. Its file is not changed.", "quiet"))
        form.addRow("&Gaussian σ", self.sigma)
        form.addRow("Impulses", row(self.share, self.kind))
        form.addRow("&Camera noise", self.camera)
        form.addRow("&As", self.stage)
        form.addRow("&Seed", self.seed)
        form.addRow(buttons)

    @property
    def noise(self) -> AddedNoise:
        """The noise that the fields now describe."""
        return AddedNoise(
            self.sigma.value(),
            self.share.value() / 100,
            list(_IMPULSES)[self.kind.currentIndex()],
            self._curves[self.camera.currentIndex()],
            bool(self.stage.currentIndex()),
            int(self.seed.value()),
        )
