"""Files, alike on every system: written whole or not at all, mapped, and compared."""

import errno
import mmap
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from denoise_gui._base.file_names import fault_in_name

_DESCRIPTORS = "/proc/self/fd"
_IN_USE = 5, 32, 33  # Windows' errors: access denied, sharing violation, lock violation
_WAITS = 0.05, 0.1, 0.2, 0.4, 0.8  # seconds


def _create(path: str, flags: int) -> int:
    """An opener for `open`, which returns the descriptor of a new file in the folder of `path`.

    Where the system can, the file has no name, so that not even a kill leaves anything behind.
    """
    with suppress(AttributeError, OSError):
        if Path(_DESCRIPTORS).is_dir():
            return os.open(Path(path).parent, os.O_TMPFILE | os.O_RDWR, 0o666)
    return os.open(path, flags, 0o666)


def _give_name(file: BinaryIO, path: Path) -> None:
    """Make an open file that has no name appear at `path`: by a link, or else by a copy."""
    folder = os.open(_DESCRIPTORS, os.O_RDONLY)
    try:
        os.link(str(file.fileno()), path, src_dir_fd=folder)
    except OSError:  # Some sandboxes forbid it.
        with path.open("xb") as copy:
            file.seek(0)
            shutil.copyfileobj(file, copy)
            copy.flush()
            os.fsync(copy.fileno())
    finally:
        os.close(folder)


def _put_in_place(temporary: Path, path: Path) -> None:
    """Rename `temporary` to `path`, trying again for a while if that is in use.

    Windows cannot replace a file that is open. A virus scanner or an indexer soon lets go.
    """
    for wait in (*_WAITS, None):
        try:
            temporary.replace(path)
            return
        except OSError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
            if path.exists() and not os.access(path, os.W_OK):
                raise PermissionError(errno.EACCES, "it is read-only") from error
            if wait is None:
                advice = "another program has it open; close it there, or choose another name"
                raise PermissionError(errno.EACCES, advice) from error
            time.sleep(wait)


@contextmanager
def replacing(path: Path, last_chance: Callable[[], None] = lambda: None) -> Iterator[BinaryIO]:
    """Yield a temporary file beside `path`, which takes its place only if nothing raises.

    `last_chance` is called just before the replacement, and may raise to prevent it.
    """
    if fault := fault_in_name(path):
        raise OSError(errno.EINVAL, fault)
    temporary = path.with_name(f".denoise-{secrets.token_hex(6)}.part")
    try:
        with open(temporary, "x+b", opener=_create) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
            if not temporary.exists():
                _give_name(file, temporary)
        with suppress(OSError):
            shutil.copymode(path, temporary)
        last_chance()
        _put_in_place(temporary, path)
    finally:
        with suppress(OSError):
            temporary.chmod(0o600)  # Windows does not delete what is read-only.
            temporary.unlink()


@contextmanager
def mapped_into_memory(file: BinaryIO) -> Iterator[mmap.mmap]:
    """Yield a read-only map of a whole open file. Reading `file` goes on from where it was."""
    descriptor = file.fileno()
    position = os.lseek(descriptor, 0, os.SEEK_CUR)
    with mmap.mmap(descriptor, 0, access=mmap.ACCESS_READ) as contents:
        # On Windows, mapping rewinds the descriptor, and Python's buffer does not notice.
        os.lseek(descriptor, position, os.SEEK_SET)
        yield contents


def same_file(first: Path, second: Path) -> bool:
    """Whether both exist and are one file, by any spelling or link."""
    try:
        return first.samefile(second)
    except OSError:
        return False
