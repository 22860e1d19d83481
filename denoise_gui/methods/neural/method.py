"""`neural`: a first guess, and the network that mends it."""

import numpy as np

from denoise_gui._base.planes import Floats, empty, from_luma_chroma, to_luma_chroma, trim
from denoise_gui.methods import processors
from denoise_gui.methods.declaration import Common, Method
from denoise_gui.methods.neural import clipping, guess, on_gpu
from denoise_gui.methods.neural.conditions import describe
from denoise_gui.methods.neural.network import REACH
from denoise_gui.noise.model import NoiseModel


def inputs_for(planes: Floats, noise: NoiseModel, matched: bool) -> list[Floats]:
    """Make the network's INPUTS from luma and chroma planes, less the guess's margin.

    The guess, what it removed, and how its stages differ are (3, height, width), with zeros for a
    grey photo's chroma. The conditions and the noise's σ have half that size.
    """
    thresholded, result = guess.first_guess(planes, noise, matched)
    removed = np.subtract(trim(planes, guess.margin(matched)), result, out=empty(*result.shape))
    unsure = np.subtract(thresholded, result, out=thresholded)
    images = [result, removed, unsure]
    if len(result) != 3:
        images = [np.pad(image, [(0, 2), (0, 0), (0, 0)]) for image in images]
    return [*images, *describe(result, noise, matched)]


def margin(matched: bool) -> int:
    """The pixels that `denoise` loses on every side."""
    return guess.margin(matched) + REACH


def denoise(planes: Floats, noise: NoiseModel, matched: bool) -> Floats:
    """Denoise RGB or grey planes (channels, height, width) on the 0..1 scale, less `margin`.

    If `matched`, the first guess uses block matching.
    """
    return denoise_luma_chroma(to_luma_chroma(planes), noise, matched)


def denoise_luma_chroma(planes: Floats, noise: NoiseModel, matched: bool) -> Floats:
    """`denoise`, for planes that are in luma and chroma already. The result is RGB or grey."""
    inputs = inputs_for(planes, noise, matched)
    channels = len(planes)
    mended = processors.processor(on_gpu.RUNS)(*inputs)
    mended += trim(inputs[0], REACH)
    result = from_luma_chroma(mended[:channels])
    if clipping.is_evident(noise):
        spare = REACH - clipping.MARGIN
        guessed = from_luma_chroma(trim(inputs[0][:channels], spare))
        removed = from_luma_chroma(trim(inputs[1][:channels], spare))
        result += clipping.shift(guessed, removed, noise.plain)
    return result


def _run(planes: Floats, _: Common, noise: NoiseModel) -> Floats:
    """Filter (channels, height, width) planes, white at 1. They lose the method's margin."""
    planes = to_luma_chroma(noise.span.to_unit(planes))
    return noise.span.from_unit(denoise_luma_chroma(planes, noise.to_unit(), matched=False))


METHOD = Method(
    name="neural",
    label="Neural network",
    summary="A small network that is told the measured noise. Quick, and clean at edges.",
    group="For photos",
    parameters=Common,
    run=_run,
    margin=lambda *_: margin(matched=False),
    alignment=16,
    reads_noise=True,
    wants_even_noise=True,
)
