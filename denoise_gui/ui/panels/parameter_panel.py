"""The method and its parameters, built from the method's declaration."""

import functools
import itertools
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QFileDialog, QScrollArea, QWidget

from denoise_gui.comparison.panes import OthersResult
from denoise_gui.editing import companions
from denoise_gui.editing.finding import finding, nothing_to_correct
from denoise_gui.editing.session import Session
from denoise_gui.methods.declaration import Group, Method, Parameter
from denoise_gui.methods.registry import METHODS
from denoise_gui.methods.user_model import library
from denoise_gui.methods.user_model.package import ModelFile
from denoise_gui.noise.model import NoiseModel
from denoise_gui.settings.chosen import DEVELOPING, Settings
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import action, menu_button, panel_column, row, tool_button
from denoise_gui.ui.panels.histogram import Histogram
from denoise_gui.ui.panels.levels_row import LevelsRow
from denoise_gui.ui.panels.method_box import (
    A_MODEL,
    ADD_A_MODEL,
    NOT_METHODS,
    OTHERS_RESULT,
    MethodBox,
)
from denoise_gui.ui.panels.parameter_editors import (
    Control,
    KernelControl,
    ModelControl,
    NumberControl,
    make_control,
)
from denoise_gui.ui.panels.presets_menu import PresetsMenu
from denoise_gui.ui.panels.section import Section
from denoise_gui.ui.panels.temperature_control import TemperatureControl

_SUMMARY_LINES, _SUMMARY_LINES_FOR_RAW = 2, 4  # fixed, so that no control moves
_SECTION_BY_GROUP = {Group.LENS: "Lens", Group.LIGHT: "Light", Group.WHITE_BALANCE: "Light"}


def _section_for(name: str, parameter: Parameter) -> str:
    """Return the title of the section that a parameter's control goes in."""
    if parameter.plain or parameter.kind is ModelFile:
        return "Noise"
    return "More" if name == "colour_space" else _SECTION_BY_GROUP.get(parameter.group, "More")


