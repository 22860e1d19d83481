"""The Lens sharpness control: what undoing the measured softness adds to a denoised photo."""

import threading
import weakref
from collections.abc import Sequence
from concurrent.futures import Future

import numpy as np

from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Raster
from denoise_gui.lens import deconvolution
from denoise_gui.lens.softness import MOST_SIGMA, Softness
from denoise_gui.noise.sensor.sensor_noise import SensorNoise

_LEAST_SIGMA = 0.3  # pixels. A narrower blur changes nothing.
# A change below this share of the sensor's noise is in doubt: when denoised fully, and not at all.
_DOUBTFUL_DENOISED, _DOUBTFUL_NOISY = 0.6, 5
_WIDER = 0.25  # From 100% to 200%, the blur that is undone grows by this share.
_SQUARE = 128  # pixels. It divides the blocks that are drawn and saved.
REACH = _SQUARE + deconvolution.margin(MOST_SIGMA * (1 + _WIDER))

# The squares last worked out, so that moving another control does not deconvolve the view again.
_MOST_KEPT = 256  # 50 MB
_kept: dict[object, Future[Floats]] = {}
_keeping = threading.Lock()


class _Sharpening(Raster):
    """The change that undoes the blur, worked out where it is read. `sharpening` makes one.

    `widest` is the largest σ that it undoes, in its own pixels.
    """

    def __init__(
        self,
        light: Raster,
        softness: Softness,
        noise: SensorNoise,
        limits: Floats,
        amount: float,
        strength: float,
        level: int,
        pending: Sequence[Tile],
    ) -> None:
        super().__init__(light.shape)
        self._pending = [tile.at_level(level) for tile in pending]
        self._light, self._softness, self._noise, self._limits = light, softness, noise, limits
        self._scale = 2**level
        self._share = np.float32(min(amount, 1) * min(strength, 1))
        self._sigma_factor = (1 + _WIDER * max(amount - 1, 0)) / self._scale
        doubtful = max(_DOUBTFUL_DENOISED, _DOUBTFUL_NOISY * (1 - strength))
        self._doubtful = np.float32(doubtful / self._scale)
        self.widest = softness.largest * self._sigma_factor

    def planes(self, area: Tile) -> Floats:
        """The change in an area, as (channels, height, width).

        Deconvolution feels its margin faintly, so it always works on the same squares.
        """
        covering = area.aligned(_SQUARE).intersection(self.frame) or area
        squares = [
            square
            for square in covering.blocks(_SQUARE)
            if not any(map(square.intersection, self._pending))
        ]
        # While any tile is pending, a square's margin may still change.
        changes = self._in_squares(squares) if self._pending else self._kept_or_new(squares)
        fresh = np.zeros if self._pending else np.empty
        out = fresh((self.channels, area.height, area.width), np.float32)
        for square, change in zip(squares, changes, strict=True):
            if overlap := square.intersection(area):
                out[:, *overlap.relative_to(area).slices] = change[
                    :, *overlap.relative_to(square).slices
                ]
        if self._share != 1:
            out *= self._share
        return out

    def _kept_or_new(self, squares: list[Tile]) -> list[Floats]:
        """Each square's full change. None is worked out that is kept, or is begun elsewhere."""
        settings = weakref.ref(self._light), self._sigma_factor, self._doubtful
        own: dict[Tile, Future[Floats]] = {}
        changes = []
        try:
            with _keeping:
                for square in squares:
                    change = _kept.pop((settings, square), None)
                    if change is None:
                        change = own[square] = Future()
                    changes.append(_kept.setdefault((settings, square), change))
                while len(_kept) > _MOST_KEPT:
                    del _kept[next(iter(_kept))]
            for change, planes in zip(own.values(), self._in_squares(list(own)), strict=True):
                change.set_result(planes)
        except BaseException as error:
            with _keeping:
                for square, change in own.items():
                    _kept.pop((settings, square), None)
                    if not change.done():
                        change.set_exception(error)
            raise
        return [change.result() for change in changes]

    def _in_squares(self, squares: list[Tile]) -> list[Floats]:
        """Deconvolve each square, and return its full change, before any fading."""
        if not squares:
            return []
        margin = deconvolution.margin(self.widest)
        tops, lefts, bottoms, rights = zip(*squares, strict=True)
        around = Tile(min(tops), min(lefts), max(bottoms), max(rights)).grown(margin)
        # Where the middles of these pixels lie in the photo at its full size.
        rows, columns = (
            (np.arange(span.start, span.stop) + 0.5) * self._scale - 0.5 for span in around.slices
        )
        sigmas = self._softness.at(rows, columns) * np.float32(self._sigma_factor)
        light = self._light.around(around)
        noise = self._doubtful * self._noise.luma_sigma(light)
        parts = [square.relative_to(around) for square in squares]
        return deconvolution.changes(light, sigmas, noise, self._limits, parts, margin)


def sharpening(
    light: Raster,
    softness: Softness,
    noise: SensorNoise,
    limits: Floats,
    amount: float,
    strength: float,
    level: int = 0,
    pending: Sequence[Tile] = (),
) -> Raster | None:
    """What to add to `light`, which is 2**level times smaller than the photo, or None if nothing.

    `amount` is Lens sharpness, from 0 to 2. The light is linear, was denoised at `strength`, and
    saturates at `limits` (channels,). Where its tiles are `pending`, it is only a stand-in, and
    gets nothing: that keeps a drag of Strength quick.
    """
    change = _Sharpening(light, softness, noise, limits, amount, strength, level, pending)
    return change if change.widest > _LEAST_SIGMA else None
