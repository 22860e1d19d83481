"""Prefix codes, which JPEG XL stores as Brotli does (RFC 7932, sections 3.4 and 3.5)."""

from collections.abc import Mapping

from denoise_gui.photo.formats.jxl.bits import Damaged, Reader, as_bits

# From a code's bits, in the order in which they are read, to its symbol.
Code = Mapping[str, int]
_LONGEST = 15  # bits for one symbol
# A code is stored as its symbols' lengths, and those are stored by a code of their own. That
# code's lengths come in this order, and are stored by the fixed code below.
_LENGTH_ORDER = 1, 2, 3, 4, 0, 5, 17, 6, 16, 7, 8, 9, 10, 11, 12, 13, 14, 15
_LENGTH_CODE = {"00": 0, "1110": 1, "110": 2, "01": 3, "10": 4, "1111": 5}
_LONGEST_FOR_LENGTHS = 5  # bits for one symbol of the code of lengths
_REPEAT_LENGTH = 16  # This symbol repeats the last length that was not zero; 17 repeats a zero.
_SIMPLE = 1  # the kind of code that lists its one to four symbols
# The stored form of the code that gives each of 256 symbols its own eight bits.
PLAIN_BYTES = as_bits(0, 2) + "".join("1110" if length == 8 else "00" for length in _LENGTH_ORDER)


def read_symbol(reader: Reader, code: Code) -> int:
    """Read bits until they spell one of the code's symbols, and return that. Raises Damaged."""
    bits = ""
    while bits not in code:
        if len(bits) == _LONGEST:
            raise Damaged
        bits += str(reader.bits())
    return code[bits]


def _canonical(lengths: Mapping[int, int]) -> Code:
    """The code whose symbols have these lengths in bits. A symbol that is alone takes no bits."""
    used = sorted((length, symbol) for symbol, length in lengths.items() if length)
    if len(used) == 1:
        return {"": used[0][1]}
    code = {}
    value = previous_length = 0
    for length, symbol in used:
        value <<= length - previous_length
        code[f"{value:0{length}b}"] = symbol
        value += 1
        previous_length = length
    return code


def _read_simple(reader: Reader, alphabet_size: int) -> Code:
    """Read a code that lists its one to four symbols."""
    count = reader.bits(2) + 1
    symbols = [reader.bits((alphabet_size - 1).bit_length()) for _ in range(count)]
    if count == 4:
        lengths = [1, 2, 3, 3] if reader.bits() else [2, 2, 2, 2]
    elif count == 3:
        lengths = [1, 2, 2]
    else:
        lengths = [1] * count
    return _canonical(dict(zip(symbols, lengths, strict=True)))


def _read_code_of_lengths(reader: Reader, skipped: int) -> Code:
    """Read the code that lengths are stored in. It lacks the first `skipped` of _LENGTH_ORDER."""
    lengths = {}
    room = 1 << _LONGEST_FOR_LENGTHS  # how many symbols of the greatest length would still fit
    for symbol in _LENGTH_ORDER[skipped:]:
        if room <= 0:
            break
        if length := read_symbol(reader, _LENGTH_CODE):
            lengths[symbol] = length
            room -= (1 << _LONGEST_FOR_LENGTHS) >> length
    return _canonical(lengths)


def read_code(reader: Reader, alphabet_size: int) -> Code:
    """Read a code for the symbols below `alphabet_size`. Raises Damaged."""
    if alphabet_size == 1:
        return {"": 0}
    kind = reader.bits(2)
    if kind == _SIMPLE:
        return _read_simple(reader, alphabet_size)
    code_of_lengths = _read_code_of_lengths(reader, skipped=kind)
    lengths: list[int] = []
    room = 1 << _LONGEST  # how many symbols of the greatest length would still fit
    last_nonzero_length = 8
    last_symbol = -1
    run = 0
    while room > 0 and len(lengths) < alphabet_size:
        symbol = read_symbol(reader, code_of_lengths)
        if symbol < _REPEAT_LENGTH:
            length = symbol
            count = 1
            last_nonzero_length = length or last_nonzero_length
        else:
            length = last_nonzero_length if symbol == _REPEAT_LENGTH else 0
            extra_bits = 2 if symbol == _REPEAT_LENGTH else 3
            earlier_run = run if symbol == last_symbol else 0
            run = reader.bits(extra_bits) + 3
            if earlier_run:  # A second repeat extends the first.
                run += (earlier_run - 2) << extra_bits
            count = run - earlier_run
        lengths += [length] * count
        if length:
            room -= count * ((1 << _LONGEST) >> length)
        last_symbol = symbol
    if room or len(lengths) > alphabet_size:
        raise Damaged
    return _canonical(dict(enumerate(lengths)))
