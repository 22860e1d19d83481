"""Undoing the haze and the colour cast that heavy noise leaves once it has been clipped.

Noise cut off at black lifts the mean, and noise bent by a tone curve lowers it. A mean is all that
a denoiser can recover, so a second, tiny network tells the shift from what was removed nearby.
"""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from denoise_gui._base.kernels.convolution import Convolution
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, trim
from denoise_gui.methods.u_net import Weights
from denoise_gui.noise.model import NoiseModel

CELL, FEATURES = 4, 12
_WINDOW = np.array([1, 2, 3, 3, 3, 3, 3, 2, 1]) / 21
MARGIN = CELL * (len(_WINDOW) // 2 + 1)
_AT_A_LIMIT, _SOFT_SIGNS = 1.5 / 255, (2 / 255, 10 / 255)
# Between these standard deviations it fades in. Lighter noise keeps its brightness exactly.
_LIGHT, _HEAVY = 5 / 255, 8 / 255
_LEAST_CLIPPED, _LEAST_PLAIN = 0.002, 0.3
LAYERS = "first", "second", "third"


def is_evident(noise: NoiseModel) -> bool:
    """Whether the photo is worth the look. `clipped` is None where values go below black."""
    if noise.clipped is None or noise.sigma < 255 * _LIGHT:
        return False
    return noise.clipped > _LEAST_CLIPPED or noise.plain > _LEAST_PLAIN


def by_cell(planes: Floats) -> Floats:
    return correlate(planes, [1 / CELL] * CELL, [1 / CELL] * CELL, CELL)


def describe(guess: Floats, removed: Floats, plain: float) -> tuple[Floats, Floats]:
    """For each cell of each of R, G and B: its features, and the σ around it that shifts are in."""

    def around(planes: Any) -> Floats:
        return correlate(by_cell(planes), _WINDOW, _WINDOW)

    noisy, square = guess + removed, removed * removed
    own, usual = trim(by_cell(guess), len(_WINDOW) // 2).clip(0, 1), around(guess).clip(0, 1)
    sigma = np.sqrt(around(square)) + np.float32(1e-4)
    black, white = (around((np.abs(noisy - at) < _AT_A_LIMIT).astype(np.float32)) for at in (0, 1))
    features = [
        4 * own / (own + sigma) - 2,
        4 * usual / (usual + sigma) - 2,
        4 * sigma / (1 - own + sigma) - 1,
        3 * own - 1,
        np.log(sigma * 20),
        (around(square * removed) / (sigma * sigma * sigma)).clip(-2, 2) * 2,
        # Neither a cut nor a curve moves the median, so the share above the mean tells much.
        *(around(removed / np.sqrt(square + soft**2)) * 8 for soft in _SOFT_SIGNS),
        4 * np.sqrt(black) - 1,
        4 * np.sqrt(white),
        np.full_like(own, 2 * plain - 1),
        np.full_like(own, len(own) == 1),
    ]
    return np.stack(features, axis=-1), sigma


@functools.cache
def _layers() -> Mapping[str, Any]:
    weights = Weights("clipping.npz")
    return {
        name: Convolution(weights[f"{name}.weight"][..., None, None], weights[f"{name}.bias"])
        for name in LAYERS
    }


def shift(guess: Floats, removed: Floats, plain: float) -> Floats:
    """What to add to the denoised RGB or grey planes, less MARGIN."""
    values, sigma = describe(guess, removed, plain)
    values = values.reshape(-1, *values.shape[2:])
    for name, layer in _layers().items():
        values = layer(values) if name == LAYERS[0] else layer(np.maximum(values, 0, out=values))
    cells = values[..., 0].reshape(sigma.shape) * sigma
    cells *= ((np.sqrt((sigma * sigma).mean(axis=0)) - _LIGHT) / (_HEAVY - _LIGHT)).clip(0, 1)
    tent = np.array([1, 2, 2, 2, 1]) / 8  # which makes the repeated cells a straight line
    return trim(correlate(cells.repeat(CELL, 1).repeat(CELL, 2), tent, tent), CELL - 2)
