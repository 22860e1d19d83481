"""The decorators that every kernel is compiled with."""

import types
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import caching, event
from numba.core.runtime import rtsys

from denoise_gui._base.kernels import precompiled
from denoise_gui._base.kernels.cache import cache_folder
from denoise_gui._base.kernels.tracing import builder, traced

_OPTIONS = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
KERNELS: dict[str, Any] = {}  # those of the modules imported so far, by their full names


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


def _spare_the_optimiser() -> None:
    """Have LLVM optimise the kernel that is being traced only once.

    Numba would optimise each function by itself first, which gains traced code nothing. A Numba
    that is arranged otherwise goes its usual way.
    """
    from numba.core.registry import cpu_target

    builder().function.attributes.add("noinline")
    with suppress(AttributeError):
        cpu_target.target_context.active_code_library._optimize_functions = lambda _: None


def traced_kernel(function: Callable[..., Any]) -> Any:
    """Compile a kernel whose whole body is `traced`. It returns nothing."""

    def run(*arguments: Any) -> None:
        body(arguments)  # type: ignore[name-defined] # noqa: F821

    def unpacked(arguments: Any) -> None:
        _spare_the_optimiser()
        function(*arguments)

    # Numba names and dates its cache by the function's file, so `run` takes over that identity.
    code = function.__code__
    code = run.__code__.replace(
        co_filename=code.co_filename, co_name=code.co_name, co_firstlineno=code.co_firstlineno
    )
    named = types.FunctionType(code, {"__name__": function.__module__, "body": traced(unpacked)})
    named.__qualname__, named.__doc__ = function.__qualname__, function.__doc__
    return kernel(named)


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a small helper into its callers, so that its vectors stay in registers."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, **_OPTIONS}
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
