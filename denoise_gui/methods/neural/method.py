"""`neural`: running the network on a tile."""

import functools
import threading
from typing import Any

import numpy as np

from denoise_gui._planes import Floats, from_luma_chroma, to_luma_chroma, trim
from denoise_gui._resources import resource
from denoise_gui.methods.declaration import Common, Method
from denoise_gui.methods.neural.conditions import describe
from denoise_gui.noise.model import NoiseModel

MARGIN = 48  # all that the network can see, rounded up to its coarsest pixel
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


def predict_noise(planes: Floats, noise: NoiseModel) -> Floats:
    """In luma and chroma planes, or luma alone, whose sides are multiples of 8."""
    conditions, sigmas = describe(planes, noise)
    three = planes if len(planes) == 3 else np.pad(planes, [(0, 2), (0, 0), (0, 0)])
    inputs = {"planes": three[None], "conditions": conditions[None], "sigmas": sigmas[None]}
    with _loading:
        session = _session()
    # DirectML allows one call at a time, and any GPU's memory prefers it.
    with _gpu_turn if session.get_providers()[0] in _GPU_PROVIDERS else threading.Lock():
        return session.run(None, inputs)[0][0, : len(planes)]


def denoise(planes: Floats, noise: NoiseModel) -> Floats:
    found = trim(predict_noise(to_luma_chroma(planes), noise), MARGIN)
    return trim(planes, MARGIN) - from_luma_chroma(found)


METHOD = Method(
    name="neural",
    label="Neural network",
    summary="A small network that is told the measured noise. Quick, and clean at edges.",
    group="For photos",
    parameters=Common,
    run=lambda planes, _, noise: denoise(planes, noise),
    margin=lambda *_: MARGIN,
    alignment=8,
    reads_noise=True,
)
