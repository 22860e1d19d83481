"""A frame's brightness at several scales, for aligning it and for judging its sharpness."""

import math

import numpy as np

from denoise_gui._base.kernels.separable import box_mean, correlate
from denoise_gui._base.planes import Floats, Tile, trim
from denoise_gui._base.raster import Raster
from denoise_gui._base.threads import for_each

_FINEST_PIXELS = 1_500_000  # A larger picture's finest level is at half its size.
# Halving stops once the longer side is down to the first, or the shorter would be below the second.
_COARSEST_SIDE, _LEAST_SIDE = 200, 24
_HALVING = np.array([1, 3, 3, 1]) / 8  # the filter before every other pixel is dropped
_SOFT = np.array([1, 2, 1]) / 4  # the filter that takes out the finest noise
_SURROUND = 8  # pixels: the radius of the mean that is taken to be shading
_TOE = 0.003  # added to linear light before its root is taken, which is steep near black
_SATURATION = 3  # times the mean magnitude: where detail levels off, in a correlation


def _halved(plane: Floats) -> Floats:
    return correlate(np.pad(plane, [(0, 0), (1, 1), (1, 1)], "edge"), _HALVING, _HALVING, 2)


class Overview:
    """A pyramid of a picture's brightness, with neither the finest noise nor shading.

    `details[n]` is a plane (height, width) that is 2**(first + n) times smaller than the picture,
    in units of its mean brightness, `level`. `first` is 0, or 1 for a large picture. If the picture
    `is_light`, and so linear, its square root is used.
    """

    def __init__(self, picture: Raster, is_light: bool) -> None:
        height, width = picture.shape[:2]
        self.first = int(height * width > _FINEST_PIXELS and min(height, width) > 4 * _LEAST_SIDE)
        grey = np.empty((1, height >> self.first, width >> self.first), np.float32)

        def fill(tile: Tile) -> None:
            if self.first:
                planes = picture.around(Tile(*(2 * edge for edge in tile)).grown(1))
                grey[:, *tile.slices] = correlate(planes.mean(axis=0)[None], _HALVING, _HALVING, 2)
            else:
                grey[0, *tile.slices] = picture.planes(tile).mean(axis=0)

        for_each(Tile(0, 0, *grey.shape[1:]).blocks(256), fill)
        self.details: list[Floats] = []
        self.level = 1.0
        while True:
            rim = _SURROUND + 1
            padded = np.pad(grey, [(0, 0), (rim, rim), (rim, rim)], "symmetric")
            soft = correlate(padded, _SOFT, _SOFT)
            if is_light:
                soft = np.sqrt(soft.clip(0) + np.float32(_TOE))
            self.details.append((trim(soft, _SURROUND) - box_mean(soft, 2 * _SURROUND + 1))[0])
            if max(grey.shape) <= _COARSEST_SIDE or min(grey.shape[1:]) < 2 * _LEAST_SIDE:
                break
            grey = _halved(grey)
        # So that a brighter frame is neither sharper nor different.
        self.level = abs(float(soft.mean())) + math.ulp(1)
        for detail in self.details:
            detail /= np.float32(self.level + 1e-20)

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


def correlation(first: Floats, second: Floats) -> tuple[float, tuple[int, int]]:
    """The highest normalised correlation of two planes of one size at any shift, and that shift.

    The shift is how many pixels down and right `second` lies from `first`.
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
    return float(likeness), (down, along)
