"""Laying another program's picture on the photo to a fraction of a pixel.

Patches are matched from coarse to fine, and the simplest mapping that explains them is taken.
"""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import fft

from denoise_gui._base.planes import Doubles, Floats
from denoise_gui.comparison.others.detail import REACH, detail, resized
from denoise_gui.comparison.others.searching import SEARCH_SIDE, Guess, guesses

_PATCH, _MOST_PATCHES = 40, 16  # pixels a side, and how many along the longer side
_SEARCH = 4  # pixels that a patch may lie off, at each level
_LEVEL_RATIO, _ROUNDS = 2.5, 3
_MATCHED = 0.4  # the correlation from which a patch counts
_LEAST_MATCHED = 0.3  # the share of the patches that must count, at the first level
_LOST = 0.1  # Below this share at a finer level, noise hides the detail, and the last fit stands.
_LEAST_OVERLAP = 0.65  # of their picture, which must lie in the photo
_UNMOVED, _WHOLE_PIXEL = 0.8, 0.35  # cells: a move that counts as none, or as a whole one
_SMALLEST_SIDE = 32  # pixels
_CLEARLY_CLOSER = 0.08  # in the patches' mean correlation
_OUTLIER = 0.3  # pixels
# A richer mapping is taken if it cuts the error to this share, and has so many patches a term.
_CLEARLY_BETTER, _PATCHES_A_TERM = 0.7, 1.5
_NEGLIGIBLE = 0.07  # pixels: an error that no richer mapping is needed for


class Kind(IntEnum):
    """What a mapping may do. The value is its number of terms."""

    SHIFT = 2
    AFFINE = 6
    WARP = 22  # cubic, with two more radial terms: perspective, and a lens's distortion


def _terms(places: Doubles, size: tuple[int, ...]) -> Doubles:
    """What each term adds to the y and x of `places` (..., 2) in a photo: (..., 2, Kind.WARP)."""
    y, x = np.moveaxis((places - np.array(size) / 2) / (math.hypot(*size) / 2), -1, 0)
    zero, square = 0 * y, y * y + x * x
    powers = zero + 1, y, x, y * y, y * x, x * x, y**3, y * y * x, y * x * x, x**3
    terms = [pair for power in powers for pair in ((power, zero), (zero, power))]
    terms += [(y * square**power, x * square**power) for power in (2, 3)]
    return np.moveaxis(np.array(terms), (0, 1), (-1, -2))


@dataclass(frozen=True)
class Mapping:
    """Where each place of a photo of this `size` lies in their picture, once that is turned.

    Places are y and x, with a pixel's middle at 0.5.
    """

    size: tuple[int, ...]
    quarter_turns: int
    kind: Kind
    coefficients: Doubles  # (kind,)
    cell: float = 1  # the photo's pixels, along a side, that it was fitted at

    def __call__(self, places: Doubles) -> Doubles:
        """Their places (..., 2) for the photo's."""
        return places + _terms(places, self.size)[..., : self.kind] @ self.coefficients

    @property
    def slopes(self) -> Doubles:
        """How their y and x change down the photo and along it, in its middle: (2, 2)."""
        middle = np.array(self.size) / 2
        return (self(middle + np.eye(2)) - self(middle)).T

    def whole_shift(self, their_size: tuple[int, ...]) -> tuple[int, int] | None:
        """The whole pixels down and along that this is, as nearly as can be told; else None."""
        steps = np.linspace(0.1, 0.9, 9)
        theirs = np.stack(np.meshgrid(steps, steps), axis=2).reshape(-1, 2) * their_size
        middle = np.array(self.size) / 2
        places = theirs - (self(middle) - middle)
        moves = self(places) - places
        # Most results lie just as the photo does, so that needs the least evidence.
        shifts = [(np.zeros(2), _UNMOVED)] if their_size == self.size else []
        for shift, tolerance in [*shifts, (np.rint(np.median(moves, axis=0)), _WHOLE_PIXEL)]:
            if np.quantile(np.abs(moves - shift).max(axis=1), 0.6) < tolerance * self.cell:
                return int(shift[0]), int(shift[1])
        return None

    @property
    def zoom(self) -> float:
        """The photo's pixels for each of theirs, along a side."""
        return float(abs(np.linalg.det(self.slopes)) ** -0.5)


class _Matches(NamedTuple):
    """Patches' `places` in the photo, where they were `found`, and how firmly in each direction."""

    places: Doubles  # (count, 2)
    found: Doubles  # (count, 2)
    firmness: Doubles  # (count, 2, 2)
    share: float  # of all the patches that were tried
    agreement: float = 0  # their mean correlation just where the mapping put them


