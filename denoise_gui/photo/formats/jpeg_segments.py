"""A JPEG file's tags: taking its segments apart, and putting them together."""

import hashlib
import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from denoise_gui.photo.metadata import attachments, exif, photoshop, xmp
from denoise_gui.photo.metadata.attachments import INDEX_PREFIX, Attachments
from denoise_gui.photo.model import Metadata

# Markers, which say what kind a segment is.
JFIF, _APP1, _APP2, _APP10, _APP13 = 0xE0, 0xE1, 0xE2, 0xEA, 0xED
_COMMENT, _END = 0xFE, 0xD9
# Prefixes, with which a segment's body says what it holds.
_EXIF = b"Exif\0\0"
_ICC = b"ICC_PROFILE\0"
_PHOTOSHOP = b"Photoshop 3.0\0"
_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_EXTENSION = b"http://ns.adobe.com/xmp/extension/\0"
# ISO's announcement of a gain map, and Apple's curve for one.
_OF_A_GAIN_MAP = (_APP2, b"urn:iso:std:iso:ts:21496"), (_APP10, b"AROT\0")
_MARKER = re.compile(rb"\xff[^\0\1\xd0-\xd8\xff]")  # one that starts a segment, or ends the image
_START_OF_IMAGE = b"\xff\xd8"
_SEGMENT_HEADER_SIZE = 4  # bytes: the marker and the length
_ROOM = 65533  # the most bytes that one segment's body holds
_MOST_ICC_PIECES = 255  # They are numbered in one byte.
_DPI_LIMIT = 65535  # JFIF holds a resolution in two bytes.


class Segment(NamedTuple):
    """One segment of a JPEG file. Its `body` is what follows its marker and its length."""

    marker: int
    start: int  # of its body, in bytes from the start of the file
    body: bytes


def segments(data: bytes) -> Iterator[Segment]:
    """The segments of a JPEG file's first image. The end marker comes last, with an empty body."""
    at = len(_START_OF_IMAGE)
    while match := _MARKER.search(data, at):
        marker, after_marker = match[0][1], match.end()
        if marker == _END:
            yield Segment(_END, after_marker, b"")
            return
        body_start = after_marker + 2
        at = after_marker + int.from_bytes(data[after_marker:body_start])
        yield Segment(marker, body_start, data[body_start:at])


def _segment(marker: int, body: bytes) -> bytes:
    """A whole segment: its marker, its length and its body."""
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def iso_gain_map_segment(settings: bytes) -> bytes:
    """The whole segment that holds a gain map's settings as ISO 21496-1 packs them."""
    marker, prefix = _OF_A_GAIN_MAP[0]
    return _segment(marker, prefix + b"\0" + settings)


def _bodies(all_segments: list[Segment], marker: int, prefix: bytes) -> list[bytes]:
    """What follows the prefix in each segment that has this marker and this prefix."""
    return [
        segment.body.removeprefix(prefix)
        for segment in all_segments
        if segment.marker == marker and segment.body.startswith(prefix)
    ]


def _extension(all_segments: list[Segment], packet: bytes) -> bytes:
    """The extended XMP that the standard `packet` names; empty if it is not all there.

    Each piece starts with the whole's digest and length, and its own position.
    """
    digest = xmp.extension_id(packet)
    if not digest:
        return b""
    pieces = sorted(_bodies(all_segments, _APP1, _EXTENSION + digest))
    whole = b"".join(piece[8:] for piece in pieces)
    return whole if pieces and len(whole) == int.from_bytes(pieces[0][:4]) else b""


def _index_segment(all_segments: list[Segment]) -> Segment:
    """The segment that lists the file's further images, or an empty one."""
    for segment in all_segments:
        if segment.marker == _APP2 and segment.body.startswith(INDEX_PREFIX):
            return segment
    return Segment(0, 0, b"")


def _attachments(data: bytes, all_segments: list[Segment], packet: bytes) -> Attachments | None:
    """What is attached to a file's first image, after its end or in its XMP `packet`, if any."""
    image_end = all_segments[-1].start if all_segments[-1].marker == _END else len(data)
    index_segment = _index_segment(all_segments)
    index = index_segment.body[len(INDEX_PREFIX) :]
    distance = image_end - index_segment.start - len(INDEX_PREFIX)
    pieces = attachments.in_xmp(packet) + attachments.pieces_in(data[image_end:], index, distance)
    if not pieces:
        return None
    gain_map_segments = b""
    for marker, prefix in _OF_A_GAIN_MAP:
        for body in _bodies(all_segments, marker, prefix):
            gain_map_segments += _segment(marker, prefix + body)
    return Attachments(tuple(pieces), index, gain_map_segments)


