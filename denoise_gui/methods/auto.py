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

# Dense impulses are judged against a quick BM3D guess, so many times over.
_QUICK = bm3d.Parameters(scales=1, search=8)
_ROUNDS = 2
# The guess is denoised as if by this much more, in 8-bit levels, or it would keep small impulses.
_EXTRA_SIGMA = 28
# The variance of a true sample about the guess is the sum of these three.
_NOISE_SHARE = 0.4  # of the noise's variance
_LEAST_VARIANCE = 9  # in squared 8-bit levels
_CONTRAST_SHARE = 0.12  # of the guess's variance over 3×3 pixels
# Student's t distribution. The factor, and the power in its density, hold for 7 degrees only.
_DEGREES_OF_FREEDOM = 7
_DENSITY_FACTOR = 16 / (5 * math.pi)


def _round_margin(noise: NoiseModel) -> int:
    """The pixels that one round of `_without_impulses` loses on every side."""
    return bm3d.METHOD.margin(_QUICK, noise) + 2


def _uses_half_size(parameters: Parameters, noise: NoiseModel) -> bool:
    return parameters.matched and half_size.suits(noise)


def _margin(parameters: Parameters, noise: NoiseModel) -> int:
    """The pixels that the method needs around a tile, on every side."""
    for_impulses = hot_pixels.MARGIN
    if noise.impulses.dense:
        for_impulses = impulses.FILL_MARGIN + _ROUNDS * _round_margin(noise)
    if _uses_half_size(parameters, noise):
        return for_impulses + half_size.margin()
    return for_impulses + neural.margin(parameters.matched)


def _without_impulses(planes: Floats, noise: NoiseModel) -> Floats:
    """Judge each sample against a denoised picture, and replace it as far as it is an impulse.

    Block matching brings back edges and lines that the first repair took, so each round returns
    more of the true samples. The planes are on the 0..1 scale, and lose the margins of the repair
    and of each round.
    """
    repaired = impulses.fill(planes, noise.impulses)
    planes = trim(planes, impulses.FILL_MARGIN)
    strong_noise = NoiseModel.white(math.hypot(noise.sigma, _EXTRA_SIGMA), len(planes))
    for _ in range(_ROUNDS):
        guess = trim(bm3d.METHOD.run(repaired, _QUICK, strong_noise), 1)
        # The guess is least sure where it changes fastest.
        contrast = np.maximum(box_mean(guess * guess, 3) - box_mean(guess, 3) ** 2, 0)
        noise_variance = (_NOISE_SHARE * noise.sigma**2 + _LEAST_VARIANCE) / 255**2
        variance = noise_variance + _CONTRAST_SHARE * contrast
        planes = trim(planes, _round_margin(noise))
        guess = trim(guess, 1)
        error = planes - guess
        # Student's t with 7 degrees of freedom: fine detail makes the tails heavy.
        tail = (1 + error * error / (_DEGREES_OF_FREEDOM * variance)) ** -2
        density = tail * tail * _DENSITY_FACTOR / np.sqrt(_DEGREES_OF_FREEDOM * variance)
        repaired = planes - noise.impulses.chance(planes, density) * error
    return repaired


def _run(planes: Floats, parameters: Parameters, noise: NoiseModel) -> Floats:
    """Filter (channels, height, width) planes, white at 1. They lose the method's margin."""
    span, noise = noise.span, noise.to_unit()
    # Under one name, so that each step's memory is free for the next.
    planes = _repaired(span.to_unit(planes), parameters, noise)
    if _uses_half_size(parameters, noise):
        return span.from_unit(half_size.denoise(planes, noise))
    planes = to_luma_chroma(planes)
    return span.from_unit(neural.denoise_luma_chroma(planes, noise, parameters.matched))


def _repaired(planes: Floats, parameters: Parameters, noise: NoiseModel) -> Floats:
    """Remove impulses from planes on the 0..1 scale, which lose a margin."""
    if noise.impulses.dense:
        repaired = _without_impulses(planes, noise)
    else:
        repaired = hot_pixels.remove(planes, noise)
    original = trim(planes, (planes.shape[1] - repaired.shape[1]) // 2)
    return faded(original, repaired, parameters.strength)


def _light_margin(parameters: Parameters, noise: SensorNoise) -> int:
    """The pixels that are needed around a tile of a sensor's light, on every side."""
    if noise.is_demosaiced:
        return hot_pixels.MARGIN + neural.margin(parameters.matched)
    return _margin(parameters, replace(noise.stabilised_here, impulses=Impulses()))


def _run_on_light(planes: Floats, parameters: Parameters, noise: SensorNoise) -> Floats:
    """Denoise the linear light of a sensor without a usual mosaic, less `_light_margin`.

    Its noise is made even by a variance-stabilising transform, and removed as a picture's is.
    """
    stabilised = noise.stabilise(planes)
    even_noise = noise.stabilised_here
    scaled = even_noise.scaled(parameters.strength, parameters.strength * parameters.colour_noise)
    to_remove = replace(scaled, impulses=Impulses(), clipped=None)
    # Demosaicing may already have averaged some of the noise away.
    remaining_share = min(1, even_noise.sigma / noise.stabilised_sigma) ** 2
    removed_share = min(1, parameters.strength) * remaining_share
    # On what LibRaw demosaiced, the network gains on some photos what it loses on others.
    if noise.is_demosaiced:
        repaired = trim(hot_pixels.remove(stabilised, to_remove), REACH)
        guess = first_guess(to_luma_chroma(repaired), to_remove, parameters.matched).result
        return noise.restore(from_luma_chroma(guess), removed_share)
    return noise.restore(_run(stabilised, parameters, to_remove), removed_share)


METHOD = Method(
    name="auto",
    label="Automatic",
    summary="The best method for this photo.",
    group="",
    parameters=Parameters,
    run=_run,
    margin=_margin,
    alignment=bm3d.METHOD.alignment,
    reads_noise=True,
    wants_even_noise=True,
    raw_forms=(
        mosaic.FORM,
        RawForm(Data.LIGHT, _run_on_light, _light_margin, reads_colour_noise=True),
    ),
)
