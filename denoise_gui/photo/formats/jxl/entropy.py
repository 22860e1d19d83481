"""JPEG XL's entropy coding (ISO/IEC 18181-1, annex C), as far as a colour profile needs it.

Each number has a context, contexts are grouped in clusters, and each cluster has a prefix code or
a distribution for an asymmetric numeral system (ANS). Runs may be copied from earlier (LZ77).
"""

from typing import NamedTuple

from denoise_gui.photo.formats.jxl import prefix_codes
from denoise_gui.photo.formats.jxl.bits import Damaged, Reader, as_bits

_TOTAL_BITS = 12
_TOTAL = 1 << _TOTAL_BITS  # what a distribution's counts add up to
_FINAL_STATE = 0x130000
_PREFIX_ALPHABET_BITS = 15
_FIRST_COPY_TOKEN = (224, 0), (512, 0), (4096, 0), (8, 15)
_SHORTEST_COPY = (3, 0), (4, 0), (5, 2), (9, 8)
_FARTHEST_COPY = 1 << 20
_REPEAT = 13
_COUNT_BITS_CODE = {
    "10001": 0, "1101": 1, "1111": 2, "1100": 3, "1001": 4, "1110": 5, "001": 6, "010": 7,
    "101": 8, "011": 9, "000": 10, "100001": 11, "1000000": 12, "1000001": _REPEAT,
}  # fmt: skip


class _Tokens(NamedTuple):
    """A token below 2**direct is the number. A larger holds its length, and its outermost bits."""

    direct: int
    highest: int = 0
    lowest: int = 0

    @classmethod
    def read(cls, read: Reader, alphabet_bits: int) -> "_Tokens":
        if (direct := read.bits(alphabet_bits.bit_length())) == alphabet_bits:
            return cls(direct)
        highest = read.bits(direct.bit_length())
        lowest = read.bits((direct - highest).bit_length())
        if highest + lowest > direct:
            raise Damaged
        return cls(direct, highest, lowest)

    def number(self, token: int, read: Reader) -> int:
        if token < 1 << self.direct:
            return token
        held = self.highest + self.lowest
        middle = self.direct - held + ((token - (1 << self.direct)) >> held)
        high = (1 << self.highest) + (token >> self.lowest) % (1 << self.highest)
        return (high << middle | read.bits(middle)) << self.lowest | token % (1 << self.lowest)


def _read_byte(read: Reader) -> int:
    if not read.bits():
        return 0
    length = read.bits(3)
    return (1 << length) + read.bits(length)


