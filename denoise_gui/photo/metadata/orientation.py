"""A photo's orientation tags, and changing them so that nothing turns it again."""

import re
import struct
from dataclasses import replace

from denoise_gui.photo.metadata import exif, ifd
from denoise_gui.photo.model import Metadata

_IN_XMP = re.compile(rb"""(tiff:Orientation\s*(?:=\s*["']|>)\s*)([1-8])""")


def orientation_of(metadata: Metadata) -> int:
    """EXIF's orientation, 1 to 8; XMP's where EXIF has none."""
    if metadata.exif:
        block = ifd.Structure(metadata.exif)
        if entry := block.directory(block.first).get(exif.ORIENTATION):
            value = block.number(entry.value)
            return value if 1 <= value <= 8 else 1
    found = _IN_XMP.search(metadata.xmp)
    return int(found[2]) if found else 1


def without_tag(block: bytes) -> bytes:
    """An EXIF block with no orientation in it, and all its other values where they were."""
    if not block:
        return block
    tiff = ifd.Structure(block)
    entry = tiff.directory(tiff.first).get(exif.ORIENTATION)
    if entry is None or len(entry.value) > 4:
        return block
    out, start, end = bytearray(block), entry.position - 8, tiff.link_position(tiff.first) + 4
    out[start:end] = block[start + 12 : end] + bytes(12)
    count = tiff.number(block[tiff.first : tiff.first + 2])
    struct.pack_into(tiff.order + "H", out, tiff.first, count - 1)
    return bytes(out)


def in_xmp(xmp: bytes, orientation: int) -> bytes:
    return _IN_XMP.sub(rb"\g<1>%d" % orientation, xmp)


def mark_upright(metadata: Metadata, height: int, width: int) -> Metadata:
    """The metadata of the turned photo, whose size is given."""
    orientation = orientation_of(metadata)
    metadata = replace(metadata, xmp=in_xmp(metadata.xmp, 1))
    if orientation >= 5 and metadata.dpi:
        metadata = replace(metadata, dpi=metadata.dpi[::-1])
    if orientation == 1 or not metadata.exif:
        return metadata
    # Edited in place, because maker notes break when they move.
    tiff, block = ifd.Structure(metadata.exif), bytearray(metadata.exif)
    first = tiff.directory(tiff.first)
    details = tiff.child(first, exif.EXIF)
    changes = (first.get(exif.ORIENTATION), 1), (details.get(exif.WIDTH), width)
    for entry, value in (*changes, (details.get(exif.HEIGHT), height)):
        if entry and value < 256 ** (size := len(entry.value)):
            encoded = value.to_bytes(size, "little" if tiff.order == "<" else "big")
            block[entry.position : entry.position + size] = encoded
    # The next directory is the thumbnail, which would now lie on its side.
    link = tiff.link_position(tiff.first)
    if link + 4 <= len(block):
        block[link : link + 4] = bytes(4)
    return replace(metadata, exif=bytes(block))
