"""What the mosaic network is told of each cell of 2×2 pixels, beside its details.

The numbers that scale these are those that it was trained with.
"""

import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.elementary import logarithm, sine_of_turns
from denoise_gui._base.kernels.lanes import (
    NATIVE,
    absolute,
    aligned,
    filled,
    load_lanes,
    square_root,
    store,
)
from denoise_gui._base.kernels.tracing import Value, loop, shuffled, spans, when
from denoise_gui._base.kernels.views import along_rows, flat, in_rows, place_in
from denoise_gui._base.planes import Array, Floats, trim

CONTEXT = 3  # pixels around a cell that the network's first filters see
COUNT, FRINGE_COUNT = 21, 16  # conditions on colour, noise and clipping; and on fringes
# The knee of `compressed` is this much light, plus so many standard deviations of dark noise.
_LEAST_KNEE, _KNEE_SIGMAS = 0.002, 2
_LEAST_VARIANCE = 1e-8  # keeps noiseless data finite


class Noise(NamedTuple):
    """What the network is told of the noise."""

    slopes: Floats  # of each colour's curve, after balancing
    intercepts: Floats
    smoothing: float = 0  # the share of that variance which the camera has taken out
    by_site: Floats | None = None  # factors on the variance, where that differs by place


class Fringes(NamedTuple):
    """What the network is told of a mosaic whose red and blue were moved into register."""

    recorded: Floats  # (height, width): the balanced mosaic before that
    shifts: Floats  # (2, 2, height, width): how far down and along the lens moved red, and blue


def knee_for(noise: Noise) -> float:
    """The light below which `compressed` is a straight line."""
    slopes, intercepts = np.array([noise.slopes, noise.intercepts], np.float32)
    return float(_LEAST_KNEE + _KNEE_SIGMAS * np.sqrt(np.mean(intercepts + slopes**2)))


def _compress(light: Value, knee: Value) -> Value:
    return light / square_root(absolute(light) + knee)


@traced_kernel
def _compress_planes(light: Any, shape: Any, knee: Any, out: Any) -> None:
    for source, target, x, width in along_rows(shape, light, out):
        store(target, x, _compress(load_lanes(source, x, width), knee))


def compressed(light: Floats, knee: float) -> Floats:
    """Compress planes of linear light like a square root, but straight within `knee` of black."""
    out = aligned(*light.shape)
    _compress_planes(flat(in_rows(light)), light.shape, knee, flat(out))
    return out


def _mean(values: Sequence[Value]) -> Value:
    return reduce(operator.add, values) * (1 / len(values))


def _by_site(plane: Any, index: int, y: Value, x: Value, width: int) -> list[Value]:
    """The values at the four sites of `width` cells, for planes of pixels from `flat`."""
    rows = (load_lanes(place_in(plane, index, 2 * y + k), 2 * x, 2 * width) for k in (0, 1))
    return [shuffled(row, row, range(k, 2 * width, 2)) for row in rows for k in (0, 1)]


class _Light:
    """What the local mean colours say of `width` cells, by colour: their level, and their noise."""

    def __init__(self, cells: Any, y: Value, x: Value, width: int) -> None:
        means, factors, curves, knee = cells
        factor = _by_site(factors, 0, y, x, width)[0]
        self.base, self.near_black, self.variances, self.shot_shares = [], [], [], []
        for colour in range(3):
            mean = load_lanes(place_in(means, colour, y), x, width)
            level = absolute(mean) + knee
            shot = curves[colour] * factor * lanes.maximum(mean, 0)
            variance = shot + curves[3 + colour] * factor
            # The squared slope of `compressed`, which carries a variance through it.
            steepness = (level + knee) * (level + knee) / (4 * level * level * level)
            self.base.append(_compress(mean, knee))
            self.near_black.append(knee / level)
            self.variances.append(variance * steepness + _LEAST_VARIANCE)
            self.shot_shares.append(shot / (variance + 1e-12))


@traced_kernel
def _measure(cells: Any, shape: Any, out: Any) -> None:
    """Write four planes: the compressed means, and the noise's variance over all colours."""
    for y in loop(0, shape[0]):
        for x, width in spans(shape[1], NATIVE):
            light = _Light(cells, y, x, width)
            for index, value in enumerate([*light.base, _mean(light.variances)]):
                store(place_in(out, index, y), x, value)


