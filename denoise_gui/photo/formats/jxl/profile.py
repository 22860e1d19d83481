"""The ICC profile inside a JPEG XL codestream (ISO/IEC 18181-1, annex E.4).

It is stored as commands, which say what to expect, and as data, which says what differs.
"""

import struct

from denoise_gui.photo.formats.jxl import entropy
from denoise_gui.photo.formats.jxl.bits import Damaged, Reader, as_long_number

_HEADER, _LARGEST, _CONTEXTS = 128, 1 << 23, 41
_TAGS = (
    b"cprt wtpt bkpt rXYZ gXYZ bXYZ kXYZ rTRC gTRC bTRC kTRC chad desc chrm dmnd dmdd lumi".split()
)
_HOLD_A_COLOUR = b"rXYZ gXYZ bXYZ kXYZ wtpt bkpt lumi".split()
_COLOUR_SIZE = 20
_TYPES = b"XYZ ", b"desc", b"text", b"mluc", b"para", b"curv", b"sf32", b"gbd "
_PLATFORMS = (b"A", b"APPL"), (b"M", b"MSFT"), (b"SG", b"SGI "), (b"SU", b"SUNW")
_OWN_TAG, _THREE_CURVES, _THREE_COLOURS, _FIRST_TAG = 1, 2, 3, 4
_COPY, _INTERLEAVE_2, _INTERLEAVE_4, _PREDICT, _COLOUR, _FIRST_TYPE = 1, 2, 3, 4, 10, 16
_PREDICTORS = (1,), (2, -1), (3, -3, 1)  # a constant, a line, a parabola


class _Stream:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def __bool__(self) -> bool:
        return self._at < len(self._data)

    def take(self, count: int) -> bytes:
        self._at += count
        if self._at > len(self._data):
            raise Damaged
        return self._data[self._at - count : self._at]

    def byte(self) -> int:
        return self.take(1)[0]

    def number(self) -> int:
        """Seven bits a byte, while the highest is set."""
        value = 0
        for shift in range(0, 35, 7):
            value |= ((byte := self.byte()) & 127) << shift
            if byte < 128:
                return value
        raise Damaged


def _stored_number(value: int) -> bytes:
    return (
        bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _stored_number(value >> 7)
    )


def _kind(byte: int, others: int) -> int:
    """0 for a letter, and 1 for part of a number."""
    return 0 if bytes([byte]).isalpha() else 1 if byte in b"0123456789.," else others


def _context(earlier: bytearray) -> int:
    if len(earlier) <= _HEADER:
        return 0
    second, last = earlier[-2:]
    of_last = _kind(
        last, {0: 2, 1: 3, 255: 6}.get(last, 4 if last < 16 else 5 if last > 240 else 7)
    )
    return 1 + of_last + 8 * _kind(second, 2 if second < 16 else 3 if second > 240 else 4)


def _expected_in_header(earlier: bytes, size: int) -> int:
    """The byte after these, in a profile of this size."""
    usual = bytearray(_HEADER)
    usual[:4], usual[8], usual[12:24], usual[36:40] = size.to_bytes(4), 4, b"mntrRGB XYZ ", b"acsp"
    usual[68:80] = struct.pack(">3I", 0xF6D6, 0x10000, 0xD32D)  # D50
    for start, platform in _PLATFORMS:
        if earlier[40:].startswith(start):
            usual[40:44] = platform
    usual[80:84] = earlier[4:8].ljust(4)  # The creator is the preferred engine.
    return usual[len(earlier)]


