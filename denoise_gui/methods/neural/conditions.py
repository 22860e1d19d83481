"""What the network is told of the noise. Training and denoising both use this."""

import numpy as np

from denoise_gui._base.kernels.lanes import aligned
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats
from denoise_gui.noise.model import NoiseModel

COUNT = 18  # conditions for each cell of 2×2 pixels
_BANDS = slice(0, 3), slice(3, 6), slice(6, 8), slice(8, 10)  # of the spectrum's frequencies
_BOX = np.full(8, 1 / 8)
_LEAST_VARIANCE = 1e-14
# These bring the conditions into the ranges that the network was trained on.
_LOG_DIVISOR = 3  # of a band's logarithm
_WIDEST = float(np.log(100)) / _LOG_DIVISOR  # A band counts as up to 100 times weaker or stronger.
_LEAST_SIGMA, _LARGEST_SIGMA, _SIGMA_GAIN = 2e-3, 0.4, 25
_SHADE_OFFSET, _LARGEST_COLOUR = 0.1, 3  # The colour is chroma over brightness, within bounds.


def describe(planes: Floats, noise: NoiseModel, matched: bool) -> tuple[Floats, Floats]:
    """Return the conditions (COUNT, rows, columns), and the noise's σ (3, rows, columns).

    `planes` are the first guess on the 0..1 scale, in luma and chroma or luma alone, of even sides.
    Both results have half their size. The conditions are the logarithm of each channel's share of
    the noise in four bands (0-11), the brightness (12), the noise's level (13), how near black and
    white are (14), whether the guess is block matching's (15), and the colour (16-17).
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
    conditions = aligned(COUNT, *brightness.shape)
    by_band = conditions[:12].reshape(3, len(_BANDS), *total.shape)
    log_shares = np.log(variance / total + 1e-12)
    np.add(log_shares[:, None] / _LOG_DIVISOR, bands / _LOG_DIVISOR, out=by_band)
    by_band.clip(-_WIDEST, _WIDEST, out=by_band)
    shade, sigma = brightness.clip(0, 1), np.sqrt(total)
    conditions[12] = 2 * shade - 1
    conditions[13] = np.log(sigma.clip(_LEAST_SIGMA, _LARGEST_SIGMA) * _SIGMA_GAIN) / 2
    conditions[14] = sigma / (sigma + shade) - sigma / (1 - shade + sigma)
    conditions[15] = matched
    if len(means) == 3:
        colour = means[1:] * 2 / (shade + _SHADE_OFFSET)
        conditions[16:] = colour.clip(-_LARGEST_COLOUR, _LARGEST_COLOUR)
    else:
        conditions[16:] = 0
    return conditions, np.sqrt(variance)
