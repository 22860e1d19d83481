"""A network's convolutions, without padding, on features shaped (height, width, channels).

The 3×3 ones follow Lavin and Gray, "Fast algorithms for convolutional neural networks", whose
F(4×4, 3×3) needs a quarter of the multiplications. ONNX Runtime has nothing like it on a CPU.
Any array may be a view, as long as each pixel's channels lie side by side.

A *panel* is the weights of sixteen output channels, which is one vector for each input. In the
helpers, `source`, `target`, `weights`, `bias` and `scratch` are pointers, and distances in memory
are counted in floats.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import helper, inlined, kernel
from denoise_gui._base.kernels.lanes import aligned, pointer, store
from denoise_gui._base.kernels.lanes import load_wide as load
from denoise_gui._base.kernels.lanes import splat_wide as splat
from denoise_gui._base.planes import Floats, Reals

# Six pixels by sixteen channels of sums fill twelve of AVX2's sixteen registers.
_PIXELS, CHANNELS = 6, lanes.WIDE
_TWO_PANELS = lanes.has_wide_registers()  # AVX-512 has room for twice as many, and needs them.
_SQUARES = 24  # of 4×4 pixels at a time, which keeps their transforms in the cache
# 24 times the matrix G of F(4×4, 3×3): a 3×3 filter g has the 6×6 frequencies G g Gᵀ.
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


def _in_panels(weights: Reals) -> Floats:
    """Rearrange (..., inputs, outputs) as (..., panels, inputs, CHANNELS), for `_multiply`."""
    panels = weights.reshape(*weights.shape[:-1], -1, CHANNELS).swapaxes(-2, -3)
    out = aligned(*panels.shape)
    out[:] = panels
    return out


@inlined
def _multiply(
    sums: Any, source: Any, starts: Any, skip: int, weights: Any, at: int, count: int
) -> Any:
    """Six pixels' sums, plus `count` of their inputs times the panel at `weights[at]`.

    The inputs of pixel i start at `source[starts[i] + skip]`.
    """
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
    sums: Any,
    next_sums: Any,
    source: Any,
    starts: Any,
    skip: int,
    weights: Any,
    at: int,
    count: int,
) -> Any:
    """Add to six pixels' sums for two panels, which lie one after the other from `weights[at]`."""
    for k in range(count):
        sums = _multiply(sums, source, starts, skip + k, weights, at + CHANNELS * k, 1)
        next_sums = _multiply(
            next_sums, source, starts, skip + k, weights, at + CHANNELS * (count + k), 1
        )
    return sums, next_sums


@inlined
def _six(value: Any) -> Any:
    return value, value, value, value, value, value


@inlined
def _six_starts(first: int, step: int, last: int) -> Any:
    """Six indices `step` apart from `first`. Past pixel number `last`, that one is read again."""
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
    """Store a vector at `target[at]`, or with `add`, add it to what is there."""
    store(target, at, sums + load(target, at) if add else sums)


@inlined
def _put_six(target: Any, at: int, step: int, sums: Any, count: int, add: bool) -> None:
    """Store or add the first `count` of six vectors, `step` apart from `target[at]`."""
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
    features: Any, out: Any, size: Any, step: int, panels: Any, biases: Any, add: bool,
    two_panels: bool,
) -> None:  # fmt: skip
    """Convolve by plain sums, at every `step`-th pixel, into a result of `size` (height, width).

    `features` and `out` are as `_flat` returns them. `panels` is (the window's rows, panels, the
    window's columns × inputs, CHANNELS), and `biases` is (outputs,).
    """
    source, source_down, source_along = pointer(features[0]), features[1], features[2]
    target, target_down, target_along = pointer(out[0]), out[1], out[2]
    weights, bias = pointer(panels), pointer(biases)
    rows, panel_count, run, _ = panels.shape
    paired = panel_count - panel_count % 2 if two_panels else 0
    for y in range(size[0]):
        for x in range(0, size[1], _PIXELS):
            remaining = size[1] - x
            start = step * (y * source_down + x * source_along)
            starts = _six_starts(start, step * source_along, remaining - 1)
            to = y * target_down + x * target_along
            for panel in range(0, paired, 2):
                first = CHANNELS * panel
                sums = _six(load(bias, first))
                next_sums = _six(load(bias, first + CHANNELS))
                for row in range(rows):
                    at = (row * panel_count + panel) * run * CHANNELS
                    sums, next_sums = _multiply_two(
                        sums, next_sums, source, starts, row * source_down, weights, at, run
                    )
                _put_six(target, to + first, target_along, sums, remaining, add)
                _put_six(target, to + first + CHANNELS, target_along, next_sums, remaining, add)
            for panel in range(paired, panel_count):
                sums = _six(load(bias, CHANNELS * panel))
                for row in range(rows):
                    at = (row * panel_count + panel) * run * CHANNELS
                    sums = _multiply(sums, source, starts, row * source_down, weights, at, run)
                _put_six(target, to + CHANNELS * panel, target_along, sums, remaining, add)


