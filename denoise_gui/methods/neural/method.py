"""`neural`: a first guess, and the network that mends it."""

import numpy as np

from denoise_gui._base.planes import Floats, from_luma_chroma, to_luma_chroma, trim
from denoise_gui.methods.declaration import Common, Method
from denoise_gui.methods.neural import clipping, guess, processors
from denoise_gui.methods.neural.conditions import describe
from denoise_gui.methods.neural.network import REACH
from denoise_gui.noise.model import NoiseModel


def inputs_for(planes: Floats, noise: NoiseModel, matched: bool) -> list[Floats]:
    """The network's INPUTS, from luma and chroma planes; less the guess's margin."""
    thresholded, result = guess.first_guess(planes, noise, matched)
    parts = result, trim(planes, guess.margin(matched)) - result, thresholded - result
    coloured = (one if len(one) == 3 else np.pad(one, [(0, 2), (0, 0), (0, 0)]) for one in parts)
    return [*coloured, *describe(result, noise, matched)]


def margin(matched: bool) -> int:
    return guess.margin(matched) + REACH


def denoise(planes: Floats, noise: NoiseModel, matched: bool) -> Floats:
    """Of planes on the 0..1 scale."""
    inputs = inputs_for(to_luma_chroma(planes), noise, matched)
    result = from_luma_chroma(
        (trim(inputs[0], REACH) + processors.processor()(*inputs))[: len(planes)]
    )
    if clipping.is_evident(noise):
        guessed, removed = (
            from_luma_chroma(trim(one[: len(planes)], REACH - clipping.MARGIN))
            for one in inputs[:2]
        )
        result += clipping.shift(guessed, removed, noise.plain)
    return result


def _run(planes: Floats, _: Common, noise: NoiseModel) -> Floats:
    return noise.span.from_unit(denoise(noise.span.to_unit(planes), noise.to_unit(), matched=False))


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
)
