"""The numbers that stand for black and white, so that results do not depend on the data's scale."""

from typing import NamedTuple

import numpy as np

from denoise_gui._base.planes import Floats

# Deep data whose range is within these is taken as it is: its distance from black tells something.
_NARROWEST, _WIDEST = 0.25, 4.0
_BRIGHTEST = 0.998  # the quantile taken as the top, since a few stars may be far above all else
_HEADROOM = 1.1  # a span's width, over the range of the samples
_LEVEL_TOLERANCE = 1e-4  # in 8-bit levels: a sample this near to a whole level is one


def has_8_bits(samples: Floats) -> bool:
    """Whether all samples, with white at 1, are whole 8-bit levels."""
    levels = samples * np.float32(255)
    return bool(samples.max() <= 1 and np.abs(levels - np.rint(levels)).max() < _LEVEL_TOLERANCE)


class Span(NamedTuple):
    """The range of a photo's values: `black` stands for 0, and `black + width` for 1."""

    black: float = 0.0
    width: float = 1.0

    @classmethod
    def of(cls, samples: Floats) -> "Span":
        """The samples' span: 0 to 1, unless they have over 8 bits and cover much less or more."""
        if has_8_bits(samples):
            return cls()
        low, high = np.quantile(samples, [1 - _BRIGHTEST, _BRIGHTEST]).tolist()
        if high <= low or (_NARROWEST <= high - low <= _WIDEST and low < 1):
            return cls()
        return cls(low, (high - low) * _HEADROOM)

    def to_unit(self, values: Floats) -> Floats:
        """The values with the span stretched to 0..1; the same array if it is that already."""
        return values if self == (0, 1) else (values - self.black) / self.width

    def from_unit(self, values: Floats) -> Floats:
        """Values on 0..1, put back on the photo's own scale."""
        return values if self == (0, 1) else values * self.width + self.black
