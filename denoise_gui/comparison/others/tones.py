"""Bringing another development of a photo to the photo's own tones and colours.

The fit has few terms, all smooth, so it leaves the other program's noise and detail as they are.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Doubles, Reals, Tile

_KNOTS, _SHADING_TERMS = 10, 3
_MOST_CELLS = 2500
_ROUNDS = 20
_OUTLIER = 3  # times the median error: such a cell was clipped, or retouched
# Where their development is of another kind than ours, the best fit is a wild one, which would
# turn their grain into blotches. So the errors count as only this many independent ones, against
# these expectations: of the matrix, a curve's bend and its differences by channel, and the shading.
_INDEPENDENT_CELLS = 60
_USUAL_MIXING, _USUAL_BEND, _USUAL_TINT, _USUAL_SHADING = 0.12, 0.25, 0.1, 0.5
_LEAST_ERROR = 0.1 / 255
_STEEPEST = 3  # the logarithm of a slope, over the mean one, either way


def _shading_terms(frame: Tile, rows: Doubles, columns: Doubles) -> Doubles:
    """The first even powers of the distance from the middle, which is 1 in the corners."""
    radius = np.hypot(frame.height, frame.width) / 2
    square = ((rows - frame.height / 2) ** 2 + (columns - frame.width / 2) ** 2) / radius**2
    return np.array([square ** (power + 1) for power in range(_SHADING_TERMS)])


@dataclass(frozen=True)
class Tones:
    """A rising curve for each channel, and then a matrix and radial shading in linear light.

    The curves are broken lines at `knots`, whose mean slope is about `slope`. `frame` is the
    photo's. `terms` holds, in turn, the four parts that `parts` gives.
    """

    frame: Tile
    channels: int
    knots: Doubles
    slope: float
    terms: Doubles

    @property
    def parts(self) -> tuple[Doubles, Doubles, Doubles, Doubles]:
        """The curves' first heights and the logarithms of their slopes; the mixing; the shading."""
        count = self.channels
        ends = np.cumsum([count, count * (_KNOTS - 1), count * count])
        starts, slopes, mixing, shading = np.split(self.terms, ends)
        return starts, slopes.reshape(count, -1), mixing.reshape(count, -1), shading

    def apply(self, values: Reals, rows: Doubles, columns: Doubles) -> Reals:
        """Their values (channels, ...) at these places of the photo, in the photo's tones."""
        starts, slopes, mixing, shading = self.parts
        far = 10 * float(np.ptp(self.knots))  # The curves go on straight past their ends.
        knots = self.knots + far * np.array([-1, *[0] * (_KNOTS - 2), 1])
        slopes = self.slope * np.exp(slopes.clip(-_STEEPEST, _STEEPEST))
        curved = np.empty_like(values)
        for plane, given, start, own in zip(curved, values, starts, slopes, strict=True):
            heights = start - far * own[0] + np.cumsum([0, *(own * np.diff(knots))])
            plane[:] = np.interp(given, knots, heights)
        matrix = (np.eye(self.channels) + mixing).astype(values.dtype)
        light = np.tensordot(matrix, to_linear(curved), 1)
        light *= np.exp(np.tensordot(shading, _shading_terms(self.frame, rows, columns), 1))
        return to_encoded(light)

    def surprises(self) -> Doubles:
        """How far each term is from what is usual, in standard deviations."""
        starts, slopes, mixing, shading = self.parts
        common = slopes.mean(axis=0)
        return np.concatenate(
            [
                np.diff(common) / _USUAL_BEND,
                (slopes - common).ravel() / _USUAL_TINT,
                (starts - starts.mean()) / _USUAL_TINT,
                mixing.ravel() / _USUAL_MIXING,
                shading / _USUAL_SHADING,
            ]
        )


def _first_guess(theirs: Doubles, ours: Doubles, frame: Tile) -> Tones:
    """The straight line that gives their cells our range."""
    low, high = theirs.min(), max(theirs.max(), theirs.min() + 1e-9)
    shares, count = np.linspace(0, 1, _KNOTS), len(ours)
    knots = (np.quantile(theirs, shares) + low + shares * (high - low)) / 2
    slope = max(float(np.ptp(ours)), 1e-6) / (high - low)
    others = np.zeros(count * (_KNOTS - 1 + count) + _SHADING_TERMS)
    return Tones(frame, count, knots, slope, np.concatenate([[ours.min()] * count, others]))


def _improved(residuals: Callable[[Doubles], Doubles], terms: Doubles) -> Doubles:
    """Terms with smaller residuals, by a step of Gauss and Newton's; the same if there are none."""
    now, nudge = residuals(terms), 1e-6
    slopes = (
        np.array([residuals(terms + nudge * unit) - now for unit in np.eye(len(terms))]) / nudge
    )
    step = np.linalg.lstsq(slopes @ slopes.T, -slopes @ now, rcond=None)[0]
    step /= max(1, np.abs(step).max())
    for share in (1, 0.5, 0.2, 0.05):
        trial = residuals(terms + share * step)
        if trial @ trial < now @ now:
            return np.asarray(terms + share * step, float)
    return terms


def fit(theirs: Doubles, ours: Doubles, places: Doubles, calm: Doubles, frame: Tile) -> Tones:
    """The tones that turn their cells (channels, count) into ours, which are about 0..1.

    `places` (2, count) are the cells' y and x in `frame`, and `calm` (count,) their weights.
    """
    tones = _first_guess(theirs, ours, frame)
    chosen = np.random.default_rng(0).permutation(len(calm))[:_MOST_CELLS]
    theirs, ours, places, calm = (array[..., chosen] for array in (theirs, ours, places, calm))
    for _ in range(_ROUNDS):
        errors = np.abs(tones.apply(theirs, *places) - ours).max(axis=0)
        weights = calm / (1 + (errors / (_OUTLIER * np.median(errors) + _LEAST_ERROR)) ** 2)
        usual = np.sqrt(np.average(errors**2, weights=weights)) + _LEAST_ERROR
        scale = np.sqrt(_INDEPENDENT_CELLS * weights / weights.sum()) / usual

        def residuals(terms: Doubles, like: Tones = tones, scale: Doubles = scale) -> Doubles:
            trial = replace(like, terms=terms)
            misses = (trial.apply(theirs, *places) - ours) * scale
            return np.concatenate([misses.ravel(), trial.surprises()])

        tones = replace(tones, terms=_improved(residuals, tones.terms))
    return tones
