"""An image's own units, and the part of their range that is shown."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from denoise_gui._base.light import to_encoded
from denoise_gui._base.planes import Floats

_SHADOWS = 2.8  # standard deviations below the background, where an automatic stretch has black
_BACKGROUND = 0.2  # the brightness that it gives a dark background
_MOST_SAMPLES, _RUN = 250_000, 9


@dataclass(frozen=True)
class Scale:
    """`black` and `white` are what 0 and 1 stand for, such as Hounsfield units or counts.

    A `window` of units around `level` is shown, and the `midtone` of that window as middle grey.
    """

    black: float
    white: float
    level: float
    window: float
    midtone: float = 0.5
    is_light: bool = False  # linear, and so to be shown through sRGB's curve
    is_windowed: bool = False  # its users speak of a level and a window, not of black and white

    @classmethod
    def whole(cls, black: float, white: float, is_light: bool = False) -> Self:
        return cls(black, white, (black + white) / 2, abs(white - black), is_light=is_light)

    def units(self, unit: Any) -> Any:
        return self.black + unit * (self.white - self.black)

    @property
    def changes_tones(self) -> bool:
        return replace(self, is_windowed=False) != self.whole(self.black, self.white)

    def show(self, pixels: Floats) -> Floats:
        middle = (self.level - self.black) / (self.white - self.black)
        gain = np.float32(abs(self.white - self.black) / self.window)
        shown = (pixels - np.float32(middle)) * gain + np.float32(0.5)
        if self.midtone != 0.5:
            shown, odds = shown.clip(0, 1), np.float32(self.midtone / (1 - self.midtone))
            shown /= shown + odds * (1 - shown)
        return to_encoded(shown.clip(0, 1)) if self.is_light else shown

    def stretched_for(self, unit: NDArray[Any]) -> Self:
        """Showing all that these pixels hold. A dark background is lifted, as astronomers do."""
        rows = unit[:: unit.size // _MOST_SAMPLES + 1].reshape(-1).astype(float)
        values = rows[rows > rows.min()]  # less any border
        if values.size < _RUN:
            return self
        quartile, median, high = np.quantile(values, [0.25, 0.5, 0.9999])
        # Dark detail is kept, but not the odd cold pixel.
        runs = np.median(values[: values.size // _RUN * _RUN].reshape(-1, _RUN), axis=1)
        low = min(np.quantile(runs, 0.001), median - _SHADOWS * (median - quartile) / 0.6745)
        low = max(low, values.min())
        if high <= low:
            low, high = float(unit.min()), float(unit.max())
        share = min(max((median - low) / (high - low), 1e-5), _BACKGROUND)
        odds = share / (1 - share) * (1 - _BACKGROUND) / _BACKGROUND
        return replace(
            self,
            level=float(self.units((low + high) / 2)),
            window=float((high - low) * abs(self.white - self.black)),
            midtone=float(odds / (1 + odds)) if share < _BACKGROUND else 0.5,
            is_light=False,
        )
