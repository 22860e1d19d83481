"""What phones append to a JPEG: a gain map, further images, a motion video.

The Multi-Picture Format (CIPA DC-007) lists the images by position. A video is found by its
distance from the end of the file, so all that follows the picture is kept in its order.
"""

import re
import struct
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from denoise_gui.photo.metadata import ifd, xmp

INDEX_PREFIX = b"MPF\0"  # starts the JPEG segment that holds the index, a TIFF structure
# The kinds of piece, by the names that users are told.
GAIN_MAP, IMAGE, VIDEO = "HDR gain map", "further image", "motion video"
DEPTH_MAP, UNKNOWN = "depth map", "maker's appended data"
_VERSION, _COUNT, _ENTRIES, _UNIQUE_IDS = 0xB000, 0xB001, 0xB002, 0xB003  # the index's tags
_ROW, _ROW_SIZE = "3I4x", 16  # An image's row in the index has its attributes, size and position.
_PREVIEW_CLASS = 1  # in bits 16 to 23 of the attributes
_MAIN_IMAGE = 0x030000  # the attributes of one
_FAMILY_FLAGS = 0xC0000000  # the attributes that make an image another's parent or child
_GAIN_MAP_MARKS = b"hdr-gain-map", b"hdrgainmap", b"HDRGainMap", b"urn:iso:std:iso:ts:21496"
_SEARCHED_BYTES = 1 << 16  # at the start of an image, for those marks
_VIDEO = re.compile(rb"\0\0\0.ftyp", re.DOTALL)
_JPEG = b"\xff\xd8\xff"
_MOST_STRAY_BYTES = 32  # Unknown data is padding if it has no more between its fill bytes.
_GOOGLE = "http://ns.google.com/photos/"
_MOTION_PROPERTIES = "MotionPhoto", "MicroVideo"  # how the names of those in XMP start
# The XMP namespaces that speak of nothing but attachments.
_ANNOUNCING = (
    "http://ns.adobe.com/hdr-gain-map/", "http://ns.apple.com/HDRGainMap/", f"{_GOOGLE}dd/",
    *(f"{_GOOGLE}1.0/{name}/" for name in ("container", "depthmap", "image", "focus")),
)  # fmt: skip


class Piece(NamedTuple):
    """One thing that is attached to a JPEG, such as a gain map or a video."""

    kind: str
    data: bytes
    attributes: int | None = None  # in the index, if it is listed there


@dataclass(frozen=True)
class Attachments:
    """All that is attached to a JPEG. It fits the picture only as that was stored.

    The picture was stored with the EXIF `orientation`, and upright its height and width is `size`.
    """

    pieces: tuple[Piece, ...]
    index: bytes = b""  # as it was read, without INDEX_PREFIX
    segments: bytes = b""  # those of the main image that speak of a gain map
    size: tuple[int, int] = (0, 0)
    orientation: int = 1

    @property
    def kinds(self) -> list[str]:
        """The kinds of its pieces, each once."""
        return list(dict.fromkeys(piece.kind for piece in self.pieces))

    @property
    def data(self) -> bytes:
        """The bytes that follow the main image."""
        return b"".join(piece.data for piece in self.pieces)

    def without(self, kinds: set[str]) -> Self:
        """These attachments, less the pieces of these kinds."""
        pieces = tuple(piece for piece in self.pieces if piece.kind not in kinds)
        return replace(self, pieces=pieces, segments=b"" if GAIN_MAP in kinds else self.segments)

    def index_for(self, main_size: int, position: int) -> bytes:
        """A new index, to lie at byte `position` of a main image of `main_size` bytes.

        It is empty if none of the pieces was listed in the old one.
        """
        if all(piece.attributes is None for piece in self.pieces):
            return b""
        tiff = ifd.Structure(self.index)
        order = tiff.order
        main_attributes = _rows(self.index)[0][0] & ~_FAMILY_FLAGS
        rows = [struct.pack(order + _ROW, main_attributes, main_size, 0)]
        at = main_size
        for _, data, attributes in self.pieces:
            if attributes is not None:
                row = attributes & ~_FAMILY_FLAGS, len(data), at - position
                rows.append(struct.pack(order + _ROW, *row))
            at += len(data)
        first = tiff.directory(tiff.first)
        first.pop(_UNIQUE_IDS, None)
        first[_COUNT] = ifd.entry(ifd.LONG, len(rows), order)
        first[_ENTRIES] = ifd.entry(ifd.UNDEFINED, b"".join(rows), order)
        header = ifd.header(ifd.HEADER_SIZE, order)
        unlinked = header + ifd.pack(first, len(header), order)
        second = tiff.directory(tiff.link(tiff.first))  # the main image's own tags
        if not second:
            return unlinked
        second_start = len(unlinked)
        linked = header + ifd.pack(first, len(header), order, link=second_start)
        return linked + ifd.pack(second, second_start, order)


