"""A rough denoising in NumPy alone, which stands in while the kernels are first compiled.

It is the local-statistics filter of Lee, "Digital image enhancement and noise filtering by use of
local statistics", in luma and chroma. It is never saved or scored.
"""

import functools

import numpy as np

from denoise_gui._base.planes import Floats, Tile, from_luma_chroma, to_luma_chroma, trim
from denoise_gui._base.raster import Raster

_REACHES = 2, 4, 4  # pixels around each one, for luma and for chroma
_MARGIN = max(_REACHES)
_SAMPLE = 64  # pixels a side of each square that the noise is read in
_PLACES = 1 / 6, 1 / 2, 5 / 6  # of those squares, along each side of the picture
# What counts as noise is this multiple of the local variance that so many of the pixels are under.
_NOISE_FACTOR, _QUIET_SHARE = 2.5, 0.3


def _box_mean(plane: Floats, reach: int) -> Floats:
    """The mean within `reach` of each pixel, for a plane that has that much more on every side."""
    side, (height, width) = 2 * reach + 1, trim(plane, reach).shape
    rows = functools.reduce(np.add, (plane[k : k + height] for k in range(side)))
    sums = functools.reduce(np.add, (rows[:, k : k + width] for k in range(side)))
    return np.multiply(sums, 1 / side**2, dtype=np.float32)


def _statistics(plane: Floats, reach: int) -> tuple[Floats, Floats]:
    """The local mean and variance of a plane, less _MARGIN on every side."""
    plane = trim(plane, _MARGIN - reach)
    mean = _box_mean(plane, reach)
    return mean, np.maximum(_box_mean(plane * plane, reach) - mean * mean, np.float32(1e-12))


class QuickResult(Raster):
    """`source`, roughly denoised. If it `is_light`, that is done on its square roots."""

    def __init__(self, source: Raster, is_light: bool) -> None:
        super().__init__(source.shape)
        self._source, self._is_light = source, is_light

    def _luma_and_chroma(self, area: Tile) -> Floats:
        planes = self._source.around(area.grown(_MARGIN))
        return to_luma_chroma(
            np.copysign(np.sqrt(abs(planes)), planes) if self._is_light else planes
        )

    @functools.cached_property
    def _noise(self) -> list[float]:
        """The noise's variance in each channel."""
        height, width = self.shape[:2]
        corners = [(int(y * height), int(x * width)) for y in _PLACES for x in _PLACES]
        squares = [self._luma_and_chroma(Tile(*at, *at).grown(_SAMPLE // 2)) for at in corners]
        return [
            _NOISE_FACTOR
            * float(np.quantile([_statistics(one, reach)[1] for one in planes], _QUIET_SHARE))
            for planes, reach in zip(zip(*squares, strict=True), _REACHES, strict=False)
        ]

    def planes(self, area: Tile) -> Floats:
        planes = self._luma_and_chroma(area)
        out = trim(planes, _MARGIN).copy()
        for plane, result, reach, noise in zip(planes, out, _REACHES, self._noise, strict=False):
            mean, variance = _statistics(plane, reach)
            result[:] = mean + np.maximum(1 - noise / variance, 0) * (result - mean)
        out = from_luma_chroma(out)
        return out * abs(out) if self._is_light else out
