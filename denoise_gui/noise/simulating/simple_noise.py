"""Adding noise of a known kind to a clean image."""

import numpy as np
from numpy.random import Generator

from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Floats
from denoise_gui.noise.curve import NoiseCurve

# For `add_camera_like`:
_GAMMA = 2.2
_GRAIN_BLUR, _BLOTCH_BLUR = 0.55, 1.5  # the σ of the blurs of luma's noise and colour's, in pixels
_COLOUR_STRENGTH = 0.8  # of colour's noise, against luma's
_READ = 2  # the variance at black, over the square of `shot`


def add_gaussian(pixels: Floats, sigma: float, rng: Generator) -> Floats:
    """Pixels (0..1) of any shape, plus white noise of `sigma` 8-bit levels, not clipped."""
    return pixels + np.float32(sigma / 255) * rng.standard_normal(pixels.shape, np.float32)


def add_impulses(pixels: Floats, share: float, kind: str, rng: Generator) -> Floats:
    """Pixels (0..1) of any shape, with impulses in a `share` of the samples.

    `kind` is "random", "salt-and-pepper", or "additive", which adds up to ±128 8-bit levels.
    """
    uniform = rng.random(pixels.shape, np.float32)
    values = {
        "random": uniform,
        "salt-and-pepper": np.rint(uniform),
        "additive": pixels + uniform - 0.5,
    }
    return np.where(rng.random(pixels.shape) < share, values[kind], pixels)


def add_sensor_noise(pixels: Floats, curve: NoiseCurve, rng: Generator) -> Floats:
    """sRGB pixels (0..1) of any shape, with the curve's white noise in linear light, clipped."""
    linear = to_linear(pixels)
    linear += np.sqrt(curve(linear)) * rng.standard_normal(pixels.shape, np.float32)
    return to_encoded(np.clip(linear, 0, 1))


def add_camera_like(pixels: Floats, shot: float, rng: Generator) -> Floats:
    """Encoded pixels (height, width, 3) on 0..1, with fine grain and blotchy colour, clipped.

    It is shot noise, whose variance is `shot` × the linear light, and a little read noise.
    """
    from scipy.ndimage import gaussian_filter

    def field(channels: int, blur: float) -> Floats:
        """Noise (height, width, channels) of variance 1, blurred by a σ of `blur` pixels."""
        white = rng.standard_normal((*pixels.shape[:2], channels), np.float32)
        smooth = gaussian_filter(white, (blur, blur, 0))
        return smooth / smooth.std()

    linear = np.maximum(pixels, 0) ** _GAMMA
    colour = field(3, _BLOTCH_BLUR)
    noise = field(1, _GRAIN_BLUR) + _COLOUR_STRENGTH * (colour - colour.mean(axis=2, keepdims=True))
    linear += noise * np.sqrt(shot * linear + _READ * shot**2)
    return np.asarray(np.clip(linear, 0, 1) ** (1 / _GAMMA), np.float32)
