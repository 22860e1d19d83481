"""Undoing a lens's softness in denoised, linear light.

It is Richardson and Lucy's method on brightness, with Nesterov's momentum. Every round is held
within bounds that let lines and points regain their height, and let nothing overshoot beside them.
"""

import math
import operator
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import (
    NATIVE,
    aligned,
    filled,
    load_lanes,
    store,
)
from denoise_gui._base.kernels.tracing import (
    Value,
    Variable,
    as_float,
    choose,
    loop,
    spans,
)
from denoise_gui._base.kernels.views import flat, in_rows, place_in
from denoise_gui._base.planes import Floats, Tile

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


@traced_kernel
def _fill_taps(ratios: Any, count: Any, taps: Any) -> None:
    """Fill `taps` (TAPS + 1, count) from each Gaussian's value at 1 pixel over its peak."""

    def or_zero(tap: Value) -> Value:
        return choose(tap >= _LEAST_TAP, tap, 0)

    for x, width in spans(count, NATIVE):
        first = or_zero(load_lanes(ratios, x, width))
        second = or_zero((first * first) * (first * first))
        squared = second * second
        third, fourth = or_zero(squared * first), or_zero(squared * squared)
        peak = 1 / (1 + 2 * (first + second + third + fourth))
        for k, tap in enumerate((1, first, second, third, fourth)):
            store(taps, k * count + x, peak * tap)


def _gaussian_taps(sigmas: Floats) -> Floats:
    """Each pixel's weights from the middle outward, (TAPS + 1, height, width), for its σ."""
    taps = aligned(TAPS + 1, *sigmas.shape)
    _fill_taps(np.exp(-0.5 / sigmas**2, dtype=np.float32).ravel(), sigmas.size, taps)
    return taps


def _filtered(
    plane: Value, shape: Any, reach: int, padded: Value, combine: Callable[..., Value]
) -> Iterator[tuple[Value, int, Value]]:
    """Filter a plane down and then along, with its edges repeated; yield (index, lanes, result).

    `combine(vectors, y, x, lanes)` makes one vector from the 2 × `reach` + 1 around it. `padded` is
    scratch space for a row and `reach` on each side.
    """
    height, width = shape
    steps = range(-reach, reach + 1)
    for y in loop(0, height):
        rows = [plane.moved(lanes.clipped(y + k, 0, height - 1) * width) for k in steps]
        for x, count in spans(width, NATIVE, 4):
            store(
                padded, reach + x, combine([load_lanes(row, x, count) for row in rows], y, x, count)
            )
        for k in range(reach):
            padded[k], padded[reach + width + k] = padded[reach], padded[reach + width - 1]
        for x, count in spans(width, NATIVE, 4):
            around = [load_lanes(padded, reach + x + k, count) for k in steps]
            yield y * width + x, count, combine(around, y, x, count)


def _blurring(taps: Any) -> Callable[..., Value]:
    """A `combine` for `_filtered`. `taps` is from `flat`, and two rows of pixels share each row."""

    def combine(vectors: list[Value], y: Value, x: Value, count: int) -> Value:
        middle, *outward = (
            load_lanes(place_in(taps, k, y >> 1), x, count) for k in range(TAPS + 1)
        )
        total = middle * vectors[TAPS]
        for k, tap in enumerate(outward, 1):
            total += tap * (vectors[TAPS - k] + vectors[TAPS + k])
        return total

    return combine


@traced_kernel
def _richardson_lucy(
    observed: Any, shape: Any, lens: Any, spread: Any, bounds: Any, work: Any, padded: Any
) -> None:
    """Deconvolve the brightness `observed`, of this `shape`, leaving the result in `work[0]`.

    `lens` and `spread` are the taps that blur the guess and its correction. `bounds` are each
    pixel's lowest and highest. `work` holds the estimate, the next guess, and ratios.
    """
    estimate, guess, ratios = work
    for at, count in spans(shape[0] * shape[1], NATIVE):
        for plane in estimate, guess:
            store(plane, at, load_lanes(observed, at, count))
    for done in loop(1, ROUNDS + 1):
        for at, count, blurred in _filtered(guess, shape, TAPS, padded, _blurring(lens)):
            store(ratios, at, load_lanes(observed, at, count) / blurred)
        momentum = as_float(done) / as_float(done + 3)
        for at, count, blurred in _filtered(ratios, shape, TAPS, padded, _blurring(spread)):
            last, ahead, low, high = (load_lanes(one, at, count) for one in (*work[:2], *bounds))
            new = lanes.clipped(ahead * (1 + STEP * (blurred - 1)), low, high)
            store(guess, at, lanes.maximum(new + momentum * (new - last), new * 0.5))
            store(estimate, at, new)


def _all_by(operation: Callable[[Value, Value], Value]) -> Callable[..., Value]:
    """A `combine` for `_filtered`."""
    return lambda vectors, *_: reduce(operation, vectors)


