"""Adding noise of a known kind to a clean image."""

import numpy as np
from numpy.random import Generator

from denoise_gui._planes import Floats


def add_camera_like(pixels: Floats, shot: float, rng: Generator) -> Floats:
    """Shot noise (variance `shot` × linear light) on RGB: fine grain, and blotchy colour."""
    from scipy.ndimage import gaussian_filter

    def field(channels: int, blur: float) -> Floats:
        white = rng.standard_normal((*pixels.shape[:2], channels), np.float32)
        smooth = gaussian_filter(white, (blur, blur, 0))
        return smooth / smooth.std()

    linear = np.maximum(pixels, 0) ** 2.2
    colour = field(3, 1.5)
    noise = field(1, 0.55) + 0.8 * (colour - colour.mean(axis=2, keepdims=True))
    linear += noise * np.sqrt(shot * linear + 2 * shot**2)
    return np.asarray(np.clip(linear, 0, 1) ** (1 / 2.2), np.float32)
