"""Undoing a lens's softness in denoised, linear light.

It is Richardson and Lucy's method on brightness, with Nesterov's momentum. Every round is held
within bounds that let lines and points regain their height, and let nothing overshoot beside them.
"""

import math
from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import helper, inlined, kernel
from denoise_gui._base.kernels.separable import box_mean
from denoise_gui._base.planes import Floats, trim

ROUNDS = 8
STEP = 1.25  # Each round's correction is taken this many times.
# Each round's correction is spread by a narrower blur than the lens's, which gets on faster.
SPREAD = 0.9
TAPS = 4  # on each side of a blur's middle
DARK = 0.002  # added to the light, so that ratios stay calm near black
LINE_RADIUS, LINE_GAIN = 2, 3  # A line up to that wide may grow by so many times its height.
UNSEEN = 0.003  # of the brightness. A change below this is left out, as one below the noise is.
NEARLY_CLIPPED = 0.95  # of the light at which a plane saturates
_BESIDE_CLIPPED = 3  # Nothing changes where one in so many of the pixels nearby is clipped.
_MOST_DARKENING = 8  # A dark line gets at most so many times darker than the least light near it.
_LEAST_SIGMA = 0.1  # pixels
_LEAST_TAP = np.float32(1e-7)  # Smaller ones lead to subnormal numbers, which are slow.
_REACH_IN_SIGMAS = 10  # how far all the rounds together are felt


def margin(sigma: float) -> int:
    """The pixels beyond which light has no visible effect, for a blur of `sigma` pixels."""
    return 3 * LINE_RADIUS + math.ceil(_REACH_IN_SIGMAS * sigma)


@inlined
def _or_zero(tap: Any) -> Any:
    return tap if tap >= _LEAST_TAP else np.float32(0)


@kernel
def _fill_taps(ratios: Any, taps: Any) -> None:
    """Fill `taps` (TAPS + 1, pixels) from each Gaussian's value at 1 pixel over its peak."""
    middle, one, two, three, four = taps[0], taps[1], taps[2], taps[3], taps[4]
    for x in range(len(ratios)):
        first = _or_zero(ratios[x])
        second = _or_zero((first * first) * (first * first))
        third, fourth = _or_zero(second * second * first), _or_zero(second**4)
        peak = np.float32(1) / (np.float32(1) + np.float32(2) * (first + second + third + fourth))
        middle[x], one[x], two[x] = peak, peak * first, peak * second
        three[x], four[x] = peak * third, peak * fourth


def _gaussian_taps(sigmas: Floats) -> Floats:
    """Each pixel's weights from the middle outward, (TAPS + 1, height, width), for its σ."""
    taps = np.empty((TAPS + 1, *sigmas.shape), np.float32)
    _fill_taps(np.exp(-0.5 / sigmas**2).ravel(), taps.reshape(TAPS + 1, -1))
    return taps


@helper
def _blur_row(plane: Any, taps: Any, y: int, padded: Any, out: Any) -> None:
    """Blur row `y` of `plane` (height, width) into `out` (width,). Edges are repeated.

    `taps` is (TAPS + 1, height / 2, width), since two rows share their taps. `padded`
    (width + 2 * TAPS,) is scratch space.
    """
    last, width = len(plane) - 1, len(out)
    pair = y >> 1
    a, b, c, d, e = taps[0, pair], taps[1, pair], taps[2, pair], taps[3, pair], taps[4, pair]
    above = plane[max(y - 1, 0)], plane[max(y - 2, 0)], plane[max(y - 3, 0)], plane[max(y - 4, 0)]
    below_1, below_2 = plane[min(y + 1, last)], plane[min(y + 2, last)]
    below_3, below_4 = plane[min(y + 3, last)], plane[min(y + 4, last)]
    row, down = plane[y], padded[TAPS:]
    for x in range(width):
        near = a[x] * row[x] + b[x] * (above[0][x] + below_1[x]) + c[x] * (above[1][x] + below_2[x])
        down[x] = near + d[x] * (above[2][x] + below_3[x]) + e[x] * (above[3][x] + below_4[x])
    for k in range(TAPS):
        padded[k], down[width + k] = down[0], down[width - 1]
    for x in range(width):
        near = a[x] * padded[x + 4] + b[x] * (padded[x + 3] + padded[x + 5])
        near += c[x] * (padded[x + 2] + padded[x + 6]) + d[x] * (padded[x + 1] + padded[x + 7])
        out[x] = near + e[x] * (padded[x] + padded[x + 8])


