"""The options that Save and Export share."""

from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QFormLayout

from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.formats.declaration import Format
from denoise_gui.photo.raw.dng import writing as dng
from denoise_gui.photo.writing import Encoding
from denoise_gui.settings.preferences import Preferences
from denoise_gui.ui.kit.widgets import button, number_field, row


class Options(QObject):
    """Adds rows to `form` for quality, size, metadata and the editor; with `any_raw`, also for DNG.

    An option that does not apply is greyed, so that nothing moves.
    """

    changed = Signal()

    def __init__(self, form: QFormLayout, preferences: Preferences, any_raw: bool) -> None:
        super().__init__(form)
        self._format: Format | None = None
        self._preferences = preferences
        self._editor = preferences.editor  # the program's path, or ""
        self.quality = number_field("Quality", preferences.quality, 1, 100, suffix=" of 100")
        self.quality.setToolTip("At 100, WebP and JPEG XL are lossless")
        self.dng_box = QComboBox()
        self.dng_box.addItem("Linear: keeps all the detail that was won", dng.LINEAR)
        self.dng_box.addItem("Mosaic: smaller, and your editor demosaics it again", dng.MOSAIC)
        self.reduce = QCheckBox("&Reduce the long side to")
        self.long_side = number_field("Long side", 2048, 16, 65_500, suffix=" px")
        self.no_gps = QCheckBox("Leave out the &location (GPS)")
        self.no_gps.setChecked(not preferences.gps)
        self.keep_date = QCheckBox("Keep the original’s file dat&e")
        self.keep_date.setChecked(preferences.keep_dates)
        self.in_editor = QCheckBox("&Open in")
        self.in_editor.setChecked(preferences.open_in_editor and bool(self._editor))
        self.editor_button = button("", self._choose_editor)
        form.addRow("Quality", row(self.quality, None))
        form.addRow("&Kind of DNG", self.dng_box)
        form.setRowVisible(self.dng_box, any_raw)
        form.addRow("Size", row(self.reduce, self.long_side, None))
        form.addRow("Afterwards", row(self.in_editor, self.editor_button, None))
        form.addRow("", self.keep_date)
        form.addRow("", self.no_gps)
        self.no_gps.toggled.connect(lambda: self.changed.emit())
        self.in_editor.clicked.connect(self._ask_for_a_first_editor)
        self.reduce.toggled.connect(lambda: self.changed.emit())
        self.dng_box.currentIndexChanged.connect(lambda: self.changed.emit())
        self._show_editor()

    def follow(self, file_format: Format | None) -> None:
        """Enable the options that apply to a format. None stands for several formats."""
        self._format = file_format
        self.quality.setEnabled(file_format is None or file_format.lossy)
        self.dng_box.setEnabled(file_format is formats.DNG)
        self.reduce.setEnabled(file_format is not formats.DNG)
        self.long_side.setEnabled(file_format is not formats.DNG and self.reduce.isChecked())

    def encoding(self, depth: int | None = None) -> Encoding:
        """Return the options as an encoding, at `depth` bits a sample if that is given."""
        reduces = self.reduce.isChecked() and self._format is not formats.DNG
        return Encoding(
            depth,
            int(self.quality.value()),
            not self.no_gps.isChecked(),
            self.dng_box.currentData(),
            int(self.long_side.value()) if reduces else None,
            self.keep_date.isChecked(),
        )

    def remember(self) -> None:
        """Put the quality, the metadata options and the editor into the preferences."""
        preferences = self._preferences
        encoding = self.encoding()
        preferences.quality = encoding.quality
        preferences.gps = encoding.gps
        preferences.keep_dates = encoding.keep_date
        preferences.editor = self._editor
        preferences.open_in_editor = self.in_editor.isChecked()

    def _ask_for_a_first_editor(self) -> None:
        if not self._editor:
            self._choose_editor()

    def _choose_editor(self) -> None:
        """Ask for a program. Choosing one ticks "Open in"; being left with none unticks it."""
        chosen, _ = QFileDialog.getOpenFileName(
            self.editor_button, "Choose your editor", self._editor
        )
        if chosen:
            self._editor = chosen
            self.in_editor.setChecked(True)
        elif not self._editor:
            self.in_editor.setChecked(False)
        self._show_editor()

    def _show_editor(self) -> None:
        self.editor_button.setText(Path(self._editor).stem.replace("&", "&&") or "an editor…")
