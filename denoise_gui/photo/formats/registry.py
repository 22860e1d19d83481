"""The formats that photos are read from and written to."""

from pathlib import Path

from denoise_gui.photo.formats import (
    dicom,
    exr,
    fits,
    general,
    heic,
    jpeg,
    jpeg_2000,
    png,
    pnm,
    tiff,
    webp_avif,
)  # fmt: skip
from denoise_gui.photo.formats.declaration import Format
from denoise_gui.photo.formats.jxl import format as jxl

FORMATS = (
    jpeg.FORMAT, png.FORMAT, tiff.FORMAT, webp_avif.WEBP, webp_avif.AVIF, jxl.FORMAT,
    exr.FORMAT, fits.FORMAT, general.BMP, pnm.FORMAT,
)  # fmt: skip
# DICOM goes first, since its preamble may be a TIFF's; AVIF before HEIC, whose brands it shares;
# and last, those with a weak signature or none.
_READABLE = (dicom.FORMAT, *FORMATS, heic.FORMAT, jpeg_2000.FORMAT, *general.READ_ONLY)
NAMES = "JPEG, PNG, TIFF, HEIC, RAW, FITS, DICOM or other image"
START_BYTES = 132  # enough of a file to recognise it by: DICOM's signature ends here
_RAW_KINDS = "3fr arw cr2 cr3 crw dcr dng erf fff iiq kdc mef "
_RAW_KINDS += "mos mrw nef nrw orf pef raf raw rw2 rwl sr2 srf srw x3f"
RAW_SUFFIXES = tuple(f".{kind}" for kind in _RAW_KINDS.split())
# Written from a RAW photo's sensor values, and read as RAW.
DNG = Format("DNG", (".dng",), lambda _: False, (16,), None, None, holds_alpha=False)
WRITABLE = (*FORMATS, DNG)
SUFFIXES = tuple(suffix for format in WRITABLE for suffix in format.suffixes)
OPENED_SUFFIXES = (
    *(suffix for format in _READABLE for suffix in format.suffixes + format.also_opens),
    *RAW_SUFFIXES,
)
RAW = "RAW"
_KINDS = {
    suffix: format.name for format in _READABLE for suffix in format.suffixes + format.also_opens
} | dict.fromkeys(RAW_SUFFIXES, RAW)


def by_content(start: bytes) -> Format | None:
    """The format to read a file with, from its first START_BYTES; None if none recognises it."""
    return next((format for format in _READABLE if format.recognises(start)), None)


def by_suffix(path: Path) -> Format | None:
    """The format to write, from a path's suffix; None if no such format is written."""
    return next((format for format in WRITABLE if path.suffix.lower() in format.suffixes), None)


def looks_raw(path: Path) -> bool:
    """Whether a path has the suffix of a camera RAW file."""
    return path.suffix.lower() in RAW_SUFFIXES


def kind_of(path: Path) -> str:
    """The name of the format that a path's suffix stands for: RAW for any camera's, or "Other"."""
    return _KINDS.get(path.suffix.lower(), "Other")


def offered(for_raw: bool) -> list[list[Format]]:
    """The formats that a user is offered, in groups from the most used to the rare."""
    usual = [jpeg.FORMAT, tiff.FORMAT, png.FORMAT]
    newer = [webp_avif.WEBP, webp_avif.AVIF, jxl.FORMAT]
    rare = [format for format in FORMATS if format not in (*usual, *newer)]
    return [[DNG, *usual] if for_raw else usual, newer, rare]


def looks_like_a_photo(path: Path) -> bool:
    """Whether a file seems to be of a format that can be opened.

    Its suffix decides; or its content, where the suffix is none or a number, as with DICOM.
    """
    if path.suffix and not path.suffix[1:].isdigit():
        return path.suffix.lower() in OPENED_SUFFIXES
    try:
        with path.open("rb") as file:
            return by_content(file.read(START_BYTES)) is not None
    except OSError:
        return False


def usual_suffix(source: Path) -> str:
    """The suffix for a result: its source's if that can be written, or one that loses nothing."""
    if source.suffix.lower() in fits.FORMAT.also_opens:
        return fits.FORMAT.suffixes[0]
    return source.suffix if by_suffix(source) and not looks_raw(source) else ".tif"
