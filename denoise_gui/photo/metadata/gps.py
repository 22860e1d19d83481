"""Leaving out where a photo was taken."""

import re
from dataclasses import replace

from denoise_gui.photo.metadata import exif, ifd
from denoise_gui.photo.model import Metadata

# As an attribute or as an element, in any namespace: drones have their own.
_IN_XMP = re.compile(
    rb"""\s[\w-]+:GPS\w*\s*=\s*("[^"]*"|'[^']*')|<([\w-]+:GPS\w*)\b[^>]*?(/>|>.*?</\2>)""",
    re.DOTALL | re.IGNORECASE,
)


def without_gps(metadata: Metadata) -> Metadata:
    """EXIF's values are blanked where they lie, because maker notes break when they move."""
    block = bytearray(metadata.exif)
    if block:
        tiff = ifd.Structure(metadata.exif)
        first = tiff.directory(tiff.first)
        if entries := tiff.child(first, exif.GPS):
            start = tiff.number(first[exif.GPS].value)
            spans = [(one.position, one.position + len(one.value)) for one in entries.values()]
            for begin, end in (*spans, (start, tiff.link_position(start))):
                block[begin:end] = bytes(len(block[begin:end]))
    return replace(metadata, exif=bytes(block), xmp=_IN_XMP.sub(b"", metadata.xmp))


def has_gps(metadata: Metadata) -> bool:
    return without_gps(metadata) != metadata
