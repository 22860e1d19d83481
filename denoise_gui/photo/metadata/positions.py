"""Finding coordinates in text and in binary data, and blanking them where they lie.

Nothing changes its length, because maker notes, indices and videos point into themselves.
"""

import base64
import binascii
import re

from denoise_gui.photo.metadata import exif, ifd

# Drones, biologists and geotaggers each have their own namespace.
NAME = (
    rb"(?:GPS\w*|\w*(?:Latitude|Longt?itude|Altitude|Coordinates|ISO6709)\w*"
    rb"|lat|lon|long|lng|\w*(?-i:Lat|Lon|Lng))"
)
_IN_XMP = re.compile(
    rb"""\s(?!xmlns:)[\w.-]+:%b\s*=\s*(?:"[^"]*"|'[^']*')|<([\w.-]+:%b)(?=[\s/>])[^>]*?(?:/>|>.*?</\1>)"""
    rb"""|<rdf:li>\s*geo:(?:lat|lon|alt)\w*=[^<]*</rdf:li>""" % (NAME, NAME),
    re.DOTALL | re.IGNORECASE,
)
_NUMBER = rb"[-+]?\d[-+\d.,/ '\"\xc2\xb0]*(?:deg[\d.' \"]*)?"
_IN_TEXT = re.compile(
    rb"(?:\b|(?<=GPS))(?:Latitude|Longt?itude|GPS ?(?:Position|Coordinates))\"?[ \t]*[:=][ \t\"]*%b"
    rb"|\b(?:lat|lon|lng)\"?[ \t]*[:=][ \t\"]*[-+]?\d+\.\d+"
    rb"|[-+]\d\d\.\d{2,9}[-+]\d{1,3}\.\d{2,9}" % _NUMBER,  # the last is ISO 6709's form
    re.IGNORECASE,
)
_PACKET = re.compile(rb"<rdf:RDF\b.*?</rdf:RDF>", re.DOTALL)
_TIFF = re.compile(rb"(?:Exif\0\0|eXIf)(?=II\*\0|MM\0\*)")
_JPEG_IN_BASE_64 = re.compile(rb"/9j/(?:[\w+/=\s]++|&#xA;)++")
_PLACE_BOX = re.compile(rb"\0\0[\0\1].(?:\xa9xyz|loci)", re.DOTALL)
_TRACK = re.compile(rb"\0\0\0.(?:camm|gpmd|gps |rtmd|djmd)|\$G[PN](?:RMC|GGA),", re.DOTALL)
_NIKON_PLACE, _PANASONIC_PLACES = (0x39,), (0x67, 0x69, 0x6B, 0x6D, 0x6F, 0x80)


def _spaces(found: re.Match[bytes]) -> bytes:
    return b" " * len(found[0])


def _zero(block: bytearray, start: int, size: int) -> None:
    block[start : start + size] = bytes(len(block[start : start + size]))


def _blank_place_names(block: bytearray, tiff: ifd.Structure, note: ifd.Entry, start: int) -> None:
    """Cameras with a receiver also look up the nearest landmark."""
    tags: tuple[int, ...] = ()
    if note.value.startswith(b"Panasonic\0"):
        entries, tags = tiff.directory(note.position + 12), _PANASONIC_PLACES
    elif note.value.startswith(b"Nikon\0\2") and exif.is_valid(note.value[10:]):
        own, start = ifd.Structure(note.value[10:]), start + note.position + 10
        entries, tags = own.directory(own.first), _NIKON_PLACE
    for tag in tags:
        if tag in entries:
            _zero(block, start + entries[tag].position, len(entries[tag].value))


def _blank_tiff(block: bytearray, start: int) -> None:
    tiff = ifd.Structure(memoryview(bytes(block))[start:])
    for image in tiff.images().values():
        details = tiff.child(image, exif.EXIF)
        for parent in (image, details):
            if entries := tiff.child(parent, exif.GPS):
                for one in entries.values():
                    _zero(block, start + one.position, len(one.value))
                at = tiff.number(parent[exif.GPS].value)
                _zero(block, start + at, tiff.link_position(at) - at)
        if exif.MAKER_NOTE in details:
            _blank_place_names(block, tiff, details[exif.MAKER_NOTE], start)


def _blanked_picture(found: re.Match[bytes]) -> bytes:
    try:
        picture = base64.b64decode(found[0].replace(b"&#xA;", b""))
    except binascii.Error:
        return found[0]
    if (cleaned := blanked(picture)) == picture:
        return found[0]
    return base64.b64encode(cleaned).ljust(len(found[0]))


def blanked_xmp(packet: bytes) -> bytes:
    packet = _JPEG_IN_BASE_64.sub(_blanked_picture, packet)
    return _IN_TEXT.sub(_spaces, _IN_XMP.sub(_spaces, packet))


def blanked(data: bytes) -> bytes:
    """EXIF, text, a picture or a video, and whichever of those lie inside it."""
    block = bytearray(_IN_TEXT.sub(_spaces, _PACKET.sub(lambda one: blanked_xmp(one[0]), data)))
    for start in [0] * exif.is_valid(data) + [one.end() for one in _TIFF.finditer(data)]:
        if exif.is_valid(data[start : start + 8]):
            _blank_tiff(block, start)
    for box in _PLACE_BOX.finditer(data):
        _zero(block, box.end(), max(0, int.from_bytes(box[0][:4]) - 8))
        block[box.end() - 4 : box.end()] = b"free"
    return bytes(block)


def has_a_track(video: bytes) -> bool:
    """Whether positions may run through it, which cannot be blanked."""
    return _TRACK.search(video) is not None
