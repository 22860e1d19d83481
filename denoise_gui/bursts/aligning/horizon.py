"""Telling the sky from the ground, in frames where the two have moved apart.

Detail that the frames share when the ground is aligned, and not when the sky is, is the ground's.
The sky is whatever can be reached from its stars without crossing such detail.
"""

from collections.abc import Iterable

import numpy as np

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Booleans, Floats, Reals, to_luma_chroma, to_pixels, trim
from denoise_gui._base.raster import Samples
from denoise_gui.bursts.aligning.stars import Places
from denoise_gui.bursts.cells import CELL, around, by_cell
from denoise_gui.transforms.warping import warp

# Detail lies between two blurs. Those of chroma are wider, as it has little at the finest scale.
_OF_LUMA = np.array([1, 2, 1]) / 4, np.array([1, 4, 6, 4, 1]) / 16
_OF_CHROMA = np.array([1, 2, 2, 2, 1]) / 8, np.array([1, 2, 3, 4, 3, 2, 1]) / 16
_BLURS = _OF_LUMA, _OF_CHROMA, _OF_CHROMA
_MOST_DETAIL = 5  # times its median
_SIGNIFICANT = 6  # standard errors of the shared detail
_INDEPENDENT_SAMPLES = np.array([4, 1.5, 1.5])[:, None, None]  # in a cell of each detail
# Around the stars there is the sensor's own pattern. The ground has so many times that quantile.
_ABOVE_THE_SKY, _SKY_QUANTILE = 2.5, 0.75
_STAR_SURROUND = 3  # cells
_LEAST_AGREEMENT = 2  # The ground's shared detail is so many times what differs beyond noise.
_THICK = 9  # cells: a landscape is wider than this, unlike a bad column or a speck of dust
_SPECK = 25  # cells
_LEAST_GROUND = 0.01  # of the frame
_LEAST_STARS_IN_SKY = 0.6


class _Agreement:
    """What some aligned pictures (channels, height, width) have in common, and what not."""

    def __init__(self, reference: Floats) -> None:
        self._sum, self._squares, self.count = reference.copy(), by_cell(reference**2), 1

    def add(self, planes: Floats) -> None:
        self._sum += planes
        self._squares += by_cell(planes**2)
        self.count += 1

    def shared_and_differing(self, side: int) -> tuple[Floats, Floats]:
        """The covariance of two pictures, and the variance between them.

        Each is a mean over `side` × `side` cells, and is (channels, rows, columns).
        """
        shared = (by_cell(self._sum**2) - self._squares) / np.float32(self.count * (self.count - 1))
        return around(shared, side), around(self._squares / np.float32(self.count) - shared, side)


