"""A network's convolutions, without padding, on features shaped (height, width, channels).

The 3×3 ones follow Lavin and Gray, "Fast algorithms for convolutional neural networks", whose
F(4×4, 3×3) needs a quarter of the multiplications. ONNX Runtime has nothing like it on a CPU.
Any array may be a view, as long as each pixel's channels lie side by side.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import helper, inlined, kernel
from denoise_gui._base.kernels.lanes import aligned, pointer, store
from denoise_gui._base.kernels.lanes import load_wide as load
from denoise_gui._base.kernels.lanes import splat_wide as splat
from denoise_gui._base.planes import Floats

# Six pixels by sixteen channels of sums fill twelve of AVX2's sixteen registers.
_PIXELS, CHANNELS = 6, lanes.WIDE
_TWO_PANELS = lanes.has_wide_registers()  # AVX-512 has room for twice as many, and needs them.
_SQUARES = 24  # of 4×4 pixels at a time, which keeps their transforms in the cache
FILTER_TRANSFORM = np.array(
    [[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]
)


def _flat(features: Floats) -> tuple[Floats, int, int]:
    """The memory under a view, and the distances in it between rows and between pixels."""
    down, along, across = (stride // features.itemsize for stride in features.strides)
    height, width, channels = features.shape
    assert features.dtype == np.float32 and (across == 1 or channels == 1)
    length = (height - 1) * down + (width - 1) * along + channels
    return as_strided(features, (length,), (features.itemsize,)), down, along


def _in_panels(weights: Any) -> Floats:
    """From (..., inputs, outputs) to (..., panels, inputs, CHANNELS), as `_multiply` reads it."""
    panels = weights.reshape(*weights.shape[:-1], -1, CHANNELS).swapaxes(-2, -3)
    out = aligned(*panels.shape)
    out[:] = panels
    return out


@inlined
def _multiply(
    sums: Any, source: Any, starts: Any, skip: int, weights: Any, at: int, count: int
) -> Any:
    """Six pixels' sums, plus `count` of their inputs times a panel of weights."""
    a, b, c, d, e, f = sums
    for k in range(count):
        row = load(weights, at + CHANNELS * k)
        a += splat(source[starts[0] + skip + k]) * row
        b += splat(source[starts[1] + skip + k]) * row
        c += splat(source[starts[2] + skip + k]) * row
        d += splat(source[starts[3] + skip + k]) * row
        e += splat(source[starts[4] + skip + k]) * row
        f += splat(source[starts[5] + skip + k]) * row
    return a, b, c, d, e, f


@inlined
def _multiply_two(
    sums: Any, more: Any, source: Any, starts: Any, skip: int, weights: Any, at: int, count: int
) -> Any:
    """The same for two panels, one after the other."""
    for k in range(count):
        sums = _multiply(sums, source, starts, skip + k, weights, at + CHANNELS * k, 1)
        more = _multiply(more, source, starts, skip + k, weights, at + CHANNELS * (count + k), 1)
    return sums, more


@inlined
def _six(value: Any) -> Any:
    return value, value, value, value, value, value


@inlined
def _six_starts(first: int, step: int, last: int) -> Any:
    """Past the `last` pixel, that one is read again."""
    return (
        first,
        first + step * min(1, last),
        first + step * min(2, last),
        first + step * min(3, last),
        first + step * min(4, last),
        first + step * min(5, last),
    )


@inlined
def _put(target: Any, at: int, sums: Any, add: bool) -> None:
    store(target, at, sums + load(target, at) if add else sums)


@inlined
def _put_six(target: Any, at: int, step: int, sums: Any, count: int, add: bool) -> None:
    _put(target, at, sums[0], add)
    if count > 1:
        _put(target, at + step, sums[1], add)
    if count > 2:
        _put(target, at + 2 * step, sums[2], add)
    if count > 3:
        _put(target, at + 3 * step, sums[3], add)
    if count > 4:
        _put(target, at + 4 * step, sums[4], add)
    if count > 5:
        _put(target, at + 5 * step, sums[5], add)


