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
_TRUST = 0.65  # the half size's share. The two sizes err differently, so a mix beats either.
_SOFTNESS = 0.55  # of the doubling, in coarse pixels
# The halving filter is a windowed sinc. It is sharper than the pyramid's: such a picture has little
# that could alias, and needs all it has.
_CUT_OFF = 1.35  # over the half size's Nyquist frequency
_WINDOW_REACH = 2.5  # in coarse pixels
_PLACES = (np.arange(10) - 4.5) / 2  # of the taps, in coarse pixels
_TAPS = np.sinc(_CUT_OFF * _PLACES) * np.sinc(_PLACES / _WINDOW_REACH)
_TAPS /= _TAPS.sum()
_EXTRA = 8  # what both results need around them to be mixed, as a whole cell of the network


def suits(noise: NoiseModel) -> bool:
    """Whether the noise is coarse enough to gain from denoising at half the size too."""
    return noise.correlation[0] > _COARSE


def _passed(frequencies: Doubles) -> Doubles:
    """The share of the power that _TAPS pass at each frequency, in cycles per fine pixel."""
    return np.asarray((np.cos(4 * np.pi * frequencies[..., None] * _PLACES) @ _TAPS) ** 2)


def halve(planes: Floats) -> Floats:
    """Halve planes (channels, height, width), less `pyramid.HALVE_MARGIN` on every side."""
    return pyramid.halve(planes, _TAPS)


def halved(noise: NoiseModel) -> NoiseModel:
    """The model of the noise that `halve` leaves."""
    # One direction stands for all. Each frequency along it has an alias on either axis.
    along = np.minimum(FREQUENCIES * np.cos(np.pi / 8), 0.5)
    across = np.sqrt(FREQUENCIES**2 - along**2)
    fx = np.array([along / 2, (1 - along) / 2])
    fy = np.array([across / 2, (1 - across) / 2])
    log_radius = np.log(np.hypot(fx[:, None], fy))
    power = np.exp(
        [
            np.interp(log_radius, np.log(FREQUENCIES), np.log(spectrum))
            for spectrum in noise.spectrum
        ]
    )
    shape = (power * _passed(fx)[:, None] * _passed(fy)).mean(axis=(1, 2))
    remaining = NoiseModel.from_power(noise.brightness, noise.share, noise.variance, shape)
    return replace(
        noise,
        variance=remaining.variance,
        spectrum=remaining.spectrum,
        pixel_size=2 * noise.pixel_size,
    )


def margin() -> int:
    """The pixels that `denoise` loses on every side."""
    return pyramid.HALVE_MARGIN + 2 * neural.margin(matched=True) + _EXTRA


def denoise(planes: Floats, noise: NoiseModel) -> Floats:
    """Denoise RGB or grey planes on the 0..1 scale at both sizes, and mix them, less `margin`.

    The full size uses block matching too: a sharp scene may lie under the noise.
    """
    half = neural.denoise(halve(planes), halved(noise), matched=True)
    unused = margin() - neural.margin(matched=True) - 2 * _EXTRA
    full = neural.denoise(trim(planes, unused), noise, matched=True)
    change = half - halve(trim(full, _EXTRA - pyramid.HALVE_MARGIN))
    change = trim(pyramid.double(change, _SOFTNESS), _EXTRA - 2 * pyramid.DOUBLE_MARGIN)
    return trim(full, 2 * _EXTRA) + _TRUST * change
