"""Residual blocks of 3×3 convolutions, on features shaped (height, width, channels).

They follow Lavin and Gray, "Fast algorithms for convolutional neural networks", whose F(4×4, 3×3)
needs a quarter of the multiplications. ONNX Runtime has nothing like it on a CPU. Distances are
counted in floats.

Where the processor has them, the products are taken in 16-bit whole numbers, with a scale for each
square of pixels, and one for each frequency of each output's weights.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes, products
from denoise_gui._base.kernels.bands import BAND, Bands, Place, Ring
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.convolution import CHANNELS, in_pairs, in_panels
from denoise_gui._base.kernels.lanes import NATIVE, aligned, filled, load_native, store
from denoise_gui._base.kernels.products import HAS_WHOLE_PRODUCTS, PIXELS, Sums
from denoise_gui._base.kernels.tracing import Value, Variable, choose, either, loop, when
from denoise_gui._base.kernels.views import flat
from denoise_gui._base.planes import Doubles, Reals

_SQUARES = 12  # of 4×4 pixels at a time, which keeps their transforms in the cache
# 24 times the matrix G of F(4×4, 3×3): a 3×3 filter g has the 6×6 frequencies G g Gᵀ.
FILTER_TRANSFORM = np.array(
    [[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]
)
# How much the input transform amplifies noise at each frequency, whose inverse evens them out.
_EVENING = np.kron(*[np.array([42, 34, 34, 10, 10, 42]) ** -0.5] * 2).astype(np.float32)
# Inputs and weights are each scaled to this length as vectors, so their product fits 32 bits.
_LENGTH = 32000


def _forward(pixels: Sequence[Value]) -> list[Value]:
    """The input transform of F(4×4, 3×3) along one axis: six pixels' vectors to six frequencies."""
    a, b, c, d, e, f = pixels
    even, odd, near, far = e - 4 * c, d - 4 * b, e - c, d - b
    return [
        4 * (a - c) + near, even + odd, even - odd, near + 2 * far, near - 2 * far,
        (f - d) - 4 * far,
    ]  # fmt: skip


def _back(frequencies: Sequence[Value]) -> list[Value]:
    """The output transform along one axis: six frequencies to four pixels."""
    a, b, c, d, e, f = frequencies
    near, far, near_odd, far_odd = b + c, d + e, b - c, d - e
    return [a + near + far, near_odd + 2 * far_odd, near + 4 * far, near_odd + 8 * far_odd + f]


def transform_square(
    source: Value, rows: Any, columns: Any, channels: Value, target: Value, plane: Value,
    evening: Value | None = None,
) -> Value:  # fmt: skip
    """Turn the 6×6 pixels at these offsets into 36 frequencies, which lie `plane` apart.

    A pixel's channels start at the sum of one of the six `rows` and one of the six `columns`. With
    `evening`, it returns a bound on the squared length of any frequency's vector times that.
    """
    for c in loop(0, channels, NATIVE):
        for y, row in enumerate(rows):
            along = _forward([load_native(source, row + column + c) for column in columns])
            for k, vector in enumerate(along):
                store(target, (6 * y + k) * plane + c, vector)
    most = Variable(filled(0, NATIVE))
    for x in loop(0, 6):
        energies = [Variable(filled(0, NATIVE)) for _ in range(6)]
        for c in loop(0, channels, NATIVE):
            places = [(6 * y + x) * plane + c for y in range(6)]
            down = _forward([load_native(target, at) for at in places])
            for at, vector, energy in zip(places, down, energies, strict=True):
                store(target, at, vector)
                energy.value += vector * vector
        if evening is not None:
            for y, energy in enumerate(energies):
                factor = evening[6 * y + x]
                most.value = lanes.maximum(most.value, energy.value * (factor * factor))
    return lanes.total(most.value)


