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
    Denoised(_tiny_photo(), Settings(name)).warm_up()


def _for_networks() -> None:
    processors.processor()(*processors.probe())


def for_any_photo() -> None:
    """Numba compiles one kernel at a time, so at a first start another process takes the last."""
    folder, is_bundle = cache_folder(), hasattr(sys, "frozen")
    if folder and not any(folder.glob("*/*.nbi")) and thread_count() > 1 and not is_bundle:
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
