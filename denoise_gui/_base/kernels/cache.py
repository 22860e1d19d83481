"""Where the kernels' machine code is cached. This loads no Numba, so a start can ask it early."""

import functools
import hashlib
import os
import tempfile
from pathlib import Path

import platformdirs


@functools.cache
def cache_folder() -> Path | None:
    """A writable folder for compiled kernels, or None where there is none.

    Numba notices edits to a kernel's own file only, so the folder is named after the shared
    helpers in this package. Other helpers must live in the file of the kernel that calls them.
    """
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("denoise-gui", False)
    folder = Path(root) / f"kernels-{digest.hexdigest()[:12]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
