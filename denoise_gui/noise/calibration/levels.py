"""The bit depth, white and black of linear frames, whose files do not say."""

import math
import re
from itertools import compress

import numpy as np

from denoise_gui.noise.calibration import patches
from denoise_gui.noise.calibration.frames import Frame
from denoise_gui.noise.calibration.patches import Patch

_USUAL_BITS = 8, 10, 12, 14, 16
_NAMED_DARK = re.compile(r"(?i)dark(?!er)|bias")
# Of the variance at white. A dark frame that is noisier than this must be named as one.
_MOST_IN_THE_DARK = 0.035
_EVEN_RANGE = 2  # σ of the noise: a shot is even if its patches' means are within this
_LEAST_RANGE = 4  # σ of the noise: the patches' means must span this for a line to be fitted
_ERROR_MARGIN = 1.3  # times the standard error that independent products would have
# A shot had light if that is this many standard errors, and gives this share of its variance.
_SIGNIFICANT, _LEAST_SHOT_NOISE = 4, 0.1


def step_of(frames: list[Frame]) -> float:
    """The gap between the frames' neighbouring counts: 16, where 12 bits fill the top of 16.

    It is a power of two, or 0 if the values are fractions.
    """
    values = np.unique(
        np.concatenate([np.unique(frame.recording.counts[::3, ::3]) for frame in frames])
    )
    if (values % 1).any():
        return 0.0
    if len(values) < 2:
        return 1.0
    gaps = np.diff(values.astype(float))
    usual = float(np.mean(gaps[gaps <= gaps.min() + 1])) if gaps.min() > 1 else 1
    return 2.0 ** round(math.log2(usual))


def white_of(frames: list[Frame], step: float) -> float:
    """The white level in counts: where they pile up, or the top of the fewest bits that hold them.

    `step` is the gap between neighbouring counts, or 0 for fractions.
    """
    top = max(float(frame.recording.counts.max()) for frame in frames)
    if any(frame.piles_up_at(top) for frame in frames):
        return top
    usual_whites = [(2**bits - 1) * step for bits in _USUAL_BITS] if step else [1.0]
    power_of_two = 2.0 ** math.ceil(math.log2(max(top, 1)))
    return next((white for white in usual_whites if white >= top), power_of_two)


def _light_in(darkest: list[Patch], usable: list[Patch]) -> tuple[float, float]:
    """How much light (0..1) the shot of the `darkest` patches had, and its standard error.

    Light prints the pixels' differing response on a frame, in proportion to its amount. The
    brightest of the `usable` patches shows that pattern. Where it cannot, the error is infinite.
    """
    brightest = max(usable, key=lambda patch: patch.means.mean())
    corners = [patch.area[:2] for patch in darkest]
    bright, dark = brightest.shot, darkest[0].shot
    if bright.twin is None or dark.twin is None:
        return 0, math.inf
    if dark.frame.recording.counts.shape != bright.frame.recording.counts.shape:
        return 0, math.inf
    frames = dark.frame, dark.twin, bright.frame, bright.twin
    cuts = (patches.cut(frame, corners) for frame in frames)
    # Differences of samples two pixels apart, in case it is a mosaic.
    dark_1, dark_2, lit_1, lit_2 = (cut[:, :, 2:].astype(float) - cut[:, :, :-2] for cut in cuts)
    # Every product is of two unlike frames, so temporal noise adds nothing to its mean.
    response = np.mean((lit_1 - dark_1) * (lit_2 - dark_2))
    shared = (dark_1 * (lit_1 - dark_2) + dark_2 * (lit_2 - dark_1)) / 2
    if response <= 0:
        return 0, math.inf
    scale = (brightest.means.mean() - darkest[0].means.mean()) / response
    return scale * shared.mean(), scale * _ERROR_MARGIN * shared.std() / math.sqrt(shared.size)


def black_of(usable: list[Patch]) -> tuple[float, bool]:
    """The black level in counts, and whether a dark shot gave it.

    The patches were measured with black at 0. Without a dark shot, the level is where the noise
    would vanish, which is a little below black; or 0 if the patches cannot tell.
    """
    if not usable:
        return 0, False
    means = np.array([patch.means.mean() for patch in usable])
    variances = np.array([patch.variances.mean() for patch in usable])
    rising = means <= means[variances.argmax()]  # Beyond a full well, the noise falls again.
    usable = list(compress(usable, rising))
    means, variances = means[rising], variances[rising]
    darkest = usable[int(means.argmin())].shot
    in_darkest = np.array([patch.shot is darkest for patch in usable])
    level = float(means[in_darkest].mean())
    variance = variances[in_darkest].mean()
    white = darkest.frame.recording.white
    is_even = np.ptp(means[in_darkest]) < _EVEN_RANGE * variance**0.5
    if is_even and _NAMED_DARK.search(darkest.frame.path.name):
        return level * white, True
    if np.ptp(means) < _LEAST_RANGE * variance**0.5:
        return 0, False
    slope, intercept = np.polyfit(means, variances, 1, w=1 / variances)
    if slope <= 0:
        return 0, False
    light, error = _light_in([patch for patch in usable if patch.shot is darkest], usable)
    is_lit = light > _SIGNIFICANT * error and slope * light > _LEAST_SHOT_NOISE * variance
    if is_even and not is_lit and variance < _MOST_IN_THE_DARK * (slope + intercept):
        return level * white, True
    return float(np.clip(-intercept / slope, 0, means.min())) * white, False
