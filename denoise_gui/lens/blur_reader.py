"""A small network that reads how blurred a patch of green is. `tools/training/softness` trains it.

Blur is the σ of a Gaussian in linear light, on top of what the sharpest photos have.
"""

import functools
from typing import Any

import numpy as np

from denoise_gui._base.kernels.convolution import Convolution
from denoise_gui._base.planes import Floats
from denoise_gui._base.resources import resource
from denoise_gui.photo.raw.patterns import Pattern

SIDE = 48  # of a patch
# The blurs, in pixels, that it gives a likelihood for.
SIGMAS = np.array([0.2, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.4, 1.6, 1.9, 2.3, 2.9, 3.6])
STEPS = 2, 1, 2, 1, 1  # of its convolutions
_KNEE = 0.002  # Below this light, the square root gives way to a straight line.


def inputs_for(green: Floats, slope: Any, intercept: Any, pattern: Pattern | None) -> Floats:
    """(N, SIDE, SIDE, 4) from patches (N, SIDE, SIDE) that saturate at 1, and their noise curve."""
    level = np.abs(green) + _KNEE
    values = green / np.sqrt(level)
    mean_light = level.mean(axis=(1, 2), keepdims=True)
    noise = np.sqrt((slope * mean_light + intercept) / (4 * mean_light)) + 1e-3
    values -= values.mean(axis=(1, 2), keepdims=True)
    contrast = np.sqrt((np.diff(values, axis=1) ** 2).mean(axis=(1, 2), keepdims=True))
    contrast += np.sqrt((np.diff(values, axis=2) ** 2).mean(axis=(1, 2), keepdims=True)) + noise
    kind = 0 if pattern is None else 1 if len(pattern) == 2 else -1
    planes = values / contrast, 4 * noise / contrast, np.minimum(green, 1) ** 4, kind
    return np.stack(np.broadcast_arrays(*planes), axis=3).astype(np.float32)


@functools.cache
def _layers() -> tuple[list[Convolution], dict[str, Floats]]:
    with np.load(resource("blur_reader.npz")) as stored:
        weights = {name: stored[name].astype(np.float32) for name in stored.files}
    convolutions = [
        Convolution(weights[f"convolutions.{n}.weight"], weights[f"convolutions.{n}.bias"], step)
        for n, step in enumerate(STEPS)
    ]
    return convolutions, weights


def likelihoods(inputs: Floats) -> Floats:
    """(N, SIGMAS), each row summing to 1. What is soft in the scene only bounds the blur."""
    (convolutions, weights), pooled = _layers(), []
    for features in inputs:
        for convolution in convolutions:
            features = np.maximum(convolution(features), 0)
        pooled.append(np.append(features.mean(axis=(0, 1)), features.max(axis=(0, 1))))
    hidden = np.maximum(np.array(pooled) @ weights["hidden.weight"].T + weights["hidden.bias"], 0)
    scores = hidden @ weights["head.weight"].T + weights["head.bias"]
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)
