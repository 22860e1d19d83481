"""`auto`: our best method for the photo. Its parameters say nothing of how, so it can change."""

import math
from dataclasses import dataclass

import numpy as np

from denoise_gui._kernels.separable import box_mean
from denoise_gui._planes import Floats, faded, trim
from denoise_gui.methods.bm3d import method as bm3d
from denoise_gui.methods.declaration import Common, Method, choice
from denoise_gui.methods.neural import method as neural
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture import hot_pixels, impulses

_QUICK = bm3d.Parameters(scales=1, search=8)
_ROUNDS = 2
# The guess is denoised as if by this much more, in 8-bit levels, or it would keep small impulses.
_EXTRA_SIGMA = 28


@dataclass(frozen=True)
class Parameters(Common):
    effort: str = choice(
        ("best", "fast"),
        "Effort",
        "Fast takes half the time, and keeps a little less detail. RAW ignores it.",
    )

    @property
    def matched(self) -> bool:
        return self.effort == "best"


def _round_margin(noise: NoiseModel) -> int:
    return bm3d.METHOD.margin(_QUICK, noise) + 2


def _margin(parameters: Parameters, noise: NoiseModel) -> int:
    first = hot_pixels.MARGIN
    if noise.impulses.dense:
        first = impulses.FILL_MARGIN + _ROUNDS * _round_margin(noise)
    return first + neural.margin(parameters.matched)


def _without_impulses(planes: Floats, noise: NoiseModel) -> Floats:
    """Judge each sample against a denoised picture, and replace it as far as it is an impulse.

    Block matching brings back edges and lines that the first repair took, so each round returns
    more of the true samples.
    """
    found = noise.impulses
    repaired, planes = impulses.fill(planes, found), trim(planes, impulses.FILL_MARGIN)
    strong = NoiseModel.white(math.hypot(noise.sigma, _EXTRA_SIGMA), len(planes))
    for _ in range(_ROUNDS):
        guess = trim(bm3d.METHOD.run(repaired, _QUICK, strong), 1)
        # The guess is least sure where it changes fastest.
        contrast = np.maximum(box_mean(guess * guess, 3) - box_mean(guess, 3) ** 2, 0)
        variance = (0.4 * noise.sigma**2 + 9) / 255**2 + 0.12 * contrast
        planes, guess = trim(planes, _round_margin(noise)), trim(guess, 1)
        error = planes - guess
        # Student's t with 7 degrees of freedom: fine detail makes the tails heavy.
        tail = (1 + error * error / (7 * variance)) ** -2
        density = tail * tail * (16 / (5 * math.pi)) / np.sqrt(7 * variance)
        repaired = planes - found.chance(planes, density) * error
    return repaired


def _run(planes: Floats, parameters: Parameters, noise: NoiseModel) -> Floats:
    if noise.impulses.dense:
        repaired = _without_impulses(planes, noise)
    else:
        repaired = hot_pixels.remove(planes, noise)
    original = trim(planes, (planes.shape[1] - repaired.shape[1]) // 2)
    return neural.denoise(faded(original, repaired, parameters.strength), noise, parameters.matched)


METHOD = Method(
    name="auto",
    label="Automatic",
    summary="The best method for this photo.",
    group="For photos",
    parameters=Parameters,
    run=_run,
    margin=_margin,
    alignment=bm3d.METHOD.alignment,
    reads_noise=True,
)
