"""Moving a mosaic's red and blue back into register with its green.

Red and blue are sampled too sparsely to be interpolated. So each site keeps its own sample, and its
noise, and gets the change that an estimate of its colour makes over the shift. The estimate is that
colour's local mean, with the green's fine detail.
"""

import functools
import math
from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import inlined, kernel
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, Integers, trim
from denoise_gui.photo.raw.patterns import Mosaic

MOST_SHIFT = 6  # pixels, down or along
GREEN_REACH = 3  # pixels from which a missing green is estimated
MEAN_TAPS = np.exp(-0.5 * np.arange(-3, 4) ** 2)  # the Gaussian for a colour's local mean
_MEAN_REACH = len(MEAN_TAPS) // 2
_SHIFT_REACH = MOST_SHIFT + 2  # with the interpolation's own
MARGIN = GREEN_REACH + _MEAN_REACH + 2 * _SHIFT_REACH
# Green's detail is scaled by the ratio of the two colours. In darker light, that ratio tends to 1.
DARK, MOST_RATIO = 0.01, 1.5
STILL_SATURATED = 0.9  # A saturated site stays so if it is moved to above this of the ceiling.
_CORRELATED = 3  # pixels over which the light stays alike; the result hardly depends on it


@functools.cache
def green_filters(pattern_bytes: bytes) -> tuple[Integers, Floats]:
    """For each site of a pattern, given as its bytes, the filter that estimates green there.

    Returns the (down, along) of the greens near it, (side, side, taps, 2), and their weights,
    (side, side, taps). This is kriging with Matérn's covariance. Red and blue must have no say:
    they are out of place.
    """
    side = math.isqrt(len(pattern_bytes) // np.dtype(np.intp).itemsize)
    pattern = np.frombuffer(pattern_bytes, np.intp).reshape(side, side)
    window = np.indices((2 * GREEN_REACH + 1,) * 2).reshape(2, -1).T - GREEN_REACH
    offsets = np.zeros((side, side, len(window), 2), np.intp)
    weights = np.zeros((side, side, len(window)), np.float32)
    most_taps = 0
    for site in np.ndindex(side, side):
        rows, columns = ((window + site) % side).T
        greens = window[pattern[rows, columns] == 1]
        places = np.vstack([greens, (0, 0)])
        distance = np.linalg.norm(greens[:, None] - places, axis=2) / _CORRELATED
        covariance = np.vstack([(1 + distance) * np.exp(-distance), np.ones(len(places))])
        system = np.column_stack([covariance[:, :-1], np.append(np.ones(len(greens)), 0)])
        offsets[site][: len(greens)] = greens
        weights[site][: len(greens)] = np.linalg.solve(system, covariance[:, -1])[:-1]
        most_taps = max(most_taps, len(greens))
    return offsets[:, :, :most_taps].copy(), weights[:, :, :most_taps].copy()


@kernel
def _fill_green(values: Any, pattern: Any, offsets: Any, weights: Any, out: Any) -> None:
    """Estimate green at the red and blue sites of a mosaic `values` (height, width), into `out`.

    `offsets` and `weights` are the pattern's `green_filters`. `out` starts as a copy of `values`,
    and its outermost GREEN_REACH pixels stay so.
    """
    side, (height, width) = len(pattern), values.shape
    for y in range(GREEN_REACH, height - GREEN_REACH):
        for first in range(GREEN_REACH, GREEN_REACH + side):
            if pattern[y % side, first % side] == 1:
                continue
            near, weight = offsets[y % side, first % side], weights[y % side, first % side]
            target = out[y, first : width - GREEN_REACH : side]
            target[:] = 0
            for k in range(len(weight)):
                source = values[y + near[k, 0], first + near[k, 1] :: side]
                for x in range(len(target)):
                    target[x] += weight[k] * source[x]


@inlined
def _cubic_weights(t: Any) -> Any:
    """The weights of four samples, for a place `t` of the way from the second to the third.

    They are Keys' with a = -3/4, which keep more of the finest detail than the usual -1/2.
    """
    a, u = np.float32(-0.75), np.float32(1) - t
    first, last = a * t * u * u, a * t * t * u
    rise = t * t * (np.float32(3) - t - t)
    return first, np.float32(1) - rise - last, rise - first, last


@kernel
def _shifted_green(green: Any, colours: Any, colour: int, shifts: Any, out: Any) -> None:
    """At each site of `colour`, put in `out` the green of the spot that the lens brought there.

    `green`, `out` and each site's `colours` are (height, width). `shifts` (2, height, width) is how
    many pixels down and along the colour lies from green.
    """
    for y in range(_SHIFT_REACH, green.shape[0] - _SHIFT_REACH):
        for x in range(_SHIFT_REACH, green.shape[1] - _SHIFT_REACH):
            if colours[y, x] != colour:
                continue
            down, along = -shifts[0, y, x], -shifts[1, y, x]
            row, column = math.floor(down), math.floor(along)
            vertical = _cubic_weights(down - np.float32(row))
            a, b, c, d = _cubic_weights(along - np.float32(column))
            total = np.float32(0)
            for k in range(4):
                line = green[y + row - 1 + k, x + column - 1 :]
                total += vertical[k] * (a * line[0] + b * line[1] + c * line[2] + d * line[3])
            out[y, x] = total


@inlined
def _bilinear(plane: Any, y: int, x: int, down: Any, along: Any) -> Any:
    """The value of `plane` (height, width) at a fractional distance from the pixel (y, x)."""
    row, column = math.floor(down), math.floor(along)
    down, along = down - np.float32(row), along - np.float32(column)
    upper, lower = plane[y + row, x + column :], plane[y + row + 1, x + column :]
    above = upper[0] + along * (upper[1] - upper[0])
    return above + down * (lower[0] + along * (lower[1] - lower[0]) - above)


@kernel
def _move_sites(
    values: Any, green: Any, shifted: Any, means: Any, colours: Any, colour: int, shifts: Any,
    ceiling: Any, out: Any,
) -> None:  # fmt: skip
    """At each site of `colour`, put in `out` the value that it would have had without its shift.

    The mosaic `values`, `green`, the `shifted` green and `colours` are (height, width), and
    `shifts` is (2, height, width). `means` holds the local means of the colour and of the shifted
    green: two planes, less _MEAN_REACH on every side. `out` is less MARGIN on every side.
    """
    dark, colour_mean, green_mean = np.float32(DARK), means[0], means[1]
    for y in range(MARGIN, MARGIN + out.shape[0]):
        for x in range(MARGIN, MARGIN + out.shape[1]):
            if colours[y, x] != colour:
                continue
            down, along = shifts[0, y, x], shifts[1, y, x]
            row, column = y - _MEAN_REACH, x - _MEAN_REACH
            colour_there = _bilinear(colour_mean, row, column, down, along)
            green_there = _bilinear(green_mean, row, column, down, along)
            ratio = (max(colour_there, 0) + dark) / (max(green_there, 0) + dark)
            detail = (green[y, x] - green_there) - (shifted[y, x] - green_mean[row, column])
            value = values[y, x] + colour_there - colour_mean[row, column]
            value += min(ratio, MOST_RATIO) * detail
            if values[y, x] >= ceiling and colour_there > STILL_SATURATED * ceiling:
                value = ceiling
            out[y - MARGIN, x - MARGIN] = min(value, ceiling)


def in_register(mosaic: Mosaic, gains: Floats) -> Mosaic:
    """The mosaic less MARGIN on every side, with red and blue moved back by its `shifts`.

    `gains` (3,) are the white balance.
    """
    assert mosaic.shifts is not None
    height, width = mosaic.values.shape
    values, pattern = np.ascontiguousarray(mosaic.values), np.ascontiguousarray(mosaic.pattern)
    colours = mosaic.by_site(np.arange(3, dtype=np.uint8))
    green, out = values.copy(), trim(values, MARGIN).copy()
    _fill_green(values, pattern, *green_filters(pattern.tobytes()), green)
    for colour, shifts in zip((0, 2), np.ascontiguousarray(mosaic.shifts), strict=True):
        guide = green * np.float32(gains[1] / gains[colour])  # as bright as the colour, on grey
        sparse = np.zeros((3, height, width), np.float32)
        samples, shifted, present = sparse
        present[:] = colours == colour
        np.multiply(values, present, out=samples)
        _shifted_green(guide, colours, colour, shifts, shifted)
        sums = correlate(sparse, MEAN_TAPS, MEAN_TAPS)
        ceiling = np.float32(mosaic.ceiling)
        _move_sites(
            values, guide, shifted, sums[:2] / sums[2], colours, colour, shifts, ceiling, out
        )
    return mosaic.trimmed(MARGIN)._replace(values=out)
