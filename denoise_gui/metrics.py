"""How close an image is to its reference. Images are on the 0..1 scale, and are clipped to it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, Tile, planes_of

_BAND_PIXELS = 1 << 17
_RADIUS = 5
_WINDOW = np.exp(-0.5 * (np.arange(-_RADIUS, _RADIUS + 1) / 1.5) ** 2)
_WINDOW /= _WINDOW.sum()


def bands(pixels: NDArray[Any], multiple: int = 32) -> Iterator[Tile]:
    """Strips of an image, so that measuring it needs little memory."""
    height, width = pixels.shape[:2]
    rows = multiple * max(1, _BAND_PIXELS // (multiple * width))
    return (Tile(top, 0, min(top + rows, height), width) for top in range(0, height, rows))


def _pairs(image: Any, reference: Any, margin: int = 0) -> Iterator[tuple[Floats, Floats]]:
    for band in bands(image):
        area = band.grown(margin)
        yield planes_of(image, area).clip(0, 1), planes_of(reference, area)


def psnr(image: NDArray[Any], reference: NDArray[Any]) -> float:
    """Peak signal-to-noise ratio in dB over all channels."""
    errors = (np.clip(image[b.slices[0]], 0, 1) - reference[b.slices[0]] for b in bands(image))
    error = sum(float(np.sum(one * one, dtype=float)) for one in errors) / image.size
    return -10 * math.log10(error) if error else math.inf


def _similarity(mean_x: Any, mean_y: Any, variances: Any, covariance: Any) -> Any:
    c1, c2 = 0.01**2, 0.03**2
    brightness = (2 * mean_x * mean_y + c1) / (mean_x**2 + mean_y**2 + c1)
    return brightness * (2 * covariance + c2) / (variances + c2)


def whole_image_ssim(image: NDArray[Any], reference: NDArray[Any]) -> float:
    """SSIM from the statistics of the whole image (Inoue, Hara and Urahama's eq. A.6)."""
    count = image.shape[0] * image.shape[1]
    sums: Any = sum(
        np.array([one.sum(axis=(1, 2), dtype=float) for one in (x, y, x * x + y * y, x * y)])
        for x, y in _pairs(image, reference)
    )
    x, y, squares, product = sums / count
    unbiased = count / max(1, count - 1)
    spread = (squares - x * x - y * y) * unbiased, (product - x * y) * unbiased
    return float(np.mean(_similarity(x, y, *spread)))


def mssim(image: NDArray[Any], reference: NDArray[Any], border: int = 0) -> float:
    """The mean SSIM over mirrored 11×11 windows of σ 1.5 (eq. A.12), which most tools call SSIM.

    A `border` of 5 leaves out the windows that reach past the edge, as scikit-image does.
    """
    total, count, height = 0.0, 0, len(image)
    for band, (x, y) in zip(bands(image), _pairs(image, reference, _RADIUS), strict=True):
        middle = y.mean()  # taken out, or float32 would lose the small variances
        x, y = x - middle, y - middle
        a, b, squares, product = (
            correlate(one, _WINDOW, _WINDOW) for one in (x, y, x * x + y * y, x * y)
        )
        local = _similarity(a + middle, b + middle, squares - a * a - b * b, product - a * b)
        rows = slice(max(0, border - band.top), max(0, height - border - band.top))
        local = local[:, rows, border : band.right - border]
        total, count = total + float(local.sum(dtype=float)), count + local.size
    return total / count
