"""Moving between scales. A coarse pixel lies over 2×2 fine ones."""

import numpy as np

from denoise_gui._base.kernels.lanes import aligned
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Doubles, Floats

HALVE_MARGIN = 4  # in fine pixels
DOUBLE_MARGIN = 3  # in coarse pixels

# The low-pass filter that goes with halving.
_CUBIC = np.array([0, -3, -9, 29, 111, 111, 29, -9, -3, 0]) / 256


def halve(planes: Floats, taps: Doubles = _CUBIC) -> Floats:
    """Halve planes (channels, height, width), less HALVE_MARGIN, through a filter of ten taps."""
    return correlate(planes, taps, taps, 2)


def double(planes: Floats, softness: float = 1) -> Floats:
    """Double planes (channels, height, width), less DOUBLE_MARGIN on every side.

    It is deliberately soft: a coarse scale is trusted for its lower frequencies only, or it would
    ring. `softness` is the Gaussian's standard deviation, in coarse pixels.
    """
    # A fine pixel lies a quarter of a coarse one from that one's centre.
    distances = np.arange(-DOUBLE_MARGIN, DOUBLE_MARGIN + 1) + 0.25
    taps = np.exp(-0.5 * (distances / softness) ** 2)
    phases = taps / taps.sum(), taps[::-1] / taps.sum()
    channels, height, width = planes.shape
    size = 2 * (height - 2 * DOUBLE_MARGIN), 2 * (width - 2 * DOUBLE_MARGIN)
    out = aligned(channels, *size)
    for y, down in enumerate(phases):
        for x, along in enumerate(phases):
            correlate(planes, down, along, out=out[:, y::2, x::2])
    return out


def at_full_size(filters: Doubles, scale: int) -> Doubles:
    """The filters that do to the photo what `filters` do after halving it `scale` times.

    Both are shaped (filters, taps).
    """
    for _ in range(scale):
        spread = np.zeros((len(filters), 2 * filters.shape[1] - 1))
        spread[:, ::2] = filters
        filters = np.array([np.convolve(row, _CUBIC) for row in spread])
    return filters
