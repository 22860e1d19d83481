"""How far an aligned frame may be trusted in each place: as far as it differs by noise alone."""

import numpy as np

from denoise_gui._base.planes import Booleans, Floats, to_luma_chroma
from denoise_gui.bursts.cells import CELL, around, least_nearby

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


class Judge:
    """Weighs each cell of a frame by how well noise explains its difference from the reference.

    `brightness` and `variance` are a reference pixel's in each cell, (rows, columns). The
    differences themselves refine the variance. `slack` is a squared difference that is harmless.
    """

    def __init__(self, brightness: Floats, variance: Floats, slack: Floats) -> None:
        self._variance, self._slack = variance, slack / variance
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
        # What lies outside must not count against its neighbours.
        counted = inside.astype(np.float32)
        sums, counts = around(np.array([energy / self._variance * counted, counted]), 3)
        ratio = sums / np.maximum(counts, 1e-6)
        factor = self._noise(ratio, inside)
        ratio /= factor
        low, usual = np.quantile(ratio[self._sample][usable], [_CALMEST, _USUAL])
        chance = 1 + np.clip(_CHANCE_SPREADS * (usual - low), _LEAST_CHANCE, 1)
        # A ghost of variance m² is as bad as that much more noise, and cannot be denoised.
        slack = self._slack / factor
        weights = 1 / (1 + _GHOST_COST * (ratio - np.float32(chance) - slack).clip(0)) ** 2
        scaled = to_luma_chroma(means * (counted / np.sqrt(self._variance * factor)))
        for side, doubt, certainty in _OF_MEANS:
            squares = around(scaled, side) ** 2
            usual = np.quantile(squares[:, *self._sample][:, usable], _USUAL, axis=1)
            lowest = _LEAST_OF_WHITE / (CELL * side) ** 2 / 3
            variances = np.clip(usual / _QUANTILE_OF_A_SQUARE, lowest, _MOST_OF_A_PIXEL / side)
            distance = np.einsum("cyx,c->yx", squares, (1 / variances).astype(np.float32))
            distance /= 1 + slack
            weights *= ((certainty - distance) / np.float32(certainty - doubt)).clip(0, 1)
        weights = least_nearby(weights.astype(np.float32))
        return np.minimum(weights, around(weights[None], 3)[0]) * counted
