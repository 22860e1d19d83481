"""The method and its parameters, built from the method's declaration."""

import functools
import itertools
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import (
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from denoise_gui.editing.finding import finding, nothing_to_correct
from denoise_gui.methods.declaration import Method
from denoise_gui.methods.registry import METHODS
from denoise_gui.noise.model import NoiseModel
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.kit.theme import icon, label
from denoise_gui.ui.kit.widgets import (
    action,
    icon_button,
    menu_button,
    panel_column,
    row,
    tool_button,
)
from denoise_gui.ui.panels.levels_row import LevelsRow
from denoise_gui.ui.panels.method_box import NOT_METHODS, MethodBox
from denoise_gui.ui.panels.parameter_editors import Control, KernelControl, make_control
from denoise_gui.ui.panels.presets_menu import PresetsMenu

_IN_VIEW_FOR_RAW = "exposure", "temperature", "tint", "look"
_SUMMARY_LINES, _SUMMARY_LINES_FOR_RAW = 2, 4  # fixed, so that no control moves


class ParameterPanel(QScrollArea):
    design_wanted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(widgetResizable=True)
        self._session = session
        self._shown: tuple[Method[Any], bool] | None = None  # and whether for RAW
        self.controls: dict[str, Control] = {}

        self.method_box = MethodBox()
        self.method_box.currentIndexChanged.connect(self._choose_method)
        self.summary = label(role="quiet", wrap=True)
        self.summary.setAlignment(Qt.AlignmentFlag.AlignTop)
        # The scroll bar always has its room, so that no control moves.
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        bar = self.verticalScrollBar()
        bar.rangeChanged.connect(lambda _, most: bar.setEnabled(most > 0))
        bar.setEnabled(False)
        self.more = icon_button("More", "chevron-right")
        self.more.setProperty("role", "fold")
        self.more.setCheckable(True)
        self.more.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.more.toggled.connect(self._fold)
        self._arrows = icon("chevron-right"), icon("chevron-down")
        back = action(
            self,
            "Reset",
            self._reset,
            tip="Back to the settings that the measured noise calls for",
            picture="rotate-ccw",
        )
        self.reset = tool_button(back, worded=False)
        self.presets = menu_button("Presets", PresetsMenu(self, session), "bookmark")
        pick = action(
            self,
            "Pick grey",
            lambda: None,
            tip="Set the white balance by a click on something white or grey",
            picture="pipette",
        )
        pick.setCheckable(True)
        self.pick_white, self.levels = tool_button(pick), LevelsRow(session)
        self._plain, self._folded, body = QVBoxLayout(), QVBoxLayout(), QWidget()
        column, top = panel_column(body), row(self.method_box, self.presets, self.reset)
        column.setContentsMargins(12, 0, 4, 6)
        column.setSpacing(3)
        top.setStretch(0, 1)
        top.setSpacing(2)
        column.addLayout(top)
        column.addWidget(self.summary)
        for part in (self._plain, row(self.more, None, self.pick_white), self._folded):
            column.addLayout(part)
        column.addSpacing(6)
        column.addWidget(self.levels)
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

    def _reset(self) -> None:
        self._session.change(Settings(self._settings().name))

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
        photo = document.photo if document else None
        if (shown := (settings.method, bool(photo and photo.sensor))) != self._shown:
            self._build(*shown)
        idle = (nothing_to_correct(document, settings) if document else {}) | settings.idle(photo)
        values = settings.resolve((document and document.noise) or NoiseModel.white(0, 3))
        for name, control in self.controls.items():
            control.show_value(getattr(values, name))
            control.show_idle(idle.get(name, ""))
        self.reset.defaultAction().setEnabled(bool(settings.changes))
        self.pick_white.defaultAction().setEnabled("tint" not in idle)
        self._show_choice(settings)
        self._fold()

    def _show_choice(self, settings: Settings) -> None:
        choices, document, box = self._session.choices, self._session.document, self.method_box
        name = choices.edited if isinstance(choices.edited, str) else settings.name
        box.show_choice(
            name, choices.comparing, choices.comparing and bool(document and document.reference)
        )
        found = finding(document, settings) if document and name == Settings().name else ""
        self.summary.setText(found or NOT_METHODS.get(name) or settings.method.summary)

    def _build(self, method: Method[Any], raw: bool) -> None:
        self._shown = method, raw
        lines = _SUMMARY_LINES_FOR_RAW if raw else _SUMMARY_LINES
        self.summary.setFixedHeight(lines * self.fontMetrics().lineSpacing() + 2)
        for control in self.controls.values():
            control.hide()
            control.deleteLater()
        self.controls = {}
        for name, parameter in method.declared.items():
            control = self.controls[name] = make_control(parameter)
            control.edited.connect(functools.partial(self._edit, name))
            if isinstance(control, KernelControl):
                control.design_wanted.connect(self.design_wanted)
            in_view = parameter.plain or (raw and name in _IN_VIEW_FOR_RAW)
            (self._plain if in_view else self._folded).addWidget(control)
        # New widgets would come last of all under the Tab key.
        plain = [one for one in self.controls.values() if self._plain.indexOf(one) >= 0]
        folded = [one for one in self.controls.values() if one not in plain]
        parts = (
            self.method_box,
            self.presets,
            self.reset,
            *plain,
            self.more,
            self.pick_white,
            *folded,
        )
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
        (method, raw), unfolded = self._shown, self.more.isChecked()
        is_method = isinstance(self._session.choices.edited, Settings)
        self.more.setIcon(self._arrows[unfolded])
        self.more.setVisible(is_method)
        self.pick_white.setVisible(is_method and raw)
        for name, control in self.controls.items():
            wanted = unfolded or self._plain.indexOf(control) >= 0
            control.setVisible(is_method and wanted and raw >= method.declared[name].for_raw)
