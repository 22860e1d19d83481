"""Scores over a whole folder of noisy photos and their references."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from denoise_gui._base.planes import Floats
from denoise_gui.batches.listing import photos_in
from denoise_gui.comparison import scores
from denoise_gui.comparison.scores import Scores
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.reading import read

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


class ResultFolder:
    """A folder of another program's results for these `pairs`. Raises PhotoError."""

    def __init__(self, path: Path, pairs: Sequence[Pair]) -> None:
        if not path.exists():
            raise PhotoError(f"Cannot open {path}: there is no such folder.")
        own = {file for pair in pairs for file in pair}
        self.path, self.files = path, [file for file in photos_in(path) if file not in own]
        self._photos = [self._words(pair.noisy) for pair in pairs]

    @staticmethod
    def _words(path: Path) -> str:
        return f" {_key(path, _NOISY)} "

    def result_for(self, noisy: Path) -> Path:
        """The file that has a photo's name, perhaps with more words. Raises PhotoError."""
        name = self._words(noisy)
        # To "a 1 clean", the photo "a 1" has a better claim than the photo "a".
        rivals = [other for other in self._photos if len(other) > len(name)]
        same = [file for file in self.files if file.stem == noisy.stem]
        alike = [file for file in self.files if self._words(file) == name]
        longer = [
            file
            for file in self.files
            if name in self._words(file) and not any(rival in self._words(file) for rival in rivals)
        ]
        match same or alike or longer:
            case [only]:
                return only
            case [first, second, *_]:
                cause = f"in {self.path}, both {first.name} and {second.name} may be its result"
            case _:
                cause = f"{self.path} holds no result of that name"
        raise PhotoError(f"Cannot compare {noisy}: {cause}.")


def mean_of(rows: Sequence[Scores]) -> Scores:
    """The mean of each score over the rows that have it. One that none has is left out."""
    means: Scores = {}
    for key in scores.COLUMNS:
        values = [row[key] for row in rows if row.get(key) is not None]
        if values:
            means[key] = float(np.mean(np.array(values)))
    return means
