"""Linear data with a known truth: what a path tracer makes, and counted photons."""

import numpy as np
from scipy import ndimage

from denoise_gui._base.planes import Floats
from denoise_gui.photo.model import Metadata, Photo
from denoise_gui.photo.scale import Scale


def as_exr(light: Floats) -> Photo:
    """Linear light as a photo that is known to be so, as one from an OpenEXR file is."""
    return Photo(light, depth=32, metadata=Metadata(scale=Scale.whole(0, 1, is_light=True)))


def path_traced(light: Floats, samples: float, rng: np.random.Generator, rare: float = 0) -> Floats:
    """A render of this light: each pixel is off by a factor, with a long tail and a mean of 1.

    A share `rare` of the pixels are fireflies, which carry a tenth of the light below white.
    """
    noisy = light * rng.gamma(samples, 1 / samples, light.shape[:2])[..., None]
    if rare:
        is_firefly = (rng.random(light.shape[:2]) < rare)[..., None]
        noisy = np.where(light < 1, 0.9 * noisy + 0.1 / rare * is_firefly * light, noisy)
    return noisy.astype(np.float32)


def beads(brightness: float, rng: np.random.Generator, side: int = 192) -> Floats:
    """The mean counts of a microscope's field: beads of 4 times `brightness` on a quarter of it."""
    y, x = np.indices((side, side))
    discs = [np.hypot(y - row, x - column) < 5.3 for row, column in rng.uniform(0, side, (24, 2))]
    soft = ndimage.gaussian_filter(np.any(discs, axis=0).astype(np.float32), 1)
    return brightness * (0.25 + 3.75 * soft)
