"""The display levels of a deep image, in its own units."""

from dataclasses import replace

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from denoise_gui.photo.display import units_of
from denoise_gui.photo.scale import Scale
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import action, number_field, row, tool_button

_FARTHEST = 1e12


class LevelsRow(QWidget):
    """Hidden for RAW and for 8 bits. DICOM has a level and a window in place of black and white."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.first, self.second = (
            number_field(name, 0, -_FARTHEST, _FARTHEST, 1) for name in ("Black", "White")
        )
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
        for column, (name, field) in enumerate(
            zip(names, (self.first, self.second, self.midtone), strict=True)
        ):
            field.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            field.valueChanged.connect(self._typed)
            grid.addWidget(name, 1, column)
            grid.addWidget(field, 2, column)
            grid.setColumnStretch(column, 1)
        session.settings_changed.connect(self._refresh)
        self.hide()

    @property
    def _scale(self) -> Scale | None:
        document = self._session.document
        if document is None or document.photo.raw:
            return None
        own = units_of(document.photo) if document.photo.depth > 8 else None
        return self._session.view.scale or document.original.levels or own

    def _set(self, scale: Scale) -> None:
        self._session.set_view(replace(self._session.view, scale=scale))

    def _stretch(self) -> None:
        if (document := self._session.document) and self._scale:
            self._set(self._scale.stretched_for(document.original.sample))

    def _widen(self) -> None:
        if (document := self._session.document) and (scale := self._scale):
            whole = Scale.whole(scale.black, scale.white, units_of(document.photo).is_light)
            self._set(replace(whole, is_windowed=scale.is_windowed))

    def _typed(self) -> None:
        if scale := self._scale:
            level, window = first, second = self.first.value(), self.second.value()
            if not scale.is_windowed:
                level, window = (first + second) / 2, second - first
            chosen = replace(scale, level=level, window=window, midtone=self.midtone.value())
            self._set(chosen) if window > 0 else self._refresh()

    def _refresh(self) -> None:
        self.setVisible((scale := self._scale) is not None)
        if scale is None or (document := self._session.document) is None:
            return
        saved = document.photo.metadata.scale is not None
        self.title.setText("Display levels" + ", not saved" * (scale.changes_tones and not saved))
        self.title.setToolTip(
            "Only a copy at 8 bits is saved as it is shown."
            if saved
            else "They change no saved pixel."
        )
        shown = {"Black": scale.level - scale.window / 2, "White": scale.level + scale.window / 2}
        shown = {"Level": scale.level, "Window": scale.window} if scale.is_windowed else shown
        decimals = min(24, max(1, 4 - int(f"{scale.window:e}".partition("e")[2]) - 1))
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
