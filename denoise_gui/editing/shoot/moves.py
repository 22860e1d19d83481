"""Keeping up with files that another program renames, repairs or replaces while they are open."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from denoise_gui.editing.shoot.photo_file import PhotoFile, Stamp, stamp_of
from denoise_gui.editing.shoot.shot import FileShot
from denoise_gui.settings import fingerprints
from denoise_gui.settings.edits import Edits


def _new_names(changed: list[FileShot], unchanged: set[Path]) -> dict[PhotoFile, Path]:
    """The new path of each of these photos' files that was renamed within its folder."""
    by_stamp: dict[Stamp | None, Path] = {}
    for folder in {shot.path.parent for shot in changed}:
        with suppress(OSError):
            for path in folder.iterdir():
                if path not in unchanged and not path.is_symlink():
                    by_stamp[stamp_of(path)] = path
    by_stamp.pop(None, None)
    return {shot.file: by_stamp[shot.file.stamp] for shot in changed if shot.file.stamp in by_stamp}


def _is_another_photo(shot: FileShot, edits: Edits) -> bool:
    """Whether the changed file at a photo's path is no longer that photo, nor its repair."""
    if shot.error or shot.path not in edits:
        return False
    return shot.edit.fingerprint not in ("", fingerprints.of_the_end(shot.path))


def follow_files(shots: Iterable[FileShot], edits: Edits) -> bool:
    """Bring each photo up to date with its file, and return whether any had changed.

    A renamed file is followed, and one that was repaired or got new tags is taken as it now is. If
    another photo has taken its path, the shot `is_replaced`. A file that is gone may come back.
    """
    shots = [shot for shot in shots if not shot.is_replaced]
    changed = [shot for shot in shots if shot.file.has_changed]
    if not changed:
        return False
    new_names = _new_names(changed, {shot.path for shot in set(shots) - set(changed)})
    renamed = [shot for shot in changed if shot.file in new_names]
    rewritten = [shot for shot in changed if shot.file not in new_names and stamp_of(shot.path)]
    taken = set(new_names.values())
    for shot in rewritten:
        shot.is_replaced = shot.path in taken or _is_another_photo(shot, edits)
    moved = {shot.path: new_names[shot.file] for shot in renamed}
    edits.follow_files(moved, [shot.path for shot in rewritten])
    for shot in (*renamed, *rewritten):
        if not shot.is_replaced:
            shot.move_to(PhotoFile.at(new_names.get(shot.file, shot.path)))
    return bool(renamed or rewritten)
