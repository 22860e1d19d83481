"""Evening out a frame's brightness against the reference's."""

from typing import NamedTuple

import numpy as np

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Booleans, Doubles, Floats, Tile
from denoise_gui.bursts.aligning.stars import Places
from denoise_gui.bursts.cells import CELL

_MOST_SAMPLES, _FEWEST_SAMPLES = 20_000, 8
_FITTING_ROUNDS = 4
_OUTLIER = 2.5  # times the median error; a sample beyond it is left out of the next round
_CLEAR_OF_BLACK = 3  # standard errors that mean light needs, to give a gain
_LEAST_CORRELATION = 0.9  # that pixel values need, to give a gain

# For a sky:
_MOST_DEGREE = 4  # of the polynomial by which its glow may differ
_GLOW_SAMPLES, _SAMPLES_A_TERM = 4000, 20
_COST_OF_A_TERM = 6  # in χ²
_GLOW_OUTLIER = 4  # times the median error
_STAR_REACH = 3  # cells from a star's middle to the sky around it
_FEWEST_STARS, _MOST_STARS = 5, 200
_SIGNIFICANT = 2.5  # standard errors, for a gain other than 1


class Exposure(NamedTuple):
    """Each channel of a frame, times its gain and plus its offset, matches the reference's.

    The offset is a polynomial over a reference of this `size`. `offsets[c, a, b]` multiplies
    y**a × x**b, with y and x from -1 to 1.
    """

    gains: Floats
    offsets: Floats
    size: tuple[int, ...] = (1, 1)

    @classmethod
    def unchanged(cls, channels: int) -> "Exposure":
        return cls(np.ones(channels, np.float32), np.zeros((channels, 1, 1), np.float32))

    def offsets_in(self, area: Tile, side: int) -> Floats:
        """The offsets in the middle of each `side` × `side` pixels of an area.

        They are (channels, rows, columns), or (channels, 1, 1) if they are the same everywhere.
        """
        count = self.offsets.shape[1]
        if count == 1:
            return self.offsets
        y, x = (
            np.vander(2 * (np.r_[span][::side] + side / 2) / size - 1, count, True).astype("f4")
            for span, size in zip(area.slices, self.size, strict=True)
        )
        return np.einsum("cyb,xb->cyx", np.einsum("ya,cab->cyb", y, self.offsets), x)


def _gain_and_offset(frame: Doubles, reference: Doubles, is_light: bool) -> tuple[float, float]:
    """The line that takes one channel's samples to the reference's, ignoring those that moved.

    Light needs no offset; a faint sky is too even for a gain.
    """
    kept = np.ones(len(frame), bool)
    gain, offset = 1.0, 0.0
    for _ in range(_FITTING_ROUNDS):
        x, y = frame[kept], reference[kept]
        if is_light:
            is_lit = min(x.mean(), y.mean()) > _CLEAR_OF_BLACK * (x - y).std() / len(x) ** 0.5
            gain = y.mean() / x.mean() if is_lit else 1
        else:
            is_alike = min(x.std(), y.std()) > 0 and np.corrcoef(x, y)[0, 1] > _LEAST_CORRELATION
            gain = y.std() / x.std() if is_alike else 1
            offset = np.median(y - gain * x)
        error = np.abs(gain * frame + offset - reference)
        kept = error <= _OUTLIER * np.median(error)
    return gain, offset


def exposure_of(frame: Floats, reference: Floats, inside: Booleans, is_light: bool) -> Exposure:
    """Fit a frame's exposure to the reference's, from their cell means (channels, rows, columns).

    `inside` (rows, columns) marks the cells that the frame covers. `is_light` says that both are in
    linear light.
    """
    # A sample is the mean of a square of cells that lies wholly inside.
    side = min(4, *inside.shape)
    box = np.full(side, 1 / side)
    covered = correlate(inside[None].astype("f4"), box, box, side)[0] > 0.99
    step = int(covered.sum()) // _MOST_SAMPLES + 1

    def samples_of(means: Floats) -> Doubles:
        return correlate(means, box, box, side)[:, covered][:, ::step].astype(float)

    samples, wanted = samples_of(frame), samples_of(reference)
    exposure = Exposure.unchanged(len(frame))
    if covered.sum() > _FEWEST_SAMPLES:
        for channel, (x, y) in enumerate(zip(samples, wanted, strict=True)):
            exposure.gains[channel], exposure.offsets[channel] = _gain_and_offset(x, y, is_light)
    return exposure


