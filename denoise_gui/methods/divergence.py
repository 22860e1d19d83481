"""The colour divergence K of Hara and Guan's eq. 3, shared by `epsilon` and its baseline."""

import numpy as np

from denoise_gui._base.kernels.separable import box_mean
from denoise_gui._base.light import power
from denoise_gui._base.planes import Floats
from denoise_gui.noise.model import NoiseModel

# The paper's λ and γ, for which it gives no values.
LUMA_WEIGHT = 2.0
GAMMA = 1 / 2.2
# The mean absolute difference between two Gaussian samples, in standard deviations.
_MEAN_DIFFERENCE = 1.13


def coordinates(
    linear: Floats,
    luma_weight: float = LUMA_WEIGHT,
    luma_gamma: float = GAMMA,
    chroma_gamma: float = GAMMA,
) -> Floats:
    """The coordinates (G', Cr', Cb') of each 3×3 mean, whose absolute differences add up to K.

    Takes linear light shaped (channels, height, width), and loses 1 pixel on every side. Grey has
    G' alone.
    """
    mean = box_mean(linear, 3)
    if len(mean) == 1:
        return luma_weight * power(mean, luma_gamma)
    red, green, blue = power(mean, chroma_gamma)
    luma = green if luma_gamma == chroma_gamma else power(mean[1], luma_gamma)
    return np.stack([luma_weight * luma, red - green, green - blue])


def from_noise(noise: NoiseModel, luma_weight: float = LUMA_WEIGHT) -> float:
    """Estimate the K between two distant pixels that differ by noise alone."""
    box_gains = noise.filter_gains(np.full((1, 3), 1 / 3))[:, 0, 0]
    variance = box_gains * (noise.variance @ noise.share)  # of a 3×3 mean, in luma and chroma
    green_sigma = np.sqrt(variance[0] + variance[1:].sum())
    difference_sigma = np.sqrt(3 * variance[1:].sum())  # of red - green, or green - blue
    return float(_MEAN_DIFFERENCE * (luma_weight * green_sigma + 2 * difference_sigma))
