"""Separable filtering without padding."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.planes import Floats


@kernel
def _correlate(planes: Any, down: Any, along: Any, step: int, rows: Any, out: Any) -> None:
    """Fill `out` (channels, rows, columns) from `planes` (channels, height, width).

    `down` and `along` are the vertical and horizontal taps. `rows` is (2, width) of scratch space.
    """
    filtered_down, filtered_both = rows[0], rows[1]
    for channel in range(out.shape[0]):
        for y in range(out.shape[1]):
            for x in range(filtered_down.size):
                filtered_down[x] = filtered_both[x] = 0
            for k in range(down.size):
                source, tap = planes[channel, y * step + k], down[k]
                for x in range(filtered_down.size):
                    filtered_down[x] += tap * source[x]
            for k in range(along.size):
                source, tap = filtered_down[k:], along[k]
                for x in range(filtered_down.size - along.size + 1):
                    filtered_both[x] += tap * source[x]
            row = out[channel, y]
            if step == 1:  # This is copied a vector at a time.
                for x in range(row.size):
                    row[x] = filtered_both[x]
            else:
                for x in range(row.size):
                    row[x] = filtered_both[np.uintp(x * step)]


def correlate(planes: Floats, down: ArrayLike, along: ArrayLike, step: int = 1) -> Floats:
    """Correlate (channels, height, width) planes with the filter `outer(down, along)`.

    The result has every `step`-th position at which the whole filter fits.
    """
    vertical = np.array(down, np.float32)
    horizontal = np.array(along, np.float32)
    channels, height, width = planes.shape
    out_height = (height - len(vertical)) // step + 1
    out_width = (width - len(horizontal)) // step + 1
    out = np.empty((channels, out_height, out_width), np.float32)
    scratch = np.empty((2, width), np.float32)
    _correlate(np.ascontiguousarray(planes), vertical, horizontal, step, scratch, out)
    return out


def blur_reach(sigma: float) -> int:
    """The pixels that `blur` loses on every side: four standard deviations, rounded."""
    return int(4 * sigma + 0.5)


def blur(planes: Floats, sigma: float) -> Floats:
    """Blur (channels, height, width) planes by a Gaussian of `sigma` pixels.

    The result is `blur_reach(sigma)` smaller on every side.
    """
    reach = blur_reach(sigma)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(sigma, 1e-6)) ** 2)
    return correlate(planes, taps / taps.sum(), taps / taps.sum())


def box_mean(planes: Floats, side: int) -> Floats:
    """The mean of each square of `side` pixels that fits in (channels, height, width) planes."""
    return correlate(planes, [1 / side] * side, [1 / side] * side)
