"""A JPEG file's tags: taking its segments apart, and putting them together."""

import hashlib
import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from denoise_gui.photo.metadata import attachments, exif, photoshop, xmp
from denoise_gui.photo.metadata.attachments import INDEX_PREFIX, Attachments
from denoise_gui.photo.model import Metadata

JFIF, _APP1, _APP2, _APP10, _APP13, _COMMENT, _END = 0xE0, 0xE1, 0xE2, 0xEA, 0xED, 0xFE, 0xD9
_EXIF, _ICC, _PHOTOSHOP = b"Exif\0\0", b"ICC_PROFILE\0", b"Photoshop 3.0\0"
_XMP, _EXTENSION = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
# ISO's announcement of a gain map, and Apple's curve for one.
_OF_A_GAIN_MAP = (_APP2, b"urn:iso:std:iso:ts:21496"), (_APP10, b"AROT\0")
_MARKER = re.compile(rb"\xff[^\0\1\xd0-\xd8\xff]")
_ROOM = 65533  # the most that one segment holds


class Segment(NamedTuple):
    marker: int
    start: int  # of its body
    body: bytes


def segments(data: bytes) -> Iterator[Segment]:
    """Of the first image, to its end."""
    at = 2
    while found := _MARKER.search(data, at):
        if found[0][1] == _END:
            yield Segment(_END, found.end(), b"")
            return
        at = found.end() + int.from_bytes(data[found.end() : found.end() + 2])
        yield Segment(found[0][1], found.end() + 2, data[found.end() + 2 : at])


def _segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def _bodies(found: list[Segment], marker: int, prefix: bytes) -> list[bytes]:
    wanted = (one.body for one in found if one.marker == marker)
    return [body.removeprefix(prefix) for body in wanted if body.startswith(prefix)]


def _extension(found: list[Segment], packet: bytes) -> bytes:
    """Each part starts with the whole's digest and length, and its own position."""
    digest = xmp.extension_id(packet)
    parts = sorted(_bodies(found, _APP1, _EXTENSION + digest)) if digest else []
    whole = b"".join(part[8:] for part in parts)
    return whole if parts and len(whole) == int.from_bytes(parts[0][:4]) else b""


def _attachments(data: bytes, found: list[Segment], packet: bytes) -> Attachments | None:
    end = found[-1].start if found[-1].marker == _END else len(data)
    indices = (one for one in found if one.marker == _APP2 and one.body.startswith(INDEX_PREFIX))
    _, start, body = next(indices, Segment(0, 0, b""))
    index, distance = body[len(INDEX_PREFIX) :], end - start - len(INDEX_PREFIX)
    pieces = attachments.in_xmp(packet) + attachments.pieces_in(data[end:], index, distance)
    own = (
        _segment(marker, prefix + body)
        for marker, prefix in _OF_A_GAIN_MAP
        for body in _bodies(found, marker, prefix)
    )
    return Attachments(tuple(pieces), index, b"".join(own)) if pieces else None


def tags_in(data: bytes) -> Metadata:
    """All but the colour profile and the resolution."""
    found = list(segments(data))
    packet = next(iter(_bodies(found, _APP1, _XMP)), b"")
    resources = b"".join(_bodies(found, _APP13, _PHOTOSHOP))
    return Metadata(
        exif=b"".join(_bodies(found, _APP1, _EXIF)).removeprefix(_EXIF),
        xmp=packet,
        extended_xmp=_extension(found, packet),
        iptc=photoshop.iptc_in(resources),
        photoshop=photoshop.without(resources, (photoshop.IPTC, *photoshop.OF_THE_FILE)),
        comment=b"\n".join(_bodies(found, _COMMENT, b"")),
        attachments=_attachments(data, found, packet),
    )


def _cut(data: bytes, overhead: int) -> list[tuple[int, bytes]]:
    size = _ROOM - overhead
    return [(at, data[at : at + size]) for at in range(0, len(data), size)]


def _exif_segment(block: bytes, notes: list[str]) -> bytes:
    if len(block) > (room := _ROOM - len(_EXIF)):
        block = exif.extract(block, maker_note=False)
        notes.append("The EXIF was too large for JPEG: its maker note and thumbnail were left out.")
    if len(block) > room:
        notes.append("The EXIF is too large for JPEG, and was left out.")
    return _segment(_APP1, _EXIF + block) if 0 < len(block) <= room else b""


def _xmp_segments(packet: bytes, extension: bytes, notes: list[str]) -> bytes:
    if not extension or len(packet) > _ROOM - len(_XMP):
        packet, extension = xmp.joined(packet, extension), b""
    if len(packet) > (room := _ROOM - len(_XMP)):
        packet, extension = xmp.split(packet, room) or (b"", b"")
        notes += ["The XMP is too large for JPEG, and was left out."] * (not packet)
    digest = hashlib.md5(extension, usedforsecurity=False).hexdigest().upper().encode()
    head = _EXTENSION + digest + len(extension).to_bytes(4)
    bodies = [_XMP + xmp.with_extension_id(packet, digest)] * bool(packet)
    bodies += [head + at.to_bytes(4) + part for at, part in _cut(extension, len(head) + 4)]
    return b"".join(_segment(_APP1, body) for body in bodies)


def with_tags(image: bytes, metadata: Metadata) -> tuple[list[bytes], list[str]]:
    """The parts of a file, from a bare image; and notes on what did not fit."""
    notes: list[str] = []
    first = next(segments(image))
    image = image[first.start + len(first.body) if first.marker == JFIF else 2 :]
    dpi = (
        metadata.dpi
        if metadata.dpi and 1 <= min(metadata.dpi) <= max(metadata.dpi) < 65535
        else None
    )
    density = struct.pack(">BHH", bool(dpi), *(round(dots) for dots in dpi or (1, 1)))
    head = b"\xff\xd8" + _segment(JFIF, b"JFIF\0\1\1" + density + bytes(2))
    head += _exif_segment(metadata.exif, notes)
    head += _xmp_segments(metadata.xmp, metadata.extended_xmp, notes)
    parts = _cut(metadata.icc, len(_ICC) + 2)
    for number, (_, part) in enumerate(parts if len(parts) < 256 else [], 1):
        head += _segment(_APP2, _ICC + bytes([number, len(parts)]) + part)
    iptc = photoshop.packed([photoshop.Resource(photoshop.IPTC, metadata.iptc)])
    for _, part in _cut(iptc * bool(metadata.iptc) + metadata.photoshop, len(_PHOTOSHOP)):
        head += _segment(_APP13, _PHOTOSHOP + part)
    head += b"".join(_segment(_COMMENT, part) for _, part in _cut(metadata.comment, 0))
    if not (attached := metadata.attachments):
        return [head, image], notes
    head += attached.segments
    position = len(head) + 4 + len(INDEX_PREFIX)
    if size := len(attached.index_for(position, position)):
        index = attached.index_for(position + size + len(image), position)
        head += _segment(_APP2, INDEX_PREFIX + index)
    return [head, image, attached.data], notes