def _gain_of_the_stars(frame: Floats, reference: Floats, inside: Booleans, stars: Places) -> float:
    """How much brighter the stars are in the reference's cell means than in a frame's."""
    steps = np.arange(-_STAR_REACH, _STAR_REACH + 1)
    rows, columns = np.array([stars.real, stars.imag]).astype(int)[:, :_MOST_STARS] // CELL
    rows = (rows[:, None] + steps).clip(0, len(inside) - 1)[:, :, None]
    columns = (columns[:, None] + steps).clip(0, inside.shape[1] - 1)[:, None]
    is_core = np.maximum(np.abs(steps)[:, None], np.abs(steps)) <= 1

    def fluxes(means: Floats) -> Floats:
        patches = means[:, rows, columns].mean(axis=0)
        return patches[:, is_core].mean(axis=1) - np.median(patches[:, ~is_core], axis=1)

    own, wanted = fluxes(frame), fluxes(reference)
    usable = inside[rows, columns].all(axis=(1, 2)) & (np.minimum(own, wanted) > 0)
    if usable.sum() < _FEWEST_STARS:
        return 1
    # Faint ones are uncertain, and were picked where noise had raised them in the reference.
    brightest = np.argsort(-(own + wanted)[usable])[: max(_FEWEST_STARS, usable.sum() // 4)]
    logs = np.log(wanted[usable] / own[usable])[brightest]
    middle = np.median(logs)
    error = 2 * np.median(np.abs(logs - middle)) / len(logs) ** 0.5
    return float(np.exp(middle)) if abs(middle) > _SIGNIFICANT * error else 1


def _glow(differences: Floats, inside: Booleans) -> Floats:
    """The simplest polynomial through cells' differences, as `Exposure.offsets`."""
    side = min(max(1, round((inside.sum() / _GLOW_SAMPLES) ** 0.5)), *inside.shape)
    box = np.full(side, 1 / side)
    covered = correlate(inside[None].astype("f4"), box, box, side)[0] > 0.99
    samples = correlate(differences, box, box, side)[:, covered].T.astype(float)
    if len(samples) < _FEWEST_SAMPLES:
        return np.zeros((len(differences), 1, 1), np.float32)
    y, x = (2 * side * (np.argwhere(covered) + 0.5) / inside.shape - 1).T
    powers = [(a, degree - a) for degree in range(_MOST_DEGREE + 1) for a in range(degree + 1)]
    counts = [(degree + 1) * (degree + 2) // 2 for degree in range(_MOST_DEGREE + 1)]
    counts = [count for count in counts if count == 1 or count * _SAMPLES_A_TERM <= len(samples)]
    terms = np.array([y**a * x**b for a, b in powers[: counts[-1]]]).T

    def fit(count: int, kept: Booleans) -> tuple[Doubles, Doubles]:
        """The amounts (count, channels) of the first terms, and each sample's squared error."""
        amounts = np.linalg.lstsq(terms[kept, :count], samples[kept])[0]
        return amounts, ((terms[:, :count] @ amounts - samples) ** 2).mean(axis=1)

    errors = ((samples - np.median(samples, axis=0)) ** 2).mean(axis=1)
    for _ in range(_FITTING_ROUNDS):
        kept = errors <= _GLOW_OUTLIER**2 * np.median(errors)
        errors = fit(counts[-1], kept)[1]
    variance = errors[kept].mean() + 1e-30
    fits = [fit(count, kept) for count in counts]
    costs = [
        errors[kept].sum() / variance + _COST_OF_A_TERM * len(amounts) for amounts, errors in fits
    ]
    degree = int(np.argmin(costs))
    offsets = np.zeros((len(differences), degree + 1, degree + 1), np.float32)
    for (a, b), amounts in zip(powers, fits[degree][0], strict=False):
        offsets[:, a, b] = amounts
    return offsets


def exposure_of_a_sky(
    frame: Floats, reference: Floats, inside: Booleans, stars: Places
) -> Exposure:
    """As `exposure_of`, for a sky with these stars. They give the gain, which haze changes.

    The glow behind them does not move with them, and changes as the night goes on.
    """
    gain = np.float32(_gain_of_the_stars(frame, reference, inside, stars))
    size = tuple(CELL * side for side in inside.shape)
    return Exposure(np.full(len(frame), gain), _glow(reference - gain * frame, inside), size)
