"""A photo's orientation tags, and changing them so that nothing turns it again."""

import re
import struct
from dataclasses import replace

from denoise_gui.photo.metadata import exif, ifd, photoshop
from denoise_gui.photo.model import Metadata

_IN_XMP = re.compile(rb"""(tiff:Orientation\s*(?:=\s*["']|>)\s*)([1-8])""")
_UPRIGHT = 1
_FIRST_SIDEWAYS = 5  # Orientations from this one on exchange width and height.


def orientation_of(metadata: Metadata) -> int:
    """A photo's orientation, 1 to 8: EXIF's, or XMP's where EXIF has none, or else 1 (upright)."""
    if metadata.exif:
        tiff = ifd.Structure(metadata.exif)
        if entry := tiff.directory(tiff.first).get(exif.ORIENTATION):
            value = tiff.number(entry.value)
            return value if 1 <= value <= 8 else _UPRIGHT
    match = _IN_XMP.search(metadata.xmp)
    return int(match[2]) if match else _UPRIGHT


def without_tag(block: bytes) -> bytes:
    """An EXIF block with no orientation in it, and all its other values where they were."""
    if not block:
        return block
    tiff = ifd.Structure(block)
    entry = tiff.directory(tiff.first).get(exif.ORIENTATION)
    if entry is None or len(entry.value) > 4:
        return block
    # The later entries and the link to the next directory move up into its place.
    start = entry.position - 8  # An entry's tag, type and count precede its value.
    end = tiff.link_position(tiff.first) + 4
    edited = bytearray(block)
    edited[start:end] = block[start + ifd.ENTRY_SIZE : end] + bytes(ifd.ENTRY_SIZE)
    count = tiff.number(block[tiff.first : tiff.first + 2])
    struct.pack_into(tiff.order + "H", edited, tiff.first, count - 1)
    return bytes(edited)


def set_in_xmp(xmp: bytes, orientation: int) -> bytes:
    """An XMP packet with its orientation, if it has one, set to this one of 1 to 8."""
    return _IN_XMP.sub(rb"\g<1>%d" % orientation, xmp)


def _marked(
    metadata: Metadata, orientation: int, size: tuple[int, ...], swaps_axes: bool
) -> Metadata:
    """`metadata` with this orientation, and this height and width, in such tags as it has.

    EXIF is edited in place, because maker notes break when they move.
    """
    dpi = metadata.dpi[::-1] if swaps_axes and metadata.dpi else metadata.dpi
    block = bytearray(metadata.exif)
    if block:
        tiff = ifd.Structure(metadata.exif)
        first = tiff.directory(tiff.first)
        details = tiff.child(first, exif.EXIF)
        entries = first.get(exif.ORIENTATION), details.get(exif.HEIGHT), details.get(exif.WIDTH)
        for entry, value in zip(entries, (orientation, *size), strict=True):
            if entry is None:
                continue
            length = len(entry.value)
            if value < 256**length:
                encoded = value.to_bytes(length, "little" if tiff.order == "<" else "big")
                block[entry.position : entry.position + length] = encoded
    return replace(metadata, exif=bytes(block), xmp=set_in_xmp(metadata.xmp, orientation), dpi=dpi)


def mark_upright(metadata: Metadata, height: int, width: int) -> Metadata:
    """The metadata for a photo that has been turned upright, and now has this size in pixels."""
    orientation = orientation_of(metadata)
    attached = metadata.attachments
    if attached:
        attached = replace(attached, size=(height, width), orientation=orientation)
    metadata = replace(metadata, xmp=set_in_xmp(metadata.xmp, _UPRIGHT), attachments=attached)
    if orientation == _UPRIGHT:
        return metadata
    metadata = _marked(metadata, _UPRIGHT, (height, width), orientation >= _FIRST_SIDEWAYS)
    block = bytearray(metadata.exif)
    if block:  # The next directory is the thumbnail, which would now lie on its side.
        tiff = ifd.Structure(metadata.exif)
        link_at = tiff.link_position(tiff.first)
        if link_at + 4 <= len(block):
            block[link_at : link_at + 4] = bytes(4)
    resources = photoshop.without(metadata.photoshop, photoshop.BY_PLACE)
    return replace(metadata, exif=bytes(block), photoshop=resources)


def mark_turned(metadata: Metadata, orientation: int, size: tuple[int, ...]) -> Metadata:
    """The metadata for an upright photo that is turned back to the camera's `orientation`.

    `size` is its height and width in pixels, as it is then stored.
    """
    return _marked(metadata, orientation, size, orientation >= _FIRST_SIDEWAYS)