def _read_listed_counts(read: Reader) -> list[int]:
    """First each count's length in bits, then its leading bits. The largest is left out."""
    length = 0
    while length < 3 and read.bits():
        length += 1
    precision, size = read.bits(length) + (1 << length) - 1, _read_byte(read) + 3
    lengths: list[int] = []
    while len(lengths) < size:
        length = prefix_codes.read_symbol(read, _COUNT_BITS_CODE)
        lengths += [length] * (_read_byte(read) + 4 if length == _REPEAT else 1)
    omitted = lengths.index(max((one for one in lengths if one != _REPEAT), default=_REPEAT))
    counts: list[int] = []
    for symbol, length in enumerate(lengths[:size]):
        if length == _REPEAT:
            counts.append(counts[-1] if counts else 0)
        elif symbol == omitted or not length:
            counts.append(0)
        else:
            stored = min(max(0, precision - (_TOTAL_BITS - length + 1) // 2), length - 1)
            counts.append(((1 << stored) + read.bits(stored)) << (length - 1 - stored))
    counts[omitted] = _TOTAL - sum(counts)
    return counts


def _read_counts(read: Reader) -> list[int]:
    if read.bits():
        symbols = [_read_byte(read) for _ in range(1 + read.bits())]
        counts = [0] * (max(symbols) + 1)
        counts[symbols[0]] = read.bits(_TOTAL_BITS) if len(symbols) == 2 else 0
        counts[symbols[-1]] = _TOTAL - sum(counts)
        return counts
    if read.bits():
        size = _read_byte(read) + 1
        return [_TOTAL // size + (symbol < _TOTAL % size) for symbol in range(size)]
    return _read_listed_counts(read)


def _slots(counts: list[int], alphabet_bits: int) -> list[tuple[int, int, int]]:
    """For each of _TOTAL slots: its symbol, that one's count, and which of those slots it is.

    They are laid out by the alias method: equal buckets, each shared by at most two symbols.
    """
    if len(counts) > 1 << alphabet_bits or min(counts) < 0 or sum(counts) != _TOTAL:
        raise Damaged
    if _TOTAL in counts:
        return [(counts.index(_TOTAL), _TOTAL, rank) for rank in range(_TOTAL)]
    bucket = _TOTAL >> alphabet_bits
    at_home = counts + [0] * ((1 << alphabet_bits) - len(counts))
    overfull = [symbol for symbol, count in enumerate(at_home) if count > bucket]
    underfull = [symbol for symbol, count in enumerate(at_home) if count < bucket]
    guests = {}
    while overfull:
        guest, host = overfull.pop(), underfull.pop()
        room = bucket - at_home[host]
        at_home[guest] -= room
        guests[host] = [(guest, counts[guest], at_home[guest] + rank) for rank in range(room)]
        if at_home[guest] != bucket:
            (overfull if at_home[guest] > bucket else underfull).append(guest)
    slots = []
    for symbol, count in enumerate(at_home):
        slots += [(symbol, counts[symbol], rank) for rank in range(count)] + guests.get(symbol, [])
    return slots


def _read_clusters(read: Reader, contexts: int) -> list[int]:
    if contexts == 1:
        return [0]
    if read.bits():
        width = read.bits(2)
        return [read.bits(width) for _ in range(contexts)]
    moves_to_front, decoder = read.bits(), Decoder(read, 1, may_copy=contexts > 2)
    clusters, recent = [decoder.number(0) for _ in range(contexts)], list(range(256))
    decoder.check_end()
    if max(clusters) >= len(recent):
        raise Damaged
    if moves_to_front:
        for context, rank in enumerate(clusters):
            clusters[context] = recent.pop(rank)
            recent.insert(0, clusters[context])
    return clusters


class Decoder:
    """Reads its tables at once, and then the numbers one by one. Raises Damaged."""

    def __init__(self, read: Reader, contexts: int, may_copy: bool = True) -> None:
        self._read, self._copies = read, bool(read.bits())
        if self._copies:
            if not may_copy:
                raise Damaged
            self._first_copy_token = read.number(_FIRST_COPY_TOKEN)
            self._shortest_copy = read.number(_SHORTEST_COPY)
            self._copy_tokens = _Tokens.read(read, 8)
        # Distances have the last context.
        self._clusters = _read_clusters(read, contexts + self._copies)
        clusters, self._has_prefix_codes = range(max(self._clusters) + 1), read.bits()
        alphabet_bits = _PREFIX_ALPHABET_BITS if self._has_prefix_codes else 5 + read.bits(2)
        self._tokens = [_Tokens.read(read, alphabet_bits) for _ in clusters]
        if self._has_prefix_codes:
            sizes = [self._read_alphabet_size() for _ in clusters]
            self._codes = [prefix_codes.read_code(read, size) for size in sizes]
            self._state = _FINAL_STATE
        else:
            self._slots = [_slots(_read_counts(read), alphabet_bits) for _ in clusters]
            self._state = read.bits(32)
        self._numbers: list[int] = []
        self._to_copy = self._distance = 0

    def _read_alphabet_size(self) -> int:
        if not self._read.bits():
            return 1
        length = self._read.bits(4)
        return 1 + (1 << length) + self._read.bits(length)

    def _token(self, cluster: int) -> int:
        if self._has_prefix_codes:
            return prefix_codes.read_symbol(self._read, self._codes[cluster])
        symbol, count, rank = self._slots[cluster][self._state % _TOTAL]
        self._state = count * (self._state >> _TOTAL_BITS) + rank
        if self._state < 1 << 16:
            self._state = self._state << 16 | self._read.bits(16)
        return symbol

    def _start_copy(self, token: int) -> None:
        cluster = self._clusters[-1]
        self._to_copy = self._shortest_copy + self._copy_tokens.number(token, self._read)
        distance = 1 + self._tokens[cluster].number(self._token(cluster), self._read)
        self._distance = min(distance, len(self._numbers), _FARTHEST_COPY)

    def number(self, context: int) -> int:
        if not self._to_copy:
            token = self._token(cluster := self._clusters[context])
            if not self._copies or token < self._first_copy_token:
                self._numbers.append(self._tokens[cluster].number(token, self._read))
                return self._numbers[-1]
            self._start_copy(token - self._first_copy_token)
        self._to_copy -= 1
        self._numbers.append(self._numbers[-self._distance] if self._distance else 0)
        return self._numbers[-1]

    def check_end(self) -> None:
        if self._state != _FINAL_STATE:
            raise Damaged


def uncompressed(data: bytes) -> str:
    """The bits from which a Decoder of several contexts reads these bytes."""
    no_copies, one_cluster, prefix_codes_used = "0", "100", "1"
    tokens, alphabet_of_256 = as_bits(_PREFIX_ALPHABET_BITS, 4), "1" + as_bits(7, 4) + "1" * 7
    tables = no_copies + one_cluster + prefix_codes_used + tokens + alphabet_of_256
    return tables + prefix_codes.PLAIN_BYTES + "".join(f"{byte:08b}" for byte in data)