def _tag_table(commands: _Stream, data: _Stream) -> bytes:
    if (count := commands.number() - 1) < 0:
        return b""
    table, start, size = bytearray(struct.pack(">I", count)), _HEADER + 12 * count, 0
    while commands and (code := (command := commands.byte()) & 63):
        if code == _THREE_CURVES:
            tags = [b"rTRC", b"gTRC", b"bTRC"]
        elif code == _THREE_COLOURS:
            tags = [b"rXYZ", b"gXYZ", b"bXYZ"]
        else:
            tags = [data.take(4) if code == _OWN_TAG else _TAGS[code - _FIRST_TAG]]
        start = commands.number() if command & 64 else start + size
        if command & 128:
            size = commands.number()
        elif tags[0] in _HOLD_A_COLOUR:
            size = _COLOUR_SIZE
        step = size if code == _THREE_COLOURS else 0
        for index, tag in enumerate(tags):
            table += tag + struct.pack(">II", start + index * step, size)
    return bytes(table)


def _interleaved(data: bytes, width: int) -> bytes:
    """Numbers of `width` bytes, which were stored with all their first bytes first."""
    count = -(-len(data) // width)
    return b"".join(data[index::count] for index in range(count))


def _add_predicted(profile: bytearray, commands: _Stream, data: _Stream) -> None:
    """Numbers that follow from earlier ones, as in a curve or a table."""
    flags = commands.byte()
    width, weights = (flags & 3) + 1, _PREDICTORS[flags >> 2 & 3]
    stride = commands.number() if flags & 16 else width
    if not width <= stride < len(profile) / 4:
        raise Damaged
    differences = _interleaved(data.take(commands.number()), width)
    for first in range(0, len(differences), width):
        places = (len(profile) - stride * (back + 1) for back in range(len(weights)))
        earlier = (int.from_bytes(profile[place : place + width]) for place in places)
        expected = sum(weight * value for weight, value in zip(weights, earlier, strict=True))
        pairs = zip(
            (expected % 256**width).to_bytes(width),
            differences[first : first + width],
            strict=False,
        )
        profile += bytes((byte + difference) % 256 for byte, difference in pairs)


def _rebuilt(data: _Stream) -> bytes:
    size, profile = data.number(), bytearray()
    commands = _Stream(data.take(data.number()))
    for difference in data.take(min(size, _HEADER)):
        profile.append((_expected_in_header(bytes(profile), size) + difference) % 256)
    profile += _tag_table(commands, data) if commands else b""
    while commands:
        command = commands.byte()
        if command == _COPY:
            profile += data.take(commands.number())
        elif command in (_INTERLEAVE_2, _INTERLEAVE_4):
            width = 2 if command == _INTERLEAVE_2 else 4
            profile += _interleaved(data.take(commands.number()), width)
        elif command == _PREDICT:
            _add_predicted(profile, commands, data)
        elif command == _COLOUR:
            profile += b"XYZ " + bytes(4) + data.take(12)
        elif command >= _FIRST_TYPE:
            profile += _TYPES[command - _FIRST_TYPE] + bytes(4)
        else:
            raise Damaged
    if data or len(profile) != size:
        raise Damaged
    return bytes(profile)


def read_profile(read: Reader) -> bytes:
    """Raises Damaged."""
    if (length := read.long_number()) > _LARGEST:
        raise Damaged
    try:
        decoder, stored = entropy.Decoder(read, _CONTEXTS), bytearray()
        for _ in range(length):
            stored.append(decoder.number(_context(stored)))
        decoder.check_end()
        return _rebuilt(_Stream(bytes(stored)))
    except (IndexError, OverflowError, ValueError, struct.error):  # a number out of its range
        raise Damaged from None


def stored_profile(icc: bytes) -> str:
    """The bits that `read_profile` reads it from. It is not compressed."""
    header = bytes(
        (byte - _expected_in_header(icc[:at], len(icc))) % 256
        for at, byte in enumerate(icc[:_HEADER])
    )
    no_tag_table = _stored_number(0)
    commands = no_tag_table + bytes([_COPY]) + _stored_number(len(icc[_HEADER:]))
    stored = b"".join(
        [*map(_stored_number, (len(icc), len(commands))), commands, header, icc[_HEADER:]]
    )
    return as_long_number(len(stored)) + entropy.uncompressed(stored)
