"""How close an image is to its reference.

Both are shaped (height, width) or (height, width, 3), on the 0..1 scale. The image is clipped to
that range before it is scored.
"""

import math
from collections.abc import Iterator

import numpy as np

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Array, Floats, Reals, Tile, planes_of

_BAND_PIXELS = 1 << 17
# MSSIM's Gaussian window, in pixels.
_RADIUS, _SIGMA = 5, 1.5
_WINDOW = np.exp(-0.5 * (np.arange(-_RADIUS, _RADIUS + 1) / _SIGMA) ** 2)
_WINDOW /= _WINDOW.sum()
# SSIM's constants, which keep its ratios steady where the means, or the variances, are near 0.
_C1, _C2 = 0.01**2, 0.03**2


def bands(pixels: Array, multiple: int = 32) -> Iterator[Tile]:
    """Full-width strips of an image, so that measuring it needs little memory.

    The height of each but the last is a multiple of `multiple` rows.
    """
    height, width = pixels.shape[:2]
    rows = multiple * max(1, _BAND_PIXELS // (multiple * width))
    return (Tile(top, 0, min(top + rows, height), width) for top in range(0, height, rows))


def _pairs(image: Array, reference: Array, margin: int = 0) -> Iterator[tuple[Floats, Floats]]:
    """Yield the planes of the clipped image and the reference, by bands with a mirrored margin."""
    for band in bands(image):
        area = band.grown(margin)
        yield planes_of(image, area).clip(0, 1), planes_of(reference, area)


def psnr(image: Array, reference: Array) -> float:
    """Peak signal-to-noise ratio in dB over all channels; infinite if the two are equal."""
    band_sums = []
    for band in bands(image):
        rows = band.slices[0]
        error = np.clip(image[rows], 0, 1) - reference[rows]
        band_sums.append(float(np.sum(error * error, dtype=float)))
    mean_square = sum(band_sums) / image.size
    return -10 * math.log10(mean_square) if mean_square else math.inf


def _similarity(mean_x: Reals, mean_y: Reals, variances: Reals, covariance: Reals) -> Reals:
    """SSIM from two images' means, the sum of their variances, and their covariance."""
    brightness = (2 * mean_x * mean_y + _C1) / (mean_x**2 + mean_y**2 + _C1)
    return brightness * (2 * covariance + _C2) / (variances + _C2)


def _moments(x: Reals, y: Reals) -> tuple[Array, Array, Array, Array]:
    """The four terms whose means SSIM needs: x, y, x² + y² and xy."""
    return x, y, x * x + y * y, x * y


def whole_image_ssim(image: Array, reference: Array) -> float:
    """SSIM from the statistics of the whole image (Inoue, Hara and Urahama's eq. A.6).

    It is the mean of the channels' scores, and is 1 for equal images.
    """
    count = image.shape[0] * image.shape[1]
    sums: Array = np.zeros((4, 1))  # It broadcasts to (4, channels).
    for x, y in _pairs(image, reference):
        sums = sums + np.array([term.sum(axis=(1, 2), dtype=float) for term in _moments(x, y)])
    mean_x, mean_y, squares, product = sums / count
    unbiased = count / max(1, count - 1)
    variances = (squares - mean_x * mean_x - mean_y * mean_y) * unbiased
    covariance = (product - mean_x * mean_y) * unbiased
    return float(np.mean(_similarity(mean_x, mean_y, variances, covariance)))


def mssim(image: Array, reference: Array, border: int = 0) -> float:
    """The mean SSIM over mirrored 11×11 windows of σ 1.5, which most tools call SSIM.

    It is Inoue, Hara and Urahama's eq. A.12. A `border` of 5 pixels leaves out the windows that
    reach past the edge, as scikit-image does.
    """
    total, count, height = 0.0, 0, len(image)
    for band, (x, y) in zip(bands(image), _pairs(image, reference, _RADIUS), strict=True):
        middle = y.mean()  # taken out, or float32 would lose the small variances
        mean_x, mean_y, squares, product = (
            correlate(term, _WINDOW, _WINDOW) for term in _moments(x - middle, y - middle)
        )
        variances = squares - mean_x * mean_x - mean_y * mean_y
        covariance = product - mean_x * mean_y
        scores = _similarity(mean_x + middle, mean_y + middle, variances, covariance)
        rows = slice(max(0, border - band.top), max(0, height - border - band.top))
        scores = scores[:, rows, border : band.right - border]
        total += float(scores.sum(dtype=float))
        count += scores.size
    return total / count
