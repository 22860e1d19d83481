"""How much of a photo's noise falls where: by sub-band, and by place."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats
from denoise_gui.noise.model import FREQUENCIES, NoiseModel
from denoise_gui.transforms.band import Band

PERIOD = 128
_BOX = np.full(8, 1 / 8)


def probe(spectrum: tuple[float, ...], margin: int) -> Floats:
    """One plane of periodic noise with exactly this spectrum, and a margin around one period.

    Only its phases are random, so over one period a filter passes just its expected power.
    """
    radius = np.hypot(np.fft.fftfreq(PERIOD)[:, None], np.fft.rfftfreq(PERIOD)) + 1e-9
    power = np.exp(np.interp(np.log(radius), np.log(FREQUENCIES), np.log(spectrum)))
    phases = np.fft.rfft2(np.random.default_rng(0).standard_normal((PERIOD, PERIOD)))
    field = np.fft.irfft2(phases / np.abs(phases) * np.sqrt(power)) * PERIOD
    return np.pad(field, margin, "wrap").astype(np.float32)[None]


def one_period(band: Band, more: int = 0) -> Floats:
    """Of a probe's band, with `more` further cells down and along."""
    rows, columns = (PERIOD // step + more for step in band.step)
    top, left = (band.values.shape[2] - rows) // 2, (band.values.shape[3] - columns) // 2
    return band.values[..., top : top + rows, left : left + columns]


class LocalVariance:
    """A channel's variance across a tile, by each place and the brightness around it."""

    def __init__(self, luma: Floats, noise: NoiseModel) -> None:
        self._size = luma.shape
        brightness = correlate(np.pad(luma, 3, "edge")[None], _BOX, _BOX, 2)[0]
        self._variance = noise.variance_over(brightness, 2)
        self._known: dict[Any, Floats] = {}

    def at(self, channel: int, step: tuple[int, int], shape: tuple[int, ...]) -> Floats:
        """For each cell of a band."""
        if (key := (channel, step, shape)) not in self._known:
            rows, columns = (
                ((size - count * apart) // 2 + apart // 2 + apart * np.arange(count)) // 2
                for size, apart, count in zip(self._size, step, shape, strict=True)
            )
            self._known[key] = self._variance[channel][rows][:, columns] + np.float32(1e-18)
        return self._known[key]
