"""How much memory there is, so that work and caches can be sized by it."""

import ctypes
import functools
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# By the version of Linux's control groups: the files with the limit, and with what is in use.
_VERSION_1 = "memory.limit_in_bytes", "memory.usage_in_bytes"
_VERSION_2 = "memory.max", "memory.current"
# Caches have their full size on a machine with this many bytes.
_AMPLE = 12e9
# glibc's numbers for the options of mallopt, and the size in MiB that each is set to.
_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3
_MALLOC_MEBIBYTES = {_M_TRIM_THRESHOLD: 256, _M_TOP_PAD: 16, _M_MMAP_THRESHOLD: 32}


def _control_groups() -> Iterator[tuple[Path, str, str]]:
    """Yield this process's memory control groups, and those above them.

    Each is its folder, the name of the file with its limit, and that of the file with its usage.
    """
    with suppress(OSError):
        for line in _OWN_GROUPS.read_text("utf-8", "replace").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                group = Path(name.lstrip("/"))
                limit_file, usage_file = _VERSION_1 if controllers else _VERSION_2
                for folder in (group, *group.parents):
                    yield _GROUPS / controllers / folder, limit_file, usage_file


@functools.cache
def _limited_groups() -> list[tuple[Path, int, str]]:
    """The control groups that allow less memory than the machine has, as in a container.

    Each is its folder, its limit in bytes, and the name of the file with its usage.
    """
    limited = []
    for folder, limit_file, usage_file in _control_groups():
        with suppress(OSError, ValueError):  # No limit is written as "max".
            limit = int((folder / limit_file).read_bytes())
            if limit < psutil.virtual_memory().total:
                limited.append((folder, limit, usage_file))
    return limited


def _limits() -> Iterator[tuple[int, int]]:
    """For each limit on this process, its size and what is left of it, in bytes."""
    machine = psutil.virtual_memory()
    yield machine.total, machine.available
    for folder, limit, usage_file in _limited_groups():
        with suppress(OSError, ValueError):
            words = (folder / "memory.stat").read_text("ascii").split()
            counts = dict(zip(words[::2], map(int, words[1::2]), strict=True))
            # Cached files count as used, but give way.
            cached = counts.get("total_cache", counts.get("file", 0))
            yield limit, limit - int((folder / usage_file).read_bytes()) + cached
    if sys.platform == "linux":
        import resource

        for kind, usage in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
            limit = resource.getrlimit(kind)[0]
            if limit != resource.RLIM_INFINITY:
                yield limit, limit - getattr(psutil.Process().memory_info(), usage)


def spare() -> int:
    """The bytes that this process can still take."""
    return max(0, min(free for _, free in _limits()))


def budget(usual: float) -> int:
    """A cache's size in bytes: the `usual` one, or less in proportion on a small machine."""
    tightest_limit = min(size for size, _ in _limits())
    return int(usual * min(1, tightest_limit / _AMPLE))


def keep_what_is_freed() -> None:
    """Tell glibc to keep freed memory, for the whole process.

    It would otherwise give each tile's arrays back to the system, and the next tile would pay to
    have them zeroed.
    """
    with suppress(OSError, AttributeError, TypeError):  # any other C library
        for option, mebibytes in _MALLOC_MEBIBYTES.items():
            ctypes.CDLL(None).mallopt(option, mebibytes << 20)


@contextmanager
def importing_for_good() -> Iterator[None]:
    """For a program's imports: the garbage collector never looks at what exists by their end.

    It would find nothing there, and take a quarter of a second over it, mostly at the exit.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if was_enabled:
            gc.enable()
