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
from denoise_gui._base.kernels.elementary import power_of_two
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
    """Return the separable bilateral filter of `values`, and each pixel's sum of weights.

    The range weights come from `guide`, with `beta` on the 0..1 scale; `window` is the square of
    spatial weights. Both images are (channels, height, width). The results lose the window's radius
    on every side, and must be at least 16 pixels wide.
    """
    side = len(window)
    channels, rows, stride = values.shape
    out = np.empty((channels + 1, rows - side + 1, stride - side + 1), np.float32)
    assert out.shape[2] >= WIDTH
    taps = np.where(window[side // 2] < LEAST_SPATIAL, 0, window[side // 2]).astype(np.float32)
    scale = np.float32(-beta / math.log(2))
    slope = np.float32(-2 * beta)
    columns = np.empty((channels + 1, len(guide) + 1, stride), np.float32)
    if guide is values and channels == 1:
        _filter_grey(np.ascontiguousarray(values), taps, scale, slope, columns, out)
    else:
        weights = np.empty((side, 4, WIDTH), np.float32)
        _filter_guided(
            *map(np.ascontiguousarray, (guide, values)), taps, scale, slope, weights, columns, out
        )
    return out[:-1], out[-1]


@inlined
def _weight(squared: Any, scale: Any, spatial: float) -> Any:
    """Return `spatial` × exp(-β × `squared`), given a `scale` of -β / ln 2."""
    exponent = lanes.maximum(squared * scale, splat(LEAST_EXPONENT))
    return power_of_two(exponent) * splat(spatial)


@kernel
def _filter_grey(plane: Any, taps: Any, scale: float, slope: float, columns: Any, out: Any) -> None:
    """Filter one channel that guides itself. Its three sums of differences fit in registers.

    `out` (2, height, width) gets the result and the sums of weights. `plane` (1, rows, stride) has
    the radius more on every side, and `taps` are the spatial weights along one axis. `scale` is -β
    / ln 2, and `slope` is -2β. `columns` is scratch space for four rows of column sums.
    """
    _, height, width = out.shape
    stride, radius = plane.shape[2], len(taps) // 2
    source, sums, result = pointer(plane), pointer(columns), pointer(out)
    zero, one, factor, least_total = splat(0.0), splat(1.0), splat(scale), splat(LEAST_TOTAL)
    for y in range(height):
        row = (y + radius) * stride
        for step in range(0, stride, WIDTH):
            x = min(step, stride - WIDTH)
            centre = load(source, row + x)
            total, first, second = one, zero, zero  # Σ w(e), Σ w(e) e and Σ w(e) e²
            for k in range(1, radius + 1):
                up = load(source, row + x - k * stride) - centre
                down = load(source, row + x + k * stride) - centre
                above = _weight(up * up, factor, taps[radius + k])
                below = _weight(down * down, factor, taps[radius + k])
                total += above + below
                first += above * up + below * down
                second += above * (up * up) + below * (down * down)
            store(sums, x, total)
            store(sums, stride + x, first)
            store(sums, 2 * stride + x, first * splat(slope))
            store(sums, 3 * stride + x, second * splat(slope))
        for step in range(0, width, WIDTH):
            x = min(step, width - WIDTH) + radius
            centre = load(source, row + x)
            total, pull = load(sums, x), load(sums, stride + x)
            for k in range(1, radius + 1):
                for at in (x - k, x + k):
                    d = load(source, row + at) - centre
                    weight = _weight(d * d, factor, taps[radius + k])
                    column_total = load(sums, at) + d * load(sums, 2 * stride + at)
                    total += weight * column_total
                    pull += weight * (
                        d * (column_total + load(sums, 3 * stride + at)) + load(sums, stride + at)
                    )
            to = y * width + x - radius
            store(result, to, where_below(total, least_total, centre, centre + pull / total))
            store(result, height * width + to, where_below(total, least_total, one, total))


@helper
def _weigh(
    guide: Any, centre: int, step: int, plane: int, taps: Any, count: int, scale: float, out: Any
) -> None:
    """Write four vectors to `out` for each tap: its weight, and that times each difference.

    The `count` taps lie `step` apart in `guide`, around `centre`. `plane` is the distance from one
    channel to the next, and 0 for a grey guide.
    """
    red = load(guide, centre)
    green = load(guide, centre + plane)
    blue = load(guide, centre + 2 * plane)
    factor = splat(scale)
    for k in range(count):
        at = centre + (k - count // 2) * step
        a = load(guide, at) - red
        b = load(guide, at + plane) - green
        c = load(guide, at + 2 * plane) - blue
        weight = _weight(a * a + b * b + c * c if plane else a * a, factor, taps[k])
        store(out, 4 * WIDTH * k, weight)
        store(out, 4 * WIDTH * k + WIDTH, weight * a)
        store(out, 4 * WIDTH * k + 2 * WIDTH, weight * b)
        store(out, 4 * WIDTH * k + 3 * WIDTH, weight * c)


@kernel
def _filter_guided(
    guide: Any,
    values: Any,
    taps: Any,
    scale: float,
    slope: float,
    space: Any,
    columns: Any,
    out: Any,
) -> None:
    """Filter `values` (channels, rows, stride) by a grey or colour `guide` of the same size.

    `out` (channels + 1, height, width) has the radius less on every side. Its last plane is the sum
    of the weights, which is worked out as a further channel whose values are all 1. `taps` are the
    spatial weights along one axis, `scale` is -β / ln 2, and `slope` is -2β. `space` (taps, 4, 16)
    and `columns` (channels + 1, guide channels + 1, stride) are scratch space.
    """
    channels, rows, stride = values.shape
    _, height, width = out.shape
    count, radius = len(taps), len(taps) // 2
    kinds = len(guide) + 1  # of column sum: Σ w(e) v, and Σ w(e) e v for each channel of e
    plane = rows * stride if len(guide) > 1 else 0
    edges, source, result = pointer(guide), pointer(values), pointer(out)
    weights, sums = pointer(space), pointer(columns)
    zero, one, least_total = splat(0.0), splat(1.0), splat(LEAST_TOTAL)
    for y in range(height):
        row = (y + radius) * stride
        for step in range(0, stride, WIDTH):
            x = min(step, stride - WIDTH)
            _weigh(edges, row + x, stride, plane, pointer(taps), count, scale, weights)
            for channel in range(channels + 1):
                plain = a = b = c = zero
                top = (channel * rows + y) * stride + x
                to = channel * kinds * stride + x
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
            x = min(step, width - WIDTH)
            total = one
            _weigh(edges, row + x + radius, 1, plane, pointer(taps), count, scale, weights)
            for channel in range(channels, -1, -1):
                plain = a = b = c = zero
                left = channel * kinds * stride + x
                to = (channel * height + y) * width + x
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
                weighted = plain + splat(slope) * (a + b + c)
                if channel == channels:
                    total = weighted
                    store(result, to, where_below(total, least_total, one, total))
                else:
                    centre = load(source, channel * rows * stride + row + x + radius)
                    store(result, to, where_below(total, least_total, centre, weighted / total))
