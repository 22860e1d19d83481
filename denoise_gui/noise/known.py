"""Noise that is known from how a photo was made, and so need not be read from its pixels."""

from typing import NamedTuple

from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.place import NoiseMap


class KnownNoise(NamedTuple):
    """A picture has a model, and a sensor's data has curves. The map multiplies either."""

    map: NoiseMap
    model: NoiseModel | None = None
    curves: list[NoiseCurve] | None = None
