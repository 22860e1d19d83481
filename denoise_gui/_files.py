"""Files, alike on every system: written whole or not at all, mapped, and compared."""

import mmap
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_DESCRIPTORS = "/proc/self/fd"


def _create(path: str, flags: int) -> int:
    """Where the system can, without a name, so that not even a kill leaves anything behind."""
    with suppress(AttributeError, OSError):
        if Path(_DESCRIPTORS).is_dir():
            return os.open(Path(path).parent, os.O_TMPFILE | os.O_RDWR, 0o666)
    return os.open(path, flags, 0o666)


def _give_name(file: BinaryIO, path: Path) -> None:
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


@contextmanager
def replacing(path: Path, last_chance: Callable[[], None] = lambda: None) -> Iterator[BinaryIO]:
    """A temporary file beside `path`, which takes its place only if nothing raises."""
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
        temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def mapped_into_memory(file: BinaryIO) -> Iterator[mmap.mmap]:
    """The whole of an open file, read-only. Reading `file` goes on from where it was."""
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
