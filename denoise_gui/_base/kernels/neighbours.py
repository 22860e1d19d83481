"""Sums over each pixel's neighbours, weighted by distance and by likeness.

Every bilateral filter here is a few of these sums.
"""

import math
from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import helper, inlined, kernel
from denoise_gui._base.kernels.elementary import power_of_two
from denoise_gui._base.kernels.lanes import load, pointer, splat, store
from denoise_gui._base.planes import Doubles, Floats

# Weights stop short of subnormal numbers, which are a hundred times slower to compute with.
_LEAST_EXPONENT = -60.0
_LEAST_SPATIAL = 1e-9


def gaussian_window(radius: int, sigma: float) -> Doubles:
    """A square of 2 × radius + 1 weights a side: exp(-d² / 2σ²) at d pixels from its middle."""
    taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / max(sigma, 1e-6)) ** 2)
    return np.outer(taps, taps)


def neighbour_sums(
    guide: Floats,
    values: Floats,
    window: Doubles,
    beta: float,
    *,
    floor: float = 0,
    manhattan: bool = False,
    centres: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Σ w_ij × values_j, and Σ w_ij, over the neighbours j ≠ i, wherever the window fits.

    w_ij = window[j - i] × max(exp(-β D²), floor). D is the distance from `centres` (by default the
    guide) at i to the guide at j: Euclidean over its 1 or 3 channels, or else the sum of absolute
    differences. Without `centres`, w_ij = w_ji, and each pair's weight is computed only once.

    `guide`, `values` and `centres` are shaped (channels, height, width). The sums have the channels
    of `values`, the total weight is one plane, and both lack the window's radius on every side.
    """
    height = guide.shape[1] - window.shape[0] + 1
    width = guide.shape[2] - window.shape[1] + 1
    extra = -width % lanes.WIDTH

    def prepared(planes: Floats) -> Floats:
        """Contiguous planes, widened so that a row of the result is a whole number of vectors."""
        if extra:
            planes = np.pad(planes, ((0, 0), (0, 0), (0, extra)))
        return np.ascontiguousarray(planes)

    guide = prepared(guide)
    sums = np.zeros((len(values) + 1, height, width + extra), np.float32)
    symmetric = centres is None
    centres = guide if centres is None else prepared(centres)
    spatial = np.where(window < _LEAST_SPATIAL, 0, window).astype(np.float32)
    # The kernel works in powers of two.
    scale = np.float32(-beta / math.log(2))
    least_exponent = np.float32(math.log2(max(floor, 2**_LEAST_EXPONENT)))
    weight_space = np.empty((window.shape[1], guide.shape[2]), np.float32)
    _accumulate(
        centres, guide, prepared(values), spatial, scale, least_exponent,
        manhattan, symmetric, weight_space, sums,
    )  # fmt: skip
    return sums[:-1, :, :width], sums[-1, :, :width]


@inlined
def _weight(squared: Any, scale: Any, least_exponent: Any, spatial: Any) -> Any:
    """A vector of weights from squared distances: `spatial` times a power of two."""
    return power_of_two(lanes.maximum(squared * scale, least_exponent)) * spatial


@helper
def _weigh_row(
    centres: Any, here: int, guide: Any, there: int, count: int, plane: int, manhattan: bool,
    scale: float, least_exponent: float, spatial: float, out: Any, at: int,
) -> None:  # fmt: skip
    """Write the weights of `count` ≥ 8 pairs of pixels in a row, from `out[at]` on.

    The pairs start at `centres[here]` and `guide[there]`; all three are pointers. `plane` is the
    number of floats from one channel to the next, or 0 for grey.
    """
    constants = splat(scale), splat(least_exponent), splat(spatial)
    for step in range((count + 7) >> 3):
        x = min(8 * step, count - 8)
        a = load(centres, here + x) - load(guide, there + x)
        if plane == 0:
            squared = a * a
        else:
            b = load(centres, here + plane + x) - load(guide, there + plane + x)
            c = load(centres, here + 2 * plane + x) - load(guide, there + 2 * plane + x)
            if manhattan:
                distance = lanes.absolute(a) + lanes.absolute(b) + lanes.absolute(c)
                squared = distance * distance
            else:
                squared = a * a + b * b + c * c
        store(out, at + x, _weight(squared, constants[0], constants[1], constants[2]))


@helper
def _add_row(
    weights: Any, first: int, stride: int, taps: int, values: Any, start: int, direction: int,
    sums: Any, at: int, total_at: int, width: int,
) -> None:  # fmt: skip
    """Add one row of the window to `width` sums from `sums[at]` on. The arrays are pointers.

    Each tap's weights start at `first + tap × stride`, and its values at `start + tap × direction`.
    The weights themselves are added from `sums[total_at]` on, unless that index is negative.
    """
    for step in range(width >> 3):
        x = 8 * step
        weighted, total = load(sums, at + x), splat(0.0)
        for tap in range(taps):
            weight = load(weights, first + tap * stride + x)
            weighted += weight * load(values, start + tap * direction + x)
            total += weight
        store(sums, at + x, weighted)
        if total_at >= 0:
            store(sums, total_at + x, load(sums, total_at + x) + total)


@kernel
def _accumulate(
    centres: Any, guide: Any, values: Any, window: Any, scale: float, least_exponent: float,
    manhattan: bool, symmetric: bool, weight_space: Any, sums: Any,
) -> None:  # fmt: skip
    """Add up each pixel's weighted neighbours in `sums`, whose last plane gets the total weight.

    `centres`, `guide` and `values` are (channels, rows, stride), with the window's radius as a
    margin. `sums` is (channels + 1, height, width), without it. `weight_space` is scratch space of
    (the window's width, stride).
    """
    radius_y, radius_x = window.shape[0] // 2, window.shape[1] // 2
    _, rows, stride = guide.shape
    channels = len(values)
    _, height, width = sums.shape
    plane = 0 if len(guide) == 1 else rows * stride
    weights, source, out = pointer(weight_space), pointer(values), pointer(sums)
    for y in range(-radius_y if symmetric else 0, height):
        for dy in range(max(0, -y) if symmetric else -radius_y, radius_y + 1):
            # A pair serves the pixel in row y, and with symmetry its partner in row y + dy too.
            forward = y >= 0
            backward = symmetric and y + dy < height
            first_dx = 1 if symmetric and dy == 0 else -radius_x
            row = (y + radius_y) * stride + radius_x
            partner = (y + dy + radius_y) * stride + radius_x
            for dx in range(first_dx, radius_x + 1):
                left = min(0, -dx) if symmetric else 0
                count = width + abs(dx) if symmetric else width
                is_neighbour = dx != 0 or dy != 0  # A pixel gives itself no weight.
                spatial = window[radius_y + dy, radius_x + dx] * np.float32(is_neighbour)
                _weigh_row(
                    pointer(centres), row + left, pointer(guide), partner + dx + left,
                    count, plane, manhattan, scale, least_exponent, spatial,
                    weights, (radius_x + dx) * stride + radius_x + left,
                )  # fmt: skip
            first = (radius_x + first_dx) * stride + radius_x
            taps = radius_x + 1 - first_dx
            for c in range(channels):
                base = c * rows * stride
                at = (c * height + y) * width
                total_at = (channels * height + y) * width
                if forward:
                    _add_row(
                        weights, first, stride, taps, source, base + partner + first_dx, 1,
                        out, at, total_at if c == 0 else -1, width,
                    )  # fmt: skip
                if backward:
                    _add_row(
                        weights, first - first_dx, stride - 1, taps,
                        source, base + row - first_dx, -1,
                        out, at + dy * width, total_at + dy * width if c == 0 else -1, width,
                    )  # fmt: skip
