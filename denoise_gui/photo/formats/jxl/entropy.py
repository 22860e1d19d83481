"""JPEG XL's entropy coding (ISO/IEC 18181-1, annex C), as far as a colour profile needs it.

Each number has a context, contexts are grouped in clusters, and each cluster has a prefix code or
a distribution for an asymmetric numeral system (ANS). Runs may be copied from earlier (LZ77).
"""

from typing import NamedTuple

from denoise_gui.photo.formats.jxl import prefix_codes
from denoise_gui.photo.formats.jxl.bits import Damaged, Reader, as_bits

_TOTAL_BITS = 12
_TOTAL = 1 << _TOTAL_BITS  # what a distribution's counts add up to
_FINAL_STATE = 0x130000  # of the ANS, after the last number of a sound stream
_REFILL_BITS = 16  # The state takes in this many bits whenever it has no more than that.
_PREFIX_ALPHABET_BITS = 15
_COPY_ALPHABET_BITS = 8
_MOST_CLUSTERS = 256
# How these two fields are stored: the choices that `Reader.number` takes.
_FIRST_COPY_TOKEN = (224, 0), (512, 0), (4096, 0), (8, 15)
_SHORTEST_COPY = (3, 0), (4, 0), (5, 2), (9, 8)
_FARTHEST_COPY = 1 << 20  # numbers back
_REPEAT = 13  # in place of a length: the count before is repeated
# The fixed prefix code for a count's length in bits.
_COUNT_BITS_CODE = {
    "10001": 0, "1101": 1, "1111": 2, "1100": 3, "1001": 4, "1110": 5, "001": 6, "010": 7,
    "101": 8, "011": 9, "000": 10, "100001": 11, "1000000": 12, "1000001": _REPEAT,
}  # fmt: skip


class _Tokens(NamedTuple):
    """How tokens, the symbols that are entropy coded, stand for numbers.

    A token below 2**direct is the number itself. A larger one holds the number's length, the
    `highest` bits after its leading 1, and its `lowest` bits. Those between follow in the stream.
    """

    direct: int
    highest: int = 0
    lowest: int = 0

    @classmethod
    def read(cls, reader: Reader, alphabet_bits: int) -> "_Tokens":
        """Read the three fields, for tokens below 2**alphabet_bits."""
        direct = reader.bits(alphabet_bits.bit_length())
        if direct == alphabet_bits:
            return cls(direct)
        highest = reader.bits(direct.bit_length())
        lowest = reader.bits((direct - highest).bit_length())
        if highest + lowest > direct:
            raise Damaged
        return cls(direct, highest, lowest)

    def number(self, token: int, reader: Reader) -> int:
        """The number that a token stands for, with any further bits that it takes from `reader`."""
        if token < 1 << self.direct:
            return token
        bits_in_token = self.highest + self.lowest
        middle_bits = self.direct - bits_in_token + ((token - (1 << self.direct)) >> bits_in_token)
        high = (1 << self.highest) + (token >> self.lowest) % (1 << self.highest)
        low = token % (1 << self.lowest)
        return (high << middle_bits | reader.bits(middle_bits)) << self.lowest | low


class _Slot(NamedTuple):
    """One of the _TOTAL slots that a distribution shares out among its symbols."""

    symbol: int
    frequency: int  # how many slots that symbol has
    rank: int  # which of those this is


def _read_byte(reader: Reader) -> int:
    """Read a number of 0 to 255, which takes fewer bits the smaller it is."""
    if not reader.bits():
        return 0
    length = reader.bits(3)
    return (1 << length) + reader.bits(length)


