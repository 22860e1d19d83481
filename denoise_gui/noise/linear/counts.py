"""Telling photon counts from other pictures. Their noise is known exactly: it is Poisson's."""

from dataclasses import dataclass

import numpy as np

from denoise_gui._base.planes import Doubles, Floats, Tile
from denoise_gui._base.raster import Raster
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.span import Span

_SIDE, _MOST_PATCHES = 256, 3  # of the patches that are looked at, and how many along each axis
_BLOCK = 16  # pixels a side, over which a variance is held against a mean
_FEWEST_BLOCKS = 4
_FEWEST_LEVELS = 3  # Two make a drawing.
_MOST_COUNTS = 40  # Above this mean count, the noise is Gaussian for all purposes.
_FEWEST_ZEROS = 0.1  # that chance must give, for the darkest value to be taken as no photons
_OFF_THE_GRID = 0.02  # of a step: a value that is further from a whole count is none
# Variance over mean is 1 for counts. Fine detail adds to it, and more so between farther pixels.
_LEAST_RATIO, _MOST_RATIO, _MOST_RATIO_APART = 0.85, 1.2, 1.4
_HOT_QUANTILE = 0.95  # of the blocks' variances: those above may hold a hot pixel or an edge
_BRIGHTEST = 0.999  # the quantile of small means that stands for the brightest parts
_SMALL_MEAN = 4  # pixels a side
_HEADROOM = 1.15
_KNOTS = 12


@dataclass(frozen=True)
class Counts:
    """The pixel value of no photons, `black`, and the `step` that each photon adds.

    `mean` and `brightest` are the counts of a pixel on average, and in the brightest parts.
    """

    black: float
    step: float
    mean: float
    brightest: float

    def noise(self, channels: int) -> NoiseModel:
        """The noise of the pixel values, which is white and alike in all channels."""
        counts = np.linspace(0, 1, _KNOTS) ** 2 * max(self.brightest, self.mean) * _HEADROOM
        # All of the share lies about the mean, so that σ is that of the whole picture.
        share = np.array([np.interp(self.mean, counts, knot) for knot in np.eye(_KNOTS)])
        variance = np.tile(counts.clip(self.mean / 10) * self.step**2 / channels, (channels, 1))
        brightness = self.black + self.step * counts
        span = Span(self.black, self.step * max(float(counts[-1]), 1))
        spectrum = NoiseModel.white(1, channels).spectrum
        return NoiseModel(brightness, share, variance, spectrum, span=span)


def _patches(picture: Raster) -> list[Floats]:
    """The planes of a few patches of one size, spread over the picture, in whole blocks."""
    height, width = (min(side // _BLOCK * _BLOCK, _SIDE) for side in picture.shape[:2])
    tops, lefts = (
        np.linspace(0, whole - part, min(whole // part, _MOST_PATCHES), dtype=int).tolist()
        for whole, part in zip(picture.shape, (height, width), strict=False)
    )
    return [picture.planes(Tile(y, x, y + height, x + width)) for y in tops for x in lefts]


def _means(planes: Floats, side: int) -> Doubles:
    """The mean of each square of `side` samples in (planes, height, width), as a flat array."""
    count, height, width = planes.shape
    squares = planes.reshape(count, height // side, side, width // side, side)
    return squares.mean(axis=(2, 4), dtype=float).ravel()


def _variances(counts: Floats, spacing: int) -> Doubles:
    """Each block's variance, from the corners of squares of `spacing` + 1 pixels a side."""
    period = 2 * spacing
    planes, height, width = counts.shape
    cells = counts.reshape(planes, height // period, 2, spacing, width // period, 2, spacing)
    down = cells[:, :, 0] - cells[:, :, 1]
    twist = (down[:, :, :, :, 0] - down[:, :, :, :, 1]).reshape(planes, height // 2, width // 2)
    return _means(twist * twist / 4, _BLOCK // 2)


def _is_poisson(counts: Floats) -> bool:
    """Whether the variance of (planes, height, width) counts is their mean, dark or bright."""
    means, near, apart = _means(counts, _BLOCK), _variances(counts, 1), _variances(counts, 2)
    # Where counts are sparse, a high variance is that of the photons themselves.
    usual = near <= np.maximum(np.quantile(near, _HOT_QUANTILE), 3 * means + 0.1)
    is_dark = means <= np.median(means)
    for half in (usual & is_dark, usual & ~is_dark):
        total = means[half].sum()
        chance = 4 / np.sqrt(total * _BLOCK**2 + 1)  # Few photons tell little.
        if total and not (
            _LEAST_RATIO - chance < near[half].sum() / total < _MOST_RATIO + chance
            and apart[half].sum() / total < _MOST_RATIO_APART + chance
        ):
            return False
    return True


def find(picture: Raster) -> Counts | None:
    """The picture's scale of photon counts; None unless it holds such counts, and low ones."""
    height, width = picture.shape[:2]
    if (height // _BLOCK) * (width // _BLOCK) < _FEWEST_BLOCKS:
        return None
    middle = Tile(0, 0, 2 * _BLOCK, 2 * _BLOCK).moved(height // 2 - _BLOCK, width // 2 - _BLOCK)
    if len(np.unique(picture.around(middle))) > 3 * _MOST_COUNTS:  # Most photos end here.
        return None
    values = np.concatenate(_patches(picture))
    levels = np.unique(values[:, ::2]).astype(float)
    if len(levels) < _FEWEST_LEVELS:
        return None
    gap = np.diff(levels).min()
    whole = np.rint((levels - levels[0]) / gap)
    step = float((levels[-1] - levels[0]) / whole[-1])
    if np.abs((levels - levels[0]) / step - whole).max() > _OFF_THE_GRID:
        return None
    # The darkest value stands for no photons, unless there are so many that none is seldom seen.
    for black in dict.fromkeys((float(levels[0]), min(0.0, float(levels[0])))):
        counts = (values - np.float32(black)) / np.float32(step)
        expected_zeros = np.exp(-_means(counts, _BLOCK)).sum() * _BLOCK**2
        is_plausible = black == 0 or expected_zeros > _FEWEST_ZEROS
        if is_plausible and counts.mean() <= _MOST_COUNTS and _is_poisson(counts):
            brightest = np.quantile(_means(counts, _SMALL_MEAN), _BRIGHTEST)
            return Counts(black, step, float(counts.mean()), float(brightest))
    return None
