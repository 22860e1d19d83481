"""Sums over each pixel's neighbours, weighted by distance and by likeness.

Every bilateral filter here is a few of these sums.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import helper, inlined, kernel
from denoise_gui._base.kernels.lanes import load, pointer, splat, store
from denoise_gui._base.planes import Floats

# Weights stop short of subnormal numbers, which are a hundred times slower to compute with.
_LEAST_EXPONENT = -60.0
_LEAST_SPATIAL = 1e-9


def gaussian_window(radius: int, sigma: float) -> NDArray[np.float64]:
    """exp(-d² / 2σ²) over a square."""
    taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / max(sigma, 1e-6)) ** 2)
    return np.outer(taps, taps)


def neighbour_sums(
    guide: Floats,
    values: Floats,
    window: NDArray[np.float64],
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
    """
    height, width = guide.shape[1] - window.shape[0] + 1, guide.shape[2] - window.shape[1] + 1
    extra = -width % lanes.WIDTH

    def prepared(planes: Floats) -> Floats:
        return np.ascontiguousarray(
            np.pad(planes, ((0, 0), (0, 0), (0, extra))) if extra else planes
        )

    guide = prepared(guide)
    sums = np.zeros((len(values) + 1, height, width + extra), np.float32)
    _accumulate(
        guide if centres is None else prepared(centres), guide, prepared(values),
        np.where(window < _LEAST_SPATIAL, 0, window).astype(np.float32),
        np.float32(-beta / math.log(2)), np.float32(math.log2(max(floor, 2**_LEAST_EXPONENT))),
        manhattan, centres is None, np.empty((window.shape[1], guide.shape[2]), np.float32), sums,
    )  # fmt: skip
    return sums[:-1, :, :width], sums[-1, :, :width]


@inlined
def _weight(squared: Any, scale: Any, least: Any, spatial: Any) -> Any:
    return lanes.power_of_two(lanes.maximum(squared * scale, least)) * spatial


@helper
def _weigh_row(
    centres: Any, here: int, guide: Any, there: int, count: int, plane: int, manhattan: bool,
    scale: float, least: float, spatial: float, out: Any, at: int,
) -> None:  # fmt: skip
    """The weights of `count` ≥ 8 pairs in a row. `plane` is a channel's size; 0 for grey."""
    constants = splat(scale), splat(least), splat(spatial)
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
    """Add one window row to a row of sums; and to the totals, unless `total_at` is negative."""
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
    centres: Any, guide: Any, values: Any, window: Any, scale: float, least: float,
    manhattan: bool, symmetric: bool, weight_space: Any, sums: Any,
) -> None:  # fmt: skip
    ry, rx = window.shape[0] // 2, window.shape[1] // 2
    _, rows, stride = guide.shape
    channels, (_, height, width) = len(values), sums.shape
    plane = 0 if len(guide) == 1 else rows * stride
    weights, source, out = pointer(weight_space), pointer(values), pointer(sums)
    for y in range(-ry if symmetric else 0, height):
        for dy in range(max(0, -y) if symmetric else -ry, ry + 1):
            # A pair serves the pixel in row y, and with symmetry its partner in row y + dy too.
            forward, backward = y >= 0, symmetric and y + dy < height
            low = 1 if symmetric and dy == 0 else -rx
            row, partner = (y + ry) * stride + rx, (y + dy + ry) * stride + rx
            for dx in range(low, rx + 1):
                left = min(0, -dx) if symmetric else 0
                _weigh_row(
                    pointer(centres), row + left, pointer(guide), partner + dx + left,
                    width + abs(dx) * symmetric, plane, manhattan, scale, least,
                    window[ry + dy, rx + dx] * np.float32(dx != 0 or dy != 0),
                    weights, (rx + dx) * stride + rx + left,
                )  # fmt: skip
            first, taps = (rx + low) * stride + rx, rx + 1 - low
            for c in range(channels):
                base, at = c * rows * stride, (c * height + y) * width
                total_at = (channels * height + y) * width
                if forward:
                    _add_row(
                        weights, first, stride, taps, source, base + partner + low, 1,
                        out, at, total_at if c == 0 else -1, width,
                    )  # fmt: skip
                if backward:
                    _add_row(
                        weights, first - low, stride - 1, taps, source, base + row - low, -1,
                        out, at + dy * width, total_at + dy * width if c == 0 else -1, width,
                    )  # fmt: skip
