"""Each photo's settings, kept in the user's folder from one start to the next.

An edit's file is named after its photo's path. If the photo is renamed or moved, the edit is found
again by the photo's fingerprints.
"""

import hashlib
import os
import re
import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from denoise_gui._base.files import same_file
from denoise_gui._base.stored import Store, StoredError
from denoise_gui.photo.model import PhotoError
from denoise_gui.settings import fingerprints
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.edit import Edit

STORE = Store("edit", 1, lambda data, _: Edit.from_json(data), largest=64 << 20)
_FINGERPRINT = re.compile(rb'"fingerprint": "(\w+)"')
_HEAD = 8192  # bytes at the start of an edit's file, which hold the photo's path and fingerprint


def _place_of(photo: Path) -> Path:
    """The file that holds a photo's edit, which is named after a hash of the photo's path."""
    return STORE.folder / f"{hashlib.sha256(os.fsencode(photo)).hexdigest()[:32]}.json"


def _has_left(edit: Edit, photo: Path) -> bool:
    """Whether the photo that `edit` was made for is no longer where it was, or is now `photo`."""
    old = Path(edit.photo)
    is_respelt = str(old).casefold() == str(photo).casefold() and same_file(old, photo)
    return is_respelt or fingerprints.of_the_end(old) != edit.fingerprint


class _Index:
    """The files of all stored edits, by the fingerprint of their photo."""

    def __init__(self) -> None:
        self._fingerprints: dict[str, str] = {}  # by the name of the edit's file
        self._names: dict[str, set[str]] = {}  # by fingerprint
        self.is_current = False

    def places_for(self, fingerprint: str) -> list[Path]:
        """The files of the edits that were made for photos with this fingerprint."""
        if not self.is_current:
            self._read_new_files()
        return [STORE.folder / name for name in sorted(self._names.get(fingerprint, ()))]

    def _read_new_files(self) -> None:
        self.is_current = True
        for place in STORE.folder.glob("*.json"):
            if place.name not in self._fingerprints:
                with suppress(OSError), place.open("rb") as file:
                    match = _FINGERPRINT.search(file.read(_HEAD))
                    self.note(place, match[1].decode() if match else "")

    def note(self, place: Path, fingerprint: str) -> None:
        """Record whose edit a file now holds; with "", that it is not to be found."""
        self._names.get(self._fingerprints.get(place.name, ""), set()).discard(place.name)
        self._fingerprints[place.name] = fingerprint
        if fingerprint:
            self._names.setdefault(fingerprint, set()).add(place.name)


