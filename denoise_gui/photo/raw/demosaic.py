"""A sensor's light with every colour at every pixel, quickly and with nothing denoised.

Each recorded sample stays as it is, values below black too, so that shadows stay neutral.
"""

import functools

import numpy as np

from denoise_gui._base.kernels.convolution import Convolution
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, Tile, trim
from denoise_gui._base.raster import Raster
from denoise_gui.photo.raw.patterns import Mosaic, Pattern
from denoise_gui.photo.raw.sensor import Raw

BAYER_MARGIN, X_TRANS_MARGIN = 8, 6
# How much a photo's colour varies beside its brightness, between neighbours and far apart.
_CHROMA_SHARE, _CHROMA_SMOOTHNESS = 0.06, 1.2


def bayer(mosaic: Floats, pattern: Pattern) -> Floats:
    """RGB from a balanced Bayer mosaic, less BAYER_MARGIN.

    Green minus the other colour is estimated along rows and along columns (Hamilton and Adams),
    and the steadier direction counts more. Red and blue follow green by those differences.
    """
    mosaic = mosaic[None]
    other_minus_own, centre = np.array([-1, 2, -2, 2, -1]) / 4, [0, 0, 1, 0, 0]
    soft, slope, unchanged = np.array([1, 2, 2, 2, 1]) / 8, [1, 0, -1], [0, 1, 0]
    across = correlate(mosaic, centre, other_minus_own)
    down = correlate(mosaic, other_minus_own, centre)
    rough_across = correlate(np.abs(correlate(across, unchanged, slope)), soft, soft) ** 2 + 1e-12
    rough_down = correlate(np.abs(correlate(down, slope, unchanged)), soft, soft) ** 2 + 1e-12
    # At green sites the difference has the other sign, hence the negative taps.
    steady, middle = [0, 0.12, -0.24, 0.28, -0.24, 0.12, 0], [0, 0, 0, 1, 0, 0, 0]
    difference = correlate(across, middle, steady) * rough_down
    difference += correlate(down, steady, middle) * rough_across
    difference /= rough_across + rough_down
    difference = trim(difference, 1)  # 6 are lost by now, which keeps the pattern's phase

    green = trim(mosaic, 6).copy()
    sparse = np.zeros((2, *green.shape[1:]), np.float32)
    for (y, x), colour in np.ndenumerate(pattern):
        if colour != 1:
            green[0, y::2, x::2] += difference[0, y::2, x::2]
            sparse[colour // 2, y::2, x::2] = difference[0, y::2, x::2]
    tent, green = [0, 0.5, 1, 0.5, 0], trim(green, 2)
    red, blue = green - correlate(sparse, tent, tent)
    return np.stack([red, green[0], blue])


@functools.cache
def _least_error_filters(pattern_bytes: bytes) -> dict[tuple[int, int], Convolution]:
    """For each 2×2 cell of the pattern, the linear estimate of least error of its twelve values.

    This is kriging, for a rough brightness that all colours share and a smoother rest in each.
    """
    pattern, filters = np.frombuffer(pattern_bytes, np.intp).reshape(6, 6), {}
    side = 2 + 2 * X_TRANS_MARGIN
    known = np.indices((side, side)).reshape(2, -1).T
    wanted = np.tile(np.indices((2, 2)).reshape(2, -1).T, (3, 1)) + X_TRANS_MARGIN
    for top, left in np.ndindex(3, 3):
        colours = pattern[(known[:, 0] + 2 * top) % 6, (known[:, 1] + 2 * left) % 6]
        places, kinds = np.vstack([known, wanted]), np.append(colours, np.repeat(range(3), 4))
        distance = np.linalg.norm(known[:, None] - places, axis=2)
        rest = _CHROMA_SHARE * distance**_CHROMA_SMOOTHNESS * (colours[:, None] == kinds)
        means = np.arange(3)[:, None] == kinds  # Each colour's own mean is unknown.
        border = means[:, : len(known)].T
        columns = np.vstack([-np.log1p(2 * distance) - rest, means])
        system = np.hstack([columns[:, : len(known)], np.vstack([border, np.zeros((3, 3))])])
        weights = np.linalg.solve(system, columns[:, len(known) :])[: len(known)]
        filters[2 * top, 2 * left] = Convolution(weights.T.reshape(12, 1, side, side), step=6)
    return filters


def x_trans(mosaic: Floats, pattern: Pattern) -> Floats:
    """RGB from a balanced X-Trans mosaic whose sides are multiples of 6, less X_TRANS_MARGIN."""
    out = np.empty((3, *trim(mosaic, X_TRANS_MARGIN).shape), np.float32)
    for (top, left), estimate in _least_error_filters(pattern.tobytes()).items():
        cells = estimate(mosaic[top:, left:, None])
        for index, (colour, y, x) in enumerate(np.ndindex(3, 2, 2)):
            out[colour, top + y :: 6, left + x :: 6] = cells[..., index]
    return out


def _beyond_white(excess: Floats, colours: Pattern) -> Floats:
    """Each colour by itself, less 2. Detail borrowed from a saturated colour would be false."""
    masks, tent = (colours == np.arange(3)[:, None, None]).astype(np.float32), [0.05, 1, 2, 1, 0.05]
    spread = correlate(masks * excess, tent, tent) / correlate(masks, tent, tent)
    return np.where(trim(masks, 2), trim(excess, 2), spread)


def margin(pattern: Pattern) -> int:
    return BAYER_MARGIN if len(pattern) == 2 else X_TRANS_MARGIN


def quickly(mosaic: Mosaic, gains: Floats) -> Floats:
    """Balanced RGB, less `margin`, from whole repeats of the pattern."""
    values, demosaic = (
        mosaic.values * mosaic.by_site(gains),
        bayer if len(mosaic.pattern) == 2 else x_trans,
    )
    light = demosaic(np.minimum(values, mosaic.ceiling), mosaic.pattern)
    if values.max() > mosaic.ceiling:
        excess = _beyond_white(np.maximum(values - mosaic.ceiling, 0), mosaic.by_site(np.arange(3)))
        light += trim(excess, margin(mosaic.pattern) - 2)
    return light


class SensorLight(Raster):
    """Balanced, linear camera colours. `whole` is without the crop."""

    def __init__(self, raw: Raw, whole: bool = False) -> None:
        self._recording, self._gains = raw.whole if whole else raw.working, raw.gains
        height, width = self._recording.counts.shape[:2]
        super().__init__((height, width, 3) if len(raw.gains) == 3 else (height, width))

    def planes(self, area: Tile) -> Floats:
        recording, pattern = self._recording, self._recording.rgb_pattern
        if pattern is None:
            return (
                np.minimum(recording.planes(area), recording.ceiling) * self._gains[:, None, None]
            )
        whole = area.aligned(len(pattern))
        light = quickly(recording.mosaic(whole.grown(margin(pattern))), self._gains)
        return np.ascontiguousarray(light[:, *area.relative_to(whole).slices])
