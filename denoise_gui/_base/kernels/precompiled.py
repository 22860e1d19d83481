"""The machine code that a bundle carries for the usual processors, and which of those this is.

`tools/precompile.py` makes it. An install by pip has none, since it is tied to Numba's release.
"""

import functools
import pickle
import platform
from pathlib import Path
from typing import Any, NamedTuple

from llvmlite import binding
from numba.core import config

from denoise_gui._base.resources import resource


class Family(NamedTuple):
    """Processors that share machine code. `cpu` and `features` are LLVM's names."""

    name: str
    cpu: str
    features: tuple[str, ...] = ()


_AVX2 = "avx2", "fma", "bmi", "bmi2", "f16c", "lzcnt", "movbe"
_AVX512 = *_AVX2, "avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl"
_X86 = (
    Family("avx512-vnni", "x86-64-v4", (*_AVX512, "avx512vnni")),
    Family("avx512", "x86-64-v4", _AVX512),
    Family("avx2-vnni", "x86-64-v3", (*_AVX2, "avxvnni")),
    Family("avx2", "x86-64-v3", _AVX2),
)
_IS_ARM = platform.machine().lower() in ("arm64", "aarch64")
FAMILIES = (Family("neon", "generic"),) if _IS_ARM else _X86  # the fastest first


@functools.cache
def _target_features() -> frozenset[str]:
    """The features of the processor that Numba compiles for."""
    if (chosen := getattr(config, "CPU_FEATURES", None)) is not None:
        return frozenset(name[1:] for name in chosen.split(",") if name.startswith("+"))
    try:
        return frozenset(name for name, has in binding.get_host_cpu_features().items() if has)
    except RuntimeError:  # LLVM cannot ask every processor.
        return frozenset()


def _folder(family: Family) -> Path:
    return resource("kernels") / family.name


@functools.cache
def family() -> Family | None:
    """The fastest family that is carried and that this processor can run, if there is one."""
    carried = (one for one in FAMILIES if _folder(one).is_dir())
    return next((one for one in carried if _target_features().issuperset(one.features)), None)


def has_feature(name: str) -> bool:
    """Whether kernels may use a feature. Those that are carried and the rest must agree on it."""
    carried = family()
    return name in (carried.features if carried else _target_features())


def find(kernel: str, signature: tuple[Any, ...]) -> Any:
    """A kernel's machine code for these types of arguments, in Numba's cached form; or None."""
    if not (carried := family()):
        return None
    try:
        by_signature = pickle.loads((_folder(carried) / kernel).read_bytes())
    except (OSError, EOFError, pickle.UnpicklingError):  # It will be compiled instead.
        return None
    return by_signature.get(signature)
