"""The display levels of a deep image, in its own units."""

from dataclasses import replace

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from denoise_gui.editing.session import Session
from denoise_gui.photo.display import units_of
from denoise_gui.photo.scale import Scale
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import action, number_field, row, tool_button

_FARTHEST = 1e12  # from zero, of a level that can be typed
_SIGNIFICANT_DIGITS = 4  # of the window's width; they set the fields' decimals
_MOST_DECIMALS = 24


class LevelsRow(QWidget):
    """Fields for the display levels. The row is hidden for RAW and for 8 bits.

    `first` and `second` hold black and white, or for DICOM a level and a window.
    """

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.first = number_field("Black", 0, -_FARTHEST, _FARTHEST, 1)
        self.second = number_field("White", 0, -_FARTHEST, _FARTHEST, 1)
        self.midtone = number_field("Midtone", 0.5, 0.0001, 0.9999, 4)
        self.midtone.setToolTip("What lies this far from black to white is shown as middle grey")
        self._names = label(role="quiet"), label(role="quiet")
        self.automatic = action(self, "Auto", self._stretch, tip="Show all that the image holds")
        self.whole = action(self, "Full", self._widen, tip="Show the file's whole range")
        self.title = label(squeezed=True)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 4)
        grid.setVerticalSpacing(0)
        grid.addLayout(
            row(self.title, tool_button(self.automatic), tool_button(self.whole)), 0, 0, 1, 3
        )
        names = *self._names, label("Midtone", "quiet")
        fields = self.first, self.second, self.midtone
        for column, (name, field) in enumerate(zip(names, fields, strict=True)):
            field.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            field.valueChanged.connect(self._take_typed_levels)
            grid.addWidget(name, 1, column)
            grid.addWidget(field, 2, column)
            grid.setColumnStretch(column, 1)
        session.settings_changed.connect(self._refresh)
        self.hide()

    @property
    def _scale(self) -> Scale | None:
        """The levels in use: the user's, else those it opened with; None if the photo has none."""
        document = self._session.document
        if document is None or document.photo.camera_raw:
            return None
        file_units = units_of(document.photo) if document.photo.depth > 8 else None
        return self._session.view.scale or document.original.levels or file_units

    def _set_scale(self, scale: Scale) -> None:
        self._session.set_view(replace(self._session.view, scale=scale))

    def _stretch(self) -> None:
        """Set the levels so as to show all that the image holds."""
        if (document := self._session.document) and self._scale:
            self._set_scale(self._scale.stretched_for(document.original.sample))

    def _widen(self) -> None:
        """Set the levels to the file's whole range."""
        if (document := self._session.document) and (scale := self._scale):
            whole = Scale.whole(scale.black, scale.white, units_of(document.photo).is_light)
            self._set_scale(replace(whole, is_windowed=scale.is_windowed))

    def _take_typed_levels(self) -> None:
        """Use the fields' levels, or put the old ones back if the window would be empty."""
        scale = self._scale
        if not scale:
            return
        if scale.is_windowed:
            level, window = self.first.value(), self.second.value()
        else:
            black, white = self.first.value(), self.second.value()
            level = (black + white) / 2
            window = white - black
        if window > 0:
            self._set_scale(
                replace(scale, level=level, window=window, midtone=self.midtone.value())
            )
        else:
            self._refresh()

    def _refresh(self) -> None:
        scale = self._scale
        self.setVisible(scale is not None)
        document = self._session.document
        if scale is None or document is None:
            return
        saved = document.photo.metadata.scale is not None
        if scale.changes_tones and not saved:
            self.title.setText("Display levels, not saved")
        else:
            self.title.setText("Display levels")
        self.title.setToolTip(
            "Only a copy at 8 bits is saved as it is shown."
            if saved
            else "They change no saved pixel."
        )
        if scale.is_windowed:
            shown = {"Level": scale.level, "Window": scale.window}
        else:
            half_window = scale.window / 2
            shown = {"Black": scale.level - half_window, "White": scale.level + half_window}
        exponent = int(f"{scale.window:e}".partition("e")[2])
        decimals = min(_MOST_DECIMALS, max(1, _SIGNIFICANT_DIGITS - exponent - 1))
        for name, field, (text, value) in zip(
            self._names, (self.first, self.second), shown.items(), strict=True
        ):
            name.setText(text)
            field.setAccessibleName(text)
            with QSignalBlocker(field):
                field.setDecimals(decimals)
                field.setValue(value)
        with QSignalBlocker(self.midtone):
            self.midtone.setValue(scale.midtone)