def restore_square(
    source: Value, at: Value, plane: Value, channels: Value, scratch: Value, bias: Value,
    target: Value, place: Any, residual: Value, scale: Any,
) -> None:  # fmt: skip
    """Turn 36 frequencies, `plane` apart from `source[at]` on, into 4×4 pixels with their bias.

    `place` is the four rows' first indices in `target`, the distance between pixels, and the rows
    and columns that there is room for. The pixels are multiplied by `scale` first. They pass a
    ReLU, or if `residual` are added to the target. `scratch` holds 24 × `channels`.
    """
    rows, along, height, width = place
    for x in loop(0, 6):
        for c in loop(0, channels, NATIVE):
            column = [load_native(source, at + (6 * y + x) * plane + c) for y in range(6)]
            for k, vector in enumerate(_back(column)):
                store(scratch, (6 * k + x) * channels + c, vector)
    for is_residual in either(residual):
        for y in loop(0, lanes.minimum(height, 4)):
            first = choose(y < 2, choose(y < 1, *rows[:2]), choose(y < 3, *rows[2:]))
            for c in loop(0, channels, NATIVE):
                row = _back([load_native(scratch, (6 * y + x) * channels + c) for x in range(6)])
                for k, vector in enumerate(row):
                    with when(k < width):
                        to = first + k * along + c
                        if is_residual:
                            store(target, to, vector * scale + load_native(target, to))
                        else:
                            store(
                                target, to, lanes.maximum(vector * scale + load_native(bias, c), 0)
                            )


def _round_square(
    source: Value, channels: Value, factors: Any, target: Value, plane: Value
) -> None:
    """Round (36, channels) frequencies to int16, `plane` apart, after multiplying by `factors`.

    Those are one for each frequency, and one for all.
    """
    for frequency in loop(0, 36):
        factor = factors[0][frequency] * factors[1]
        for c in loop(0, channels, NATIVE):
            vector = load_native(source, frequency * channels + c) * factor
            lanes.store_whole(target, frequency * plane + (c >> 1), vector)


def _in_ring(features: Any, y: Value) -> Value:
    """The index at which row `y` of a band starts, for features as `_Filters.apply` gives them."""
    (_, down, _), first, kept = features
    return choose(first + y < kept, first + y, first + y - kept) * down


