"""One control for each kind of declared parameter."""

import functools
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QMouseEvent, QWheelEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QGridLayout,
    QMenu,
    QPushButton,
    QWidget,
)

from denoise_gui.gwm import kernels
from denoise_gui.gwm.target import CENTRE_WEIGHTED, Target
from denoise_gui.methods.declaration import GuideImage, Parameter
from denoise_gui.methods.user_model.package import ModelFile
from denoise_gui.settings.guide import Guide
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.number_fields import NumberField, PercentField
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import plain_tip
from denoise_gui.ui.panels.slider import Slider

_SLIDER_STEPS = 200
# The room for a number's name and for its field, so that the sliders line up.
_WIDE_NAME, _WIDE_NUMBER = "Lens sharpness ", " -250 mired "
_BUTTON_TEXT_WIDTH = 140  # pixels, beyond which a name on a button is shortened
# Choices that are not shown by just capitalising them.
_SPELLINGS = {"srgb": "sRGB", "display-p3": "Display P3", "adobe-rgb": "Adobe RGB"}
_SPELLINGS |= {"cpu": "CPU", "opencl": "OpenCL"}


class _Choices(QComboBox):
    """A drop-down list that ignores the wheel."""

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Control(QWidget):
    """A parameter's label and editor. A double click on the label resets it."""

    edited = Signal(object, bool)  # the value (None for the default); whether it amends the last

    def __init__(self, parameter: Parameter) -> None:
        super().__init__()
        self._help = f"<p>{parameter.help}</p><p>Double-click to reset.</p>"
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(0)
        self._grid.setHorizontalSpacing(4)
        self._grid.setColumnStretch(1, 1)
        self._label = label(parameter.label)
        self._grid.addWidget(self._label, 0, 0)

    def show_value(self, value: Any) -> None:
        """Display a value of the parameter's kind, without emitting `edited`."""
        raise NotImplementedError

    def show_idle(self, reason: str) -> None:
        """Grey the control, with `reason` in place of its help; or enable it if that is ""."""
        self.setEnabled(not reason)
        self.setStatusTip(reason)
        self.setToolTip(reason or self._help)

    def _add_editor(self, editor: QWidget) -> None:
        editor.setAccessibleName(self._label.text())
        editor.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # A click leaves the space bar to the photo.
        self._grid.addWidget(editor, 0, 2)

    def _emit_edit(self, value: object) -> None:
        """Announce a new value, or None for the default, as an undo step of its own."""
        self.edited.emit(value, False)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.edited.emit(None, False)


class NumberControl(Control):
    """A field and a slider for a number between the parameter's minimum and maximum."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        assert parameter.minimum is not None and parameter.maximum is not None
        self._low = parameter.minimum
        self._span = parameter.maximum - parameter.minimum
        is_integer = parameter.kind is int
        # Wide ranges give their low end more of the slider; Strength's 1 lands in the middle.
        if is_integer or self._low < 0:
            self._exponent = 1
        elif self._span > 100 or parameter.decimals > 3:
            self._exponent = 4
        elif self._span <= 1:
            self._exponent = 1
        else:
            self._exponent = 2
        self._amending = False  # whether the drag in progress already has its undo step

        field_class = PercentField if parameter.percent else NumberField
        self.field = field_class(parameter.label)
        self.field.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.field.setDecimals(0 if is_integer else parameter.decimals)
        self.field.setRange(parameter.minimum, parameter.maximum)
        self.field.setSingleStep(1 if is_integer or self._span > 50 else 5 / 10**parameter.decimals)
        self.field.setSuffix(" %" if parameter.percent else f" {parameter.unit}".rstrip())
        self.field.valueChanged.connect(lambda shown: self._emit_edit(self._meant(shown)))
        self._value = 0.0  # the one on show
        self.slider = Slider()
        self.slider.reset_wanted.connect(lambda: self._emit_edit(None))
        self.slider.setRange(0, int(self._span) if is_integer else _SLIDER_STEPS)
        self.slider.setPageStep(max(1, self.slider.maximum() // 10))
        self.slider.valueChanged.connect(self._slid)
        self.slider.sliderReleased.connect(self._released)
        self.slider.setAccessibleName(parameter.label)
        self.slider.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.field.afterwards = self.slider
        self._lay_out()

    def _lay_out(self) -> None:
        """Put the slider between the name and the field; or under them, if they need the room."""
        width_of = self.fontMetrics().horizontalAdvance
        name_width, field_width = width_of(_WIDE_NAME), width_of(_WIDE_NUMBER)
        self._grid.addWidget(self.field, 0, 2)
        widest = self.field.textFromValue(self.field.maximum()) + self.field.suffix()
        if width_of(self._label.text()) <= name_width and width_of(widest) < field_width:
            self._label.setFixedWidth(name_width)
            self.field.setFixedWidth(field_width)
            self._grid.addWidget(self.slider, 0, 1)
        else:
            self.field.setMinimumWidth(field_width)
            self._grid.addWidget(self.slider, 1, 0, 1, 3)

    def _shown(self, value: float) -> float:
        """Return the number that the field shows for a value of the parameter."""
        return value

    def _meant(self, shown: float) -> float:
        """Return the parameter's value for a number that was typed."""
        return shown

    def show_value(self, value: float) -> None:
        self._value = round(value, self.field.decimals())
        with QSignalBlocker(self.field), QSignalBlocker(self.slider):
            if self.field.value() != round(self._shown(value), self.field.decimals()):
                self.field.setValue(self._shown(value))  # This discards what is being typed.
            # Several positions can round to one value; moving back would trap the arrow keys.
            if self._value_at(self.slider.value()) != self._value:
                self.slider.setValue(self._position_of(value))

    def show_default(self, value: float) -> None:
        """Mark on the slider where a reset would put it."""
        self.slider.default = self._position_of(value)
        self.slider.update()

    def _position_of(self, value: float) -> int:
        share = max(0, (value - self._low) / self._span) ** (1 / self._exponent)
        return round(share * self.slider.maximum())

    def _value_at(self, position: int) -> float:
        """Return the value that a position of the slider stands for, rounded as in the field."""
        share = (position / self.slider.maximum()) ** self._exponent
        return round(self._low + self._span * share, self.field.decimals())

    def _slid(self, position: int) -> None:
        """Emit the slider's value if it is new. A whole drag makes one undo step."""
        value = self._value_at(position)
        if value != self._value:
            amends = self._amending
            self._amending = self.slider.isSliderDown()
            self.edited.emit(value, amends)

    def _released(self) -> None:
        self._amending = False


