"""A picture's fine detail, in a form that another development of it hardly changes."""

import numpy as np
from PIL import Image

from denoise_gui._base.kernels.separable import blur, blur_reach
from denoise_gui._base.planes import Floats, trim

_FINE, _COARSE = 1.0, 3.0  # pixels: the two blurs whose difference is the detail
REACH = blur_reach(_COARSE)
_QUANTILES = np.linspace(0.001, 0.999, 33)
_MOST_SAMPLES = 250_000
_SATURATION = 2  # times its mean size: where detail levels off, so that no one edge decides


def levelled(pixels: Floats) -> Floats:
    """The brightness (height, width) of pixels, spread over 0..1 whatever their tone curve."""
    grey = pixels if pixels.ndim == 2 else pixels[..., 0] + 2 * pixels[..., 1] + pixels[..., 2]
    levels = np.quantile(grey.ravel()[:: grey.size // _MOST_SAMPLES + 1], _QUANTILES)
    # Halfway to an even histogram, which would raise the noise of a plain sky too much.
    even = (_QUANTILES + (levels - levels[0]) / (levels[-1] - levels[0] + 1e-30)) / 2
    return np.stack([np.interp(row, levels, even).astype(np.float32) for row in grey])


def resized(plane: Floats, factor: float) -> Floats:
    """A plane (height, width) with each side `factor` times as long, to the nearest pixel."""
    height, width = (max(1, round(side * factor)) for side in plane.shape)
    if (height, width) == plane.shape:
        return plane
    image = Image.fromarray(np.ascontiguousarray(plane))
    return np.asarray(image.resize((width, height), Image.Resampling.LANCZOS, reducing_gap=3))


def detail(planes: Floats) -> Floats:
    """The detail of each of these planes (count, height, width), less REACH on every side."""
    band = trim(blur(planes, _FINE), REACH - blur_reach(_FINE)) - blur(planes, _COARSE)
    size = _SATURATION * np.abs(band).mean(axis=(1, 2), keepdims=True) + 1e-6
    return band / (size + np.abs(band))
