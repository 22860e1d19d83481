"""A helper process of a first start, which compiles kernels into the cache before they are needed.

Each job imports only what it needs, so that compiling begins while the window is still loading.
"""

import gc
import os
import sys
from typing import Any

import numpy as np

_NICENESS = 10  # once the kernels for a first picture are done


def _ones(*shape: int) -> Any:
    return np.ones(shape, np.float32)


def _residual_blocks() -> None:
    from denoise_gui._base.kernels.bands import Bands
    from denoise_gui._base.kernels.winograd import ResidualBlock

    weights = _ones(16, 16, 3, 3)
    ResidualBlock(weights, _ones(16), weights)(Bands.of(_ones(8, 8, 16))).need(1)


def _convolutions() -> None:
    from denoise_gui._base.kernels.convolution import Convolution

    for bound in 1, 0:
        Convolution(_ones(16, 2, 1, 1), bound=bound)(_ones(2, 2, 2))


def _block_filtering() -> None:
    from denoise_gui.methods.bm3d.filtering import filter_groups

    filter_groups(_ones(8, 8), None, np.zeros((1, 1, 8), np.int32), 8, _ones(8, 8), _ones(1, 1), 1)


def _block_matching() -> None:
    from denoise_gui.methods.bm3d.matching import find_groups

    find_groups(_ones(16, 16), 4, _ones(1, 1))


def _picture_network() -> None:
    from denoise_gui.methods.neural import on_gpu

    on_gpu.RUNS.on_cpu()(*on_gpu.probe())


def _stand_ins() -> None:
    from denoise_gui.editing import stand_in

    stand_in.warm_up()


def _raw_files() -> None:
    from denoise_gui.editing import warming

    warming.for_raw_files()


def _lenses() -> None:
    from denoise_gui.editing import warming

    warming.for_lenses()


# The window's own process begins with what it needs first: drawing, and measuring noise.
_FOR_PICTURES = _residual_blocks, _convolutions, _block_filtering, _block_matching, _picture_network
JOBS = *_FOR_PICTURES, _stand_ins, _raw_files, _lenses


def _help(index: int, count: int) -> None:
    """Do the jobs that fall to one of `count` processes."""
    gc.disable()  # It would take a fifth of the time, and the process is soon over.
    for job in JOBS[index::count]:
        if job not in _FOR_PICTURES and sys.platform != "win32":
            os.nice(_NICENESS)
        job()


if __name__ == "__main__":
    _help(*map(int, sys.argv[1:]))
