"""A photo's orientation tags, and changing them so that nothing turns it again."""

import re
import struct
from dataclasses import replace

from denoise_gui.photo.metadata import exif, ifd, photoshop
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


def _marked(metadata: Metadata, orientation: int, size: tuple[int, ...], swaps: bool) -> Metadata:
    """EXIF is edited in place, because maker notes break when they move."""
    dpi = metadata.dpi[::-1] if swaps and metadata.dpi else metadata.dpi
    block = bytearray(metadata.exif)
    if block:
        tiff = ifd.Structure(metadata.exif)
        first = tiff.directory(tiff.first)
        details = tiff.child(first, exif.EXIF)
        entries = first.get(exif.ORIENTATION), details.get(exif.HEIGHT), details.get(exif.WIDTH)
        for entry, value in zip(entries, (orientation, *size), strict=True):
            if entry and value < 256 ** (length := len(entry.value)):
                encoded = value.to_bytes(length, "little" if tiff.order == "<" else "big")
                block[entry.position : entry.position + length] = encoded
    return replace(metadata, exif=bytes(block), xmp=in_xmp(metadata.xmp, orientation), dpi=dpi)


def mark_upright(metadata: Metadata, height: int, width: int) -> Metadata:
    """The metadata of the turned photo, whose size is given."""
    orientation = orientation_of(metadata)
    if attached := metadata.attachments:
        attached = replace(attached, size=(height, width), orientation=orientation)
    metadata = replace(metadata, xmp=in_xmp(metadata.xmp, 1), attachments=attached)
    if orientation == 1:
        return metadata
    metadata = _marked(metadata, 1, (height, width), orientation >= 5)
    block = bytearray(metadata.exif)
    if block:  # The next directory is the thumbnail, which would now lie on its side.
        tiff = ifd.Structure(metadata.exif)
        if (link := tiff.link_position(tiff.first)) + 4 <= len(block):
            block[link : link + 4] = bytes(4)
    resources = photoshop.without(metadata.photoshop, photoshop.BY_PLACE)
    return replace(metadata, exif=bytes(block), photoshop=resources)


def mark_turned(metadata: Metadata, orientation: int, size: tuple[int, ...]) -> Metadata:
    """The metadata of an upright photo that is stored, at `size`, as the camera stored it."""
    return _marked(metadata, orientation, size, orientation >= 5)