@kernel
def _richardson_lucy(
    observed: Any, lens: Any, spread: Any, bounds: Any, work: Any, rows: Any
) -> None:
    """Deconvolve the brightness `observed` (height, width), leaving the result in `work[0]`.

    `lens` and `spread` are the taps that blur the guess and its correction, each
    (TAPS + 1, height / 2, width). `bounds` (2, height, width) are each pixel's lowest and highest.
    `work` (3, height, width) holds the estimate and the next guess, which start as `observed`, and
    room for ratios. `rows` (2, width + 2 * TAPS) is scratch space.
    """
    estimate, guess, ratios = work[0], work[1], work[2]
    height, width = observed.shape
    unity, step = np.float32(1), np.float32(STEP)
    padded, blurred = rows[0], rows[1, :width]
    for done in range(1, ROUNDS + 1):
        for y in range(height):
            _blur_row(guess, lens, y, padded, blurred)
            observed_row, ratio = observed[y], ratios[y]
            for x in range(width):
                ratio[x] = observed_row[x] / blurred[x]
        momentum = np.float32(done / (done + 3))
        for y in range(height):
            _blur_row(ratios, spread, y, padded, blurred)
            last, ahead, low, high = estimate[y], guess[y], bounds[0, y], bounds[1, y]
            for x in range(width):
                new = min(max(ahead[x] * (unity + step * (blurred[x] - unity)), low[x]), high[x])
                ahead[x] = max(new + momentum * (new - last[x]), new * np.float32(0.5))
                last[x] = new


@kernel
def _largest_nearby(plane: Any, sign: Any, padded: Any, out: Any) -> None:
    """Fill `out` with `sign` times the largest of `sign` × `plane` within LINE_RADIUS, which is 2.

    `padded` (width + 4,) is scratch space.
    """
    last, width, down = len(plane) - 1, plane.shape[1], padded[2:]
    for y in range(len(plane)):
        a, b, c = plane[max(y - 2, 0)], plane[max(y - 1, 0)], plane[y]
        d, e, row = plane[min(y + 1, last)], plane[min(y + 2, last)], out[y]
        for x in range(width):
            down[x] = max(sign * a[x], sign * b[x], sign * c[x], sign * d[x], sign * e[x])
        padded[0] = padded[1] = down[0]
        down[width] = down[width + 1] = down[width - 1]
        for x in range(width):
            row[x] = sign * max(
                padded[x], padded[x + 1], padded[x + 2], padded[x + 3], padded[x + 4]
            )


def _nearby(extreme: np.ufunc, plane: Floats) -> Floats:
    """For each pixel, the `extreme` (np.minimum or np.maximum) of those within LINE_RADIUS."""
    out, padded = np.empty_like(plane), np.empty(plane.shape[1] + 2 * LINE_RADIUS, np.float32)
    _largest_nearby(plane, np.float32(extreme(-1, 1)), padded, out)
    return out


def _bounds(observed: Floats) -> Floats:
    """The lowest and highest brightness that each pixel may get, as (2, height, width).

    That is the local range, widened downward in dark lines only, and upward on bright ones.
    """
    darkest, brightest = _nearby(np.minimum, observed), _nearby(np.maximum, observed)
    line_depth = _nearby(np.minimum, brightest) - observed
    line_height = observed - _nearby(np.maximum, darkest)
    lowest = np.maximum(darkest - LINE_GAIN * line_depth, darkest / _MOST_DARKENING)
    return np.array([lowest, brightest + LINE_GAIN * line_height])


def change(light: Floats, sigmas: Floats, noise: Floats, limits: Floats, by: int) -> Floats:
    """What to add to linear light (channels, height, width) to undo its blur.

    The result is smaller by `by` pixels on every side, which must be at least 2. `sigmas`
    (height, width) is the blur in pixels, and `noise` (height, width) the size of a change in
    brightness that may be noise alone. `limits` (channels,) are where each plane saturates.
    """
    observed = np.maximum(light.mean(axis=0), 0) + np.float32(DARK)
    work = np.array([observed] * 3)
    rows = np.empty((2, observed.shape[1] + 2 * TAPS), np.float32)
    sigmas = np.maximum(sigmas[::2], np.float32(_LEAST_SIGMA))
    taps = _gaussian_taps(sigmas), _gaussian_taps(np.float32(SPREAD) * sigmas)
    _richardson_lucy(observed, *taps, _bounds(observed), work, rows)

    # Where the sensor clipped, edges are steeper than the lens made them.
    is_clipped = (trim(light, by - 2) >= NEARLY_CLIPPED * limits[:, None, None]).any(axis=0)
    share = (1 - _BESIDE_CLIPPED * box_mean(np.array([is_clipped], np.float32), 5)[0]).clip(0)
    gained = trim(work[0] - observed, by - 1)
    energy = box_mean(np.array([gained * gained]), 3)[0]
    light, observed = trim(light, by), trim(observed, by)
    share *= energy / (energy + trim(noise, by) ** 2 + (UNSEEN * observed) ** 2)  # Wiener's weight
    # Between adding to all colours alike, which greys them, and scaling, which lifts colour noise.
    by_colour = np.sqrt((np.maximum(light, 0) + np.float32(DARK)) / observed)
    return np.maximum(by_colour * (share * trim(gained, 1)), -np.abs(light))


def warm_up() -> None:
    """Load or compile the kernels now, so that drawing does not have to wait for them."""
    ones = np.ones((8, 8), np.float32)
    change(ones[None], ones, ones, ones[0, :1], 2)
