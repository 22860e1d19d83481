"""The separable Taylor form, a row at a time, so that its column sums stay in the cache.

After Makishi, Yamada and Ichikawa's eqs. 11-16. For a pixel i, a pixel m of its row and a pixel j
of m's column, with guide differences d = g_m - g_i and e = g_j - g_m, the weight of j is
w(d) w(e) (1 - 2β d·e). So each column needs Σ w(e) v and Σ w(e) e v, once for the whole row.
"""

import math
from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import helper, inlined, kernel
from denoise_gui._base.kernels.lanes import WIDE as WIDTH
from denoise_gui._base.kernels.lanes import load_wide as load
from denoise_gui._base.kernels.lanes import pointer, store, where_below
from denoise_gui._base.kernels.lanes import splat_wide as splat
from denoise_gui._base.planes import Doubles, Floats

# These keep the weights clear of subnormal numbers.
LEAST_EXPONENT, LEAST_SPATIAL = -40.0, 1e-6
# The true sum of weights is at least 1. Far below that, the approximation has failed.
LEAST_TOTAL = 0.5


def separable(guide: Floats, values: Floats, window: Doubles, beta: float) -> tuple[Floats, Floats]:
    """The result wherever the window fits, which is 16 times a row or more; and Σ weights."""
    side, (channels, rows, stride) = len(window), values.shape
    out = np.empty((channels + 1, rows - side + 1, stride - side + 1), np.float32)
    assert out.shape[2] >= WIDTH
    taps = np.where(window[side // 2] < LEAST_SPATIAL, 0, window[side // 2]).astype(np.float32)
    factors = np.float32(-beta / math.log(2)), np.float32(-2 * beta)
    columns = np.empty((channels + 1, len(guide) + 1, stride), np.float32)
    if guide is values and channels == 1:
        _grey(np.ascontiguousarray(values), taps, *factors, columns, out)
    else:
        weights = np.empty((side, 4, WIDTH), np.float32)
        _any(*map(np.ascontiguousarray, (guide, values)), taps, *factors, weights, columns, out)
    return out[:-1], out[-1]


@inlined
def _weight(squared: Any, scale: Any, spatial: float) -> Any:
    exponent = lanes.maximum(squared * scale, splat(LEAST_EXPONENT))
    return lanes.power_of_two(exponent) * splat(spatial)


@kernel
def _grey(plane: Any, taps: Any, scale: float, slope: float, columns: Any, out: Any) -> None:
    """One channel that guides itself needs three sums of differences, which fit in registers."""
    (_, height, width), stride, radius = out.shape, plane.shape[2], len(taps) // 2
    source, sums, result = pointer(plane), pointer(columns), pointer(out)
    zero, one, factor, least = splat(0.0), splat(1.0), splat(scale), splat(LEAST_TOTAL)
    for y in range(height):
        row = (y + radius) * stride
        for step in range(0, stride, WIDTH):
            x = min(step, stride - WIDTH)
            own, total, first, second = load(source, row + x), one, zero, zero
            for k in range(1, radius + 1):
                up, down = (
                    load(source, row + x - k * stride) - own,
                    load(source, row + x + k * stride) - own,
                )
                above, below = (
                    _weight(up * up, factor, taps[radius + k]),
                    _weight(down * down, factor, taps[radius + k]),
                )
                total += above + below
                first += above * up + below * down
                second += above * (up * up) + below * (down * down)
            store(sums, x, total)
            store(sums, stride + x, first)
            store(sums, 2 * stride + x, first * splat(slope))
            store(sums, 3 * stride + x, second * splat(slope))
        for step in range(0, width, WIDTH):
            x = min(step, width - WIDTH) + radius
            own, total, pull = load(source, row + x), load(sums, x), load(sums, stride + x)
            for k in range(1, radius + 1):
                for at in (x - k, x + k):
                    d = load(source, row + at) - own
                    weight = _weight(d * d, factor, taps[radius + k])
                    count = load(sums, at) + d * load(sums, 2 * stride + at)
                    total += weight * count
                    pull += weight * (
                        d * (count + load(sums, 3 * stride + at)) + load(sums, stride + at)
                    )
            to = y * width + x - radius
            store(result, to, where_below(total, least, own, own + pull / total))
            store(result, height * width + to, where_below(total, least, one, total))


@helper
def _weigh(
    guide: Any, centre: int, step: int, plane: int, taps: Any, count: int, scale: float, out: Any
) -> None:
    """For each tap, its weight and that times each difference. `plane` is 0 for a grey guide."""
    red, green, blue = (
        load(guide, centre),
        load(guide, centre + plane),
        load(guide, centre + 2 * plane),
    )
    factor = splat(scale)
    for k in range(count):
        at = centre + (k - count // 2) * step
        a = load(guide, at) - red
        b, c = load(guide, at + plane) - green, load(guide, at + 2 * plane) - blue
        weight = _weight(a * a + b * b + c * c if plane else a * a, factor, taps[k])
        store(out, 4 * WIDTH * k, weight)
        store(out, 4 * WIDTH * k + WIDTH, weight * a)
        store(out, 4 * WIDTH * k + 2 * WIDTH, weight * b)
        store(out, 4 * WIDTH * k + 3 * WIDTH, weight * c)


@kernel
def _any(
    guide: Any,
    values: Any,
    taps: Any,
    scale: float,
    slope: float,
    space: Any,
    columns: Any,
    out: Any,
) -> None:
    """The sum of the weights is worked out as a further channel, whose values are all 1."""
    (channels, rows, stride), (_, height, width) = values.shape, out.shape
    count, kinds, radius = len(taps), len(guide) + 1, len(taps) // 2
    plane = rows * stride * (len(guide) > 1)
    edges, source, weights, sums, result = (
        pointer(guide),
        pointer(values),
        pointer(space),
        pointer(columns),
        pointer(out),
    )
    zero, one, least = splat(0.0), splat(1.0), splat(LEAST_TOTAL)
    for y in range(height):
        row = (y + radius) * stride
        for step in range(0, stride, WIDTH):
            x = min(step, stride - WIDTH)
            _weigh(edges, row + x, stride, plane, pointer(taps), count, scale, weights)
            for channel in range(channels + 1):
                plain = a = b = c = zero
                top, to = (channel * rows + y) * stride + x, channel * kinds * stride + x
                for k in range(count):
                    value = load(source, top + k * stride) if channel < channels else one
                    plain += value * load(weights, 4 * WIDTH * k)
                    a += value * load(weights, 4 * WIDTH * k + WIDTH)
                    b += value * load(weights, 4 * WIDTH * k + 2 * WIDTH)
                    c += value * load(weights, 4 * WIDTH * k + 3 * WIDTH)
                store(sums, to, plain)
                store(sums, to + stride, a)
                if plane:
                    store(sums, to + 2 * stride, b)
                    store(sums, to + 3 * stride, c)
        for step in range(0, width, WIDTH):
            x, total = min(step, width - WIDTH), one
            _weigh(edges, row + x + radius, 1, plane, pointer(taps), count, scale, weights)
            for channel in range(channels, -1, -1):
                plain = a = b = c = zero
                left, to = channel * kinds * stride + x, (channel * height + y) * width + x
                for k in range(count):
                    plain += load(sums, left + k) * load(weights, 4 * WIDTH * k)
                    a += load(sums, left + stride + k) * load(weights, 4 * WIDTH * k + WIDTH)
                    if plane:
                        b += load(sums, left + 2 * stride + k) * load(
                            weights, 4 * WIDTH * k + 2 * WIDTH
                        )
                        c += load(sums, left + 3 * stride + k) * load(
                            weights, 4 * WIDTH * k + 3 * WIDTH
                        )
                found = plain + splat(slope) * (a + b + c)
                if channel == channels:
                    total = found
                    store(result, to, where_below(total, least, one, total))
                else:
                    own = load(source, channel * rows * stride + row + x + radius)
                    store(result, to, where_below(total, least, own, found / total))