def _fine_detail(planes: Floats) -> Floats:
    """The finest detail of luma and chroma. It reaches only a few pixels from an edge."""
    details = []
    for plane, (soft, wider) in zip(to_luma_chroma(planes), _BLURS, strict=False):
        padded = np.pad(plane, len(soft) // 2 + len(wider) // 2, "edge")
        smoothed = correlate(padded[None], soft, soft)
        details.append(trim(smoothed, len(wider) // 2) - correlate(smoothed, wider, wider))
    return np.concatenate(details)


def _is_of_the_ground(
    on_ground: _Agreement, on_sky: _Agreement, stars: Booleans, side: int
) -> Booleans:
    """For each cell, whether the `side` × `side` around it have detail of the ground's."""
    from scipy import ndimage

    shared, differing = on_ground.shared_and_differing(side)
    shared_in_sky, differing_in_sky = on_sky.shared_and_differing(side)
    pairs = on_ground.count * (on_ground.count - 1) / 2
    by_chance = _SIGNIFICANT / np.sqrt(pairs * _INDEPENDENT_SAMPLES[: len(shared)] * side**2)
    clearness = shared / differing.clip(1e-30)
    near_stars = ndimage.maximum_filter(stars, 2 * _STAR_SURROUND + 1)
    in_the_sky = np.quantile(clearness[:, near_stars], _SKY_QUANTILE, axis=1)[:, None, None]
    is_clear = clearness > np.maximum(by_chance, _ABOVE_THE_SKY * in_the_sky)
    # Stars that pass through a place differ there far more than they are shared.
    noise = np.minimum(differing_in_sky, 2 * ndimage.minimum_filter(differing, (1, 7, 7)))
    is_steady = shared > _LEAST_AGREEMENT * (differing - noise)
    return np.asarray((is_clear & is_steady & (shared > shared_in_sky)).any(axis=0))


Flowed = tuple[Floats, Reals, Reals]  # a frame's planes, and the flows of its ground and its sky


def _agreements(reference: Floats, frames: Iterable[Flowed]) -> tuple[_Agreement, _Agreement]:
    """What the frames' detail has in common when their ground is aligned, and when their sky is."""
    detail = _fine_detail(reference)
    # A bright star that passes along the horizon must not drown it.
    limits = (_MOST_DETAIL * np.median(np.abs(detail[:, ::4, ::4]), axis=(1, 2)))[:, None, None]
    detail = detail.clip(-limits, limits)
    agreements = _Agreement(detail), _Agreement(detail)
    for planes, *flows in frames:
        other = Samples(to_pixels(_fine_detail(planes)))
        for agreement, flow in zip(agreements, flows, strict=True):
            agreement.add(warp(other, flow)[:, *other.frame.slices].clip(-limits, limits))
    return agreements


def _cells_with(stars: Places, size: tuple[int, ...]) -> Booleans:
    """The cells of a picture of this (height, width) that have one of these stars."""
    has_star = np.zeros([-(-side // CELL) for side in size], bool)
    rows, columns = np.array([stars.real, stars.imag]).astype(int) // CELL
    has_star[rows.clip(0, len(has_star) - 1), columns.clip(0, has_star.shape[1] - 1)] = True
    return has_star


def may_have_ground(reference: Floats, frames: Iterable[Flowed], stars: Places) -> bool:
    """Whether `sky_of` is worth its time, judged from smaller or fewer pictures."""
    has_star = _cells_with(stars, reference.shape[1:])
    is_near = _is_of_the_ground(*_agreements(reference, frames), has_star, 3)
    return bool(is_near.mean() > _LEAST_GROUND / 2)


def sky_of(
    reference: Floats, frames: Iterable[Flowed], stars: Places, lights: Places
) -> Booleans | None:
    """Which cells of the reference (channels, height, width) are sky; None if there is no ground.

    `stars` are the places of stars that have moved with the sky, and `lights` of all bright points.
    """
    from scipy import ndimage

    on_ground, on_sky = _agreements(reference, frames)
    has_star = _cells_with(stars, reference.shape[1:])
    is_plain, is_near = (_is_of_the_ground(on_ground, on_sky, has_star, side) for side in (1, 3))
    # Gaps in a faint horizon are closed, so that the sky does not leak into a dark ground.
    is_barrier = ndimage.maximum_filter(is_near, 3)
    regions, _ = ndimage.label(~is_barrier)
    is_sky = np.isin(regions, regions[has_star & ~is_barrier])
    landscape = ndimage.minimum_filter(~is_sky, _THICK)
    # The barrier has taken a cell from the sky; and the pooling one more, where an edge is plain.
    is_sky = ndimage.binary_dilation(is_sky, np.ones((3, 3)))
    is_sky = ndimage.binary_dilation(is_sky, mask=~is_plain & ndimage.maximum_filter(is_plain, 3))
    if landscape.mean() < _LEAST_GROUND or is_sky[has_star].mean() < _LEAST_STARS_IN_SKY:
        return None
    # A speck of ground in the sky is a warm pixel, unless it is as bright as a lamp.
    islands, _ = ndimage.label(~is_sky)
    is_speck = np.bincount(islands.ravel()) <= _SPECK
    is_speck[islands[_cells_with(lights, reference.shape[1:])]] = False
    return np.asarray(is_sky | is_speck[islands])
