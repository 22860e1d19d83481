"""Where the network runs: on a GPU through ONNX Runtime if one proves itself, else on the CPU."""

import functools
import sys
import threading
from importlib import metadata

import numpy as np

from denoise_gui._planes import Floats, trim
from denoise_gui._resources import resource
from denoise_gui.methods.neural.conditions import describe
from denoise_gui.methods.neural.network import CROP, INPUTS, REACH, OnCpu
from denoise_gui.noise.model import NoiseModel

_CPU = "CPUExecutionProvider"
_PACKAGES = "onnxruntime-gpu", "onnxruntime-rocm", "onnxruntime-directml"
_PROVIDERS = {
    "CUDAExecutionProvider": "CUDA",
    "ROCMExecutionProvider": "ROCm",
    "DmlExecutionProvider": "DirectML",
    "CoreMLExecutionProvider": "Core ML",
}
_TOLERANCE = 0.25 / 255  # which leaves room for a GPU's half precision
_choosing = threading.Lock()


class InOnnxRuntime:
    def __init__(self, provider: str = _CPU) -> None:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.enable_mem_pattern = False  # Tiles differ in size.
        options.log_severity_level = 3
        model, providers = (
            resource("neural.onnx").read_bytes(),
            list(dict.fromkeys([provider, _CPU])),
        )
        self._session = onnxruntime.InferenceSession(model, options, providers)
        if self._session.get_providers()[0] != provider:
            raise RuntimeError("its libraries or its device are missing")
        self._turn = threading.Lock()  # DirectML needs it, and any GPU's memory prefers it.

    def __call__(self, *inputs: Floats) -> Floats:
        named = {
            name: np.ascontiguousarray(one)[None] for name, one in zip(INPUTS, inputs, strict=True)
        }
        with self._turn:
            return trim(self._session.run(None, named)[0][0], REACH - CROP)


def offered() -> list[str]:
    """ONNX Runtime is slow to import, so its package's name says whether to ask it."""
    installed = (next(iter(metadata.distributions(name=name)), None) for name in _PACKAGES)
    if sys.platform != "darwin" and not any(installed):
        return []
    import onnxruntime

    return [one for one in _PROVIDERS if one in onnxruntime.get_available_providers()]


def probe() -> list[Floats]:
    """Small inputs with edges and noise."""
    parts = np.random.default_rng(0).normal(0, 0.05, (3, 3, *[2 * REACH + 16] * 2)).astype("f4")
    parts[0, 0, REACH + 8 :] += 0.5
    return [*parts, *describe(parts[0], NoiseModel.white(20, 3), True)]


class Processor:
    """Runs the network. `note` says why a GPU that is installed is not in use."""

    def __init__(self) -> None:
        self._cpu, self.name, self.note = OnCpu(), "the CPU", ""
        self._gpu: InOnnxRuntime | None = None
        name = "ONNX Runtime"
        try:
            for provider in offered()[:1]:
                name, inputs = _PROVIDERS[provider], probe()
                gpu = InOnnxRuntime(provider)
                if not np.abs(gpu(*inputs) - self._cpu(*inputs)).max() < _TOLERANCE:
                    raise RuntimeError("its results differ from the CPU's")
                self._gpu, self.name = gpu, name
        except Exception as error:  # Its errors have no common base.
            self._give_up(name, error)

    def _give_up(self, name: str, error: Exception) -> None:
        cause = (str(error).splitlines() or [type(error).__name__])[0][:200]
        self._gpu, self.name = None, "the CPU"
        self.note = f"{name} failed ({cause}), so the network runs on the CPU."

    def __call__(self, *inputs: Floats) -> Floats:
        name, gpu = self.name, self._gpu
        if gpu:
            try:
                return gpu(*inputs)
            except Exception as error:  # such as running out of memory
                self._give_up(name, error)
        return self._cpu(*inputs)


_chosen = functools.cache(Processor)


def processor() -> Processor:
    with _choosing:
        return _chosen()


def notes() -> list[str]:
    """Of a processor that has been used, if there is anything to tell."""
    return [note] if _chosen.cache_info().currsize and (note := _chosen().note) else []
