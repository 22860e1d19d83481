"""The ICC profile inside a JPEG XL codestream (ISO/IEC 18181-1, annex E.4).

It is stored as commands, which say what to expect, and as data, which says what differs.
"""

import struct

from denoise_gui.photo.formats.jxl import entropy
from denoise_gui.photo.formats.jxl.bits import Damaged, Reader, as_long_number

_HEADER = 128  # bytes in an ICC profile's header
_TAG_ENTRY_SIZE = 12  # bytes in a row of its table of tags: a name, a position and a size
_LARGEST = 1 << 23  # bytes of commands and data that are accepted
_CONTEXTS = 41  # of the entropy coding: one for the header, and 8 × 5 by the two bytes before
# The tags and the types of value that a command can name by number.
_TAGS = (
    b"cprt wtpt bkpt rXYZ gXYZ bXYZ kXYZ rTRC gTRC bTRC kTRC chad desc chrm dmnd dmdd lumi".split()
)
_TYPES = b"XYZ ", b"desc", b"text", b"mluc", b"para", b"curv", b"sf32", b"gbd "
_HOLD_A_COLOUR = b"rXYZ gXYZ bXYZ kXYZ wtpt bkpt lumi".split()
_COLOUR_SIZE = 20  # bytes in the value of such a tag
# The first letters of a platform's name, and the whole that is then expected.
_PLATFORMS = (b"A", b"APPL"), (b"M", b"MSFT"), (b"SG", b"SGI "), (b"SU", b"SUNW")
# A command for the table of tags has a code in its low six bits, and two flags above.
_CODE_MASK, _HAS_START, _HAS_SIZE = 63, 64, 128
_SPELT_OUT_TAG, _THREE_CURVES, _THREE_COLOURS, _FIRST_TAG = 1, 2, 3, 4
# The commands for the rest of the profile.
_COPY, _INTERLEAVE_2, _INTERLEAVE_4, _PREDICT, _COLOUR, _FIRST_TYPE = 1, 2, 3, 4, 10, 16
_HAS_STRIDE = 16  # a flag of _PREDICT
_PREDICTORS = (1,), (2, -1), (3, -3, 1)  # a constant, a line, a parabola


class _Stream:
    """Bytes that are read in turn. It is true while any are left, and raises Damaged beyond."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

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
        """Read a number of seven bits a byte, which goes on while a byte's highest bit is set."""
        value = 0
        for shift in range(0, 35, 7):
            byte = self.byte()
            value |= (byte & 127) << shift
            if byte < 128:
                return value
        raise Damaged


def _stored_number(value: int) -> bytes:
    """The bytes from which `_Stream.number` reads `value`."""
    if value < 128:
        return bytes([value])
    return bytes([value & 127 | 128]) + _stored_number(value >> 7)


def _class_of_last(byte: int) -> int:
    """The class, 0 to 7, by which the byte just before chooses a context."""
    if bytes([byte]).isalpha():
        return 0
    if byte in b"0123456789.,":
        return 1
    if byte == 0:
        return 2
    if byte == 1:
        return 3
    if byte < 16:
        return 4
    if byte == 255:
        return 6
    return 5 if byte > 240 else 7


def _class_of_second_last(byte: int) -> int:
    """The class, 0 to 4, by which the byte two before chooses a context."""
    if bytes([byte]).isalpha():
        return 0
    if byte in b"0123456789.,":
        return 1
    if byte < 16:
        return 2
    return 3 if byte > 240 else 4


def _context(earlier: bytearray) -> int:
    """The entropy coder's context for the byte that follows the `earlier` ones."""
    if len(earlier) <= _HEADER:
        return 0
    return 1 + _class_of_last(earlier[-1]) + 8 * _class_of_second_last(earlier[-2])


def _expected_in_header(earlier: bytes, size: int) -> int:
    """The byte that is expected after the `earlier` ones, in a profile of `size` bytes."""
    usual = bytearray(_HEADER)
    usual[:4] = size.to_bytes(4)
    usual[8] = 4  # the version
    usual[12:24] = b"mntrRGB XYZ "
    usual[36:40] = b"acsp"
    usual[68:80] = struct.pack(">3I", 0xF6D6, 0x10000, 0xD32D)  # D50
    for start, platform in _PLATFORMS:
        if earlier[40:].startswith(start):
            usual[40:44] = platform
    usual[80:84] = earlier[4:8].ljust(4)  # The creator is the preferred engine.
    return usual[len(earlier)]


