"""Separable filtering without padding."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.planes import Floats


@kernel
def _correlate(planes: Any, down: Any, along: Any, step: int, rows: Any, out: Any) -> None:
    first, second = rows[0], rows[1]
    for channel in range(out.shape[0]):
        for y in range(out.shape[1]):
            for x in range(first.size):
                first[x] = second[x] = 0
            for k in range(down.size):
                source, tap = planes[channel, y * step + k], down[k]
                for x in range(first.size):
                    first[x] += tap * source[x]
            for k in range(along.size):
                source, tap = first[k:], along[k]
                for x in range(first.size - along.size + 1):
                    second[x] += tap * source[x]
            for x in range(out.shape[2]):
                out[channel, y, x] = second[np.uintp(x * step)]


def correlate(planes: Floats, down: ArrayLike, along: ArrayLike, step: int = 1) -> Floats:
    """Correlate with `outer(down, along)` wherever it fits, at every `step`-th position."""
    taps = np.array(down, np.float32), np.array(along, np.float32)
    channels, height, width = planes.shape
    size = (height - len(taps[0])) // step + 1, (width - len(taps[1])) // step + 1
    out = np.empty((channels, *size), np.float32)
    _correlate(np.ascontiguousarray(planes), *taps, step, np.empty((2, width), np.float32), out)
    return out


def blur_reach(sigma: float) -> int:
    """What `blur` loses on every side: four standard deviations."""
    return int(4 * sigma + 0.5)


def blur(planes: Floats, sigma: float) -> Floats:
    """A Gaussian blur, wherever it fits."""
    reach = blur_reach(sigma)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(sigma, 1e-6)) ** 2)
    return correlate(planes, taps / taps.sum(), taps / taps.sum())


def box_mean(planes: Floats, side: int) -> Floats:
    """The mean over squares, wherever they fit."""
    return correlate(planes, [1 / side] * side, [1 / side] * side)
