"""The mapping: a tone curve on each channel, a matrix, a roll-off into the gamut, and tweaks.

The first three are sound for any colour. The tweaks fade away from the colours that they were
fitted to. Colours are rows of three here.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Array, Doubles, Reals
from denoise_gui.photo.colour_spaces import SRGB, ColourSpace

# The curve's knots, in stops from sensor white; and there, the log of the odds y / (1 - y).
KNOTS = np.arange(-12.0, 3)
# Middle grey lies three stops under white. The slope rises from 1 to a shoulder, as cameras' do.
STANDARD_ODDS = np.array(
    [-8.3, -7.6, -6.9, -6.19, -5.47, -4.73, -3.96, -3.15, -2.29, -1.35, -0.25, 1.15, 3.1, 5.6, 8.4]
)
# A colour rolls off from this share of the way to the gamut's edge: at its foot, and at its top.
_FOOT_KNEE, _TOP_KNEE = 0.85, 0.8
_LEAST_LUMINANCE = 0.04  # the least share that a camera's channel has in luminance
_TWEAK_FADE = 0.1  # how near to black and to white the tweaks fade, in encoded camera colours
# Below the first knot the odds follow the light, and above the last they follow this power of it.
_HIGHLIGHT_POWER = 4
_EDITORS_GREY = 0.1, 0.2  # Adobe's default tone curve takes the first to the second, both linear.
TWEAK_WIDTH = 0.2  # in encoded camera colours
_LIFT_TERMS = (2, 0.33), (4, 0.16), (6, 0.09)  # powers of the radius, and their means


def _rolled_off(share: Array, knee: float) -> Array:
    """Return `share` unchanged up to the knee, and from there on ever nearer to 1."""
    beyond = np.maximum(share - knee, 0) / (1 - knee)
    return np.minimum(share, knee) + (1 - knee) * beyond / np.sqrt(1 + beyond**2)


def _into_gamut(linear: Array, space: ColourSpace) -> Array:
    """Bring linear colours (n, 3) in `space` within 0..1.

    Each moves towards the grey of its own luminance, so that every change of light still shows.
    """
    luminance = np.clip(linear @ space.to_xyz[1], 1e-12, 1 - 1e-9)[:, None]
    chroma = linear - luminance
    for edge, knee in ((0, _FOOT_KNEE), (1, _TOP_KNEE)):
        red, green, blue = (chroma / (edge - luminance)).T
        reach = np.maximum(np.maximum(red, green), np.maximum(blue, 1e-9))
        chroma *= (_rolled_off(reach, knee) / reach)[:, None]
    return (luminance + chroma).clip(0, 1)


def nearness(places: Array, centres: Array) -> Array:
    """Return a Gaussian weight, (n, m), of each of `centres` (m, 3) at each of `places` (n, 3)."""
    squared = (places**2).sum(axis=1)[:, None] - 2 * places @ centres.T + (centres**2).sum(axis=1)
    return np.exp(squared / (-2 * TWEAK_WIDTH**2))


def lift_at(lift: Sequence[float] | Doubles, radius: Array) -> Array:
    """Return the gain by which the camera brightened the light at each `radius`.

    `lift` has the size of each of three radial terms. The radius is 1 in the sensor's corners.
    Over the whole frame, the gain is about 1.
    """
    terms = zip(lift, _LIFT_TERMS, strict=True)
    return np.exp(sum(size * (radius**power - mean) for size, (power, mean) in terms))


@dataclass(frozen=True, eq=False)
class Look:
    """A mapping from balanced linear camera colours to a picture's encoded ones."""

    to_srgb: Reals  # (3, 3), with rows that add up to 1
    gains: Doubles  # (3,), before the curve
    odds: Doubles  # the tone curve: rising log odds, at KNOTS
    centres: Reals  # (n, 3): where the tweaks are, in `places`
    tweaks: Reals  # (n, 3), added to encoded sRGB
    # How the camera brightened the corners, for `lift_at`.
    lift: Sequence[float] | Doubles = (0, 0, 0)

    @classmethod
    def standard(cls, to_srgb: Reals) -> Self:
        """Make the look that needs no preview: the standard curve, this matrix, and no tweaks."""
        return cls(to_srgb, np.ones(3), STANDARD_ODDS, np.zeros((0, 3)), np.zeros((0, 3)))

    @property
    def is_fitted(self) -> bool:
        return self.odds is not STANDARD_ODDS

    def stops_over_an_editor(self) -> float:
        """Return how much more exposure gives Adobe's default curve this look's middle grey."""
        stops = np.arange(-10, 1, 1 / 16)
        greys = self._toned(np.exp2(stops)[:, None]) @ SRGB.to_xyz[1]
        light, shown = _EDITORS_GREY
        return float(np.log2(light) - np.interp(shown, greys, stops))

    def with_tweaks(self, centres: Reals, tweaks: Reals) -> Self:
        return replace(self, centres=centres, tweaks=tweaks)

    def _toned(self, light: Array) -> Doubles:
        """Apply the gains and the tone curve to light (n, 3), giving linear values in 0..1."""
        stops = np.log2(np.maximum(light * self.gains, 1e-12))
        # Averaging around the place rounds the corners at the knots, and keeps the curve rising.
        fine = np.arange(-41, 8, 1 / 8)
        below = np.minimum(fine - KNOTS[0], 0)
        above = np.maximum(fine - KNOTS[-1], 0)
        outside = np.log(2) * (below + _HIGHLIGHT_POWER * above)
        odds = np.convolve(np.interp(fine, KNOTS, self.odds) + outside, np.ones(7) / 7, "valid")
        return 1 / (1 + np.exp(-np.interp(stops, fine[3:-3], odds)))

    def places(self, light: Array) -> Doubles:
        """Return light (n, 3) as toned and encoded camera colours, among which the tweaks lie."""
        return to_encoded(self._toned(light))

    def room_for_tweaks(self, light: Array) -> Doubles:
        """Return the share, (n, 1), of a tweak that each colour of light (n, 3) takes.

        It is 0 at black and at white, which must stay as they are.
        """
        places = self.places(light)
        from_black = places.max(axis=1, keepdims=True)
        from_white = 1 - places.min(axis=1, keepdims=True)
        return np.tanh(from_black / _TWEAK_FADE) * np.tanh(from_white / _TWEAK_FADE)

    def untweaked(self, light: Array, space: ColourSpace = SRGB) -> Doubles:
        """Map light (n, 3) by the curve, the matrix and the roll-off to linear RGB in `space`."""
        # Were a channel to count against luminance, more light could darken a colour.
        luminance = SRGB.to_xyz[1] @ self.to_srgb
        safe = np.maximum(luminance, _LEAST_LUMINANCE)
        matrix = space.from_srgb @ (self.to_srgb + safe / safe.sum() - luminance)
        return _into_gamut(self._toned(light) @ matrix.T, space)

    def __call__(self, light: Array, space: ColourSpace = SRGB) -> Doubles:
        """Map balanced linear camera colours (n, 3) to encoded ones, 0..1, in `space`."""
        plain = self.untweaked(light)
        tweak = nearness(self.places(light), self.centres) @ self.tweaks
        encoded = (to_encoded(plain) + tweak * self.room_for_tweaks(light)).clip(0, 1)
        if space == SRGB:
            return encoded
        linear = self.untweaked(light, space) + (to_linear(encoded) - plain) @ space.from_srgb.T
        return space.encoded(linear.clip(0, 1))
