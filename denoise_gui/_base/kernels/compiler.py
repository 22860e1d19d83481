"""The decorators that every kernel is compiled with, and where their machine code is cached."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching, event
from numba.core.runtime import rtsys

from denoise_gui._base.kernels import precompiled

_OPTIONS = {"nogil": True, "error_model": "numpy"}
KERNELS: dict[str, Any] = {}  # those of the modules imported so far, by their full names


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


def _full_name(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}"


class _QuickCache(caching.FunctionCache):  # type: ignore[misc]
    """Loads machine code without first setting up the whole compiler, which takes 0.4 s.

    Of all that, our kernels need the allocator alone. Compiling sets the rest up by itself. A
    bundle's own machine code comes before the user's cache.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)
            if machine_code := precompiled.find(_full_name(self._py_func), signature):
                return self._impl.rebuild(context, machine_code)
            return self._load_overload(signature, context)
        except (AttributeError, TypeError, OSError):  # such as a Numba that is arranged otherwise
            return super().load_overload(signature, context)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a serial kernel that releases the GIL; cache it if anywhere is writable."""
    folder = cache_folder()
    if folder is None:
        return numba.njit(**_OPTIONS)(function)
    # Numba reads this while decorating. It is put back for other Numba users in the process.
    config: Any = numba.config
    previous = config.CACHE_DIR
    config.CACHE_DIR = str(folder)
    try:
        compiled: Any = numba.njit(cache=True, **_OPTIONS)(function)
        if type(getattr(compiled, "_cache", None)) is caching.FunctionCache:
            compiled._cache.__class__ = _QuickCache
        KERNELS[_full_name(function)] = compiled
        return compiled
    except RuntimeError:  # Numba found no source file to key the cache on.
        return numba.njit(**_OPTIONS)(function)
    finally:
        config.CACHE_DIR = previous


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a small helper into its callers, so that its vectors stay in registers."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
    return numba.njit(forceinline=True, **options)(function)


class _CompileWatch(event.Listener):  # type: ignore[misc]
    """Counts the compilations in progress.

    Numba reports real compiling only, not loading from the cache, and holds a lock meanwhile.
    """

    depth = 0

    def on_start(self, _: Any) -> None:
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1


_watch = _CompileWatch()
event.register("numba:compile", _watch)


def is_compiling() -> bool:
    """Whether a kernel is being compiled just now, on any thread."""
    return _watch.depth > 0
