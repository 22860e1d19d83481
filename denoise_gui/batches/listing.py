"""Which photos a folder, a tree of folders or a wildcard stands for."""

import glob
import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from denoise_gui._base.files import same_file
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.model import PhotoError

# Thumbnails and bins of file servers, archives and editors.
_NOT_THE_USERS = {"@eaDir", "#recycle", "$RECYCLE.BIN", "__MACOSX", "CaptureOne"}


def _is_photo(path: Path) -> bool:
    return not path.name.startswith(".") and path.is_file() and formats.looks_like_a_photo(path)


def _matches(path: Path) -> list[Path]:
    """The photos that a wildcard matches, by name; and the folders too, unless it has **."""
    matches: list[Path] = []
    # Brackets are more often part of a folder's name than of the pattern.
    for pattern in (str(path).replace("[", "[[]"), str(path)):
        names = sorted(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207
        takes_folders = "**" not in pattern
        matches = [name for name in names if _is_photo(name) or (takes_folders and name.is_dir())]
        if matches:
            break
    return matches


def expanded(paths: Iterable[Path]) -> list[Path]:
    """The paths with their wildcards expanded, as a shell would have done.

    A name that exists is never a pattern, and a pattern that matches nothing stays as it is.
    """
    result: list[Path] = []
    for path in paths:
        matches = [] if os.path.lexists(path) else _matches(path)
        result += matches or [path]
    return result


def _none_in(folder: Path) -> PhotoError:
    return PhotoError(f"Cannot open {folder}: the folder holds no {formats.NAMES} file.")


def photos_in(path: Path) -> list[Path]:
    """The photos directly in a folder, by name. A path that is no folder stands for itself.

    Raises PhotoError if the folder cannot be listed, or holds no photo.
    """
    try:
        photos = sorted(filter(_is_photo, path.iterdir())) if path.is_dir() else [path]
    except OSError as error:
        raise PhotoError(f"Cannot open {path}: {error.strerror}.") from error
    if not photos:
        raise _none_in(path)
    return photos


def photos_under(
    path: Path, output: Path | None, complain: Callable[[Path, PhotoError], object]
) -> list[Path]:
    """The photos in a folder, at any depth. A path that is no folder stands for itself.

    It passes over `output`, hidden folders and links to folders. `complain` hears of each folder
    that cannot be listed. Raises PhotoError if there is neither a photo nor such a folder.
    """

    def failed(error: OSError) -> None:
        name = Path(error.filename)
        unlisted.append(name)
        complain(name, PhotoError(f"Cannot open {name}: {error.strerror}."))

    def is_wanted(folder: Path) -> bool:
        hidden = folder.name.startswith(".") or folder.name in _NOT_THE_USERS
        return not (hidden or folder.suffix == ".lrdata" or (output and same_file(folder, output)))

    if not os.path.isdir(path):  # noqa: PTH112  (never raises)
        return [path]
    photos: list[Path] = []
    unlisted: list[Path] = []
    for folder, subfolders, names in os.walk(path, onerror=failed):
        subfolders[:] = sorted(name for name in subfolders if is_wanted(Path(folder, name)))
        try:
            photos += sorted(filter(_is_photo, (Path(folder, name) for name in names)))
        except OSError as error:
            failed(error)
    if not (photos or unlisted):
        raise _none_in(path)
    return photos


def common_folder(paths: Sequence[Path]) -> Path | None:
    """The deepest folder that holds these folders and files; None if they are on several drives."""
    folders = []
    for path in paths:
        folder = path if os.path.isdir(path) else path.parent  # noqa: PTH112
        folders.append(os.path.abspath(folder))  # noqa: PTH100
    try:
        return Path(os.path.commonpath(folders))
    except ValueError:
        return None


def natural_order(path: Path) -> list[list[str | int]]:
    """A key that sorts paths as people count, folder by folder: 2.jpg comes before 10.jpg."""

    def runs_of(name: str) -> list[str | int]:
        # Text and numbers take turns, and text comes first even if it is empty.
        runs = re.split("([0-9]+)", name.casefold())
        return [int(run) if index % 2 else run for index, run in enumerate(runs)]

    return [runs_of(part) for part in (*path.parent.parts, path.stem, path.suffix)]
