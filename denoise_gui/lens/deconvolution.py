"""Undoing a lens's softness in denoised, linear light.

It is Richardson and Lucy's method on brightness, with Nesterov's momentum. Every round is held
within bounds that let lines and points regain their height, and let nothing overshoot beside them.
"""

import math
from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.kernels.separable import box_mean
from denoise_gui._base.planes import Floats, trim

ROUNDS, STEP = 8, 1.25
# Each round's correction is spread by a narrower blur than the lens's, which gets on faster.
SPREAD = 0.9
TAPS = 4  # on each side of a blur's middle
DARK = 0.002  # added to the light, so that ratios stay calm near black
LINE_RADIUS, LINE_GAIN = 2, 3  # A line up to that wide may grow by so many times its height.
UNSEEN = 0.003  # of the brightness. A change below this is left out, as one below the noise is.
NEARLY_CLIPPED = 0.95


def margin(sigma: float) -> int:
    """Beyond this, the light has no visible effect on the result."""
    return 3 * LINE_RADIUS + math.ceil(10 * sigma)


def _gaussian_taps(sigmas: Floats) -> Floats:
    """(TAPS + 1, H, W): each pixel's weights from the middle outward."""
    taps = np.exp(np.arange(TAPS + 1, dtype=np.float32)[:, None, None] ** 2 * (-0.5 / sigmas**2))
    taps[taps < 1e-7] = 0  # Denormal numbers are slow.
    return taps / (2 * taps.sum(axis=0) - 1)


@kernel
def _blur_row(plane: Any, taps: Any, y: int, padded: Any, out: Any) -> None:
    """One row of the blur. Two rows share their taps, and edges are repeated."""
    last, width = len(plane) - 1, len(out)
    a, b, c, d, e = (
        taps[0, y >> 1],
        taps[1, y >> 1],
        taps[2, y >> 1],
        taps[3, y >> 1],
        taps[4, y >> 1],
    )
    above = plane[max(y - 1, 0)], plane[max(y - 2, 0)], plane[max(y - 3, 0)], plane[max(y - 4, 0)]
    below_1, below_2 = plane[min(y + 1, last)], plane[min(y + 2, last)]
    below_3, below_4 = plane[min(y + 3, last)], plane[min(y + 4, last)]
    own, down = plane[y], padded[TAPS:]
    for x in range(width):
        near = a[x] * own[x] + b[x] * (above[0][x] + below_1[x]) + c[x] * (above[1][x] + below_2[x])
        down[x] = near + d[x] * (above[2][x] + below_3[x]) + e[x] * (above[3][x] + below_4[x])
    for k in range(TAPS):
        padded[k], down[width + k] = down[0], down[width - 1]
    for x in range(width):
        near = a[x] * padded[x + 4] + b[x] * (padded[x + 3] + padded[x + 5])
        near += c[x] * (padded[x + 2] + padded[x + 6]) + d[x] * (padded[x + 1] + padded[x + 7])
        out[x] = near + e[x] * (padded[x] + padded[x + 8])


@kernel
def _richardson_lucy(seen: Any, lens: Any, spread: Any, bounds: Any, work: Any, rows: Any) -> None:
    """`work` holds the estimate and the next guess, which start as `seen`, and room for ratios."""
    estimate, guess, ratios = work[0], work[1], work[2]
    (height, width), one, step = seen.shape, np.float32(1), np.float32(STEP)
    padded, blurred = rows[0], rows[1, :width]
    for done in range(1, ROUNDS + 1):
        for y in range(height):
            _blur_row(guess, lens, y, padded, blurred)
            own, ratio = seen[y], ratios[y]
            for x in range(width):
                ratio[x] = own[x] / blurred[x]
        momentum = np.float32(done / (done + 3))
        for y in range(height):
            _blur_row(ratios, spread, y, padded, blurred)
            last, ahead, low, high = estimate[y], guess[y], bounds[0, y], bounds[1, y]
            for x in range(width):
                new = min(max(ahead[x] * (one + step * (blurred[x] - one)), low[x]), high[x])
                ahead[x] = max(new + momentum * (new - last[x]), new * np.float32(0.5))
                last[x] = new


def _nearby(extreme: np.ufunc, plane: Floats) -> Floats:
    """The least or the most within LINE_RADIUS."""
    for _ in range(LINE_RADIUS):
        for axis in (0, 1):
            before, plane = plane.swapaxes(0, axis), plane.copy()
            after = plane.swapaxes(0, axis)
            extreme(after[1:], before[:-1], out=after[1:])
            extreme(after[:-1], before[1:], out=after[:-1])
    return plane


def _bounds(seen: Floats) -> Floats:
    """The local range, widened downward in dark lines only, and upward on bright ones."""
    least, most = _nearby(np.minimum, seen), _nearby(np.maximum, seen)
    depth, height = _nearby(np.minimum, most) - seen, seen - _nearby(np.maximum, least)
    return np.array([np.maximum(least - LINE_GAIN * depth, least / 8), most + LINE_GAIN * height])


def change(light: Floats, sigmas: Floats, noise: Floats, limits: Floats, by: int) -> Floats:
    """What to add to planes of light, less the margin `by`.

    `sigmas` is the blur at each pixel, and `noise` the size of a change in brightness that may be
    noise alone. `limits` are where each plane saturates.
    """
    seen = np.maximum(light.mean(axis=0), 0) + np.float32(DARK)
    work, rows = np.array([seen] * 3), np.empty((2, seen.shape[1] + 2 * TAPS), np.float32)
    sigmas = np.maximum(sigmas[::2], np.float32(0.1))
    taps = _gaussian_taps(sigmas), _gaussian_taps(np.float32(SPREAD) * sigmas)
    _richardson_lucy(seen, *taps, _bounds(seen), work, rows)

    # Where the sensor clipped, edges are steeper than the lens made them.
    is_clipped = (trim(light, by - 2) >= NEARLY_CLIPPED * limits[:, None, None]).any(axis=0)
    share = (1 - 3 * box_mean(np.array([is_clipped], np.float32), 5)[0]).clip(0)
    gained = trim(work[0] - seen, by - 1)
    energy, light, seen = (
        box_mean(np.array([gained * gained]), 3)[0],
        trim(light, by),
        trim(seen, by),
    )
    share *= energy / (energy + trim(noise, by) ** 2 + (UNSEEN * seen) ** 2)  # Wiener's weight
    # Between adding to all colours alike, which greys them, and scaling, which lifts colour noise.
    by_colour = np.sqrt((np.maximum(light, 0) + np.float32(DARK)) / seen)
    return np.maximum(by_colour * (share * trim(gained, 1)), -np.abs(light))


def warm_up() -> None:
    """Drawing must not be what waits for the kernels."""
    ones = np.ones((8, 8), np.float32)
    change(ones[None], ones, ones, ones[0, :1], 2)
