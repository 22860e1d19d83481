"""The noise curve φ(x) = a·x + b: a sensor's variance at x, in linear light from 0 to 1."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui.noise.model import NoiseModel

_READ_ELECTRONS = 2


class NoiseCurve(NamedTuple):
    slope: float
    intercept: float

    def __str__(self) -> str:
        return f"{self.slope:.3e} x + {self.intercept:.2e}"

    def __call__(self, linear: Any) -> Any:
        return self.slope * np.maximum(linear, 0) + self.intercept


def _steepness(encoded: Any) -> Any:
    """How much linear light one unit of sRGB encoding spans there."""
    return (to_linear(encoded + 1e-3) - to_linear(encoded - 1e-3)) / 2e-3


def encoded_equivalent(noise: NoiseModel) -> NoiseModel:
    """The noise of linear pixels as it would measure after sRGB encoding."""
    encoded = to_encoded(noise.brightness)
    return replace(noise, brightness=encoded, variance=noise.variance / _steepness(encoded) ** 2)


def fit_curve(noise: NoiseModel, linear: bool) -> NoiseCurve:
    """The curve nearest a photo's measured noise, by relative error, with a and b not negative."""
    light, variance = noise.brightness, noise.variance.sum(axis=0)
    if not linear:
        light, variance = to_linear(light), variance * _steepness(light) ** 2
    if not variance.any():
        return NoiseCurve(0, 0)
    weight = np.sqrt(noise.share) / np.maximum(variance, 1e-3 * variance.max())
    columns = np.array([np.maximum(light, 0) * weight, weight]).T
    candidates = []
    for used in ([1, 1], [1, 0], [0, 1]):
        fit = np.linalg.lstsq(columns * used, variance * weight)[0].clip(0) * used
        candidates.append((np.linalg.norm(columns @ fit - variance * weight), fit.tolist()))
    return NoiseCurve(*min(candidates)[1])


def usual_shape(light: float, variance: float) -> NoiseCurve:
    """A typical sensor's curve through one point, for a photo of one brightness."""
    slope = 2 * variance / (light + (light**2 + 4 * _READ_ELECTRONS**2 * variance) ** 0.5 + 1e-14)
    return NoiseCurve(slope, (_READ_ELECTRONS * slope) ** 2)
