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
    """One of the user's presets, as its file at `path` holds it."""

    name: str
    method: str
    parameters: Mapping[str, Any]
    path: Path


def _parse(data: Any, path: Path) -> Preset:
    preset = Preset(
        field(data, "name", str), field(data, "method", str), field(data, "parameters", dict), path
    )
    # Listing presets must not read images.
    without_guide = {key: value for key, value in preset.parameters.items() if key != "guide"}
    Settings.checked(preset.method, without_guide)
    return preset


STORE = Store("preset", 1, _parse)


def named(name: str) -> Preset | None:
    """The user's preset of this name, in upper or lower case; None if there is none."""
    presets, _ = STORE.load_all()
    for preset in presets:
        if preset.name.casefold() == name.casefold():
            return preset
    return None


def save(name: str, settings: Settings) -> Path:
    """Store settings under a name, in place of any preset that has it, and return the file.

    Raises StoredError.
    """
    if any(name.casefold() in method.presets for method in METHODS.values()):
        raise StoredError(f"Cannot save the preset: “{name}” is the name of a built-in one.")
    existing = named(name)
    path = existing.path if existing else STORE.free_path(name)
    STORE.save(path, {"name": name, **settings.stored})
    return path


def _no_such_preset(method: str | None, preset: str) -> ValueError:
    """An error that lists the presets to choose from, and any files that could not be read."""
    user_presets, problems = STORE.load_all()
    built_in = METHODS.get(method or "", METHODS["auto"]).presets
    names = [*built_in, *(user_preset.name for user_preset in user_presets)]
    message = f"there is no preset {preset!r}; choose from {', '.join(names) or 'none so far'}"
    return ValueError("\n".join([message, *problems]))


def choose(method: str | None, preset: str | None, values: Mapping[str, Any]) -> Settings:
    """Settings from a method's name, a preset and `values`, which override it. Raises ValueError.

    `preset` is one of the method's own, a user's by name, or a file. Without a `method`, it is
    that of the user's preset, or else auto.
    """
    if preset is None or any(preset in candidate.presets for candidate in METHODS.values()):
        return Settings.checked(method or "auto", values, preset).available()
    user_preset = None if os.path.isfile(preset) else named(preset)  # noqa: PTH113  (never raises)
    if user_preset is None:
        if not (os.path.lexists(preset) or preset.endswith(".json")):
            raise _no_such_preset(method, preset)
        user_preset = STORE.load(Path(preset))
    if method not in (None, user_preset.method):
        raise ValueError(f"the preset {preset!r} is for {user_preset.method}, not {method}")
    return Settings.checked(user_preset.method, {**user_preset.parameters, **values}).available()
