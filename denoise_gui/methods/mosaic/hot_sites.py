"""Hot and dead sites of a mosaic. They stand alone, where a lens spreads even a star.

Throughout, `curves` is three arrays by colour: the noise curve's slopes, its intercepts, and the
white balance's gains.
"""

import math
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import (
    NATIVE,
    filled,
    load_lanes,
    maximum,
    minimum,
    store,
)
from denoise_gui._base.kernels.tracing import (
    Value,
    Variable,
    choose,
    loop,
    spans,
    when,
)
from denoise_gui._base.planes import Booleans, Bytes, Floats, Integers, copied, trim
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.raw.patterns import Mosaic

MARGIN = 3  # how far around a site is looked at
SIGMAS = 7  # how far a faulty site must stand out. The network deals with fainter ones.
# The four sites beside a star that is one pixel wide at half its height rise by 6% of its peak.
SPREAD = 0.035
LEAST_HEIGHT = 0.003  # of white; less would not show, and may be the rounding of clean data
_ALIKE_SIGMAS = 3  # Sites that differ by no more may differ by noise alone.
_ALIKE_VARIANCES = _ALIKE_SIGMAS**2
_RISE_SIGMAS = 2  # how far noise may lift the mean of the four sites beside a faulty one
_MOST_AT_ONCE = 20_000  # suspects that are judged together
_OFFSETS = np.indices((2 * MARGIN + 1,) * 2).reshape(2, -1) - MARGIN  # of a square's sites
_RINGS = np.abs(_OFFSETS).max(axis=0)  # how far each is from its middle
_NEAR, _FAR = np.flatnonzero((_RINGS == 1) | (_RINGS == 2)), np.flatnonzero(_RINGS >= 2)
_BESIDE = np.flatnonzero(np.abs(_OFFSETS).sum(axis=0) == 1)


@traced_kernel
def _mark_suspects(
    values: Any, colours: Any, width: Any, curves: Any, out: Any, shape: Any
) -> None:
    """Set a byte of `out`, which starts as zeros and lacks MARGIN, at the few sites to be judged.

    Such a site lies well beyond all four beside it, and well away from all but one of the nearest
    of its own colour. `values` and `colours` have rows of `width` sites.
    """
    for y in loop(0, shape[0]):
        for x, count in spans(shape[1], NATIVE):
            at = (y + MARGIN) * width + MARGIN + x

            def of_colour(curve: int, index: Value, count: int = count) -> Value:
                colour = load_lanes(colours, index, count)
                red, green, blue = (filled(curves[3 * curve + c], count) for c in range(3))
                return choose(colour.equals(0), red, choose(colour.equals(1), green, blue))

            balanced, *beside = (
                load_lanes(values, at + step, count) * of_colour(2, at + step)
                for step in (0, -width, width, -1, 1)
            )
            low, high = reduce(minimum, beside), reduce(maximum, beside)
            beyond = maximum(balanced - high, low - balanced)
            variance = curves[1] * maximum(minimum(balanced, low), 0) + curves[4]  # green's
            is_beyond = (beyond > 0) & (beyond * beyond > _ALIKE_VARIANCES * variance)
            with when(lanes.bits_of(is_beyond) > 0):
                value, colour = load_lanes(values, at, count), load_lanes(colours, at, count)
                slope, intercept = (_ALIKE_VARIANCES * of_colour(curve, at) for curve in (0, 1))
                alike = Variable(filled(0, count))  # The site itself will be counted too.
                for row in loop(at - 2 * width, at + 3 * width, width):
                    for index in loop(row - 2, row + 3):
                        other = load_lanes(values, index, count)
                        most = slope * maximum(minimum(value, other), 0) + intercept
                        is_alike = (value - other) * (value - other) <= most
                        is_alike &= load_lanes(colours, index, count).equals(colour)
                        alike.value = choose(is_alike, alike.value + 1, alike.value)
                marks = choose(is_beyond & (alike.value <= 2), filled(1, count), 0)
                store(out, y * shape[1] + x, lanes.whole(marks, 8))


