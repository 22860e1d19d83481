"""Moving a mosaic's red and blue back into register with its green.

Red and blue are sampled too sparsely to be interpolated. So each site keeps its own sample, and its
noise, and gets the change that an estimate of its colour makes over the shift. The estimate is that
colour's local mean, with the green's fine detail.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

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
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.kernels.tracing import (
    Value,
    Variable,
    as_index,
    choose,
    loop,
    spans,
    when,
)
from denoise_gui._base.kernels.views import View, flat, in_rows, place_in
from denoise_gui._base.planes import Array, Floats, Integers, copied, trim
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
_REPEAT = 6  # columns after which every pattern repeats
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


@functools.cache
def _green_filters_by_row(pattern_bytes: bytes) -> tuple[Integers, Floats]:
    """`green_filters` for whole vectors of sites, in which a green site keeps its own value.

    Returns the (down, along) of each row's taps, (side, taps, 2), and their weights at each column
    of a few repeats, (side, taps, _REPEAT + NATIVE). Rows with fewer taps have weights of 0.
    """
    offsets, weights = green_filters(pattern_bytes)
    side, window = len(offsets), 2 * GREEN_REACH + 1
    dense = np.zeros((side, window, window, side), np.float32)
    for y, x in np.ndindex(side, side):
        np.add.at(dense[y, ..., x], tuple(offsets[y, x].T + GREEN_REACH), weights[y, x])
    rows, columns = np.nonzero(np.frombuffer(pattern_bytes, np.intp).reshape(side, side) == 1)
    dense[rows, ..., columns] = 0
    dense[rows, GREEN_REACH, GREEN_REACH, columns] = 1
    by_tap = dense.reshape(side, -1, side)
    is_used = by_tap.any(axis=2)
    taps = np.argsort(~is_used, axis=1, kind="stable")[:, : is_used.sum(axis=1).max()]
    by_column = np.take_along_axis(by_tap, taps[..., None], 1)[
        ..., np.arange(_REPEAT + NATIVE) % side
    ]
    return np.stack(np.divmod(taps, window), axis=-1) - GREEN_REACH, copied(by_column)


@traced_kernel
def _fill_green(values: Any, shape: Any, offsets: Any, weights: Any, sizes: Any, out: Any) -> None:
    """Estimate green all over a mosaic `values` into `out`, but for GREEN_REACH at its edge.

    Both have this `shape`. `offsets` (side, taps) are flat, and `weights` are from
    `_green_filters_by_row`; `sizes` is their shape.
    """
    (height, width), (side, taps, columns) = shape, sizes
    for y in loop(GREEN_REACH, height - GREEN_REACH):
        for first, count in spans(width - 2 * GREEN_REACH, NATIVE):
            x, green = first + GREEN_REACH, Variable(filled(0, count))
            for k in loop(y % side * taps, (y % side + 1) * taps):
                weight = load_lanes(weights, k * columns + x % _REPEAT, count)
                green.value += weight * load_lanes(values, y * width + x + offsets[k], count)
            store(out, y * width + x, green.value)


def _cubic_weights(t: Value) -> tuple[Value, ...]:
    """The weights of four samples, for a place `t` of the way from the second to the third.

    They are Keys' with a = -3/4, which keep more of the finest detail than the usual -1/2.
    """
    a, u = -0.75, 1 - t
    first, last = a * t * u * u, a * t * t * u
    rise = t * t * (3 - t - t)
    return first, 1 - rise - last, rise - first, last


class _Run(NamedTuple):
    """So many pixels of a row whose shifts have the same whole part, and the rest of each shift."""

    y: Value
    x: Value
    width: int
    is_site: Value  # of the colour in hand
    row: Value  # where the first pixel's shift leads
    column: Value
    down: Value
    along: Value

    def of(self, plane: Any, down: Any = None, along: Any = None) -> Value:
        """Its values in a plane from `_plane`; or those so far from where its shifts lead."""
        y, x = (self.y, self.x) if down is None else (self.row + down, self.column + along)
        return load_lanes(place_in(plane, 0, y), x, self.width)


def _runs(shape: Any, colours: Any, colour: Value, shifts: Any, sign: int) -> Iterator[_Run]:
    """Go through the sites of one colour, with their `shifts` times `sign`.

    Shifts change slowly, so nearly every vector of pixels is one run. The others go one at a time.
    """

    def run_at(y: Value, x: Value, count: int) -> tuple[_Run, Value]:
        moves = [sign * load_lanes(place_in(shifts, axis, y), x, count) for axis in (0, 1)]
        wholes = [lanes.floor(move) for move in moves]
        row, column = (lanes.first_lane(whole) for whole in wholes)
        same = lanes.bits_of(wholes[0].equals(row) & wholes[1].equals(column))
        is_site = load_lanes(place_in(colours, 0, y), x, count).equals(colour)
        rests = (move - whole for move, whole in zip(moves, wholes, strict=True))
        run = _Run(y, x, count, is_site, y + as_index(row), x + as_index(column), *rests)
        return run, same.equals((1 << count) - 1)

    for y in loop(0, shape[0]):
        for x in loop(0, shape[1], NATIVE):
            singles = Variable(lanes.minimum(shape[1] - x, NATIVE))
            with when(singles.value.equals(NATIVE)):
                run, is_one_run = run_at(y, x, NATIVE)
                with when(is_one_run):
                    singles.value = 0
                    with when(lanes.bits_of(run.is_site) > 0):
                        yield run
            for k in loop(0, singles.value):
                yield run_at(y, x + k, 1)[0]


@traced_kernel
def _take_samples(
    shape: Any, colours: Any, colour: Any, shifts: Any, inputs: Any, gain: Any, out: Any
) -> None:
    """At each site of `colour`, write its value, the green that the lens brought there, and a 1.

    `inputs` are the mosaic and the green, which is multiplied by `gain`. `shifts` is how far
    down and along the colour lies from green, in pixels. The three planes of `out` start as zeros.
    """
    values, green = inputs
    for run in _runs(shape, colours, colour, shifts, -1):
        horizontal, shifted = _cubic_weights(run.along), filled(0, run.width)
        for k, vertical in enumerate(_cubic_weights(run.down)):
            a, b, c, d = (
                weight * run.of(green, k - 1, j - 1) for j, weight in enumerate(horizontal)
            )
            shifted += vertical * (a + b + c + d)
        for index, value in enumerate((run.of(values), gain * shifted, filled(1, run.width))):
            store(place_in(out, index, run.y), run.x, choose(run.is_site, value, 0))


def _bilinear(run: _Run, plane: Any) -> Value:
    """The values of a plane where the run's shifts lead."""
    above, below = (
        run.of(plane, k, 0) + run.along * (run.of(plane, k, 1) - run.of(plane, k, 0))
        for k in (0, 1)
    )
    return above + run.down * (below - above)


