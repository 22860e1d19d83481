"""The records in a RAF file's header. Their meanings are those that ExifTool documents."""

import struct

from denoise_gui._base.planes import Tile
from denoise_gui.photo.raw.makers.statements import Statements

_RECORDS_START, _RECORDS_SIZE = slice(92, 96), slice(96, 100)  # in the file's header
_CROP_CORNER, _CROP_SIZE, _EXPOSURE_BIAS = 0x110, 0x111, 0x9650  # the records' numbers
_MOST_STOPS = 5


def _pairs(data: bytes) -> dict[int, tuple[int, int]]:
    """Return the records that hold two 16-bit numbers, by their own number."""
    start = int.from_bytes(data[_RECORDS_START])
    records = data[start : start + int.from_bytes(data[_RECORDS_SIZE])]
    pairs, at = {}, 4  # after their count
    while at + 8 <= len(records):
        number, size, first, second = struct.unpack_from(">2H2h", records, at)
        if size == 4:
            pairs[number] = first, second
        at += 4 + size
    return pairs


def statements(data: bytes) -> Statements:
    """Return a RAF file's crop, and the exposure that its dynamic-range mode held back."""
    pairs = _pairs(data)
    crop = stops = None
    if _CROP_CORNER in pairs and _CROP_SIZE in pairs:
        crop = Tile(0, 0, *pairs[_CROP_SIZE]).moved(*pairs[_CROP_CORNER])
    numerator, denominator = pairs.get(_EXPOSURE_BIAS, (0, 0))
    if abs(numerator) < _MOST_STOPS * denominator:
        stops = -numerator / denominator
    return Statements(crop=crop, stops=stops)
