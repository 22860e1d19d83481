"""How close an image is to its reference. Images are on the 0..1 scale."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray


def psnr(image: NDArray[Any], reference: NDArray[Any]) -> float:
    """Peak signal-to-noise ratio in dB over all channels, with `image` clipped to 0..1."""
    error = float(np.mean((np.clip(image, 0, 1) - reference) ** 2, dtype=np.float64))
    return -10 * math.log10(error) if error else math.inf
