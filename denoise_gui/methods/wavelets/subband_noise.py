"""How much of a photo's noise falls where: by sub-band, and by place."""

import numpy as np

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, Integers
from denoise_gui.noise.model import FREQUENCIES, NoiseModel
from denoise_gui.transforms.band import Band

PERIOD = 128  # of a probe, in pixels
_BOX = np.full(8, 1 / 8)


def probe(spectrum: tuple[float, ...], margin: int) -> Floats:
    """Make periodic noise with exactly this spectrum: one period, with `margin` pixels around it.

    The spectrum is given at FREQUENCIES, and the result is (1, side, side). Only its phases are
    random, so over one period a filter passes just its expected power.
    """
    radius = np.hypot(np.fft.fftfreq(PERIOD)[:, None], np.fft.rfftfreq(PERIOD)) + 1e-9
    power = np.exp(np.interp(np.log(radius), np.log(FREQUENCIES), np.log(spectrum)))
    phases = np.fft.rfft2(np.random.default_rng(0).standard_normal((PERIOD, PERIOD)))
    field = np.fft.irfft2(phases / np.abs(phases) * np.sqrt(power)) * PERIOD
    return np.pad(field, margin, "wrap").astype(np.float32)[None]


def one_period(band: Band, more: int = 0) -> Floats:
    """Cut the middle period from a probe's band, with `more` further cells down and along."""
    rows, columns = (PERIOD // step + more for step in band.step)
    top, left = (band.values.shape[2] - rows) // 2, (band.values.shape[3] - columns) // 2
    return band.values[..., top : top + rows, left : left + columns]


def _cell_middles(size: int, apart: int, count: int) -> Integers:
    """The middle pixels of `count` cells, `apart` pixels each, centred on a side of `size`."""
    return (size - count * apart) // 2 + apart // 2 + apart * np.arange(count)


class LocalVariance:
    """The noise's variance across a tile, by each place and the brightness of `luma` around it."""

    def __init__(self, luma: Floats, noise: NoiseModel) -> None:
        self._size = luma.shape
        brightness = correlate(np.pad(luma, 3, "edge")[None], _BOX, _BOX, 2)[0]
        self._variance = noise.variance_over(brightness, 2)
        self._cache: dict[tuple[int, tuple[int, int], tuple[int, ...]], Floats] = {}

    def at(self, channel: int, step: tuple[int, int], shape: tuple[int, ...]) -> Floats:
        """A channel's variance at each cell of a band that is centred on the tile.

        The band and the result have `shape` (rows, columns), in cells of `step` pixels.
        """
        key = channel, step, shape
        if key not in self._cache:
            rows, columns = (
                _cell_middles(size, apart, count) // 2  # The variance is kept at half the size.
                for size, apart, count in zip(self._size, step, shape, strict=True)
            )
            self._cache[key] = self._variance[channel][rows][:, columns] + np.float32(1e-18)
        return self._cache[key]
