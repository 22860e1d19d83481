"""Fitting a look to the preview. Wherever that says nothing, the standard look shows through."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from denoise_gui._base.light import to_encoded, to_linear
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
# The unknowns: the gain, the curve's log steps, the corners' lift, red and blue gains, the matrix.
_GAIN, _STEPS, _LIFT, _BALANCE, _MATRIX = (
    0,
    slice(1, 15),
    slice(15, 18),
    slice(18, 20),
    slice(20, 26),
)
# What a change of 1 in each costs, as a root mean square error in encoded sRGB.
_STIFFNESS = np.concatenate([[0.002], [0.004] * 14, [0.003, 0.004, 0.004], [0.02] * 2, [0.03] * 6])
_CURVE_STIFFNESS = 0.012  # of the difference between neighbouring steps
_OUTLIER = 0.03  # Larger errors count for less.
_TWEAK_STIFFNESS = 0.004
_LEAST_COLOUR = 0.2  # A preview with less of the sensor's colour than this is black-and-white.
_WORST_ERROR = 0.08  # A preview that fits worse was no plain development of this photo.
_WORST_FOR_SHADING = 0.03  # In one that fits worse, local tone mapping may have passed for it.


def _look_of(unknowns: Any, raw: Raw) -> Look:
    odds = np.append(0, np.cumsum(_STANDARD_STEPS * np.exp(unknowns[_STEPS])))
    change = np.zeros((3, 3))
    change[_OFF_DIAGONAL] = unknowns[_MATRIX]
    return replace(
        Look.standard(raw.to_srgb + change - np.diag(change.sum(axis=1))),
        gains=np.exp(unknowns[_GAIN] + np.insert(unknowns[_BALANCE], 1, 0)),
        odds=odds - odds[_MIDDLE] + STANDARD_ODDS[_MIDDLE],
    )


def _lifted(pairs: Pairs, unknowns: Any) -> Any:
    """The camera may have brightened the corners, which must not be taken for its tone curve."""
    return pairs.light * lift_at(unknowns[_LIFT], pairs.radius)[:, None]


def _trust(errors: Any, pairs: Pairs) -> Any:
    weights = pairs.calm / np.sqrt(1 + (errors**2).mean(axis=1) / _OUTLIER**2)
    return np.sqrt(weights / pairs.calm.sum())[:, None]


def _minimised(errors_at: Callable[[Any], Any], start: Any, free: int, pairs: Pairs) -> Any:
    """Robust, damped Gauss-Newton over the first `free` unknowns."""
    bends = _CURVE_STIFFNESS * np.diff(np.eye(len(start))[_STEPS], axis=0)
    prior, unknowns = np.vstack([np.diag(_STIFFNESS), bends]), start
    for _ in range(7):
        errors, nudges = errors_at(unknowns), 1e-3 * np.eye(len(start))[:free]
        trust = _trust(errors, pairs)
        slopes = np.array(
            [(trust * (errors_at(unknowns + one) - errors)).ravel() for one in nudges]
        )
        system = np.vstack([slopes.T / 1e-3, prior[:, :free]])
        missed = np.append(trust * errors, prior @ unknowns)
        step = np.linalg.solve(system.T @ system, -system.T @ missed)
        step = np.pad(step / max(1, np.abs(step).max() / 0.7), (0, len(start) - free))

        def cost(trial: Any, trust: Any = trust) -> float:
            return float(((trust * errors_at(trial)) ** 2).sum() + ((prior @ trial) ** 2).sum())

        unknowns = min((unknowns + share * step for share in (1, 0.5, 0.2, 0)), key=cost)
    return unknowns


def _is_black_and_white(pairs: Pairs, expected: Any) -> bool:
    """Toned prints count too: their colour follows brightness alone."""
    tones = np.vander(pairs.shown @ _LUMA, 4)
    chroma = [one - (one @ _LUMA)[:, None] for one in (pairs.shown, expected)]
    shown, due = (one - tones @ np.linalg.lstsq(tones, one)[0] for one in chroma)
    return bool(shown.std() < _LEAST_COLOUR * due.std() or np.abs(chroma[0]).max() < 0.01)


def brightens_steadily(look: Look) -> bool:
    """Whether more light of any colour gives a brighter pixel."""
    hues = np.array([one for one in np.ndindex(5, 5, 5) if max(one) == 4]) ** 2 / 17 + 1 / 17
    light = hues[:, None] * np.exp2(np.arange(-11, 2, 0.25))[:, None]
    brightness = to_linear(look(light.reshape(-1, 3))).reshape(light.shape) @ _LUMA
    return bool(np.diff(to_encoded(brightness)).min() > -1e-3)


def _tweaked(look: Look, light: Any, pairs: Pairs) -> Look:
    """What the curve and the matrix leave, as bumps in colour space, as far as is safe."""
    places, errors = look.places(light), pairs.shown - look(light)
    centres = np.unique(np.rint(places / (0.75 * TWEAK_WIDTH)), axis=0) * (0.75 * TWEAK_WIDTH)
    trust = _trust(errors, pairs)
    bumps = trust * look.room_for_tweaks(light) * nearness(places, centres)
    for stiffness in _TWEAK_STIFFNESS * np.array([1, 4, 16, 64]):
        system = bumps.T @ bumps + stiffness**2 * np.eye(len(centres))
        trial = look.with_tweaks(centres, np.linalg.solve(system, bumps.T @ (trust * errors)))
        if brightens_steadily(trial):
            return trial
    return look


def fit(raw: Raw, match: Match | None) -> Look:
    standard = Look.standard(raw.to_srgb)
    if match is None:
        return standard
    pairs = pairs_of(match)
    few = Pairs(*(part[:: len(part) // _CELLS | 1] for part in pairs))
    unknowns = np.zeros(len(_STIFFNESS))

    def colour_errors(trial: Any) -> Any:
        return to_encoded(_look_of(trial, raw).untweaked(_lifted(few, trial))) - few.shown

    def tone_errors(trial: Any) -> Any:
        shown = _look_of(trial, raw).untweaked(_lifted(few, trial))
        return (to_encoded(shown @ _LUMA) - to_encoded(to_linear(few.shown) @ _LUMA))[:, None]

    unknowns = _minimised(tone_errors, unknowns, 1, few)
    grey = len(raw.gains) == 1 or _is_black_and_white(few, colour_errors(unknowns) + few.shown)
    errors_at, free = (tone_errors, _BALANCE.start) if grey else (colour_errors, len(unknowns))
    unknowns = _minimised(errors_at, unknowns, free, few)
    look = _look_of(unknowns, raw)
    if (error := np.median(np.abs(errors_at(unknowns)))) > _WORST_ERROR:
        return standard
    if error < _WORST_FOR_SHADING:
        look = replace(look, lift=unknowns[_LIFT])
    return look if grey else _tweaked(look, _lifted(pairs, unknowns), pairs)
