"""The plain bilateral filter on one channel, in a single pass whose sums stay in the cache."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import helper, inlined, kernel
from denoise_gui._base.kernels.lanes import NATIVE, pointer, store
from denoise_gui._base.kernels.lanes import load_native as load
from denoise_gui._base.kernels.lanes import splat_native as splat
from denoise_gui._base.planes import Doubles, Floats

# These keep the weights clear of subnormal numbers.
_LARGEST_EXPONENT, _LEAST_SPATIAL = 60.0, 1e-9
# exp(-t) is 1 / P(t)⁴ to within 3e-5, with these factors of t, t², t³ and t⁴ in P, and P(0) = 1.
_POLYNOMIAL = np.array([0.24989975, 0.03160633, 0.00226755, 0.00026808])
_LARGEST_BETA = 1e9  # Its fourth power still fits a float32.
# A vector loaded from index n of this has ones in its last n lanes.
_TAIL_MASKS = np.repeat(np.array([0, 1], np.float32), NATIVE)


def filter_grey(planes: Floats, window: Doubles, beta: float) -> Floats:
    """Return the bilateral filter of `planes` (1, height, width), less the window's radius.

    `window` is the square of spatial weights, and `beta` is on the 0..1 scale. The result must be
    at least 16 pixels wide.
    """
    side = len(window)
    out = np.empty((1, planes.shape[1] - side + 1, planes.shape[2] - side + 1), np.float32)
    assert out.shape[2] >= NATIVE
    beta = min(beta, _LARGEST_BETA)
    curve = np.array(
        [_LARGEST_EXPONENT / beta, *(_POLYNOMIAL * beta ** np.arange(1, 5))], np.float32
    )
    # For each row in reach, the weighted differences and the weights; then this row's own.
    sums = np.zeros((side // 2 + 2, 2, planes.shape[2]), np.float32)
    _filter(planes[0], window.astype(np.float32), curve, _TAIL_MASKS, sums, out[0])
    return out


@inlined
def _share(
    sums: Any, here_sum: int, there_sum: int, stride: int, difference: Any, weight: Any
) -> None:
    """Add a pair's weighted difference to both pixels' sums, and its weight `stride` further on."""
    store(sums, here_sum, load(sums, here_sum) + weight * difference)
    store(sums, here_sum + stride, load(sums, here_sum + stride) + weight)
    store(sums, there_sum, load(sums, there_sum) - weight * difference)
    store(sums, there_sum + stride, load(sums, there_sum + stride) + weight)


@inlined
def _weigh(difference: Any, curve: Any, spatial: Any) -> Any:
    """Return `spatial` × exp(-β difference²), by the limit and the polynomial in `curve`.

    Tiny weights are not exact in proportion, which is harmless beside the centre's 1.
    """
    limit, first, second, third, fourth = curve
    square = lanes.minimum(difference * difference, limit)
    root = splat(1.0) + square * (first + square * (second + square * (third + square * fourth)))
    root *= root
    return spatial / (root * root)


@helper
def _add_pairs(
    source: Any, here: int, there: int, count: int, terms: Any, spatial: float,
    masks: Any, sums: Any, here_sum: int, there_sum: int, stride: int,
) -> None:  # fmt: skip
    """Weigh `count` ≥ NATIVE pairs in a row, and give each weight to both of its pixels.

    The first pair lies at `here` and `there` in `source`, and its sums at `here_sum` and
    `there_sum` in `sums`.
    """
    curve = splat(terms[0]), splat(terms[1]), splat(terms[2]), splat(terms[3]), splat(terms[4])
    closeness, x = splat(spatial), 0
    while x + NATIVE <= count:
        difference = load(source, there + x) - load(source, here + x)
        weight = _weigh(difference, curve, closeness)
        _share(sums, here_sum + x, there_sum + x, stride, difference, weight)
        x += NATIVE
    # The last vector steps back to fit, and masks the lanes already done.
    at = count - NATIVE
    difference = load(source, there + at) - load(source, here + at)
    weight = _weigh(difference, curve, closeness) * load(masks, count - x)
    _share(sums, here_sum + at, there_sum + at, stride, difference, weight)


@kernel
def _filter(plane: Any, window: Any, curve: Any, tails: Any, space: Any, out: Any) -> None:
    """Filter `plane`, which has the radius more on every side, into `out` (height, width).

    `curve` (5,) is the limit on a squared difference, and then the polynomial's factors. `tails` is
    _TAIL_MASKS. `space` (radius + 2, 2, the plane's width) holds the sums and starts as zeros: a
    ring of rows for the later pixel of each pair, and one row for the earlier.
    """
    height, width = out.shape
    radius, stride = len(window) // 2, plane.shape[1]
    ring = radius + 1
    source, masks, sums, result = pointer(plane), pointer(tails), pointer(space), pointer(out)
    for y in range(height + radius):
        for dy in range(max(0, radius - y), radius + 1):
            for dx in range(-radius if dy else 1, radius + 1):
                if window[radius + dy, radius + dx] < _LEAST_SPATIAL:
                    continue
                left = radius + min(0, -dx)
                _add_pairs(
                    source, y * stride + left, (y + dy) * stride + left + dx,
                    width + abs(dx), pointer(curve), window[radius + dy, radius + dx], masks,
                    sums, 2 * ring * stride + left,
                    2 * ((y + dy) % ring) * stride + left + dx, stride,
                )  # fmt: skip
        if y >= radius:
            for step in range(0, width, NATIVE):
                x = min(step, width - NATIVE)
                as_earlier = 2 * ring * stride + radius + x
                as_later = 2 * (y % ring) * stride + radius + x
                pull = load(sums, as_earlier) + load(sums, as_later)
                total = load(sums, as_earlier + stride) + load(sums, as_later + stride)
                value = load(source, y * stride + radius + x) + pull / (total + splat(1.0))
                store(result, (y - radius) * width + x, value)
        for row in (ring, y % ring):
            for x in range(2 * stride):
                sums[2 * row * stride + x] = 0
