"""How far an aligned frame may be trusted in each place: as far as it differs by noise alone."""

from typing import NamedTuple

import numpy as np

from denoise_gui._base.kernels.separable import box_mean, correlate
from denoise_gui._base.planes import Array, Booleans, Doubles, Floats, to_luma_chroma

CELL = 4  # pixels a side that share a weight
_USUAL = 0.35  # the quantile of the differences that is taken to be noise alone
_MOST_NOISE = 5  # times the variance that was measured in the reference
_TONES = 8  # ranges of brightness, in each of which the noise is judged apart
_FEWEST_IN_TONE = 20  # A tone needs more cells than this to be judged apart.
# Chance explains a squared difference above the usual by so many times the spread of the calmest,
# from _CALMEST to _USUAL; and by at least _LEAST_CHANCE of the usual.
_CALMEST, _CHANCE_SPREADS, _LEAST_CHANCE = 0.05, 3.4, 0.15
_GHOST_COST = 3  # how fast the weight falls with a squared difference beyond chance
# For means over so many cells a side: the squared differences, in units of their variance, from
# which a frame counts less, and not at all. Chance seldom reaches the first in three channels.
_OF_MEANS = (3, 20, 40), (7, 22, 44)
_QUANTILE_OF_A_SQUARE = 0.206  # of a standard normal's, at _USUAL
# The variance of such a mean is at least the first of these times what white noise would give, and
# at most the second times a pixel's, over the cells a side.
_LEAST_OF_WHITE, _MOST_OF_A_PIXEL = 0.1, 1.5

# For fitting the exposure:
_MOST_SAMPLES, _FEWEST_SAMPLES = 20_000, 8
_FITTING_ROUNDS = 4
_OUTLIER = 2.5  # times the median error; a sample beyond it is left out of the next round
_CLEAR_OF_BLACK = 3  # standard errors that mean light needs, to give a gain
_LEAST_CORRELATION = 0.9  # that pixel values need, to give a gain


class Exposure(NamedTuple):
    """Each channel of a frame, times its gain and plus its offset, matches the reference's."""

    gains: Floats
    offsets: Floats


def _gain_and_offset(frame: Doubles, reference: Doubles, is_light: bool) -> tuple[float, float]:
    """The line that takes one channel's samples to the reference's, ignoring those that moved.

    Light needs no offset; a faint sky is too even for a gain.
    """
    kept = np.ones(len(frame), bool)
    gain, offset = 1.0, 0.0
    for _ in range(_FITTING_ROUNDS):
        x, y = frame[kept], reference[kept]
        if is_light:
            is_lit = min(x.mean(), y.mean()) > _CLEAR_OF_BLACK * (x - y).std() / len(x) ** 0.5
            gain = y.mean() / x.mean() if is_lit else 1
        else:
            is_alike = min(x.std(), y.std()) > 0 and np.corrcoef(x, y)[0, 1] > _LEAST_CORRELATION
            gain = y.std() / x.std() if is_alike else 1
            offset = np.median(y - gain * x)
        error = np.abs(gain * frame + offset - reference)
        kept = error <= _OUTLIER * np.median(error)
    return gain, offset


def exposure_of(frame: Floats, reference: Floats, inside: Booleans, is_light: bool) -> Exposure:
    """Fit a frame's exposure to the reference's, from their cell means (channels, rows, columns).

    `inside` (rows, columns) marks the cells that the frame covers. `is_light` says that both are in
    linear light.
    """
    # A sample is the mean of a square of cells that lies wholly inside.
    side = min(4, *inside.shape)
    box = np.full(side, 1 / side)
    covered = correlate(inside[None].astype("f4"), box, box, side)[0] > 0.99
    step = int(covered.sum()) // _MOST_SAMPLES + 1

    def samples_of(means: Floats) -> Doubles:
        return correlate(means, box, box, side)[:, covered][:, ::step].astype(float)

    samples, wanted = samples_of(frame), samples_of(reference)
    gains, offsets = np.ones(len(samples)), np.zeros(len(samples))
    if covered.sum() > _FEWEST_SAMPLES:
        for channel, (x, y) in enumerate(zip(samples, wanted, strict=True)):
            gains[channel], offsets[channel] = _gain_and_offset(x, y, is_light)
    return Exposure(gains.astype(np.float32), offsets.astype(np.float32))