@kernel
def _direct(
    features: Any, out: Any, size: Any, step: int, panels: Any, biases: Any, add: bool, two: bool
) -> None:
    source, target, weights, bias = (
        pointer(features[0]),
        pointer(out[0]),
        pointer(panels),
        pointer(biases),
    )
    rows, count, run, _ = panels.shape
    for y in range(size[0]):
        for x in range(0, size[1], _PIXELS):
            left = size[1] - x
            starts = _six_starts(
                step * (y * features[1] + x * features[2]), step * features[2], left - 1
            )
            to, paired = y * out[1] + x * out[2], two * (count - count % 2)
            for panel in range(0, paired, 2):
                first = CHANNELS * panel
                sums, more = _six(load(bias, first)), _six(load(bias, first + CHANNELS))
                for row in range(rows):
                    at, skip = (row * count + panel) * run * CHANNELS, row * features[1]
                    sums, more = _multiply_two(sums, more, source, starts, skip, weights, at, run)
                _put_six(target, to + first, out[2], sums, left, add)
                _put_six(target, to + first + CHANNELS, out[2], more, left, add)
            for panel in range(paired, count):
                sums = _six(load(bias, CHANNELS * panel))
                for row in range(rows):
                    at = (row * count + panel) * run * CHANNELS
                    sums = _multiply(sums, source, starts, row * features[1], weights, at, run)
                _put_six(target, to + CHANNELS * panel, out[2], sums, left, add)


class Convolution:
    """From weights shaped (outputs, inputs, height, width). Outputs are filled up to CHANNELS."""

    def __init__(self, weights: Any, bias: Any = None, step: int = 1) -> None:
        outputs, self._inputs, *self._window = weights.shape
        self.outputs, self._step = outputs + -outputs % CHANNELS, step
        rows = weights.transpose(2, 3, 1, 0).reshape(self._window[0], -1, outputs)
        self._panels = _in_panels(np.pad(rows, [(0, 0), (0, 0), (0, self.outputs - outputs)]))
        self._bias = np.zeros(self.outputs, np.float32)
        self._bias[:outputs] = 0 if bias is None else bias

    def __call__(self, features: Floats, out: Floats | None = None, add: bool = False) -> Floats:
        """With `add`, the result is added to what `out` holds."""
        size = tuple(
            (n - k) // self._step + 1 for n, k in zip(features.shape, self._window, strict=False)
        )
        out = aligned(*size, self.outputs) if out is None else out
        source = _flat(features)
        assert out.shape == (*size, self.outputs) and features.shape[2] == self._inputs
        assert self._window[1] == 1 or source[2] == self._inputs
        _direct(source, _flat(out), size, self._step, self._panels, self._bias, add, _TWO_PANELS)
        return out


@inlined
def _forward(a: Any, b: Any, c: Any, d: Any, e: Any, f: Any) -> Any:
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
    source: Any, place: Any, channels: int, half: Any, target: Any, at: int, plane: int
) -> None:
    """6×6 pixels become 36 frequencies, each in its own plane of `target`."""
    first, down, along, last_row, last_column = place
    columns, rows = _six_starts(0, along, last_column), _six_starts(0, 6 * channels, 5)
    for y in range(6):
        for c in range(0, channels, CHANNELS):
            skip = first + down * min(y, last_row) + c
            _forward_six(source, columns, skip, half, 6 * channels * y + c, channels)
    for x in range(6):
        for c in range(0, channels, CHANNELS):
            _forward_six(half, rows, channels * x + c, target, at + plane * x + c, 6 * plane)


@inlined
def _finish(target: Any, at: int, value: Any, residual: bool) -> None:
    store(target, at, value + load(target, at) if residual else lanes.maximum(value, splat(0.0)))


@helper
def restore_square(
    source: Any,
    at: int,
    plane: int,
    channels: int,
    half: Any,
    bias: Any,
    target: Any,
    place: Any,
    residual: bool,
) -> None:
    """The 36 frequencies become 4×4 pixels, or as many as there is room for."""
    first, down, along, height, width = place
    for x in range(6):
        for c in range(0, channels, CHANNELS):
            column, to = _back(source, at + plane * x + c, 6 * plane), channels * x + c
            store(half, to, column[0])
            store(half, to + 6 * channels, column[1])
            store(half, to + 12 * channels, column[2])
            store(half, to + 18 * channels, column[3])
    for y in range(min(4, height)):
        for c in range(0, channels, CHANNELS):
            row, offset = _back(half, 6 * channels * y + c, channels), load(bias, c)
            to = first + down * y + c
            _finish(target, to, row[0] + offset, residual)
            if width > 1:
                _finish(target, to + along, row[1] + offset, residual)
            if width > 2:
                _finish(target, to + 2 * along, row[2] + offset, residual)
            if width > 3:
                _finish(target, to + 3 * along, row[3] + offset, residual)


