"""Scores over a whole folder of noisy photos and their references."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from denoise_gui._base.planes import Floats
from denoise_gui.batches.listing import photos_in
from denoise_gui.comparison import scores
from denoise_gui.comparison.scores import Scores
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import Render
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.reading import read
from denoise_gui.settings.chosen import Settings

_NOISY = re.compile(r"(?i)(?<![a-z])(real|noisy|noise|input)(?![a-z])")
_CLEAN = re.compile(r"(?i)(?<![a-z])(mean|clean|gt|truth|ref|reference|target)(?![a-z])")


class Pair(NamedTuple):
    noisy: Path
    reference: Path | None


def _key(path: Path, word: re.Pattern[str]) -> str:
    return re.sub(r"[\W_]+", " ", word.sub("", path.stem)).strip().casefold()


def pairs_in(folder: Path, references: Path | None = None) -> list[Pair]:
    """Named alike but for a word, as a_real and a_mean are; or alike, in a folder of `references`.

    A noisy photo that has no reference is listed without one. Raises PhotoError.
    """
    noisy = photos_in(folder)
    clean = photos_in(references) if references else [p for p in noisy if _CLEAN.search(p.stem)]
    by_key = {_key(path, _CLEAN): path for path in clean}
    by_name = {path.stem: path for path in clean}
    found = [
        Pair(path, by_name.get(path.stem) or by_key.get(_key(path, _NOISY)))
        for path in noisy
        if path not in clean
    ]
    if not any(pair.reference for pair in found):
        raise PhotoError(
            f"Cannot compare {folder}: it holds no pairs. Name them like a_noisy and a_clean, or "
            "give a folder of references with the same names."
        )
    return found


def opened(pair: Pair) -> tuple[Photo, Floats | None]:
    photo = read(pair.noisy)
    if pair.reference is None:
        return photo, None
    reference = read(pair.reference).pixels
    try:
        return photo, scores.check_reference(reference, photo.pixels)
    except ValueError as error:
        raise PhotoError(f"Cannot use {pair.reference}: {error}.") from None


def scored(
    measured: Measured, reference: Floats | None, choices: Sequence[Settings]
) -> Iterator[Scores]:
    """The original's, and then each choice's. Raises PhotoError."""
    photo = measured.photo
    noise = measured.noise() if reference is not None else measured.noise_as_shown()
    yield scores.score(photo.pixels, photo.pixels, reference, noise)
    for settings in choices:
        try:
            render = Render(measured, settings)
        except ValueError as error:
            raise PhotoError(f"Cannot denoise {photo.source}: {error}.") from None
        render.usual.warm_up()
        found = scores.score(render.run().pixels(plain=True), photo.pixels, reference, noise)
        yield found | {"seconds": render.seconds}


def mean_of(rows: Sequence[Scores]) -> Scores:
    known = {key: [row[key] for row in rows if row.get(key) is not None] for key in scores.COLUMNS}
    return {key: float(np.mean(np.array(values))) for key, values in known.items() if values}
