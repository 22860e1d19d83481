"""Undoing the haze and the colour cast that heavy noise leaves once it has been clipped.

Noise cut off at black lifts the mean, and noise bent by a tone curve lowers it. A mean is all that
a denoiser can recover, so a second, tiny network tells the shift from what was removed nearby.
"""

import functools
from collections.abc import Mapping

import numpy as np

from denoise_gui._base.kernels.convolution import Convolution
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Array, Floats, trim
from denoise_gui.methods.u_net import Weights
from denoise_gui.noise.model import NoiseModel

CELL = 4  # pixels a side
FEATURES = 12  # for each cell and channel
_WINDOW = np.array([1, 2, 3, 3, 3, 3, 3, 2, 1]) / 21  # the weights of the cells around one
MARGIN = CELL * (len(_WINDOW) // 2 + 1)  # in pixels
_AT_A_LIMIT = 1.5 / 255  # A sample this near to black or white counts as clipped.
_SOFT_SIGNS = 2 / 255, 10 / 255  # the widths of two smooth stand-ins for the sign function
# Between these standard deviations it fades in. Lighter noise keeps its brightness exactly.
_LIGHT, _HEAVY = 5 / 255, 8 / 255
# Either is evidence enough: a share of the samples at black or white, or a chance that the noise is
# a sensor's under a tone curve.
_LEAST_CLIPPED, _LEAST_PLAIN = 0.002, 0.3
LAYERS = "first", "second", "third"


def is_evident(noise: NoiseModel) -> bool:
    """Whether the noise is heavy enough, and clipped or bent enough, for `shift` to be worth it.

    `noise.clipped` is None where values go below black.
    """
    if noise.clipped is None or noise.sigma < 255 * _LIGHT:
        return False
    return noise.clipped > _LEAST_CLIPPED or noise.plain > _LEAST_PLAIN


def by_cell(planes: Floats) -> Floats:
    """The means of planes (channels, height, width) over squares of CELL pixels a side."""
    return correlate(planes, [1 / CELL] * CELL, [1 / CELL] * CELL, CELL)


def describe(guess: Floats, removed: Floats, plain: float) -> tuple[Floats, Floats]:
    """Return each cell's features, and the σ around it, which is the unit of its shift.

    `guess` and what it `removed` are RGB or grey planes on the 0..1 scale, and `plain` is
    `NoiseModel.plain`. The features are (channels, rows, columns, FEATURES), scaled as the network
    was trained on them, and σ is (channels, rows, columns). Both lose half of _WINDOW on every
    side.
    """

    def around(planes: Array) -> Floats:
        return correlate(by_cell(planes), _WINDOW, _WINDOW)

    noisy, square = guess + removed, removed * removed
    level = trim(by_cell(guess), len(_WINDOW) // 2).clip(0, 1)
    level_around = around(guess).clip(0, 1)
    sigma = np.sqrt(around(square)) + np.float32(1e-4)
    black_share = around((np.abs(noisy) < _AT_A_LIMIT).astype(np.float32))
    white_share = around((np.abs(noisy - 1) < _AT_A_LIMIT).astype(np.float32))
    features = [
        4 * level / (level + sigma) - 2,  # how far from black, beside the noise
        4 * level_around / (level_around + sigma) - 2,
        4 * sigma / (1 - level + sigma) - 1,  # how near to white
        3 * level - 1,
        np.log(sigma * 20),
        (around(square * removed) / (sigma * sigma * sigma)).clip(-2, 2) * 2,  # the skewness
        # Neither a cut nor a curve moves the median, so the share above the mean tells much.
        *(around(removed / np.sqrt(square + soft**2)) * 8 for soft in _SOFT_SIGNS),
        4 * np.sqrt(black_share) - 1,
        4 * np.sqrt(white_share),
        np.full_like(level, 2 * plain - 1),
        np.full_like(level, len(level) == 1),  # whether it is grey
    ]
    return np.stack(features, axis=-1), sigma


@functools.cache
def _layers() -> Mapping[str, Convolution]:
    weights = Weights("clipping.npz")
    return {
        name: Convolution(weights[f"{name}.weight"][..., None, None], weights[f"{name}.bias"])
        for name in LAYERS
    }


def shift(guess: Floats, removed: Floats, plain: float) -> Floats:
    """Return what to add to the denoised planes, less MARGIN on every side.

    `guess` and what it `removed` are RGB or grey planes on the 0..1 scale, shaped (channels,
    height, width). `plain` is `NoiseModel.plain`.
    """
    values, sigma = describe(guess, removed, plain)
    values = values.reshape(-1, *values.shape[2:])
    for name, layer in _layers().items():
        if name != LAYERS[0]:
            np.maximum(values, 0, out=values)
        values = layer(values)
    cells = values[..., 0].reshape(sigma.shape) * sigma
    overall_sigma = np.sqrt((sigma * sigma).mean(axis=0))
    cells *= ((overall_sigma - _LIGHT) / (_HEAVY - _LIGHT)).clip(0, 1)
    tent = np.array([1, 2, 2, 2, 1]) / 8  # which makes the repeated cells a straight line
    return trim(correlate(cells.repeat(CELL, 1).repeat(CELL, 2), tent, tent), CELL - 2)
