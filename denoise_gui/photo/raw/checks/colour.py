"""Checking colours against the preview, and taking them from it where LibRaw knows none."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from denoise_gui._base.light import to_encoded
from denoise_gui._base.planes import Array, Doubles
from denoise_gui.photo.raw.develop import preview_match
from denoise_gui.photo.raw.look.fitting import is_black_and_white
from denoise_gui.photo.raw.look.matching import Match, Pairs, pairs_of, rough_match
from denoise_gui.photo.raw.sensor import Raw

# From balanced camera colours to linear sRGB. Most cameras' matrices are near it.
TYPICAL_MATRIX = np.array([[1.75, -0.65, -0.1], [-0.18, 1.58, -0.4], [0.02, -0.48, 1.46]])
_KNOTS = np.linspace(0, 1, 9)  # of the tone curve, in the square root of the light
# Where each unknown lies in their vector.
_MATRIX = slice(0, 6)  # changes to the matrix, off its diagonal
_BALANCE = slice(6, 8)  # the logs of red's and blue's gains
_CURVE = slice(8, 7 + len(_KNOTS))  # the logs of the curve's slopes between the knots
# What a change of 1 costs, as a root mean square error in encoded sRGB.
_MATRIX_STIFFNESS, _BALANCE_STIFFNESS, _BEND_STIFFNESS = 0.006, 0.001, 0.002
_OUTLIER, _WORST_ERROR = 0.02, 0.04  # in encoded sRGB
_GREY_CHROMA, _FEWEST_GREYS = 0.06, 30  # a grey's chroma as a share of its level; and cells
_STRONG_CAST = 1.25  # the ratio of a grey's highest channel to its lowest
_ROUNDS, _NUDGE = 25, 1e-4  # of the fit; and the change in an unknown by which slopes are measured
_MOST_CELLS, _FEWEST_CELLS = 800, 100


def _matrix_of(unknowns: Doubles, start: Array) -> Doubles:
    """Return the `start` matrix with the unknowns' changes. Its rows still add up to 1."""
    change = np.zeros((3, 3))
    change[~np.eye(3, dtype=bool)] = unknowns[_MATRIX]
    return start + change - np.diag(change.sum(axis=1))


def _gains_of(unknowns: Doubles) -> Doubles:
    return np.exp(np.insert(unknowns[_BALANCE], 1, 0))


def _unclipped_pairs(raw: Raw, match: Match | None) -> Pairs | None:
    """Return cells that neither the sensor nor the preview clips; None without enough colour."""
    if match is None:
        return None
    pairs = pairs_of(match)
    is_usable = (pairs.shown.min(axis=1) > 0.04) & (pairs.shown.max(axis=1) < 0.97)
    is_usable &= (pairs.light < 0.9 * raw.limits * 2**raw.stops).all(axis=1)
    if is_usable.sum() < _FEWEST_CELLS:
        return None
    pairs = Pairs(*(column[is_usable][:: (is_usable.sum() // _MOST_CELLS) | 1] for column in pairs))
    return None if is_black_and_white(pairs, to_encoded(pairs.light.clip(0))) else pairs


def _least_squares(residuals: Callable[[Doubles], Array], unknowns: Doubles) -> Doubles:
    """Improve the unknowns by Gauss-Newton steps. The installers leave SciPy's optimisers out."""
    for _ in range(_ROUNDS):
        now = residuals(unknowns)
        changes = [residuals(unknowns + nudge) - now for nudge in _NUDGE * np.eye(len(unknowns))]
        step = np.linalg.lstsq(np.transpose(changes) / _NUDGE, -now)[0]
        step /= max(1, np.abs(step).max())
        trials = (unknowns + share * step for share in (1, 0.5, 0.2, 0.05, 0))
        unknowns = min(trials, key=lambda trial: float((residuals(trial) ** 2).sum()))
    return unknowns


def _fitted(raw: Raw, free_matrix: bool) -> tuple[Doubles, Doubles] | None:
    """Fit the preview as white-balance gains (3,), a matrix, and then a tone curve on each channel.

    Returns the gains and the matrix, or None if the preview cannot be explained so.
    """
    pairs = _unclipped_pairs(raw, rough_match(raw))
    if pairs is None:
        return None
    light = pairs.light / np.quantile(pairs.light[:, 1], 0.99) / 2
    weights = np.sqrt(pairs.calm / pairs.calm.sum())[:, None]

    def errors_at(unknowns: Doubles) -> Array:
        linear = light * _gains_of(unknowns) @ _matrix_of(unknowns, raw.to_srgb).T
        curve = np.append(0, np.cumsum(np.exp(unknowns[_CURVE]) * np.diff(_KNOTS)))
        return np.interp(np.sqrt(linear.clip(1e-6)), _KNOTS, curve) - pairs.shown

    def residuals(unknowns: Doubles) -> Array:
        errors = errors_at(unknowns)
        robust = errors / (1 + (errors / _OUTLIER) ** 2) ** 0.25
        priors = (
            (_MATRIX_STIFFNESS if free_matrix else 1) * unknowns[_MATRIX],
            _BALANCE_STIFFNESS * unknowns[_BALANCE],
            _BEND_STIFFNESS * np.diff(unknowns[_CURVE]),
        )
        return np.concatenate([(weights * robust).ravel(), *priors])

    unknowns = _least_squares(residuals, np.zeros(_CURVE.stop))
    if np.median(np.abs(errors_at(unknowns))) > _WORST_ERROR:
        return None
    return _gains_of(unknowns), _matrix_of(unknowns, raw.to_srgb)


def checked(raw: Raw, knows_matrix: bool, knows_balance: bool) -> Raw:
    """Return the photo with the colours that LibRaw does not know taken from its preview.

    A note says so; or that they could not be, and are a guess.
    """
    if (knows_matrix and knows_balance) or len(raw.gains) == 1:
        return raw
    if not knows_matrix:
        raw = replace(raw, to_srgb=TYPICAL_MATRIX.astype(np.float32))
    fit = _fitted(raw, free_matrix=not knows_matrix)
    if fit and not knows_balance:
        balance = raw.balance * fit[0]
        raw = replace(raw, balance=(balance / balance.min()).astype(np.float32))
    if fit and not knows_matrix:
        raw = replace(raw, to_srgb=fit[1].astype(np.float32))
    if knows_matrix:
        used = "that of its preview" if fit else "daylight's"
        return raw.with_note(f"Its white balance cannot be read, so {used} is used.")
    used = "they are fitted to its preview" if fit else "a typical camera's are used"
    return raw.with_note(f"This camera's colours are not known yet, so {used}.")


def cautions(raw: Raw) -> list[str]:
    """Return a sentence if what is grey in the preview has a strong cast in the sensor's data.

    The camera's look hides that, but the editor of a DNG would show it.
    """
    pairs = _unclipped_pairs(raw, preview_match(raw)) if len(raw.gains) == 3 else None
    if pairs is None:
        return []
    is_grey = np.ptp(pairs.shown, axis=1) < _GREY_CHROMA * pairs.shown.mean(axis=1)
    greys = pairs.light[is_grey & (pairs.calm > 0.5) & (pairs.light.min(axis=1) > 0)]
    if len(greys) < _FEWEST_GREYS:
        return []
    cast = np.median(greys / greys[:, 1:2], axis=0)
    if cast.max() < _STRONG_CAST * cast.min():
        return []
    return [
        "What is grey in the camera's preview has a colour cast in the RAW data, "
        "which your editor will show. Set the white balance there."
    ]
