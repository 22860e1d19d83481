"""Averaging overlapping 8×8 blocks back into a plane, each by its weight and a window."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from denoise_gui._base.kernels.lanes import aligned
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats

WINDOW = np.kaiser(8, 1.5)  # tapers a block along each axis, as it is averaged back
TINY = 1e-18  # keeps a noiseless channel from dividing by zero
_BORDER = 7  # how far a block reaches past its first pixel
_BAND = 64  # rows at a time, which stay in the cache


class Average:
    """`sums` of weighted blocks, and their `weights`, each of which lies at its first pixel.

    `sums` has this `shape`, and is `out` if that is given. Its rows lie `width` apart, as do those
    of `weights`, which is flat. Both start as zeros.
    """

    def __init__(self, shape: tuple[int, ...], out: Floats | None = None) -> None:
        self.sums = aligned(*shape) if out is None else out
        assert self.sums.shape == shape and self.sums.strides[1] == self.sums.itemsize
        self.width = self.sums.strides[0] // self.sums.itemsize
        memory = aligned((shape[0] + _BORDER) * self.width + _BORDER)
        self.sums[:] = memory[:] = 0
        self.weights = memory[_BORDER * self.width + _BORDER :]
        # No block starts in a row's last columns, so those serve as the next row's left border.
        bordered = 1, shape[0] + _BORDER, shape[1] + _BORDER
        self._bordered = as_strided(memory, bordered, (0, *self.sums.strides))

    def result(self) -> Floats:
        """Divide the sums by the weights that reach each pixel, in place, and return them."""
        for top in range(0, len(self.sums), _BAND):
            weights = correlate(self._bordered[:, top : top + _BAND + _BORDER], WINDOW, WINDOW)[0]
            weights += np.float32(TINY)
            self.sums[top : top + _BAND] /= weights
        return self.sums
