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
_PANASONIC_JPEG = 0x2E  # the tag of the embedded JPEG
_RAF_JPEG_START, _RAF_JPEG_SIZE = slice(84, 88), slice(88, 92)  # in a RAF file's header
_CR3_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")  # the UUID of XMP's box
_CR3_HEADER_BYTES = 1 << 18


def as_tiff(data: bytes) -> ifd.Structure | None:
    """Return a RAW file's TIFF structure, or None if it has none.

    Most RAW formats are TIFF inside, some with a magic number of their own.
    """
    if data[:2] not in (b"II", b"MM") or data[6:14] == b"HEAPCCDR" or len(data) < 8:
        return None
    with suppress(ValueError):
        return ifd.Structure(data)
    return ifd.Structure((b"II*\0" if data[:2] == b"II" else b"MM\0*") + data[4:])


def images_in(data: bytes) -> list[ifd.Values]:
    """Return the tags of each image in a RAW file, the main one first; none if it is no TIFF."""
    tiff = as_tiff(data)
    return [ifd.Values(image, tiff.order) for image in tiff.images().values()] if tiff else []


def is_cr3(data: bytes) -> bool:
    """Whether a file's bytes start as Canon's CR3 does."""
    return data[4:12] == b"ftypcrx "


def is_raf(data: bytes) -> bool:
    """Whether a file's bytes start as Fujifilm's RAF does."""
    return data.startswith(b"FUJIFILMCCD-RAW")


def _cr3_box(data: bytes, name: bytes) -> bytes:
    """Return the contents of the box of this name in a CR3's header, or b"" if there is none."""
    at = data.find(name, 0, _CR3_HEADER_BYTES)
    if at < 4:
        return b""
    start = at - 4  # A box starts with its size.
    size = int.from_bytes(data[start:at])
    return data[at + len(name) : start + size]


def _first_directory(block: bytes) -> ifd.Directory:
    """Return the first directory of a TIFF structure, or an empty one if it is damaged."""
    if not exif.is_valid(block):
        return {}
    tiff = ifd.Structure(block)
    return tiff.directory(tiff.first)


def _from_cr3(data: bytes) -> tuple[bytes, bytes]:
    """Return a CR3's EXIF block and XMP.

    Its main, EXIF, maker's and GPS directories are four TIFFs of their own.
    """
    main, details, note, gps = (_cr3_box(data, b"CMT%d" % number) for number in (1, 2, 3, 4))
    main_tags, detail_tags, gps_tags = map(_first_directory, (main, details, gps))
    if exif.is_valid(note):
        start = ifd.Structure(note).first
        entry = ifd.Entry(ifd.UNDEFINED, len(note) - start, note[start:], start)
        detail_tags[exif.MAKER_NOTE] = entry
    order = "<" if main.startswith(b"II") else ">"
    directories = exif.Directories(order, exif.descriptive(main_tags), detail_tags, gps_tags)
    return directories.packed(), _cr3_box(data, b"uuid" + _CR3_XMP).rstrip(b"\0")


def _from_jpeg(jpeg: bytes) -> tuple[bytes, bytes]:
    """Return an embedded JPEG's EXIF block and XMP. Both are empty if it has no sound EXIF."""
    with suppress(OSError, ValueError, SyntaxError, struct.error):
        info = Image.open(io.BytesIO(jpeg)).info
        block = info.get("exif", b"")[6:]  # less JPEG's "Exif" prefix
        if exif.is_valid(block):
            return exif.extract(block), info.get("xmp", b"")
    return b"", b""


def find(data: bytes) -> tuple[bytes, bytes]:
    """Return the EXIF block and the XMP in a RAW file's bytes; either may be empty."""
    if is_cr3(data):
        return _from_cr3(data)
    if is_raf(data):
        start = int.from_bytes(data[_RAF_JPEG_START])
        size = int.from_bytes(data[_RAF_JPEG_SIZE])
        return _from_jpeg(data[start : start + size])
    if data.startswith(b"\0MRM"):  # Minolta's, whose TIFF is a block with a name and a size
        at = data.find(b"\0TTW", 0, 4096)
        if at > 0:
            size = int.from_bytes(data[at + 4 : at + 8])
            data = data[at + 8 : at + 8 + size]
    if (tiff := as_tiff(data)) is None:
        return b"", b""
    main = ifd.Values(tiff.directory(tiff.first), tiff.order)
    directories = exif.Directories.of(tiff.buffer)
    xmp = main.raw(tags.XMP).rstrip(b"\0")
    if data.startswith(b"IIU"):  # Panasonic's
        jpeg_exif, jpeg_xmp = _from_jpeg(main.raw(_PANASONIC_JPEG))
        if jpeg_exif:
            return jpeg_exif, xmp or jpeg_xmp
    if exif.MAKER_NOTE not in directories.details:
        note = maker_notes.in_private_data(main.raw(tags.PRIVATE_DATA))
        if note:
            directories.details[exif.MAKER_NOTE] = note
    return directories.packed(), xmp


def camera_of(block: bytes, libraw_iso: float = 0) -> Camera:
    """Return the make, model and ISO in an EXIF block. `libraw_iso` stands in for a missing ISO."""
    if not block:
        return Camera(iso=round(libraw_iso))
    directories = exif.Directories.of(block)
    main = ifd.Values(directories.main, directories.order)
    details = ifd.Values(directories.details, directories.order)
    speeds = (int(details.first(tag)) for tag in (exif.ISO, *_LONG_ISO))
    iso = next((speed for speed in speeds if speed not in (0, 65535)), round(libraw_iso))
    return Camera(main.text(exif.MAKE), main.text(exif.MODEL), iso)