def _from_guess(guess: Guess, size: tuple[int, ...], their_size: tuple[int, ...]) -> Mapping:
    cos, sin = math.cos(math.radians(guess.angle)), math.sin(math.radians(guess.angle))
    slopes = np.array([[cos, sin], [-sin, cos]]) / guess.zoom
    middle = np.array(size) / 2
    shift = slopes @ (middle - guess.middle) + np.array(their_size) / 2 - middle
    linear = (slopes - np.eye(2)).T * math.hypot(*size) / 2
    return Mapping(size, guess.quarter_turns, Kind.AFFINE, np.concatenate([shift, linear.ravel()]))


def _patches(plane: Floats, places: Doubles, full_size: tuple[int, ...]) -> Floats:
    """A reduced plane's values at `places` (count, side, side, 2) of the full-size picture."""
    from scipy import ndimage

    coordinates = np.moveaxis(places * np.divide(plane.shape, full_size) - 0.5, -1, 0)
    return ndimage.map_coordinates(plane, coordinates, order=1, mode="reflect")


def _peaks(ours: Floats, theirs: Floats) -> tuple[Doubles, Doubles, Doubles, float]:
    """For each pair of patches: the best correlation, the shift that gives it, and its curvature.

    Last comes the mean correlation with no shift. Theirs have _SEARCH more pixels on every side.
    """
    size, count, span = theirs.shape[1:], len(ours), 2 * _SEARCH + 1

    def correlated(small: Floats, large: Floats) -> Doubles:
        spectrum = fft.rfft2(large) * fft.rfft2(small, size).conj()
        return fft.irfft2(spectrum, size)[:, :span, :span].astype(float)

    own = (ours * ours).sum(axis=(1, 2), keepdims=True)
    energies = correlated(np.ones_like(ours[:1]), theirs * theirs)
    likeness = correlated(ours, theirs) / np.sqrt(own * energies.clip(0) + 1e-6)
    inner = likeness[:, 1:-1, 1:-1].reshape(count, -1)
    rows, columns = np.unravel_index(inner.argmax(axis=1), (span - 2, span - 2))

    def at(down: int, along: int) -> Doubles:
        return likeness[np.arange(count), rows + 1 + down, columns + 1 + along]

    twist = (at(1, -1) + at(-1, 1) - at(1, 1) - at(-1, -1)) / 4
    down, along = 2 * at(0, 0) - at(1, 0) - at(-1, 0), 2 * at(0, 0) - at(0, 1) - at(0, -1)
    values, axes = np.linalg.eigh(np.moveaxis(np.array([[down, twist], [twist, along]]), 2, 0))
    curvature = axes @ (values.clip(1e-4)[..., None] * axes.swapaxes(1, 2))
    slope = np.stack([at(1, 0) - at(-1, 0), at(0, 1) - at(0, -1)], axis=1) / 2
    fraction = np.linalg.solve(curvature, slope[..., None])[..., 0].clip(-1, 1)
    shifts = np.stack([rows, columns], axis=1) + 1 - _SEARCH + fraction
    return at(0, 0), shifts, curvature, float(likeness[:, _SEARCH, _SEARCH].mean())


