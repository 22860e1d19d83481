"""Where the reference stands alone, telling a flaw from a subject.

A flaw is to be outvoted: a satellite's trail, a cosmic ray, a blotch of noise. A subject is to be
kept whole, such as a person who walks through. In doubt it is a subject.
"""

import numpy as np

from denoise_gui._base.planes import Array, Booleans, Doubles, Floats
from denoise_gui.bursts.weighing.voting import Vote

# In standard deviations from what the frames agree on: a cell that is outvoted, and plainly so.
_OUTVOTED, _PLAIN = 4, 7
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


class _Regions:
    """The connected regions of the disputed cells, numbered from 1, and the core of each.

    A value "by cell" is (cells,), for the disputed ones alone. One "by region" is (regions + 1,).
    """

    def __init__(self, disputed: Booleans, vote: Vote) -> None:
        from scipy import ndimage

        self.map, self._count = ndimage.label(disputed, _ALL_AROUND)
        self.places = np.nonzero(disputed)
        self.labels = self.map[self.places]
        residuals = vote.reference_residuals
        self.residuals = residuals[:, disputed]  # (planes, cells)
        heights = np.abs(self.residuals).max(axis=0)
        self.heights = self.highest(heights)
        # Averages would widen a shape, so they count only where single cells show little.
        self.is_core = np.where(
            self.heights[self.labels] > _PLAIN,
            heights > np.maximum(_OUTVOTED, _CORE * self.heights[self.labels]),
            vote.distances(residuals)[self.places] > _OUTVOTED,
        )
        self.sizes, self.core_areas = self.total(1), self.total(self.is_core)

    def total(self, by_cell: Array | float) -> Doubles:
        """The sum of some values by cell, by region."""
        values = np.broadcast_to(by_cell, self.labels.shape)
        return np.bincount(self.labels, values, self._count + 1).astype(float)

    def highest(self, by_cell: Array) -> Floats:
        """The highest of some values by cell, by region; at least 0."""
        highest = np.zeros(self._count + 1, np.float32)
        np.maximum.at(highest, self.labels, by_cell.astype(np.float32))
        return highest

    def mean_in_the_core(self, by_cell: Array) -> Doubles:
        """The mean of some values by cell over each region's core; 0 if it has none."""
        return self.total(self.is_core * by_cell) / np.maximum(self.core_areas, 1)


def _are_trails_or_specks(regions: _Regions) -> Booleans:
    """By region, whether its core is only light that was added, and is tiny or thin."""
    residuals, areas = regions.residuals, regions.core_areas
    is_mostly_darker = residuals.max(axis=0) < -residuals.min(axis=0)
    is_darker = is_mostly_darker | (residuals[:-1].min(axis=0) < -_OUTVOTED)
    is_bright = (areas > 0) & (regions.mean_in_the_core(is_darker) <= _MOST_DARK)
    # A line's cells have a variance of its length squared over 12.
    squared_lengths = np.zeros_like(areas)
    for places in regions.places:
        offsets = places - regions.mean_in_the_core(places)[regions.labels]
        squared_lengths += 12 * regions.mean_in_the_core(offsets**2)
    return is_bright & ((areas <= _SPECK) | (squared_lengths > _THIN * areas))


def _are_blotches(regions: _Regions, vote: Vote) -> Booleans:
    """By region, whether it is small and faint; or is many such, so close that they have joined."""
    from scipy import ndimage

    is_core = np.zeros(regions.map.shape, bool)
    is_core[regions.places] = regions.is_core
    pieces = ndimage.label(is_core, _ALL_AROUND)[0][regions.places]
    piece_areas = np.bincount(pieces)[pieces]  # by cell, that of its own piece of the core
    explained = _REGION_OF_A_BLOTCH * regions.total(regions.is_core / piece_areas)
    sizes = regions.sizes
    are_many = (sizes <= explained) & (regions.core_areas <= _MOST_IN_BLOTCHES * sizes)
    is_narrow = regions.highest(regions.is_core * piece_areas) <= _BLOTCH_CORE
    contrasts = regions.highest(vote.reference_contrast[regions.places])
    is_faint = (regions.heights <= _BLOTCH_HEIGHT) | (contrasts <= _BLOTCH_CONTRAST)
    return ((sizes <= _SMALL_REGION) | are_many) & is_narrow & is_faint


def flaws_among(disputed: Booleans, vote: Vote, rippling: Floats) -> Booleans:
    """Those regions of the `disputed` cells (rows, columns) that are flaws of the reference.

    Where the detail is `rippling`, from 0 to 1, every frame differs, and that is no flaw.
    """
    regions = _Regions(disputed, vote)
    is_calm = regions.total(rippling[regions.places]) < regions.sizes / 2
    is_flaw = is_calm & (_are_trails_or_specks(regions) | _are_blotches(regions, vote))
    return np.asarray(is_flaw[regions.map])
