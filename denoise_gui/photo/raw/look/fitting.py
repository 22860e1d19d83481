"""Fitting a look to the preview. Wherever that says nothing, the standard look shows through."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Array, Doubles
from denoise_gui.photo.colour_spaces import SRGB
from denoise_gui.photo.raw.look.matching import Match, Pairs, pairs_of
from denoise_gui.photo.raw.look.model import (
    KNOTS,
    STANDARD_ODDS,
    TWEAK_WIDTH,
    Look,
    lift_at,
    nearness,
)
from denoise_gui.photo.raw.sensor import Raw

_CELLS = 700  # enough for the few numbers of the curve and the matrix
_LUMA = SRGB.to_xyz[1]
_MIDDLE = int(np.flatnonzero(KNOTS == -3)[0])
_STANDARD_STEPS = np.diff(STANDARD_ODDS)
_OFF_DIAGONAL = ~np.eye(3, dtype=bool)
# Where each unknown lies in their vector. All zeros give the standard look.
_GAIN = 0  # the log of the gain
_STEPS = slice(1, 15)  # the logs of the curve's steps, over the standard ones
_LIFT = slice(15, 18)  # the corners' lift
_BALANCE = slice(18, 20)  # the logs of red's and blue's gains
_MATRIX = slice(20, 26)  # changes to the matrix, off its diagonal
# What a change of 1 in each costs, as a root mean square error in encoded sRGB.
_STIFFNESS = np.concatenate([[0.002], [0.004] * 14, [0.003, 0.004, 0.004], [0.02] * 2, [0.03] * 6])
_CURVE_STIFFNESS = 0.012  # of the difference between neighbouring steps
_OUTLIER = 0.03  # Larger errors count for less.
_ROUNDS = 7  # of Gauss-Newton
_NUDGE = 1e-3  # the change in an unknown by which slopes are measured
_LONGEST_STEP = 0.7  # in any unknown, in one round
_TWEAK_STIFFNESS = 0.004  # what a tweak of 1 costs, at the first try
_TWEAK_SPACING = 0.75 * TWEAK_WIDTH
_LEAST_CHROMA = 0.01  # in encoded sRGB. A preview that nowhere has more is black-and-white.
_LEAST_COLOUR = 0.2  # A preview with less of the sensor's colour than this is black-and-white.
_WORST_ERROR = 0.08  # A preview that fits worse was no plain development of this photo.
_WORST_FOR_SHADING = 0.03  # In one that fits worse, local tone mapping may have passed for it.


def _look_of(unknowns: Doubles, raw: Raw) -> Look:
    """Build the look that a vector of unknowns stands for, without its lift and with no tweaks."""
    odds = np.append(0, np.cumsum(_STANDARD_STEPS * np.exp(unknowns[_STEPS])))
    change = np.zeros((3, 3))
    change[_OFF_DIAGONAL] = unknowns[_MATRIX]
    return replace(
        Look.standard(raw.to_srgb + change - np.diag(change.sum(axis=1))),
        gains=np.exp(unknowns[_GAIN] + np.insert(unknowns[_BALANCE], 1, 0)),
        odds=odds - odds[_MIDDLE] + STANDARD_ODDS[_MIDDLE],
    )


def _lifted(pairs: Pairs, unknowns: Doubles) -> Array:
    """Return the pairs' light, (n, 3), with its corners lifted as the unknowns say.

    The camera may have brightened the corners, which must not be taken for its tone curve.
    """
    return pairs.light * lift_at(unknowns[_LIFT], pairs.radius)[:, None]


def _trust(errors: Array, pairs: Pairs) -> Array:
    """Return a factor, (n, 1), for each pair's errors: less for outliers and for busy cells."""
    weights = pairs.calm / np.sqrt(1 + (errors**2).mean(axis=1) / _OUTLIER**2)
    return np.sqrt(weights / pairs.calm.sum())[:, None]


def _minimised(
    errors_at: Callable[[Doubles], Array], start: Doubles, free: int, pairs: Pairs
) -> Doubles:
    """Return the unknowns of least error, by robust, damped Gauss-Newton from `start`.

    Only the first `free` of them change. `errors_at` gives a row of errors for each of `pairs`.
    """
    bends = _CURVE_STIFFNESS * np.diff(np.eye(len(start))[_STEPS], axis=0)
    prior = np.vstack([np.diag(_STIFFNESS), bends])
    nudges = _NUDGE * np.eye(len(start))[:free]
    unknowns = start
    for _ in range(_ROUNDS):
        errors = errors_at(unknowns)
        trust = _trust(errors, pairs)
        changes = np.array(
            [(trust * (errors_at(unknowns + nudge) - errors)).ravel() for nudge in nudges]
        )
        system = np.vstack([changes.T / _NUDGE, prior[:, :free]])
        residuals = np.append(trust * errors, prior @ unknowns)
        step = np.linalg.solve(system.T @ system, -system.T @ residuals)
        step = np.pad(step / max(1, np.abs(step).max() / _LONGEST_STEP), (0, len(start) - free))

        def cost(trial: Doubles, trust: Array = trust) -> float:
            return float(((trust * errors_at(trial)) ** 2).sum() + ((prior @ trial) ** 2).sum())

        unknowns = min((unknowns + share * step for share in (1, 0.5, 0.2, 0)), key=cost)
    return unknowns


