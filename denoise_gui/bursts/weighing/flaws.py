"""Where the reference stands alone, telling a flaw from a subject.

A flaw is to be outvoted: a satellite's trail, a cosmic ray, a blotch of noise. A subject is to be
kept whole, such as a person who walks through. In doubt it is a subject.
"""

import numpy as np

from denoise_gui._base.planes import Array, Booleans, Floats, Integers
from denoise_gui.bursts.weighing.voting import Vote

_OUTVOTED, _PLAIN = 4, 7  # standard deviations from what the other frames agree on
_CORE = 0.3  # of a region's highest distance: what is above it gives the region its shape
_SPECK = 6  # cells: a bright core that is no larger is a cosmic ray or a hot pixel
_THIN = 8  # A core is a trail if its length is so many times its width.
_MOST_DARK = 0.1  # of a trail's or a speck's core may be darker than the other frames
# A blotch of noise has a core of at most so many cells. It is faint: in σ, or against its ground.
_BLOTCH_CORE, _BLOTCH_HEIGHT, _BLOTCH_CONTRAST = 16, 16, 0.2
# A region is of blotches if it has at most the first of these many cells, or the second for each
_SMALL_REGION, _REGION_OF_A_BLOTCH = 200, 60
_MOST_IN_BLOTCHES = 0.2  # and no more than this share of it is core.
_ALL_AROUND = np.ones((3, 3))  # Cells that touch at a corner are of one region.


def _highest(values: Array, labels: Integers, count: int) -> Floats:
    """The highest of the values that have each label, from 0 to `count`."""
    highest = np.zeros(count + 1, np.float32)
    np.maximum.at(highest, labels, values.astype(np.float32))
    return highest


def flaws_among(disputed: Booleans, vote: Vote, rippling: Floats) -> Booleans:
    """Those regions of the `disputed` cells (rows, columns) that are flaws of the reference.

    Where the detail is `rippling`, from 0 to 1, every frame differs, and that is no flaw.
    """
    from scipy import ndimage

    residuals = vote.reference_residuals
    distances = vote.distances(residuals)
    regions, count = ndimage.label(disputed, _ALL_AROUND)
    rows, columns = np.nonzero(disputed)
    labels, here = regions[rows, columns], residuals[:, rows, columns]
    heights = np.abs(here).max(axis=0)
    highest = _highest(heights, labels, count)
    # Averages would widen a shape, so they count only where single cells show little.
    is_core = np.where(
        highest[labels] > _PLAIN,
        heights > np.maximum(_OUTVOTED, _CORE * highest[labels]),
        distances[rows, columns] > _OUTVOTED,
    )

    def over_the_core(values: Array | float) -> Floats:
        return np.bincount(labels, is_core * values, count + 1).astype(np.float32)

    area = over_the_core(1)
    is_darker = (here[:-1].min(axis=0) < -_OUTVOTED) | (here.max(axis=0) < -here.min(axis=0))
    is_bright = (area > 0) & (over_the_core(is_darker) <= _MOST_DARK * area)
    # A line's cells have a variance of its length squared over 12.
    variance = np.zeros_like(area)
    for places in (rows, columns):
        middles = over_the_core(places) / np.maximum(area, 1)
        variance += over_the_core((places - middles[labels]) ** 2) / np.maximum(area, 1)
    is_trail_or_speck = is_bright & ((area <= _SPECK) | (12 * variance > _THIN * area))
    sizes = np.bincount(labels, minlength=count + 1)
    # Many blotches may lie so close that their regions join.
    marked = np.zeros_like(disputed)
    marked[rows, columns] = is_core
    cores = ndimage.label(marked, _ALL_AROUND)[0][rows, columns]
    core_areas = np.bincount(cores)[cores]  # for each cell, that of its own core
    widest = _highest(is_core * core_areas, labels, count)
    explained = _REGION_OF_A_BLOTCH * over_the_core(1 / core_areas)
    is_sparse = (sizes <= _SMALL_REGION) | (
        (sizes <= explained) & (area <= _MOST_IN_BLOTCHES * sizes)
    )
    contrast = _highest(vote.reference_contrast[rows, columns], labels, count)
    is_faint = (highest <= _BLOTCH_HEIGHT) | (contrast <= _BLOTCH_CONTRAST)
    is_blotch = is_sparse & is_faint & (widest <= _BLOTCH_CORE)
    is_calm = np.bincount(labels, rippling[rows, columns], count + 1) < sizes / 2
    return np.asarray(((is_trail_or_speck | is_blotch) & is_calm)[regions])
