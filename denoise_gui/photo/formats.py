"""The formats that photos are read from and written to."""

from pathlib import Path

from denoise_gui.photo import jpeg, png, tiff
from denoise_gui.photo.format import Format

FORMATS = (jpeg.FORMAT, png.FORMAT, tiff.FORMAT)
SUFFIXES = tuple(suffix for one in FORMATS for suffix in one.suffixes)
NAMES = ", ".join(one.name for one in FORMATS[:-1]) + f" or {FORMATS[-1].name}"


def by_content(start: bytes) -> Format | None:
    return next((one for one in FORMATS if start.startswith(one.signatures)), None)


def by_suffix(path: Path) -> Format | None:
    return next((one for one in FORMATS if path.suffix.lower() in one.suffixes), None)
