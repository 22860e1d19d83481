"""Photoshop's block of resources: IPTC, clipping paths, print settings and the like."""

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

IPTC = 0x0404
COPIES = 0x0422, 0x0423, 0x0424  # of the EXIF and the XMP
THUMBNAILS = 0x0409, 0x040C
# Guides, slices and paths are wrong once the picture is turned.
BY_PLACE = *THUMBNAILS, 0x0408, 0x041A, 0x0401, *range(2000, 3000)
# Layers and spare channels, and a copy of the colour profile.
OF_THE_FILE = 0x0400, 0x0402, 0x042D, 0x0430, 0x03EE, 0x03EF, 0x0415, 0x041D, 0x0435, 0x040F


class Resource(NamedTuple):
    number: int
    data: bytes
    name: bytes = b""


def resources(block: bytes) -> Iterator[Resource]:
    """Up to the first that is damaged."""
    at = 0
    while block[at : at + 4] == b"8BIM" and at + 12 <= len(block):
        number, length = struct.unpack_from(">HB", block, at + 4)
        start = at + 12 + length // 2 * 2  # The name and its length are padded to an even size.
        size = int.from_bytes(block[start - 4 : start])
        if start + size > len(block):
            return
        yield Resource(number, block[start : start + size], block[at + 7 : at + 7 + length])
        at = start + size + size % 2


def packed(found: Iterable[Resource]) -> bytes:
    return b"".join(
        b"8BIM" + struct.pack(">HB", number, len(name)) + name + bytes(1 - len(name) % 2)
        + len(data).to_bytes(4) + data + bytes(len(data) % 2)
        for number, data, name in found
    )  # fmt: skip


def without(block: bytes, numbers: tuple[int, ...]) -> bytes:
    return packed(one for one in resources(block) if one.number not in numbers)


def iptc_in(block: bytes) -> bytes:
    return next((one.data for one in resources(block) if one.number == IPTC), b"")
