"""Which photos a folder, a tree of folders or a wildcard stands for."""

import glob
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from denoise_gui._base.files import same_file
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.model import PhotoError

# Thumbnails and bins of file servers, archives and editors.
_NOT_THE_USERS = {"@eaDir", "#recycle", "$RECYCLE.BIN", "__MACOSX", "CaptureOne"}


def _is_photo(path: Path) -> bool:
    return not path.name.startswith(".") and path.is_file() and formats.looks_like_a_photo(path)


def expanded(paths: Iterable[Path]) -> list[Path]:
    """As a shell would, had it expanded wildcards. A name that exists is never a pattern."""
    found: list[Path] = []
    for path in paths:
        matches: list[Path] = []
        # Brackets are more often part of a folder's name than of the pattern.
        for pattern in () if os.path.lexists(path) else (str(path).replace("[", "[[]"), str(path)):
            names = sorted(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207
            folders = "**" not in pattern
            matches = matches or [
                one for one in names if _is_photo(one) or (folders and one.is_dir())
            ]
        found += matches or [path]
    return found


def _none_in(folder: Path) -> PhotoError:
    return PhotoError(f"Cannot open {folder}: the folder holds no {formats.NAMES} file.")


def photos_in(path: Path) -> list[Path]:
    """The photos directly in a folder, by name. Anything else stands for itself."""
    try:
        found = sorted(filter(_is_photo, path.iterdir())) if path.is_dir() else [path]
    except OSError as error:
        raise PhotoError(f"Cannot open {path}: {error.strerror}.") from error
    if not found:
        raise _none_in(path)
    return found


def photos_under(
    path: Path, output: Path | None, complain: Callable[[Path, PhotoError], object]
) -> list[Path]:
    """The same at any depth, but not in `output`, in hidden folders, or through links to folders.

    `complain` hears of each folder that cannot be listed.
    """

    def failed(error: OSError) -> None:
        problems.append(name := Path(error.filename))
        complain(name, PhotoError(f"Cannot open {name}: {error.strerror}."))

    def is_wanted(folder: Path) -> bool:
        hidden = folder.name.startswith(".") or folder.name in _NOT_THE_USERS
        return not (hidden or folder.suffix == ".lrdata" or (output and same_file(folder, output)))

    if not os.path.isdir(path):  # noqa: PTH112  (never raises)
        return [path]
    found: list[Path] = []
    problems: list[Path] = []
    for folder, inner, names in os.walk(path, onerror=failed):
        inner[:] = sorted(name for name in inner if is_wanted(Path(folder, name)))
        try:
            found += sorted(filter(_is_photo, (Path(folder, name) for name in names)))
        except OSError as error:
            failed(error)
    if not (found or problems):
        raise _none_in(path)
    return found


def common_folder(paths: Sequence[Path]) -> Path | None:
    """The deepest one that holds these folders and files; None if they lie on several drives."""
    folders = [os.path.abspath(one if os.path.isdir(one) else one.parent) for one in paths]  # noqa: PTH100, PTH112
    try:
        return Path(os.path.commonpath(folders))
    except ValueError:
        return None
