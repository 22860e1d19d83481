"""Hot and dead sites of a mosaic. They stand alone, where a lens spreads even a star.

The kernels share their arguments. `values` (height, width) is the mosaic before balancing, and
`colours` has each site's colour: 0, 1 or 2. `curves` is three arrays by colour: the noise curve's
slopes, its intercepts, and the white balance's gains. `ring` is scratch space.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from denoise_gui._base.kernels.compiler import helper, kernel
from denoise_gui._base.planes import Bytes, Floats, trim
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


@helper
def _of_colour(
    values: Any, colours: Any, y: int, x: int, colour: int, inner: int, outer: int, ring: Any
) -> int:
    """Put the values of one colour around (y, x) in `ring`, sorted, and return their count.

    They are those from `inner` to `outer` sites away, in a square ring.
    """
    count = 0
    for dy in range(-outer, outer + 1):
        for dx in range(-outer, outer + 1):
            if max(abs(dy), abs(dx)) >= inner and colours[y + dy, x + dx] == colour:
                at, value = count, values[y + dy, x + dx]
                while at and ring[at - 1] > value:
                    ring[at] = ring[at - 1]
                    at -= 1
                ring[at] = value
                count += 1
    return count


@helper
def _roughness(values: Any, colours: Any, y: int, x: int, curves: Any, ring: Any) -> float:
    """How far the 24 sites around stray from their colours' medians; noise alone gives about 1."""
    total = 0.0
    for colour in range(3):
        count = _of_colour(values, colours, y, x, colour, 1, 2, ring)
        median = (ring[count // 2] + ring[(count - 1) // 2]) / 2
        sigma = math.sqrt(curves[0][colour] * max(median, 0) + curves[1][colour]) + 1e-6
        for k in range(count):
            total += abs(ring[k] - median) / sigma
    return total / 24 * math.sqrt(math.pi / 2)


@helper
def _judged(values: Any, colours: Any, y: int, x: int, curves: Any, ring: Any) -> float:
    """The site's own value, or if it is faulty the median of its colour around it."""
    value, colour = values[y, x], colours[y, x]
    slopes, intercepts, gains = curves
    count = _of_colour(values, colours, y, x, colour, 1, 2, ring)
    median = (ring[count // 2] + ring[(count - 1) // 2]) / 2
    height = value - median
    sigma = math.sqrt(slopes[colour] * max(median, 0) + intercepts[colour])
    # One neighbour may be a star, or another hot site. More than one makes it texture.
    spread = max(ring[count - 2] - median, median - ring[1])
    if abs(height) < max(SIGMAS * sigma, LEAST_HEIGHT):
        return value
    if spread > _ALIKE_SIGMAS * sigma + SPREAD * abs(height):
        return value
    if abs(height) < SIGMAS * sigma * _roughness(values, colours, y, x, curves, ring):
        return value  # Where the other colours have detail, it may be a glint.
    # How far the four sites beside it rise above their own colours' medians, on average.
    rise = variance = 0.0
    for dy, dx in ((-1, 0), (1, 0), (0, -1), (0, 1)):
        other = colours[y + dy, x + dx]
        count = _of_colour(values, colours, y, x, other, 2, MARGIN, ring)
        level = ring[(count - 1) // 2]
        rise += gains[other] * (values[y + dy, x + dx] - level) / 4
        variance += gains[other] ** 2 * (slopes[other] * max(level, 0) + intercepts[other]) / 16
    height *= gains[colour]
    alone = rise * np.sign(height) < SPREAD * abs(height) + _RISE_SIGMAS * math.sqrt(variance)
    return median if alone else value


@kernel
def _mark_suspects(balanced: Any, slope: Any, intercept: Any, out: Any) -> None:
    """Mark in `out`, less MARGIN, the few sites that lie well beyond all four beside them."""
    zero, variances = np.float32(0), np.float32(_ALIKE_VARIANCES)
    for y in range(len(out)):
        above, below = balanced[y + MARGIN - 1, MARGIN:], balanced[y + MARGIN + 1, MARGIN:]
        row, marks = balanced[y + MARGIN, MARGIN - 1 :], out[y]
        for x in range(len(marks)):
            left, value, right = row[x], row[x + 1], row[x + 2]
            low, high = min(above[x], below[x], left, right), max(above[x], below[x], left, right)
            beyond = max(value - high, low - value)
            variance = slope * max(min(value, low), zero) + intercept
            marks[x] = (beyond > zero) & (beyond * beyond > variances * variance)


@kernel
def _repair(values: Any, colours: Any, curves: Any, ring: Any, suspects: Any, out: Any) -> None:
    """Replace the faulty sites in `out`, a copy of `values` without MARGIN on every side.

    `suspects` are flat indices into `out`.
    """
    for index in suspects:
        y, x = index // out.shape[1] + MARGIN, index % out.shape[1] + MARGIN
        if _stands_out(values, colours, y, x, curves):
            out[y - MARGIN, x - MARGIN] = _judged(values, colours, y, x, curves, ring)


@helper
def _stands_out(values: Any, colours: Any, y: int, x: int, curves: Any) -> bool:
    """Whether all but one of the nearest sites of a site's colour are well away from its value."""
    value, colour = values[y, x], colours[y, x]
    alike = 0  # The site itself will be counted too.
    for dy in range(-2, 3):
        for dx in range(-2, 3):
            if colours[y + dy, x + dx] == colour:
                other = values[y + dy, x + dx]
                variance = curves[0][colour] * max(min(value, other), 0) + curves[1][colour]
                alike += (value - other) ** 2 <= _ALIKE_VARIANCES * variance
                if alike > 2:
                    return False
    return True


def repaired_values(values: Floats, colours: Bytes, curves: ArrayLike) -> Floats:
    """Return `values` with the hot and dead sites replaced, less MARGIN on every side."""
    out = trim(values, MARGIN).copy()
    ring = np.empty((2 * MARGIN + 1) ** 2, np.float32)
    slopes, intercepts, gains = by_colour = tuple(np.array(curves, np.float32))
    values, colours = np.ascontiguousarray(values), np.ascontiguousarray(colours)
    is_suspect = np.empty(out.shape, bool)
    _mark_suspects(values * gains.take(colours), slopes[1], intercepts[1], is_suspect)
    _repair(values, colours, by_colour, ring, np.flatnonzero(is_suspect), out)
    return out


def repaired(mosaic: Mosaic, noise: SensorNoise) -> Mosaic:
    """Return the mosaic with its hot and dead sites replaced, less MARGIN on every side."""
    colours = mosaic.by_site(np.arange(3, dtype=np.uint8))
    out = repaired_values(mosaic.values, colours, [noise.slopes, noise.intercepts, noise.gains])
    return mosaic.trimmed(MARGIN)._replace(values=out)