def _tag_table(commands: _Stream, data: _Stream) -> bytes:
    """Read the profile's table of tags; empty if it is not stored by commands of its own."""
    count = commands.number() - 1
    if count < 0:
        return b""
    table = bytearray(struct.pack(">I", count))
    start = _HEADER + _TAG_ENTRY_SIZE * count
    size = 0
    while commands:
        command = commands.byte()
        code = command & _CODE_MASK
        if code == 0:  # the end of the table
            break
        if code == _SPELT_OUT_TAG:
            tags = [data.take(4)]
        elif code == _THREE_CURVES:
            tags = [b"rTRC", b"gTRC", b"bTRC"]
        elif code == _THREE_COLOURS:
            tags = [b"rXYZ", b"gXYZ", b"bXYZ"]
        else:
            tags = [_TAGS[code - _FIRST_TAG]]
        start = commands.number() if command & _HAS_START else start + size
        if command & _HAS_SIZE:
            size = commands.number()
        elif tags[0] in _HOLD_A_COLOUR:
            size = _COLOUR_SIZE
        step = size if code == _THREE_COLOURS else 0  # The three curves share one value.
        for index, tag in enumerate(tags):
            table += tag + struct.pack(">II", start + index * step, size)
    return bytes(table)


def _interleaved(data: bytes, width: int) -> bytes:
    """Numbers of `width` bytes put together, which were stored with all their first bytes first."""
    count = (len(data) + width - 1) // width
    return b"".join(data[index::count] for index in range(count))


def _add_predicted(profile: bytearray, commands: _Stream, data: _Stream) -> None:
    """Append to `profile` numbers that follow from earlier ones, as in a curve or a table."""
    flags = commands.byte()
    width = (flags & 3) + 1  # bytes a number
    weights = _PREDICTORS[flags >> 2 & 3]
    stride = commands.number() if flags & _HAS_STRIDE else width
    if not width <= stride < len(profile) / 4:
        raise Damaged
    differences = _interleaved(data.take(commands.number()), width)
    for first in range(0, len(differences), width):
        expected = 0
        for steps_back, weight in enumerate(weights, 1):
            at = len(profile) - stride * steps_back
            expected += weight * int.from_bytes(profile[at : at + width])
        expected_bytes = (expected % 256**width).to_bytes(width)
        pairs = zip(expected_bytes, differences[first : first + width], strict=False)
        profile += bytes((byte + difference) % 256 for byte, difference in pairs)


def _rebuilt(data: _Stream) -> bytes:
    """The profile, from its stored form: its size, the commands, and the data that they use."""
    size = data.number()
    commands = _Stream(data.take(data.number()))
    profile = bytearray()
    for difference in data.take(min(size, _HEADER)):
        profile.append((_expected_in_header(bytes(profile), size) + difference) % 256)
    if commands:
        profile += _tag_table(commands, data)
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


def read_profile(reader: Reader) -> bytes:
    """Read the ICC profile that starts at the reader's position. Raises Damaged."""
    length = reader.long_number()
    if length > _LARGEST:
        raise Damaged
    try:
        decoder = entropy.Decoder(reader, _CONTEXTS)
        stored = bytearray()
        for _ in range(length):
            stored.append(decoder.number(_context(stored)))
        decoder.check_end()
        return _rebuilt(_Stream(bytes(stored)))
    except (IndexError, OverflowError, ValueError, struct.error):  # a number out of its range
        raise Damaged from None


def stored_profile(icc: bytes) -> str:
    """The bits from which `read_profile` reads this ICC profile. It is not compressed."""
    header_differences = bytes(
        (byte - _expected_in_header(icc[:at], len(icc))) % 256
        for at, byte in enumerate(icc[:_HEADER])
    )
    body = icc[_HEADER:]
    no_tag_table = _stored_number(0)
    commands = no_tag_table + bytes([_COPY]) + _stored_number(len(body))
    sizes = _stored_number(len(icc)) + _stored_number(len(commands))
    stored = sizes + commands + header_differences + body
    return as_long_number(len(stored)) + entropy.uncompressed(stored)
