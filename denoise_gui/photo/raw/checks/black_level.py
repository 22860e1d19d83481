"""Checking the black level against the masked border, the darkest pixels and the preview.

A level that is too low turns the whole picture pink, and one that is too high turns it green.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from denoise_gui._base.light import to_linear
from denoise_gui._base.planes import Array, Doubles
from denoise_gui.photo.raw.look.matching import Pairs, pairs_of, rough_match
from denoise_gui.photo.raw.sensor import Raw, Recording

# These three are shares of the range from black to white.
_TOLERANCE = 0.004  # A known camera's black may drift by less, with heat and ISO.
_LEAST_FROM_PREVIEW = 0.02  # A smaller fault cannot be told from flare.
_SUSPICIOUS = 0.02  # Most photos have something darker.
_BLOCK, _MOST_BANDS = 24, 48  # a block's side in sites, and how many rows of blocks are looked at
_LEAST_GAIN_IN_FIT = 1.4  # the factor by which another level must explain the preview better
_TRIALS = 120  # levels that are tried against the preview
_FEWEST_CELLS = 100
_LEAST_IMBALANCE = 1.2  # the highest white-balance gain
_PREVIEW_BLACK = 30  # of 255: a preview with something darker shows no fog or blank wall


class _Darkest(NamedTuple):
    """The darkest part of a picture, in counts."""

    by_site: Doubles  # the mean of each site of the pattern, or of each colour
    error: float  # the standard error of the mean of those


def _darkest(recording: Recording) -> _Darkest | None:
    """Measure the darkest hundredth of some blocks; None if the picture is too small for that."""
    counts, side = np.atleast_3d(recording.counts), len(recording.pattern)
    rows, columns = len(counts) // _BLOCK, counts.shape[1] // _BLOCK
    if not (rows and columns) or _BLOCK % side:
        return None
    tops = range(0, rows * _BLOCK, _BLOCK * -(-rows // _MOST_BANDS))
    bands = np.array([counts[top : top + _BLOCK, : columns * _BLOCK] for top in tops])
    blocks = bands.reshape(len(tops), _BLOCK, columns, _BLOCK, -1).swapaxes(1, 2)
    blocks = blocks.reshape(-1, _BLOCK, _BLOCK, counts.shape[2])
    # Whole lines of zeros are padding, which LibRaw leaves on a camera that it does not know.
    blocks = blocks[np.minimum(blocks.max(axis=(1, 3)), blocks.max(axis=(2, 3))).min(axis=1) > 0]
    if len(blocks) == 0:
        return None
    darkest = blocks[np.argsort(blocks.mean(axis=(1, 2, 3)))[: 1 + len(blocks) // 100]]
    repeats = _BLOCK // side
    by_site = darkest.reshape(len(darkest), repeats, side, repeats, -1).mean(axis=(0, 1, 3))
    return _Darkest(by_site.ravel(), float(darkest.std()) / _BLOCK)


def _border_level(
    masked: Array | None, black: float, darkest: _Darkest, span: float
) -> float | None:
    """Return the level of a strip (height, width) of the margin, if it truly is masked from light.

    Some margins hold padding, or more of the picture. `span` is from `black` to white, in counts.
    """
    if masked is None or not masked.std():
        return None
    level = float(np.median(masked))
    # Light would differ from colour to colour, and from place to place.
    parts = [masked[y::2, x::2] for y, x in np.ndindex(2, 2)]
    parts += np.array_split(masked, 4, axis=int(np.argmax(masked.shape)))
    unevenness = np.ptp([part.mean() for part in parts])
    is_even = unevenness < max(0.1 * abs(level - black), _TOLERANCE * span / 4)
    is_darkest = level < darkest.by_site.mean() + 4 * darkest.error + _TOLERANCE * span / 4
    return level if is_even and is_darkest else None


def _misfit(pairs: Pairs, raw: Raw, pedestal: float, any_balance: bool) -> float:
    """How badly the preview's hues explain the sensor's, once `pedestal` (0..1) is taken off.

    With the right black level, a colour's ratios of red and blue to green are the same however
    bright it is. With `any_balance`, the preview's white balance may differ from the stated one.
    """
    light = pairs.light / 2**raw.stops - pedestal * raw.gains
    shown = to_linear(pairs.shown) @ np.linalg.inv(raw.to_srgb).T
    hues = shown[:, ::2] / shown.sum(axis=1, keepdims=True) - 1 / 3
    # A tone curve adds the more saturation, the steeper it is.
    terms = np.hstack([hues, hues * pairs.shown[:, 1:2], np.full((len(hues), 1), any_balance)])
    terms *= light[:, 1:2]
    differences = light[:, ::2] - light[:, 1:2]
    weights = trust = pairs.calm[:, None]
    for _ in range(3):  # Least squares, reweighted towards the least absolute errors.
        factors = np.linalg.lstsq(terms * weights, differences * weights)[0]
        errors = np.abs(differences - terms @ factors).mean(axis=1, keepdims=True)
        weights = trust / np.sqrt(errors + 1e-4)
    return float((trust * errors).sum() / trust.sum())


def _level_by_preview(raw: Raw, highest: float) -> float | None:
    """Return the level up to `highest` that fits the preview best; None if that tells nothing."""
    match = rough_match(raw)
    if match is None:
        return None
    pairs = pairs_of(match)
    chroma = np.ptp(pairs.shown, axis=1)
    is_usable = (pairs.shown.min(axis=1) > 0.06) & (pairs.shown.max(axis=1) < 0.95) & (chroma < 0.3)
    # Without colour the preview may be black-and-white, and then it is no witness.
    if is_usable.sum() < _FEWEST_CELLS or np.quantile(chroma, 0.99) < 0.02:
        return None
    stride = (is_usable.sum() // 1000) | 1
    pairs = Pairs(*(column[is_usable][::stride] for column in pairs))
    black = float(raw.working.black.mean())
    span = raw.working.white - black
    levels = np.linspace(0, highest, _TRIALS)
    pedestals = (levels - black) / span
    strict, lenient = (
        [_misfit(pairs, raw, pedestal, any_balance) for pedestal in pedestals]
        for any_balance in (False, True)
    )
    best, second_opinion = float(levels[np.argmin(strict)]), float(levels[np.argmin(lenient)])
    is_better = _LEAST_GAIN_IN_FIT * min(strict) < _misfit(pairs, raw, 0, any_balance=False)
    is_far = abs(best - black) > _LEAST_FROM_PREVIEW * span
    is_confirmed = abs(best - second_opinion) < _LEAST_FROM_PREVIEW * span / 2
    if is_better and is_far and is_confirmed:
        return _usual_level((best + second_opinion) / 2, _TOLERANCE * span)
    return black


def _usual_level(level: float, doubt: float) -> float:
    """Return the level; or a power of two, as most cameras use, if within `doubt` counts of it."""
    usual = 2 ** round(np.log2(max(level, 1)))
    return usual if abs(level - usual) < doubt else level


def _mended(raw: Raw, level: float, witness: str) -> Raw:
    """Return the photo with another black level, and a note that names the `witness` for it."""
    level = round(level)
    note = (
        f"Its black level was read as {raw.whole.black.mean():.0f}, which is wrong: "
        f"by {witness} it is {level}, and that is used."
    )
    whole = replace(raw.whole, black=np.full_like(raw.whole.black, level))
    return raw.with_recording(whole).with_note(note)


def checked(raw: Raw, masked: Array | None) -> Raw:
    """Return the photo with its black level mended, or with a warning, if the level is wrong.

    `masked` is a strip of counts (height, width) from the sensor's margin, if it has one.
    """
    darkest = _darkest(raw.working)
    if darkest is None or raw.original is not raw.whole:
        return raw
    black = float(raw.working.black.mean())
    span = raw.working.white - black
    if (level := _border_level(masked, black, darkest, span)) is not None:
        is_right = abs(level - black) < _TOLERANCE * span
        return raw if is_right else _mended(raw, level, "the sensor's masked border")
    lowest = float(darkest.by_site.min())
    is_too_high = darkest.by_site.mean() + 4 * darkest.error < black - _TOLERANCE * span
    if not is_too_high and lowest < black + _SUSPICIOUS * span:
        return raw
    # Both tests below need colours that a grey gives unequal counts.
    is_unbalanced = raw.gains.max() > _LEAST_IMBALANCE
    level = _level_by_preview(raw, lowest) if is_unbalanced else None
    if level is not None and level != black:
        return _mended(raw, level, "the camera's preview")
    is_unlit = is_unbalanced and np.ptp(darkest.by_site) < 0.02 * lowest
    if is_too_high or (black == 0 and is_unlit and level is None):
        return _mended(raw, _usual_level(lowest, _TOLERANCE * span / 8), "the darkest pixels")
    has_black = raw.preview is None or raw.preview.max(axis=2).min() < _PREVIEW_BLACK
    if black == 0 and level is None and has_black:
        return raw.with_note(
            f"Its black level was read as 0, yet nothing in it is darker than {lowest:.0f}. "
            "If it looks pale and pink, convert it with Adobe's DNG Converter first."
        )
    return raw
