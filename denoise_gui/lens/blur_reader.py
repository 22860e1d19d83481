"""A small network that reads how blurred a patch of green is. `tools/training/softness` trains it.

Blur is the σ of a Gaussian in linear light, on top of what the sharpest photos have.
"""

import functools

import numpy as np

from denoise_gui._base.kernels.convolution import Convolution
from denoise_gui._base.planes import Floats
from denoise_gui._base.resources import resource
from denoise_gui.photo.raw.patterns import Pattern

SIDE = 48  # of a patch, in pixels
# The blurs, in pixels, that it gives a likelihood for.
SIGMAS = np.array([0.2, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.4, 1.6, 1.9, 2.3, 2.9, 3.6])
STEPS = 2, 1, 2, 1, 1  # the strides of its convolutions
_KNEE = 0.002  # Below this light, the square root gives way to a straight line.
# The network was trained on inputs made with these.
_LEAST_NOISE = 1e-3  # in the root of the light
_NOISE_GAIN = 4  # on the plane that tells the noise
_CLIPPING_POWER = 4  # The light to this power marks what is nearly saturated.


def inputs_for(green: Floats, slope: float, intercept: float, pattern: Pattern | None) -> Floats:
    """The network's inputs (patches, SIDE, SIDE, 4), from green (patches, SIDE, SIDE).

    The green is linear light that saturates at 1, with a noise variance of `slope` times the light
    plus `intercept`. `pattern` is the mosaic that it was demosaiced from, if any. The four planes
    are the detail, the noise, the nearness to saturation, and the kind of sensor.
    """
    level = np.abs(green) + _KNEE
    values = green / np.sqrt(level)
    mean_light = level.mean(axis=(1, 2), keepdims=True)
    noise = np.sqrt((slope * mean_light + intercept) / (4 * mean_light)) + _LEAST_NOISE
    values -= values.mean(axis=(1, 2), keepdims=True)
    contrast = np.sqrt((np.diff(values, axis=1) ** 2).mean(axis=(1, 2), keepdims=True))
    contrast += np.sqrt((np.diff(values, axis=2) ** 2).mean(axis=(1, 2), keepdims=True)) + noise
    if pattern is None:
        kind = 0
    elif len(pattern) == 2:  # Bayer
        kind = 1
    else:  # X-Trans
        kind = -1
    clipping = np.minimum(green, 1) ** _CLIPPING_POWER
    planes = values / contrast, _NOISE_GAIN * noise / contrast, clipping, kind
    return np.stack(np.broadcast_arrays(*planes), axis=3).astype(np.float32)


@functools.cache
def _layers() -> tuple[list[Convolution], dict[str, Floats]]:
    """The network's convolutions, and all its weights by name."""
    with np.load(resource("blur_reader.npz")) as stored:
        weights = {name: stored[name].astype(np.float32) for name in stored.files}
    convolutions = [
        Convolution(weights[f"convolutions.{n}.weight"], weights[f"convolutions.{n}.bias"], step)
        for n, step in enumerate(STEPS)
    ]
    return convolutions, weights


def likelihoods(inputs: Floats) -> Floats:
    """The likelihood of each of SIGMAS for each patch of `inputs_for`, as (patches, sigmas).

    Each row sums to 1. What is soft in the scene only bounds the blur.
    """
    convolutions, weights = _layers()
    pooled = []
    for features in inputs:
        for convolution in convolutions:
            features = np.maximum(convolution(features), 0)
        pooled.append(np.append(features.mean(axis=(0, 1)), features.max(axis=(0, 1))))
    hidden = np.maximum(np.array(pooled) @ weights["hidden.weight"].T + weights["hidden.bias"], 0)
    scores = hidden @ weights["head.weight"].T + weights["head.bias"]
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)
