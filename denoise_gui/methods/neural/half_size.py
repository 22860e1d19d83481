"""Coarse noise, as in an enlarged picture or a film scan, is removed better at half the size.

There a block holds more of the scene, and the network sees twice as far.
"""

from dataclasses import replace

import numpy as np

from denoise_gui._base.planes import Doubles, Floats, trim
from denoise_gui.methods.bm3d import pyramid
from denoise_gui.methods.neural import method as neural
from denoise_gui.noise.model import FREQUENCIES, NoiseModel

_COARSE = 0.68  # the correlation of neighbouring pixels' luma noise, from which this pays
_TRUST, _SOFTNESS = 0.65, 0.55  # The two sizes err differently, so a mix beats either.
# Sharper than the pyramid's: such a picture has little that could alias, and needs all it has.
_PLACES = (np.arange(10) - 4.5) / 2
_TAPS = np.sinc(1.35 * _PLACES) * np.sinc(_PLACES / 2.5)
_TAPS /= _TAPS.sum()
_EXTRA = 8  # what both results need around them to be mixed, as a whole cell of the network


def suits(noise: NoiseModel) -> bool:
    return noise.correlation[0] > _COARSE


def _passed(frequencies: Doubles) -> Doubles:
    return np.asarray((np.cos(4 * np.pi * frequencies[..., None] * _PLACES) @ _TAPS) ** 2)


def halve(planes: Floats) -> Floats:
    return pyramid.halve(planes, _TAPS)


def halved(noise: NoiseModel) -> NoiseModel:
    """The noise that `halve` leaves."""
    # One direction stands for all. Each frequency along it has an alias on either axis.
    along = np.minimum(FREQUENCIES * np.cos(np.pi / 8), 0.5)
    across = np.sqrt(FREQUENCIES**2 - along**2)
    fx, fy = (np.array([one / 2, (1 - one) / 2]) for one in (along, across))
    radius = np.log(np.hypot(fx[:, None], fy))
    power = np.exp([np.interp(radius, np.log(FREQUENCIES), np.log(one)) for one in noise.spectrum])
    shape = (power * _passed(fx)[:, None] * _passed(fy)).mean(axis=(1, 2))
    left = NoiseModel.from_power(noise.brightness, noise.share, noise.variance, shape)
    return replace(
        noise, variance=left.variance, spectrum=left.spectrum, pixel_size=2 * noise.pixel_size
    )


def margin() -> int:
    return pyramid.HALVE_MARGIN + 2 * neural.margin(matched=True) + _EXTRA


def denoise(planes: Floats, noise: NoiseModel) -> Floats:
    """Of planes on the 0..1 scale. The full size is matched too: a sharp scene may lie under it."""
    half = neural.denoise(halve(planes), halved(noise), matched=True)
    unused = margin() - neural.margin(matched=True) - 2 * _EXTRA
    full = neural.denoise(trim(planes, unused), noise, matched=True)
    change = half - halve(trim(full, _EXTRA - pyramid.HALVE_MARGIN))
    change = trim(pyramid.double(change, _SOFTNESS), _EXTRA - 2 * pyramid.DOUBLE_MARGIN)
    return trim(full, 2 * _EXTRA) + _TRUST * change