class _Ring:
    """The values (sites, neighbours) that are `chosen` around some sites, in order."""

    def __init__(self, values: Floats, chosen: Booleans) -> None:
        self._sorted = np.sort(np.where(chosen, values, np.float32(np.inf)), axis=1)
        self.count = np.count_nonzero(chosen, axis=1)

    def __getitem__(self, rank: Any) -> Floats:
        return self._sorted[np.arange(len(self._sorted)), rank]

    @property
    def median(self) -> Floats:
        return (self[self.count // 2] + self[(self.count - 1) // 2]) / np.float32(2)


def _variance(curves: Floats, colour: Any, level: Floats) -> Floats:
    return curves[0][colour] * np.maximum(level, 0) + curves[1][colour]


def _roughness(values: Floats, colours: Bytes, curves: Floats) -> Floats:
    """How far the 24 sites around stray from their colours' medians; noise alone gives about 1."""
    total = np.zeros(len(values), np.float32)
    for colour in np.unique(colours):  # A sensor without a mosaic has only one.
        median = _Ring(values, colours == colour).median
        strays = np.where(colours == colour, np.abs(values - median[:, None]), 0).sum(axis=1)
        total += strays / (np.sqrt(_variance(curves, colour, median)) + 1e-6)
    total *= math.sqrt(math.pi / 2) / len(_NEAR)
    return total


def _rise_beside(values: Floats, colours: Bytes, curves: Floats) -> tuple[Floats, Floats]:
    """How far the four sites beside each rise above their colours' medians, and the σ of that.

    It takes the whole square around each site, and gives the mean of the four, balanced.
    """
    rise, variance = np.zeros((2, len(values)), np.float32)
    for index in _BESIDE:
        colour = colours[:, index]
        ring = _Ring(values[:, _FAR], colours[:, _FAR] == colour[:, None])
        level, gain = ring[(ring.count - 1) // 2], curves[2][colour]
        rise += gain * (values[:, index] - level) / 4
        variance += gain**2 * _variance(curves, colour, level) / 16
    return rise, np.sqrt(variance)


def _faulty(
    values: Floats, colours: Bytes, sites: Integers, curves: Floats
) -> tuple[Integers, Floats]:
    """Those of these flat indices that are faulty, and the median of their colour around each."""
    square = _OFFSETS[0] * values.shape[1] + _OFFSETS[1]
    near = sites[:, None] + square[_NEAR]
    ring = _Ring(values.take(near), colours.take(near) == colours.take(sites)[:, None])
    median = ring.median
    height = values.take(sites) - median
    sigma = np.sqrt(_variance(curves, colours.take(sites), median))
    # One neighbour may be a star, or another hot site. More than one makes it texture.
    spread = np.maximum(ring[ring.count - 2] - median, median - ring[1])
    is_high = np.abs(height) >= np.maximum(SIGMAS * sigma, LEAST_HEIGHT)
    kept = is_high & (spread <= _ALIKE_SIGMAS * sigma + SPREAD * np.abs(height))
    sites, median, height, sigma = sites[kept], median[kept], height[kept], sigma[kept]
    around, their_colours = (one.take(sites[:, None] + square) for one in (values, colours))
    # Where the other colours have detail, it may be a glint.
    roughness = _roughness(around[:, _NEAR], their_colours[:, _NEAR], curves)
    rise, rise_sigma = _rise_beside(around, their_colours, curves)
    most_rise = SPREAD * np.abs(height) * curves[2][colours.take(sites)] + _RISE_SIGMAS * rise_sigma
    kept = (np.abs(height) >= SIGMAS * sigma * roughness) & (rise * np.sign(height) < most_rise)
    return sites[kept], median[kept]


def repaired_values(values: Floats, colours: Bytes, curves: ArrayLike) -> Floats:
    """Return `values` with the hot and dead sites replaced, less MARGIN on every side.

    `values` (height, width) is the mosaic before balancing, and `colours` has each site's colour:
    0, 1 or 2.
    """
    by_colour = np.array(curves, np.float32)
    values, colours = np.ascontiguousarray(values, np.float32), np.ascontiguousarray(colours)
    out, width = copied(trim(values, MARGIN)), values.shape[1]
    marks = np.zeros(out.shape, np.uint8)
    _mark_suspects(values, colours, width, by_colour, marks, out.shape)
    rows, columns = np.divmod(np.flatnonzero(marks.view(bool)), out.shape[1])
    suspects = (rows + MARGIN) * width + columns + MARGIN
    for first in range(0, len(suspects), _MOST_AT_ONCE):
        sites, medians = _faulty(
            values, colours, suspects[first : first + _MOST_AT_ONCE], by_colour
        )
        out[sites // width - MARGIN, sites % width - MARGIN] = medians
    return out


def repaired(mosaic: Mosaic, noise: SensorNoise) -> Mosaic:
    """Return the mosaic with its hot and dead sites replaced, less MARGIN on every side."""
    colours = mosaic.by_site(np.arange(3, dtype=np.uint8))
    out = repaired_values(mosaic.values, colours, [noise.slopes, noise.intercepts, noise.gains])
    return mosaic.trimmed(MARGIN)._replace(values=out)
