"""Versioned JSON files: profiles, presets, filter designs and edits."""

import codecs
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import platformdirs

from denoise_gui._base.files import replacing

T = TypeVar("T")
_LARGEST = 1 << 20  # bytes: anything larger was chosen by mistake


class StoredError(ValueError):
    """The message names the file and the cause."""


def read_text(path: Path, largest: int = _LARGEST) -> str:
    """UTF-8, or the UTF-16 or UTF-32 that a byte-order mark declares. Raises ValueError."""
    with path.open("rb") as file:
        data = file.read(largest + 1)
    if len(data) > largest:
        raise ValueError("it is far too large for one")
    try:
        return data.decode(json.detect_encoding(data)).removeprefix(codecs.BOM_UTF8.decode())
    except UnicodeDecodeError:
        raise ValueError("it is not UTF-8 text") from None


def field(data: Any, key: str, kind: Any, most: float | None = None) -> Any:
    """A value of a JSON object, of this kind, and from 0 to `most`. Raises ValueError."""
    value = data.get(key) if isinstance(data, dict) else None
    if kind is int and isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, kind) or isinstance(value, bool):
        raise ValueError(f'"{key}" is missing, or is not of the right kind')
    if most is not None and not 0 <= value <= most:
        raise ValueError(f'"{key}" must be from 0 to {most:g}, not {value}')
    return value


@dataclass(frozen=True)
class Store(Generic[T]):
    """One kind of file. `parse` gets its JSON and its path, and raises ValueError."""

    noun: str
    version: int
    parse: Callable[[Any, Path], T]
    largest: int = _LARGEST

    @property
    def folder(self) -> Path:
        """Where the user's own are kept."""
        return platformdirs.user_data_path("denoise-gui", False) / f"{self.noun}s"

    def load(self, path: Path) -> T:
        try:
            data = json.loads(read_text(path, self.largest))
            if field(data, "version", int) > self.version:
                raise ValueError("it is from a newer release")
            return self.parse(data, path)
        except json.JSONDecodeError as error:
            cause = f"it is not valid JSON (line {error.lineno}: {error.msg})"
        except (ValueError, TypeError, RecursionError) as error:
            cause = str(error).rstrip(".")
        except OSError as error:
            cause = error.strerror or str(error)
        raise StoredError(f"Cannot open the {self.noun} {path}: {cause}.")

    def load_all(self, *built_in: Path) -> tuple[list[T], list[str]]:
        """The user's own, newest first, then these; and what is wrong with any that are bad."""
        own = sorted(self.folder.glob("*.json"), key=lambda path: -path.lstat().st_mtime_ns)
        found, problems = [], []
        for path in (*own, *built_in):
            try:
                found.append(self.load(path))
            except StoredError as error:
                problems.append(str(error))
        return found, problems

    def free_path(self, name: str) -> Path:
        """A file name in `folder` that is not taken."""
        stem, number = re.sub(r"\W+", "-", name).strip("-")[:60] or self.noun, 1
        while (path := self.folder / f"{stem}-{number}.json").exists():
            number += 1
        return path

    def save(self, path: Path, data: Mapping[str, Any]) -> None:
        """It replaces another of its kind, but no other file, such as a photo."""
        try:
            if path.exists() and path.stat().st_size:
                self.load(path)
        except (StoredError, OSError):
            raise StoredError(f"Cannot save {path}: it exists, and is no {self.noun}.") from None
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as file:
                file.write(json.dumps({"version": self.version, **data}, indent=2).encode() + b"\n")
        except OSError as error:
            raise StoredError(f"Cannot save {path}: {error.strerror}.") from error
