"""Counting impulses: single pixels that have nothing to do with their neighbours."""

import math
from dataclasses import dataclass

import numpy as np

from denoise_gui._base.kernels.neighbours import gaussian_window, neighbour_sums
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Booleans, Floats, Reals, to_planes, trim
from denoise_gui.noise.gaussian import SIGMAS_TO_80TH_CENTILE

# Smaller outliers are left to the denoiser.
LEAST_HEIGHT = 24 / 255
FILL_MARGIN = 6  # pixels that `fill` loses on every side

_MOST_SITES = 40_000  # about as many samples as are examined
_FEWEST_SITES, _FEWEST_IMPULSES = 200, 8  # With fewer, none are counted.
_DENSE = 0.0025  # of the samples
_BINS = 6  # of brightness, in each of which the noise is measured
# Rows of `_sites`: the 8 neighbours, the 4 nearest of those, and the 4 further diagonal ones.
_NEIGHBOURS, _NEAREST, _FAR_DIAGONAL = slice(1, 9), slice(1, 5), slice(9, 13)
_LEAST_SIGMAS = 4.2  # off its neighbours' median, for a sample to be suspected
_CALM_QUANTILE = 0.3  # of the sites, by the unrest around them
_MOST_SHOULDER = 0.12  # of an impulse's height: how far its nearest stand off the further ones
_LEAST_IN_CALMEST = 0.15  # of the impulses must lie in the calmer half of the calm sites
# Outliers are the noise's own tail if the bright ones are under this share, and its σ is _HEAVY.
_LEAST_BRIGHT, _HEAVY = 0.1, 3 / 255
_LEAST_VISIBLE = 0.1  # of the impulses are taken to stand out, however strong the noise
_MOST_SHARE = 0.4  # of the samples, for each kind of impulse
_RESIDUAL_PER_SIGMA = 1.1  # The neighbours' median adds noise of its own to a residual.
_LIKENESS = 6 / 255  # how far neighbours differ and are still alike, before noise is added
_EXTREME_TRUST = 0.02  # in a black or white sample, at first, where there are such impulses


def _is_extreme(values: Floats) -> Booleans:
    return (values == 0) | (values == 1)


@dataclass(frozen=True)
class Impulses:
    """Shares of the samples that were replaced, and the ordinary noise of the others."""

    random: float = 0.0  # by any value
    extreme: float = 0.0  # by black or white
    sigma: float = 0.0  # roughly, on the 0..1 scale
    hot: float = 0.0  # lone hot pixels, counted where impulses are not dense

    @property
    def share(self) -> float:
        """The share of the samples that are impulses of either kind, from 0 to 1."""
        return self.random + self.extreme

    @property
    def dense(self) -> bool:
        """Whether they are a kind of noise, rather than the odd hot pixel."""
        return self.share >= _DENSE

    def chance(self, planes: Floats, clean_density: Reals) -> Floats:
        """How likely each sample of `planes` (0..1) is to be an impulse, by Bayes' rule.

        `clean_density`, of the same shape, is the probability density of its value if it is not.
        """
        # An extreme value stands for a bin one 8-bit level wide.
        density = np.where(_is_extreme(planes), np.float32(self.extreme * 255 / 2), 0)
        density += self.random + 1e-6
        return density / (density + (1 - self.share) * clean_density)


def _sites(patches: list[Floats]) -> Floats:
    """(33, sites): values sampled from patches of pixels, with their surroundings in that channel.

    The rows are the sample, its 4 nearest, 4 diagonal, 4 further diagonal and 20 outer neighbours.
    """
    offsets = [(0, 0), (0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)]
    offsets += [(2, 2), (2, -2), (-2, 2), (-2, -2)]
    for far, aside in ((2, 0), (2, 1), (2, -1), (3, 0), (3, 2)):
        offsets += [(far, aside), (-far, -aside), (aside, -far), (-aside, far)]
    # Odd, so as not to fall in step with a sensor's or JPEG's grid.
    step = math.ceil(math.sqrt(sum(patch.size for patch in patches) / _MOST_SITES)) | 1
    by_patch = []
    for planes in map(to_planes, patches):
        _, height, width = planes.shape
        shifted = [
            planes[:, 3 + dy : height - 3 + dy : step, 3 + dx : width - 3 + dx : step].ravel()
            for dy, dx in offsets
        ]
        by_patch.append(np.array(shifted))
    return np.concatenate(by_patch, axis=1)


def _spread_by_brightness(brightness: Floats, residual: Floats) -> Floats:
    """The residual's robust standard deviation at each site's brightness. All are (sites,).

    It is never less than that of all sites. Clipping can shorten one side, so the longer is taken.
    """

    def spread(values: Floats) -> float:
        return float(np.abs(np.quantile(values, [0.2, 0.8])).max()) / SIGMAS_TO_80TH_CENTILE

    result = np.empty_like(residual)
    for members in np.array_split(np.argsort(brightness), _BINS):
        result[members] = spread(residual[members])
    return np.maximum(result, spread(residual))


