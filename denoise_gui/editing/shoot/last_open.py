"""The photos that were open, kept for the next start."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from denoise_gui._base.stored import Store, field
from denoise_gui.editing.shoot.shoot import Shoot
from denoise_gui.editing.shoot.shot import FileShot


class LastOpen(NamedTuple):
    """The listed files in order, the folders that were opened, and the photo that was on show."""

    photos: list[Path]
    folders: list[Path]
    current: Path | None


def _paths(data: Any, key: str) -> list[Path]:
    names = field(data, key, list)
    if not all(isinstance(name, str) for name in names):
        raise ValueError(f'"{key}" must be a list of paths')
    return list(map(Path, names))


def _parse(data: Any, _: Path) -> LastOpen:
    current = field(data, "current", str | None)
    photos, folders = _paths(data, "photos"), _paths(data, "folders")
    return LastOpen(photos, folders, Path(current) if current else None)


STORE = Store("shoot", 1, _parse, largest=64 << 20)


def _place() -> Path:
    return STORE.folder / "last.json"


def as_json(shoot: Shoot) -> dict[str, Any]:
    """What is kept of a shoot: its files, but no photo that is only in memory."""
    return {
        "photos": [str(shot.path) for shot in shoot.shots if isinstance(shot, FileShot)],
        "folders": list(map(str, shoot.folders)),
        "current": str(shoot.current.path) if isinstance(shoot.current, FileShot) else None,
    }


def save(data: dict[str, Any]) -> None:
    """Keep what `as_json` gave, on any thread. Raises StoredError."""
    if data["photos"] or os.path.lexists(_place()):
        STORE.save(_place(), data)


def restore(shoot: Shoot) -> int:
    """Open the photos that were last kept, and return how many are gone. Raises StoredError."""
    if not os.path.lexists(_place()):
        return 0
    last = STORE.load(_place())
    shots = shoot.shots_for(filter(os.path.lexists, last.photos))
    if shots:
        current = next((shot for shot in shots if shot.path == last.current), shots[0])
        shoot.list_anew(shots, current, last.folders)
    return len(last.photos) - len(shots)
