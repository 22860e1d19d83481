"""How far an aligned frame may be trusted in each place: as far as it differs by noise alone."""

from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.kernels.separable import box_mean, correlate
from denoise_gui._base.planes import Floats, to_luma_chroma

CELL = 4
_USUAL = 0.35  # the quantile of the differences that is taken to be noise alone
_MOST_NOISE = 5  # times the variance that was measured in the reference
_TONES = 8
# For means over so many cells a side: the squared differences, in units of their variance, from
# which a frame counts less, and not at all. Chance seldom reaches the first in three channels.
_OF_MEANS = (3, 20, 40), (7, 22, 44)
_QUANTILE_OF_A_SQUARE = 0.206  # of a standard normal's, at _USUAL


class Exposure(NamedTuple):
    """What brings each channel of a frame to the reference's."""

    gains: Floats
    offsets: Floats


def exposure_of(frame: Floats, reference: Floats, inside: Any, is_light: bool) -> Exposure:
    """From the means of cells. Light needs no offset; a faint sky is too even for a gain."""
    side = min(4, *inside.shape)
    box = np.full(side, 1 / side)
    whole = correlate(inside[None].astype("f4"), box, box, side)[0] > 0.99
    step = int(whole.sum()) // 20_000 + 1
    own, wanted = (
        correlate(one, box, box, side)[:, whole][:, ::step].astype(float)
        for one in (frame, reference)
    )
    gains, offsets = np.ones((2, len(own))) * [[1], [0]]
    for channel, (x, y) in enumerate(zip(own, wanted, strict=True) if whole.sum() > 8 else ()):
        kept, gain, offset = np.ones(len(x), bool), 1.0, 0.0
        for _ in range(4):
            a, b = x[kept], y[kept]
            if is_light:
                gain = (
                    b.mean() / a.mean()
                    if min(a.mean(), b.mean()) > 3 * (a - b).std() / len(a) ** 0.5
                    else 1
                )
            else:
                is_alike = min(a.std(), b.std()) > 0 and np.corrcoef(a, b)[0, 1] > 0.9
                gain = b.std() / a.std() if is_alike else 1
                offset = np.median(b - gain * a)
            error = np.abs(gain * x + offset - y)
            kept = error <= 2.5 * np.median(error)
        gains[channel], offsets[channel] = gain, offset
    return Exposure(gains.astype(np.float32), offsets.astype(np.float32))


def _around(cells: Floats, side: int) -> Floats:
    return box_mean(np.pad(cells, [(0, 0), *[(side // 2,) * 2] * 2], "symmetric"), side)


def _least_nearby(cells: Floats) -> Floats:
    padded = np.pad(cells, 1, "edge")
    rows = np.minimum(np.minimum(padded[:-2], padded[1:-1]), padded[2:])
    return np.minimum(np.minimum(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:])


class Judge:
    """`variance` is a reference pixel's in each cell. The differences themselves refine it."""

    def __init__(self, brightness: Floats, variance: Floats) -> None:
        self._variance = variance
        self._sample = np.s_[
            :: max(1, round(variance.size**0.5 / 200)), :: max(1, round(variance.size**0.5 / 200))
        ]
        edges = np.quantile(brightness[self._sample], np.linspace(0, 1, _TONES + 1)[1:-1])
        self._tones = np.searchsorted(edges, brightness).astype(np.uint8)

    def _noise(self, ratio: Floats, inside: Any) -> Floats:
        """The factor on the variance that the calmer differences show, in each tone."""
        values, tones = (one[self._sample][inside[self._sample]] for one in (ratio, self._tones))
        overall = min(float(np.quantile(values, _USUAL)), 2 * _MOST_NOISE) + 1e-3
        by_tone = [
            np.quantile(values[tones == tone], _USUAL) if (tones == tone).sum() > 20 else overall
            for tone in range(_TONES)
        ]
        return np.clip(np.array(by_tone, np.float32), overall / 2, 2 * overall)[self._tones]

    def weights(self, means: Floats, energy: Floats, inside: Any) -> Floats:
        """From each cell's mean difference by channel, and its mean squared difference."""
        if not inside[self._sample].any():
            return np.zeros_like(energy)
        ratio = _around((energy / self._variance)[None], 3)[0]
        factor = self._noise(ratio, inside)
        ratio /= factor
        low, usual = np.quantile(ratio[self._sample][inside[self._sample]], [0.05, _USUAL])
        chance = 1 + np.clip(3.4 * (usual - low), 0.15, 1)
        # A ghost of variance m² is as bad as that much more noise, and cannot be denoised.
        weights = 1 / (1 + 3 * (ratio - np.float32(chance)).clip(0)) ** 2
        scaled = to_luma_chroma(means / np.sqrt(self._variance * factor))
        for side, doubt, certainty in _OF_MEANS:
            squares = _around(scaled, side) ** 2
            usual = np.quantile(squares[:, *self._sample][:, inside[self._sample]], _USUAL, axis=1)
            variances = np.clip(
                usual / _QUANTILE_OF_A_SQUARE, 0.1 / (CELL * side) ** 2 / 3, 1.5 / side
            )
            distance = np.einsum("cyx,c->yx", squares, (1 / variances).astype(np.float32))
            weights *= ((certainty - distance) / np.float32(certainty - doubt)).clip(0, 1)
        weights = _least_nearby(weights.astype(np.float32))
        return np.minimum(weights, _around(weights[None], 3)[0]) * _least_nearby(inside)