@kernel
def _winograd(
    features: Any,
    out: Any,
    size: Any,
    panels: Any,
    biases: Any,
    residual: bool,
    work: Any,
    two: bool,
) -> None:
    source, target, weights, bias = (
        pointer(features[0]),
        pointer(out[0]),
        pointer(panels),
        pointer(biases),
    )
    before, after, half = pointer(work[0]), pointer(work[1]), pointer(work[2])
    _, count, inputs, _ = panels.shape
    outputs, plane, across = CHANNELS * count, work[0].shape[1], (size[1] + 3) // 4
    total, zeros = across * ((size[0] + 3) // 4), _six(splat(0.0))
    paired = two * (count - count % 2)
    for first in range(0, total, _SQUARES):
        squares = min(_SQUARES, total - first)
        for square in range(squares):
            y, x = 4 * ((first + square) // across), 4 * ((first + square) % across)
            start = y * features[1] + x * features[2]
            place = start, features[1], features[2], size[0] + 1 - y, size[1] + 1 - x
            transform_square(source, place, inputs, half, before, square * inputs, plane)
        for frequency in range(36):
            for panel in range(0, paired, 2):
                at = (frequency * count + panel) * inputs * CHANNELS
                for square in range(0, squares, _PIXELS):
                    starts = _six_starts(frequency * plane + square * inputs, inputs, 5)
                    sums, more = _multiply_two(zeros, zeros, before, starts, 0, weights, at, inputs)
                    to = frequency * plane + square * outputs + CHANNELS * panel
                    _put_six(after, to, outputs, sums, _PIXELS, False)
                    _put_six(after, to + CHANNELS, outputs, more, _PIXELS, False)
            for panel in range(paired, count):
                at = (frequency * count + panel) * inputs * CHANNELS
                for square in range(0, squares, _PIXELS):
                    starts = _six_starts(frequency * plane + square * inputs, inputs, 5)
                    sums = _multiply(zeros, before, starts, 0, weights, at, inputs)
                    to = frequency * plane + square * outputs + CHANNELS * panel
                    _put_six(after, to, outputs, sums, _PIXELS, False)
        for square in range(squares):
            y, x = 4 * ((first + square) // across), 4 * ((first + square) % across)
            place = y * out[1] + x * out[2], out[1], out[2], size[0] - y, size[1] - x
            restore_square(
                after, square * outputs, plane, outputs, half, bias, target, place, residual
            )


class ResidualBlock:
    """x + second(relu(first(x) + bias)), from two sets of 3×3 weights shaped as for Convolution."""

    def __init__(self, first: Any, bias: Any, second: Any) -> None:
        transform, self._channels = FILTER_TRANSFORM / 24, len(first)
        self._panels = [
            _in_panels((transform @ one @ transform.T).reshape(len(one), -1, 36).T)
            for one in (first, second)
        ]
        self._biases = np.asarray(bias, np.float32), np.zeros(len(second), np.float32)

    def __call__(self, features: Floats) -> Floats:
        """In place. Returns the view that holds the result, which is 2 less on every side."""
        height, width, channels = features.shape
        assert channels == self._channels and min(height, width) > 4
        hidden, out = aligned(height - 2, width - 2, channels), features[2:-2, 2:-2]
        # One cache line more, or the planes would all compete for the same few places in it.
        work = aligned(3, 36, _SQUARES * channels + CHANNELS)
        work[:] = 0
        for index, (source, target) in enumerate(((features, hidden), (hidden, out))):
            weights = self._panels[index], self._biases[index]
            places = _flat(source), _flat(target), target.shape[:2]
            _winograd(*places, *weights, index == 1, tuple(work), _TWO_PANELS)
        return out
