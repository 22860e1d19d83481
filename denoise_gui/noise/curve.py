"""The noise curve φ(x) = a·x + b: a sensor's variance at x, in linear light from 0 to 1."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Array, Doubles
from denoise_gui.noise.model import NoiseModel

_READ_ELECTRONS = 2  # a typical sensor's read noise, as a standard deviation
_NUDGE = 1e-3  # to each side of an encoded value, to take a derivative there
_LEAST_VARIANCE_SHARE = 1e-3  # of the largest variance: a smaller one weighs no more in a fit


class NoiseCurve(NamedTuple):
    """A sensor's variance as a line in linear light: shot noise's slope, read noise's intercept."""

    slope: float
    intercept: float

    def __str__(self) -> str:
        return f"{self.slope:.3e} x + {self.intercept:.2e}"

    def __call__(self, linear: ArrayLike) -> Array:
        """The variance at each linear light (0..1), in its shape. Below 0 it is the intercept."""
        return self.slope * np.maximum(linear, 0) + self.intercept


def _steepness(encoded: Doubles) -> Doubles:
    """How much linear light one unit of sRGB encoding spans, at each encoded value."""
    return (to_linear(encoded + _NUDGE) - to_linear(encoded - _NUDGE)) / (2 * _NUDGE)


def encoded_equivalent(noise: NoiseModel) -> NoiseModel:
    """The noise of linear pixels as it would measure after sRGB encoding."""
    encoded = to_encoded(noise.brightness)
    return replace(noise, brightness=encoded, variance=noise.variance / _steepness(encoded) ** 2)


def fit_curve(noise: NoiseModel, linear: bool) -> NoiseCurve:
    """The curve nearest a photo's measured noise, by relative error, with a and b not negative.

    `linear` says whether the photo's pixels are linear light; otherwise they are taken as sRGB.
    """
    light, variance = noise.brightness, noise.variance.sum(axis=0)
    if not linear:
        light, variance = to_linear(light), variance * _steepness(light) ** 2
    if not variance.any():
        return NoiseCurve(0, 0)
    weight = np.sqrt(noise.share) / np.maximum(variance, _LEAST_VARIANCE_SHARE * variance.max())
    columns = np.array([np.maximum(light, 0) * weight, weight]).T
    candidates = []
    for used in ([1, 1], [1, 0], [0, 1]):  # both terms, the slope alone, the intercept alone
        fit = np.linalg.lstsq(columns * used, variance * weight)[0].clip(0) * used
        candidates.append((np.linalg.norm(columns @ fit - variance * weight), fit.tolist()))
    _, best = min(candidates)
    return NoiseCurve(*best)


def usual_shape(light: float, variance: float) -> NoiseCurve:
    """A typical sensor's curve through one point, for a photo of one brightness.

    `light` is linear, on 0..1. The slope a solves `variance = a × light + (_READ_ELECTRONS × a)²`.
    """
    slope = 2 * variance / (light + (light**2 + 4 * _READ_ELECTRONS**2 * variance) ** 0.5 + 1e-14)
    return NoiseCurve(slope, (_READ_ELECTRONS * slope) ** 2)
