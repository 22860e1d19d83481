"""A sensor's light with every colour at every pixel, quickly and with nothing denoised.

Each recorded sample stays as it is, values below black too, so that shadows stay neutral.
"""

import functools
import itertools

import numpy as np

from denoise_gui._base.kernels.convolution import Convolution
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, Tile, trim
from denoise_gui._base.raster import Raster
from denoise_gui.photo.raw import kriging
from denoise_gui.photo.raw.patterns import Mosaic, Pattern, repeated
from denoise_gui.photo.raw.sensor import Raw

BAYER_MARGIN, X_TRANS_MARGIN = 8, 6  # sites that demosaicing loses on every side
_LEAST_ROUGHNESS = 1e-12  # keeps the weights of the two directions defined in a flat area


def bayer(mosaic: Floats, pattern: Pattern) -> Floats:
    """Demosaic a balanced Bayer mosaic to RGB (3, height, width), less BAYER_MARGIN a side.

    Green minus the other colour is estimated along rows and along columns (Hamilton and Adams), and
    the steadier direction counts more. Red and blue follow green by those differences.
    """
    mosaic = mosaic[None]
    # Filters' taps. `centre`, `unchanged` and `middle` only trim the other axis to match.
    neighbours_minus_site = np.array([-1, 2, -2, 2, -1]) / 4
    centre = [0, 0, 1, 0, 0]
    soft = np.array([1, 2, 2, 2, 1]) / 8
    slope = [1, 0, -1]
    unchanged = [0, 1, 0]
    across = correlate(mosaic, centre, neighbours_minus_site)
    down = correlate(mosaic, neighbours_minus_site, centre)
    rough_across = correlate(np.abs(correlate(across, unchanged, slope)), soft, soft) ** 2
    rough_across += _LEAST_ROUGHNESS
    rough_down = correlate(np.abs(correlate(down, slope, unchanged)), soft, soft) ** 2
    rough_down += _LEAST_ROUGHNESS
    # At green sites the difference has the other sign, hence the negative taps.
    steady = [0, 0.12, -0.24, 0.28, -0.24, 0.12, 0]
    middle = [0, 0, 0, 1, 0, 0, 0]
    difference = correlate(across, middle, steady) * rough_down
    difference += correlate(down, steady, middle) * rough_across
    difference /= rough_across + rough_down
    difference = trim(difference, 1)  # 6 are lost by now, which keeps the pattern's phase

    green = trim(mosaic, 6).copy()
    sparse = np.zeros((2, *green.shape[1:]), np.float32)  # green minus red, and minus blue
    for (y, x), colour in np.ndenumerate(pattern):
        if colour != 1:
            green[0, y::2, x::2] += difference[0, y::2, x::2]
            sparse[colour // 2, y::2, x::2] = difference[0, y::2, x::2]
    tent = [0, 0.5, 1, 0.5, 0]
    green = trim(green, 2)
    red, blue = green - correlate(sparse, tent, tent)
    return np.stack([red, green[0], blue])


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


def _beyond_white(excess: Floats, colours: Pattern) -> Floats:
    """Interpolate the light above saturation to RGB (3, height, width), less 2 sites a side.

    `colours` gives each site's colour. Each colour is interpolated by itself, since detail borrowed
    from a saturated colour would be false.
    """
    masks = (colours == np.arange(3)[:, None, None]).astype(np.float32)
    tent = [0.05, 1, 2, 1, 0.05]
    spread = correlate(masks * excess, tent, tent) / correlate(masks, tent, tent)
    return np.where(trim(masks, 2), trim(excess, 2), spread)


def margin(pattern: Pattern) -> int:
    """Return how many sites `interpolate` loses on every side of a mosaic with this pattern."""
    return BAYER_MARGIN if len(pattern) == 2 else X_TRANS_MARGIN


def interpolate(mosaic: Mosaic, gains: Floats) -> Floats:
    """Demosaic to balanced linear RGB (3, height, width), less the pattern's `margin` a side.

    The mosaic must be whole repeats of its pattern. `gains` (3,) is the white balance.
    """
    values = mosaic.values * mosaic.by_site(gains)
    demosaic = bayer if len(mosaic.pattern) == 2 else x_trans
    light = demosaic(np.minimum(values, mosaic.ceiling), mosaic.pattern)
    if values.max() > mosaic.ceiling:
        excess = _beyond_white(np.maximum(values - mosaic.ceiling, 0), mosaic.by_site(np.arange(3)))
        light += trim(excess, margin(mosaic.pattern) - 2)
    return light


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
        recording, pattern = self._recording, self._recording.rgb_pattern
        if pattern is None:  # Every pixel has all its colours already.
            light = np.minimum(recording.planes(area), recording.ceiling)
            return light * self._gains[:, None, None]
        whole = area.aligned(len(pattern))
        light = interpolate(recording.mosaic(whole.grown(margin(pattern))), self._gains)
        return np.ascontiguousarray(light[:, *area.relative_to(whole).slices])
