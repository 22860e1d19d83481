"""Compiling kernels, or loading them from the cache, before the user has to wait for it."""

import functools
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from denoise_gui._base.kernels.compiler import cache_folder
from denoise_gui._base.threads import thread_count
from denoise_gui.editing import stand_in
from denoise_gui.editing.work import Request, Worker
from denoise_gui.engine import finishing
from denoise_gui.engine.denoising import Denoised
from denoise_gui.engine.measuring import Measured
from denoise_gui.methods.neural import processors
from denoise_gui.methods.registry import BUILT_IN
from denoise_gui.photo.model import Photo
from denoise_gui.settings.chosen import Settings


def _tiny_photo() -> Measured:
    return Measured(Photo(np.random.default_rng(0).random((32, 32, 3), np.float32)))


def for_method(name: str) -> None:
    """Compile or load the kernels of the method of this name, by running it on a tiny photo."""
    Denoised(_tiny_photo(), Settings(name)).warm_up()


def _for_networks() -> None:
    """Compile or load the networks' kernels, by running the picture network on a probe."""
    processors.processor()(*processors.probe())


def for_any_photo() -> None:
    """Compile or load the kernels that opening and denoising any photo needs.

    Numba compiles one kernel at a time, so at a first start another process takes the networks',
    which come last.
    """
    folder = cache_folder()
    is_first_start = folder is not None and not any(folder.glob("*/*.nbi"))
    is_bundle = hasattr(sys, "frozen")
    if is_first_start and thread_count() > 1 and not is_bundle:
        with suppress(OSError):
            quiet = subprocess.DEVNULL
            subprocess.Popen([sys.executable, "-P", "-m", __name__], stdout=quiet, stderr=quiet)
    measured = _tiny_photo()
    finishing.warm_up()
    # Automatic's own margins would take a core from a photo that is being opened meanwhile.
    Denoised(measured, Settings.checked("bm3d", {"scales": 1, "search": 4})).warm_up()
    _for_networks()
    stand_in.warm_up()


class Warmer:
    """Warms up on a worker: what every photo needs at once, and the methods in idle moments.

    `on_done` is called after each part, and `on_error` with whatever one raises.
    """

    def __init__(
        self, worker: Worker, on_done: Callable[[], None], on_error: Callable[[Exception], None]
    ) -> None:
        self._worker, self._on_done, self._on_error = worker, on_done, on_error
        self._methods: list[str] = []  # the names of those still to be warmed up

    @property
    def busy(self) -> bool:
        return self._worker.busy

    def start(self) -> None:
        self._methods = list(BUILT_IN)
        self._submit(for_any_photo)

    def carry_on(self) -> None:
        """Warm up one more method, unless something is being warmed up."""
        if self._methods and not self.busy:
            self._submit(functools.partial(for_method, self._methods.pop(0)))

    def _submit(self, work: Callable[[], None]) -> None:
        self._worker.submit(Request(lambda *_: work(), lambda _: self._on_done(), self._on_error))


if __name__ == "__main__":
    _for_networks()
