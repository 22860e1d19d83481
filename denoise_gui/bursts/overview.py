"""A frame's brightness at several scales, for aligning it and for judging its sharpness."""

import math

import numpy as np

from denoise_gui._base.kernels.separable import box_mean, correlate
from denoise_gui._base.planes import Floats, Tile, trim
from denoise_gui._base.raster import Raster
from denoise_gui._base.threads import for_each

_FINEST_PIXELS, _COARSEST_SIDE, _LEAST_SIDE = 1_500_000, 200, 24
_HALVING, _SOFT, _SURROUND = np.array([1, 3, 3, 1]) / 8, np.array([1, 2, 1]) / 4, 8
_TOE = 0.003


def _halved(plane: Floats) -> Floats:
    return correlate(np.pad(plane, [(0, 0), (1, 1), (1, 1)], "edge"), _HALVING, _HALVING, 2)


class Overview:
    """`details[n]` is 2**(first + n) times smaller, with neither the finest noise nor shading."""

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
            soft = correlate(
                np.pad(grey, [(0, 0), *[(_SURROUND + 1,) * 2] * 2], "symmetric"), _SOFT, _SOFT
            )
            soft = np.sqrt(soft.clip(0) + np.float32(_TOE)) if is_light else soft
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
        """Noise adds about as much to every frame's, so long as they are exposed alike."""
        finest = self.details[0]
        return (
            float(
                np.mean(np.diff(finest[::2]) ** 2) + np.mean(np.diff(finest[:, ::2], axis=0) ** 2)
            )
            if min(finest.shape) > 1
            else 0
        )


def correlation(first: Floats, second: Floats) -> tuple[float, tuple[int, int]]:
    """The highest at any shift, and that shift, by which `second` lies down and right."""
    from scipy import fft

    window = np.sqrt(np.outer(*(np.hanning(side + 2)[1:-1] for side in first.shape)), dtype="f4")
    # One bright thing that moves must not outweigh all that stays.
    one, other = (window * np.tanh(x / (3 * np.abs(x).mean() + 1e-20)) for x in (first, second))
    surface = fft.irfft2(np.conj(fft.rfft2(one)) * fft.rfft2(other), first.shape)
    at = np.unravel_index(surface.argmax(), surface.shape)
    down, along = (
        int((n + side // 2) % side - side // 2) for n, side in zip(at, surface.shape, strict=True)
    )
    return float(surface.max() / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-20)), (
        down,
        along,
    )
