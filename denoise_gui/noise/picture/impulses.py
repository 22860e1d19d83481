"""Counting impulses: single pixels that have nothing to do with their neighbours."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.kernels.neighbours import gaussian_window, neighbour_sums
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, to_planes, trim

# Smaller outliers are left to the denoiser.
LEAST_HEIGHT = 24 / 255
FILL_MARGIN = 6

_MOST_SITES = 40_000
_DENSE = 0.0025
_HEAVY = 3 / 255
_BINS = 6


def _is_extreme(values: Any) -> Any:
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
        return self.random + self.extreme

    @property
    def dense(self) -> bool:
        """Whether they are a kind of noise, rather than the odd hot pixel."""
        return self.share >= _DENSE

    def chance(self, planes: Floats, clean_density: Any) -> Floats:
        """Bayes' rule: how likely each sample is an impulse, given its density if it were not."""
        # An extreme value stands for a bin one 8-bit level wide.
        density = np.where(_is_extreme(planes), np.float32(self.extreme * 255 / 2), 0)
        density += self.random + 1e-6
        return density / (density + (1 - self.share) * clean_density)


def _sites(patches: list[Floats]) -> Floats:
    """Rows of sampled values, their 4 nearest, 4 diagonal, 4 further diagonal and 20 outer ones."""
    offsets = [(0, 0), (0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)]
    offsets += [(2, 2), (2, -2), (-2, 2), (-2, -2)]
    for far, aside in ((2, 0), (2, 1), (2, -1), (3, 0), (3, 2)):
        offsets += [(far, aside), (-far, -aside), (aside, -far), (-aside, far)]
    # Odd, so as not to fall in step with a sensor's or JPEG's grid.
    step = math.ceil(math.sqrt(sum(patch.size for patch in patches) / _MOST_SITES)) | 1
    found = []
    for planes in map(to_planes, patches):
        _, height, width = planes.shape
        shifted = [
            planes[:, 3 + dy : height - 3 + dy : step, 3 + dx : width - 3 + dx : step].ravel()
            for dy, dx in offsets
        ]
        found.append(np.array(shifted))
    return np.concatenate(found, axis=1)


def _spread_by_brightness(middle: Floats, residual: Floats) -> Any:
    """The residual's robust standard deviation at each site. Clipping can shorten one side."""

    def spread(values: Floats) -> float:
        return float(np.abs(np.quantile(values, [0.2, 0.8])).max()) / 0.84

    result = np.empty_like(residual)
    for members in np.array_split(np.argsort(middle), _BINS):
        result[members] = spread(residual[members])
    return np.maximum(result, spread(residual))


def count(patches: list[Floats]) -> Impulses:
    """Count the plain cases, in calm places, and allow for those that the noise hides."""
    sites = _sites(patches)
    ordered = np.sort(sites[1:9].T, axis=1).T
    unclipped = ~_is_extreme(ordered[3]) & ~_is_extreme(ordered[4])
    if np.count_nonzero(unclipped) < 200:
        return Impulses()
    sites, ordered = sites.compress(unclipped, axis=1), ordered.compress(unclipped, axis=1)
    middle = (ordered[3] + ordered[4]) / 2
    residual = sites[0] - middle
    spread = _spread_by_brightness(middle, residual)
    bar = np.maximum(4.2 * spread, 2 * LEAST_HEIGHT)
    # Impulses fall everywhere alike, while a texture's specks and the dots of text avoid calm.
    unrest = np.minimum(np.abs(sites[1:] - middle), bar).mean(axis=0)
    calm = (ordered[5] - ordered[2] <= bar / 3) & (unrest <= np.quantile(unrest, 0.3))

    suspects = np.flatnonzero(calm & (np.abs(residual) > bar))
    values, height = sites[:, suspects], residual[suspects]
    # A line has two neighbours like it; a star or a catchlight has a shoulder.
    alike = np.count_nonzero(np.abs(values[1:9] - values[0]) < np.abs(height) / 2, axis=0)
    shoulder = (np.median(values[1:5], axis=0) - np.median(values[9:13], axis=0)) / height
    lone = (alike <= 1) & (shoulder < 0.12)
    if len(found := values[0, lone]) < 8:
        return Impulses()
    below, above = (middle - bar)[calm], (1 - middle - bar)[calm]
    # Heavy noise under a tone curve has a long tail towards black, and none towards white.
    is_a_tail = np.count_nonzero(height[lone] > 0) < 0.1 * len(found) * np.mean(above > 0)
    calmest = np.count_nonzero(unrest[suspects[lone]] <= np.median(unrest[calm]))
    if calmest < 0.15 * len(found) or (is_a_tail and np.median(spread) > _HEAVY):
        return Impulses()
    extreme = np.count_nonzero(_is_extreme(found))
    random_seen = np.mean(np.clip(below, 0, 1) + np.clip(above, 0, 1))
    extreme_seen = (np.mean(below > 0) + np.mean(above > 0)) / 2
    shares = np.array([len(found) - extreme, extreme]) / len(below)
    shares /= np.maximum([random_seen, extreme_seen], 0.1)
    random, extreme_share = np.minimum(shares, 0.4).tolist()
    return Impulses(random, extreme_share, float(np.median(spread)) / 1.1)


def fill(planes: Floats, impulses: Impulses) -> Floats:
    """A first repair: samples that no trusted neighbour resembles go to their neighbours' mean.

    Each channel is taken alone. It loses FILL_MARGIN on every side.
    """
    width = math.hypot(impulses.sigma, 6 / 255)
    window, near = gaussian_window(2, 1.2), gaussian_window(2, 0.8)[2]
    filled = []
    for plane in planes[:, None]:
        trust = np.ones_like(plane)
        if impulses.extreme:
            trust[_is_extreme(plane)] = 0.02
        for _ in range(2):
            support = neighbour_sums(plane, trust, window, 0.5 / width**2)[0]
            trusted = correlate(trust, window[2], window[2]) - trim(trust, 2)
            plane = trim(plane, 2)
            density = support / (trusted + 1e-4) / (width * math.sqrt(2 * math.pi))
            trust = 1.00001 - impulses.chance(plane, density)
        mean = correlate(trust * plane, near, near) / correlate(trust, near, near)
        filled.append(mean + trim(trust, 2) * (trim(plane, 2) - mean))
    return np.concatenate(filled)
