"""Noise that is known from how a photo was made, and so need not be read from its pixels."""

from typing import NamedTuple

from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.place import NoiseMap


class KnownNoise(NamedTuple):
    """The noise of a merged burst: a model for a picture, or a curve a colour for a sensor's data.

    The map multiplies the variance of either.
    """

    map: NoiseMap
    model: NoiseModel | None = None
    curves: list[NoiseCurve] | None = None