class Convolution:
    """A convolution layer with weights (outputs, inputs, height, width) and a stride of `step`.

    `outputs` is rounded up to a multiple of CHANNELS; the added channels have weights of 0.
    """

    def __init__(self, weights: Reals, bias: Reals | None = None, step: int = 1) -> None:
        outputs, self._inputs, *self._window = weights.shape
        self.outputs = outputs + -outputs % CHANNELS
        self._step = step
        rows = weights.transpose(2, 3, 1, 0).reshape(self._window[0], -1, outputs)
        self._panels = _in_panels(np.pad(rows, [(0, 0), (0, 0), (0, self.outputs - outputs)]))
        self._bias = np.zeros(self.outputs, np.float32)
        self._bias[:outputs] = 0 if bias is None else bias

    def __call__(self, features: Floats, out: Floats | None = None, add: bool = False) -> Floats:
        """Convolve (height, width, inputs) features, wherever the window fits.

        Returns (rows, columns, outputs), in `out` if that is given. With `add`, the result is added
        to what `out` holds.
        """
        size = tuple(
            (length - window) // self._step + 1
            for length, window in zip(features.shape, self._window, strict=False)
        )
        out = aligned(*size, self.outputs) if out is None else out
        source = _flat(features)
        assert out.shape == (*size, self.outputs) and features.shape[2] == self._inputs
        assert self._window[1] == 1 or source[2] == self._inputs
        _direct(source, _flat(out), size, self._step, self._panels, self._bias, add, _TWO_PANELS)
        return out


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
    columns, rows = _six_starts(0, along, last_column), _six_starts(0, 6 * channels, 5)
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
) -> None:
    """Turn 36 frequencies, `plane` apart from `source[at]` on, into 4×4 pixels with their bias.

    `place` is the square's first index in `target`, the distances between rows and between pixels,
    and the rows and columns that there is room for. The pixels pass a ReLU, or if `residual` are
    added to the target. `scratch` holds 24 × `channels` floats.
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
            offset = load(bias, c)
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
    two_panels: bool,
) -> None:
    """Convolve with 3×3 filters by F(4×4, 3×3), into a result of `size` (height, width).

    `features` and `out` are as `_flat` returns them. `panels` is (36, panels, inputs, CHANNELS),
    and `biases` is (outputs,). The result passes a ReLU, or if `residual` is added to `out`. `work`
    is three arrays of (36, plane): for the frequencies before and after the weights, and for
    scratch.
    """
    source, source_down, source_along = pointer(features[0]), features[1], features[2]
    target, target_down, target_along = pointer(out[0]), out[1], out[2]
    weights, bias = pointer(panels), pointer(biases)
    before, after, scratch = pointer(work[0]), pointer(work[1]), pointer(work[2])
    _, panel_count, inputs, _ = panels.shape
    outputs = CHANNELS * panel_count
    plane = work[0].shape[1]
    across = (size[1] + 3) // 4  # squares in a row
    square_count = across * ((size[0] + 3) // 4)
    zeros = _six(splat(0.0))
    paired = panel_count - panel_count % 2 if two_panels else 0
    for first in range(0, square_count, _SQUARES):
        squares = min(_SQUARES, square_count - first)
        for square in range(squares):
            y, x = 4 * ((first + square) // across), 4 * ((first + square) % across)
            start = y * source_down + x * source_along
            place = start, source_down, source_along, size[0] + 1 - y, size[1] + 1 - x
            transform_square(source, place, inputs, scratch, before, square * inputs, plane)
        for frequency in range(36):
            for panel in range(0, paired, 2):
                at = (frequency * panel_count + panel) * inputs * CHANNELS
                for square in range(0, squares, _PIXELS):
                    starts = _six_starts(frequency * plane + square * inputs, inputs, 5)
                    sums, next_sums = _multiply_two(
                        zeros, zeros, before, starts, 0, weights, at, inputs
                    )
                    to = frequency * plane + square * outputs + CHANNELS * panel
                    _put_six(after, to, outputs, sums, _PIXELS, False)
                    _put_six(after, to + CHANNELS, outputs, next_sums, _PIXELS, False)
            for panel in range(paired, panel_count):
                at = (frequency * panel_count + panel) * inputs * CHANNELS
                for square in range(0, squares, _PIXELS):
                    starts = _six_starts(frequency * plane + square * inputs, inputs, 5)
                    sums = _multiply(zeros, before, starts, 0, weights, at, inputs)
                    to = frequency * plane + square * outputs + CHANNELS * panel
                    _put_six(after, to, outputs, sums, _PIXELS, False)
        for square in range(squares):
            y, x = 4 * ((first + square) // across), 4 * ((first + square) % across)
            start = y * target_down + x * target_along
            place = start, target_down, target_along, size[0] - y, size[1] - x
            restore_square(
                after, square * outputs, plane, outputs, scratch, bias, target, place, residual
            )


class ResidualBlock:
    """The layer x + second(relu(first(x) + bias)).

    `first` and `second` are weights shaped (channels, channels, 3, 3), the outputs first.
    """

    def __init__(self, first: Reals, bias: Reals, second: Reals) -> None:
        self._channels = len(first)
        transform = FILTER_TRANSFORM / 24
        self._panels = [
            _in_panels((transform @ weights @ transform.T).reshape(len(weights), -1, 36).T)
            for weights in (first, second)
        ]
        self._biases = np.asarray(bias, np.float32), np.zeros(len(second), np.float32)

    def __call__(self, features: Floats) -> Floats:
        """Apply the block to (height, width, channels) features, in place.

        Returns the view that holds the result, which is 2 pixels smaller on every side.
        """
        height, width, channels = features.shape
        assert channels == self._channels and min(height, width) > 4
        hidden = aligned(height - 2, width - 2, channels)
        out = features[2:-2, 2:-2]
        # One cache line more, or the planes would all compete for the same few places in it.
        work = aligned(3, 36, _SQUARES * channels + CHANNELS)
        work[:] = 0
        for index, (source, target) in enumerate(((features, hidden), (hidden, out))):
            panels, bias = self._panels[index], self._biases[index]
            residual = index == 1
            _winograd(
                _flat(source), _flat(target), target.shape[:2],
                panels, bias, residual, tuple(work), _TWO_PANELS,
            )  # fmt: skip
        return out
