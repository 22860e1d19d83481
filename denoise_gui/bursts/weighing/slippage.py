"""How much of the difference between two frames is a small shift of their detail."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.planes import Floats, Tile, planes_of
from denoise_gui._base.threads import for_each
from denoise_gui.bursts.cells import CELL

_BAND = 64  # rows of pixels for a thread at a time


@kernel
def _slippage(sums: Any, differences: Any, slopes: Any, out: Any) -> None:
    """Fill `out` (rows, columns) from two planes' `differences` (height, width).

    Their `sums` have a pixel more on every side. `slopes` (CELL, CELL) is scratch space.
    """
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            top, left, excess = CELL * i, CELL * j, np.float32(0)
            for down, along in ((1, 0), (0, 1)):
                mean = np.float32(0)
                for y in range(CELL):
                    after, before = sums[top + y + 1 + down], sums[top + y + 1 - down]
                    for x in range(CELL):
                        at = left + x + 1
                        slopes[y, x] = after[np.uintp(at + along)] - before[np.uintp(at - along)]
                        mean += slopes[y, x] * np.float32(1 / CELL**2)
                size, shifted, control = np.float32(1e-30), np.float32(0), np.float32(0)
                for y in range(CELL):
                    row = differences[top + y]
                    for x in range(CELL):
                        size += (slopes[y, x] - mean) * (slopes[y, x] - mean)
                        shifted += (slopes[y, x] - mean) * row[np.uintp(left + x)]
                        control += (slopes[x, y] - mean) * row[np.uintp(left + x)]
                excess += (shifted * shifted - control * control) / size
            out[i, j] = excess * np.float32(1 / CELL**2)


def slippage_of(reference: Floats, frame: Floats, gain: float) -> Floats:
    """By cell, the part of the mean squared difference that follows the planes' gradients.

    What follows their transposes is taken off, since noise of any kind has as much of the one as of
    the other. The planes are (height, width), and `frame` is taken times `gain`.
    """
    height, width = frame.shape
    out = np.empty((height // CELL, width // CELL), np.float32)

    def in_band(top: int) -> None:
        band = Tile(top, 0, min(top + _BAND, height), width)
        own, other = (planes_of(plane, band.grown(1))[0] for plane in (reference, frame))
        other *= np.float32(gain)
        # The gradients are the sum's, whose noise is independent of the difference's.
        differences = other[1:-1, 1:-1] - own[1:-1, 1:-1]
        slopes = np.empty((CELL, CELL), np.float32)
        _slippage(own + other, differences, slopes, out[top // CELL : band.bottom // CELL])

    for_each(range(0, height, _BAND), in_band)
    return out
