"""Where a batch's results go. No output ever replaces an original, or another output."""

import itertools
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from denoise_gui._base.file_names import fault_in_name
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.model import PhotoError

# What to do where a file of that name is already there.
REFUSE, NUMBER, SKIP, REPLACE = "refuse", "number", "skip", "replace"
_LONGEST_NAME = 255  # characters


def name_for(source: Path, number: int, pattern: str, suffix: str | None) -> str:
    """The file name for a source's result, from a `pattern` that may hold {name} and {number}.

    Without a `suffix`, it gets the usual one for the source. Raises ValueError for a bad pattern.
    """
    fixed_text = re.sub(r"\{(name|number)\}", "", pattern)
    if not pattern.strip() or re.search(r"[{}/\\\0]", fixed_text):
        raise ValueError("a name pattern is text with {name} or {number}, and no slash")
    stem = pattern.replace("{number}", f"{number:04}")
    # What follows the last dot of a DICOM name is often all that tells it from the next.
    has_known_suffix = source.suffix.lower() in formats.OPENED_SUFFIXES
    name = source.stem.removesuffix(".fits") if source.suffix == ".fz" else source.stem
    stem = stem.replace("{name}", name if has_known_suffix else source.name)
    return stem + (suffix or formats.usual_suffix(source))


def targets_for(
    sources: Sequence[Path],
    folder: Path,
    pattern: str,
    suffix: str | None,
    root: Path | None = None,
    dng_for_raw_only: bool = False,
) -> list[Path]:
    """A path in `folder` for each source's result, named by `name_for`. Raises ValueError.

    With a `root`, the folders below it are mirrored. With `dng_for_raw_only`, a source that cannot
    become a DNG gets its usual suffix.

    Where a RAW file and its JPEG would get one name, the one that changes its format says in the
    name what it was: a.jpg and a-cr2.jpg. That does not depend on what is in the folder already.
    """

    def inside(source: Path) -> Path:
        parent = Path(os.path.abspath(source)).parent  # noqa: PTH100  (links stay as they are)
        return folder / parent.relative_to(root) if root and parent.is_relative_to(root) else folder

    def suffix_for(source: Path) -> str | None:
        is_unfit = suffix in formats.DNG.suffixes and not formats.looks_raw(source)
        return None if dng_for_raw_only and is_unfit else suffix

    targets = [
        inside(source) / name_for(source, number, pattern, suffix_for(source))
        for number, source in enumerate(sources, 1)
    ]
    source_suffixes = defaultdict(set)  # by target
    for source, target in zip(sources, targets, strict=True):
        source_suffixes[str(target).casefold()].add(source.suffix.lower())
    distinct = []
    for source, target in zip(sources, targets, strict=True):
        is_shared = len(source_suffixes[str(target).casefold()]) > 1
        if is_shared and source.suffix.lower() != target.suffix.lower():
            distinct.append(target.with_stem(f"{target.stem}-{source.suffix[1:].lower()}"))
        else:
            distinct.append(target)
    return distinct


def foreseen_failure(target: Path) -> str:
    """Why no file can be written at `target`, as far as is known without trying; else empty."""
    if fault := fault_in_name(target):
        return f"{fault}."
    folder = next(parent for parent in target.parents if os.path.lexists(parent))
    if not os.path.isdir(folder):  # noqa: PTH112  (never raises)
        return f"{folder} is not a folder."
    if not os.access(folder, os.W_OK | os.X_OK):
        return f"You may not write in {folder}."
    if len(target.name) > _LONGEST_NAME:
        return "The name is too long."
    return ""


def _identity(path: Path) -> object:
    """A key that is equal for two names of one file, whether or not it is there yet."""
    try:
        status = path.stat()
        if status.st_ino:
            return status.st_dev, status.st_ino
    except OSError:
        pass
    return os.path.normcase(os.path.realpath(path))


class Destinations:
    """Gives out a batch's output paths, so that none replaces an original or another output.

    `clash` is REFUSE, NUMBER, SKIP or REPLACE: what to do where some other file has the name.
    """

    def __init__(self, originals: Iterable[Path], clash: str) -> None:
        self._protected: set[Path] = set()
        self._originals: set[object] = set()  # the identities of those files
        self._clash = clash
        self._taken: dict[object, Path] = {}  # the source that has claimed each target
        self.protect(originals)

    def protect(self, originals: Iterable[Path]) -> None:
        """Add files to those that are never overwritten."""
        new = set(originals) - self._protected
        self._originals |= set(map(_identity, new))
        self._protected |= new

    def release(self, source: Path) -> None:
        """Give up the claim of a source that was not written, so that it can be tried again."""
        for identity, owner in self._taken.copy().items():
            if owner is source:
                del self._taken[identity]

    def claim(self, source: Path, target: Path) -> Path | None:
        """Reserve and return the path to write; None if it is skipped. Raises PhotoError."""
        if fault := fault_in_name(target):
            raise PhotoError(f"Cannot save {target}: {fault}.")
        first = target
        numbered = (first.with_stem(f"{first.stem}-{number}") for number in itertools.count(2))
        while cause := self._obstacle(source, target):
            if self._clash != NUMBER:
                raise PhotoError(f"Cannot save {target}: {cause}.")
            target = next(numbered)
        self.note(source, target)
        return None if self._clash == SKIP and os.path.lexists(target) else target

    def note(self, source: Path, target: Path) -> None:
        """Record that `target` belongs to `source`.

        Call it again once the file is written: only then do other spellings of it show as one file.
        """
        self._taken[_identity(target)] = source

    def confirm(self, source: Path, target: Path) -> None:
        """Raise PhotoError if the name has been taken since it was claimed. Call before writing."""
        if cause := self._obstacle(source, target):
            raise PhotoError(f"Cannot save {target}: {cause}.")

    def _obstacle(self, source: Path, target: Path) -> str:
        """Why the result of `source` may not be written to `target`; empty if it may."""
        identity = _identity(target)
        if identity in self._originals:
            return "that is an original, which is never overwritten"
        owner = self._taken.get(identity, source)
        if owner is not source:
            return f"the result of {owner} already has that name"
        if os.path.lexists(target) and self._clash in (REFUSE, NUMBER):
            return "it already exists (--overwrite replaces it)"
        return ""
