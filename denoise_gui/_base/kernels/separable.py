"""Separable filtering without padding."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import WIDTH, aligned, filled, load_lanes, store
from denoise_gui._base.kernels.tracing import Value, Variable, either, loop, spans
from denoise_gui._base.kernels.views import flat, in_rows
from denoise_gui._base.planes import Floats

_RUN = 64  # samples at a time: enough separate sums to keep the multipliers busy


def _weighted_sums(source: Value, apart: Any, filter_: Any, count: Value, out: Value) -> None:
    """`out[x] = sum(taps[k] * source[x + k * apart])`, for x up to `count`."""
    taps, tap_count = filter_
    for x, width in spans(count, _RUN, WIDTH):
        sums = Variable(filled(0, width))
        for k in loop(0, tap_count):
            sums.value += taps[k] * load_lanes(source, x + k * apart, width)
        store(out, x, sums.value)


@traced_kernel
def _correlate(
    planes: Any, out: Any, shape: Any, down: Any, along: Any, step: Any, spacing: Any, rows: Any
) -> None:
    """Fill `out`, of this `shape`, whose columns are `spacing` floats apart, from `planes`.

    Both are as `flat` returns them. `down` and `along` are the vertical and horizontal taps, each
    with their number. `rows` is two rows of scratch space.
    """
    (source, source_plane, source_row), (target, target_plane, target_row) = planes, out
    channels, height, width = shape
    places = (width - 1) * step + 1
    filtered_down, filtered_both = rows
    for channel in loop(0, channels):
        for y in loop(0, height):
            first = source.moved(channel * source_plane + y * step * source_row)
            row = target.moved(channel * target_plane + y * target_row)
            _weighted_sums(first, source_row, down, places + along[1] - 1, filtered_down)
            for is_dense in either((step * spacing).equals(1)):
                _weighted_sums(filtered_down, 1, along, places, row if is_dense else filtered_both)
                for x in () if is_dense else loop(0, width, unrolled=True):
                    row[x * spacing] = filtered_both[x * step]


def correlate(
    planes: Floats, down: ArrayLike, along: ArrayLike, step: int = 1, out: Floats | None = None
) -> Floats:
    """Correlate (channels, height, width) planes with the filter `outer(down, along)`.

    The result has every `step`-th position at which the whole filter fits. `out` may be any view.
    """
    vertical = np.array(down, np.float32)
    horizontal = np.array(along, np.float32)
    channels, height, width = planes.shape
    shape = channels, (height - len(vertical)) // step + 1, (width - len(horizontal)) // step + 1
    if min(shape) < 0:
        raise ValueError("the filter is larger than the planes")
    out = aligned(*shape) if out is None else out
    assert out.shape == shape and out.dtype == np.float32
    if out.size:
        _correlate(
            flat(in_rows(planes)), flat(out[..., :1]), shape, (vertical, len(vertical)),
            (horizontal, len(horizontal)), step, out.strides[2] // out.itemsize,
            (aligned(width), aligned(width)),
        )  # fmt: skip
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


def halved(planes: Floats) -> Floats:
    """The mean of each 2×2 square of (channels, height, width) planes."""
    return correlate(planes, [0.5, 0.5], [0.5, 0.5], 2)
