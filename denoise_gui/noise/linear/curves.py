"""Curves that make the noise of linear data about even, and its tones like a developed photo's."""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from denoise_gui._base.light import power
from denoise_gui._base.planes import Doubles, Floats
from denoise_gui.noise.linear.counts import Counts
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.span import Span

_EXPONENT = 0.36  # Renders did best a little below sRGB's 0.42, and photos no worse.
_ANSCOMBE = 3 / 8
_LEAST_RANGE = 8  # standard deviations from black to white: the network has seen no heavier noise
_HEADROOM = 1.15
_KNOTS = 12


class Curve(ABC):
    """A rising curve from light to encoded values, which are mostly between 0 and 1."""

    @abstractmethod
    def encode(self, light: Floats) -> Floats:
        """The encoded values of light of any shape."""

    @abstractmethod
    def decode(self, encoded: Floats, removed: float) -> Floats:
        """The light that encoded values stand for, once a share of their noise was `removed`."""

    @abstractmethod
    def steepness(self, light: Floats) -> Floats:
        """How much light one unit of the encoded values spans, at each light."""

    def encoded_noise(self, noise: NoiseModel) -> NoiseModel:
        """What the `noise` of the light becomes by encoding."""
        light = noise.brightness.astype(np.float32)
        return replace(
            noise,
            brightness=self.encode(light).astype(float),
            variance=noise.variance / self.steepness(light) ** 2,
            span=Span(),
            overlooked=None,
            original=None,
        )


@dataclass(frozen=True)
class PowerCurve(Curve):
    """A power of the light from `black` to `white`, straight below and logarithmic above.

    `toe`, a share of that range, is added first. It keeps the curve from bending within the noise.
    """

    black: float
    white: float
    toe: float

    @property
    def _foot(self) -> float:
        return self.toe**_EXPONENT

    @property
    def _top(self) -> float:
        return (1 + self.toe) ** _EXPONENT

    def _lifted(self, light: Floats) -> Floats:
        """The light as a share of the range, with the toe added."""
        return np.asarray((light - self.black) / (self.white - self.black) + self.toe, np.float32)

    def encode(self, light: Floats) -> Floats:
        lifted = self._lifted(light)
        bent = power(lifted.clip(self.toe, 1 + self.toe), _EXPONENT)
        bent += _EXPONENT * self._foot * np.minimum(lifted / self.toe - 1, 0)
        bent += _EXPONENT * self._top * np.log(np.maximum(lifted / (1 + self.toe), 1))
        return np.asarray((bent - self._foot) / (self._top - self._foot), np.float32)

    def decode(self, encoded: Floats, removed: float) -> Floats:
        bent = encoded * (self._top - self._foot) + self._foot
        lifted = power(bent.clip(self._foot, self._top), 1 / _EXPONENT)
        lifted += self.toe * np.minimum(bent / self._foot - 1, 0) / _EXPONENT
        lifted *= np.exp(np.maximum(bent / self._top - 1, 0) / _EXPONENT)
        return (lifted - self.toe) * (self.white - self.black) + self.black

    def steepness(self, light: Floats) -> Floats:
        lifted = np.maximum(self._lifted(light), self.toe)
        slope = _EXPONENT * power(np.minimum(lifted, 1 + self.toe), _EXPONENT) / lifted
        return (self.white - self.black) * (self._top - self._foot) / slope


@functools.cache
def _anscombe_table() -> tuple[Doubles, Doubles, Doubles]:
    """Mean counts, and the mean and the variance of 2√(k + 3/8) for counts k about each."""
    rates = np.concatenate([[0], np.geomspace(1e-3, 400, 160)])
    counts = np.arange(600)[:, None]
    log_factorials = np.cumsum(np.log(np.maximum(counts, 1)), axis=0)
    chances = np.exp(counts * np.log(rates + 1e-300) - rates - log_factorials)
    roots = 2 * np.sqrt(counts + _ANSCOMBE)
    means = (chances * roots).sum(axis=0)
    return rates, means, (chances * (roots - means) ** 2).sum(axis=0)


@dataclass(frozen=True)
class AnscombeCurve(Curve):
    """Anscombe's transform of photon counts, with Mäkitalo and Foi's exact unbiased inverse."""

    counts: Counts

    @property
    def _foot(self) -> float:
        return 2 * _ANSCOMBE**0.5

    @property
    def _range(self) -> float:
        """What an encoded value of 1 stands for, in standard deviations above the foot."""
        brightest = 2 * (self.counts.brightest + _ANSCOMBE) ** 0.5 - self._foot
        return max(_HEADROOM * brightest, _LEAST_RANGE)

    def _roots(self, light: Floats) -> Floats:
        counts = np.maximum((light - self.counts.black) / self.counts.step, 0)
        return 2 * np.sqrt(counts + _ANSCOMBE)

    def encode(self, light: Floats) -> Floats:
        return (self._roots(light) - self._foot) / self._range

    def decode(self, encoded: Floats, removed: float) -> Floats:
        roots = np.maximum(encoded, 0) * self._range + self._foot
        rates, means, _ = _anscombe_table()
        bias = np.interp(roots, means, rates - (means**2 / 4 - _ANSCOMBE)).astype(np.float32)
        counts = roots * roots / 4 - _ANSCOMBE + removed * bias
        return np.asarray(self.counts.black + self.counts.step * counts, np.float32)

    def steepness(self, light: Floats) -> Floats:
        return self._roots(light) * (self.counts.step * self._range / 2)

    def encoded_noise(self, noise: NoiseModel) -> NoiseModel:
        """The noise of the counts once encoded. It is even, but falls where most counts are 0."""
        rates, means, variances = _anscombe_table()
        brightness = np.linspace(0, 1, _KNOTS) ** 2
        variance = np.interp(brightness * self._range + self._foot, means, variances)
        # A first guess that is too dark must not make the noise there seem to vanish.
        variance = np.maximum(variance, np.interp(self.counts.mean / 2, rates, variances))
        channels = len(noise.variance)
        variance = np.tile(variance / self._range**2 / channels, (channels, 1))
        return NoiseModel(brightness, np.full(_KNOTS, 1 / _KNOTS), variance, noise.spectrum)