@traced_kernel
def _prepare(light: Any, shape: Any, observed: Any, bounds: Any, work: Any, padded: Any) -> None:
    """Write the brightness of the planes `light`, and the lowest and highest that it may get.

    That is the local range, widened downward in dark lines only, and upward on bright ones.
    """
    channels, height, width = shape
    for y in loop(0, height):
        for x, count in spans(width, NATIVE):
            total = Variable(filled(0, count))
            for channel in loop(0, channels):
                total.value += load_lanes(place_in(light, channel, y), x, count)
            store(
                observed, y * width + x, lanes.maximum(total.value / as_float(channels), 0) + DARK
            )

    def nearby(extreme: Any, plane: Value) -> Iterator[tuple[Value, int, Value]]:
        return _filtered(plane, shape[1:], LINE_RADIUS, padded, _all_by(extreme))

    darkest, brightest = work[:2]
    for extreme, plane in (lanes.minimum, darkest), (lanes.maximum, brightest):
        for at, _, value in nearby(extreme, observed):
            store(plane, at, value)
    for at, count, closed in nearby(lanes.minimum, brightest):
        line_depth, least = closed - load_lanes(observed, at, count), load_lanes(darkest, at, count)
        store(bounds[0], at, lanes.maximum(least - LINE_GAIN * line_depth, least / _MOST_DARKENING))
    for at, count, opened in nearby(lanes.maximum, darkest):
        line_height = load_lanes(observed, at, count) - opened
        store(bounds[1], at, load_lanes(brightest, at, count) + LINE_GAIN * line_height)


@traced_kernel
def _weigh(
    light: Any,
    shape: Any,
    by: Any,
    brightness: Any,
    noise: Any,
    limits: Any,
    is_clipped: Any,
    out: Any,
) -> None:
    """Turn the change in `brightness` (observed, estimated) into one in the planes of `light`.

    Those, `noise` and `out` are from `flat`; `out` lacks `by` pixels on every side. `is_clipped` is
    scratch space for a plane.
    """
    (channels, height, width), (observed, estimate) = shape, brightness
    for y in loop(by - 2, height - by + 2):
        for x, count in spans(width, NATIVE):
            mark = Variable(filled(0, count))
            for channel in loop(0, channels):
                value = load_lanes(place_in(light, channel, y), x, count)
                mark.value = choose(value >= NEARLY_CLIPPED * limits[channel], 1, mark.value)
            store(is_clipped, y * width + x, mark.value)
    for y in loop(by, height - by):
        for column, count in spans(width - 2 * by, NATIVE):
            x = by + column

            def around(
                plane: Value, reach: int, at: Value = y * width + x, count: int = count
            ) -> list[Value]:
                steps = range(-reach, reach + 1)
                return [
                    load_lanes(plane, at + dy * width + dx, count) for dy in steps for dx in steps
                ]

            # Where the sensor clipped, edges are steeper than the lens made them.
            share = lanes.maximum(
                1 - _BESIDE_CLIPPED / 25 * reduce(operator.add, around(is_clipped, 2)), 0
            )
            gains = list(map(operator.sub, around(estimate, 1), around(observed, 1)))
            energy = reduce(operator.add, [gain * gain for gain in gains]) * (1 / 9)
            doubt, (before,) = load_lanes(place_in(noise, 0, y), x, count), around(observed, 0)
            # This is Wiener's weight.
            share *= energy / (energy + doubt * doubt + UNSEEN**2 * before * before)
            for channel in loop(0, channels):
                value = load_lanes(place_in(light, channel, y), x, count)
                # Between adding to all colours alike, which greys them, and scaling, which lifts
                # colour noise.
                by_colour = lanes.square_root((lanes.maximum(value, 0) + DARK) / before)
                added = lanes.maximum(by_colour * (share * gains[4]), -lanes.absolute(value))
                store(place_in(out, channel, y - by), column, added)


def changes(
    light: Floats, sigmas: Floats, noise: Floats, limits: Floats, parts: list[Tile], margin: int
) -> list[Floats]:
    """What to add to these parts of linear light (channels, height, width) to undo its blur.

    Each is worked out by itself, with a `margin` of at least 2 that lies within the light and
    starts in an even row. `sigmas` (height, width) is the blur in pixels, and `noise` (height,
    width) the size of a change in brightness that may be noise alone. `limits` (channels,) are
    where each plane saturates.
    """
    light, noise = in_rows(light), in_rows(noise[None])
    limits = np.ascontiguousarray(limits, np.float32)
    sigmas = np.maximum(sigmas[::2], np.float32(_LEAST_SIGMA))
    all_taps = _gaussian_taps(sigmas), _gaussian_taps(np.float32(SPREAD) * sigmas)

    def change_in(part: Tile) -> Floats:
        area = part.grown(margin)
        assert area.top % 2 == 0 and area.intersection(Tile(0, 0, *light.shape[1:])) == area
        shape, planes = (len(light), area.height, area.width), flat(light[:, *area.slices])
        observed, *spaces = aligned(6, *shape[1:])
        bounds, work, padded = tuple(spaces[:2]), tuple(spaces[2:]), aligned(shape[2] + 2 * TAPS)
        _prepare(planes, shape, observed, bounds, work, padded)
        taps = (flat(one[:, area.top // 2 :, area.left :]) for one in all_taps)
        _richardson_lucy(observed, observed.shape, *taps, bounds, work, padded)
        out = np.empty((len(light), part.height, part.width), np.float32)
        doubt = flat(noise[:, *area.slices])
        _weigh(planes, shape, margin, (observed, work[0]), doubt, limits, work[2], flat(out))
        return out

    return list(map(change_in, parts))


def change(light: Floats, sigmas: Floats, noise: Floats, limits: Floats, margin: int) -> Floats:
    """As `changes`, for all of the light but its margin."""
    within = Tile(0, 0, *light.shape[1:]).grown(-margin)
    return changes(light, sigmas, noise, limits, [within], margin)[0]


def warm_up() -> None:
    """Load or compile the kernels now, so that drawing does not have to wait for them."""
    ones = np.ones((8, 8), np.float32)
    change(ones[None], ones, ones, ones[0, :1], 2)