def _chroma(colours: Array) -> Array:
    """Return colours (n, 3) less their luma."""
    return colours - (colours @ _LUMA)[:, None]


def is_black_and_white(pairs: Pairs, expected: Array) -> bool:
    """Whether the preview lacks the colour of `expected`, the sensor's encoded colours (n, 3).

    Toned prints count too: their colour follows brightness alone.
    """
    tones = np.vander(pairs.shown @ _LUMA, 4)

    def spread_beyond_toning(chroma: Array) -> float:
        return (chroma - tones @ np.linalg.lstsq(tones, chroma)[0]).std()

    shown_chroma = _chroma(pairs.shown)
    shown_spread = spread_beyond_toning(shown_chroma)
    expected_spread = spread_beyond_toning(_chroma(expected))
    is_pale = shown_spread < _LEAST_COLOUR * expected_spread
    return bool(is_pale or np.abs(shown_chroma).max() < _LEAST_CHROMA)


def brightens_steadily(look: Look) -> bool:
    """Whether more light of any colour gives a brighter pixel."""
    # Colours on the bright faces of the RGB cube, with channels from 1/17 to 1.
    grid = np.array([levels for levels in np.ndindex(5, 5, 5) if max(levels) == 4])
    hues = grid**2 / 17 + 1 / 17
    light = hues[:, None] * np.exp2(np.arange(-11, 2, 0.25))[:, None]
    brightness = to_linear(look(light.reshape(-1, 3))).reshape(light.shape) @ _LUMA
    return bool(np.diff(to_encoded(brightness)).min() > -1e-3)


def _tweaked(look: Look, light: Array, pairs: Pairs) -> Look:
    """Return the look with tweaks for the errors that its curve and matrix leave.

    They are bumps in colour space, stiffened until more light is always brighter, and left out if
    it never is. `light` (n, 3) is that of the pairs, with the corners lifted.
    """
    places = look.places(light)
    errors = pairs.shown - look(light)
    centres = np.unique(np.rint(places / _TWEAK_SPACING), axis=0) * _TWEAK_SPACING
    trust = _trust(errors, pairs)
    bumps = trust * look.room_for_tweaks(light) * nearness(places, centres)
    for stiffness in _TWEAK_STIFFNESS * np.array([1, 4, 16, 64]):
        system = bumps.T @ bumps + stiffness**2 * np.eye(len(centres))
        trial = look.with_tweaks(centres, np.linalg.solve(system, bumps.T @ (trust * errors)))
        if brightens_steadily(trial):
            return trial
    return look


def fit(raw: Raw, match: Match | None) -> Look:
    """Return the look that turns the sensor's colours into the preview's.

    Without a match, or where no look fits well, it is the standard one.
    """
    standard = Look.standard(raw.to_srgb)
    if match is None:
        return standard
    pairs = pairs_of(match)
    stride = (len(pairs.light) // _CELLS) | 1  # odd, and so at least 1
    sample = Pairs(*(column[::stride] for column in pairs))
    unknowns = np.zeros(len(_STIFFNESS))

    def colour_errors(trial: Doubles) -> Array:
        return to_encoded(_look_of(trial, raw).untweaked(_lifted(sample, trial))) - sample.shown

    def tone_errors(trial: Doubles) -> Array:
        shown = _look_of(trial, raw).untweaked(_lifted(sample, trial))
        return (to_encoded(shown @ _LUMA) - to_encoded(to_linear(sample.shown) @ _LUMA))[:, None]

    unknowns = _minimised(tone_errors, unknowns, 1, sample)  # the gain alone
    grey = len(raw.gains) == 1 or is_black_and_white(sample, colour_errors(unknowns) + sample.shown)
    errors_at = tone_errors if grey else colour_errors
    free = _BALANCE.start if grey else len(unknowns)
    unknowns = _minimised(errors_at, unknowns, free, sample)
    look = _look_of(unknowns, raw)
    error = np.median(np.abs(errors_at(unknowns)))
    if error > _WORST_ERROR:
        return standard
    if error < _WORST_FOR_SHADING:
        look = replace(look, lift=unknowns[_LIFT])
    return look if grey else _tweaked(look, _lifted(pairs, unknowns), pairs)
