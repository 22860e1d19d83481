"""Recognising the reference's stars in another frame, at any angle, and how the sky has moved.

Two stars keep their distance, so each pair that is as long in both frames proposes a turn and a
shift. The proposal that brings most other stars together is refined over all of them.
"""

import math
from dataclasses import dataclass

import numpy as np

from denoise_gui._base.planes import Booleans, Doubles, Integers
from denoise_gui.bursts.aligning.stars import Places, Stars
from denoise_gui.transforms.warping import centres

_BRIGHTEST, _PARTNERS = 50, 4  # So many stars are each paired with so many of their nearest.
_MOST_PROPOSALS, _REFINED_PROPOSALS = 1500, 4
_NEAR = 1.5  # pixels of the stars' level, within which two places are one star's
_STRETCH = 0.02  # of a distance: how much a wide lens may change it
_STANDING = 0.6  # pixels of that level: a light that has moved less stands still
_FEWEST = 3  # stars that must be recognised
_MOST_CHANCE = 1e-3  # that unrelated stars would fall together as well, in any proposal
_LEAST_SHARE = 0.15  # of the stars that both frames could show
_ROUNDS = 6  # of pairing the stars and fitting the motion
_OUTLIER = 3.5  # times a star's usual error
_MOST_DEGREE, _STARS_A_TERM = 5, 4
_COST_OF_A_TERM = 10  # squared usual errors, which one must explain to be taken in
_LEAST_ERROR = 0.5  # of what `Stars.errors` expects


def _terms(places: Places, size: tuple[int, ...], kind: int) -> Places:
    """The terms (places, terms) of a motion. Kind 0 is a shift, and 1 also a turn and a zoom.

    From 2 on, they are all those of a polynomial of degree `kind - 1`, which allows for
    perspective and for the lens's distortion.
    """
    z = (places - complex(*size) / 2) / (max(size) / 2)
    if kind < 2:
        return np.stack([z**power for power in range(kind + 1)], axis=-1)
    powers = [(a, b) for a in range(kind) for b in range(kind - a)]
    return np.stack([z.real**a * z.imag**b for a, b in powers], axis=-1).astype(complex)


@dataclass(frozen=True, eq=False)
class SkyMotion:
    """How far the sky has moved, at each place of a reference of this `size` (height, width).

    `recognised` are the places of the stars that it was fitted to.
    """

    size: tuple[int, ...]
    kind: int
    amounts: Places  # of each of `_terms`
    recognised: Places

    def at(self, places: Places) -> Places:
        """How far some places have moved."""
        return (_terms(places, self.size, self.kind) * self.amounts).sum(axis=-1)

    def flow(self, grid: tuple[int, ...], scale: int = 1) -> Doubles:
        """The flow (2, *grid) for a picture that is `scale` times smaller than the reference."""
        down, along = scale * centres(*grid)
        moves = np.array([self.at(row) for row in down + 1j * along]) / scale
        return np.array([moves.real, moves.imag])


def _pairs(places: Places) -> Integers:
    """Each star with each of its nearest, as the indices (2, pairs)."""
    nearest = np.argsort(np.abs(places[:, None] - places), axis=1)[:, 1 : _PARTNERS + 1]
    return np.array([np.repeat(range(len(places)), nearest.shape[1]), nearest.ravel()])


def _proposals(own: Places, other: Places, near: float) -> list[tuple[Integers, Integers]]:
    """The likeliest ways to pair some of the brightest stars: indices into `own`, and `other`."""
    own, other = own[:_BRIGHTEST], other[:_BRIGHTEST]
    own_pairs, other_pairs = _pairs(own), _pairs(other)
    own_steps = own[own_pairs[1]] - own[own_pairs[0]]
    other_steps = other[other_pairs[1]] - other[other_pairs[0]]
    lengths = np.abs(own_steps)[:, None]
    i, j = np.nonzero(np.abs(lengths - np.abs(other_steps)) < near / 2 + _STRETCH * lengths)
    # Bright stars are the likeliest to be in both lists.
    order = np.argsort(own_pairs[:, i].max(axis=0) + other_pairs[:, j].max(axis=0))
    i, j = i[order[:_MOST_PROPOSALS]], j[order[:_MOST_PROPOSALS]]
    turns = np.exp(1j * np.angle(other_steps[j] / own_steps[i]))
    from_the_pair = own - own[own_pairs[0, i], None]  # (proposals, own)
    expected = (other[other_pairs[0, j], None] + turns[:, None] * from_the_pair).astype("c8")
    distances = np.abs(expected[..., None] - other.astype("c8"))
    is_near = distances.min(axis=2) < near + _STRETCH * np.abs(from_the_pair)
    best = np.argsort(-is_near.sum(axis=1), kind="stable")[:_REFINED_PROPOSALS]
    return [(np.flatnonzero(is_near[k]), distances[k].argmin(axis=1)[is_near[k]]) for k in best]


