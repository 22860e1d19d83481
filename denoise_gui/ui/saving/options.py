"""The options that Save and Export share."""

from pathlib import Path

from PySide6.QtCore import QObject, QSignalBlocker, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QFormLayout

from denoise_gui.batches.recipes import LEAST_LONG_SIDE, MOST_LONG_SIDE
from denoise_gui.photo.fitting import DEPTH_NAMES
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.formats.declaration import Format
from denoise_gui.photo.raw.dng import writing as dng
from denoise_gui.photo.writing import Encoding
from denoise_gui.settings.preferences import Preferences
from denoise_gui.ui.kit.widgets import button, number_field, row


def format_box(for_raw: bool) -> QComboBox:
    """Return a list of formats, the most used first. An item's data is the format's suffix."""
    box = QComboBox(maxVisibleItems=20)
    for group in formats.offered(for_raw):
        if box.count():
            box.insertSeparator(box.count())
        for file_format in group:
            box.addItem(file_format.name, file_format.suffixes[0])
    return box


class Options(QObject):
    """Adds rows to `form` for depth, quality, size, metadata and the editor; with `any_raw`, DNG.

    An option that does not apply is greyed, so that nothing moves.
    """

    changed = Signal()

    def __init__(self, form: QFormLayout, preferences: Preferences, any_raw: bool) -> None:
        super().__init__(form)
        self._format: Format | None = None
        self._can_reduce = True
        self._preferences = preferences
        self._editor = preferences.editor  # the program's path, or ""
        self.depth_box = QComboBox(sizeAdjustPolicy=QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.depth_box.setAccessibleName("Depth")
        self.quality = number_field("Quality", preferences.quality, 1, 100, suffix=" of 100")
        self.quality.setToolTip("At 100, WebP and JPEG XL are lossless")
        self.dng_box = QComboBox()
        self.dng_box.addItem("Linear: keeps all the detail that was won", dng.LINEAR)
        self.dng_box.addItem("Compact: linear, slightly lossy; for Lightroom", dng.COMPACT)
        self.dng_box.addItem("Mosaic: smaller, and your editor demosaics it again", dng.MOSAIC)
        self.reduce = QCheckBox("&Reduce the long side to")
        self.long_side = number_field(
            "Long side", 2048, LEAST_LONG_SIDE, MOST_LONG_SIDE, suffix=" px"
        )
        self.whole_frame = QCheckBox("&Whole frame")
        self.whole_frame.setToolTip("Do not crop RAW to the camera’s aspect ratio, such as 1:1")
        self.no_gps = QCheckBox("Leave out the &location (GPS)")
        self.no_gps.setChecked(not preferences.gps)
        self.keep_date = QCheckBox("Keep the original’s file dat&e")
        self.keep_date.setChecked(preferences.keep_dates)
        self.in_editor = QCheckBox("&Open in")
        self.in_editor.setChecked(preferences.open_in_editor and bool(self._editor))
        self.editor_button = button("", self._choose_editor)
        form.addRow("Depth", row(self.depth_box, None, "Quality", self.quality))
        form.addRow("&Kind of DNG", self.dng_box)
        form.setRowVisible(self.dng_box, any_raw)
        form.addRow("Size", row(self.reduce, self.long_side, None, self.whole_frame))
        self.whole_frame.setVisible(any_raw)
        form.addRow("Afterwards", row(self.in_editor, self.editor_button, None))
        form.addRow("", self.keep_date)
        form.addRow("", self.no_gps)
        self.in_editor.clicked.connect(self._ask_for_a_first_editor)
        for box in (self.no_gps, self.reduce, self.whole_frame, self.keep_date, self.in_editor):
            box.toggled.connect(lambda: self.changed.emit())
        for choices in (self.depth_box, self.dng_box):
            choices.currentIndexChanged.connect(lambda: self.changed.emit())
        for field in (self.quality, self.long_side):
            field.valueChanged.connect(lambda: self.changed.emit())
        self._show_editor()

    def follow(
        self, file_format: Format | None, own_depth: int | None = None, has_others: bool = False
    ) -> None:
        """Offer what applies to a format. None stands for several formats.

        `own_depth` suits the photo, if there is only one. An export `has_others` if some of
        its photos cannot take the format.
        """
        if file_format is not self._format or not self.depth_box.count():
            self._offer_depths(file_format, own_depth)
        self._format, self._can_reduce = file_format, has_others or file_format is not formats.DNG
        self.quality.setEnabled(file_format is None or file_format.lossy or has_others)
        self.dng_box.setEnabled(file_format is formats.DNG)
        self.whole_frame.setEnabled(file_format is not formats.DNG)
        self.reduce.setEnabled(self._can_reduce)
        self.long_side.setEnabled(self._can_reduce and self.reduce.isChecked())

    def _offer_depths(self, file_format: Format | None, own_depth: int | None) -> None:
        with QSignalBlocker(self.depth_box):
            self.depth_box.clear()
            if own_depth is None:
                self.depth_box.addItem("Each photo’s own, or the nearest", None)
            if file_format and (own_depth or file_format is not formats.DNG):
                for depth in file_format.depths:
                    self.depth_box.addItem(DEPTH_NAMES[depth], depth)
            if file_format and own_depth:
                nearest = file_format.nearest_depth(own_depth)
                self.depth_box.setCurrentIndex(self.depth_box.findData(nearest))

    def fill_in(self, encoding: Encoding, opens_editor: bool) -> None:
        """Set the options as in a recipe. Call `follow` with its format first."""
        self.depth_box.setCurrentIndex(max(0, self.depth_box.findData(encoding.depth)))
        self.quality.setValue(encoding.quality)
        self.no_gps.setChecked(not encoding.gps)
        self.dng_box.setCurrentIndex(max(0, self.dng_box.findData(encoding.dng)))
        self.reduce.setChecked(encoding.long_side is not None)
        self.long_side.setValue(encoding.long_side or self.long_side.value())
        self.keep_date.setChecked(encoding.keep_date)
        self.whole_frame.setChecked(not encoding.as_framed)
        self.in_editor.setChecked(opens_editor and bool(self._editor))

    def encoding(self) -> Encoding:
        """Return the options as an encoding."""
        reduces = self.reduce.isChecked() and self._can_reduce
        return Encoding(
            self.depth_box.currentData(),
            int(self.quality.value()),
            not self.no_gps.isChecked(),
            self.dng_box.currentData(),
            int(self.long_side.value()) if reduces else None,
            self.keep_date.isChecked(),
            not self.whole_frame.isChecked(),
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
