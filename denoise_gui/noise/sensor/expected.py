"""The noise that a sensor's curves imply for its demosaiced picture."""

import numpy as np

from denoise_gui._base.light import to_encoded
from denoise_gui._base.planes import Floats, Tile, to_pixels
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture.estimate import estimate
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.raw import demosaic
from denoise_gui.photo.raw.patterns import Mosaic, Pattern, repeated

_SIDE = 264  # whole repeats of any pattern


def demosaiced_noise(noise: SensorNoise, pattern: Pattern, light: Floats) -> NoiseModel:
    """The noise that a sensor's curves give its picture, quickly demosaiced and encoded as sRGB.

    It is read from a smooth grey ramp, recorded with that noise. The ramp runs through the tones of
    `light`, which is samples of the photo's balanced linear light, on 0..1.
    """
    tones = np.quantile(light, np.linspace(0.01, 0.99, 9)).clip(0, 1)
    ramp = np.interp(np.linspace(0, 8, _SIDE), range(9), tones)
    sites = repeated(pattern, Tile(0, 0, _SIDE, _SIDE))
    signal = ramp / noise.gains[sites]
    sigma = np.sqrt(noise.slopes[sites] * signal + noise.intercepts[sites])
    values = np.random.default_rng(0).normal(signal, sigma).astype(np.float32)
    planes = demosaic.interpolate(Mosaic(values, pattern), noise.gains)
    return estimate(to_pixels(to_encoded(planes)), by_place=False)
