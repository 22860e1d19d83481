"""The plain bilateral filter on one channel, in a single pass whose sums stay in registers.

Each pair's weight is computed twice. That is quicker than sharing it through memory.
"""

from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import NATIVE, aligned, filled, load_lanes, store
from denoise_gui._base.kernels.tracing import Variable, loop, spans
from denoise_gui._base.kernels.views import flat, in_rows, place_in
from denoise_gui._base.planes import Doubles, Floats, trim

# exp(-t) is P(t)¹⁶ to within 6e-6, for the falling cubic P with these factors of t³, t², t and 1.
_POLYNOMIAL, _SQUARINGS = np.array([-3.62745019e-05, 1.94483283e-03, -6.24962859e-02, 1]), 4
# These keep the weights clear of subnormal numbers.
_LEAST_ROOT, _LEAST_SPATIAL = 0.06, 1e-9
_CACHE_LINE = 16  # floats
_LARGEST_BETA = 1e12  # Its cube still fits a float32.


class GreyFilter:
    """The filter for a square `window` of spatial weights, and a `beta` on the 0..1 scale."""

    def __init__(self, window: Doubles, beta: float) -> None:
        self._radius = radius = len(window) // 2
        is_tap = window >= _LEAST_SPATIAL
        is_tap[radius, radius] = False
        self._rows, self._columns = np.argwhere(is_tap).T - radius
        curve = _POLYNOMIAL * min(beta, _LARGEST_BETA) ** np.arange(3.0, -1, -1)
        self._curves = np.outer(window[is_tap] ** 0.5**_SQUARINGS, curve).astype(np.float32)

    def __call__(self, planes: Floats, out: Floats | None = None) -> Floats:
        """Filter `planes` (1, height, width), less the window's radius; into `out` if given."""
        inner = trim(in_rows(planes), self._radius)
        out, source = aligned(*inner.shape) if out is None else out, flat(inner)
        assert out.shape == inner.shape and out.dtype == np.float32
        offsets = self._rows * source[2] + self._columns
        _filter(source, inner.shape, (offsets, self._curves, len(offsets), self._radius), flat(out))
        return out


@traced_kernel
def _filter(source: Any, shape: Any, taps: Any, out: Any) -> None:
    """Filter a plane of this `shape` into `out`. Both are as `flat` returns them.

    `taps` are the neighbours' offsets; for each, the cubic in its squared difference whose power is
    its weight; their number; and the radius. Tiny weights are not exact in proportion, which is
    harmless beside the centre's 1.
    """
    offsets, curves, count, radius = taps
    ahead = (radius + 1) * source[2]
    for y in loop(0, shape[1]):
        row = place_in(source, 0, y)
        for x, width in spans(shape[2], 2 * NATIVE, NATIVE, 4):
            centre = load_lanes(row, x, width)
            for line in range(0, width, _CACHE_LINE):  # for the next row
                lanes.prefetch(row, x + line + ahead)
                lanes.prefetch(place_in(out, 0, y + 1), x + line)
            pull, total = Variable(filled(0, width)), Variable(filled(1, width))
            for k in loop(0, count):
                difference = load_lanes(row, x + offsets[k], width) - centre
                square, weight = difference * difference, filled(curves[4 * k], width)
                for index in 1, 2, 3:
                    weight = weight * square + curves[4 * k + index]
                weight = lanes.maximum(weight, _LEAST_ROOT)
                for _ in range(_SQUARINGS):
                    weight *= weight
                pull.value += weight * difference
                total.value += weight
            store(place_in(out, 0, y), x, centre + pull.value / total.value)
