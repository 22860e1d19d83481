"""The numbers that stand for black and white, so that results do not depend on the data's scale."""

from typing import NamedTuple

import numpy as np

from denoise_gui._base.planes import Floats

# Deep data whose range is within these is taken as it is: its distance from black tells something.
_NARROWEST, _WIDEST = 0.25, 4.0
_BRIGHTEST = 0.998  # A few stars may be far brighter than all else.
_HEADROOM = 1.1


class Span(NamedTuple):
    black: float = 0.0
    width: float = 1.0

    @classmethod
    def of(cls, samples: Floats) -> "Span":
        """0 to 1, unless the samples are deeper than 8 bits and span much less or much more."""
        levels = samples * np.float32(255)
        if samples.max() <= 1 and np.abs(levels - np.rint(levels)).max() < 1e-4:
            return cls()
        low, high = np.quantile(samples, [1 - _BRIGHTEST, _BRIGHTEST]).tolist()
        if high <= low or (_NARROWEST <= high - low <= _WIDEST and low < 1):
            return cls()
        return cls(low, (high - low) * _HEADROOM)

    def to_unit(self, values: Floats) -> Floats:
        return values if self == (0, 1) else (values - self.black) / self.width

    def from_unit(self, values: Floats) -> Floats:
        return values if self == (0, 1) else values * self.width + self.black
