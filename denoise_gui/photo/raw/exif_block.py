"""A RAW file's EXIF and XMP, from wherever its maker keeps them. rawpy gives neither."""

import io
import struct
from contextlib import suppress

from PIL import Image

from denoise_gui.photo.metadata import exif, ifd, maker_notes
from denoise_gui.photo.raw.dng import tags
from denoise_gui.photo.raw.sensor import Camera

# EXIF's ISO stops at 65535. Above it, the true figure is in one of these.
_LONG_ISO = 34866, 34867, 34865
_PANASONIC_JPEG = 0x2E
_CR3_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_CR3_HEADER_BYTES = 1 << 18


def as_tiff(data: bytes) -> ifd.Structure | None:
    """Most RAW formats are TIFF inside, some with a magic number of their own."""
    if data[:2] not in (b"II", b"MM") or data[6:14] == b"HEAPCCDR" or len(data) < 8:
        return None
    with suppress(ValueError):
        return ifd.Structure(data)
    return ifd.Structure((b"II*\0" if data[:2] == b"II" else b"MM\0*") + data[4:])


def is_cr3(data: bytes) -> bool:
    return data[4:12] == b"ftypcrx "


def is_raf(data: bytes) -> bool:
    return data.startswith(b"FUJIFILMCCD-RAW")


def _cr3_box(data: bytes, name: bytes) -> bytes:
    at = data.find(name, 0, _CR3_HEADER_BYTES)
    return data[at + len(name) : at - 4 + int.from_bytes(data[at - 4 : at])] if at >= 4 else b""


def _from_cr3(data: bytes) -> tuple[bytes, bytes]:
    """The main, EXIF, maker's and GPS directories are four TIFFs of their own."""
    main, details, note, gps = (_cr3_box(data, b"CMT%d" % number) for number in (1, 2, 3, 4))
    parts = [ifd.Structure(one) if exif.is_valid(one) else None for one in (main, details, gps)]
    first, second, third = (one.directory(one.first) if one else {} for one in parts)
    if exif.is_valid(note):
        start = ifd.Structure(note).first
        second[exif.MAKER_NOTE] = ifd.Entry(ifd.UNDEFINED, len(note) - start, note[start:], start)
    block = exif.Directories(
        "<" if main.startswith(b"II") else ">", exif.descriptive(first), second, third
    )
    return block.packed(), _cr3_box(data, b"uuid" + _CR3_XMP).rstrip(b"\0")


def _from_jpeg(jpeg: bytes) -> tuple[bytes, bytes]:
    with suppress(OSError, ValueError, SyntaxError, struct.error):
        info = Image.open(io.BytesIO(jpeg)).info
        if exif.is_valid(block := info.get("exif", b"")[6:]):
            return exif.extract(block), info.get("xmp", b"")
    return b"", b""


def find(data: bytes) -> tuple[bytes, bytes]:
    """The EXIF block and the XMP; either may be empty."""
    if is_cr3(data):
        return _from_cr3(data)
    if is_raf(data):
        return _from_jpeg(data[int.from_bytes(data[84:88]) :][: int.from_bytes(data[88:92])])
    if data.startswith(b"\0MRM") and (at := data.find(b"\0TTW", 0, 4096)) > 0:  # Minolta's
        data = data[at + 8 : at + 8 + int.from_bytes(data[at + 4 : at + 8])]
    if (tiff := as_tiff(data)) is None:
        return b"", b""
    main = ifd.Values(tiff.directory(tiff.first), tiff.order)
    found, xmp = exif.Directories.of(tiff.buffer), main.raw(tags.XMP).rstrip(b"\0")
    if data.startswith(b"IIU") and (inner := _from_jpeg(main.raw(_PANASONIC_JPEG)))[0]:
        return inner[0], xmp or inner[1]
    if exif.MAKER_NOTE not in found.details and (
        note := maker_notes.in_private_data(main.raw(tags.PRIVATE_DATA))
    ):
        found.details[exif.MAKER_NOTE] = note
    return found.packed(), xmp


def camera_of(block: bytes, libraw_iso: float = 0) -> Camera:
    if not block:
        return Camera(iso=round(libraw_iso))
    found = exif.Directories.of(block)
    main, details = (ifd.Values(one, found.order) for one in (found.main, found.details))
    speeds = (int(details.first(tag)) for tag in (exif.ISO, *_LONG_ISO))
    iso = next((one for one in speeds if one not in (0, 65535)), round(libraw_iso))
    return Camera(main.text(exif.MAKE), main.text(exif.MODEL), iso)
