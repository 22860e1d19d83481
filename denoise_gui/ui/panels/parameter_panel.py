"""The method and its parameters, built from the method's declaration."""

import functools
import itertools
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import (
    QHBoxLayout,
    QPushButton,
    QScrollArea,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from denoise_gui.methods.declaration import Method
from denoise_gui.methods.registry import METHODS
from denoise_gui.noise.model import NoiseModel
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import menu_button
from denoise_gui.ui.panels.method_box import NOT_METHODS, MethodBox
from denoise_gui.ui.panels.parameter_editors import Control, KernelControl, make_control
from denoise_gui.ui.panels.presets_menu import PresetsMenu

_IN_VIEW_FOR_RAW = "exposure", "temperature", "tint", "look"


class ParameterPanel(QScrollArea):
    design_wanted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(widgetResizable=True)
        self._session = session
        self._shown: Method[Any] | None = None
        self.controls: dict[str, Control] = {}

        self.method_box = MethodBox()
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
        self.presets = menu_button("Presets", PresetsMenu(self, session))
        buttons = QHBoxLayout()
        buttons.addWidget(self.more)
        buttons.addStretch()
        buttons.addWidget(self.presets)
        buttons.addWidget(self.reset)

        self.pick_white = QPushButton("Pick something grey", autoDefault=False)
        self.pick_white.setCheckable(True)
        self.pick_white.setToolTip("Set the white balance by a click on something white or grey")
        self.pick_white.setFocusPolicy(Qt.FocusPolicy.TabFocus)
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
        edited = self._session.choices.edited
        return edited if isinstance(edited, Settings) else Settings()

    def _choose_method(self) -> None:
        name = self.method_box.currentData()
        if name in METHODS:
            self._session.change(self._settings().with_method(name))
        elif name and self._session.choices.comparing:
            self._session.change(name)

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
        if document and document.photo.is_grey:
            self.controls["colour_noise"].setEnabled(False)
            self.controls["colour_noise"].setStatusTip("This photo is grey.")
        else:
            self.controls["colour_noise"].setEnabled(True)
            self.controls["colour_noise"].setStatusTip("")
        self.reset.setEnabled(bool(settings.changes))
        self._show_choice(settings)
        self._fold()

    def _show_choice(self, settings: Settings) -> None:
        choices, document, box = self._session.choices, self._session.document, self.method_box
        name = choices.edited if isinstance(choices.edited, str) else settings.name
        box.show_choice(
            name, choices.comparing, choices.comparing and bool(document and document.reference)
        )
        self._summary.setText(NOT_METHODS.get(name) or settings.method.summary)

    def _build(self, method: Method[Any]) -> None:
        self._shown = method
        for control in self.controls.values():
            control.hide()
            control.deleteLater()
        self.controls = {}
        for name, parameter in method.declared.items():
            control = self.controls[name] = make_control(parameter)
            control.edited.connect(functools.partial(self._edit, name))
            if isinstance(control, KernelControl):
                control.design_wanted.connect(self.design_wanted)
            (
                self._plain if parameter.plain or name in _IN_VIEW_FOR_RAW else self._folded
            ).addWidget(control)
            if name == "tint":
                self._plain.addWidget(self.pick_white)
        # New widgets would come last of all under the Tab key.
        plain = sorted(
            (
                one
                for one in (*self.controls.values(), self.pick_white)
                if self._plain.indexOf(one) >= 0
            ),
            key=self._plain.indexOf,
        )
        folded = [one for one in self.controls.values() if one not in plain]
        parts = (self.method_box, *plain, self.more, self.presets, self.reset, *folded)
        stops = [
            one
            for part in parts
            for one in (
                part,
                *part.findChildren(QWidget, options=Qt.FindChildOption.FindDirectChildrenOnly),
            )
            if one.focusPolicy() & Qt.FocusPolicy.TabFocus and not one.isWindow()
        ]
        for first, second in itertools.pairwise(stops):
            self.setTabOrder(first, second)

    def _fold(self) -> None:
        assert self._shown is not None
        unfolded, document = self.more.isChecked(), self._session.document
        raw = document is not None and document.photo.sensor is not None
        in_colour = document is not None and not document.photo.is_grey
        self.more.setArrowType(Qt.ArrowType.DownArrow if unfolded else Qt.ArrowType.RightArrow)
        is_method = isinstance(self._session.choices.edited, Settings)
        self.more.setEnabled(is_method)
        for name, parameter in self._shown.declared.items():
            wanted = parameter.plain or unfolded or (raw and name in _IN_VIEW_FOR_RAW)
            applies = not parameter.for_raw or (raw and (in_colour or name == "look"))
            self.controls[name].setVisible(is_method and wanted and applies)
        self.pick_white.setVisible(is_method and raw and in_colour)
