"""Each photo's settings, kept in the user's folder from one start to the next."""

import hashlib
import json
import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from denoise_gui._base.planes import Tile
from denoise_gui._base.stored import Store, StoredError, field
from denoise_gui.photo.model import PhotoError
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.local import MORE, Local, Stroke

_TAIL = 1 << 16  # the bytes at the end of a photo's file that its fingerprint is made of
_FARTHEST = 1e7  # pixels: a stored stroke's coordinates and radius may not go beyond this


@dataclass(frozen=True)
class Edit:
    """What is remembered of one photo: its settings, and whether it was exported with them."""

    settings: Settings = Settings()
    exported: str = ""  # the `digest` of the settings that it was last saved with
    fingerprint: str = ""  # of the photo's file, to tell it from another of the same name
    guide: str = ""  # a path: the image is read only when the photo is

    @property
    def is_adjusted(self) -> bool:
        return self.settings != Settings()

    @property
    def is_exported(self) -> bool:
        return bool(self.exported) and self.exported == self.digest

    @property
    def digest(self) -> str:
        """A short hash of the settings, which is the same from one start to the next."""
        return hashlib.sha256(json.dumps(self._stored(), sort_keys=True).encode()).hexdigest()[:16]

    def _stored(self) -> dict[str, Any]:
        """The settings as JSON, with the guide's path, the strokes and the flat area."""
        stored, local = self.settings.stored, self.settings.local
        if self.guide:
            stored["parameters"]["guide"] = self.guide
        if local.noise:
            stored["noise"] = local.noise
        strokes = [asdict(stroke) for stroke in local.strokes]
        return stored | {"strokes": strokes, "flat": local.flat}

    def with_guide_read(self) -> "Edit":
        """This edit with the image at `guide` read into its settings. Raises PhotoError."""
        if not self.guide:
            return self
        return replace(self, settings=self.settings.with_value("guide", self.guide), guide="")


def _stroke(data: Any) -> Stroke:
    """A stroke from its JSON. Raises ValueError."""
    points = np.array(field(data, "points", list), float)
    radius = float(field(data, "radius", int | float, _FARTHEST))
    factor = float(field(data, "factor", int | float, MORE))
    opacity = float(field(data, "opacity", int | float, 1))
    if points.shape[1:] != (2,) or not (np.abs(points) < _FARTHEST).all() or not radius:
        raise ValueError("a stroke needs a radius, and points that are pairs of numbers")
    return Stroke(tuple(map(tuple, points.tolist())), radius, factor, opacity)


def _parse(data: Any, _: Path) -> Edit:
    values = dict(field(data, "parameters", dict))
    flat = field(data, "flat", list | None)
    guide = str(values.pop("guide", None) or "")
    if flat is not None and not (len(flat) == 4 and all(type(edge) is int for edge in flat)):
        raise ValueError('"flat" must be four whole numbers')
    strokes = tuple(map(_stroke, field(data, "strokes", list)))
    noise = field(data, "noise", str | None) or ""
    local = Local(strokes, Tile(*flat) if flat else None, noise)
    settings = replace(Settings.checked(field(data, "method", str), values), local=local)
    return Edit(settings, field(data, "exported", str), field(data, "fingerprint", str), guide)


STORE = Store("edit", 1, _parse, largest=64 << 20)


def _place_of(photo: Path) -> Path:
    """The file that holds a photo's edit, which is named after a hash of the photo's path."""
    return STORE.folder / f"{hashlib.sha256(os.fsencode(photo)).hexdigest()[:32]}.json"


def _fingerprint(photo: Path) -> str:
    """A hash of the file's end; empty if it cannot be read.

    It differs for another photo of the same name, but not for new tags.
    """
    try:
        with photo.open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(0, size - _TAIL))
            return hashlib.sha256(file.read()).hexdigest()[:16]
    except OSError:
        return ""


class Edits:
    """Every photo's Edit, by the photo's real path. Changes reach the disk through `write_one`."""

    def __init__(self) -> None:
        self._known: dict[Path, Edit] = {}
        self.unwritten: list[Path] = []
        self.problems: dict[Path, str] = {}  # why a photo's edit is not, or cannot be, on disk

    def __getitem__(self, photo: Path) -> Edit:
        if photo not in self._known:
            self._known[photo] = self._read(photo)
        return self._known[photo]

    def _read(self, photo: Path) -> Edit:
        """The photo's stored edit; a blank one if there is none, or it is bad or another file's."""
        place = _place_of(photo)
        if not os.path.lexists(place):
            return Edit()
        try:
            edit = STORE.load(place)
        except StoredError as error:
            self.problems[photo] = str(error)
            return Edit()
        return edit if edit.fingerprint == _fingerprint(photo) else Edit()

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
        if photo not in self.unwritten:
            self.unwritten.append(photo)

    def write_one(self) -> str:
        """Write the edit that has waited longest. Returns what went wrong; empty if nothing did."""
        photo = self.unwritten.pop(0)
        edit = self[photo]
        about = {"photo": str(photo), "fingerprint": _fingerprint(photo), "exported": edit.exported}
        try:
            STORE.save(_place_of(photo), about | edit._stored())
        except StoredError as error:
            self.problems[photo] = str(error)
            return str(error)
        self.problems.pop(photo, None)
        return ""

    def drop_cached(self) -> None:
        """Drop what is safely on disk, since files may have been replaced meanwhile."""
        kept = {*self.unwritten, *self.problems}
        self._known = {photo: edit for photo, edit in self._known.items() if photo in kept}

    def forget(self, photos: list[Path] | None = None) -> None:
        """Delete these photos' edits, or with None all that there are. Raises OSError."""
        places = STORE.folder.glob("*.json") if photos is None else map(_place_of, photos)
        for place in list(places):
            place.unlink(missing_ok=True)
        for photo in list(self._known) if photos is None else photos:
            self._known.pop(photo, None)
            self.problems.pop(photo, None)
        self.unwritten = [photo for photo in self.unwritten if photo in self._known]
