"""Recognising a photo's file by its content, under any name and after its tags have changed.

Tags lie at the start of a file, so all that is sampled here is counted from its end.
"""

import hashlib
import os
import zlib
from pathlib import Path

_SAMPLE = 1 << 16  # bytes
# An end that compresses to less than this share is padding or a plain border, as many files have.
_LEAST_TELLING = 0.25


def _sample(photo: Path, distance: int = 0) -> bytes:
    """The 64 KB of a file that end `distance` bytes before its end; empty if it cannot be read."""
    try:
        with photo.open("rb") as file:
            stop = max(0, file.seek(0, os.SEEK_END) - distance)
            start = file.seek(max(0, stop - _SAMPLE))
            return file.read(stop - start)
    except OSError:
        return b""


def _hash(sample: bytes) -> str:
    return hashlib.sha256(sample).hexdigest()[:16] if sample else ""


def of_the_end(photo: Path) -> str:
    """A hash of a file's last 64 KB; empty if it cannot be read."""
    return _hash(_sample(photo))


def of_the_middle(photo: Path) -> str:
    """A hash of 64 KB from a file's middle, as "DISTANCE:HASH"; empty if it cannot be read."""
    try:
        distance = max(0, photo.stat().st_size - _SAMPLE) // 2
    except OSError:
        return ""
    return f"{distance}:{_hash(_sample(photo, distance))}"


def confirms(photo: Path, middle: str) -> bool:
    """Whether a file that ends like another is that very photo, given the other's `of_the_middle`.

    Where that is not known, the end alone must be too varied for two photos to share.
    """
    distance, _, expected = middle.partition(":")
    if distance.isdecimal():
        return _hash(_sample(photo, int(distance))) == expected
    end = _sample(photo)
    return len(zlib.compress(end, 1)) > _LEAST_TELLING * len(end)