@traced_kernel
def _move_sites(
    shape: Any,
    colours: Any,
    colour: Any,
    shifts: Any,
    inputs: Any,
    gain: Any,
    ceiling: Any,
    out: Any,
) -> None:
    """At each site of `colour`, give `out` the value that it would have had without its shift.

    `inputs` are the green, which is multiplied by `gain`; the shifted green; and the local means of
    the colour and of the shifted green. `out` starts as the mosaic.
    """
    green, shifted, colour_mean, green_mean = inputs
    for run in _runs(shape, colours, colour, shifts, 1):
        colour_there, green_there = _bilinear(run, colour_mean), _bilinear(run, green_mean)
        ratio = (lanes.maximum(colour_there, 0) + DARK) / (lanes.maximum(green_there, 0) + DARK)
        detail = (gain * run.of(green) - green_there) - (run.of(shifted) - run.of(green_mean))
        recorded = run.of(out)
        value = recorded + colour_there - run.of(colour_mean)
        value += lanes.minimum(ratio, MOST_RATIO) * detail
        is_saturated = (recorded >= ceiling) & (colour_there > STILL_SATURATED * ceiling)
        value = choose(is_saturated, ceiling, lanes.minimum(value, ceiling))
        store(place_in(out, 0, run.y), run.x, choose(run.is_site, value, recorded))


def _plane(values: Array, margin: int) -> View:
    """A plane for a kernel, which counts its rows and columns from `margin` in."""
    return flat(trim(values, margin)[None])


def in_register(mosaic: Mosaic, gains: Floats) -> Mosaic:
    """The mosaic less MARGIN on every side, with red and blue moved back by its `shifts`.

    `gains` (3,) are the white balance.
    """
    assert mosaic.shifts is not None
    values = np.ascontiguousarray(mosaic.values, np.float32)
    colours = np.ascontiguousarray(mosaic.by_site(np.arange(3, dtype=np.uint8)))
    offsets, weights = _green_filters_by_row(
        np.ascontiguousarray(mosaic.pattern, np.intp).tobytes()
    )
    green, out = aligned(*values.shape), copied(trim(values, MARGIN))
    _fill_green(values, values.shape, offsets @ (values.shape[1], 1), weights, weights.shape, green)
    lost = GREEN_REACH + _SHIFT_REACH
    sparse = aligned(3, *trim(values, lost).shape)
    for colour, shifts in zip((0, 2), map(in_rows, mosaic.shifts), strict=True):
        gain = float(gains[1] / gains[colour])  # makes green as bright as the colour, on grey
        sparse[:] = 0
        _take_samples(
            sparse.shape[1:], _plane(colours, lost), colour, flat(trim(shifts, lost)),
            (_plane(values, lost), _plane(green, lost)), gain, flat(sparse),
        )  # fmt: skip
        means = correlate(sparse, MEAN_TAPS, MEAN_TAPS)
        np.divide(means[0], means[2], out=means[0])
        np.divide(means[1], means[2], out=means[1])
        inputs = (
            _plane(green, MARGIN), _plane(sparse[1], MARGIN - lost),
            _plane(means[0], _SHIFT_REACH), _plane(means[1], _SHIFT_REACH),
        )  # fmt: skip
        _move_sites(
            out.shape, _plane(colours, MARGIN), colour, flat(trim(shifts, MARGIN)), inputs, gain,
            float(mosaic.ceiling), _plane(out, 0),
        )  # fmt: skip
    return mosaic.trimmed(MARGIN)._replace(values=out)
