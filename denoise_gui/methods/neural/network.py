"""The network that mends a guess, in our own convolutions.

`tools/training/neural` defines and trains it.
"""

from typing import Any

import numpy as np

from denoise_gui._base.giving_way import give_way
from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.kernels.convolution import Convolution
from denoise_gui._base.kernels.interleaving import channels_last
from denoise_gui._base.kernels.lanes import WIDTH, absolute, load, pointer, splat, store, total
from denoise_gui._base.planes import Floats, trim
from denoise_gui.methods.u_net import UNet, Weights, cut, halved

REACH = 48  # in pixels: all that the network can see, rounded up to its coarsest pixel
CROP = 40  # as much of that as the ONNX graph drops by itself
INPUTS = "guess", "removed", "unsure", "conditions", "sigmas"
_LIMIT_SIGMAS = 6  # Inputs that are in units of the noise are clipped to ± this.
UNSURE_GAIN = 4  # The two stages differ by much less than the noise.
_BAND = 16  # rows of cells at a time, where a step's result is needed only by the next


def _halved_planes(planes: Floats) -> Floats:
    """(channels, height, width) planes at half the size, by the mean of each 2×2."""
    return np.moveaxis(halved(np.moveaxis(planes, 0, 2)), 2, 0)


@kernel
def _add_normalised(detail: Any, variance: Any, features: Any) -> None:
    """Add `detail`, divided by its size, to `features`; both are (rows, columns, channels).

    The size takes in the noise's `variance` (rows, columns) and the detail's own energy, so strong
    edges are scaled down as a whole. `detail` is left as the magnitude of what was added.
    """
    source, target, channels = pointer(detail), pointer(features), detail.shape[2]
    for y in range(detail.shape[0]):
        for x in range(detail.shape[1]):
            first = (y * detail.shape[1] + x) * channels
            energy = splat(0.0)
            for at in range(first, first + channels, WIDTH):
                energy += load(source, at) * load(source, at)
            scale = splat(1 / np.sqrt(variance[y, x] + total(energy) / np.float32(4 * channels)))
            for at in range(first, first + channels, WIDTH):
                value = load(source, at) * scale
                store(target, at, load(target, at) + value)
                store(source, at, absolute(value))


class _Stem:
    """The layers by which the guess and the conditions enter one level of the U-Net."""

    def __init__(self, weights: Weights, name: str) -> None:
        filters = weights[f"{name}.filters"]
        self._filters = Convolution(filters - filters.mean((2, 3), keepdims=True), step=2)
        self._energy = weights.layer(f"{name}.energy")
        self._first = weights.layer(f"{name}.first")
        self._second = weights.layer(f"{name}.second")

    def add_to(self, features: Floats, guess: Floats, conditions: Floats, variance: Floats) -> None:
        """Add the guess's detail and the conditions to `features`, in place.

        All are shaped (rows, columns, ...). `guess` has two pixels for each cell of the others, and
        one more on every side.
        """
        for top in range(0, len(features), _BAND):
            give_way()
            rows = slice(top, top + _BAND)
            detail = self._filters(guess[2 * top : 2 * (top + _BAND + 1)])
            _add_normalised(detail, variance[rows], features[rows])
            self._energy(detail, features[rows], add=True)
            self._second(np.maximum(self._first(conditions[rows]), 0), features[rows], add=True)


class OnCpu:
    """The picture network, run on the CPU from the weights in neural.npz."""

    def __init__(self) -> None:
        weights = Weights("neural.npz")
        self._trunk = UNet(weights)
        self._stems = [_Stem(weights, f"stems.{n}") for n in range(3)]
        self._entry, self._fine = weights.layer("entry", 2), weights.layer("fine", 2)
        self._unsure = weights.layer("unsure", 2)
        self._gate, self._head = weights.layer("gate"), weights.layer("head")

    def __call__(
        self, guess: Floats, removed: Floats, unsure: Floats, conditions: Floats, sigmas: Floats
    ) -> Floats:
        """Return what to add to the guess, in luma and chroma, less REACH on every side.

        `guess`, what it `removed`, and where it is `unsure` are (3, height, width). `conditions`
        and `sigmas` come from `conditions.describe`, at half the size.
        """
        variance = (sigmas * sigmas).sum(axis=0)
        scale = 1 / np.sqrt(variance)
        removed = channels_last(removed, None, scale, _LIMIT_SIGMAS)
        unsure = channels_last(unsure, None, UNSURE_GAIN * scale, _LIMIT_SIGMAS)
        conditions = channels_last(conditions)

        def enter(level: int, features: Floats) -> None:
            lost, step = (2, 4, 8)[level], 1 << level  # in the finest cells
            level_guess = trim(guess, 2 * lost - step)
            level_variance = cut(variance, lost)
            for _ in range(level):
                level_guess = _halved_planes(level_guess)
                level_variance = halved(level_variance)
            level_conditions = cut(conditions, lost)[::step, ::step]
            self._stems[level].add_to(
                features, channels_last(level_guess), level_conditions, level_variance.copy()
            )

        # The 4×4 filters lose 1 pixel more than is cut, which makes the 2 cells of level 0.
        features = self._entry(cut(removed, 3))
        enter(0, self._unsure(cut(unsure, 3), features, add=True))
        features = cut(self._trunk(features, enter), 1)
        removed = cut(removed, REACH - 5)  # The fine filters lose 3 pixels more, and the head 2.
        for top in range(0, len(features), _BAND):
            give_way()
            band = features[top : top + _BAND]
            gates = np.tanh(self._gate(band))
            band += gates * self._fine(removed[2 * top : 2 * (top + _BAND + 3)])
        cells = self._head(features)
        sigmas = trim(sigmas, REACH // 2)
        out = np.empty((3, 2 * len(cells), 2 * cells.shape[1]), np.float32)
        for index, (channel, y, x) in enumerate(np.ndindex(3, 2, 2)):
            np.multiply(cells[..., index], sigmas[channel], out=out[channel, y::2, x::2])
        return out
