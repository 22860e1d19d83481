"""A DICOM image's level and window, in its own units."""

from dataclasses import replace

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QWidget

from denoise_gui.photo.scale import Scale
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.kit.widgets import number_field, row


class DicomWindow(QWidget):
    """Hidden for any other photo."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.level = number_field("Level", 0, -1e6, 1e6, 1)
        self.span = number_field("Window", 1, 0.1, 1e6, 1)
        self.setLayout(layout := row("Level", self.level, None, "Window", self.span))
        layout.setContentsMargins(0, 0, 0, 0)
        for field in (self.level, self.span):
            field.valueChanged.connect(self._chosen)
        session.settings_changed.connect(self._refresh)
        self.hide()

    @property
    def _scale(self) -> Scale | None:
        document = self._session.document
        return self._session.view.scale or (document.photo.metadata.scale if document else None)

    def _chosen(self) -> None:
        if scale := self._scale:
            scale = replace(scale, level=self.level.value(), window=self.span.value())
            self._session.set_view(replace(self._session.view, scale=scale))

    def _refresh(self) -> None:
        self.setVisible(self._scale is not None)
        if scale := self._scale:
            with QSignalBlocker(self.level), QSignalBlocker(self.span):
                self.level.setValue(scale.level)
                self.span.setValue(scale.window)