def _around(cells: Floats, side: int) -> Floats:
    """The mean over `side` × `side` cells around each of (channels, rows, columns)."""
    rim = side // 2
    return box_mean(np.pad(cells, [(0, 0), (rim, rim), (rim, rim)], "symmetric"), side)


def _least_nearby(cells: Array) -> Array:
    """The least of the 3 × 3 cells around each of (rows, columns)."""
    padded = np.pad(cells, 1, "edge")
    rows = np.minimum(np.minimum(padded[:-2], padded[1:-1]), padded[2:])
    return np.minimum(np.minimum(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:])


class Judge:
    """Weighs each cell of a frame by how well noise explains its difference from the reference.

    `brightness` and `variance` are a reference pixel's in each cell, (rows, columns). The
    differences themselves refine the variance.
    """

    def __init__(self, brightness: Floats, variance: Floats) -> None:
        self._variance = variance
        step = max(1, round(variance.size**0.5 / 200))
        self._sample = np.s_[::step, ::step]  # about 200 × 200 cells, for statistics
        edges = np.quantile(brightness[self._sample], np.linspace(0, 1, _TONES + 1)[1:-1])
        self._tones = np.searchsorted(edges, brightness).astype(np.uint8)

    def _noise(self, ratio: Floats, inside: Booleans) -> Floats:
        """For each cell, the factor on the variance that the calmer differences in its tone show.

        `ratio` (rows, columns) is the squared difference over the reference's variance.
        """
        usable = inside[self._sample]
        values, tones = ratio[self._sample][usable], self._tones[self._sample][usable]
        overall = min(float(np.quantile(values, _USUAL)), 2 * _MOST_NOISE) + 1e-3
        by_tone = np.full(_TONES, overall, np.float32)
        for tone in range(_TONES):
            in_tone = values[tones == tone]
            if len(in_tone) > _FEWEST_IN_TONE:
                by_tone[tone] = np.quantile(in_tone, _USUAL)
        return np.clip(by_tone, overall / 2, 2 * overall)[self._tones]

    def weights(self, means: Floats, energy: Floats, inside: Booleans) -> Floats:
        """A weight from 0 to 1 for each cell (rows, columns); 0 where it is not `inside` the frame.

        `means` (channels, rows, columns) is each cell's mean difference from the reference, and
        `energy` (rows, columns) its mean squared difference.
        """
        usable = inside[self._sample]
        if not usable.any():
            return np.zeros_like(energy)
        ratio = _around((energy / self._variance)[None], 3)[0]
        factor = self._noise(ratio, inside)
        ratio /= factor
        low, usual = np.quantile(ratio[self._sample][usable], [_CALMEST, _USUAL])
        chance = 1 + np.clip(_CHANCE_SPREADS * (usual - low), _LEAST_CHANCE, 1)
        # A ghost of variance m² is as bad as that much more noise, and cannot be denoised.
        weights = 1 / (1 + _GHOST_COST * (ratio - np.float32(chance)).clip(0)) ** 2
        scaled = to_luma_chroma(means / np.sqrt(self._variance * factor))
        for side, doubt, certainty in _OF_MEANS:
            squares = _around(scaled, side) ** 2
            usual = np.quantile(squares[:, *self._sample][:, usable], _USUAL, axis=1)
            lowest = _LEAST_OF_WHITE / (CELL * side) ** 2 / 3
            variances = np.clip(usual / _QUANTILE_OF_A_SQUARE, lowest, _MOST_OF_A_PIXEL / side)
            distance = np.einsum("cyx,c->yx", squares, (1 / variances).astype(np.float32))
            weights *= ((certainty - distance) / np.float32(certainty - doubt)).clip(0, 1)
        weights = _least_nearby(weights.astype(np.float32))
        return np.minimum(weights, _around(weights[None], 3)[0]) * _least_nearby(inside)
