"""`auto`: our best method for the photo. Its parameters say nothing of how, so it can change."""

import math
from dataclasses import replace

import numpy as np

from denoise_gui._base.kernels.separable import box_mean
from denoise_gui._base.planes import Floats, faded, from_luma_chroma, to_luma_chroma, trim
from denoise_gui.methods.auto_parameters import Parameters
from denoise_gui.methods.bm3d import method as bm3d
from denoise_gui.methods.declaration import Data, Method, RawForm
from denoise_gui.methods.mosaic import form as mosaic
from denoise_gui.methods.neural import half_size
from denoise_gui.methods.neural import method as neural
from denoise_gui.methods.neural.guess import first_guess
from denoise_gui.methods.neural.network import REACH
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture import hot_pixels, impulses
from denoise_gui.noise.picture.impulses import Impulses
from denoise_gui.noise.sensor.sensor_noise import SensorNoise

_QUICK = bm3d.Parameters(scales=1, search=8)
_ROUNDS = 2
# The guess is denoised as if by this much more, in 8-bit levels, or it would keep small impulses.
_EXTRA_SIGMA = 28


def _round_margin(noise: NoiseModel) -> int:
    return bm3d.METHOD.margin(_QUICK, noise) + 2


def _halves(parameters: Parameters, noise: NoiseModel) -> bool:
    return parameters.matched and half_size.suits(noise)


def _margin(parameters: Parameters, noise: NoiseModel) -> int:
    first = hot_pixels.MARGIN
    if noise.impulses.dense:
        first = impulses.FILL_MARGIN + _ROUNDS * _round_margin(noise)
    if _halves(parameters, noise):
        return first + half_size.margin()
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
    span = noise.span
    return span.from_unit(_run_on_unit(span.to_unit(planes), parameters, noise.to_unit()))


def _run_on_unit(planes: Floats, parameters: Parameters, noise: NoiseModel) -> Floats:
    if noise.impulses.dense:
        repaired = _without_impulses(planes, noise)
    else:
        repaired = hot_pixels.remove(planes, noise)
    original = trim(planes, (planes.shape[1] - repaired.shape[1]) // 2)
    repaired = faded(original, repaired, parameters.strength)
    if _halves(parameters, noise):
        return half_size.denoise(repaired, noise)
    return neural.denoise(repaired, noise, parameters.matched)


def _light_margin(parameters: Parameters, noise: SensorNoise) -> int:
    if noise.is_demosaiced:
        return hot_pixels.MARGIN + neural.margin(parameters.matched)
    return _margin(parameters, replace(noise.stabilised_here, impulses=Impulses()))


def _run_on_light(planes: Floats, p: Parameters, noise: SensorNoise) -> Floats:
    """A sensor without a usual mosaic: its noise is made even, and denoised as a picture's."""
    stable, even = noise.stabilise(planes), noise.stabilised_here
    seen = replace(
        even.scaled(p.strength, p.strength * p.colour_noise), impulses=Impulses(), clipped=None
    )
    # Demosaicing may already have averaged some of the noise away.
    removed = min(1, p.strength) * min(1, even.sigma / noise.stabilised_sigma) ** 2
    # On what LibRaw demosaiced, the network gains on some photos what it loses on others.
    if noise.is_demosaiced:
        repaired = trim(hot_pixels.remove(stable, seen), REACH)
        guess = first_guess(to_luma_chroma(repaired), seen, p.matched).result
        return noise.restore(from_luma_chroma(guess), removed)
    return noise.restore(_run(stable, p, seen), removed)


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
    raw_forms=(
        mosaic.FORM,
        RawForm(Data.LIGHT, _run_on_light, _light_margin, reads_colour_noise=True),
    ),
)
