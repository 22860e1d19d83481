"""The plain bilateral filter on one channel, in a single pass whose sums stay in registers.

Each pair's weight is computed twice. That is quicker than sharing it through memory.
"""

import math
from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.elementary import power_of_two
from denoise_gui._base.kernels.lanes import NATIVE, aligned, filled, load_lanes, store
from denoise_gui._base.kernels.tracing import Variable, loop, spans
from denoise_gui._base.kernels.views import flat, in_rows, place_in
from denoise_gui._base.planes import Doubles, Floats, trim

# These keep the weights clear of subnormal numbers.
_LEAST_EXPONENT, _LEAST_SPATIAL = -60.0, 1e-9
_LARGEST_BETA = 1e12


def filter_grey(planes: Floats, window: Doubles, beta: float, out: Floats | None = None) -> Floats:
    """Return the bilateral filter of `planes` (1, height, width), less the window's radius.

    `window` is the square of spatial weights, and `beta` is on the 0..1 scale.
    """
    radius = len(window) // 2
    inner = trim(in_rows(planes), radius)
    out, source = aligned(*inner.shape) if out is None else out, flat(inner)
    assert out.shape == inner.shape and out.dtype == np.float32
    is_tap = window >= _LEAST_SPATIAL
    is_tap[radius, radius] = False
    offsets = (np.argwhere(is_tap) - radius) @ (source[2], 1)
    taps = offsets, np.log2(window[is_tap]).astype(np.float32), len(offsets)
    _filter(source, inner.shape, taps, -min(beta, _LARGEST_BETA) / math.log(2), flat(out))
    return out


@traced_kernel
def _filter(source: Any, shape: Any, taps: Any, scale: Any, out: Any) -> None:
    """Filter a plane of this `shape` into `out`. Both are as `flat` returns them.

    `taps` are the neighbours' offsets, the base-2 logarithms of their spatial weights, and their
    number. `scale` turns a squared difference into such a logarithm.
    """
    offsets, spatial, count = taps
    for y in loop(0, shape[1]):
        row = place_in(source, 0, y)
        for x, width in spans(shape[2], 2 * NATIVE, 4):
            centre = load_lanes(row, x, width)
            pull, total = Variable(filled(0, width)), Variable(filled(1, width))
            for k in loop(0, count):
                difference = load_lanes(row, x + offsets[k], width) - centre
                exponent = difference * scale * difference + spatial[k]
                weight = power_of_two(lanes.maximum(exponent, _LEAST_EXPONENT))
                pull.value += weight * difference
                total.value += weight
            store(place_in(out, 0, y), x, centre + pull.value / total.value)
