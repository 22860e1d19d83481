"""The network that mends a guess, in our own convolutions.

`tools/training/neural` defines and trains it.
"""

from typing import Any

import numpy as np

from denoise_gui._base.kernels.bands import BAND
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.convolution import Convolution
from denoise_gui._base.kernels.interleaving import channels_last
from denoise_gui._base.kernels.lanes import aligned, load_lanes, store
from denoise_gui._base.kernels.normalising import normalise
from denoise_gui._base.kernels.separable import halved
from denoise_gui._base.kernels.tracing import loop
from denoise_gui._base.kernels.views import flat
from denoise_gui._base.planes import Floats, trim
from denoise_gui.methods.u_net import UNet, Weights

REACH = 48  # in pixels: all that the network can see, rounded up to its coarsest pixel
CROP = 40  # as much of that as the ONNX graph drops by itself
INPUTS = "guess", "removed", "unsure", "conditions", "sigmas"
_LIMIT_SIGMAS = 6  # Inputs that are in units of the noise are clipped to ± this.
UNSURE_GAIN = 4  # The two stages differ by much less than the noise.
_LOST = 2, 4, 8  # the finest cells that each level lacks on every side, where it begins


@traced_kernel
def _spread(cells: Any, shape: Any, sigmas: Any, out: Any) -> None:
    """Put each cell's twelve answers, times its channels' `sigmas`, into four pixels of planes.

    The arrays are as `flat` returns them, and `shape` is that of `cells`.
    """
    (source, down, along), (sigma, sigma_plane, sigma_row), (target, plane, row) = (
        cells,
        sigmas,
        out,
    )
    for y in loop(0, shape[0]):
        for x in loop(0, shape[1]):
            for index, (channel, lower) in enumerate(np.ndindex(3, 2)):
                pair = load_lanes(source, y * down + x * along + 2 * index, 2)
                scale = sigma[channel * sigma_plane + y * sigma_row + x]
                store(target, channel * plane + (2 * y + lower) * row + 2 * x, pair * scale)


def _under(rows: slice, planes: Floats, reach: int) -> Floats:
    """The pixels under these rows of cells, for planes that have `reach` more on every side."""
    return planes[:, 2 * rows.start : 2 * (rows.stop + reach)]


class _Stem:
    """The layers by which the guess and the conditions enter one level of the U-Net."""

    def __init__(self, weights: Weights, name: str) -> None:
        filters = weights[f"{name}.filters"]
        self._filters = Convolution(filters - filters.mean((2, 3), keepdims=True), step=2)
        self._energy = weights.layer(f"{name}.energy")
        self._first = weights.layer(f"{name}.first", bound=0)
        self._second = weights.layer(f"{name}.second")

    def __call__(self, guess: Floats, conditions: Floats, variance: Floats, out: Floats) -> None:
        """Write the guess's detail and the conditions to `out` (rows, columns, channels).

        `guess` and `conditions` are planes. The guess has two pixels for each cell of the others,
        and one more on every side.
        """
        detail = self._filters(channels_last(guess))
        normalise(detail, variance, out, detail)
        self._energy(detail, out, add=True)
        hidden = self._first(channels_last(conditions))
        self._second(np.maximum(hidden, 0, out=hidden), out, add=True)


class OnCpu:
    """The picture network, run on the CPU from the weights in neural.npz."""

    def __init__(self) -> None:
        weights = Weights("neural.npz")
        self._trunk = UNet(weights, up_bound=0)
        self._stems = [_Stem(weights, f"stems.{n}") for n in range(3)]
        self._entry, self._fine, self._unsure = (
            weights.layer(name, 2, _LIMIT_SIGMAS) for name in ("entry", "fine", "unsure")
        )
        # These see features of a wide range, and their rounding would go straight into the result.
        self._gate, self._head = weights.layer("gate", bound=0), weights.layer("head", bound=0)

    def __call__(
        self, guess: Floats, removed: Floats, unsure: Floats, conditions: Floats, sigmas: Floats
    ) -> Floats:
        """Return what to add to the guess, in luma and chroma, less REACH on every side.

        `guess`, what it `removed`, and where it is `unsure` are (3, height, width). `conditions`
        and `sigmas` come from `conditions.describe`, at half the size.
        """
        variance = np.einsum("cyx,cyx->yx", sigmas, sigmas)[None]
        scale = 1 / np.sqrt(variance[0])
        # Each level's guess has a pixel of its own around it. The coarsest's is four of the finest.
        half = halved(trim(guess, 2 * _LOST[1] - 2))
        guesses = trim(guess, 2 * _LOST[0] - 1), half, halved(trim(half, _LOST[2] - _LOST[1] - 1))
        half = halved(trim(variance, _LOST[1]))
        variances = trim(variance, _LOST[0]), half, halved(trim(half, (_LOST[2] - _LOST[1]) // 2))

        def in_sigmas(
            planes: Floats, rows: slice, lost: int, reach: int, gain: float = 1
        ) -> Floats:
            """The pixels of these rows of cells, and an odd `reach` around them, over the noise.

            The rows are counted without `lost` cells on every side.
            """
            around = (reach + 1) // 2  # in cells
            factors = trim(scale, lost - around)[rows.start : rows.stop + 2 * around] * gain
            pixels = _under(rows, trim(planes, 2 * (lost - around)), 2 * around)
            return channels_last(pixels, None, factors, _LIMIT_SIGMAS)[1:-1, 1:-1]

        def enter(level: int, rows: slice, out: Floats) -> None:
            step = 1 << level
            level_conditions = trim(conditions, _LOST[level])[:, ::step, ::step][:, rows]
            level_guess = _under(rows, guesses[level], 1)
            self._stems[level](level_guess, level_conditions, variances[level][0, rows], out)
            if level == 0:
                self._entry(in_sigmas(removed, rows, _LOST[0], 1), out, add=True)
                self._unsure(in_sigmas(unsure, rows, _LOST[0], 1, UNSURE_GAIN), out, add=True)

        _, height, width = variances[0].shape
        features = self._trunk(height, width, enter).cut(1)
        height, width, channels = features.shape
        out = aligned(3, 2 * (height - 2), 2 * (width - 2))
        # The head is 3×3, so the last two rows of one band are the first two of the next.
        gated, held = aligned(BAND + 2, width, channels), 0
        for rows, band in features:
            fine = self._fine(in_sigmas(removed, rows, REACH // 2 - 1, 3))
            gates = self._gate(band)
            fine *= np.tanh(gates, out=gates)
            np.add(band, fine, out=gated[held : held + len(band)])
            held += len(band)
            if held > 2:
                cells, top = self._head(gated[:held]), rows.stop - held
                by_cell = trim(sigmas, REACH // 2)[:, top:]
                _spread(flat(cells), cells.shape, flat(by_cell), flat(out[:, 2 * top :]))
                gated[:2], held = gated[held - 2 : held], 2
        return out
