"""What the network is told of the noise. Training and denoising both use this."""

import numpy as np

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats
from denoise_gui.noise.model import NoiseModel

COUNT = 18
_BANDS = slice(0, 3), slice(3, 6), slice(6, 8), slice(8, 10)  # of the spectrum's frequencies
_BOX = np.full(8, 1 / 8)
_LEAST_VARIANCE, _WIDEST = 1e-14, float(np.log(100)) / 3


def describe(planes: Floats, noise: NoiseModel, matched: bool) -> tuple[Floats, Floats]:
    """The conditions, and each of three channels' standard deviation, at half the size.

    `planes` are the first guess, in luma and chroma or luma alone, of even sides. The conditions
    are the logarithm of each channel's share of the noise in four bands, the brightness, the
    noise's level, how near black and white are, whether the guess is block matching's, and
    the colour.
    """
    means = correlate(np.pad(planes, [(0, 0), (3, 3), (3, 3)], "edge"), _BOX, _BOX, 2)
    brightness = means[0]
    variance = np.zeros((3, *brightness.shape), np.float32)
    variance[: len(planes)] = noise.variance_over(brightness, 2)
    bands = np.zeros((3, len(_BANDS), 1, 1), np.float32)
    for channel, spectrum in enumerate(noise.spectrum):
        bands[channel, :, 0, 0] = [np.log(spectrum[band]).mean() for band in _BANDS]
    variance[0] += _LEAST_VARIANCE
    total = variance.sum(axis=0)
    conditions = np.empty((COUNT, *brightness.shape), np.float32)
    by_band = conditions[:12].reshape(3, len(_BANDS), *total.shape)
    np.add(np.log(variance / total + 1e-12)[:, None] / 3, bands / 3, out=by_band)
    by_band.clip(-_WIDEST, _WIDEST, out=by_band)
    shade, sigma = brightness.clip(0, 1), np.sqrt(total)
    conditions[12] = 2 * shade - 1
    conditions[13] = np.log(sigma.clip(2e-3, 0.4) * 25) / 2
    conditions[14] = sigma / (sigma + shade) - sigma / (1 - shade + sigma)
    conditions[15] = matched
    conditions[16:] = (means[1:] * 2 / (shade + 0.1)).clip(-3, 3) if len(means) == 3 else 0
    return conditions, np.sqrt(variance)
