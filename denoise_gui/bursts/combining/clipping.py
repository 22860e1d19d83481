"""Giving back what a sensor's clipping takes from a mean of noisy samples.

Near white, the noise above it is cut off, and so the mean is too dark. Where a camera clips its
blacks, it is too bright near black.
"""

import math

import numpy as np

from denoise_gui._base.planes import Floats
from denoise_gui.noise.sensor.sensor_noise import SensorNoise

# The true level's distance from the limit in standard deviations, and that of the clipped mean.
_TRUE = np.linspace(-0.5, 3, 36)
_CLIPPED = np.array(
    [
        z * (1 + math.erf(z / math.sqrt(2))) / 2 + math.exp(-z * z / 2) / math.sqrt(math.tau)
        for z in _TRUE
    ]
)


def _unclip(plane: Floats, limit: float, inward: float) -> None:
    """Correct a plane near a limit, in place. `inward` is σ, negative for an upper limit."""
    distances = (plane - np.float32(limit)) / np.float32(inward)
    is_near = distances < _CLIPPED[-1]
    plane[is_near] += inward * np.interp(distances[is_near], _CLIPPED, _TRUE - _CLIPPED)


def unclip(planes: Floats, noise: SensorNoise, limits: Floats, clips_black: bool) -> None:
    """Correct a mean of balanced light (channels, height, width), in place. It may pass `limits`.

    `noise` is that of a single frame.
    """
    for plane, curve, gain, limit in zip(planes, noise.curves, noise.gains, limits, strict=True):
        if curve(1) > 0:
            _unclip(plane, limit, -gain * float(curve(limit / gain)) ** 0.5)
        if clips_black and curve.intercept > 0:
            _unclip(plane, 0, gain * curve.intercept**0.5)
