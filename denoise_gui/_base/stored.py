"""Versioned JSON files: profiles, presets, filter designs, edits and the like."""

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
_LONGEST_STEM = 60  # characters of a user's name for something that go into its file name


class StoredError(ValueError):
    """A stored file cannot be opened or saved. The message names the file and the cause."""


def read_text(path: Path, largest: int = _LARGEST) -> str:
    """The text of a file in UTF-8, or in the UTF-16 or UTF-32 that a byte-order mark declares.

    Raises ValueError if it is no such text, or has more than `largest` bytes.
    """
    with path.open("rb") as file:
        data = file.read(largest + 1)
    if len(data) > largest:
        raise ValueError("it is far too large for one")
    try:
        return data.decode(json.detect_encoding(data)).removeprefix(codecs.BOM_UTF8.decode())
    except UnicodeDecodeError:
        raise ValueError("it is not UTF-8 text") from None


def field(data: Any, key: str, kind: Any, most: float | None = None) -> Any:
    """The value under `key` in a JSON object. Raises ValueError unless it is of the type `kind`.

    `kind` may be a union, and with None in it the key may be missing. A bool is never accepted.
    With `most`, the value must lie from 0 to that.
    """
    value = data.get(key) if isinstance(data, dict) else None
    if kind in (int, int | None) and isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, kind) or isinstance(value, bool):
        raise ValueError(f'"{key}" is missing, or is not of the right kind')
    if most is not None and not 0 <= value <= most:
        raise ValueError(f'"{key}" must be from 0 to {most:g}, not {value}')
    return value


@dataclass(frozen=True)
class Store(Generic[T]):
    """Loads and saves one kind of JSON file, which messages call `noun`.

    `parse` turns a file's JSON and its path into an object, or raises ValueError. A file whose
    version is above `version`, or that has more than `largest` bytes, is refused.
    """

    noun: str
    version: int
    parse: Callable[[Any, Path], T]
    largest: int = _LARGEST

    @property
    def folder(self) -> Path:
        """The folder that holds the user's files of this kind."""
        return platformdirs.user_data_path("denoise-gui", False) / f"{self.noun}s"

    def load(self, path: Path) -> T:
        """Read and parse a file. Raises StoredError."""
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
        """Load the user's files, newest first, and then the `built_in` ones.

        Returns what was loaded, and a message for each file that could not be.
        """
        user_files = sorted(self.folder.glob("*.json"), key=lambda path: -path.lstat().st_mtime_ns)
        loaded, problems = [], []
        for path in (*user_files, *built_in):
            try:
                loaded.append(self.load(path))
            except StoredError as error:
                problems.append(str(error))
        return loaded, problems

    def free_path(self, name: str) -> Path:
        """A path in `folder` that is not taken, made of `name` and a number."""
        stem = re.sub(r"\W+", "-", name).strip("-")[:_LONGEST_STEM] or self.noun
        number = 1
        while (path := self.folder / f"{stem}-{number}.json").exists():
            number += 1
        return path

    def save(self, path: Path, data: Mapping[str, Any]) -> None:
        """Write `data`, with the version, as JSON. Raises StoredError.

        It replaces a file of the same kind, but no other file, such as a photo.
        """
        try:
            if path.exists() and path.stat().st_size:
                self.load(path)
        except (StoredError, OSError):
            raise StoredError(f"Cannot save {path}: it exists, and is no {self.noun}.") from None
        self.overwrite(path, data)

    def overwrite(self, path: Path, data: Mapping[str, Any]) -> None:
        """Write `data`, with the version, at a path known to be ours. Raises StoredError."""
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as file:
                file.write(json.dumps({"version": self.version, **data}, indent=2).encode() + b"\n")
        except OSError as error:
            raise StoredError(f"Cannot save {path}: {error.strerror}.") from error