def _match(ours: Floats, theirs: Floats, their_size: tuple[int, ...], mapping: Mapping) -> _Matches:
    """Match patches of two planes, which are reduced alike, about where a mapping puts them."""
    cell = np.divide(mapping.size, ours.shape)
    # Their picture's extent in the photo, in cells, as far as the mapping's middle tells.
    middle, back = np.array(mapping.size) / 2, np.linalg.inv(mapping.slopes)
    their_middle = (middle + back @ (np.array(their_size) / 2 - mapping(middle))) / cell
    half = np.abs(back) @ their_size / 2 / cell
    low, high = np.maximum(their_middle - half, 0), np.minimum(their_middle + half, ours.shape)
    if np.prod((high - low).clip(0)) < _LEAST_OVERLAP * np.prod(2 * half):
        return _Matches(np.empty((0, 2)), np.empty((0, 2)), np.empty((0, 2, 2)), 0)
    side = int(min(_PATCH, max(8, (high - low).min() // 6 * 2)))
    spacing = max(side / 2, (high - low).max() / _MOST_PATCHES)
    rows, columns = (
        np.rint(np.linspace(start, stop, max(2, int((stop - start) / spacing) + 1)))
        for start, stop in zip(low + side / 2 + 2, high - side / 2 - 2, strict=True)
    )
    places = np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=2).reshape(-1, 2) * cell

    def around(reach: int) -> Doubles:
        steps = np.arange(-reach, reach) + 0.5
        return np.stack(np.meshgrid(steps, steps, indexing="ij"), axis=2) * cell

    # Within a patch, the mapping is taken to be affine.
    slopes = (mapping(places[:, None] + np.eye(2)) - mapping(places)[:, None])[:, None]
    their_places = mapping(places)[:, None, None] + around(side // 2 + REACH + _SEARCH) @ slopes
    our_places = places[:, None, None] + around(side // 2 + REACH)
    likeness, shifts, curvature, agreement = _peaks(
        detail(_patches(ours, our_places, mapping.size)),
        detail(_patches(theirs, their_places, their_size)),
    )
    counts = likeness > _MATCHED
    firmness = curvature / (1.05 - likeness.clip(0, 1))[:, None, None]
    found = mapping(places + shifts * cell)
    return _Matches(
        places[counts], found[counts], firmness[counts], float(counts.mean()), agreement
    )


def _fit(matches: _Matches, like: Mapping, kind: Kind, cell: float) -> tuple[Mapping, float]:
    """The mapping of this kind that best explains the matches, and its usual error in `cell`s."""
    terms = _terms(matches.places, like.size)[..., :kind]
    moves, weights = matches.found - matches.places, np.ones(len(terms))
    traces = np.trace(matches.firmness, axis1=1, axis2=2)
    for _ in range(8):
        firmness = matches.firmness * weights[:, None, None]
        system = np.einsum("pas,pab,pbt->st", terms, firmness, terms)
        wanted = np.einsum("pas,pab,pb->s", terms, firmness, moves)
        coefficients = np.linalg.solve(system + 1e-9 * np.eye(kind), wanted)
        misses = (terms @ coefficients - moves) / cell
        errors = np.sqrt(np.einsum("pa,pab,pb->p", misses, matches.firmness, misses) / traces)
        weights = 1 / (1 + (errors / max(_OUTLIER, float(np.median(errors)))) ** 2)
    error = float(np.average(np.minimum(errors, _SEARCH / 2), weights=traces))
    return Mapping(like.size, like.quarter_turns, kind, coefficients), error


def _simplest_fit(matches: _Matches, like: Mapping, cell: float) -> Mapping:
    best, least = _fit(matches, like, Kind.SHIFT, cell)
    for kind in (Kind.AFFINE, Kind.WARP):
        if least > _NEGLIGIBLE and len(matches.places) >= _PATCHES_A_TERM * kind:
            mapping, error = _fit(matches, like, kind, cell)
            if error < _CLEARLY_BETTER * least:
                best, least = mapping, error
    return best


def _refined(ours: Floats, theirs: Floats, guess: Guess) -> Mapping | None:
    """The mapping that a guess leads to; None if the patches do not bear it out."""
    theirs = np.rot90(theirs, guess.quarter_turns)
    mapping, is_first = _from_guess(guess, ours.shape, theirs.shape), True
    finest = max(1, guess.zoom)  # the photo's pixels in a cell; theirs must not be finer either
    cell = max(finest, guess.zoom * max(theirs.shape) / (2 * SEARCH_SIDE))
    while True:
        factor = mapping.zoom / cell
        planes = resized(ours, 1 / cell), resized(theirs, 1 if abs(factor - 1) < 0.2 else factor)
        for _ in range(_ROUNDS):
            matches = _match(*planes, theirs.shape, mapping)
            if matches.share < (_LEAST_MATCHED if is_first else _LOST) or len(matches.places) < 3:
                return None if is_first else mapping
            mapping = replace(_simplest_fit(matches, mapping, cell / guess.zoom), cell=cell)
            if not 0.8 < mapping.zoom / guess.zoom < 1.25:
                return None
        if cell == finest:
            return mapping
        cell, is_first = max(finest, cell / _LEVEL_RATIO), False
        cell = finest if cell < 1.3 * finest else cell


def _beats_staying(ours: Floats, theirs: Floats, mapping: Mapping) -> bool:
    """Whether a mapping lays a picture of the photo's own size clearly better than none does."""
    unmoved = Mapping(ours.shape, 0, Kind.SHIFT, np.zeros(2))
    our_plane, their_plane = (resized(plane, 1 / mapping.cell) for plane in (ours, theirs))
    turned = np.rot90(their_plane, mapping.quarter_turns)
    moved = _match(our_plane, turned, np.rot90(theirs, mapping.quarter_turns).shape, mapping)
    staying = _match(our_plane, their_plane, theirs.shape, unmoved)
    return moved.agreement > staying.agreement + _CLEARLY_CLOSER


def register(ours: Floats, theirs: Floats) -> Mapping | None:
    """Where a photo's brightness, (height, width), lies in theirs.

    It is None if that is not found, and may be if theirs lies just as the photo does.
    """
    if min(*ours.shape, *theirs.shape) < _SMALLEST_SIDE:
        return None
    for guess in guesses(ours, theirs):
        if mapping := _refined(ours, theirs, guess):
            may_stay = ours.shape == theirs.shape
            return None if may_stay and not _beats_staying(ours, theirs, mapping) else mapping
    return None
