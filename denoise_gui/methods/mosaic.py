"""`auto` on a Bayer or monochrome sensor's own planes, whose noise has been made white."""

import numpy as np

from denoise_gui._kernels.separable import correlate
from denoise_gui._planes import Floats, faded, trim
from denoise_gui.methods.bm3d import method as bm3d
from denoise_gui.noise import hot_pixels
from denoise_gui.noise.model import NoiseModel
from denoise_gui.photo.raw.develop import mix

# The planes are half the size already, so two scales reach as far as three do in a photo.
_PARAMETERS = bm3d.Parameters(scales=2)
MARGIN = hot_pixels.MARGIN + bm3d.margin(_PARAMETERS)


def _axes(letters: str) -> np.ndarray:
    """Luma, red-blue, green-magenta and the two greens' difference, each of length 1/2."""
    red, blue, green = (np.array([float(one == letter) for one in letters]) for letter in "RBG")
    split = green * np.where(np.cumsum(green) == 1, 1, -1)
    return (
        np.array([red + green + blue, (red - blue) * 2**0.5, red + blue - green, split * 2**0.5])
        / 4
    )


def _without_hot_pixels(planes: Floats, noise: NoiseModel) -> Floats:
    """A star lights all the sites of its cell; a hot pixel only its own."""
    repaired, inner = hot_pixels.remove(planes, noise), trim(planes, hot_pixels.MARGIN)
    if len(planes) == 1 or np.array_equal(repaired, inner):
        return repaired
    change = inner - repaired
    rise = inner - correlate(planes, [0.5, 0, 0, 0, 0.5], [0.5, 0, 0, 0, 0.5])
    others = (rise.sum(axis=0) - rise) / 3
    return np.where(
        others * change > 0.1 * change**2 + np.abs(change) * noise.sigma / 255, inner, repaired
    )


def denoise(
    planes: Floats, letters: str, noise: NoiseModel, strength: float, colour_noise: float
) -> Floats:
    """One plane, or four with the colours `letters`. It loses MARGIN."""
    planes = faded(trim(planes, hot_pixels.MARGIN), _without_hot_pixels(planes, noise), strength)
    noise = noise.scaled(strength, strength * colour_noise)
    if len(planes) == 1:
        return bm3d.denoise_channels(np.ascontiguousarray(planes), _PARAMETERS, noise)
    axes = _axes(letters)
    return mix(4 * axes.T, bm3d.denoise_channels(mix(axes, planes), _PARAMETERS, noise))
