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

_IN_VIEW_FOR_RAW = "exposure", "temperature", "tint", "look"  # not folded away under More
_SUMMARY_LINES, _SUMMARY_LINES_FOR_RAW = 2, 4  # fixed, so that no control moves


class ParameterPanel(QScrollArea):
    """Edits the result's settings, or in the grid those of the selected pane.

    `controls` has a control for each parameter, by name. The rarer ones fold away under More.
    """

    design_wanted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(widgetResizable=True)
        self._session = session
        self._built_for: tuple[Method[Any], bool] | None = None  # a method, and whether for RAW
        self.controls: dict[str, Control] = {}

        self.method_box = MethodBox()
        self.method_box.currentIndexChanged.connect(self._choose_method)
        self.summary = label(role="quiet", wrap=True)
        self.summary.setAlignment(Qt.AlignmentFlag.AlignTop)
        # The scroll bar always has its room, so that no control moves.
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        bar = self.verticalScrollBar()
        bar.rangeChanged.connect(lambda _, maximum: bar.setEnabled(maximum > 0))
        bar.setEnabled(False)
        self.more = icon_button("More", "chevron-right")
        self.more.setProperty("role", "fold")
        self.more.setCheckable(True)
        self.more.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.more.toggled.connect(self._show_or_hide_controls)
        self._folded_arrow = icon("chevron-right")
        self._unfolded_arrow = icon("chevron-down")
        reset_action = action(
            self,
            "Reset",
            self._reset,
            tip="Back to the settings that the measured noise calls for",
            picture="rotate-ccw",
        )
        self.reset = tool_button(reset_action, worded=False)
        self.presets = menu_button("Presets", PresetsMenu(self, session), "bookmark")
        pick_action = action(
            self,
            "Pick grey",
            lambda: None,
            tip="Set the white balance by a click on something white or grey",
            picture="pipette",
        )
        pick_action.setCheckable(True)
        self.pick_white = tool_button(pick_action)
        self.levels = LevelsRow(session)
        self._plain = QVBoxLayout()  # the controls above More
        self._folded = QVBoxLayout()  # the controls that More unfolds
        body = QWidget()
        column = panel_column(body)
        top_row = row(self.method_box, self.presets, self.reset)
        column.setContentsMargins(12, 0, 4, 6)
        column.setSpacing(3)
        top_row.setStretch(0, 1)
        top_row.setSpacing(2)
        column.addLayout(top_row)
        column.addWidget(self.summary)
        for layout in (self._plain, row(self.more, None, self.pick_white), self._folded):
            column.addLayout(layout)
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
        """Return the settings being edited, or the defaults if the pane has no method."""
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

    def _edit(self, name: str, value: object, amend: bool) -> None:
        """Set the parameter `name`. A path is that of a guide image, which is read first."""
        if isinstance(value, Path):
            self._session.load_guide(name, value)
        else:
            self._session.change(self._settings().with_value(name, value), amend)

    def _refresh(self) -> None:
        document = self._session.document
        settings = self._settings()
        photo = document.photo if document else None
        is_raw = bool(photo and photo.sensor)
        if (settings.method, is_raw) != self._built_for:
            self._build_controls(settings.method, is_raw)
        lens_reasons = nothing_to_correct(document, settings) if document else {}
        idle_reasons = lens_reasons | settings.idle(photo)
        noise = document.noise if document else None
        values = settings.resolve(noise or NoiseModel.white(0, 3))
        for name, control in self.controls.items():
            control.show_value(getattr(values, name))
            control.show_idle(idle_reasons.get(name, ""))
        self.reset.defaultAction().setEnabled(bool(settings.changes))
        self.pick_white.defaultAction().setEnabled("tint" not in idle_reasons)
        self._show_choice(settings)
        self._show_or_hide_controls()

    def _show_choice(self, settings: Settings) -> None:
        """Select the pane's method, and show its summary; for the default one, what it found."""
        choices = self._session.choices
        document = self._session.document
        name = choices.edited if isinstance(choices.edited, str) else settings.name
        has_reference = bool(document and document.reference)
        self.method_box.show_choice(name, choices.comparing, choices.comparing and has_reference)
        verdict = finding(document, settings) if document and name == Settings().name else ""
        self.summary.setText(verdict or NOT_METHODS.get(name) or settings.method.summary)

    def _build_controls(self, method: Method[Any], is_raw: bool) -> None:
        """Replace the controls with new ones for the parameters of `method`."""
        self._built_for = method, is_raw
        lines = _SUMMARY_LINES_FOR_RAW if is_raw else _SUMMARY_LINES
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
            if parameter.plain or (is_raw and name in _IN_VIEW_FOR_RAW):
                self._plain.addWidget(control)
            else:
                self._folded.addWidget(control)
        self._set_tab_order()

    def _set_tab_order(self) -> None:
        """Make the Tab key go from top to bottom. New widgets would otherwise come last of all."""
        plain = [control for control in self.controls.values() if self._plain.indexOf(control) >= 0]
        folded = [control for control in self.controls.values() if control not in plain]
        top_row = self.method_box, self.presets, self.reset
        direct_only = Qt.FindChildOption.FindDirectChildrenOnly
        stops = []
        for parent in (*top_row, *plain, self.more, self.pick_white, *folded):
            for widget in (parent, *parent.findChildren(QWidget, options=direct_only)):
                if widget.focusPolicy() & Qt.FocusPolicy.TabFocus and not widget.isWindow():
                    stops.append(widget)
        for first, second in itertools.pairwise(stops):
            self.setTabOrder(first, second)

    def _show_or_hide_controls(self) -> None:
        """Show the controls that apply to this pane and photo, unless they are folded away."""
        assert self._built_for is not None
        method, is_raw = self._built_for
        is_unfolded = self.more.isChecked()
        is_method = isinstance(self._session.choices.edited, Settings)
        self.more.setIcon(self._unfolded_arrow if is_unfolded else self._folded_arrow)
        self.more.setVisible(is_method)
        self.pick_white.setVisible(is_method and is_raw)
        for name, control in self.controls.items():
            in_view = is_unfolded or self._plain.indexOf(control) >= 0
            applies = is_raw or not method.declared[name].for_raw
            control.setVisible(is_method and in_view and applies)
