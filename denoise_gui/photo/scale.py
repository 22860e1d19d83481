"""An image's own units, and the part of their range that is shown."""

from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from denoise_gui._base.light import to_encoded
from denoise_gui._base.planes import Array, Floats

_SHADOWS = 2.8  # standard deviations below the background, where an automatic stretch has black
_BACKGROUND = 0.2  # the brightness that it gives a dark background
_MOST_SAMPLES = 250_000  # about so many values are looked at for a stretch
_RUN = 9  # neighbouring values, whose median ignores a cold pixel
_QUARTILE_SIGMAS = 0.6745  # from the median of a normal distribution to its quartile
_Values = TypeVar("_Values", float, Array)


@dataclass(frozen=True)
class Scale:
    """An image's own units, such as Hounsfield units or counts, and its display levels.

    `black` and `white` are the units that pixel values 0 and 1 stand for. A `window` of units
    around `level` is shown, and the `midtone` of that window (0..1) as middle grey.
    """

    black: float
    white: float
    level: float
    window: float
    midtone: float = 0.5
    is_light: bool = False  # linear, and so to be shown through sRGB's curve
    is_windowed: bool = False  # its users speak of a level and a window, not of black and white
    # Added to red and blue before they are shown, with white at 1. They take the cast off a sky.
    red_offset: float = 0
    blue_offset: float = 0

    @classmethod
    def whole(cls, black: float, white: float, is_light: bool = False) -> Self:
        """Make a scale that shows the whole range from `black` to `white`."""
        return cls(black, white, (black + white) / 2, abs(white - black), is_light=is_light)

    def units(self, unit: _Values) -> _Values:
        """Convert pixel values with white at 1, a number or an array, to the image's own units."""
        return self.black + unit * (self.white - self.black)

    @property
    def changes_tones(self) -> bool:
        """Whether it does anything but show the whole range as it is."""
        return replace(self, is_windowed=False) != self.whole(self.black, self.white)

    def show(self, planes: Floats) -> Floats:
        """Apply the display levels to planes (channels, ...). The result may reach beyond 0..1."""
        if len(planes) == 3 and (self.red_offset or self.blue_offset):
            offsets = np.array([self.red_offset, 0, self.blue_offset], np.float32)
            planes = (planes.T + offsets).T
        middle = (self.level - self.black) / (self.white - self.black)
        gain = np.float32(abs(self.white - self.black) / self.window)
        shown = (planes - np.float32(middle)) * gain + np.float32(0.5)
        if self.midtone != 0.5:
            shown = shown.clip(0, 1)
            odds = np.float32(self.midtone / (1 - self.midtone))
            shown /= shown + odds * (1 - shown)
        return to_encoded(shown.clip(0, 1)) if self.is_light else shown

    def stretched_for(self, unit: Array) -> Self:
        """Return this scale with levels that show all that these pixels (white at 1) hold.

        A dark background is lifted, as astronomers do.
        """
        sampled = unit[:: unit.size // _MOST_SAMPLES + 1].reshape(-1).astype(float)
        values = sampled[sampled > sampled.min()]  # less any border
        if values.size < _RUN:
            return self
        quartile, median, high = np.quantile(values, [0.25, 0.5, 0.9999])
        # Dark detail is kept, but not the odd cold pixel.
        runs = np.median(values[: values.size // _RUN * _RUN].reshape(-1, _RUN), axis=1)
        below_the_noise = median - _SHADOWS * (median - quartile) / _QUARTILE_SIGMAS
        low = min(np.quantile(runs, 0.001), below_the_noise)
        low = max(low, values.min())
        if high <= low:
            low, high = float(unit.min()), float(unit.max())
        # The background's share of the window, and the midtone's odds that lift it to _BACKGROUND.
        share = min(max((median - low) / (high - low), 1e-5), _BACKGROUND)
        odds = share / (1 - share) * (1 - _BACKGROUND) / _BACKGROUND
        return replace(
            self,
            level=float(self.units((low + high) / 2)),
            window=float((high - low) * abs(self.white - self.black)),
            midtone=float(odds / (1 + odds)) if share < _BACKGROUND else 0.5,
            is_light=False,
        )
