"""The adaptive bilateral filter as its paper starts from: compiled, but a pixel at a time."""

import math
from typing import Any

import numba
import numpy as np


@numba.njit
def direct(padded: Any, radius: int, alpha: float, beta: float) -> Any:
    """Eqs. 1-4 on a grey image with a margin, solving eq. 3 by Newton's method."""
    out = np.empty((padded.shape[0] - 2 * radius, padded.shape[1] - 2 * radius), np.float32)
    for i, j in np.ndindex(*out.shape):
        own = padded[i + radius, j + radius]
        weighted = total = pull = 0.0
        for y, x in np.ndindex(2 * radius + 1, 2 * radius + 1):
            value, distance = padded[i + y, j + x], (y - radius) ** 2 + (x - radius) ** 2
            weight = math.exp(-alpha * distance - beta * (value - own) ** 2)
            weighted, total = weighted + weight * value, total + weight
        width = alpha
        for _ in range(30):
            excess, slope, pull = -total, 0.0, 0.0
            for y, x in np.ndindex(2 * radius + 1, 2 * radius + 1):
                distance = (y - radius) ** 2 + (x - radius) ** 2
                weight = math.exp(-width * distance)
                excess, slope = excess + weight, slope + distance * weight
                pull += weight * (padded[i + y, j + x] - own)
            if excess < 1e-4 * total:
                break
            width += excess / slope
        out[i, j] = own if (weighted / total - own) * pull < 0 else weighted / total
    return out
