"""The method and its parameters, built from the method's declaration."""

import functools
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QMenu,
    QScrollArea,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from denoise_gui.methods.declaration import Method
from denoise_gui.methods.registry import METHODS, Settings
from denoise_gui.noise.model import NoiseModel
from denoise_gui.ui.controls import Control, make_control
from denoise_gui.ui.session import Session
from denoise_gui.ui.theme import label


class ParameterPanel(QScrollArea):
    def __init__(self, session: Session) -> None:
        super().__init__(widgetResizable=True)
        self._session = session
        self._shown: Method[Any] | None = None
        self.controls: dict[str, Control] = {}

        self.method_box = QComboBox(maxVisibleItems=24)
        self.method_box.setAccessibleName("Method")
        self.method_box.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.method_box.setMinimumContentsLength(12)
        for index, method in enumerate(METHODS.values()):
            self.method_box.addItem(method.label, method.name)
            self.method_box.setItemData(index, method.summary, Qt.ItemDataRole.ToolTipRole)
        self.method_box.currentIndexChanged.connect(self._choose_method)
        self._summary = label(role="quiet", wrap=True)

        self.more = QToolButton(autoRaise=True)
        self.more.setText("More")
        self.more.setProperty("role", "fold")
        self.more.setCheckable(True)
        self.more.setIconSize(QSize(9, 9))
        self.more.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.more.toggled.connect(self._fold)
        self.reset = QToolButton(autoRaise=True)
        self.reset.setText("Reset")
        self.reset.setToolTip("Back to the settings that the measured noise calls for")
        self.reset.clicked.connect(lambda: session.change(Settings(self._settings().name)))
        self.presets = QToolButton(autoRaise=True)
        self.presets.setText("Presets")
        self.presets.setMenu(QMenu(self.presets))
        self.presets.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        buttons = QHBoxLayout()
        buttons.addWidget(self.more)
        buttons.addStretch()
        buttons.addWidget(self.presets)
        buttons.addWidget(self.reset)

        self._plain, self._folded = QVBoxLayout(), QVBoxLayout()
        body = QWidget()
        column = QVBoxLayout(body)
        column.setContentsMargins(12, 4, 12, 8)
        column.addWidget(self.method_box)
        column.addWidget(self._summary)
        for part in (self._plain, buttons, self._folded):
            column.addLayout(part)
        column.addStretch()
        self.setWidget(body)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumSize(280, 120)
        session.settings_changed.connect(self._refresh)
        self._refresh()

    def sizeHint(self) -> QSize:
        return QSize(300, 290)

    def _settings(self) -> Settings:
        return self._session.document.settings if self._session.document else Settings()

    def _choose_method(self) -> None:
        self._session.change(self._settings().with_method(self.method_box.currentData()))

    def _choose_preset(self, preset: str) -> None:
        self._session.change(self._settings().with_preset(preset))

    def _edit(self, name: str, value: Any, amend: bool) -> None:
        if isinstance(value, Path):
            self._session.load_guide(name, value)
        else:
            self._session.change(self._settings().with_value(name, value), amend)

    def _refresh(self) -> None:
        document, settings = self._session.document, self._settings()
        if settings.method is not self._shown:
            self._build(settings.method)
        values = settings.resolve((document and document.noise) or NoiseModel.white(0, 3))
        for name, control in self.controls.items():
            control.show_value(getattr(values, name))
        if document and document.photo.pixels.ndim == 2:
            self.controls["colour_noise"].setEnabled(False)
            self.controls["colour_noise"].setStatusTip("This photo is grey.")
        else:
            self.controls["colour_noise"].setEnabled(True)
            self.controls["colour_noise"].setStatusTip("")
        self.reset.setEnabled(bool(settings.changes))
        self._fold()

    def _build(self, method: Method[Any]) -> None:
        self._shown = method
        self.method_box.blockSignals(True)
        self.method_box.setCurrentIndex(self.method_box.findData(method.name))
        self.method_box.blockSignals(False)
        self._summary.setText(method.summary)
        for control in self.controls.values():
            control.hide()
            control.deleteLater()
        self.controls = {}
        for name, parameter in method.declared.items():
            control = self.controls[name] = make_control(parameter)
            control.edited.connect(functools.partial(self._edit, name))
            (self._plain if parameter.plain or name == "exposure" else self._folded).addWidget(
                control
            )
        self.presets.setVisible(bool(method.presets))
        self.presets.menu().clear()
        for preset in method.presets:
            text = f"The {preset.replace('-', ' ')}’s settings"
            self.presets.menu().addAction(text, functools.partial(self._choose_preset, preset))

    def _fold(self) -> None:
        assert self._shown is not None
        unfolded, document = self.more.isChecked(), self._session.document
        raw = document is not None and document.photo.raw is not None
        self.more.setArrowType(Qt.ArrowType.DownArrow if unfolded else Qt.ArrowType.RightArrow)
        for name, parameter in self._shown.declared.items():
            self.controls[name].setVisible(
                parameter.plain or unfolded or (raw and name == "exposure")
            )