def _read_listed_counts(reader: Reader) -> list[int]:
    """Read a distribution in its general form, and return each symbol's count.

    First comes each count's length in bits, and then its leading bits. The largest count is left
    out, since it is what the others lack of _TOTAL.
    """
    precision_bits = 0
    while precision_bits < 3 and reader.bits():
        precision_bits += 1
    precision = reader.bits(precision_bits) + (1 << precision_bits) - 1
    size = _read_byte(reader) + 3
    lengths: list[int] = []
    while len(lengths) < size:
        length = prefix_codes.read_symbol(reader, _COUNT_BITS_CODE)
        times = _read_byte(reader) + 4 if length == _REPEAT else 1
        lengths += [length] * times
    longest = max((length for length in lengths if length != _REPEAT), default=_REPEAT)
    omitted = lengths.index(longest)
    counts: list[int] = []
    for symbol, length in enumerate(lengths[:size]):
        if length == _REPEAT:
            counts.append(counts[-1] if counts else 0)
        elif symbol == omitted or not length:
            counts.append(0)
        else:
            stored_bits = min(max(0, precision - (_TOTAL_BITS - length + 1) // 2), length - 1)
            leading = (1 << stored_bits) + reader.bits(stored_bits)
            counts.append(leading << (length - 1 - stored_bits))
    counts[omitted] = _TOTAL - sum(counts)
    return counts


def _read_counts(reader: Reader) -> list[int]:
    """Read a distribution in any of its forms, and return each symbol's count out of _TOTAL."""
    if reader.bits():  # Only one or two symbols occur.
        symbols = [_read_byte(reader) for _ in range(1 + reader.bits())]
        counts = [0] * (max(symbols) + 1)
        if len(symbols) == 2:
            counts[symbols[0]] = reader.bits(_TOTAL_BITS)
        counts[symbols[-1]] = _TOTAL - sum(counts)
        return counts
    if reader.bits():  # All symbols are as common as each other.
        size = _read_byte(reader) + 1
        share, remainder = divmod(_TOTAL, size)
        return [share + 1 if symbol < remainder else share for symbol in range(size)]
    return _read_listed_counts(reader)


def _slots(counts: list[int], alphabet_bits: int) -> list[_Slot]:
    """The _TOTAL slots of a distribution over at most 2**alphabet_bits symbols.

    They are laid out by the alias method: each symbol is host to a bucket of equal size, and any
    room that it leaves there goes to one guest, whose own bucket is overfull.
    """
    if len(counts) > 1 << alphabet_bits or min(counts) < 0 or sum(counts) != _TOTAL:
        raise Damaged
    if _TOTAL in counts:
        return [_Slot(counts.index(_TOTAL), _TOTAL, rank) for rank in range(_TOTAL)]
    bucket_size = _TOTAL >> alphabet_bits
    at_home = counts + [0] * ((1 << alphabet_bits) - len(counts))
    overfull = [symbol for symbol, count in enumerate(at_home) if count > bucket_size]
    underfull = [symbol for symbol, count in enumerate(at_home) if count < bucket_size]
    guests = {}
    while overfull:
        guest, host = overfull.pop(), underfull.pop()
        room = bucket_size - at_home[host]
        at_home[guest] -= room
        guests[host] = [_Slot(guest, counts[guest], at_home[guest] + rank) for rank in range(room)]
        if at_home[guest] > bucket_size:
            overfull.append(guest)
        elif at_home[guest] < bucket_size:
            underfull.append(guest)
    slots = []
    for symbol, count in enumerate(at_home):
        slots += [_Slot(symbol, counts[symbol], rank) for rank in range(count)]
        slots += guests.get(symbol, [])
    return slots


def _read_clusters(reader: Reader, context_count: int) -> list[int]:
    """Read which cluster each context belongs to."""
    if context_count == 1:
        return [0]
    if reader.bits():  # They are listed plainly.
        width = reader.bits(2)
        return [reader.bits(width) for _ in range(context_count)]
    moves_to_front = reader.bits()
    decoder = Decoder(reader, 1, may_copy=context_count > 2)
    clusters = [decoder.number(0) for _ in range(context_count)]
    decoder.check_end()
    if max(clusters) >= _MOST_CLUSTERS:
        raise Damaged
    if moves_to_front:  # Each number is then a rank among the clusters, the last used first.
        recent = list(range(_MOST_CLUSTERS))
        for context, rank in enumerate(clusters):
            clusters[context] = recent.pop(rank)
            recent.insert(0, clusters[context])
    return clusters


class Decoder:
    """Reads entropy-coded numbers: its tables at once, and then the numbers one by one.

    Raises Damaged, also for a stream that copies runs unless it `may_copy`.
    """

    def __init__(self, reader: Reader, context_count: int, may_copy: bool = True) -> None:
        self._reader = reader
        self._has_copies = bool(reader.bits())
        if self._has_copies:
            if not may_copy:
                raise Damaged
            self._first_copy_token = reader.number(_FIRST_COPY_TOKEN)
            self._shortest_copy = reader.number(_SHORTEST_COPY)
            self._copy_tokens = _Tokens.read(reader, _COPY_ALPHABET_BITS)
            context_count += 1  # Distances have the last context.
        self._clusters = _read_clusters(reader, context_count)
        clusters = range(max(self._clusters) + 1)
        self._has_prefix_codes = reader.bits()
        alphabet_bits = _PREFIX_ALPHABET_BITS if self._has_prefix_codes else 5 + reader.bits(2)
        self._tokens = [_Tokens.read(reader, alphabet_bits) for _ in clusters]
        if self._has_prefix_codes:
            sizes = [self._read_alphabet_size() for _ in clusters]
            self._codes = [prefix_codes.read_code(reader, size) for size in sizes]
            self._state = _FINAL_STATE
        else:
            self._slots = [_slots(_read_counts(reader), alphabet_bits) for _ in clusters]
            self._state = reader.bits(32)
        self._numbers: list[int] = []  # all that have been read
        self._to_copy = 0  # how many numbers the present copy has still to give
        self._distance = 0  # how far back it takes them from

    def _read_alphabet_size(self) -> int:
        if not self._reader.bits():
            return 1
        length = self._reader.bits(4)
        return 1 + (1 << length) + self._reader.bits(length)

    def _token(self, cluster: int) -> int:
        """Read a token, by the cluster's prefix code or its distribution."""
        if self._has_prefix_codes:
            return prefix_codes.read_symbol(self._reader, self._codes[cluster])
        slot = self._slots[cluster][self._state % _TOTAL]
        self._state = slot.frequency * (self._state >> _TOTAL_BITS) + slot.rank
        if self._state < 1 << _REFILL_BITS:
            self._state = self._state << _REFILL_BITS | self._reader.bits(_REFILL_BITS)
        return slot.symbol

    def _start_copy(self, length_token: int) -> None:
        """Read how many earlier numbers are to be copied, and from how far back."""
        cluster = self._clusters[-1]
        self._to_copy = self._shortest_copy + self._copy_tokens.number(length_token, self._reader)
        distance = 1 + self._tokens[cluster].number(self._token(cluster), self._reader)
        self._distance = min(distance, len(self._numbers), _FARTHEST_COPY)

    def number(self, context: int) -> int:
        """Read the next number, which was coded in this context."""
        if not self._to_copy:
            cluster = self._clusters[context]
            token = self._token(cluster)
            if not self._has_copies or token < self._first_copy_token:
                self._numbers.append(self._tokens[cluster].number(token, self._reader))
                return self._numbers[-1]
            self._start_copy(token - self._first_copy_token)
        self._to_copy -= 1
        self._numbers.append(self._numbers[-self._distance] if self._distance else 0)
        return self._numbers[-1]

    def check_end(self) -> None:
        """Raise Damaged unless the state is what it must be after the last number."""
        if self._state != _FINAL_STATE:
            raise Damaged


def uncompressed(data: bytes) -> str:
    """The bits from which a Decoder of several contexts reads these bytes."""
    no_copies, one_cluster, prefix_codes_used = "0", "100", "1"
    direct_tokens = as_bits(_PREFIX_ALPHABET_BITS, 4)
    alphabet_of_256 = "1" + as_bits(7, 4) + as_bits(127, 7)  # 1 + 2**7 + 127
    tables = no_copies + one_cluster + prefix_codes_used + direct_tokens + alphabet_of_256
    return tables + prefix_codes.PLAIN_BYTES + "".join(f"{byte:08b}" for byte in data)
