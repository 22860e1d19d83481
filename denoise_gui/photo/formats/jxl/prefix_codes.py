"""Prefix codes, which JPEG XL stores as Brotli does (RFC 7932, sections 3.4 and 3.5)."""

from collections.abc import Mapping

from denoise_gui.photo.formats.jxl.bits import Damaged, Reader, as_bits

# From a code's bits, in the order in which they are read, to its symbol.
Code = Mapping[str, int]
_LONGEST = 15
_LENGTH_ORDER = 1, 2, 3, 4, 0, 5, 17, 6, 16, 7, 8, 9, 10, 11, 12, 13, 14, 15
_LENGTH_CODE = {"00": 0, "1110": 1, "110": 2, "01": 3, "10": 4, "1111": 5}
_REPEAT_LENGTH = 16  # The symbol after it repeats a zero.
_SIMPLE = 1
# The stored form of the code that gives each of 256 symbols its own eight bits.
PLAIN_BYTES = as_bits(0, 2) + "".join("1110" if length == 8 else "00" for length in _LENGTH_ORDER)


def read_symbol(read: Reader, code: Code) -> int:
    bits = ""
    while bits not in code:
        if len(bits) == _LONGEST:
            raise Damaged
        bits += "01"[read.bits()]
    return code[bits]


def _canonical(lengths: Mapping[int, int]) -> Code:
    """From each symbol's length. A symbol that is alone takes no bits."""
    used = sorted((length, symbol) for symbol, length in lengths.items() if length)
    if len(used) == 1:
        return {"": used[0][1]}
    code, value, previous = {}, 0, 0
    for length, symbol in used:
        value <<= length - previous
        code[f"{value:0{length}b}"] = symbol
        value, previous = value + 1, length
    return code


def _read_simple(read: Reader, alphabet: int) -> Code:
    symbols = [read.bits((alphabet - 1).bit_length()) for _ in range(read.bits(2) + 1)]
    if len(symbols) == 4:
        lengths = [1, 2, 3, 3] if read.bits() else [2, 2, 2, 2]
    else:
        lengths = [1, 2, 2] if len(symbols) == 3 else [1] * len(symbols)
    return _canonical(dict(zip(symbols, lengths, strict=True)))


def _read_code_of_lengths(read: Reader, skipped: int) -> Code:
    lengths, room = {}, 32
    for symbol in _LENGTH_ORDER[skipped:]:
        if room <= 0:
            break
        if length := read_symbol(read, _LENGTH_CODE):
            lengths[symbol] = length
            room -= 32 >> length
    return _canonical(lengths)


def read_code(read: Reader, alphabet: int) -> Code:
    """For the symbols below `alphabet`."""
    if alphabet == 1:
        return {"": 0}
    if (kind := read.bits(2)) == _SIMPLE:
        return _read_simple(read, alphabet)
    code_of_lengths = _read_code_of_lengths(read, skipped=kind)
    lengths: list[int] = []
    room, last_used, last_symbol, run = 1 << _LONGEST, 8, -1, 0
    while room > 0 and len(lengths) < alphabet:
        symbol = read_symbol(read, code_of_lengths)
        if symbol < _REPEAT_LENGTH:
            length, count, last_used = symbol, 1, symbol or last_used
        else:
            length, extra = (last_used, 2) if symbol == _REPEAT_LENGTH else (0, 3)
            before = run if symbol == last_symbol else 0  # A second repeat extends the first.
            run = ((before - 2) << extra if before else 0) + read.bits(extra) + 3
            count = run - before
        lengths += [length] * count
        room -= count * (1 << _LONGEST >> length) if length else 0
        last_symbol = symbol
    if room or len(lengths) > alphabet:
        raise Damaged
    return _canonical(dict(enumerate(lengths)))
