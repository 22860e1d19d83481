"""Hot and dead sites of a mosaic. They stand alone, where a lens spreads even a star."""

import math
from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import helper, kernel
from denoise_gui._base.planes import trim
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.raw.patterns import Mosaic

MARGIN = 3
SIGMAS = 7  # The network deals with fainter ones.
# The four sites beside a star that is one pixel wide at half its height rise by 6% of its peak.
SPREAD = 0.035
LEAST_HEIGHT = 0.003  # of white; less would not show, and may be the rounding of clean data


@helper
def _of_colour(
    values: Any, colours: Any, y: int, x: int, colour: int, inner: int, outer: int, found: Any
) -> int:
    """The sites of one colour in a square ring, in rising order. Returns how many there are."""
    count = 0
    for dy in range(-outer, outer + 1):
        for dx in range(-outer, outer + 1):
            if max(abs(dy), abs(dx)) >= inner and colours[y + dy, x + dx] == colour:
                at, value = count, values[y + dy, x + dx]
                while at and found[at - 1] > value:
                    found[at], at = found[at - 1], at - 1
                found[at], count = value, count + 1
    return count


@helper
def _roughness(values: Any, colours: Any, y: int, x: int, curves: Any, found: Any) -> float:
    """How far the 24 sites around stray from their colours' medians; noise alone gives about 1."""
    total = 0.0
    for colour in range(3):
        count = _of_colour(values, colours, y, x, colour, 1, 2, found)
        usual = (found[count // 2] + found[(count - 1) // 2]) / 2
        sigma = math.sqrt(curves[0][colour] * max(usual, 0) + curves[1][colour]) + 1e-6
        for k in range(count):
            total += abs(found[k] - usual) / sigma
    return total / 24 * math.sqrt(math.pi / 2)


@helper
def _judged(values: Any, colours: Any, y: int, x: int, curves: Any, found: Any) -> float:
    """The site's own value, or if it is faulty the median of its colour around it."""
    value, colour, (slopes, intercepts, gains) = values[y, x], colours[y, x], curves
    count = _of_colour(values, colours, y, x, colour, 1, 2, found)
    usual = (found[count // 2] + found[(count - 1) // 2]) / 2
    height, sigma = value - usual, math.sqrt(slopes[colour] * max(usual, 0) + intercepts[colour])
    # One neighbour may be a star, or another hot site. More than one makes it texture.
    spread = max(found[count - 2] - usual, usual - found[1])
    if abs(height) < max(SIGMAS * sigma, LEAST_HEIGHT) or spread > 3 * sigma + SPREAD * abs(height):
        return value
    if abs(height) < SIGMAS * sigma * _roughness(values, colours, y, x, curves, found):
        return value  # Where the other colours have detail, it may be a glint.
    rise = variance = 0.0
    for dy, dx in ((-1, 0), (1, 0), (0, -1), (0, 1)):
        other = colours[y + dy, x + dx]
        count = _of_colour(values, colours, y, x, other, 2, MARGIN, found)
        level = found[(count - 1) // 2]
        rise += gains[other] * (values[y + dy, x + dx] - level) / 4
        variance += gains[other] ** 2 * (slopes[other] * max(level, 0) + intercepts[other]) / 16
    height *= gains[colour]
    alone = rise * np.sign(height) < SPREAD * abs(height) + 2 * math.sqrt(variance)
    return usual if alone else value


@kernel
def _repair(values: Any, colours: Any, curves: Any, found: Any, out: Any) -> None:
    slopes, intercepts, gains = curves
    for y in range(MARGIN, MARGIN + len(out)):
        for x in range(MARGIN, MARGIN + out.shape[1]):
            # Most sites are let go at once: they lie between the four beside them.
            own = values[y, x] * gains[colours[y, x]]
            a, b = (
                values[y - 1, x] * gains[colours[y - 1, x]],
                values[y + 1, x] * gains[colours[y + 1, x]],
            )
            c, d = (
                values[y, x - 1] * gains[colours[y, x - 1]],
                values[y, x + 1] * gains[colours[y, x + 1]],
            )
            low, high = min(a, b, c, d), max(a, b, c, d)
            beyond = max(own - high, low - own)
            least = slopes[1] * max(min(own, low), 0) + intercepts[1]
            if (
                beyond > 0
                and beyond * beyond > 9 * least
                and _stands_out(values, colours, y, x, curves)
            ):
                out[y - MARGIN, x - MARGIN] = _judged(values, colours, y, x, curves, found)


@helper
def _stands_out(values: Any, colours: Any, y: int, x: int, curves: Any) -> bool:
    """Whether all but one of the nearest sites of its colour are well away from it."""
    value, colour, alike = values[y, x], colours[y, x], 0
    for dy in range(-2, 3):
        for dx in range(-2, 3):
            if colours[y + dy, x + dx] == colour:
                other = values[y + dy, x + dx]
                variance = curves[0][colour] * max(min(value, other), 0) + curves[1][colour]
                alike += (value - other) ** 2 <= 9 * variance
                if alike > 2:
                    return False
    return True


def repaired(mosaic: Mosaic, noise: SensorNoise) -> Mosaic:
    """The mosaic without them, less MARGIN."""
    out, colours = trim(mosaic.values, MARGIN).copy(), mosaic.by_site(np.arange(3, dtype=np.uint8))
    curves = tuple(np.array([noise.slopes, noise.intercepts, noise.gains], np.float32))
    _repair(
        np.ascontiguousarray(mosaic.values),
        np.ascontiguousarray(colours),
        curves,
        np.empty(49, np.float32),
        out,
    )
    return mosaic.trimmed(MARGIN)._replace(values=out)