def count(patches: list[Floats]) -> Impulses:
    """The shares of impulses in patches of pixels on 0..1; all 0 unless they are clearly there.

    It counts the plain cases, in calm places, and allows for those that the noise hides.
    """
    sites = _sites(patches)
    ordered = np.sort(sites[_NEIGHBOURS].T, axis=1).T
    unclipped = ~_is_extreme(ordered[3]) & ~_is_extreme(ordered[4])
    if np.count_nonzero(unclipped) < _FEWEST_SITES:
        return Impulses()
    sites, ordered = sites.compress(unclipped, axis=1), ordered.compress(unclipped, axis=1)
    median = (ordered[3] + ordered[4]) / 2
    residual = sites[0] - median
    spread = _spread_by_brightness(median, residual)
    threshold = np.maximum(_LEAST_SIGMAS * spread, 2 * LEAST_HEIGHT)
    # Impulses fall everywhere alike, while a texture's specks and the dots of text avoid calm.
    unrest = np.minimum(np.abs(sites[1:] - median), threshold).mean(axis=0)
    neighbours_agree = ordered[5] - ordered[2] <= threshold / 3
    calm = neighbours_agree & (unrest <= np.quantile(unrest, _CALM_QUANTILE))

    suspects = np.flatnonzero(calm & (np.abs(residual) > threshold))
    values, height = sites[:, suspects], residual[suspects]
    # A line has two neighbours like it; a star or a catchlight has a shoulder.
    alike = np.count_nonzero(np.abs(values[_NEIGHBOURS] - values[0]) < np.abs(height) / 2, axis=0)
    shoulder = np.median(values[_NEAREST], axis=0) - np.median(values[_FAR_DIAGONAL], axis=0)
    lone = (alike <= 1) & (shoulder / height < _MOST_SHOULDER)
    impulses = values[0, lone]
    if len(impulses) < _FEWEST_IMPULSES:
        return Impulses()
    # At each calm site, how wide a range of values would stand out, towards black and white.
    room_below, room_above = (median - threshold)[calm], (1 - median - threshold)[calm]
    # Heavy noise under a tone curve has a long tail towards black, and none towards white.
    bright_count = np.count_nonzero(height[lone] > 0)
    is_a_tail = bright_count < _LEAST_BRIGHT * len(impulses) * np.mean(room_above > 0)
    calmest_count = np.count_nonzero(unrest[suspects[lone]] <= np.median(unrest[calm]))
    if calmest_count < _LEAST_IN_CALMEST * len(impulses):
        return Impulses()
    if is_a_tail and np.median(spread) > _HEAVY:
        return Impulses()
    extreme_count = np.count_nonzero(_is_extreme(impulses))
    random_visible = np.mean(np.clip(room_below, 0, 1) + np.clip(room_above, 0, 1))
    extreme_visible = (np.mean(room_below > 0) + np.mean(room_above > 0)) / 2
    shares = np.array([len(impulses) - extreme_count, extreme_count]) / len(room_below)
    shares /= np.maximum([random_visible, extreme_visible], _LEAST_VISIBLE)
    random_share, extreme_share = np.minimum(shares, _MOST_SHARE).tolist()
    return Impulses(random_share, extreme_share, float(np.median(spread)) / _RESIDUAL_PER_SIGMA)


def fill(planes: Floats, impulses: Impulses) -> Floats:
    """A first repair: samples that no trusted neighbour resembles go to their neighbours' mean.

    `planes` (channels, height, width) are on 0..1, and each is taken alone. The result loses
    FILL_MARGIN on every side.
    """
    tolerance = math.hypot(impulses.sigma, _LIKENESS)
    window = gaussian_window(2, 1.2)  # the neighbours that vouch for a sample
    taps = gaussian_window(2, 0.8)[2]  # the taps of the mean that replaces it
    filled = []
    for plane in planes[:, None]:
        trust = np.ones_like(plane)
        if impulses.extreme:
            trust[_is_extreme(plane)] = _EXTREME_TRUST
        for _ in range(2):
            support = neighbour_sums(plane, trust, window, 0.5 / tolerance**2)[0]
            trusted = correlate(trust, window[2], window[2]) - trim(trust, 2)
            plane = trim(plane, 2)
            density = support / (trusted + 1e-4) / (tolerance * math.sqrt(2 * math.pi))
            trust = 1.00001 - impulses.chance(plane, density)  # never 0, since it is divided by
        mean = correlate(trust * plane, taps, taps) / correlate(trust, taps, taps)
        filled.append(mean + trim(trust, 2) * (trim(plane, 2) - mean))
    return np.concatenate(filled)
