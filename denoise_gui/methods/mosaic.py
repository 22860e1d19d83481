"""`auto` on a Bayer or monochrome sensor's own planes, whose noise has been made white.

A Bayer mosaic is demosaiced for the filter's sake, and sampled again afterwards. Blocks then match
at full resolution, which gains about 1 dB over filtering the four half-size planes.
"""

import functools

import numpy as np

from denoise_gui._kernels.separable import correlate
from denoise_gui._planes import Floats, faded, to_pixels, trim
from denoise_gui.methods.bm3d import method as bm3d
from denoise_gui.noise import hot_pixels
from denoise_gui.noise.estimate import estimate
from denoise_gui.noise.model import NoiseModel
from denoise_gui.photo.raw.develop import DEMOSAIC_MARGIN, demosaic
from denoise_gui.photo.raw.sensor import SITES

_PARAMETERS = bm3d.Parameters(search=8)
_TRIAL_SIGMA = 0.02
# Sampling the mosaic again loses a little detail by itself, so a lighter touch does best.
_LIGHTER = 0.9


def margin(plane_count: int) -> int:
    """What `denoise` loses on every side, in the planes' own pixels."""
    own = bm3d.margin(_PARAMETERS)
    return hot_pixels.MARGIN + (own if plane_count == 1 else (own + DEMOSAIC_MARGIN) // 2)


@functools.lru_cache(8)
def _after_demosaicing(letters: str, weights: tuple[float, ...]) -> NoiseModel:
    """What becomes of white noise of _TRIAL_SIGMA, with the planes weighted."""
    white = np.random.default_rng(0).normal(0, _TRIAL_SIGMA, (4, 200, 200))
    planes = (0.5 + white * np.reshape(weights, (4, 1, 1))).astype(np.float32)
    return estimate(np.ascontiguousarray(to_pixels(demosaic(planes, letters))))


def _without_hot_pixels(planes: Floats, noise: NoiseModel) -> Floats:
    """A star lights all the sites of its cell; a hot pixel only its own."""
    repaired, inner = hot_pixels.remove(planes, noise), trim(planes, hot_pixels.MARGIN)
    if len(planes) == 1 or np.array_equal(repaired, inner):
        return repaired
    change = inner - repaired
    rise = inner - correlate(planes, [0.5, 0, 0, 0, 0.5], [0.5, 0, 0, 0, 0.5])
    others = (rise.sum(axis=0) - rise) / 3
    is_star = others * change > 0.1 * change**2 + np.abs(change) * noise.sigma / 255
    return np.where(is_star, inner, repaired)


def denoise(
    planes: Floats, letters: str, gains: Floats, noise: NoiseModel, strength: float, colour: float
) -> Floats:
    """One plane, or four with the colours `letters` and the white balance `gains`."""
    planes = faded(trim(planes, hot_pixels.MARGIN), _without_hot_pixels(planes, noise), strength)
    if len(planes) == 1:
        return bm3d.METHOD.run(planes, _PARAMETERS, noise.scaled(strength, strength))
    # Stabilised values grow as the light's root, so this makes grey things grey.
    weights = np.sqrt(gains)
    strength *= _LIGHTER * noise.sigma / 255 / _TRIAL_SIGMA
    seen = _after_demosaicing(letters, tuple(weights.tolist())).scaled(strength, strength * colour)
    rgb = bm3d.METHOD.run(demosaic(planes * weights[:, None, None], letters), _PARAMETERS, seen)
    sites = zip(letters, SITES, weights, strict=True)
    return np.array([rgb["RGB".index(one), y::2, x::2] / weight for one, (y, x), weight in sites])
