"""Where in a photo denoising is best seen: sharp detail among darker tones, near the middle."""

import numpy as np

from denoise_gui._base.kernels.separable import box_mean
from denoise_gui.editing.picture import Picture
from denoise_gui.editing.pyramid import LAST_LEVEL

_OVERVIEW = 400  # pixels along the longer side, at most
_SPOT = 200  # pixels across
_OFF_CENTRE = 0.2  # the share of a side over which a place loses its appeal
_LEAST_DETAIL = 1e-3  # added to the detail, so that tone and place decide in a featureless photo
# A tone's appeal is (tone + _BLACK_LIFT) ** _TONE_POWER × (_PAST_WHITE - tone). It is greatest at
# about 0.22, and is not quite nothing at black and at white.
_BLACK_LIFT, _TONE_POWER, _PAST_WHITE = 0.02, 0.3, 1.02


def telling_spot(picture: Picture) -> tuple[float, float]:
    """The (x, y), in the photo's pixels, where denoising is best seen.

    It is judged on an overview, whose averaging has taken the noise out.
    """
    height, width = picture.original.photo.size
    level = min(LAST_LEVEL, (max(height, width) // _OVERVIEW).bit_length())
    raster = picture.raster(level)
    side = max(3, _SPOT >> level)
    if min(raster.shape[:2]) <= side + 1:
        return width / 2, height / 2
    planes = raster.planes(raster.frame)
    scale = picture.original.levels
    grey = (scale.show(planes) if scale else planes).mean(axis=0).clip(0, 1)
    slope = np.abs(np.diff(grey, axis=0))[:, 1:] + np.abs(np.diff(grey, axis=1))[1:]
    # The root lets many small details count for more than one lamp's edge.
    detail, tone = box_mean(np.array([np.sqrt(slope), grey[1:, 1:]]), side)
    y, x = (np.linspace(-0.5, 0.5, count) for count in tone.shape)
    central = np.exp(-0.5 * (y[:, None] ** 2 + x**2) / _OFF_CENTRE**2)
    not_black = (tone + _BLACK_LIFT) ** _TONE_POWER
    not_white = _PAST_WHITE - tone
    appeal = (detail + _LEAST_DETAIL) * not_black * not_white * central
    row, column = np.unravel_index(appeal.argmax(), appeal.shape)
    return float(column + side / 2) * 2**level, float(row + side / 2) * 2**level
