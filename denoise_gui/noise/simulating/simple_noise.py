"""Adding noise of a known kind to a clean image."""

import numpy as np
from numpy.random import Generator

from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Floats
from denoise_gui.noise.curve import NoiseCurve


def add_gaussian(pixels: Floats, sigma: float, rng: Generator) -> Floats:
    """White noise of `sigma` 8-bit levels, not clipped."""
    return pixels + np.float32(sigma / 255) * rng.standard_normal(pixels.shape, np.float32)


def add_impulses(pixels: Floats, share: float, kind: str, rng: Generator) -> Floats:
    """Impulses in a share of the samples: "random", "salt-and-pepper", or "additive" (±128)."""
    uniform = rng.random(pixels.shape, np.float32)
    values = {
        "random": uniform,
        "salt-and-pepper": np.rint(uniform),
        "additive": pixels + uniform - 0.5,
    }
    return np.where(rng.random(pixels.shape) < share, values[kind], pixels)


def add_sensor_noise(pixels: Floats, curve: NoiseCurve, rng: Generator) -> Floats:
    """White noise of variance φ, added to sRGB-encoded pixels in linear light, and clipped."""
    linear = to_linear(pixels)
    linear += np.sqrt(curve(linear)) * rng.standard_normal(pixels.shape, np.float32)
    return to_encoded(np.clip(linear, 0, 1))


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
