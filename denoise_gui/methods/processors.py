"""Where a network runs: on a GPU through ONNX Runtime if that is better, else on the CPU."""

import sys
import threading
import time
from collections.abc import Callable, Mapping
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.planes import Array, Floats
from denoise_gui._base.resources import resource
from denoise_gui._base.threads import thread_count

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
_NO_SUPPORT = "The networks run on the CPU: no support for a GPU is installed."
_choosing = threading.Lock()
_gpu_allowed = True


Network = Callable[..., Floats]


class Runs(NamedTuple):
    """The ways to run one network, and what is needed to compare them."""

    name: str  # within a sentence
    on_cpu: Callable[[], Network]
    on_provider: Callable[[str], Network]
    probe: Callable[
        [int], list[Any]
    ]  # makes up arguments for about so many pixels a side; 0 for few
    as_seen: Callable[[Floats], Floats] = lambda result: (
        result
    )  # on the scale of 8-bit levels / 255


class Session:
    """A graph from the resources on an execution provider, with any `weights` that it lacks.

    Raises RuntimeError if it falls back to another provider.
    """

    def __init__(
        self, file_name: str, provider: str, weights: Mapping[str, Floats] | None = None
    ) -> None:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.enable_mem_pattern = False  # Tiles differ in size.
        options.log_severity_level = 3
        # ONNX Runtime does not keep these alive by itself.
        self._arrays = [np.ascontiguousarray(one) for one in (weights or {}).values()]
        self._values = [onnxruntime.OrtValue.ortvalue_from_numpy(one) for one in self._arrays]
        if weights:
            options.add_external_initializers(list(weights), self._values)
        providers = [CPU] if provider == CPU else [provider, CPU]
        model = resource(file_name).read_bytes()
        self._session = onnxruntime.InferenceSession(model, options, providers)
        if self._session.get_providers()[0] != provider:
            raise RuntimeError("its libraries or its device are missing")
        self._lock = threading.Lock()  # DirectML needs it, and any GPU's memory prefers it.

    def __call__(self, **inputs: Array) -> Floats:
        """The graph's result. It and the inputs are shaped (channels, height, width)."""
        named = {
            name: np.ascontiguousarray(planes, np.float32)[None] for name, planes in inputs.items()
        }
        with self._lock:
            return np.asarray(self._session.run(None, named)[0][0])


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


def _seconds(network: Network, inputs: list[Any]) -> float:
    """Time one run of a network, in seconds."""
    start = time.perf_counter()
    network(*inputs)
    return time.perf_counter() - start


class Processor:
    """Runs a network, on a GPU if one works and is faster, and otherwise on the CPU.

    `note` says how a GPU that is installed has failed, if it has. `speed_up` is how many of the
    CPU's threads that GPU is worth.
    """

    def __init__(self, runs: Runs, try_gpu: bool = True) -> None:
        self._runs, self._cpu = runs, runs.on_cpu()
        self.note = ""
        self.speed_up = 0.0
        self._gpu: Network | None = None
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
        gpu, inputs = self._runs.on_provider(provider), self._runs.probe(0)
        found, due = (self._runs.as_seen(network(*inputs)) for network in (gpu, self._cpu))
        if not np.abs(found - due).max() < _TOLERANCE:
            raise RuntimeError("its results differ from the CPU's")
        tiles = [self._runs.probe(side) for side in _TIMED_SIDES]
        on_cpu = min(_seconds(self._cpu, tile) for tile in tiles)
        on_gpu = min(_seconds(gpu, tile) for tile in tiles)
        self._gpu, self.speed_up = gpu, on_cpu / on_gpu

    @property
    def _faster_gpu(self) -> Network | None:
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
        runs_on = f"{self._runs.name[0].upper()}{self._runs.name[1:]} runs on {self.name}"
        if self._faster_gpu:
            return f"{runs_on}."
        if self._gpu:
            return f"{runs_on}, since {self._gpu_name} was slower."
        return self.note or _NO_SUPPORT

    def _give_up(self, error: Exception) -> None:
        """Stop using the GPU, and keep the reason in `note`."""
        cause = (str(error).splitlines() or [type(error).__name__])[0][:200]
        self._gpu = None
        self.note = f"{self._gpu_name} failed ({cause}), so {self._runs.name} runs on the CPU."

    def __call__(self, *inputs: Any) -> Floats:
        """The network's result."""
        if gpu := self._faster_gpu:
            try:
                return gpu(*inputs)
            except Exception as error:  # such as running out of memory
                self._give_up(error)
        return self._cpu(*inputs)


_processors: dict[
    tuple[Runs, bool], Processor
] = {}  # by the network, and whether a GPU was allowed


def allow_gpu(allowed: bool) -> None:
    """Say whether networks may run on a GPU. While it may not, none is even tried."""
    global _gpu_allowed
    _gpu_allowed = allowed


def is_gpu_allowed() -> bool:
    return _gpu_allowed


def processor(runs: Runs) -> Processor:
    """A network's shared Processor for the present choice of `allow_gpu`, made on first use."""
    with _choosing:
        key = runs, _gpu_allowed  # Another thread may change that meanwhile.
        if key not in _processors:
            _processors[key] = Processor(*key)
        return _processors[key]


def _in_use() -> list[Processor]:
    return [one for (_, allowed), one in _processors.copy().items() if allowed == _gpu_allowed]


def status() -> str:
    """Sentences on where the networks run and why, as far as that is known without trying."""
    if not _gpu_allowed:
        return "The networks run on the CPU, as you chose."
    sentences = dict.fromkeys(one.status for one in _in_use())
    return " ".join(sentences) or "A GPU will be looked for with the next photo."


def notes() -> list[str]:
    """A note on each failure of a GPU, among the processors in use."""
    return list(dict.fromkeys(one.note for one in _in_use() if one.note))
