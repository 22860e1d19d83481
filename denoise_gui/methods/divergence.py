"""The colour divergence K of Hara and Guan's eq. 3, shared by `epsilon` and its baseline."""

import numpy as np

from denoise_gui._base.kernels.separable import box_mean
from denoise_gui._base.light import power
from denoise_gui._base.planes import Floats
from denoise_gui.noise.model import NoiseModel

LUMA_WEIGHT = 2.0
GAMMA = 1 / 2.2


def coordinates(
    linear: Floats,
    luma_weight: float = LUMA_WEIGHT,
    luma_gamma: float = GAMMA,
    chroma_gamma: float = GAMMA,
) -> Floats:
    """(G', Cr', Cb') of the 3×3 mean, whose absolute differences add up to K. It loses 1 pixel."""
    mean = box_mean(linear, 3)
    if len(mean) == 1:
        return luma_weight * power(mean, luma_gamma)
    red, green, blue = power(mean, chroma_gamma)
    luma = green if luma_gamma == chroma_gamma else power(mean[1], luma_gamma)
    return np.stack([luma_weight * luma, red - green, green - blue])


def from_noise(noise: NoiseModel, luma_weight: float = LUMA_WEIGHT) -> float:
    """About the K between two distant pixels that differ by noise alone."""
    variance = noise.filter_gains(np.full((1, 3), 1 / 3))[:, 0, 0] * (noise.variance @ noise.share)
    green = np.sqrt(variance[0] + variance[1:].sum())
    return float(1.13 * (luma_weight * green + 2 * np.sqrt(3 * variance[1:].sum())))