def _on_the_cell(light: _Light, size: Value, knee: Value) -> list[Value]:
    """Twelve conditions on colour and noise, where the details have this `size`."""
    variance = _mean(light.variances)
    sigma = square_root(variance)
    brightness = _mean([absolute(base) for base in light.base]) + sigma
    return [
        *(base / brightness - 1 for base in light.base),  # the colour
        *(logarithm(own / variance) for own in light.variances),  # each colour's part in the noise
        logarithm(sigma / size) * 0.5 + 0.5,  # the noise against the detail, in two ways
        sigma / size * 2 - 1,
        logarithm(size / brightness) * 0.5 + 1,  # the contrast
        logarithm(brightness / square_root(knee)) * 0.5,  # the brightness
        _mean(light.shot_shares) - 0.5,  # how much of the noise is shot noise
        _mean(light.near_black),
    ]


def _on_fringes(fringes: Any, size: Value, knee: Value, y: Value, x: Value) -> list[Value]:
    """The changes that correcting the fringes made, and the shifts.

    What aliases in red and blue turns with their shift, hence its sine and cosine.
    """
    after, before = (_by_site(plane, 0, y, x, size.width) for plane in fringes[:2])
    shifts = [_by_site(fringes[2], index, y, x, size.width)[0] for index in range(4)]
    half_sines = [sine_of_turns(shift * 0.25) for shift in shifts]
    return [
        *((new - _compress(old, knee)) / size for new, old in zip(after, before, strict=True)),
        *(shift / (1 + absolute(shift)) for shift in shifts),
        *(sine_of_turns(shift * 0.5) for shift in shifts),
        *(sine * sine for sine in half_sines),
    ]


@traced_kernel
def _describe(
    cells: Any,
    top: Any,
    shape: Any,
    sizes: Any,
    clipped: Any,
    smoothing: Any,
    fringes: Any,
    out: Any,
) -> None:
    """Write the conditions of the rows from `top` on to the planes `out`, of this `shape`."""
    for row in loop(0, shape[1]):
        for left in loop(0, shape[2], NATIVE):
            y, x = top + row, lanes.minimum(left, shape[2] - NATIVE)
            size, knee = load_lanes(sizes, row * shape[2] + x, NATIVE), cells[3]
            values = _on_the_cell(_Light(cells, y, x, NATIVE), size, knee)
            for marks in clipped:
                values += map(lanes.as_floats, _by_site(marks, 0, y, x, NATIVE))
            for index, value in enumerate([*values, filled(smoothing, NATIVE)]):
                store(place_in(out, index, row), x, value)
            with when(shape[0] > COUNT):
                for index, value in enumerate(_on_fringes(fringes, size, knee, y, x), COUNT):
                    store(place_in(out, index, row), x, value)


class Conditions:
    """The conditions of a balanced mosaic's cells, whose local mean colours are the planes `means`.

    `clipped` marks the sites at white, and those at black. `base` is the compressed means, `mosaic`
    the compressed mosaic, and `variance` (rows, columns) the noise's after compression.
    """

    def __init__(
        self,
        mosaic: Floats,
        means: Floats,
        clipped: Sequence[Array],
        noise: Noise,
        fringes: Fringes | None,
    ) -> None:
        def under_cells(planes: Array) -> Any:
            return flat(trim(planes.reshape(-1, *mosaic.shape), CONTEXT))

        curves, self.knee = np.array([noise.slopes, noise.intercepts], np.float32), knee_for(noise)
        self.means, self.mosaic = means, compressed(mosaic[None], self.knee)[0]
        self.count, self._smoothing = (
            COUNT + (FRINGE_COUNT if fringes else 0),
            float(noise.smoothing),
        )
        factors = np.ones(mosaic.shape[1], np.float32), 0, 0  # the same row for all
        if noise.by_site is not None:
            factors = under_cells(in_rows(noise.by_site[None]))
        self._cells = flat(means), factors, curves, self.knee
        self._clipped = tuple(under_cells(np.array(marks, np.int8)) for marks in clipped)
        recorded, shifts = fringes or (self.mosaic, self.mosaic)  # Without any, they are not read.
        self._fringes = tuple(
            under_cells(in_rows(planes.reshape(-1, *mosaic.shape)))
            for planes in (self.mosaic, recorded, shifts)
        )
        measured = aligned(4, *means.shape[1:])
        _measure(self._cells, means.shape[1:], flat(measured))
        self.base, self.variance = measured[:3], measured[3]

    def of(self, rows: slice, sizes: Floats) -> Floats:
        """The planes (count, rows, columns) for some rows, whose details have these `sizes`."""
        out = aligned(self.count, *sizes.shape)
        assert sizes.shape[1] >= NATIVE
        _describe(
            self._cells,
            rows.start,
            out.shape,
            sizes,
            self._clipped,
            self._smoothing,
            self._fringes,
            flat(out),
        )
        return out
