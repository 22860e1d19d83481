"""A photo denoiser. The names in `__all__` are the public API; all else is private.

>>> import denoise_gui as dg
>>> photo = dg.read("noisy.jpg")
>>> dg.write("clean.jpg", dg.denoise(photo))
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from denoise_gui import gwm
    from denoise_gui._api import denoise, estimate_noise, method_names
    from denoise_gui.photo.model import Photo, PhotoError
    from denoise_gui.photo.reading import read
    from denoise_gui.photo.writing import write

__all__ = [
    "Photo",
    "PhotoError",
    "denoise",
    "estimate_noise",
    "gwm",
    "method_names",
    "read",
    "write",
]

# The module that defines each public name, where that is not `_api`.
_HOMES = {
    "Photo": "photo.model",
    "PhotoError": "photo.model",
    "read": "photo.reading",
    "write": "photo.writing",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `denoise-cli --help` does not wait for NumPy and Numba.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name == "gwm":
        return importlib.import_module(f"{__name__}.gwm")
    home = _HOMES.get(name, "_api")
    return getattr(importlib.import_module(f"{__name__}.{home}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
