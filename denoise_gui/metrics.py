"""How close an image is to its reference. Images are on the 0..1 scale."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray


def psnr(image: NDArray[Any], reference: NDArray[Any]) -> float:
    """Peak signal-to-noise ratio in dB over all channels, with `image` clipped to 0..1."""
    error = float(np.mean((np.clip(image, 0, 1) - reference) ** 2, dtype=np.float64))
    return -10 * math.log10(error) if error else math.inf


def _similarity(mean_x: Any, mean_y: Any, variances: Any, covariance: Any) -> Any:
    c1, c2 = 0.01**2, 0.03**2
    brightness = (2 * mean_x * mean_y + c1) / (mean_x**2 + mean_y**2 + c1)
    return brightness * (2 * covariance + c2) / (variances + c2)


def _pair(image: NDArray[Any], reference: NDArray[Any]) -> tuple[Any, Any]:
    return np.atleast_3d(np.clip(image, 0, 1)).astype(float), np.atleast_3d(reference).astype(float)


def whole_image_ssim(image: NDArray[Any], reference: NDArray[Any]) -> float:
    """SSIM from the statistics of the whole image (Inoue, Hara and Urahama's eq. A.6)."""
    x, y = (values.reshape(-1, values.shape[2]) for values in _pair(image, reference))
    dx, dy, degrees = x - x.mean(0), y - y.mean(0), max(1, len(x) - 1)
    spread = (dx * dx + dy * dy).sum(0) / degrees, (dx * dy).sum(0) / degrees
    return float(np.mean(_similarity(x.mean(0), y.mean(0), *spread)))


def mssim(image: NDArray[Any], reference: NDArray[Any]) -> float:
    """The mean SSIM over mirrored 11×11 windows of σ 1.5 (eq. A.12), which most tools call SSIM."""
    from scipy.ndimage import gaussian_filter

    def local(values: Any) -> Any:
        return gaussian_filter(values, 1.5, radius=5, axes=(0, 1))

    x, y = _pair(image, reference)
    mean_x, mean_y = local(x), local(y)
    spread = local(x * x + y * y) - mean_x**2 - mean_y**2, local(x * y) - mean_x * mean_y
    return float(np.mean(_similarity(mean_x, mean_y, *spread)))
