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

# The words in a file's name that mark it as noisy, or as clean.
_NOISY = re.compile(r"(?i)(?<![a-z])(real|noisy|noise|input)(?![a-z])")
_CLEAN = re.compile(r"(?i)(?<![a-z])(mean|clean|gt|truth|ref|reference|target)(?![a-z])")


class Pair(NamedTuple):
    """A noisy photo, and the same scene without noise if there is such a file."""

    noisy: Path
    reference: Path | None


def _key(path: Path, word: re.Pattern[str]) -> str:
    """A file's name without the marking word, punctuation or case, for matching it to its pair."""
    return re.sub(r"[\W_]+", " ", word.sub("", path.stem)).strip().casefold()


def pairs_in(folder: Path, references: Path | None = None) -> list[Pair]:
    """The noisy photos in a folder, each with its reference, or with None if it has none.

    The two are named alike but for a word, as a_real and a_mean are; or alike, with the references
    in a folder of their own. Raises PhotoError, also if there is no pair at all.
    """
    noisy = photos_in(folder)
    if references:
        clean = photos_in(references)
    else:
        clean = [path for path in noisy if _CLEAN.search(path.stem)]
    by_key = {_key(path, _CLEAN): path for path in clean}
    by_name = {path.stem: path for path in clean}
    pairs = [
        Pair(path, by_name.get(path.stem) or by_key.get(_key(path, _NOISY)))
        for path in noisy
        if path not in clean
    ]
    if not any(pair.reference for pair in pairs):
        raise PhotoError(
            f"Cannot compare {folder}: it holds no pairs. Name them like a_noisy and a_clean, or "
            "give a folder of references with the same names."
        )
    return pairs


def opened(pair: Pair) -> tuple[Photo, Floats | None]:
    """Read the noisy photo, and the pixels of its reference if it has one. Raises PhotoError."""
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
    """The scores of the photo as it is, and then of its denoising by each choice, with the time.

    `reference` is the clean pixels, if they are known. Raises PhotoError.
    """
    photo = measured.photo
    noise = measured.noise() if reference is not None else measured.noise_as_shown()
    yield scores.score(photo.pixels, photo.pixels, reference, noise)
    for settings in choices:
        try:
            render = Render(measured, settings)
        except ValueError as error:
            raise PhotoError(f"Cannot denoise {photo.source}: {error}.") from None
        render.usual.warm_up()
        row = scores.score(render.run().pixels(plain=True), photo.pixels, reference, noise)
        yield row | {"seconds": render.seconds}


def mean_of(rows: Sequence[Scores]) -> Scores:
    """The mean of each score over the rows that have it. One that none has is left out."""
    means: Scores = {}
    for key in scores.COLUMNS:
        values = [row[key] for row in rows if row.get(key) is not None]
        if values:
            means[key] = float(np.mean(np.array(values)))
    return means
