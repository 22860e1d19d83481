"""Arrays that wait in a temporary file, so that memory does not grow with a burst's frames."""

import math
import mmap
import tempfile
import threading
from pathlib import Path
from typing import IO, Any, Self

import numpy as np
import platformdirs

from denoise_gui._base.planes import Array
from denoise_gui.photo.model import PhotoError


def _temporary_file() -> tuple[IO[bytes], Path]:
    """A file that vanishes when it is closed or the program ends, and the folder that it is in.

    The cache folder comes first, because the system's temporary one is often held in memory.
    """
    folder = platformdirs.user_cache_path("denoise-gui", False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return tempfile.TemporaryFile(dir=folder, buffering=0), folder
    except OSError:
        return tempfile.TemporaryFile(buffering=0), Path(tempfile.gettempdir())


class Spool:
    """The file. Any thread may use it. It is a context manager, which closes it."""

    def __init__(self) -> None:
        try:
            self._file, self._folder = _temporary_file()
        except OSError as error:
            raise PhotoError(f"Cannot merge without a temporary file: {error.strerror}.") from error
        self._end = 0
        self._lock = threading.Lock()  # On Windows, mapping moves the file's position too.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def keep(self, array: Array) -> "Spooled":
        """Put a copy of an array in the file. Raises PhotoError if there is no room."""
        with self._lock:
            start = self._end
            self._end += array.nbytes + -array.nbytes % mmap.ALLOCATIONGRANULARITY
        spooled = Spooled(self, start, array.shape, array.dtype)
        spooled.replace(array)
        return spooled

    def write(self, start: int, array: Array) -> None:
        """Write a contiguous array from the byte `start` on. Raises PhotoError."""
        left = array.reshape(-1).view(np.uint8).data
        try:
            with self._lock:
                self._file.seek(start)
                while left:
                    left = left[self._file.write(left) :]
        except OSError as error:
            cause = f"the frames wait in a file in {self._folder}: {error.strerror}"
            raise PhotoError(f"Cannot merge, because {cause}.") from error

    def mapped(self, start: int, size: int) -> mmap.mmap:
        """`size` bytes of the file, for reading."""
        with self._lock:
            return mmap.mmap(self._file.fileno(), size, access=mmap.ACCESS_READ, offset=start)


class Spooled:
    """An array in a spool. Slicing it gives a copy, and reads no more than that needs."""

    def __init__(self, spool: Spool, start: int, shape: tuple[int, ...], dtype: Any) -> None:
        self._spool, self._start, self.shape, self.dtype = spool, start, shape, np.dtype(dtype)

    def __getitem__(self, slices: Any) -> Any:
        # The mapping ends with this call, so the pages that were read do not stay ours.
        memory = self._spool.mapped(self._start, math.prod(self.shape) * self.dtype.itemsize)
        return np.frombuffer(memory, self.dtype).reshape(self.shape)[slices].copy()

    def replace(self, array: Array) -> None:
        """Overwrite it with another array of its shape."""
        assert array.shape == self.shape
        self._spool.write(self._start, np.ascontiguousarray(array, self.dtype))


Sliced = Array | Spooled  # for code that only slices what it is given