class ParameterPanel(QScrollArea):
    """Edits the current photo's settings, or in a comparison those of the selected pane.

    `controls` has a control for each parameter, by name. The rarer ones fold away under More.
    """

    design_wanted, others_result_wanted = Signal(), Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(widgetResizable=True)
        self._session = session
        self._method: Method[Any] | None = None  # that the controls were built for
        self.controls: dict[str, Control] = {}
        self.method_box = MethodBox()
        self.method_box.list_models(None)
        self._listed_with: ModelFile | None = None  # the model in use when the list was read
        self.method_box.currentIndexChanged.connect(self._choose_method)
        self.summary = label(role="quiet", wrap=True)
        self.summary.setAlignment(Qt.AlignmentFlag.AlignTop)
        reset_action = action(
            self, "Reset", self._reset,
            tip="Back to the settings that the measured noise calls for", picture="rotate-ccw",
        )  # fmt: skip
        self.reset = tool_button(reset_action, worded=False)
        self.presets = menu_button("Presets", PresetsMenu(self, session), "bookmark")
        pick_action = action(
            self, "Pick grey", lambda: None,
            tip="Set the white balance by a click on something white or grey", picture="pipette",
        )  # fmt: skip
        pick_action.setCheckable(True)
        self.pick_white = tool_button(pick_action, "slim")
        self.pick_white.setIconSize(QSize(13, 13))
        self.histogram = Histogram(session)
        self.levels = LevelsRow(session)
        self.sections = {
            "Noise": Section("Noise"),
            "Lens": Section("Lens"),
            "Light": Section("Light", self.pick_white),
            "More": Section("More", is_open=False),
        }
        self.more = self.sections["More"].heading
        self.sections["Light"].rows.addWidget(self.histogram)
        self._lay_out()
        session.settings_changed.connect(self._refresh)
        session.progressed.connect(self._show_summary)
        self._refresh()

    def _lay_out(self) -> None:
        # The scroll bar always has its room, so that no control moves.
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        bar = self.verticalScrollBar()
        bar.rangeChanged.connect(lambda _, maximum: bar.setEnabled(maximum > 0))
        bar.setEnabled(False)
        body = QWidget()
        column = panel_column(body)
        column.setContentsMargins(12, 0, 4, 0)
        column.setSpacing(2)
        top_row = row(self.method_box, self.presets, self.reset)
        top_row.setStretch(0, 1)
        top_row.setSpacing(2)
        column.addLayout(top_row)
        for widget in (self.summary, *self.sections.values(), self.levels):
            column.addWidget(widget)
        column.addStretch()
        self.setWidget(body)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumSize(280, 120)

    def sizeHint(self) -> QSize:
        return QSize(300, 290)

    def _settings(self) -> Settings:
        """Return the settings being edited; for a pane with no method, the result's."""
        choices = self._session.choices
        return choices.edited if isinstance(choices.edited, Settings) else choices.settings

    def _reset(self) -> None:
        self._session.change(self._settings().by_default())

    def _choose_method(self) -> None:
        session, name = self._session, self.method_box.currentData() or ""
        if name in METHODS:
            session.change(self._settings().with_method(name))
        elif name in NOT_METHODS:
            session.change("original" if name == "original" else "reference")
        else:  # These take a while, and may fail. Until then the list shows what there is.
            self._refresh()
            if name == ADD_A_MODEL:
                self._add_model()
            elif name == OTHERS_RESULT:
                self.others_result_wanted.emit()
            elif name.startswith(A_MODEL):
                companions.load_model(session, Path(name.removeprefix(A_MODEL)))

    def _add_model(self) -> None:
        kinds = "Models (*.onnx *.dtmodel *.zip);;All files (*)"
        if name := QFileDialog.getOpenFileName(self, "Add an ONNX denoiser", "", kinds)[0]:
            companions.load_model(self._session, Path(name))

    def _remove_model(self) -> None:
        """Take the model in use off the list, and go back to the default method."""
        settings = self._settings()
        with messages.errors_shown(self):
            library.remove(settings.value("file"))
            self._session.change(settings.with_method(Settings().name))

    def _edit(self, name: str, value: object, amend: bool) -> None:
        """Set the parameter `name`. A path is that of a guide image, which is read first."""
        if isinstance(value, Path):
            companions.load_guide(self._session, name, value)
        else:
            self._session.choose(self._session.choices.with_values({name: value}), amend)

    def _refresh(self) -> None:
        session, settings = self._session, self._settings()
        document = session.document
        photo = document.photo if document else None
        if settings.method is not self._method:
            self._build_controls(settings.method)
        lens_reasons = nothing_to_correct(document, settings) if document else {}
        idle_reasons = lens_reasons | settings.idle(photo)
        self._temperature.use_as_shot(photo.sensor.kelvin if photo and photo.sensor else None)
        noise = (document.noise if document else None) or NoiseModel.white(0, 3)
        values = settings.resolve(noise)
        for name, control in self.controls.items():
            control.show_value(getattr(values, name))
            control.show_idle(idle_reasons.get(name, ""))
            if isinstance(control, NumberControl):
                default = settings.method.declared[name].default
                if default is None:
                    default = getattr(settings.with_value(name, None).resolve(noise), name)
                control.show_default(default)
        self.reset.defaultAction().setEnabled(settings.changes != settings.by_default().changes)
        self.pick_white.defaultAction().setEnabled(bool(photo) and "tint" not in idle_reasons)
        self._show_method(settings)
        self._show_summary()
        self._show_what_applies(
            bool(
                photo.sensor and photo.camera_raw if photo else session.shot and session.shot.is_raw
            )
        )

    def _show_method(self, settings: Settings) -> None:
        """Select the pane's method, its model, or whatever else it shows, in the list."""
        shot, choices, model = self._session.shot, self._session.choices, settings.value("file")
        if model != self._listed_with:  # The list is read from files, so not at every change.
            self._listed_with = model
            self.method_box.list_models(model)
        if isinstance(choices.edited, OthersResult):
            name = OTHERS_RESULT
        elif isinstance(choices.edited, str):
            name = choices.edited
        else:
            name = A_MODEL + model.stored() if model else settings.name
        self.method_box.show_choice(name, choices.comparing, bool(shot and shot.reference))

    def _show_summary(self) -> None:
        """Say what the pane's method is for; or for the default one, what it found and did."""
        document, edited = self._session.document, self._session.choices.edited
        if isinstance(edited, str):
            text = NOT_METHODS[edited]
        elif isinstance(edited, OthersResult):
            text = edited.remark
        elif document and edited.name == Settings().name:
            text = finding(document, edited, self._session.view.scale)
        else:
            text = edited.method.summary
        self.summary.setText(text)

    def _build_controls(self, method: Method[Any]) -> None:
        """Replace the controls with new ones for the parameters of `method`."""
        self._method = method
        for control in self.controls.values():
            control.hide()
            control.deleteLater()
        self.controls = {}
        self._temperature = TemperatureControl(method.declared["temperature"])
        for name, parameter in method.declared.items():
            control = self._temperature if name == "temperature" else make_control(parameter)
            self.controls[name] = control
            control.edited.connect(functools.partial(self._edit, name))
            if isinstance(control, KernelControl):
                control.design_wanted.connect(self.design_wanted)
            elif isinstance(control, ModelControl):
                control.another_wanted.connect(self._add_model)
                control.removal_wanted.connect(self._remove_model)
            elif isinstance(control, NumberControl):
                control.slider.setProperty("track", name)  # The style sheet colours some.
            self.sections[_section_for(name, parameter)].rows.addWidget(control)
        self._set_tab_order(method)

    def _set_tab_order(self, method: Method[Any]) -> None:
        """Make the Tab key go from top to bottom. New widgets would otherwise come last of all."""
        in_order: list[QWidget] = [self.method_box, self.presets, self.reset]
        for title, section in self.sections.items():
            in_order.append(section)
            for name, control in self.controls.items():
                if _section_for(name, method.declared[name]) == title:
                    in_order.append(control)
        direct_only = Qt.FindChildOption.FindDirectChildrenOnly
        stops = []
        for parent in in_order:
            for widget in (parent, *parent.findChildren(QWidget, options=direct_only)):
                if widget.focusPolicy() & Qt.FocusPolicy.TabFocus and not widget.isWindow():
                    stops.append(widget)
        for first, second in itertools.pairwise(stops):
            self.setTabOrder(first, second)

    def _show_what_applies(self, is_raw: bool) -> None:
        """Hide what is for RAW from other photos, and a method's controls from a pane with none."""
        assert self._method is not None
        has_method = isinstance(self._session.choices.edited, Settings)
        lines = _SUMMARY_LINES_FOR_RAW if is_raw else _SUMMARY_LINES
        self.summary.setFixedHeight(lines * self.fontMetrics().lineSpacing() + 2)
        self.pick_white.setVisible(is_raw)
        titles = set()
        for name, control in self.controls.items():
            parameter = self._method.declared[name]
            applies = (is_raw or not parameter.for_raw) and (has_method or name in DEVELOPING)
            control.setVisible(applies)
            if applies:
                titles.add(_section_for(name, parameter))
        for title, section in self.sections.items():
            section.setVisible(title in titles)
