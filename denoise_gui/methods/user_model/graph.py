"""Running one of a model's graphs. What its shapes leave open is found out on a test picture."""

import functools
import re
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np

from denoise_gui._base.planes import Floats, trim
from denoise_gui._base.threads import affordable_threads, thread_count
from denoise_gui.methods import processors
from denoise_gui.methods.user_model.package import ModelFile, Takes, Unusable
from denoise_gui.methods.user_model.signature import Signature, candidates

_PROBE_SIDE, _PROBE_SIGMA = 256, 20 / 255
_SMALLEST_SIDE = 16  # pixels, of a graph of fixed size
_BYTES_A_RUN = 1_200_000_000  # about what a large U-Net needs for one window
_LIKE_NOISE = 0.5  # An output is the noise if it correlates with it by more, and has no mean.
_GPU_TOLERANCE = 2 / 255
_RUNTIME_PREFIX = re.compile(r"^.*?: \d+ : \w+ : ")
_loading = threading.Lock()


def _cause(error: Exception) -> str:
    """The gist of one of ONNX Runtime's errors, which have no common base."""
    first_line = (str(error).splitlines() or [type(error).__name__])[0]
    return _RUNTIME_PREFIX.sub("", first_line)[:240].rstrip(". ")


def _session(path: Path, provider: str = processors.CPU) -> Any:
    """A session of ONNX Runtime for the graph at `path`. Raises Unusable."""
    try:
        import onnxruntime
    except ImportError as error:
        raise Unusable(f"ONNX Runtime does not start ({error})") from None
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # Each of our threads takes a window.
    options.log_severity_level = 4
    options.enable_mem_pattern = options.enable_cpu_mem_arena = False  # They never give back.
    providers = list(dict.fromkeys([provider, processors.CPU]))
    try:
        return onnxruntime.InferenceSession(str(path), options, providers)
    except Exception as error:
        if re.search("INVALID_PROTOBUF|not have a graph|No graph", str(error)):
            raise Unusable("it is no ONNX file, or is damaged") from None
        raise Unusable(f"ONNX Runtime cannot load it ({_cause(error)})") from None


def _test_picture(channels: int, height: int, width: int) -> tuple[Floats, Floats]:
    """Clean planes with an edge and a slope, and noise for them."""
    y, x = np.indices((height, width), np.float32)
    clean = np.stack([0.3 + 0.2 * (x > width / 2) + 0.2 * y / height] * channels)
    noise = np.random.default_rng(0).standard_normal(clean.shape, np.float32) * _PROBE_SIGMA
    return clean.astype(np.float32), noise


