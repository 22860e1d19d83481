"""Compiling kernels, or loading them from the cache, before the user has to wait for it."""

import functools
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path

import numpy as np

from denoise_gui._base.raster import Samples
from denoise_gui.editing import first_start, stand_in
from denoise_gui.editing.document import Document
from denoise_gui.editing.work import Request, Worker
from denoise_gui.engine.denoising import Denoised
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import Render
from denoise_gui.lens import deconvolution, fringe_correction
from denoise_gui.methods import processors
from denoise_gui.methods.neural import on_gpu, shrinkage
from denoise_gui.methods.registry import BUILT_IN
from denoise_gui.noise.model import NoiseModel
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw.patterns import CANONICAL, Mosaic
from denoise_gui.photo.reading import read
from denoise_gui.settings.chosen import Settings


def _tiny_photo() -> Measured:
    return Measured(Photo(np.random.default_rng(0).random((32, 32, 3), np.float32)))


def for_method(name: str) -> None:
    """Compile or load the kernels of the method of this name, by running it on a tiny photo."""
    Denoised(_tiny_photo(), Settings(name)).warm_up()


def for_lenses() -> None:
    """Compile or load the kernels that correct fringes and softness."""
    ones = np.ones((2, 2, 48, 48), np.float32)
    fringe_correction.in_register(
        Mosaic(ones[0, 0], CANONICAL["bayer"], shifts=ones), ones[0, 0, 0]
    )
    deconvolution.warm_up()


def for_raw_files() -> None:
    """Take a tiny DNG from its file to its pixels."""
    import tifffile

    counts = np.random.default_rng(0).integers(8000, 9000, (128, 128), np.uint16)
    version, repeat, bayer = bytes([1, 4, 0, 0]), (2, 2), bytes([0, 1, 1, 2])
    tags = (
        (50706, "B", 4, version, False),
        (33421, "H", 2, repeat, False),
        (33422, "B", 4, bayer, False),
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tiny.dng")
        tifffile.imwrite(path, counts, photometric="cfa", extratags=tags)
        measured = Measured(read(path))
    Render(
        measured, Settings(), lambda one, boost: Denoised(measured, one, None, boost)
    ).run().pixels()


def for_any_photo() -> None:
    """Compile or load the kernels that opening and denoising any photo needs."""
    # In the order that they are needed in, since a photo that is being opened waits for each.
    photo = Photo(Samples(np.zeros((8, 8, 3), np.uint8)), depth=8)
    Document(photo, "", threading.Event())
    measured, noise = _tiny_photo(), NoiseModel.white(1, 1)
    measured.noise()
    shrinkage.two_stages(np.ones((1, 32, 32), np.float32), noise, 0)
    # Automatic's own margins would take a core from a photo that is being opened meanwhile.
    Denoised(measured, Settings.checked("bm3d", {"scales": 1, "search": 4})).warm_up()
    processors.processor(on_gpu.RUNS)(*on_gpu.probe())
    if not first_start.under_way.is_set():  # Then it would delay the first tile; a helper does it.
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