def _multiply(
    filters: Any,
    squares: Value,
    before: Value,
    after: Value,
    plane: Value,
    whole: bool,
    coming: Any,
) -> None:
    """Multiply so many squares' frequencies in `before` by the weights, into `after`.

    Meanwhile it fetches the pixels of the `coming` squares, from a pointer into each of their rows.
    """
    panels, scales, _, channels, at_once = filters
    inputs = channels >> 1 if whole else channels
    for count in products.cases_of(at_once):
        for frequency in loop(0, 36):
            for line in loop(CHANNELS * frequency, 4 * _SQUARES * channels, 36 * CHANNELS):
                for row in coming:
                    lanes.prefetch(row, line)
            for first in loop(0, channels, count * CHANNELS):
                output = frequency * channels + first
                for square in loop(0, squares, PIXELS):
                    sums = Sums(count, whole=whole)
                    pixels = [
                        before.moved(frequency * plane + (square + k) * inputs)
                        for k in range(PIXELS)
                    ]
                    sums.add_products(pixels, panels.moved(output * inputs), inputs)
                    factors = [lanes.load_wide(scales, output + CHANNELS * k) for k in range(count)]
                    for pixel, channel, total in sums:
                        to = frequency * plane + (square + pixel) * channels + first + channel
                        store(after, to, total * factors[channel // CHANNELS] if whole else total)


def _convolve(
    features: Any, out: Any, size: Any, filters: Any, residual: Value, work: Any, whole: bool
) -> None:
    (source, _, source_along), (target, _, target_along) = features[0], out[0]
    (height, width), (biases, channels) = size, filters[2:4]
    before, after, scratch, units, evening, plane = work
    for y in loop(0, height, 4):
        # Past the last row or column, that one is read again.
        rows = [_in_ring(features, lanes.minimum(y + k, height + 1)) for k in range(6)]
        for left in loop(0, width, 4 * _SQUARES):
            squares = lanes.minimum(width - left + 3 >> 2, _SQUARES)
            for square in loop(0, squares):
                x = left + 4 * square
                columns = [lanes.minimum(x + k, width + 1) * source_along for k in range(6)]
                if whole:
                    most = transform_square(
                        source, rows, columns, channels, scratch, channels, evening
                    )
                    units[square] = unit = lanes.square_root(most + 1e-30) / _LENGTH
                    to = before.moved(square * channels >> 1)
                    _round_square(scratch, channels, (evening, 1 / unit), to, plane)
                else:
                    transform_square(
                        source, rows, columns, channels, before.moved(square * channels), plane
                    )
            right = left + 4 * _SQUARES
            coming = [source.moved(row + right * source_along) for row in rows[2:]]
            coming += [target.moved(_in_ring(out, y + k) + right * target_along) for k in range(4)]
            _multiply(filters, squares, before, after, plane, whole, coming)
            for square in loop(0, squares):
                x = left + 4 * square
                firsts = [_in_ring(out, y + k) + x * target_along for k in range(4)]
                restore_square(
                    after, square * channels, plane, channels, scratch, biases, target,
                    (firsts, target_along, height - y, width - x), residual,
                    units[square] if whole else 1,
                )  # fmt: skip


@traced_kernel
def _winograd(features: Any, out: Any, size: Any, filters: Any, residual: Value, work: Any) -> None:
    """Convolve with 3×3 filters by F(4×4, 3×3), into a result of `size` (height, width).

    `features` and `out` are each a ring as `flat` returns it, the first row in it, and its rows.
    The result passes a ReLU, or if `residual` is added to `out`. `work` is from `work_space`.
    """
    _convolve(features, out, size, filters, residual, work, HAS_WHOLE_PRODUCTS)


@traced_kernel
def _float_winograd(
    features: Any, out: Any, size: Any, filters: Any, residual: Value, work: Any
) -> None:
    """`_winograd` in float32, on a processor that has whole products too."""
    _convolve(features, out, size, filters, residual, work, whole=False)


def work_space(channels: int) -> tuple[Any, ...]:
    """Room for the frequencies before and after the weights, for a square, and for its unit."""
    # One cache line more, or the planes would all compete for the same few places in it.
    plane = _SQUARES * channels + CHANNELS
    before, after = aligned(2, 36 * plane)
    before[:] = 0
    return before, after, aligned(36 * channels), aligned(_SQUARES), _EVENING, plane


class _Filters:
    """3×3 filters (outputs, inputs, 3, 3) by frequency, with their `bias` (outputs,).

    If they are `whole`, each float of a panel holds two inputs' int16, and each frequency of each
    output has a scale.
    """

    def __init__(self, weights: Reals, bias: Reals, whole: bool) -> None:
        channels, transform = len(weights), FILTER_TRANSFORM / 24
        by_frequency: Doubles = (transform @ weights @ transform.T).reshape(channels, -1, 36).T
        scales = np.ones((36, channels), np.float32)
        if whole:
            units = np.linalg.norm(by_frequency, axis=1) / _LENGTH + 1e-30
            scales[:] = units / _EVENING[:, None]
            panels = in_panels(in_pairs(by_frequency / units[:, None]))
        else:
            panels = in_panels(by_frequency)
        self._filters = panels, scales, np.asarray(bias, np.float32), channels, panels.shape[3]
        self._kernel = _winograd if whole == HAS_WHOLE_PRODUCTS else _float_winograd

    def apply(self, features: Place, out: Place, rows: slice, residual: bool, work: Any) -> None:
        """Compute these rows of `out`."""
        rings = (
            (flat(place.columns), place.first_of(span), len(place.ring.rows))
            for place, span in ((features, slice(rows.start, rows.stop + 2)), (out, rows))
        )
        self._kernel(*rings, (rows.stop - rows.start, out.shape[1]), self._filters, residual, work)


class ResidualBlock:
    """The layer x + second(relu(first(x) + bias)).

    `first` and `second` are weights shaped (channels, channels, 3, 3), the outputs first.
    """

    def __init__(self, first: Reals, bias: Reals, second: Reals) -> None:
        self._channels = len(first)
        self._first = _Filters(first, bias, products.USES_WHOLE_NUMBERS)
        self._second = _Filters(second, np.zeros(len(second)), products.USES_WHOLE_NUMBERS)

    def __call__(self, features: Bands, work: Any = None) -> Bands:
        """The block's result, which takes the place of `features`, less 2 pixels on every side.

        Blocks of as many channels that run on one thread may share a `work_space`.
        """
        height, width, channels = features.shape
        assert channels == self._channels and min(height, width) > 4
        work = work or work_space(channels)
        out, hidden = (
            features.place.cut(2),
            Place(Ring((height - 2, width - 2, channels), BAND + 2)),
        )

        def compute(rows: slice) -> None:
            # The first convolution stays two rows ahead, so it never reads what the second changed.
            features.need(rows.stop + 4)
            if rows.start == 0:
                self._first.apply(features.place, hidden, slice(0, 2), False, work)
            ahead = slice(rows.start + 2, rows.stop + 2)
            self._first.apply(features.place, hidden, ahead, False, work)
            self._second.apply(hidden, out, rows, True, work)

        return Bands(out, compute, step=4)
