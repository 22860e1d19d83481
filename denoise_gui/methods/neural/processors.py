"""Where the network runs: on a GPU through ONNX Runtime if that is better, else on the CPU."""

import sys
import threading
import time
from collections.abc import Callable
from importlib import metadata

import numpy as np

from denoise_gui._base.planes import Floats, trim
from denoise_gui._base.resources import resource
from denoise_gui._base.threads import thread_count
from denoise_gui.methods.neural.conditions import describe
from denoise_gui.methods.neural.network import CROP, INPUTS, REACH, OnCpu
from denoise_gui.noise.model import NoiseModel

CPU = "CPUExecutionProvider"
_PACKAGES = "onnxruntime-gpu", "onnxruntime-migraphx", "onnxruntime-rocm", "onnxruntime-directml"
_PROVIDERS = {
    "CUDAExecutionProvider": "CUDA",
    "MIGraphXExecutionProvider": "MIGraphX",
    "ROCMExecutionProvider": "ROCm",  # in older releases
    "DmlExecutionProvider": "DirectML",
    "CoreMLExecutionProvider": "Core ML",
}
_TOLERANCE = 0.25 / 255  # which leaves room for a GPU's half precision
# Each is new to the GPU, as most tiles' sizes are: some prepare anew for every size.
_TIMED_SIDES = 512, 544
_choosing = threading.Lock()
_gpu_allowed = True


class InOnnxRuntime:
    """The picture network, run by one of ONNX Runtime's execution providers.

    Raises RuntimeError if the session falls back to another provider.
    """

    def __init__(self, provider: str = CPU) -> None:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.enable_mem_pattern = False  # Tiles differ in size.
        options.log_severity_level = 3
        model = resource("neural.onnx").read_bytes()
        providers = [CPU] if provider == CPU else [provider, CPU]
        self._session = onnxruntime.InferenceSession(model, options, providers)
        if self._session.get_providers()[0] != provider:
            raise RuntimeError("its libraries or its device are missing")
        self._lock = threading.Lock()  # DirectML needs it, and any GPU's memory prefers it.

    def __call__(self, *inputs: Floats) -> Floats:
        """Return what to add to the guess, less REACH, from the network's INPUTS."""
        named = {
            name: np.ascontiguousarray(planes)[None]
            for name, planes in zip(INPUTS, inputs, strict=True)
        }
        with self._lock:
            return trim(self._session.run(None, named)[0][0], REACH - CROP)


def offered() -> list[str]:
    """The GPU providers that ONNX Runtime offers on this computer, the preferred first.

    It is slow to import, so its package's name says whether to ask it.
    """
    installed = (next(iter(metadata.distributions(name=name)), None) for name in _PACKAGES)
    if sys.platform != "darwin" and not any(installed):
        return []
    import onnxruntime

    return [
        provider for provider in _PROVIDERS if provider in onnxruntime.get_available_providers()
    ]


def probe(side: int = 2 * REACH + 16) -> list[Floats]:
    """Make up the network's INPUTS for a square of `side` pixels, with an edge and noise."""
    images = np.random.default_rng(0).standard_normal((3, 3, side, side), np.float32) / 20
    images[0, 0, side // 2 :] += 0.5
    return [*images, *describe(images[0], NoiseModel.white(20, 3), True)]


def _seconds(network: Callable[..., Floats], inputs: list[Floats]) -> float:
    """Time one run of a network, in seconds."""
    start = time.perf_counter()
    network(*inputs)
    return time.perf_counter() - start


class Processor:
    """Runs the network, on a GPU if one works and is faster, and otherwise on the CPU.

    `note` says how a GPU that is installed has failed, if it has. `speed_up` is how many of the
    CPU's threads that GPU is worth.
    """

    def __init__(self, try_gpu: bool = True) -> None:
        self._cpu = OnCpu()
        self.note = ""
        self.speed_up = 0.0
        self._gpu: InOnnxRuntime | None = None
        self._gpu_name = "ONNX Runtime"
        try:
            providers = offered() if try_gpu else []
            if providers:
                self._try(providers[0])
        except Exception as error:  # Its errors have no common base.
            self._give_up(error)

    def _try(self, provider: str) -> None:
        """Check a provider's results against the CPU's, time it and keep it; or raise."""
        self._gpu_name = _PROVIDERS[provider]
        gpu, inputs = InOnnxRuntime(provider), probe()
        if not np.abs(gpu(*inputs) - self._cpu(*inputs)).max() < _TOLERANCE:
            raise RuntimeError("its results differ from the CPU's")
        tiles = [probe(side) for side in _TIMED_SIDES]
        on_cpu = min(_seconds(self._cpu, tile) for tile in tiles)
        on_gpu = min(_seconds(gpu, tile) for tile in tiles)
        self._gpu, self.speed_up = gpu, on_cpu / on_gpu

    @property
    def _faster_gpu(self) -> InOnnxRuntime | None:
        """The GPU if it beats all the CPU's threads together, or else None.

        It takes one tile at a time, while the CPU takes one on each thread.
        """
        return self._gpu if self.speed_up > thread_count() else None

    @property
    def name(self) -> str:
        return self._gpu_name if self._faster_gpu else "the CPU"

    @property
    def status(self) -> str:
        """A sentence for the user on where the network runs, and why."""
        if self._faster_gpu:
            return f"The network runs on {self.name}."
        if self._gpu:
            return f"The network runs on the CPU, since {self._gpu_name} was slower."
        return self.note or "The network runs on the CPU: no support for a GPU is installed."

    def _give_up(self, error: Exception) -> None:
        """Stop using the GPU, and keep the reason in `note`."""
        cause = (str(error).splitlines() or [type(error).__name__])[0][:200]
        self._gpu = None
        self.note = f"{self._gpu_name} failed ({cause}), so the network runs on the CPU."

    def __call__(self, *inputs: Floats) -> Floats:
        """Return what to add to the guess, less REACH, from the network's INPUTS."""
        if gpu := self._faster_gpu:
            try:
                return gpu(*inputs)
            except Exception as error:  # such as running out of memory
                self._give_up(error)
        return self._cpu(*inputs)


_processors: dict[bool, Processor] = {}  # by whether a GPU was allowed


def allow_gpu(allowed: bool) -> None:
    """Say whether the network may run on a GPU. While it may not, none is even tried."""
    global _gpu_allowed
    _gpu_allowed = allowed


def is_gpu_allowed() -> bool:
    return _gpu_allowed


def processor() -> Processor:
    """The shared Processor for the present choice of `allow_gpu`, made on first use."""
    with _choosing:
        allowed = _gpu_allowed  # Another thread may change it meanwhile.
        if allowed not in _processors:
            _processors[allowed] = Processor(allowed)
        return _processors[allowed]


def status() -> str:
    """A sentence on where the network runs and why, as far as that is known without trying."""
    if not _gpu_allowed:
        return "The network runs on the CPU, as you chose."
    return (
        _processors[True].status
        if True in _processors
        else "A GPU will be looked for with the next photo."
    )


def notes() -> list[str]:
    """A list with the note on a GPU's failure, if the processor in use has one; else empty."""
    used = _processors.get(_gpu_allowed)
    return [used.note] if used and used.note else []
