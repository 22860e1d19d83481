"""A model's file: one ONNX graph, or darktable's package of graphs with a config.json."""

import functools
import json
import os
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path, PurePosixPath
from typing import Any, Self

from denoise_gui.photo.model import PhotoError

_CONFIG, _LARGEST_CONFIG = "config.json", 1 << 20  # bytes
_TASKS = "denoise", "rawdenoise"


class Takes(Enum):
    """What a graph denoises. The value is its file's name in a package."""

    PICTURE = "model.onnx"
    LIGHT = "model_linear.onnx"
    BAYER = "model_bayer.onnx"


class Unusable(Exception):
    """A model cannot be used, for a cause fit for users; the file's name is added later."""


@dataclass(frozen=True)
class Contents:
    """What a model's file holds. `graphs` are paths, or for an archive its members' names."""

    name: str
    graphs: dict[Takes, str]
    boosts_shadows: bool = False  # Its makers advise lifting deep shadows first.
    is_archive: bool = False


def _contents_of_package(config_text: bytes, names: dict[str, str], fallback: str) -> Contents:
    """The contents that a config.json describes. `names` has what to open for each file's name."""
    try:
        config: Any = json.loads(config_text) if config_text else {}
        task, name = config.get("task", _TASKS[0]), config.get("name") or fallback
        boosts_shadows = (config.get("attributes") or {}).get("shadow_boost") is True
    except (ValueError, AttributeError, RecursionError):
        raise Unusable(f"its {_CONFIG} is damaged") from None
    if task not in _TASKS:
        raise Unusable(f"its task is “{task}”, and not denoising")
    graphs = {takes: names[takes.value] for takes in Takes if takes.value in names}
    if not graphs:
        raise Unusable(f"it holds no {Takes.PICTURE.value}")
    return Contents(" ".join(str(name).split()), graphs, boosts_shadows)


def _contents_of_folder(folder: Path) -> Contents:
    names = {path.name: str(path) for path in folder.iterdir()}
    config_text = b""
    if _CONFIG in names:
        with (folder / _CONFIG).open("rb") as file:
            config_text = file.read(_LARGEST_CONFIG)
    return _contents_of_package(config_text, names, folder.name)


def _contents_of_archive(path: Path) -> Contents:
    with zipfile.ZipFile(path) as archive:
        names = {PurePosixPath(member).name: member for member in archive.namelist()}
        config_text = b""
        if _CONFIG in names:
            with archive.open(names[_CONFIG]) as file:
                config_text = file.read(_LARGEST_CONFIG)
    if "data.pkl" in names:
        raise Unusable("it is a PyTorch checkpoint; export it to ONNX first")
    contents = _contents_of_package(config_text, names, path.stem)
    return Contents(contents.name, contents.graphs, contents.boosts_shadows, is_archive=True)


@dataclass(frozen=True)
class ModelFile:
    """A model's path. It equals another only while the file is unchanged. Making one reads none."""

    path: Path
    stamp: tuple[int, int] | None = field(default=None, repr=False)  # the file's size and date

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> Self:
        """The model in the file or folder at `path`, which need not exist."""
        absolute = Path(os.path.abspath(path))  # noqa: PTH100  (it never raises)
        try:
            status = absolute.stat()
        except (OSError, ValueError):
            return cls(absolute)
        return cls(absolute, (status.st_size, status.st_mtime_ns))

    def __str__(self) -> str:
        try:
            return self.contents.name
        except PhotoError:
            return self.path.stem

    def stored(self) -> str:
        """The model as a preset holds it."""
        return str(self.path)

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn a failure with this model into a PhotoError that names the file and the cause."""
        try:
            yield
        except PhotoError:
            raise
        except OSError as error:
            cause = error.strerror or str(error)
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError):
            cause = "the archive is damaged"
        except Unusable as error:
            cause = str(error)
        else:
            return
        raise PhotoError(f"Cannot use the model {self.path}: {cause}.")

    @functools.cached_property
    def contents(self) -> Contents:
        """What the file holds. No graph is read for this. Raises PhotoError."""
        path = self.path
        with self.explained():
            if path.is_dir():
                return _contents_of_folder(path)
            with path.open("rb") as file:
                if file.read(2) == b"PK":
                    return _contents_of_archive(path)
            if path.name in (Takes.BAYER.value, Takes.LIGHT.value) or (
                path.name == Takes.PICTURE.value and path.with_name(_CONFIG).is_file()
            ):
                return _contents_of_folder(path.parent)
            return Contents(path.stem, {Takes.PICTURE: str(path)})

    def has(self, takes: Takes) -> bool:
        """Whether the model has a graph for this kind of data; False if it cannot be read."""
        try:
            return takes in self.contents.graphs
        except PhotoError:
            return False

    def graph_path(self, takes: Takes, scratch: Path) -> Path:
        """The path of one graph. From an archive, it is copied into the folder `scratch` first."""
        graph = self.contents.graphs[takes]
        if not self.contents.is_archive:
            return Path(graph)
        with zipfile.ZipFile(self.path) as archive:
            # Its weights may lie in a second file, whose name the graph knows.
            for suffix in ("", ".data", "_data"):
                if graph + suffix in archive.namelist():
                    with (
                        archive.open(graph + suffix) as source,
                        (scratch / (takes.value + suffix)).open("wb") as target,
                    ):
                        shutil.copyfileobj(source, target)
        return scratch / takes.value
