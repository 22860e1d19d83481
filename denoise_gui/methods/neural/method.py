"""`neural`: a first guess, and the network that mends it."""

import functools
import threading
from contextlib import nullcontext
from typing import Any

import numpy as np

from denoise_gui._planes import Floats, from_luma_chroma, to_luma_chroma, trim
from denoise_gui._resources import resource
from denoise_gui.methods.bm3d import method as bm3d
from denoise_gui.methods.declaration import Common, Method
from denoise_gui.methods.neural import shrinkage
from denoise_gui.methods.neural.conditions import describe
from denoise_gui.noise.model import NoiseModel

INPUTS = "guess", "removed", "conditions", "sigmas"
_MATCHING = bm3d.Parameters()
REACH = 48  # all that the network can see, rounded up to its coarsest pixel
CROP = 40  # as much of that as it drops by itself
_GPU_PROVIDERS = "CUDAExecutionProvider", "ROCMExecutionProvider", "DmlExecutionProvider"
_loading, _gpu_turn = threading.Lock(), threading.Lock()


@functools.cache
def _session() -> Any:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1  # The engine has the threads.
    options.enable_mem_pattern = False  # Tiles differ in size.
    options.log_severity_level = 3
    offered = [name for name in _GPU_PROVIDERS if name in onnxruntime.get_available_providers()]
    model = resource("neural.onnx").read_bytes()
    return onnxruntime.InferenceSession(model, options, [*offered, "CPUExecutionProvider"])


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
    inputs = {
        name: one[None] for name, one in zip(INPUTS, (*planes, conditions, sigmas), strict=True)
    }
    with _loading:
        session = _session()
    # DirectML allows one call at a time, and any GPU's memory prefers it.
    with _gpu_turn if session.get_providers()[0] in _GPU_PROVIDERS else nullcontext():
        return trim(session.run(None, inputs)[0][0, : len(guess)], REACH - CROP)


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