class Edits:
    """Every photo's Edit, by the photo's real path. Changes reach the disk through `write_one`."""

    def __init__(self) -> None:
        self._known: dict[Path, Edit] = {}
        self._index = _Index()
        self.unwritten: dict[Path, None] = {}  # a set that keeps its order
        self.problems: dict[Path, str] = {}  # why a photo's edit is not, or cannot be, on disk

    def __getitem__(self, photo: Path) -> Edit:
        if photo not in self._known:
            end, middle = fingerprints.of_the_end(photo), fingerprints.of_the_middle(photo)
            edit = self._read(photo, end) or self._adopt(photo, end) or Edit()
            self._known[photo] = replace(edit, fingerprint=end, middle=middle, photo=str(photo))
        return self._known[photo]

    def __contains__(self, photo: Path) -> bool:
        """Whether this photo's edit has been asked for, and its fingerprints taken."""
        return photo in self._known

    def _read(self, photo: Path, fingerprint: str) -> Edit | None:
        """The edit stored for this path; None if there is none, or it is bad or another photo's."""
        place = _place_of(photo)
        if not os.path.lexists(place):
            return None
        try:
            edit = STORE.load(place)
        except StoredError as error:
            self.problems[photo] = str(error)
            return None
        return edit if edit.fingerprint == fingerprint else None

    def _adopt(self, photo: Path, fingerprint: str) -> Edit | None:
        """Take over the edit that this photo had under another name, if there is one.

        A copy gets none while its original is still in place.
        """
        strays = []
        for place in self._index.places_for(fingerprint):
            with suppress(StoredError):
                edit = STORE.load(place)
                fits = edit.fingerprint == fingerprint and fingerprints.confirms(photo, edit.middle)
                if fits and _has_left(edit, photo):
                    strays.append((place, edit))
        if not strays or photo in self.problems:
            return None
        place, edit = max(strays, key=lambda stray: Path(stray[1].photo).name == photo.name)
        self._index.note(place, "")
        self.unwritten[photo] = None
        with suppress(OSError):  # Writing it will fail too, and say why.
            self._make_room(photo, fingerprint)
            place.replace(_place_of(photo))
        return edit

    def _make_room(self, photo: Path, fingerprint: str) -> bool:
        """Set aside the edit of any other photo that once had this path: it may have been moved.

        Returns whether the photo's own edit is in place. Raises OSError.
        """
        place = _place_of(photo)
        try:
            stored = STORE.load(place)
        except StoredError:
            return False
        if stored.fingerprint != fingerprint:
            aside = place.with_stem(f"{place.stem}-{secrets.token_hex(4)}")
            place.replace(aside)
            self._index.note(place, "")
            self._index.note(aside, stored.fingerprint)
        return stored.fingerprint == fingerprint

    def settings_of(self, photo: Path) -> Settings:
        """A photo's remembered settings, with its guide if that can still be read."""
        try:
            self._known[photo] = self[photo].with_guide_read()
        except PhotoError as error:
            self.problems[photo] = f"Its guide is left out. {error}"
        return self[photo].settings

    def change(self, photo: Path, settings: Settings) -> None:
        """Remember these settings for a photo."""
        if settings != self[photo].settings:
            self._set(photo, replace(self[photo], settings=settings, guide=""))

    def note_export(self, photo: Path, settings: Settings) -> None:
        """Remember that a photo was saved with these settings."""
        self._set(photo, replace(self[photo], exported=Edit(settings).digest))

    def _set(self, photo: Path, edit: Edit) -> None:
        self._known[photo] = edit
        self.unwritten[photo] = None

    def write_one(self) -> str:
        """Write the edit that has waited longest. Returns what went wrong; empty if nothing did."""
        photo = next(iter(self.unwritten))
        del self.unwritten[photo]
        edit, place = self[photo], _place_of(photo)
        try:
            has_a_file = self._make_room(photo, edit.fingerprint)
            if edit.is_adjusted or edit.exported:
                STORE.save(place, edit.to_json())
                self._index.note(place, edit.fingerprint)
            elif has_a_file:
                place.unlink()
        except (StoredError, OSError) as error:
            self.problems[photo] = str(error)
            return str(error)
        self.problems.pop(photo, None)
        return ""

    def write_all(self) -> None:
        """Write every edit that is waiting. What goes wrong is in `problems`."""
        while self.unwritten:
            self.write_one()

    def follow_files(self, moved: Mapping[Path, Path], replaced: list[Path]) -> None:
        """Catch up with files that were `moved`, from old path to new, or `replaced` by others."""
        self.write_all()
        carried = {new: self[old] for old, new in moved.items() if old in self}
        for old in moved:
            if old in self:
                self._set(old, Edit(fingerprint=self[old].fingerprint))
        self.write_all()
        for photo in (*moved, *moved.values(), *replaced):
            self._known.pop(photo, None)
            self.problems.pop(photo, None)
        for new, edit in carried.items():
            self._set(new, replace(edit, photo=str(new)))
        self.write_all()

    def drop_cached(self, but: set[Path]) -> None:
        """Drop what is safely on disk, `but` for these photos. Files may have changed meanwhile."""
        self.write_all()
        kept = {*but, *self.problems}
        self._known = {photo: edit for photo, edit in self._known.items() if photo in kept}
        self._index.is_current = False

    def forget_all(self) -> None:
        """Delete the edits of every photo there has been. Raises OSError."""
        for place in list(STORE.folder.glob("*.json")):
            place.unlink(missing_ok=True)
        self._known = {
            photo: replace(edit, settings=Settings(), exported="", guide="")
            for photo, edit in self._known.items()
        }
        self.unwritten, self.problems = {}, {}
