"""The noise model: variance by channel, brightness and spatial frequency."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from denoise_gui.noise.picture.impulses import Impulses

Doubles = NDArray[np.float64]

# Where the spectrum is given, in cycles per pixel. It is constant below the first.
FREQUENCIES = np.array([1 / 64, 1 / 32, 1 / 16, 0.09, 0.125, 0.18, 0.25, 0.35, 0.5, 0.7])

_GRID = (np.arange(128) + 0.5) / 256
_LOG_RADIUS = np.log(np.hypot(_GRID[:, None], _GRID))


def _on_grid(spectrum: Doubles) -> Doubles:
    """Radial spectra, interpolated log-log over one quadrant of the frequency plane."""
    return np.exp([np.interp(_LOG_RADIUS, np.log(FREQUENCIES), np.log(row)) for row in spectrum])


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """A photo's noise. The three sigmas and `impulse_share` are public; the rest is internal.

    The power of channel c at brightness b and frequency f is `variance[c](b) × spectrum[c](f)`.
    The channels are luma and, for colour, two of chroma, on the 0..1 scale.
    """

    brightness: Doubles  # (knots,) rising
    share: Doubles  # (knots,) how much of the photo is about that bright
    variance: Doubles  # (channels, knots) of one pixel
    spectrum: Doubles  # (channels, FREQUENCIES) averaging 1 over the frequency plane
    impulses: Impulses = field(default_factory=Impulses)

    @classmethod
    def from_power(
        cls, brightness: Doubles, share: Doubles, level: Doubles, shape: Doubles
    ) -> Self:
        """The model with power `level × shape`, however the two are scaled."""
        mean = _on_grid(shape).mean(axis=(1, 2))[:, None]
        return cls(brightness, share / share.sum(), level * mean, shape / mean)

    @classmethod
    def white(cls, sigma: float, channels: int) -> Self:
        """Independent noise of `sigma` 8-bit levels in each colour channel."""
        variance = np.full((channels, 1), (sigma / 255) ** 2 / channels)
        return cls(np.array([0.5]), np.ones(1), variance, np.ones((channels, len(FREQUENCIES))))

    @property
    def sigma(self) -> float:
        """The noise's standard deviation over the photo and its channels, in 8-bit levels."""
        return float(np.hypot(self.luma_sigma, self.chroma_sigma))

    @property
    def luma_sigma(self) -> float:
        """The part of `sigma` that changes brightness."""
        return 255 * float(np.sqrt(self.variance[0] @ self.share))

    @property
    def chroma_sigma(self) -> float:
        """The part of `sigma` that changes colour; 0 for grey."""
        return 255 * float(np.sqrt((self.variance[1:] @ self.share).sum()))

    @property
    def impulse_share(self) -> float:
        """The share of the samples that are impulses or hot pixels."""
        return self.impulses.share + self.impulses.hot

    def scaled(self, luma: float, chroma: float) -> Self:
        """The same noise with its standard deviations multiplied."""
        factors = np.array([luma, *[chroma] * (len(self.variance) - 1)])[:, None]
        return replace(self, variance=self.variance * factors**2)

    def variance_at(self, channel: int, brightness: NDArray[Any]) -> NDArray[np.float32]:
        """One pixel's variance at each brightness; constant beyond the measured range."""
        return np.interp(brightness, self.brightness, self.variance[channel]).astype(np.float32)

    def filter_gains(self, filters: Doubles) -> Doubles:
        """The noise that passes filter i down the columns and filter j along the rows.

        `filters` is (n, taps). The result is (channels, n, n), in units of one pixel's variance.
        """
        waves = np.exp(-2j * np.pi * np.outer(np.arange(filters.shape[1]), _GRID))
        response = np.abs(filters @ waves) ** 2 / len(_GRID)
        return np.asarray(response @ self._power @ response.T)

    @cached_property
    def correlation(self) -> list[float]:
        """Each channel's correlation between neighbouring pixels; 0 for white noise."""
        averaged = self.filter_gains(np.array([[1, 0], [0.5, 0.5]]))[:, 0, 1]
        return [max(0.0, 2 * float(gain) - 1) for gain in averaged]

    @cached_property
    def _power(self) -> Doubles:
        return _on_grid(self.spectrum)

    def __repr__(self) -> str:
        return f"NoiseModel(luma_sigma={self.luma_sigma:.2f}, chroma_sigma={self.chroma_sigma:.2f})"
