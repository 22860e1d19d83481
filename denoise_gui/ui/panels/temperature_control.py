"""White balance in kelvin. The parameter itself stays a shift in mired from the camera's own."""

from PySide6.QtCore import QSignalBlocker

from denoise_gui.methods.declaration import Parameter
from denoise_gui.photo.raw.colour_temperature import LEAST_KELVIN, MOST_KELVIN
from denoise_gui.ui.panels.parameter_editors import NumberControl

_MIREDS = 1e6  # A light's mired is this over its kelvin.
_KELVIN_STEP = 50


class TemperatureControl(NumberControl):
    """Its field is in kelvin once the camera's own white is known, and until then in mired."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self._as_shot: float | None = None  # in kelvin

    def use_as_shot(self, kelvin: float | None) -> None:
        """Take the temperature that the camera balanced for; None if it is not known."""
        if kelvin == self._as_shot:
            return
        self._as_shot = kelvin
        with QSignalBlocker(self.field):
            if kelvin:
                self.field.setRange(self._shown(self._low), self._shown(self._low + self._span))
            else:
                self.field.setRange(self._low, self._low + self._span)
            self.field.setSuffix(" K" if kelvin else " mired")
            self.field.setSingleStep(_KELVIN_STEP if kelvin else 1)

    def _shown(self, value: float) -> float:
        if not self._as_shot:
            return value
        # Balancing for a bluer light, of fewer mired, makes the photo warmer.
        mired = max(_MIREDS / self._as_shot - value, _MIREDS / MOST_KELVIN)
        return round(max(_MIREDS / mired, LEAST_KELVIN))

    def _meant(self, shown: float) -> float:
        if not self._as_shot:
            return shown
        if shown == self._shown(0):
            return 0
        value = round(_MIREDS / self._as_shot - _MIREDS / shown, 3)
        return min(max(value, self._low), self._low + self._span)

    def show_value(self, value: float) -> None:
        super().show_value(value)
        sign = ""
        if self._as_shot:  # The slider goes on where kelvin has no number.
            sign = {MOST_KELVIN: "≥", LEAST_KELVIN: "≤"}.get(int(self._shown(value)), "")
        if sign != self.field.prefix():
            self.field.setPrefix(sign)
