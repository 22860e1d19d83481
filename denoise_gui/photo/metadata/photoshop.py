"""Photoshop's block of resources: IPTC, clipping paths, print settings and the like."""

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

# The numbers that say what a resource holds.
IPTC = 0x0404
COPIES = 0x0422, 0x0423, 0x0424  # of the EXIF and the XMP
THUMBNAILS = 0x0409, 0x040C
# Guides, slices and paths are wrong once the picture is turned.
BY_PLACE = *THUMBNAILS, 0x0408, 0x041A, 0x0401, *range(2000, 3000)
# Layers and spare channels, and a copy of the colour profile.
OF_THE_FILE = 0x0400, 0x0402, 0x042D, 0x0430, 0x03EE, 0x03EF, 0x0415, 0x041D, 0x0435, 0x040F


class Resource(NamedTuple):
    """One resource of a block. Its `number` says what its `data` is."""

    number: int
    data: bytes
    name: bytes = b""


def resources(block: bytes) -> Iterator[Resource]:
    """The resources in a block, up to the first that is damaged."""
    at = 0
    while block[at : at + 4] == b"8BIM" and at + 12 <= len(block):
        number, name_length = struct.unpack_from(">HB", block, at + 4)
        name = block[at + 7 : at + 7 + name_length]
        # The name and its length are padded to an even size, and the data's size follows.
        start = at + 12 + name_length // 2 * 2
        size = int.from_bytes(block[start - 4 : start])
        if start + size > len(block):
            return
        yield Resource(number, block[start : start + size], name)
        at = start + size + size % 2


def packed(contents: Iterable[Resource]) -> bytes:
    """A block that holds these resources."""
    parts = []
    for number, data, name in contents:
        parts.append(b"8BIM" + struct.pack(">HB", number, len(name)))
        parts.append(name + bytes(1 - len(name) % 2))
        parts.append(len(data).to_bytes(4) + data + bytes(len(data) % 2))
    return b"".join(parts)


def without(block: bytes, numbers: tuple[int, ...]) -> bytes:
    """A block less the resources that have these numbers."""
    return packed(resource for resource in resources(block) if resource.number not in numbers)


def iptc_in(block: bytes) -> bytes:
    """The IPTC tags among a block's resources; empty if there are none."""
    return next((resource.data for resource in resources(block) if resource.number == IPTC), b"")
