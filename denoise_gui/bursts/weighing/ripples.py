"""Detail that shifts a little from frame to frame, as in water or in leaves.

In any one frame that is lost in the noise, yet the mean of them all would be blurred. Over many
cells and all the frames it shows, as differences that are rougher than in the calm places, and that
follow the gradients.
"""

import numpy as np

from denoise_gui._base.planes import Floats
from denoise_gui.bursts.cells import around
from denoise_gui.bursts.weighing.comparing import Comparison

_NEAR, _WIDE = 3, 15  # cells a side: over which roughness is measured, and shown to be no chance
_MOST_SQUARE = 20  # times a frame's median, so that one speck is no ripple
_CALM_QUANTILE = 0.2  # of the cells: their roughness is taken to be noise alone
_LEAST_CALM = 0.005  # of a pixel's variance; white noise in three colours gives 0.04
_BY_CHANCE, _CERTAIN = 1.3, 1.45  # times that calm roughness
_OF_THE_SLACK = 0.03  # the share of demosaicing's error that shows in the means of cells
_LEAST_SLIPPAGE = 0.25  # of the calm roughness, on average in a rough region
_BEARABLE = 0.1  # of the calm roughness: an excess whose blur costs what averaging wins


class Ripples:
    """Gathers the evidence of one frame after another. The arguments are a `Comparer`'s."""

    def __init__(self, variance: Floats, slack: Floats) -> None:
        self._variance, self._slack = variance, slack
        # Over the frames: the roughness and its weights; the slippage and the cover.
        self._roughness, self._slippage = np.zeros((2, 2, *variance.shape), np.float32)

    def add(self, comparison: Comparison) -> None:
        """Add how one more frame differs from the reference."""
        differences, weights = comparison.differences[:-1], comparison.weights
        # Green counts twice, as in a mosaic, where the errors of demosaicing then cancel.
        grey = (differences[0] + 2 * differences[len(differences) // 2] + differences[-1]) / 4
        squares = (grey - around(grey[None], 3)[0]) ** 2 / self._variance
        sample = squares[::2, ::2][weights[::2, ::2] > 0.5]
        usual = np.float32(np.median(sample) if sample.size else 0)
        self._roughness += weights * np.minimum(squares, _MOST_SQUARE * usual), weights
        slippage = (comparison.slippage / self._variance).clip(-1, 1)
        self._slippage += comparison.covered * slippage, comparison.covered

    def verdict(self) -> tuple[Floats, Floats]:
        """For each cell, 0 to 1: how surely it ripples, and what share other frames may give."""
        from scipy import ndimage

        near, wide = (around(self._roughness, side) for side in (_NEAR, _WIDE))
        is_known = wide[1, ::2, ::2] > 0.5
        if not is_known.any():
            return np.zeros_like(self._variance), np.ones_like(self._variance)
        near, wide = (sums[0] / (sums[1] + np.float32(1e-3)) for sums in (near, wide))
        calm = np.float32(max(np.quantile(wide[::2, ::2][is_known], _CALM_QUANTILE), _LEAST_CALM))
        harmless = _OF_THE_SLACK * self._slack / self._variance
        near, wide = (near - harmless) / calm, (wide - around(harmless[None], _WIDE)[0]) / calm
        is_sure = ((wide - _BY_CHANCE) / np.float32(_CERTAIN - _BY_CHANCE)).clip(0, 1)
        # A camera's own noise reduction leaves rough regions too, but nothing in those has shifted.
        regions, _ = ndimage.label(is_sure > 0)
        slippage, cover = (np.bincount(regions.ravel(), sums.ravel()) for sums in self._slippage)
        is_sure *= (slippage > _LEAST_SLIPPAGE * calm * cover)[regions]
        excess = is_sure * np.maximum(near - 1, (wide - 1) / 2)
        return is_sure, np.asarray(_BEARABLE / np.maximum(excess, _BEARABLE), np.float32)
