"""`auto` on a sensor's stabilised planes. The network is left out: here it tints the shadows.

A Bayer mosaic is demosaiced for the filter's sake, and sampled again afterwards. Blocks then match
at full resolution, which gains about 1 dB over filtering the four half-size planes.
"""

import numpy as np

from denoise_gui._kernels.separable import correlate
from denoise_gui._planes import Floats, faded, trim
from denoise_gui.methods.bm3d import method as bm3d
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture import hot_pixels
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.raw.develop import DEMOSAIC_MARGIN

_PARAMETERS = bm3d.Parameters(search=8)
# Sampling the mosaic again loses a little detail by itself, so a lighter touch does best.
_LIGHTER = 0.9


def margin(plane_count: int) -> int:
    """What `denoise` loses on every side, in the planes' own pixels."""
    own = bm3d.margin(_PARAMETERS)
    return hot_pixels.MARGIN + (own if plane_count == 1 else (own + DEMOSAIC_MARGIN) // 2)


def demosaiced_margin() -> int:
    return hot_pixels.MARGIN + bm3d.margin(bm3d.Parameters())


def denoise_demosaiced(planes: Floats, noise: NoiseModel, strength: float) -> Floats:
    """Three planes of any other sensor. The noise has been scaled by the strengths."""
    repaired = faded(trim(planes, hot_pixels.MARGIN), hot_pixels.remove(planes, noise), strength)
    return bm3d.METHOD.run(repaired, bm3d.Parameters(), noise)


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


def denoise(planes: Floats, noise: SensorNoise, strength: float, colour_noise: float) -> Floats:
    """One stabilised plane, or a Bayer mosaic's four."""
    repaired = _without_hot_pixels(planes, noise.stabilised)
    planes = faded(trim(planes, hot_pixels.MARGIN), repaired, strength)
    if len(planes) == 1:
        return bm3d.METHOD.run(planes, _PARAMETERS, noise.stabilised.scaled(strength, strength))
    seen = noise.as_picture_noise.scaled(_LIGHTER * strength, _LIGHTER * strength * colour_noise)
    return noise.as_mosaic(bm3d.METHOD.run(noise.as_picture(planes), _PARAMETERS, seen))
