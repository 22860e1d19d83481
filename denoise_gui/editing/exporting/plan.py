"""What exporting some photos by a recipe would do, worked out before anything is written."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from denoise_gui.batches import destinations
from denoise_gui.batches.recipes import Recipe
from denoise_gui.editing.exporting.job import Export
from denoise_gui.editing.shoot.shot import FileShot, Shot
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.model import PhotoError


class Outlook(NamedTuple):
    """What would become of one photo."""

    shot: Shot
    target: Path
    problem: str = ""  # why it is bound to fail
    is_skipped: bool = False
    has_a_name: bool = True  # whether its target may be written, once the problem is mended


def _problem_with(shot: Shot, target: Path) -> str:
    if isinstance(shot, FileShot) and not os.access(shot.path, os.R_OK):
        return "The photo is gone, or may not be read."
    return shot.error or destinations.foreseen_failure(target)


def foresee(
    shots: Sequence[Shot],
    recipe: Recipe,
    folder: Path,
    root: Path | None,
    originals: Iterable[Path],
) -> list[Outlook]:
    """Each photo's outlook, if exported to `folder`. Folders below `root` are mirrored.

    Raises ValueError if the folder or the recipe's pattern will not do.
    """
    if not folder.is_absolute():
        raise ValueError("choose a folder")
    sources = [shot.path for shot in shots]
    targets = destinations.targets_for(
        sources, folder, recipe.pattern, recipe.suffix, root, dng_for_raw_only=True
    )
    places = destinations.Destinations(originals, recipe.clash)
    outlooks = []
    for shot, target in zip(shots, targets, strict=True):
        try:
            claimed = places.claim(shot.path, target)
        except PhotoError as error:
            outlooks.append(Outlook(shot, target, str(error), has_a_name=False))
            continue
        if claimed:
            outlooks.append(Outlook(shot, claimed, _problem_with(shot, claimed)))
        else:
            outlooks.append(Outlook(shot, target, is_skipped=True))
    return outlooks


def export_of(outlooks: Iterable[Outlook], recipe: Recipe) -> Export:
    """The export of these photos, each with its present settings.

    One that is bound to fail is in it too, so that it can be tried again once it is mended.
    """
    export = Export(recipe.clash, open_in_editor=recipe.open_in_editor)
    for outlook in outlooks:
        if outlook.has_a_name:
            is_dng = formats.by_suffix(outlook.target) is formats.DNG
            encoding = replace(recipe.encoding, long_side=None) if is_dng else recipe.encoding
            export.add(outlook.shot, outlook.target, encoding, outlook.shot.settings)
    return export
