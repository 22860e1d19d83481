"""Noise that is known from how a photo was made, and so need not be read from its pixels."""

from typing import NamedTuple

from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.place import NoiseMap


class KnownNoise(NamedTuple):
    """What merging a burst, or dividing by a flat field, has made of a photo's noise.

    A merged picture has a `model`, and a sensor's merged data a curve for each colour. If that data
    has every colour at every pixel, `model` is its noise once stabilised. The map multiplies the
    variance; alone, that of a sensor's curves from any other source.
    """

    map: NoiseMap
    model: NoiseModel | None = None
    curves: list[NoiseCurve] | None = None
