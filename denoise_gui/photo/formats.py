"""The formats that photos are read from and written to."""

from pathlib import Path

from denoise_gui.photo import jpeg, png, tiff
from denoise_gui.photo.format import Format

FORMATS = (jpeg.FORMAT, png.FORMAT, tiff.FORMAT)
NAMES = ", ".join(one.name for one in FORMATS) + " or RAW"
_RAW_KINDS = "3fr arw cr2 cr3 crw dcr dng erf fff iiq kdc mef "
_RAW_KINDS += "mos mrw nef nrw orf pef raf raw rw2 rwl sr2 srf srw x3f"
RAW_SUFFIXES = tuple(f".{kind}" for kind in _RAW_KINDS.split())
# Written from a RAW photo's sensor values, and read as RAW.
DNG = Format("DNG", (".dng",), (), (16,), None, None, holds_alpha=False)
WRITABLE = (*FORMATS, DNG)
SUFFIXES = tuple(suffix for one in WRITABLE for suffix in one.suffixes)


def by_content(start: bytes) -> Format | None:
    return next((one for one in FORMATS if start.startswith(one.signatures)), None)


def by_suffix(path: Path) -> Format | None:
    return next((one for one in WRITABLE if path.suffix.lower() in one.suffixes), None)


def looks_raw(path: Path) -> bool:
    return path.suffix.lower() in RAW_SUFFIXES
