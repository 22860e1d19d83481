"""The user's named presets: a method with its parameters."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from denoise_gui._base.stored import Store, StoredError, field
from denoise_gui.methods.registry import METHODS
from denoise_gui.settings.chosen import Settings


@dataclass(frozen=True)
class Preset:
    name: str
    method: str
    parameters: Mapping[str, Any]
    path: Path


def _parse(data: Any, path: Path) -> Preset:
    preset = Preset(
        field(data, "name", str), field(data, "method", str), field(data, "parameters", dict), path
    )
    # Listing presets must not read images.
    Settings.checked(preset.method, {k: v for k, v in preset.parameters.items() if k != "guide"})
    return preset


STORE = Store("preset", 1, _parse)


def named(name: str) -> Preset | None:
    return next(
        (one for one in STORE.load_all()[0] if one.name.casefold() == name.casefold()), None
    )


def save(name: str, settings: Settings) -> Path:
    """Store settings under a name, in place of any preset that has it."""
    if any(name.casefold() in method.presets for method in METHODS.values()):
        raise StoredError(f"Cannot save the preset: “{name}” is the name of a built-in one.")
    path = existing.path if (existing := named(name)) else STORE.free_path(name)
    STORE.save(path, {"name": name, **settings.stored})
    return path


def choose(method: str | None, preset: str | None, values: Mapping[str, Any]) -> Settings:
    """`preset` is one of the method's own, a user's by name, or a file. Raises ValueError."""
    built_in = preset is None or any(preset in one.presets for one in METHODS.values())
    if preset is None or built_in:
        return Settings.checked(method or "auto", values, preset).available()
    found = None if os.path.isfile(preset) else named(preset)  # noqa: PTH113  (never raises)
    if found is None and not (os.path.lexists(preset) or preset.endswith(".json")):
        own, problems = STORE.load_all()
        names = [*METHODS.get(method or "", METHODS["auto"]).presets, *(one.name for one in own)]
        known = f"there is no preset {preset!r}; choose from {', '.join(names) or 'none so far'}"
        raise ValueError("\n".join([known, *problems]))
    found = found or STORE.load(Path(preset))
    if method not in (None, found.method):
        raise ValueError(f"the preset {preset!r} is for {found.method}, not {method}")
    return Settings.checked(found.method, {**found.parameters, **values}).available()
