"""The models that the user has added, each known by a name. Their files stay where they are."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from denoise_gui._base.stored import Store, StoredError, field
from denoise_gui.methods.user_model.package import ModelFile


@dataclass(frozen=True)
class AddedModel:
    """A model's name and its file, as the entry at `entry` holds them."""

    name: str
    path: Path
    entry: Path


def _parse(data: Any, entry: Path) -> AddedModel:
    return AddedModel(field(data, "name", str), Path(field(data, "file", str)), entry)


STORE = Store("model", 1, _parse)


def added() -> list[AddedModel]:
    """The user's models, by name."""
    return sorted(STORE.load_all()[0], key=lambda model: model.name.casefold())


def name_of(file: ModelFile) -> str:
    """The name that a model has in the list, or else its own."""
    return next((model.name for model in added() if model.path == file.path), str(file))


def add(file: ModelFile) -> None:
    """List a model under its own name, with a number if that is taken. Raises StoredError."""
    models = added()
    if any(model.path == file.path for model in models):
        return
    taken, name, number = {model.name.casefold() for model in models}, str(file), 1
    while name.casefold() in taken:
        number += 1
        name = f"{file} {number}"
    STORE.save(STORE.free_path(name), {"name": name, "file": file.stored()})


def remove(file: ModelFile) -> None:
    """Take a model off the list, and leave its file. Raises StoredError."""
    for model in added():
        if model.path == file.path:
            try:
                model.entry.unlink(missing_ok=True)
            except OSError as error:
                raise StoredError(f"Cannot remove {model.entry}: {error.strerror}.") from error


def model_file(value: object) -> ModelFile | None:
    """The model that a path, or an added model's name, stands for; None for any other value."""
    if isinstance(value, ModelFile):
        return value
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in str(value):
        return None
    if isinstance(value, str) and not os.path.lexists(value):
        for model in added():
            if model.name.casefold() == value.casefold():
                return ModelFile.at(model.path)
    return ModelFile.at(value)
