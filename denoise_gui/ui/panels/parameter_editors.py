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
    QSlider,
    QWidget,
)

from denoise_gui.gwm import kernels
from denoise_gui.gwm.target import CENTRE_WEIGHTED, Target
from denoise_gui.methods.declaration import GuideImage, Parameter
from denoise_gui.settings.guide import Guide
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.number_fields import NumberField, PercentField
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import plain_tip

_SLIDER_STEPS = 200
_SPELLINGS = {"srgb": "sRGB", "display-p3": "Display P3", "adobe-rgb": "Adobe RGB"}
_SPELLINGS |= {"cpu": "CPU", "opencl": "OpenCL"}


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        # Scrolling the dock must not change whatever passes under the pointer.
        super().wheelEvent(event) if self.hasFocus() else event.ignore()


class _Choices(QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Control(QWidget):
    """A parameter's label and editor. A double click on the label resets it."""

    edited = Signal(object, bool)  # the value (None for the default); whether it amends the last

    def __init__(self, parameter: Parameter) -> None:
        super().__init__()
        self._help = f"<p>{parameter.help}</p><p>Double-click the name to reset.</p>"
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(0)
        self._grid.setColumnStretch(0, 1)
        self._label = label(parameter.label)
        self._grid.addWidget(self._label, 0, 0)

    def show_value(self, value: Any) -> None:
        """Display a value, without emitting."""
        raise NotImplementedError

    def show_idle(self, reason: str) -> None:
        """Grey, with the reason in place of the help; or, without one, in use."""
        self.setEnabled(not reason)
        self.setStatusTip(reason)
        self.setToolTip(reason or self._help)

    def _place(self, editor: QWidget) -> None:
        editor.setAccessibleName(self._label.text())
        editor.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # A click leaves the space bar to the photo.
        self._grid.addWidget(editor, 0, 1)

    def _chosen(self, value: Any) -> None:
        self.edited.emit(value, False)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.edited.emit(None, False)


class NumberControl(Control):
    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        assert parameter.minimum is not None and parameter.maximum is not None
        self._low, self._span = parameter.minimum, parameter.maximum - parameter.minimum
        whole = parameter.kind is int
        # Wide ranges give their low end more of the slider; Strength's 1 lands in the middle.
        if whole or self._low < 0:
            self._curve = 1
        elif self._span > 100 or parameter.decimals > 3:
            self._curve = 4
        else:
            self._curve = 1 if self._span <= 1 else 2
        self._amending = False

        self.field = (PercentField if parameter.percent else NumberField)(parameter.label)
        self.field.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.field.setDecimals(0 if whole else parameter.decimals)
        self.field.setRange(parameter.minimum, parameter.maximum)
        self.field.setSingleStep(1 if whole or self._span > 50 else 5 / 10**parameter.decimals)
        self.field.setSuffix(" %" if parameter.percent else f" {parameter.unit}".rstrip())
        self.field.setMinimumWidth(76)
        self.field.valueChanged.connect(self._chosen)
        self.slider = _Slider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, int(self._span) if whole else _SLIDER_STEPS)
        self.slider.setPageStep(max(1, self.slider.maximum() // 10))
        self.slider.valueChanged.connect(self._slid)
        self.slider.sliderReleased.connect(self._released)
        self.slider.setAccessibleName(parameter.label)
        self.slider.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.field.afterwards = self.slider
        self._grid.addWidget(self.field, 0, 1)
        self._grid.addWidget(self.slider, 1, 0, 1, 2)

    def show_value(self, value: Any) -> None:
        with QSignalBlocker(self.field), QSignalBlocker(self.slider):
            self.field.setValue(value)
            # Several positions can round to one value; moving back would trap the arrow keys.
            if self._value_at(self.slider.value()) != self.field.value():
                share = max(0, (value - self._low) / self._span) ** (1 / self._curve)
                self.slider.setValue(round(share * self.slider.maximum()))

    def _value_at(self, position: int) -> float:
        share = (position / self.slider.maximum()) ** self._curve
        return round(self._low + self._span * share, self.field.decimals())

    def _slid(self, position: int) -> None:
        if (value := self._value_at(position)) != self.field.value():
            amends, self._amending = self._amending, self.slider.isSliderDown()
            self.edited.emit(value, amends)

    def _released(self) -> None:
        self._amending = False


class ChoiceControl(Control):
    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.box = _Choices()
        for word in parameter.choices:
            self.box.addItem(_SPELLINGS.get(word, word.capitalize()), word)
            if reason := parameter.obstacle and parameter.obstacle(word):
                item = self.box.model().item(self.box.count() - 1)  # type: ignore[attr-defined]
                item.setEnabled(False)
                item.setToolTip(reason := f"{reason[0].upper()}{reason[1:]}.")
                self._help += plain_tip(reason)
        self.box.currentIndexChanged.connect(lambda: self._chosen(self.box.currentData()))
        self._place(self.box)

    def show_value(self, value: Any) -> None:
        with QSignalBlocker(self.box):
            self.box.setCurrentIndex(self.box.findData(value))


class SwitchControl(Control):
    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.box = QCheckBox()
        self.box.clicked.connect(lambda: self._chosen(self.box.isChecked()))
        self._place(self.box)

    def show_value(self, value: Any) -> None:
        self.box.setChecked(value)


class GuideControl(Control):
    """Emits the chosen file's path; the image is read elsewhere."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self._guide: Guide | None = None
        self.button = QPushButton()
        self.button.clicked.connect(self._choose_or_remove)
        self._place(self.button)

    def show_value(self, value: Any) -> None:
        self._guide = value
        self.button.setText(f"{_on_a_button(self, str(value))}  ×" if value else "Choose…")

    def _choose_or_remove(self) -> None:
        if self._guide:
            self._chosen(None)
        elif name := QFileDialog.getOpenFileName(self, "Choose a guide")[0]:
            self._chosen(Path(name))


class KernelControl(Control):
    design_wanted = Signal()

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.button, menu = QPushButton(), QMenu(self)
        menu.addAction("A low-pass that follows the noise", lambda: self._chosen(None))
        for name in (*kernels.NAMED, CENTRE_WEIGHTED):
            menu.addAction(name.capitalize(), functools.partial(self._chosen, Target(name)))
        menu.addSeparator()
        menu.addAction("From a file…", self._load)
        menu.addAction("Design one…", self.design_wanted.emit)
        self.button.setMenu(menu)
        self._place(self.button)

    def show_value(self, value: Any) -> None:
        self.button.setText(_on_a_button(self, str(value or "automatic")))

    def _load(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Choose a kernel or a design")[0]:
            with messages.explained(self):
                self._chosen(Target.of(Path(name)).keeping_brightness())


def _on_a_button(widget: QWidget, text: str) -> str:
    return (
        widget.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, 140).replace("&", "&&")
    )


def make_control(parameter: Parameter) -> Control:
    kinds: dict[type, type[Control]] = {
        str: ChoiceControl,
        bool: SwitchControl,
        GuideImage: GuideControl,
        Target: KernelControl,
    }
    return kinds.get(parameter.kind, NumberControl)(parameter)
