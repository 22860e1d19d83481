"""Compiling kernels, or loading them from the cache, before the user has to wait for it."""

import subprocess
import sys
from contextlib import suppress

import numpy as np

from denoise_gui._base.kernels.compiler import cache_folder
from denoise_gui._base.threads import thread_count
from denoise_gui.editing import stand_in
from denoise_gui.engine import finishing
from denoise_gui.engine.denoising import Denoised
from denoise_gui.engine.measuring import Measured
from denoise_gui.methods.neural import processors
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


if __name__ == "__main__":
    _for_networks()
