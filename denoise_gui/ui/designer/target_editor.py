"""Choosing the linear kernel to design for: by name, or typed, pasted or loaded."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QPlainTextEdit, QWidget

from denoise_gui.gwm import kernels
from denoise_gui.gwm.kernels import Kernel
from denoise_gui.gwm.target import Target
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import number_field

_OWN = "own numbers"


class TargetEditor(QWidget):
    """Fields that define a linear kernel. `changed` follows every edit.

    `kernel` is the result. It is None while the fields give no kernel, and `problem` says why.
    """

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.kernel: Kernel | None = None
        self.names = QComboBox()
        self.sizes = QComboBox()
        self.names.addItems([*kernels.NAMED, _OWN])
        for side in range(3, kernels.LARGEST_SIDE + 1, 2):
            self.sizes.addItem(f"{side} × {side} px", side)
        self.sizes.setCurrentIndex(self.sizes.findData(kernels.USUAL_SIDE))
        self.arguments = [number_field(name, 0, 0, 1, 2) for name in ("Cut-off", "Upper cut-off")]
        self.text = QPlainTextEdit(tabChangesFocus=True, tabStopDistance=52)
        self.text.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.text.setAccessibleName("The kernel’s numbers")
        self.text.setToolTip("Type here, or paste from a spreadsheet")
        self.problem = label(role="warning", wrap=True)
        self._first_label = label()
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.addRow("&Target", self.names)
        self._form.addRow("&Window", self.sizes)
        self._form.addRow(self._first_label, self.arguments[0])
        self._form.addRow("up to", self.arguments[1])
        self.normalise = QCheckBox("&Divide by the sum")
        self.normalise.setChecked(True)
        self.normalise.setToolTip(
            "So that the photo keeps its brightness. A sum of 0 is left alone."
        )
        self.normalise.toggled.connect(self._update_kernel)
        self._form.addRow(self.text)
        self._form.addRow(self.normalise)
        self._form.addRow(self.problem)
        self.names.currentIndexChanged.connect(self._name_chosen)
        self.sizes.currentIndexChanged.connect(self._update_kernel)
        self.text.textChanged.connect(self._typed)
        for field in self.arguments:
            field.valueChanged.connect(self._update_kernel)
        self._name_chosen()

    @property
    def name(self) -> str:
        """The kernel's name, with any arguments after colons, as in "gaussian:1.5"."""
        name = self.names.currentText()
        if name == _OWN:
            return name
        _, defaults, _ = kernels.NAMED[name]
        return ":".join(
            [name, *(f"{field.value():g}" for field in self.arguments[: len(defaults)])]
        )

    def show_target(self, target: Target) -> None:
        """Put a target's kernel into the text, as if its numbers had been typed."""
        side = max(3, len(target.numbers)) if target.numbers else self.sizes.currentData()
        kernel = target.kernel(side)
        self.sizes.setCurrentIndex(max(0, self.sizes.findData(max(kernel.shape))))
        self.text.setPlainText(kernels.as_text(kernel))

    def _name_chosen(self) -> None:
        """Show the arguments that the chosen kernel takes, at their defaults."""
        name = self.names.currentText()
        _, defaults, limits = kernels.NAMED.get(name, (None, (), (0, 0)))
        self._first_label.setText("σ" if name == "gaussian" else "Cut-off")
        for index, field in enumerate(self.arguments):
            self._form.setRowVisible(field, index < len(defaults))
            field.blockSignals(True)
            field.setRange(*limits)
            field.setSuffix(" px" if name == "gaussian" else " cycles/px")
            field.setValue(defaults[index] if index < len(defaults) else 0)
            field.blockSignals(False)
        self._update_kernel()

    def _typed(self) -> None:
        """Read the text as the user's own numbers, even if a named kernel was chosen."""
        if self.names.currentText() == _OWN:
            self._update_kernel()
        else:
            self.names.setCurrentText(_OWN)  # Its signal updates the kernel.

    def _update_kernel(self) -> None:
        """Set `kernel` or `problem` from the fields. A named kernel's numbers fill the text."""
        side = self.sizes.currentData()
        self.kernel = None
        self.normalise.setEnabled(self.names.currentText() == _OWN)
        try:
            if self.names.currentText() == _OWN:
                typed = kernels.parse(self.text.toPlainText())
                if self.normalise.isChecked():
                    typed = kernels.keeping_brightness(typed)
                self.kernel = typed if max(typed.shape) >= side else kernels.in_window(typed, side)
            else:
                self.kernel = kernels.named(self.name, side)
                self.text.blockSignals(True)
                self.text.setPlainText(kernels.as_text(self.kernel))
                self.text.blockSignals(False)
            self.problem.setText("")
        except ValueError as error:
            self.problem.setText(f"{str(error)[0].upper()}{str(error)[1:]}.")
        self.changed.emit()
