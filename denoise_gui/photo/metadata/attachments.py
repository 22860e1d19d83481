"""What phones append to a JPEG: a gain map, further images, a motion video.

The Multi-Picture Format (CIPA DC-007) lists the images by position. A video is found by its
distance from the end of the file, so all that follows the picture is kept in its order.
"""

import re
import struct
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from denoise_gui.photo.metadata import ifd, xmp

INDEX_PREFIX = b"MPF\0"
GAIN_MAP, IMAGE, VIDEO = "HDR gain map", "further image", "motion video"
DEPTH_MAP, UNKNOWN = "depth map", "maker's appended data"
_COUNT, _ENTRIES, _UNIQUE_IDS = 0xB001, 0xB002, 0xB003
_PREVIEW_CLASS, _FAMILY_FLAGS = 1, 0xC0000000
_GAIN_MAP_MARKS = b"hdr-gain-map", b"hdrgainmap", b"HDRGainMap", b"urn:iso:std:iso:ts:21496"
_VIDEO = re.compile(rb"\0\0\0.ftyp", re.DOTALL)
_JPEG, _LEAST = b"\xff\xd8\xff", 32
_GOOGLE = "http://ns.google.com/photos/"
_IN_GOOGLES_CAMERA = "MotionPhoto", "MicroVideo"
_ANNOUNCING = (
    "http://ns.adobe.com/hdr-gain-map/", "http://ns.apple.com/HDRGainMap/", f"{_GOOGLE}dd/",
    *(f"{_GOOGLE}1.0/{name}/" for name in ("container", "depthmap", "image", "focus")),
)  # fmt: skip


class Piece(NamedTuple):
    kind: str
    data: bytes
    attributes: int | None = None  # in the index, if it is listed there


@dataclass(frozen=True)
class Attachments:
    """They fit the picture as it was stored: upright it has `size`, after `orientation`."""

    pieces: tuple[Piece, ...]
    index: bytes = b""
    segments: bytes = b""  # those of the main image that speak of a gain map
    size: tuple[int, int] = (0, 0)
    orientation: int = 1

    @property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(one.kind for one in self.pieces))

    @property
    def data(self) -> bytes:
        return b"".join(one.data for one in self.pieces)

    def without(self, kinds: set[str]) -> Self:
        pieces = tuple(one for one in self.pieces if one.kind not in kinds)
        return replace(self, pieces=pieces, segments=self.segments * (GAIN_MAP not in kinds))

    def index_for(self, main_size: int, position: int) -> bytes:
        """For a main image of this many bytes, with the index's TIFF header at `position`."""
        if all(one.attributes is None for one in self.pieces):
            return b""
        tiff, at = ifd.Structure(self.index), main_size
        main = _entries(self.index)[0][0] & ~_FAMILY_FLAGS
        rows = [struct.pack(tiff.order + "3I4x", main, main_size, 0)]
        for _, data, attributes in self.pieces:
            if attributes is not None:
                row = attributes & ~_FAMILY_FLAGS, len(data), at - position
                rows.append(struct.pack(tiff.order + "3I4x", *row))
            at += len(data)
        first, own = tiff.directory(tiff.first), tiff.directory(tiff.link(tiff.first))
        first.pop(_UNIQUE_IDS, None)
        first[_COUNT] = ifd.entry(ifd.LONG, len(rows), tiff.order)
        first[_ENTRIES] = ifd.entry(ifd.UNDEFINED, b"".join(rows), tiff.order)
        end = 8 + len(ifd.pack(first, 8, tiff.order))
        block = ifd.header(8, tiff.order) + ifd.pack(first, 8, tiff.order, link=end * bool(own))
        return block + (ifd.pack(own, end, tiff.order) if own else b"")


def _entries(index: bytes) -> list[tuple[int, ...]]:
    """Each image's attributes, size and position."""
    try:
        tiff = ifd.Structure(index)
    except ValueError:
        return []
    rows = ifd.Values(tiff.directory(tiff.first), tiff.order).raw(_ENTRIES)
    return list(struct.iter_unpack(tiff.order + "3I4x", rows[: len(rows) // 16 * 16]))


def _kind_of_image(data: bytes) -> str:
    return GAIN_MAP if any(mark in data[: 1 << 16] for mark in _GAIN_MAP_MARKS) else IMAGE


def _unlisted(data: bytes) -> list[Piece]:
    if data.startswith(_JPEG):
        end = video.start() if (video := _VIDEO.search(data)) else len(data)
        return [Piece(_kind_of_image(data[:end]), data[:end]), *_unlisted(data[end:])]
    return [Piece(VIDEO if _VIDEO.search(data) else UNKNOWN, data)] if data else []


def pieces_in(tail: bytes, index: bytes, distance: int) -> list[Piece]:
    """Of all that follows the main image, which ends `distance` after the index starts.

    Previews are left out, since they would go on showing the noise.
    """
    pieces, at = [], 0
    for attributes, size, position in sorted(_entries(index)[1:], key=lambda entry: entry[2]):
        start = position - distance
        if start < at or tail[start : start + 3] != _JPEG:  # An editor forgot to move it.
            start = tail.find(_JPEG, at)
        if start < 0 or start + size > len(tail):
            break
        pieces += _unlisted(tail[at:start])
        at = start + size
        if attributes >> 16 & 0xFF != _PREVIEW_CLASS:
            pieces.append(Piece(_kind_of_image(tail[start:at]), tail[start:at], attributes))
    pieces += _unlisted(tail[at:])
    # Padding stays, as part of what it lies beside, since the XMP may count on it.
    real = [one for one in pieces if one.kind != UNKNOWN or len(one.data.strip(b"\0\xff")) > _LEAST]
    return [one if one in real else Piece(real[0].kind, one.data) for one in pieces if real]


def in_xmp(packet: bytes) -> list[Piece]:
    """Older phones keep a depth map in the XMP itself."""
    return [Piece(DEPTH_MAP, b"")] * (f"{_GOOGLE}1.0/depthmap/".encode() in packet)


def unannounced(packet: bytes) -> bytes:
    """XMP that speaks of no attachment."""

    def announces(space: str, name: str) -> bool:
        is_motion = space.startswith(_GOOGLE) and name.startswith(_IN_GOOGLES_CAMERA)
        return is_motion or space.startswith(_ANNOUNCING)

    if not any(space.encode() in packet for space in (*_ANNOUNCING, _GOOGLE)):
        return packet
    return xmp.without(packet, announces)


def without_video(packet: bytes) -> bytes:
    """XMP that still speaks of the other attachments."""
    item = rb"<rdf:li\b(?:(?!<rdf:li\b).)*?video/.*?</rdf:li>"
    packet = re.sub(
        rb"(?s)<(\w+:Directory)\b.*?</\1>",
        lambda found: re.sub(item, b"", found[0], flags=re.DOTALL),
        packet,
    )
    return xmp.without(packet, lambda _, name: name.startswith(_IN_GOOGLES_CAMERA))
