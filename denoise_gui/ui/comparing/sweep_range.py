"""Where a sweep starts and ends, and in how many steps."""

from typing import Any

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QWidget

from denoise_gui.comparison import sweeps
from denoise_gui.methods.declaration import Parameter
from denoise_gui.ui.kit.widgets import number_field, row


class SweepRange(QWidget):
    """Fields for a sweep's first value, its last, and its number of steps.

    They show the usual range until the user types another, which stays for that parameter.
    """

    def __init__(self) -> None:
        super().__init__()
        self.first = number_field("From", 0, 0, 1)
        self.last = number_field("To", 1, 0, 1)
        self.count = number_field("Steps", 2, 2, 100)
        self._parameter = sweeps.SIGMA
        self._usual: list[Any] = []
        self._typed: dict[Parameter, tuple[float, float, int]] = {}
        layout = row("from", self.first, "to", self.last, "steps", self.count)
        self.setLayout(layout)
        layout.setContentsMargins(0, 0, 0, 0)
        for field in (self.first, self.last, self.count):
            field.setFixedWidth(44 if field is self.count else 72)
            field.valueChanged.connect(self._keep_typed_range)

    def _keep_typed_range(self) -> None:
        self._typed[self._parameter] = (
            self.first.value(),
            self.last.value(),
            int(self.count.value()),
        )

    @property
    def values(self) -> list[Any]:
        """The values to sweep, of the parameter's kind: the typed range, or else the usual ones."""
        typed = self._typed.get(self._parameter)
        return sweeps.values_between(self._parameter, *typed) if typed else self._usual

    def show_for(self, parameter: Parameter, usual: list[Any]) -> None:
        """Show the range of `parameter`, whose `usual` values are swept unless one was typed.

        The fields are greyed for a parameter that is no number.
        """
        if (parameter, usual) == (self._parameter, self._usual):
            return
        self._parameter, self._usual = parameter, usual
        self.setEnabled(parameter.minimum is not None)
        if parameter.minimum is None or parameter.maximum is None:
            return
        shown = self._typed.get(parameter, (usual[0], usual[-1], len(usual)))
        for field, value in zip((self.first, self.last, self.count), shown, strict=True):
            with QSignalBlocker(field):
                if field is not self.count:
                    field.setDecimals(0 if parameter.kind is int else parameter.decimals)
                    field.setRange(parameter.minimum, parameter.maximum)
                field.setValue(value)