def tags_in(data: bytes) -> Metadata:
    """A JPEG file's metadata, but for its colour profile, resolution and quantisation steps."""
    all_segments = list(segments(data))
    packet = next(iter(_bodies(all_segments, _APP1, _XMP)), b"")
    resources = b"".join(_bodies(all_segments, _APP13, _PHOTOSHOP))
    return Metadata(
        exif=b"".join(_bodies(all_segments, _APP1, _EXIF)).removeprefix(_EXIF),
        xmp=packet,
        extended_xmp=_extension(all_segments, packet),
        iptc=photoshop.iptc_in(resources),
        photoshop=photoshop.without(resources, (photoshop.IPTC, *photoshop.OF_THE_FILE)),
        comment=b"\n".join(_bodies(all_segments, _COMMENT, b"")),
        attachments=_attachments(data, all_segments, packet),
    )


def _cut(data: bytes, overhead: int) -> list[tuple[int, bytes]]:
    """`data` in pieces that fit a segment beside `overhead` more bytes, each with its position."""
    size = _ROOM - overhead
    return [(at, data[at : at + size]) for at in range(0, len(data), size)]


def _jfif_segment(dpi: tuple[float, float] | None) -> bytes:
    """The first segment of a file, with the resolution if there is one that JFIF can hold."""
    if dpi and 1 <= min(dpi) <= max(dpi) < _DPI_LIMIT:
        density = struct.pack(">BHH", 1, *(round(dots) for dots in dpi))
    else:
        density = struct.pack(">BHH", 0, 1, 1)  # no unit, and square pixels
    return _segment(JFIF, b"JFIF\0\1\1" + density + bytes(2))


def _exif_segment(block: bytes, notes: list[str]) -> bytes:
    """The segment for an EXIF block, or nothing. What does not fit is told in `notes`."""
    room = _ROOM - len(_EXIF)
    if len(block) > room:
        block = exif.extract(block, maker_note=False)
        notes.append("The EXIF was too large for JPEG: its maker note and thumbnail were left out.")
    if len(block) > room:
        notes.append("The EXIF is too large for JPEG, and was left out.")
    return _segment(_APP1, _EXIF + block) if 0 < len(block) <= room else b""


def _xmp_segments(packet: bytes, extension: bytes, notes: list[str]) -> bytes:
    """The segments for XMP, split anew if need be. What does not fit is told in `notes`."""
    room = _ROOM - len(_XMP)
    if not extension or len(packet) > room:
        packet = xmp.joined(packet, extension)
        extension = b""
    if len(packet) > room:
        packet, extension = xmp.split(packet, room) or (b"", b"")
        if not packet:
            notes.append("The XMP is too large for JPEG, and was left out.")
    digest = hashlib.md5(extension, usedforsecurity=False).hexdigest().upper().encode()
    bodies = []
    if packet:
        bodies.append(_XMP + xmp.with_extension_id(packet, digest))
    prefix = _EXTENSION + digest + len(extension).to_bytes(4)
    for position, piece in _cut(extension, len(prefix) + 4):
        bodies.append(prefix + position.to_bytes(4) + piece)
    return b"".join(_segment(_APP1, body) for body in bodies)


def _icc_segments(icc: bytes) -> bytes:
    """The numbered segments for a colour profile; nothing if it would need too many."""
    pieces = _cut(icc, len(_ICC) + 2)
    if len(pieces) > _MOST_ICC_PIECES:
        return b""
    return b"".join(
        _segment(_APP2, _ICC + bytes([number, len(pieces)]) + piece)
        for number, (_, piece) in enumerate(pieces, 1)
    )


def _photoshop_segments(iptc: bytes, resources: bytes) -> bytes:
    """The segments for IPTC tags and Photoshop's other resources."""
    if iptc:
        resources = photoshop.packed([photoshop.Resource(photoshop.IPTC, iptc)]) + resources
    pieces = _cut(resources, len(_PHOTOSHOP))
    return b"".join(_segment(_APP13, _PHOTOSHOP + piece) for _, piece in pieces)


def with_tags(image: bytes, metadata: Metadata) -> tuple[list[bytes], list[str]]:
    """Give metadata to a JPEG that has none.

    Returns the parts of the file, to be written in their order, and notes on what did not fit.
    """
    notes: list[str] = []
    first = next(segments(image))
    if first.marker == JFIF:
        image = image[first.start + len(first.body) :]
    else:
        image = image[len(_START_OF_IMAGE) :]
    head = _START_OF_IMAGE + _jfif_segment(metadata.dpi)
    head += _exif_segment(metadata.exif, notes)
    head += _xmp_segments(metadata.xmp, metadata.extended_xmp, notes)
    head += _icc_segments(metadata.icc)
    head += _photoshop_segments(metadata.iptc, metadata.photoshop)
    head += b"".join(_segment(_COMMENT, piece) for _, piece in _cut(metadata.comment, 0))
    attached = metadata.attachments
    if not attached:
        return [head, image], notes
    head += attached.segments
    index_position = len(head) + _SEGMENT_HEADER_SIZE + len(INDEX_PREFIX)
    # The index gives the main image's size, of which it is itself a part, so it is measured first.
    index_size = len(attached.index_for(index_position, index_position))
    if index_size:
        index = attached.index_for(index_position + index_size + len(image), index_position)
        head += _segment(_APP2, INDEX_PREFIX + index)
    return [head, image, attached.data], notes
