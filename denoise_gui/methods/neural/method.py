"""`neural`: a first guess, and the network that mends it."""

import threading

import numpy as np

from denoise_gui._planes import Floats, from_luma_chroma, to_luma_chroma, trim
from denoise_gui.methods.bm3d import method as bm3d
from denoise_gui.methods.declaration import Common, Method
from denoise_gui.methods.neural import network, shrinkage
from denoise_gui.methods.neural.conditions import describe
from denoise_gui.methods.neural.network import REACH
from denoise_gui.noise.model import NoiseModel

_MATCHING = bm3d.Parameters()
_loading = threading.Lock()


def guess_margin(matched: bool) -> int:
    return bm3d.margin(_MATCHING) if matched else shrinkage.margin()


def first_guess(planes: Floats, noise: NoiseModel, matched: bool) -> Floats:
    """Of luma and chroma planes: by block matching, or else by the DCT alone."""
    return bm3d.denoise(planes, _MATCHING, noise) if matched else shrinkage.denoise(planes, noise)


def correction(guess: Floats, removed: Floats, noise: NoiseModel, matched: bool) -> Floats:
    """What the network adds to a guess, whose sides are multiples of 8; less REACH."""
    conditions, sigmas = describe(guess, noise, matched)
    planes = (
        one if len(one) == 3 else np.pad(one, [(0, 2), (0, 0), (0, 0)]) for one in (guess, removed)
    )
    with _loading:
        run = network.quickest()
    return run(*planes, conditions, sigmas)[: len(guess)]


def margin(matched: bool) -> int:
    return guess_margin(matched) + REACH


def denoise(planes: Floats, noise: NoiseModel, matched: bool) -> Floats:
    planes = to_luma_chroma(planes)
    guess = first_guess(planes, noise, matched)
    removed = trim(planes, guess_margin(matched)) - guess
    # Only deep data, such as CT, has less noise than rounding to 8 bits makes. The network would
    # take it for a clean photo, and put the noise back.
    trust = float(np.clip((noise.sigma - 0.2) / 0.2, 0, 1))
    change = trust * correction(guess, removed, noise, matched) if trust else 0
    return from_luma_chroma(trim(guess, REACH) + change)


METHOD = Method(
    name="neural",
    label="Neural network",
    summary="A small network that is told the measured noise. Quick, and clean at edges.",
    group="For photos",
    parameters=Common,
    run=lambda planes, _, noise: denoise(planes, noise, matched=False),
    margin=lambda *_: margin(matched=False),
    alignment=16,
    reads_noise=True,
)
