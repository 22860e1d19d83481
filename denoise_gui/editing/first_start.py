"""Compiling on the other cores at a first start, since Numba uses one core in each process."""

import subprocess
import sys
import threading
from contextlib import suppress

from denoise_gui._base.kernels.cache import cache_folder
from denoise_gui._base.threads import affordable_threads

_MOST_HELPERS = 8  # one for each of `compiling.JOBS`
_BYTES_EACH = 300_000_000
# Set from a start without any kernels until the first tile has been denoised.
under_way = threading.Event()


def compile_on_other_cores() -> list[subprocess.Popen[bytes]]:
    """If no kernel is cached yet, start processes that fill the cache. They end by themselves."""
    folder, is_bundle = cache_folder(), hasattr(sys, "frozen")
    if is_bundle or (folder and any(folder.glob("*/*.nbi"))):
        return []
    under_way.set()
    if folder is None:
        return []
    count = min(affordable_threads(_BYTES_EACH) - 1, _MOST_HELPERS)
    command, quiet = (
        [sys.executable, "-P", "-m", "denoise_gui.editing.compiling"],
        subprocess.DEVNULL,
    )
    helpers = []
    with suppress(OSError):
        for index in range(count):
            share = [str(index), str(count)]
            helpers.append(subprocess.Popen([*command, *share], stdout=quiet, stderr=quiet))
    return helpers