def _fitted(places: Places, moves: Places, errors: Doubles, size: tuple[int, ...]) -> SkyMotion:
    """The simplest motion that explains how some stars have moved, without those that it cannot."""
    kinds = [
        kind
        for kind in range(_MOST_DEGREE + 2)
        if kind < 2 or _STARS_A_TERM * kind * (kind + 1) / 2 <= len(places)
    ]

    def fit(kind: int, kept: Booleans) -> tuple[Places, Doubles]:
        """The amounts of the terms, and each star's misfit in its own errors."""
        terms = _terms(places, size, kind) / errors[:, None]
        amounts = np.linalg.lstsq(terms[kept], (moves / errors)[kept])[0].astype(complex)
        return amounts, np.abs(terms @ amounts - moves / errors)

    kept = np.ones(len(places), bool)
    for _ in range(3):
        amounts, misfits = fit(kinds[-1], kept)
        freedom = max(1 - len(amounts) / kept.sum(), 0.25)  # The fit has taken up the rest.
        usual = max(float(np.median(misfits)) / freedom**0.5, _LEAST_ERROR)
        kept = misfits <= _OUTLIER * usual
    fits = [fit(kind, kept) for kind in kinds]
    costs = [
        np.sum((misfits[kept] / usual) ** 2) + _COST_OF_A_TERM * len(amounts)
        for amounts, misfits in fits
    ]
    kind = int(np.argmin(costs))
    return SkyMotion(size, kind, fits[kind][0], places[kept])


def _refined(
    own: Stars, other: Places, paired: tuple[Integers, Integers], size: tuple[int, ...]
) -> SkyMotion | None:
    """The motion that grows out of a proposal; None if chance could have brought it about."""
    near, (ours, theirs) = _NEAR * own.pixel, paired
    for _ in range(_ROUNDS):
        if len(ours) < _FEWEST:
            return None
        places = own.places[ours]
        motion = _fitted(places, other[theirs] - places, own.errors[ours], size)
        expected = own.places + motion.at(own.places)
        distances = np.abs(expected[:, None] - other)
        paired_before, ours = ours, np.flatnonzero(distances.min(axis=1) < near)
        theirs = distances[ours].argmin(axis=1)
        if np.array_equal(ours, paired_before):
            break
    inside = (np.abs(expected.real / size[0] - 0.5) < 0.5) & (
        np.abs(expected.imag / size[1] - 0.5) < 0.5
    )
    by_chance = inside.sum() * len(other) * math.pi * near**2 / math.prod(size) + 1e-9
    beyond = len(ours) - len(motion.amounts)  # So many fit any motion of this kind.
    least = max(_FEWEST, _LEAST_SHARE * min(inside.sum(), len(other)))
    if len(ours) < least or beyond < by_chance:
        return None
    log_chance = beyond * math.log(by_chance) - by_chance - math.lgamma(beyond + 1)  # Poisson's
    # Any star could have been taken for any other, and for a turn any partner too.
    tries = min(len(own.places), _BRIGHTEST) * min(len(other), _BRIGHTEST)
    tries *= _PARTNERS**2 if motion.kind else 1
    return motion if log_chance < math.log(_MOST_CHANCE / tries) else None


def sky_motion(own: Stars, other: Stars, size: tuple[int, ...]) -> SkyMotion | None:
    """How the reference's stars have moved to a frame's; None if they are not the same stars.

    Lights that stand still are tried last, since they may be the ground's or the sensor's.
    """
    if min(len(own.places), len(other.places)) < _FEWEST:
        return None
    is_standing = np.abs(own.places[:, None] - other.places) < _STANDING * own.pixel
    ours, theirs = ~is_standing.any(axis=1), ~is_standing.any(axis=0)
    if min(ours.sum(), theirs.sum()) >= _FEWEST:
        moving = Stars(own.places[ours], own.heights[ours], own.level, own.pixel)
        proposals = _proposals(moving.places, other.places[theirs], _NEAR * own.pixel)
        for proposal in proposals:
            if motion := _refined(moving, other.places[theirs], proposal, size):
                # Near the pole, or in a small drift, some of those that stood are stars too.
                distances = np.abs((own.places + motion.at(own.places))[:, None] - other.places)
                fitting = np.flatnonzero(distances.min(axis=1) < _STANDING * own.pixel)
                paired = fitting, distances[fitting].argmin(axis=1)
                return _refined(own, other.places, paired, size) or motion
    rows, columns = np.nonzero(is_standing)
    return _refined(own, other.places, (rows, columns), size)
