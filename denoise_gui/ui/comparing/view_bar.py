"""The bar that chooses how all panes are shown."""

import functools
from dataclasses import replace

from PySide6.QtGui import QActionGroup, QStandardItemModel
from PySide6.QtWidgets import QComboBox, QMainWindow, QMenu, QToolBar

from denoise_gui.comparison.views import AMPLIFIED, COLOUR_ONLY, KINDS, View
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import action, allow, number_field


class ViewBar(QToolBar):
    """It shows in the grid, in any view but the plain one, and for DICOM."""

    def __init__(self, window: QMainWindow, session: Session) -> None:
        super().__init__("Views", window, movable=False)
        self.setObjectName("views")
        self._session = session
        self.menu, self.kind, group = QMenu("S&how", window), QComboBox(), QActionGroup(self)
        self.kind.setAccessibleName("View")
        self.kind.setMaximumWidth(220)
        self.kind.addItems(list(KINDS.values()))
        self.kind.activated.connect(lambda index: self.choose(list(KINDS)[index]))
        for kind, text in KINDS.items():
            group.addAction(action(self, text, functools.partial(self.choose, kind))).setCheckable(
                True
            )
        self.menu.addActions(group.actions())
        self.gain = number_field("Amplification", View().gain, 1, 64)
        self.gain.setPrefix("× ")
        self.gain.valueChanged.connect(
            lambda gain: session.set_view(replace(session.view, gain=gain))
        )
        self.level = number_field("Level", 0, -1e6, 1e6, 1)
        self.span = number_field("Window", 1, 0.1, 1e6, 1)
        self.addWidget(label(" Show ", "quiet"))
        self.addWidget(self.kind)
        self._gain_part = self.addWidget(self.gain)
        parts = label("  Level ", "quiet"), self.level, label("  Window ", "quiet"), self.span
        self._dicom_parts = [self.addWidget(part) for part in parts]
        for field in (self.level, self.span):
            field.valueChanged.connect(self._window_chosen)
        session.settings_changed.connect(self._refresh)
        self._refresh()

    def choose(self, kind: str) -> None:
        self._session.set_view(replace(self._session.view, kind=kind))

    def _window_chosen(self) -> None:
        document = self._session.document
        if document and (scale := document.photo.metadata.scale):
            scale = replace(scale, level=self.level.value(), window=self.span.value())
            self._session.set_view(replace(self._session.view, scale=scale))

    def _obstacle(self, kind: str) -> str:
        document = self._session.document
        if document is None:
            return "Open a photo first."
        if kind == "error" and document.reference is None:
            return "Load a reference or add noise first."
        return "This photo is grey." if kind in COLOUR_ONLY and document.photo.is_grey else ""

    def _refresh(self) -> None:
        document, view, model = self._session.document, self._session.view, self.kind.model()
        assert isinstance(model, QStandardItemModel)
        if document and self._obstacle(view.kind):
            self.choose("result")
            return
        for index, (kind, one) in enumerate(zip(KINDS, self.menu.actions(), strict=True)):
            allow(one, self._obstacle(kind))
            one.setChecked(kind == view.kind)
            model.item(index).setEnabled(one.isEnabled())
            model.item(index).setToolTip(self._obstacle(kind))
        self.kind.setCurrentText(KINDS[view.kind])
        self._gain_part.setVisible(view.kind in AMPLIFIED)
        scale = view.scale or (document.photo.metadata.scale if document else None)
        for part in self._dicom_parts:
            part.setVisible(scale is not None)
        shown = [(self.level, scale.level), (self.span, scale.window)] if scale else []
        for field, value in [(self.gain, view.gain), *shown]:
            field.blockSignals(True)
            field.setValue(value)
            field.blockSignals(False)
        self.setVisible(
            self._session.choices.comparing or view.kind != "result" or scale is not None
        )
