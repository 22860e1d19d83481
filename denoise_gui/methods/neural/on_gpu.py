"""The picture network in ONNX Runtime, which takes it to a GPU."""

import numpy as np

from denoise_gui._base.planes import Floats, trim
from denoise_gui.methods import processors
from denoise_gui.methods.neural.conditions import describe
from denoise_gui.methods.neural.network import CROP, INPUTS, REACH, OnCpu
from denoise_gui.noise.model import NoiseModel


class InOnnxRuntime:
    """The picture network, run by one of ONNX Runtime's execution providers."""

    def __init__(self, provider: str = processors.CPU) -> None:
        self._session = processors.Session("neural.onnx", provider)

    def __call__(self, *inputs: Floats) -> Floats:
        """Return what to add to the guess, less REACH, from the network's INPUTS."""
        return trim(self._session(**dict(zip(INPUTS, inputs, strict=True))), REACH - CROP)


def probe(side: int = 0) -> list[Floats]:
    """Make up the network's INPUTS for at least `side` pixels, with an edge and noise."""
    side = max(side, 2 * REACH + 16)
    images = np.random.default_rng(0).standard_normal((3, 3, side, side), np.float32) / 20
    images[0, 0, side // 2 :] += 0.5
    return [*images, *describe(images[0], NoiseModel.white(20, 3), True)]


RUNS = processors.Runs("the picture network", OnCpu, InOnnxRuntime, probe)