class ChoiceControl(Control):
    """A list of the parameter's choices. One that cannot be used is greyed, with the reason."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.box = _Choices()
        for choice in parameter.choices:
            self.box.addItem(_SPELLINGS.get(choice, choice.capitalize()), choice)
            obstacle = parameter.obstacle(choice) if parameter.obstacle else ""
            if obstacle:
                reason = f"{obstacle[0].upper()}{obstacle[1:]}."
                item = self.box.model().item(self.box.count() - 1)  # type: ignore[attr-defined]
                item.setEnabled(False)
                item.setToolTip(reason)
                self._help += plain_tip(reason)
        self.box.currentIndexChanged.connect(lambda: self._emit_edit(self.box.currentData()))
        self._add_editor(self.box)

    def show_value(self, value: str) -> None:
        with QSignalBlocker(self.box):
            self.box.setCurrentIndex(self.box.findData(value))


class SwitchControl(Control):
    """A check box for a parameter that is on or off."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.box = QCheckBox()
        self.box.clicked.connect(lambda: self._emit_edit(self.box.isChecked()))
        self._add_editor(self.box)

    def show_value(self, value: bool) -> None:
        self.box.setChecked(value)


class GuideControl(Control):
    """A button to choose or remove a guide image. It emits the path; the file is read elsewhere."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self._guide: Guide | None = None
        self.button = QPushButton()
        self.button.clicked.connect(self._choose_or_remove)
        self._add_editor(self.button)

    def show_value(self, value: Guide | None) -> None:
        self._guide = value
        self.button.setText(f"{_on_a_button(self, str(value))}  ×" if value else "Choose…")

    def _choose_or_remove(self) -> None:
        if self._guide:
            self._emit_edit(None)
        elif name := QFileDialog.getOpenFileName(self, "Choose a guide")[0]:
            self._emit_edit(Path(name))


class KernelControl(Control):
    """A menu of kernels for a weighted median to imitate: named, from a file, or designed."""

    design_wanted = Signal()

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.button = QPushButton()
        menu = QMenu(self)
        menu.addAction("A low-pass that follows the noise", lambda: self._emit_edit(None))
        for name in (*kernels.NAMED, CENTRE_WEIGHTED):
            menu.addAction(name.capitalize(), functools.partial(self._emit_edit, Target(name)))
        menu.addSeparator()
        menu.addAction("From a file…", self._load)
        menu.addAction("Design one…", self.design_wanted.emit)
        self.button.setMenu(menu)
        self._add_editor(self.button)

    def show_value(self, value: Target | None) -> None:
        self.button.setText(_on_a_button(self, str(value or "automatic")))

    def _load(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Choose a kernel or a design")[0]:
            with messages.errors_shown(self):
                self._emit_edit(Target.of(Path(name)).keeping_brightness())


class ModelControl(Control):
    """A menu for the user's model: to choose another file, or to take it off the list."""

    another_wanted, removal_wanted = Signal(), Signal()

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.button = QPushButton()
        menu = QMenu(self)
        menu.addAction("Add another…", self.another_wanted.emit)
        menu.addAction("Remove from the list", self.removal_wanted.emit)
        self.button.setMenu(menu)
        self._add_editor(self.button)

    def show_value(self, value: ModelFile | None) -> None:
        self.button.setText(_on_a_button(self, value.path.name if value else "none"))
        self.button.setToolTip(plain_tip(str(value.path)) if value else "")

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """There is no model to go back to."""


def _on_a_button(widget: QWidget, text: str) -> str:
    """Return `text` shortened to fit a button, and with no "&" left to mark a shortcut."""
    metrics = widget.fontMetrics()
    shortened = metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, _BUTTON_TEXT_WIDTH)
    return shortened.replace("&", "&&")


def make_control(parameter: Parameter) -> Control:
    """Return a new control that suits the parameter's kind."""
    kinds: dict[type, type[Control]] = {
        str: ChoiceControl,
        bool: SwitchControl,
        GuideImage: GuideControl,
        Target: KernelControl,
        ModelFile: ModelControl,
    }
    control_class = kinds.get(parameter.kind, NumberControl)
    return control_class(parameter)
