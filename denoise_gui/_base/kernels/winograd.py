"""Residual blocks of 3×3 convolutions, on features shaped (height, width, channels).

They follow Lavin and Gray, "Fast algorithms for convolutional neural networks", whose F(4×4, 3×3)
needs a quarter of the multiplications. ONNX Runtime has nothing like it on a CPU. In the helpers,
`source`, `target`, `bias` and `scratch` are pointers, and distances are counted in floats.

Where the processor has them, the products are taken in 16-bit whole numbers, with a scale for each
square of pixels, and one for each frequency of each output's weights.
"""

from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import helper, inlined, kernel
from denoise_gui._base.kernels.convolution import CHANNELS, flat, in_panels, six_starts
from denoise_gui._base.kernels.lanes import aligned, pointer, store
from denoise_gui._base.kernels.lanes import load_wide as load
from denoise_gui._base.kernels.lanes import splat_wide as splat
from denoise_gui._base.kernels.products import HAS_WHOLE_PRODUCTS, PIXELS, multiply, multiply_whole
from denoise_gui._base.planes import Doubles, Floats, Reals

USES_WHOLE_NUMBERS = HAS_WHOLE_PRODUCTS
_SQUARES = 24  # of 4×4 pixels at a time, which keeps their transforms in the cache
_BAND = 16  # rows at a time, so that the second convolution finds the first's result in the cache
# 24 times the matrix G of F(4×4, 3×3): a 3×3 filter g has the 6×6 frequencies G g Gᵀ.
FILTER_TRANSFORM = np.array(
    [[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]
)
# How much the input transform amplifies noise at each frequency, whose inverse evens them out.
_EVENING = np.kron(*[np.array([42, 34, 34, 10, 10, 42]) ** -0.5] * 2).astype(np.float32)
# Inputs and weights are each scaled to this length as vectors, so their product fits 32 bits.
_LENGTH = 32000


@inlined
def _forward(a: Any, b: Any, c: Any, d: Any, e: Any, f: Any) -> Any:
    """The input transform of F(4×4, 3×3) along one axis: six pixels' vectors to six frequencies."""
    two, four, five = splat(2.0), splat(4.0), splat(5.0)
    even, odd, near, far = e - four * c, d - four * b, e - c, two * (d - b)
    return (
        four * a - five * c + e,
        even + odd,
        even - odd,
        near + far,
        near - far,
        four * b - five * d + f,
    )


@inlined
def _back(source: Any, at: int, step: int) -> Any:
    """The output transform along one axis: six frequencies, `step` apart, to four pixels."""
    b, c = load(source, at + step), load(source, at + 2 * step)
    d, e = load(source, at + 3 * step), load(source, at + 4 * step)
    return (
        load(source, at) + (b + c) + (d + e),
        (b - c) + splat(2.0) * (d - e),
        (b + c) + splat(4.0) * (d + e),
        (b - c) + splat(8.0) * (d - e) + load(source, at + 5 * step),
    )


@inlined
def _forward_six(source: Any, starts: Any, skip: int, target: Any, at: int, step: int) -> None:
    """Transform the six vectors at `starts` + `skip`, and store them `step` apart from `at`."""
    a, b, c, d, e, f = _forward(
        load(source, starts[0] + skip), load(source, starts[1] + skip),
        load(source, starts[2] + skip), load(source, starts[3] + skip),
        load(source, starts[4] + skip), load(source, starts[5] + skip),
    )  # fmt: skip
    store(target, at, a)
    store(target, at + step, b)
    store(target, at + 2 * step, c)
    store(target, at + 3 * step, d)
    store(target, at + 4 * step, e)
    store(target, at + 5 * step, f)


@helper
def transform_square(
    source: Any, place: Any, channels: int, scratch: Any, target: Any, at: int, plane: int
) -> None:
    """Turn 6×6 pixels into 36 frequencies, which lie `plane` apart from `target[at]` on.

    `place` is the square's first index in `source`, the distances between rows and between pixels,
    and the last row and column of the square that exist. `scratch` holds 36 × `channels` floats.
    """
    first, down, along, last_row, last_column = place
    columns, rows = six_starts(0, along, last_column), six_starts(0, 6 * channels, 5)
    for y in range(6):
        for c in range(0, channels, CHANNELS):
            skip = first + down * min(y, last_row) + c
            _forward_six(source, columns, skip, scratch, 6 * channels * y + c, channels)
    for x in range(6):
        for c in range(0, channels, CHANNELS):
            _forward_six(scratch, rows, channels * x + c, target, at + plane * x + c, 6 * plane)


@inlined
def _finish(target: Any, at: int, value: Any, residual: bool) -> None:
    """Store a vector through a ReLU; or if `residual`, add it to what is at `target[at]`."""
    store(target, at, value + load(target, at) if residual else lanes.maximum(value, splat(0.0)))


@helper
def restore_square(
    source: Any,
    at: int,
    plane: int,
    channels: int,
    scratch: Any,
    bias: Any,
    target: Any,
    place: Any,
    residual: bool,
    scale: float,
) -> None:
    """Turn 36 frequencies, `plane` apart from `source[at]` on, into 4×4 pixels with their bias.

    `place` is the square's first index in `target`, the distances between rows and between pixels,
    and the rows and columns that there is room for. The pixels are multiplied by `scale` first.
    They pass a ReLU, or if `residual` are added to the target. `scratch` holds 24 × `channels`.
    """
    first, down, along, height, width = place
    for x in range(6):
        for c in range(0, channels, CHANNELS):
            column = _back(source, at + plane * x + c, 6 * plane)
            to = channels * x + c
            store(scratch, to, column[0])
            store(scratch, to + 6 * channels, column[1])
            store(scratch, to + 12 * channels, column[2])
            store(scratch, to + 18 * channels, column[3])
    for y in range(min(4, height)):
        for c in range(0, channels, CHANNELS):
            row = _back(scratch, 6 * channels * y + c, channels)
            offset, factor = load(bias, c), splat(scale)
            to = first + down * y + c
            _finish(target, to, row[0] * factor + offset, residual)
            if width > 1:
                _finish(target, to + along, row[1] * factor + offset, residual)
            if width > 2:
                _finish(target, to + 2 * along, row[2] * factor + offset, residual)
            if width > 3:
                _finish(target, to + 3 * along, row[3] * factor + offset, residual)


@helper
def _round_square(
    source: Any, channels: int, evening: Any, target: Any, at: int, plane: int
) -> Any:
    """Round (36, channels) frequencies to int16, `plane` apart from `target[at]` on.

    Returns what one of those units stands for, before each frequency's `evening`.
    """
    most = splat(0.0)
    for frequency in range(36):
        energy = splat(0.0)
        for c in range(frequency * channels, (frequency + 1) * channels, CHANNELS):
            energy += load(source, c) * load(source, c)
        most = lanes.maximum(most, energy * splat(evening[frequency] * evening[frequency]))
    unit = np.sqrt(lanes.total(most) + np.float32(1e-30)) / np.float32(_LENGTH)
    for frequency in range(36):
        factor, to = splat(evening[frequency] / unit), at + frequency * plane
        for c in range(0, channels, CHANNELS):
            lanes.store_whole(
                target, to + (c >> 1), load(source, frequency * channels + c) * factor
            )
    return unit


@kernel
def _winograd(
    features: Any, out: Any, size: Any, panels: Any, terms: Any, biases: Any, residual: bool,
    work: Any, evening: Any, whole: bool,
) -> None:  # fmt: skip
    """Convolve with 3×3 filters by F(4×4, 3×3), into a result of `size` (height, width).

    `features` and `out` are as `flat` returns them. `panels` and `terms` are as in `_Filters`, and
    `biases` is (channels,). The result passes a ReLU, or if `residual` is added to `out`. `work` is
    (3, 36, plane): for the frequencies before and after the weights, and for scratch.
    """
    source, source_down, source_along = pointer(features[0]), features[1], features[2]
    target, target_down, target_along = pointer(out[0]), out[1], out[2]
    before, after = pointer(work[0]), pointer(work[1])
    scratch, square_space, units = pointer(work[2, 0]), pointer(work[2, 2]), pointer(work[2, 4])
    channels, inputs, plane = biases.size, panels.shape[2], work.shape[2]
    layout = 1, 0, inputs, panels.shape[1]
    across = (size[1] + 3) // 4  # squares in a row
    square_count = across * ((size[0] + 3) // 4)
    for first in range(0, square_count, _SQUARES):
        squares = min(_SQUARES, square_count - first)
        for square in range(squares):
            y, x = 4 * ((first + square) // across), 4 * ((first + square) % across)
            start = y * source_down + x * source_along
            place = start, source_down, source_along, size[0] + 1 - y, size[1] + 1 - x
            at = square * inputs
            if whole:
                transform_square(
                    source, place, channels, scratch, square_space, np.intp(0), channels
                )
                unit = _round_square(square_space, channels, pointer(evening), before, at, plane)
            else:
                transform_square(source, place, channels, scratch, before, at, plane)
                unit = np.float32(1)
            units[square] = unit
        for frequency in range(36):
            weights, by_output = pointer(panels[frequency]), pointer(terms[frequency])
            # Meanwhile, a square of the next batch comes from the memory.
            coming = first + _SQUARES + min(frequency, _SQUARES - 1)
            ahead = (4 * (coming // across) + 2) * source_down + 4 * (
                coming % across
            ) * source_along
            for square in range(0, squares, PIXELS):
                for offset in range(0, 4 * source_along, CHANNELS):
                    lanes.prefetch(source, ahead + square // PIXELS * source_down + offset)
                starts = six_starts(frequency * plane + square * inputs, inputs, PIXELS)
                ends = six_starts(frequency * plane + square * channels, channels, PIXELS)
                if whole:
                    multiply_whole(before, starts, after, ends, weights, by_output, layout)
                else:
                    multiply(before, starts, after, ends, weights, by_output, False, layout)
        for square in range(squares):
            y, x = 4 * ((first + square) // across), 4 * ((first + square) % across)
            start = y * target_down + x * target_along
            place = start, target_down, target_along, size[0] - y, size[1] - x
            restore_square(
                after, square * channels, plane, channels, scratch, pointer(biases), target, place,
                residual, units[square],
            )  # fmt: skip


class _Filters:
    """3×3 filters (outputs, inputs, 3, 3) by frequency, with their `bias` (outputs,).

    `panels` is (36, panels, inputs, CHANNELS), and `terms` (36, outputs) is zeros. If they are
    `whole`, each float of a panel holds two inputs' int16, and `terms` has their scales.
    """

    def __init__(self, weights: Reals, bias: Reals, whole: bool) -> None:
        transform = FILTER_TRANSFORM / 24
        by_frequency: Doubles = (transform @ weights @ transform.T).reshape(len(weights), -1, 36).T
        self.whole, self.bias = whole, np.asarray(bias, np.float32)
        self.terms = np.zeros((36, len(weights)), np.float32)
        if not whole:
            self.panels = in_panels(by_frequency)
            return
        units = np.linalg.norm(by_frequency, axis=1) / _LENGTH + 1e-30
        self.terms[:] = units / _EVENING[:, None]
        rounded = np.rint(by_frequency / units[:, None]).astype(np.int16)
        pairs = rounded.reshape(36, -1, 2, len(weights) // CHANNELS, CHANNELS).transpose(
            0, 3, 1, 4, 2
        )
        self.panels = aligned(*pairs.shape[:-1])
        self.panels.view(np.int16)[:] = pairs.reshape(*pairs.shape[:-2], -1)

    def apply(self, features: Floats, out: Floats, residual: bool, work: Floats) -> None:
        _winograd(
            flat(features), flat(out), out.shape[:2], self.panels, self.terms, self.bias, residual,
            work, _EVENING, self.whole,
        )  # fmt: skip


class ResidualBlock:
    """The layer x + second(relu(first(x) + bias)).

    `first` and `second` are weights shaped (channels, channels, 3, 3), the outputs first.
    """

    def __init__(self, first: Reals, bias: Reals, second: Reals) -> None:
        self._channels = len(first)
        self._first = _Filters(first, bias, USES_WHOLE_NUMBERS)
        self._second = _Filters(second, np.zeros(len(second)), USES_WHOLE_NUMBERS)

    def __call__(self, features: Floats) -> Floats:
        """Apply the block to (height, width, channels) features, in place.

        Returns the view that holds the result, which is 2 pixels smaller on every side.
        """
        height, width, channels = features.shape
        assert channels == self._channels and min(height, width) > 4
        out = features[2:-2, 2:-2]
        # One cache line more, or the planes would all compete for the same few places in it.
        work = aligned(3, 36, _SQUARES * channels + CHANNELS)
        work[:] = 0
        # The first convolution stays a square ahead, so it never reads what the second has changed.
        hidden = aligned(_BAND + 4, width - 2, channels)
        self._first.apply(features[:6], hidden[: min(4, height - 2)], False, work)
        for top in range(0, len(out), _BAND):
            ahead = features[top + 4 : top + _BAND + 6]
            if len(ahead) > 2:
                self._first.apply(ahead, hidden[4 : len(ahead) + 2], False, work)
            band = out[top : top + _BAND]
            self._second.apply(hidden[: len(band) + 2], band, True, work)
            hidden[:4] = hidden[_BAND:]
        return out
