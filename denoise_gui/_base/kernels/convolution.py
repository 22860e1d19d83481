"""A network's convolutions, without padding, on features shaped (height, width, channels).

Any array may be a view, as long as each pixel's channels lie side by side. In the kernels,
distances in memory are counted in floats. `products` has the inner loop, and says what a panel is.
"""

from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes, products
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import (
    NATIVE,
    aligned,
    filled,
    load_lanes,
    load_wide,
    store,
)
from denoise_gui._base.kernels.products import PIXELS, Sums
from denoise_gui._base.kernels.tracing import (
    Value,
    Variable,
    either,
    loop,
    spans,
)
from denoise_gui._base.kernels.views import flat, place_in
from denoise_gui._base.planes import Floats, Reals

CHANNELS = lanes.WIDE
_LARGEST_INPUT, _LARGEST_WEIGHT = 16383, 32767  # as whole numbers
_TINY = 1e-18  # keeps a scale from being 0


def in_panels(weights: Reals) -> Floats:
    """Rearrange (..., inputs, outputs) as (..., groups, inputs, panels in a group, CHANNELS)."""
    at_once = products.panels_at_once(weights.shape[-1] // CHANNELS)
    panels = weights.reshape(*weights.shape[:-1], -1, at_once, CHANNELS).swapaxes(-3, -4)
    out = aligned(*panels.shape)
    out[:] = panels
    return out


def in_pairs(weights: Reals) -> Floats:
    """Round (..., inputs, outputs) to int16, with each two inputs' in the room of a float."""
    rounded = np.rint(weights).astype(np.int16)
    return np.stack([rounded[..., ::2, :], rounded[..., 1::2, :]], axis=-1).view(np.float32)[..., 0]


def _convolve_row(
    source: Any,
    target: Any,
    width: Value,
    weights: Any,
    biases: Value,
    add: Value,
    scales: Any = None,
) -> None:
    """Compute one row of a result. With `scales`, the inputs and weights are int16.

    `source` is the first window's start, and the distances between its rows and between windows;
    `target` is the first pixel's, and the distance between pixels. `scales` are one for each
    output, and one for all.
    """
    (first_window, down, along), (first_pixel, target_along) = source, target
    panels, outputs, at_once, window_rows, inputs = weights
    for count in products.cases_of(at_once):
        for first_x in loop(0, width, PIXELS):
            # Past the last pixel, that one is computed again.
            columns = [lanes.minimum(first_x + k, width - 1) for k in range(PIXELS)]
            for first in loop(0, outputs, count * CHANNELS):
                channels = [first + CHANNELS * panel for panel in range(count)]
                sums = Sums(
                    count, () if scales else [load_wide(biases, c) for c in channels], bool(scales)
                )
                for row in loop(0, window_rows):
                    part = panels.moved((first * window_rows + row * count * CHANNELS) * inputs)
                    starts = [first_window.moved(x * along + row * down) for x in columns]
                    sums.add_products(starts, part, inputs)
                results = []
                for pixel, channel, total in sums:
                    c = first + channel
                    if scales:
                        total = total * (load_wide(scales[0], c) * scales[1]) + load_wide(biases, c)
                    results.append((columns[pixel] * target_along + c, total))
                for adds in either(add):
                    # All are read first, since a pixel may be there twice.
                    ends = [
                        (at, new + load_wide(first_pixel, at) if adds else new)
                        for at, new in results
                    ]
                    for at, value in ends:
                        store(first_pixel, at, value)


@traced_kernel
def _direct(
    features: Any, out: Any, size: Any, step: Any, weights: Any, biases: Any, add: Any
) -> None:
    """Convolve by plain sums, at every `step`-th pixel, into a result of `size` (height, width).

    `features` and `out` are as `flat` returns them. `weights` is the panels, the outputs, the
    panels in a group, the window's rows, and the inputs in each of those.
    """
    for y in loop(0, size[0]):
        source = place_in(features, step * y, 0), features[1], step * features[2]
        _convolve_row(source, (place_in(out, y, 0), out[2]), size[1], weights, biases, add)


@traced_kernel
def _whole_direct(
    features: Any,
    out: Any,
    size: Any,
    step: Any,
    weights: Any,
    biases: Any,
    add: Any,
    rounding: Any,
) -> None:
    """`_direct` with products of int16, and a scale for each row that has unusually large inputs.

    `rounding` is each output's scale, the inputs' usual bound, the floats in a row of `features`,
    and room for a window's rows, with the distance between those.
    """
    (scales, bound, length, rounded, apart), window_rows = rounding, weights[3]
    for y in loop(0, size[0]):
        most = Variable(filled(bound, 4 * NATIVE))
        for row in loop(step * y, step * y + window_rows):
            for x, width in spans(length, 4 * NATIVE, 4):
                sizes = lanes.absolute(load_lanes(place_in(features, row, 0), x, width))
                most.value = lanes.maximum(most.value, sizes if width > 4 else lanes.largest(sizes))
        unit = lanes.largest(most.value) / _LARGEST_INPUT
        for row in loop(0, window_rows):
            to = rounded.moved(row * apart).pointing_to(lanes.INT16)
            for x, width in spans(length, 2 * NATIVE):
                values = load_lanes(place_in(features, step * y + row, 0), x, width)
                lanes.store_whole(to, x, values * (1 / unit))
        source, target = (rounded, apart, step * features[2] >> 1), (place_in(out, y, 0), out[2])
        _convolve_row(source, target, size[1], weights, biases, add, (scales, unit))


class Convolution:
    """A convolution layer with weights (outputs, inputs, height, width) and a stride of `step`.

    `outputs` is rounded up to a multiple of CHANNELS; the added channels have weights of 0.

    With a `bound` that its inputs nearly always keep within, it may round them to 1/16383 of that,
    and is then nearly twice as fast. A row that exceeds it is rounded more coarsely, which depends
    on where the tiles are cut. The features' pixels must then lie side by side.
    """

    def __init__(
        self, weights: Reals, bias: Reals | None = None, step: int = 1, bound: float = 0
    ) -> None:
        outputs, self._inputs, *self._window = weights.shape
        self.outputs = outputs + -outputs % CHANNELS
        self._step, (rows, columns) = step, self._window
        matrix = weights.transpose(2, 3, 1, 0).reshape(-1, outputs)
        matrix = np.pad(matrix, [(0, 0), (0, self.outputs - outputs)])
        self._scales, self._bound = None, float(bound)
        has_pairs = not (step * self._inputs % 2 or columns * self._inputs % 2)
        if bound and has_pairs and products.USES_WHOLE_NUMBERS:
            # No sum can overflow, even if every weight is rounded up.
            sizes, room = np.abs(matrix, dtype=float), 2**31 / (_LARGEST_INPUT + 1) - len(matrix)
            units = (
                np.maximum(sizes.sum(axis=0) / room, sizes.max(axis=0) / _LARGEST_WEIGHT) + _TINY
            )
            matrix, self._scales = in_pairs(matrix / units), units.astype(np.float32)
        panels = in_panels(matrix)
        self._weights = panels, self.outputs, panels.shape[2], rows, len(matrix) // rows
        self._bias = np.zeros(self.outputs, np.float32)
        self._bias[:outputs] = 0 if bias is None else bias

    def __call__(self, features: Floats, out: Floats | None = None, add: bool = False) -> Floats:
        """Convolve (height, width, inputs) features, wherever the window fits.

        Returns (rows, columns, outputs), in `out` if that is given. With `add`, the result is added
        to what `out` holds.
        """
        (height, width, inputs), (rows, columns) = features.shape, self._window
        size = (height - rows) // self._step + 1, (width - columns) // self._step + 1
        out = aligned(*size, self.outputs) if out is None else out
        source = flat(features)
        assert features.dtype == out.dtype == np.float32
        assert out.shape == (*size, self.outputs) and inputs == self._inputs
        assert (columns == 1 and self._scales is None) or source[2] == inputs or width == 1
        arguments = source, flat(out), size, self._step, self._weights, self._bias, add
        if self._scales is None:
            _direct(*arguments)
        else:
            apart = (width * inputs // 2 // CHANNELS + 1) * CHANNELS
            rounding = self._scales, self._bound, width * inputs, aligned(rows, apart), apart
            _whole_direct(*arguments, rounding)
        return out