def new_index() -> bytes:
    """An index for attachments that come from no JPEG. It lists only the main image so far."""
    entries = {
        _VERSION: ifd.entry(ifd.UNDEFINED, b"0100", ">"),
        _ENTRIES: ifd.entry(ifd.UNDEFINED, struct.pack(">" + _ROW, _MAIN_IMAGE, 0, 0), ">"),
    }
    return ifd.header(ifd.HEADER_SIZE, ">") + ifd.pack(entries, ifd.HEADER_SIZE, ">")


def _rows(index: bytes) -> list[tuple[int, ...]]:
    """Each listed image's attributes, size and position, starting with the main image's."""
    try:
        tiff = ifd.Structure(index)
    except ValueError:
        return []
    rows = ifd.Values(tiff.directory(tiff.first), tiff.order).raw(_ENTRIES)
    whole_rows = rows[: len(rows) // _ROW_SIZE * _ROW_SIZE]
    return list(struct.iter_unpack(tiff.order + _ROW, whole_rows))


def _kind_of_image(data: bytes) -> str:
    """GAIN_MAP if an appended JPEG says that it is one; otherwise IMAGE."""
    return GAIN_MAP if any(mark in data[:_SEARCHED_BYTES] for mark in _GAIN_MAP_MARKS) else IMAGE


def _unlisted(data: bytes) -> list[Piece]:
    """The pieces in a stretch of the file that the index does not list, known by their content."""
    if not data:
        return []
    video = _VIDEO.search(data)
    if data.startswith(_JPEG):
        end = video.start() if video else len(data)
        return [Piece(_kind_of_image(data[:end]), data[:end]), *_unlisted(data[end:])]
    return [Piece(VIDEO if video else UNKNOWN, data)]


def _is_padding(piece: Piece) -> bool:
    return piece.kind == UNKNOWN and len(piece.data.strip(b"\0\xff")) <= _MOST_STRAY_BYTES


def pieces_in(tail: bytes, index: bytes, distance: int) -> list[Piece]:
    """The pieces in `tail`, which is all of a file that follows its main image.

    The tail starts `distance` bytes after the `index` does. Previews are left out, since they
    would go on showing the noise.
    """
    pieces = []
    at = 0
    for attributes, size, position in sorted(_rows(index)[1:], key=lambda row: row[2]):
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
    real_kinds = [piece.kind for piece in pieces if not _is_padding(piece)]
    if not real_kinds:
        return []
    # Padding stays, and counts as part of the first real piece, since the XMP may count on it.
    return [Piece(real_kinds[0], piece.data) if _is_padding(piece) else piece for piece in pieces]


def in_xmp(packet: bytes) -> list[Piece]:
    """A piece without data if the XMP itself holds a depth map, as with older phones; or none."""
    if f"{_GOOGLE}1.0/depthmap/".encode() in packet:
        return [Piece(DEPTH_MAP, b"")]
    return []


def xmp_without_attachments(packet: bytes) -> bytes:
    """An XMP packet without the properties that speak of attachments."""

    def announces(namespace: str, name: str) -> bool:
        is_motion = namespace.startswith(_GOOGLE) and name.startswith(_MOTION_PROPERTIES)
        return is_motion or namespace.startswith(_ANNOUNCING)

    if not any(namespace.encode() in packet for namespace in (*_ANNOUNCING, _GOOGLE)):
        return packet
    return xmp.without(packet, announces)


def without_video(packet: bytes) -> bytes:
    """An XMP packet that no longer speaks of a motion video, but still of other attachments."""
    video_item = rb"<rdf:li\b(?:(?!<rdf:li\b).)*?video/.*?</rdf:li>"
    packet = re.sub(
        rb"(?s)<(\w+:Directory)\b.*?</\1>",
        lambda directory: re.sub(video_item, b"", directory[0], flags=re.DOTALL),
        packet,
    )
    return xmp.without(packet, lambda _, name: name.startswith(_MOTION_PROPERTIES))
