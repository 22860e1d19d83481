"""The bit depth, white and black of linear frames, whose files do not say."""

import math
import re
from itertools import compress
from typing import Any

import numpy as np

from denoise_gui.noise.calibration import patches
from denoise_gui.noise.calibration.frames import Frame
from denoise_gui.noise.calibration.patches import Patch

_USUAL_BITS = 8, 10, 12, 14, 16
_NAMED_DARK = re.compile(r"(?i)dark(?!er)|bias")
# Of the variance at white. A dark frame that is noisier than this must be named as one.
_MOST_IN_THE_DARK = 0.035


def step_of(frames: list[Frame]) -> float:
    """Between neighbouring values: 16, where 12 bits fill the top of 16. For fractions, 0."""
    values = np.unique(
        np.concatenate([np.unique(one.recording.counts[::3, ::3]) for one in frames])
    )
    if len(values) < 2 or (values % 1).any():
        return float(not (values % 1).any())
    gaps = np.diff(values.astype(float))
    usual = float(np.mean(gaps[gaps <= gaps.min() + 1])) if gaps.min() > 1 else 1
    return 2.0 ** round(math.log2(usual))


def white_of(frames: list[Frame], step: float) -> float:
    """Where the counts pile up; or else the top of the fewest bits that hold them all."""
    top = max(float(one.recording.counts.max()) for one in frames)
    if any(one.piles_up_at(top) for one in frames):
        return top
    tops = [(2**bits - 1) * step for bits in _USUAL_BITS] if step else [1.0]
    return next((one for one in tops if one >= top), 2.0 ** math.ceil(math.log2(max(top, 1))))


def _light_in(darkest: list[Patch], usable: list[Patch]) -> tuple[float, float]:
    """How much light the darkest shot had, and the standard error of that.

    Light prints the pixels' differing response on a frame, in proportion to its amount.
    """
    brightest, corners = (
        max(usable, key=lambda one: one.means.mean()),
        [p.area[:2] for p in darkest],
    )
    if (bright := brightest.shot).twin is None or (dark := darkest[0].shot).twin is None:
        return 0, math.inf
    if dark.frame.recording.counts.shape != bright.frame.recording.counts.shape:
        return 0, math.inf
    cuts = (patches.cut(one, corners) for one in (dark.frame, dark.twin, bright.frame, bright.twin))
    # Two pixels apart, in case it is a mosaic.
    dark_1, dark_2, lit_1, lit_2 = (one[:, :, 2:].astype(float) - one[:, :, :-2] for one in cuts)
    # Every product is of two unlike frames, so temporal noise adds nothing to its mean.
    response = np.mean((lit_1 - dark_1) * (lit_2 - dark_2))
    shared = (dark_1 * (lit_1 - dark_2) + dark_2 * (lit_2 - dark_1)) / 2
    if response <= 0:
        return 0, math.inf
    scale = (brightest.means.mean() - darkest[0].means.mean()) / response
    return scale * shared.mean(), scale * 1.3 * shared.std() / math.sqrt(shared.size)


def black_of(usable: list[Patch]) -> tuple[float, bool]:
    """From patches that were measured with black at 0; and whether a dark shot gave it.

    Without one, it is where the noise would vanish, which is a little below black.
    """
    if not usable:
        return 0, False
    means, variances = (
        np.array([getattr(p, name).mean() for p in usable]) for name in ("means", "variances")
    )
    rising = means <= means[variances.argmax()]  # Beyond a full well, the noise falls again.
    usable, means, variances = list(compress(usable, rising)), means[rising], variances[rising]
    shot = usable[int(means.argmin())].shot
    own: Any = np.array([patch.shot is shot for patch in usable])
    level, noise, white = (
        float(means[own].mean()),
        variances[own].mean(),
        shot.frame.recording.white,
    )
    is_even = np.ptp(means[own]) < 2 * noise**0.5
    if is_even and _NAMED_DARK.search(shot.frame.path.name):
        return level * white, True
    if np.ptp(means) < 4 * noise**0.5:
        return 0, False
    slope, intercept = np.polyfit(means, variances, 1, w=1 / variances)
    if slope <= 0:
        return 0, False
    light, error = _light_in([p for p in usable if p.shot is shot], usable)
    is_lit = light > 4 * error and slope * light > 0.1 * noise
    if is_even and not is_lit and noise < _MOST_IN_THE_DARK * (slope + intercept):
        return level * white, True
    return float(np.clip(-intercept / slope, 0, means.min())) * white, False
