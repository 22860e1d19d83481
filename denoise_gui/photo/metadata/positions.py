"""Finding coordinates in text and in binary data, and blanking them where they lie.

Nothing changes its length, because maker notes, indices and videos point into themselves.
"""

import base64
import binascii
import re
from collections.abc import Iterable

from denoise_gui.photo.metadata import exif, ifd, maker_notes

# The name of a property that holds a position, in any namespace: drones, biologists and geotaggers
# each have their own.
NAME = (
    rb"(?:GPS\w*|\w*(?:Latitude|Longt?itude|Altitude|Coordinates|ISO6709)\w*"
    rb"|lat|lon|long|lng|\w*(?-i:Lat|Lon|Lng))"
)
# Such a property in XMP: as an attribute, as an element, or as a keyword like geo:lat=1.2.
_IN_XMP = re.compile(
    rb"""\s(?!xmlns:)[\w.-]+:%b\s*=\s*(?:"[^"]*"|'[^']*')|<([\w.-]+:%b)(?=[\s/>])[^>]*?(?:/>|>.*?</\1>)"""
    rb"""|<rdf:li>\s*geo:(?:lat|lon|alt)\w*=[^<]*</rdf:li>""" % (NAME, NAME),
    re.DOTALL | re.IGNORECASE,
)
_NUMBER = rb"[-+]?\d[-+\d.,/ '\"\xc2\xb0]*(?:deg[\d.' \"]*)?"
# A coordinate in plain text, with its label.
_IN_TEXT = re.compile(
    rb"(?:\b|(?<=GPS))(?:Latitude|Longt?itude|GPS ?(?:Position|Coordinates))\"?[ \t]*[:=][ \t\"]*%b"
    rb"|\b(?:lat|lon|lng)\"?[ \t]*[:=][ \t\"]*[-+]?\d+\.\d+"
    rb"|[-+]\d\d\.\d{2,9}[-+]\d{1,3}\.\d{2,9}" % _NUMBER,  # the last is ISO 6709's form
    re.IGNORECASE,
)
_XMP_PACKET = re.compile(rb"<rdf:RDF\b.*?</rdf:RDF>", re.DOTALL)
_BEFORE_EXIF = re.compile(rb"(?:Exif\0\0|eXIf)(?=II\*\0|MM\0\*)")  # as in JPEG, and in PNG
_JPEG_IN_BASE_64 = re.compile(rb"/9j/(?:[\w+/=\s]++|&#xA;)++")
# In a video: the size and type of a box that gives its place, and the signs of a GPS track.
_PLACE_BOX = re.compile(rb"\0\0[\0\1].(?:\xa9xyz|loci)", re.DOTALL)
_TRACK = re.compile(rb"\0\0\0.(?:camm|gpmd|gps |rtmd|djmd)|\$G[PN](?:RMC|GGA),", re.DOTALL)
# The maker notes' tags that name a place.
_NIKON_PLACES = (0x39,)
_PANASONIC_PLACES = 0x67, 0x69, 0x6B, 0x6D, 0x6F, 0x80
_PANASONIC_MARK = b"Panasonic\0"
_PANASONIC_HEADER_SIZE = 12  # bytes before the directory of such a note


def _spaces(match: re.Match[bytes]) -> bytes:
    """As many spaces as the match has bytes."""
    return b" " * len(match[0])


def _zero(data: bytearray, start: int, size: int) -> None:
    """Set `size` bytes from `start` on to zero, or as many of them as there are."""
    data[start : start + size] = bytes(len(data[start : start + size]))


def _zero_tags(data: bytearray, start: int, entries: ifd.Directory, tags: Iterable[int]) -> None:
    """Set the values of these tags to zero, in a TIFF structure that begins at `start`."""
    for tag in tags:
        if tag in entries:
            _zero(data, start + entries[tag].position, len(entries[tag].value))


def _blank_place_names(data: bytearray, tiff: ifd.Structure, note: ifd.Entry, start: int) -> None:
    """Blank the names of places in the maker `note` of `tiff`, which begins at `start` in `data`.

    Cameras with a GPS receiver also look up the nearest landmark.
    """
    if note.value.startswith(_PANASONIC_MARK):
        entries = tiff.directory(note.position + _PANASONIC_HEADER_SIZE)
        _zero_tags(data, start, entries, _PANASONIC_PLACES)
    elif note.value.startswith(maker_notes.NIKON_MARK):
        block = note.value[maker_notes.NIKON_HEADER_SIZE :]
        if exif.is_valid(block):
            nikon = ifd.Structure(block)
            nikon_start = start + note.position + maker_notes.NIKON_HEADER_SIZE
            _zero_tags(data, nikon_start, nikon.directory(nikon.first), _NIKON_PLACES)


def _blank_tiff(data: bytearray, start: int) -> None:
    """Blank the GPS directories and place names of the TIFF structure that begins at `start`."""
    tiff = ifd.Structure(memoryview(bytes(data))[start:])
    for image in tiff.images().values():
        details = tiff.child(image, exif.EXIF)
        for parent in (image, details):
            if gps := tiff.child(parent, exif.GPS):
                _zero_tags(data, start, gps, gps.keys())
                gps_at = tiff.number(parent[exif.GPS].value)
                _zero(data, start + gps_at, tiff.link_position(gps_at) - gps_at)
        if exif.MAKER_NOTE in details:
            _blank_place_names(data, tiff, details[exif.MAKER_NOTE], start)


def _blanked_picture(match: re.Match[bytes]) -> bytes:
    """A matched JPEG in base 64, with its positions blanked and its length unchanged."""
    try:
        picture = base64.b64decode(match[0].replace(b"&#xA;", b""))
    except binascii.Error:
        return match[0]
    cleaned = blanked(picture)
    if cleaned == picture:
        return match[0]
    return base64.b64encode(cleaned).ljust(len(match[0]))


def blanked_xmp(packet: bytes) -> bytes:
    """An XMP packet with spaces in place of its positions, and those in its pictures blanked."""
    packet = _JPEG_IN_BASE_64.sub(_blanked_picture, packet)
    return _IN_TEXT.sub(_spaces, _IN_XMP.sub(_spaces, packet))


def blanked(data: bytes) -> bytes:
    """`data` with every position that can be found in it blanked, and its length unchanged.

    It may be EXIF, text, a picture or a video, with any of those inside it.
    """
    with_clean_xmp = _XMP_PACKET.sub(lambda packet: blanked_xmp(packet[0]), data)
    cleaned = bytearray(_IN_TEXT.sub(_spaces, with_clean_xmp))
    exif_starts = [0, *(prefix.end() for prefix in _BEFORE_EXIF.finditer(data))]
    for start in exif_starts:
        if exif.is_valid(data[start : start + ifd.HEADER_SIZE]):
            _blank_tiff(cleaned, start)
    for box in _PLACE_BOX.finditer(data):  # Each becomes a box of free space.
        content_size = int.from_bytes(box[0][:4]) - 8
        _zero(cleaned, box.end(), max(0, content_size))
        cleaned[box.end() - 4 : box.end()] = b"free"
    return bytes(cleaned)


def has_a_track(video: bytes) -> bool:
    """Whether a video may have a GPS track, whose positions cannot be blanked."""
    return _TRACK.search(video) is not None
