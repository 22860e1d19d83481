"""A network's convolutions, without padding, on features shaped (height, width, channels).

Any array may be a view, as long as each pixel's channels lie side by side. In the kernels,
distances in memory are counted in floats. `products` has the inner loop, and says what a panel is.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import inlined, kernel
from denoise_gui._base.kernels.lanes import aligned, pointer
from denoise_gui._base.kernels.products import PIXELS, multiply
from denoise_gui._base.planes import Floats, Reals

CHANNELS = lanes.WIDE


def flat(features: Floats) -> tuple[Floats, int, int]:
    """The memory under a view, and the distances in it between rows and between pixels."""
    down, along, across = (stride // features.itemsize for stride in features.strides)
    height, width, channels = features.shape
    assert features.dtype == np.float32 and (across == 1 or channels == 1)
    length = (height - 1) * down + (width - 1) * along + channels
    return as_strided(features, (length,), (features.itemsize,)), down, along


def in_panels(weights: Reals) -> Floats:
    """Rearrange (..., inputs, outputs) as (..., panels, inputs, CHANNELS), for `multiply`."""
    panels = weights.reshape(*weights.shape[:-1], -1, CHANNELS).swapaxes(-2, -3)
    out = aligned(*panels.shape)
    out[:] = panels
    return out


@inlined
def six_starts(first: int, step: int, last: int) -> Any:
    """Six indices `step` apart from `first`. Past pixel number `last`, that one is read again."""
    return (
        first,
        first + step * min(1, last),
        first + step * min(2, last),
        first + step * min(3, last),
        first + step * min(4, last),
        first + step * min(5, last),
    )


@kernel
def _direct(
    features: Any, out: Any, size: Any, step: int, panels: Any, biases: Any, add: bool
) -> None:
    """Convolve by plain sums, at every `step`-th pixel, into a result of `size` (height, width).

    `features` and `out` are as `flat` returns them. `panels` is (the window's rows, panels, the
    window's columns × inputs, CHANNELS), and `biases` is (outputs,).
    """
    source, source_down, source_along = pointer(features[0]), features[1], features[2]
    target, target_down, target_along = pointer(out[0]), out[1], out[2]
    layout = panels.shape[0], source_down, panels.shape[2], panels.shape[1]
    for y in range(size[0]):
        for x in range(0, size[1], PIXELS):
            last = size[1] - x - 1
            start = step * (y * source_down + x * source_along)
            starts = six_starts(start, step * source_along, last)
            ends = six_starts(y * target_down + x * target_along, target_along, last)
            multiply(source, starts, target, ends, pointer(panels), pointer(biases), add, layout)


class Convolution:
    """A convolution layer with weights (outputs, inputs, height, width) and a stride of `step`.

    `outputs` is rounded up to a multiple of CHANNELS; the added channels have weights of 0.
    """

    def __init__(self, weights: Reals, bias: Reals | None = None, step: int = 1) -> None:
        outputs, self._inputs, *self._window = weights.shape
        self.outputs = outputs + -outputs % CHANNELS
        self._step = step
        rows = weights.transpose(2, 3, 1, 0).reshape(self._window[0], -1, outputs)
        self._panels = in_panels(np.pad(rows, [(0, 0), (0, 0), (0, self.outputs - outputs)]))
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
        source = flat(features)
        assert out.shape == (*size, self.outputs) and features.shape[2] == self._inputs
        assert self._window[1] == 1 or source[2] == self._inputs
        _direct(source, flat(out), size, self._step, self._panels, self._bias, add)
        return out
