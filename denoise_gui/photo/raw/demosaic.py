"""A sensor's light with every colour at every pixel, quickly and with nothing denoised.

Each recorded sample stays as it is, values below black too, so that shadows stay neutral.
"""

import functools
import itertools
import math
from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.kernels.convolution import Convolution
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, Tile, trim
from denoise_gui._base.raster import Raster
from denoise_gui.photo.raw import bayer, kriging
from denoise_gui.photo.raw.patterns import Mosaic, Pattern, repeated
from denoise_gui.photo.raw.sensor import Raw, Recording

X_TRANS_MARGIN = 6  # sites that demosaicing loses on every side
_TENT = np.array([0.05, 1, 2, 1, 0.05])  # spreads the light above saturation


@functools.cache
def _least_error_filters(pattern_bytes: bytes) -> dict[tuple[int, int], Convolution]:
    """Return a filter for each 2×2 cell of an X-Trans pattern, by the cell's top and left.

    It estimates the cell's twelve values: three colours at four sites. The pattern comes as bytes
    so that the result can be cached.
    """
    pattern = np.frombuffer(pattern_bytes, np.intp).reshape(6, 6)
    filters = {}
    side = 2 + 2 * X_TRANS_MARGIN
    # Rows of (y, x): the cell's four sites, once for each colour.
    places = np.tile(np.indices((2, 2)).reshape(2, -1).T, (3, 1)) + X_TRANS_MARGIN
    for top, left in itertools.product((0, 2, 4), repeat=2):
        window = repeated(pattern, Tile(0, 0, side, side).moved(top, left))
        weights = kriging.weights(window, places, np.repeat(range(3), 4))
        filters[top, left] = Convolution(weights[:, None], step=6)
    return filters


def x_trans(mosaic: Floats, pattern: Pattern) -> Floats:
    """Demosaic a balanced X-Trans mosaic to RGB (3, height, width), less X_TRANS_MARGIN a side.

    The mosaic's sides must be multiples of 6.
    """
    out = np.empty((3, *trim(mosaic, X_TRANS_MARGIN).shape), np.float32)
    for (top, left), estimate in _least_error_filters(pattern.tobytes()).items():
        cells = estimate(mosaic[top:, left:, None])
        for index, (colour, y, x) in enumerate(np.ndindex(3, 2, 2)):
            out[colour, top + y :: 6, left + x :: 6] = cells[..., index]
    return out


@functools.cache
def _spreads(pattern_bytes: bytes) -> Floats:
    """Return what a site gives to the 5×5 around it, of its light above saturation.

    It is (side, side, 5, 5), by the site's place in the pattern. Each colour is interpolated by
    itself, since detail borrowed from a saturated colour would be false.
    """
    side = math.isqrt(len(pattern_bytes) // np.dtype(np.intp).itemsize)
    pattern = np.frombuffer(pattern_bytes, np.intp).reshape(side, side)
    spreads = np.empty((side, side, 5, 5), np.float32)
    for (y, x), colour in np.ndenumerate(pattern):
        is_alike = repeated(pattern, Tile(y, x, y + 1, x + 1).grown(4)) == colour
        totals = correlate(is_alike[None].astype(np.float32), _TENT, _TENT)[0]
        spreads[y, x] = np.where(is_alike[2:-2, 2:-2], 0, np.outer(_TENT, _TENT) / totals)
        spreads[y, x, 2, 2] = 1
    return spreads


@kernel
def _add_beyond_white(values: Any, ceiling: Any, pattern: Any, spreads: Any, out: Any) -> None:
    """Add what `values` (height, width) have above `ceiling` to RGB planes that are smaller."""
    lost, side = (len(values) - out.shape[1]) // 2, len(pattern)
    for y in range(lost - 2, len(values) - lost + 2):
        for x in range(lost - 2, values.shape[1] - lost + 2):
            excess = values[y, x] - ceiling
            if excess > 0:
                plane, spread = out[pattern[y % side, x % side]], spreads[y % side, x % side]
                top, left = y - lost - 2, x - lost - 2
                for i in range(max(0, -top), min(5, len(plane) - top)):
                    for j in range(max(0, -left), min(5, plane.shape[1] - left)):
                        plane[np.uintp(top + i), np.uintp(left + j)] += excess * spread[i, j]


def margin(pattern: Pattern) -> int:
    """Return how many sites `interpolate` loses on every side of a mosaic with this pattern."""
    return bayer.MARGIN if len(pattern) == 2 else X_TRANS_MARGIN


def interpolate(mosaic: Mosaic, gains: Floats) -> Floats:
    """Demosaic to balanced linear RGB (3, height, width), less the pattern's `margin` a side.

    The mosaic must be whole repeats of its pattern. `gains` (3,) is the white balance.
    """
    values = mosaic.values * mosaic.by_site(gains)
    pattern = np.ascontiguousarray(mosaic.pattern, np.intp)
    demosaic = bayer.demosaic if len(pattern) == 2 else x_trans
    light = demosaic(np.minimum(values, mosaic.ceiling), pattern)
    if values.max() > mosaic.ceiling:
        spreads = _spreads(pattern.tobytes())
        _add_beyond_white(values, np.float32(mosaic.ceiling), pattern, spreads, light)
    return light


def light_of(recording: Recording, gains: Floats, area: Tile) -> Floats:
    """Return an area of a recording as light (channels, height, width), balanced by `gains`."""
    pattern = recording.rgb_pattern
    if pattern is None:  # Every pixel has all its colours already.
        return np.minimum(recording.planes(area), recording.ceiling) * gains[:, None, None]
    whole = area.aligned(len(pattern))
    light = interpolate(recording.mosaic(whole.grown(margin(pattern))), gains)
    return np.ascontiguousarray(light[:, *area.relative_to(whole).slices])


class SensorLight(Raster):
    """A RAW photo's balanced linear light in the camera's colours, demosaiced as it is read.

    With `whole`, the camera's crop is not applied.
    """

    def __init__(self, raw: Raw, whole: bool = False) -> None:
        self._recording = raw.whole if whole else raw.working
        self._gains = raw.gains
        height, width = self._recording.counts.shape[:2]
        super().__init__((height, width, 3) if len(raw.gains) == 3 else (height, width))

    def planes(self, area: Tile) -> Floats:
        return light_of(self._recording, self._gains, area)
