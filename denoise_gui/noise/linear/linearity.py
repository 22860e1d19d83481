"""Whether a picture is linear light, and the curve that suits it if it is."""

import numpy as np

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, to_planes
from denoise_gui._base.raster import Raster
from denoise_gui.noise.linear.curves import PowerCurve
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture.patches import sample_patches
from denoise_gui.noise.span import has_8_bits
from denoise_gui.photo.colour import space_of_profile
from denoise_gui.photo.model import Photo

_CELL = 8  # pixels a side, whose mean is the light without most of its noise
_DARK, _BRIGHT = 0.1, 0.9  # the quantiles of brightness at which the noise is compared
# In linear light, the variance in the bright parts is many times that in the dark ones, and most
# of the picture lies in the lower part of its range. A developed photo seldom has either.
_LEAST_RISE, _HIGHEST_MEDIAN = 2.2, 0.42
_PLAIN_RISE = 5  # This much needs no second sign.
_WHITE_QUANTILE, _BLACK_QUANTILE = 0.99, 0.01
_HEADROOM = 1.5
_MOST_ABOVE_THE_MEAN = 12  # geometric means. What is brighter is a lamp, and left to the logarithm.
_LEAST_TOE, _TOE_SIGMAS = 0.003, 2  # as a share of the range, and in σ of the dark parts


def is_declared_linear(photo: Photo) -> bool:
    """Whether a photo's format or its colour profile says that it is linear light."""
    scale, icc = photo.metadata.scale, photo.metadata.icc
    if scale and scale.is_light:
        return True
    space = space_of_profile(icc) if icc and photo.depth > 8 else None
    return space is not None and space.gamma == 1


def may_be_a_render(photo: Photo) -> bool:
    """Whether a photo is in floats, and has no instrument's units."""
    scale = photo.metadata.scale
    return photo.depth == 32 and (scale is None or scale.is_light)


def _at_dark_and_bright(noise: NoiseModel) -> tuple[list[float], list[float]]:
    """The brightness of a picture's dark parts and of its bright ones, and the variance there."""
    ranks = np.cumsum(noise.share) - noise.share / 2
    logarithms = np.log(noise.variance.sum(axis=0) + 1e-30)
    return (
        np.interp([_DARK, _BRIGHT], ranks, noise.brightness).tolist(),
        np.exp(np.interp([_DARK, _BRIGHT], ranks, logarithms)).tolist(),
    )


def _cells(patches: list[Floats]) -> Floats:
    """The mean of each cell in these patches of pixels, in the channel where it is greatest."""
    side = min(_CELL, *patches[0].shape[:2])
    box = [1 / side] * side
    cells = (correlate(to_planes(patch), box, box, side).max(axis=0) for patch in patches)
    return np.concatenate([means.ravel() for means in cells])


def curve_for(picture: Raster, noise: NoiseModel, is_declared: bool) -> PowerCurve | None:
    """The curve for a picture with this noise, or None if it is not linear light or is constant.

    Unless it `is_declared` to be linear, its noise and its tones must say so.
    """
    (dark, bright), (dark_variance, bright_variance) = _at_dark_and_bright(noise)
    if not is_declared and (bright_variance < _LEAST_RISE * dark_variance or noise.original):
        return None
    patches, _ = sample_patches(picture)
    if not is_declared and has_8_bits(patches[len(patches) // 2][::5, ::5]):
        return None
    cells = _cells(patches)
    darkest, median, top = np.quantile(cells, [_BLACK_QUANTILE, 0.5, _WHITE_QUANTILE]).tolist()
    black = 0.0
    if not is_declared:
        # A camera may have added a pedestal. Shot noise tells where it is: there it would be none.
        pedestal = dark - dark_variance * (bright - dark) / (bright_variance - dark_variance)
        black = min(max(pedestal, 0), darkest)
        is_mostly_dark = median - black <= _HIGHEST_MEDIAN * (top - black)
        if not (is_mostly_dark or bright_variance > _PLAIN_RISE * dark_variance):
            return None
    lit = cells[cells > black] - black
    if not lit.size:
        return None
    usual = float(np.exp(np.log(lit).mean()))
    surfaces = lit[lit <= _MOST_ABOVE_THE_MEAN * usual]
    width = _HEADROOM * float(np.quantile(surfaces, _WHITE_QUANTILE))
    # Less is needed where the noise vanishes towards black, and the shadows stand clear of it.
    remains = dark_variance / min(bright_variance / 2, (dark - black) ** 2 + 1e-30)
    toe = max(_LEAST_TOE, _TOE_SIGMAS * dark_variance**0.5 * min(remains, 1) / width)
    return PowerCurve(black, black + width, toe)