class Graph:
    """A graph that gives a picture for a picture. Any thread may call it. Raises Unusable.

    It takes `colours` planes, and `takes_level` if it is told the noise. `size` is the height and
    width that it needs, each None if any will do. Its output lacks `shrink` pixels on every side.
    """

    def __init__(self, file: ModelFile, takes: Takes, try_gpu: bool) -> None:
        self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        path = file.graph_path(takes, Path(self._scratch.name))
        self._cpu, self._gpu = _session(path), None
        self._takes, self._level_scale, self._gives_noise = takes, 1, False
        self._turns = threading.Semaphore(affordable_threads(_BYTES_A_RUN))
        self._on_gpu = threading.Lock()
        faults = []
        for signature in candidates(self._cpu.get_inputs()):
            try:
                self._adopt(signature)
                break
            except Unusable as fault:
                faults.append(fault)
        else:
            raise faults[0]
        if try_gpu and (providers := processors.offered()):
            self._try_gpu(path, providers[0])

    def _adopt(self, signature: Signature) -> None:
        """Feed the graph this way from now on, if a test picture comes through. Raises Unusable."""
        self._signature, self.size = signature, signature.size
        is_bayer = self._takes is Takes.BAYER
        if is_bayer and signature.channels != 4:
            raise Unusable("its graph for Bayer mosaics does not take four channels")
        has_level_channel = signature.channels % 2 == 0 and not is_bayer
        self.colours = signature.channels - has_level_channel
        self.takes_level = has_level_channel or signature.level is not None
        height, width = (side or _PROBE_SIDE for side in self.size)
        if min(height, width) < _SMALLEST_SIDE:
            raise Unusable(f"it takes pictures of only {width} × {height} pixels")
        clean, noise = self._test = _test_picture(self.colours, height, width)
        output = self._run(self._cpu, clean + noise)
        self._check_shape(output.shape, height, width)
        # What the mean of its output is, over that of its input.
        self.gain = float(output.mean() / clean.mean())
        if self._takes is Takes.PICTURE:
            self._learn_conventions(output)

    def _check_shape(self, shape: tuple[int, ...], height: int, width: int) -> None:
        """Set `shrink` from an output's shape, or raise Unusable if that is not the picture's."""
        is_bayer = self._takes is Takes.BAYER
        channels, factor = (3, 2) if is_bayer else (self.colours, 1)
        self.shrink = 0 if is_bayer else (height - shape[1]) // 2
        expected = channels, *(factor * side - 2 * self.shrink for side in (height, width))
        if self.shrink < 0:
            raise Unusable("it enlarges pictures, and is no denoiser")
        if shape != expected or self.shrink > min(height, width) // 4:
            given = f"{self._signature.channels} channels of {width} × {height}"
            raise Unusable(f"for {given} it gives {shape[0]} of {shape[2]} × {shape[1]}")

    def _learn_conventions(self, output: Floats) -> None:
        """Find whether the graph gives the noise, and whether it wants σ in 8-bit levels."""
        clean, noise = (trim(planes, self.shrink) for planes in self._test)

        def is_noise(output: Floats) -> bool:
            likeness = np.vdot(output, noise) / np.sqrt(np.vdot(noise, noise))
            return bool(likeness > _LIKE_NOISE * np.sqrt(np.vdot(output, output)))

        def error_of(output: Floats) -> float:
            result = clean + noise - output if is_noise(output) else output
            return float(np.mean((result - clean) ** 2))

        if self.takes_level and error_of(output) > _PROBE_SIGMA**2 / 2:  # It removed little.
            self._level_scale = 255
            told_in_levels = self._run(self._cpu, self._test[0] + self._test[1], check=False)
            if error_of(told_in_levels) < _PROBE_SIGMA**2 / 4:
                output = told_in_levels
            else:
                self._level_scale = 1
        self._gives_noise = is_noise(output)

    def _try_gpu(self, path: Path, provider: str) -> None:
        """Keep a session on a GPU, if it gives the CPU's result faster than all threads would."""
        noisy = self._test[0] + self._test[1]

        def timed(session: Any) -> tuple[Floats, float]:
            start = time.perf_counter()
            return self._run(session, noisy), time.perf_counter() - start

        try:
            gpu = _session(path, provider)
            timed(gpu)  # The first run prepares it.
            (ours, on_cpu), (theirs, on_gpu) = timed(self._cpu), timed(gpu)
        except Unusable:
            return
        agrees = np.abs(ours - theirs).max() < _GPU_TOLERANCE * max(1, abs(self.gain))
        if agrees and on_gpu * thread_count() < on_cpu:
            self._gpu = gpu

    def _run(
        self,
        session: Any,
        planes: Floats,
        sigmas: Floats | float = _PROBE_SIGMA,
        overall: float = _PROBE_SIGMA,
        check: bool = True,
    ) -> Floats:
        """The graph's own output, as planes. With `check`, it must be finite."""
        scale = np.float32(self._level_scale)
        by_place = np.broadcast_to(sigmas * scale, planes.shape[1:]).astype(np.float32)
        inputs = self._signature.inputs(planes, by_place, float(overall * scale))
        try:
            output = session.run(None, inputs)[0]
        except Exception as error:
            raise Unusable(f"it fails on a picture ({_cause(error)})") from None
        result = self._signature.planes_of(output)
        if check and not np.isfinite(result).all():
            raise Unusable("it gives values that are not numbers")
        return result

    def __call__(self, planes: Floats, sigmas: Floats | float = 0, overall: float = 0) -> Floats:
        """Denoise planes (colours, height, width) whose noise has this σ by place, and `overall`.

        All are on the 0..1 scale. Where the graph's output falls short, the input is kept.
        """
        output = None
        if gpu := self._gpu:
            try:
                with self._on_gpu:
                    output = self._run(gpu, planes, sigmas, overall)
            except Unusable:  # such as running out of its memory
                self._gpu = None
        if output is None:
            with self._turns:
                output = self._run(self._cpu, planes, sigmas, overall)
        if self._takes is Takes.BAYER:
            return output
        result = planes.copy()
        inside = trim(result, self.shrink)
        if output.shape != inside.shape:
            raise Unusable("its output does not keep the picture's size")
        inside[:] = inside - output if self._gives_noise else output
        return result


@functools.lru_cache(maxsize=4)
def _loaded(file: ModelFile, takes: Takes, try_gpu: bool) -> Graph:
    return Graph(file, takes, try_gpu)


def graph_of(file: ModelFile, takes: Takes) -> Graph:
    """One of a model's graphs. The last few are kept loaded. Raises PhotoError."""
    with _loading, file.explained():
        return _loaded(file, takes, processors.is_gpu_allowed())
