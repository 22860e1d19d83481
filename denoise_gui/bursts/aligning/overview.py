"""A frame's brightness at several scales, for aligning it and for judging its sharpness."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from denoise_gui._base.kernels.separable import box_mean, correlate
from denoise_gui._base.planes import Floats, Tile, trim
from denoise_gui._base.raster import Raster
from denoise_gui._base.threads import for_each
from denoise_gui.bursts.frames import BalancedMosaic, Frame
from denoise_gui.bursts.spool import Spool

_FINEST_PIXELS = 1_500_000  # A larger picture's finest level is at half its size.
# Halving stops once the longer side is down to the first, or the shorter would be below the second.
_COARSEST_SIDE, _LEAST_SIDE = 200, 24
_HALVING = np.array([1, 3, 3, 1]) / 8  # the filter before every other pixel is dropped
_SOFT = np.array([1, 2, 1]) / 4  # the filter that takes out the finest noise
_SURROUND = 8  # pixels: the radius of the mean that is taken to be shading
_TOE = 0.003  # added to linear light before its root is taken, which is steep near black
_PLAIN_LIKENESS, _BY_CHANCE = 0.25, 6  # A peak below the first needs so many σ of all the shifts.
_LEAST_LIKENESS = 0.6  # of the best frame's likeness to its peers; below it a frame is a stray
_PEERS = 8  # frames that each is compared with, to find those that belong together
_SATURATION = 3  # times the mean magnitude: where detail levels off, in a correlation


def _halved(plane: Floats) -> Floats:
    return correlate(np.pad(plane, [(0, 0), (1, 1), (1, 1)], "edge"), _HALVING, _HALVING, 2)


class Overview(NamedTuple):
    """A pyramid of a picture's brightness, with neither the finest noise nor shading.

    `details[n]` is a plane (height, width) that is 2**(first + n) times smaller than the picture,
    in units of its mean brightness. `first` is 0, or 1 for a large picture.
    """

    details: list[Floats]
    first: int

    @property
    def sharpness(self) -> float:
        """The mean squared gradient of the finest detail, for ranking the frames of a burst.

        Noise adds about as much to every frame's, so long as they are exposed alike.
        """
        finest = self.details[0]
        if min(finest.shape) <= 1:
            return 0
        along = np.mean(np.diff(finest[::2]) ** 2)
        down = np.mean(np.diff(finest[:, ::2], axis=0) ** 2)
        return float(along + down)

    def spooled(self, spool: Spool) -> "Callable[[], Overview]":
        """Put it in a spool, and return the function that reads it back."""
        details, first = [spool.keep(detail) for detail in self.details], self.first
        return lambda: Overview([detail[:] for detail in details], first)


def reduced(picture: Raster, level: int, in_colour: bool = False) -> Floats:
    """A picture's planes (channels, height, width) at its own size or, at `level` 1, at half of it.

    Unless `in_colour`, there is one: the mean of the channels.
    """
    height, width = (side >> level for side in picture.shape[:2])
    out = np.empty((picture.channels if in_colour else 1, height, width), np.float32)

    def fill(tile: Tile) -> None:
        planes = picture.around(Tile(*(2 * edge for edge in tile)).grown(1) if level else tile)
        planes = planes if in_colour else planes.mean(axis=0)[None]
        out[:, *tile.slices] = correlate(planes, _HALVING, _HALVING, 2) if level else planes

    for_each(Tile(0, 0, height, width).blocks(256), fill)
    return out


def overview_of(picture: Raster, is_light: bool) -> Overview:
    """A picture's overview. If the picture `is_light`, and so linear, its square root is used."""
    height, width = picture.shape[:2]
    first = int(height * width > _FINEST_PIXELS and min(height, width) > 4 * _LEAST_SIDE)
    if first and isinstance(picture, Frame) and picture.sensor and picture.sensor.is_bayer:
        picture = BalancedMosaic(picture)  # Halving it takes its pattern out.
    grey = reduced(picture, first)
    details: list[Floats] = []
    while True:
        rim = _SURROUND + 1
        padded = np.pad(grey, [(0, 0), (rim, rim), (rim, rim)], "symmetric")
        soft = correlate(padded, _SOFT, _SOFT)
        if is_light:
            soft = np.sqrt(soft.clip(0) + np.float32(_TOE))
        details.append((trim(soft, _SURROUND) - box_mean(soft, 2 * _SURROUND + 1))[0])
        if max(grey.shape) <= _COARSEST_SIDE or min(grey.shape[1:]) < 2 * _LEAST_SIDE:
            break
        grey = _halved(grey)
    # So that a brighter frame is neither sharper nor different.
    level = np.float32(float(np.abs(soft).mean()) + 1e-15)
    return Overview([detail / level for detail in details], first)


def correlation(first: Floats, second: Floats) -> tuple[float, tuple[int, int]]:
    """The highest normalised correlation of two planes of one size at any shift, and that shift.

    The shift is how many pixels down and right `second` lies from `first`. All are 0 if chance
    could have made the peak.
    """
    from scipy import fft

    window = np.sqrt(np.outer(*(np.hanning(side + 2)[1:-1] for side in first.shape)), dtype="f4")

    def limited(plane: Floats) -> Floats:
        # One bright thing that moves must not outweigh all that stays.
        return window * np.tanh(plane / (_SATURATION * np.abs(plane).mean() + 1e-20))

    first, second = limited(first), limited(second)
    surface = fft.irfft2(np.conj(fft.rfft2(first)) * fft.rfft2(second), first.shape)
    row, column = np.unravel_index(surface.argmax(), surface.shape)
    height, width = surface.shape
    # The surface wraps around, so its far half stands for negative shifts.
    down = int((row + height // 2) % height - height // 2)
    along = int((column + width // 2) % width - width // 2)
    likeness = surface.max() / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-20)
    if likeness < _PLAIN_LIKENESS and surface.max() < _BY_CHANCE * surface.std():
        return 0, (0, 0)
    return float(likeness), (down, along)


def ranking(sharpness: list[float], thumbnails: list[Floats]) -> list[int]:
    """The indices of some frames, the sharpest first; but a stray photo last, however sharp.

    `thumbnails` are their coarsest details.
    """
    peers = range(0, len(thumbnails), math.ceil(len(thumbnails) / _PEERS))
    likeness = []
    for index, thumbnail in enumerate(thumbnails):
        others = [thumbnails[peer] for peer in peers if peer != index]
        likeness.append(float(np.median([correlation(thumbnail, other)[0] for other in others])))
    least = _LEAST_LIKENESS * max(likeness)
    return sorted(
        range(len(likeness)), key=lambda index: (likeness[index] < least, -sharpness[index])
    )
