"""Compiling kernels, or loading them from the cache, before the user has to wait for it."""

import functools
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from denoise_gui._base.kernels.winograd import ResidualBlock
from denoise_gui.editing import stand_in
from denoise_gui.editing.work import Request, Worker
from denoise_gui.engine import finishing
from denoise_gui.engine.denoising import Denoised
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import Render
from denoise_gui.lens import deconvolution, fringe_correction
from denoise_gui.methods.bm3d import filtering, matching
from denoise_gui.methods.mosaic import hot_sites
from denoise_gui.methods.neural import processors
from denoise_gui.methods.registry import BUILT_IN
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw.patterns import CANONICAL, Mosaic
from denoise_gui.photo.reading import read
from denoise_gui.settings.chosen import Settings

_NICENESS = 10  # of a helper process, once the kernels for a first picture are done


def _tiny_photo() -> Measured:
    return Measured(Photo(np.random.default_rng(0).random((32, 32, 3), np.float32)))


def for_method(name: str) -> None:
    """Compile or load the kernels of the method of this name, by running it on a tiny photo."""
    Denoised(_tiny_photo(), Settings(name)).warm_up()


def _for_networks() -> None:
    """Compile or load the networks' kernels, by running the picture network on a probe."""
    processors.processor()(*processors.probe())


def _for_block_filtering() -> None:
    ones = np.ones((8, 8), np.float32)
    filtering.filter_groups(ones, None, np.zeros((1, 1, 2), np.int32), 2, ones, ones[:1, :1], 1)


def _for_block_matching() -> None:
    matching.find_groups(np.ones((16, 16), np.float32), 4, np.ones((1, 1), np.float32))


def _for_residual_blocks() -> None:
    weights = np.ones((16, 16, 3, 3))
    ResidualBlock(weights, np.ones(16), weights)(np.ones((8, 8, 16), np.float32))


def _for_hot_sites() -> None:
    hot_sites.repaired_values(np.ones((8, 8), np.float32), np.ones((8, 8), np.uint8), np.eye(3))


def _for_lenses() -> None:
    ones = np.ones((2, 2, 48, 48), np.float32)
    fringe_correction.in_register(
        Mosaic(ones[0, 0], CANONICAL["bayer"], shifts=ones), ones[0, 0, 0]
    )
    deconvolution.warm_up()


def _for_raw_files() -> None:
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


# For the processes of `first_start` to share out. The window's own begins with measuring noise.
_FOR_PICTURES = _for_block_filtering, _for_residual_blocks, _for_block_matching, _for_networks
JOBS = *_FOR_PICTURES, _for_hot_sites, _for_lenses, _for_raw_files


def for_any_photo() -> None:
    """Compile or load the kernels that opening and denoising any photo needs."""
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


def _help(index: int, count: int) -> None:
    """Do the jobs that fall to one of `count` processes."""
    for job in JOBS[index::count]:
        if job not in _FOR_PICTURES and sys.platform != "win32":
            os.nice(_NICENESS)
        job()


if __name__ == "__main__":
    _help(*map(int, sys.argv[1:]))
