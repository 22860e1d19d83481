"""The numbers in a JPEG XL codestream. Bits come lowest first, and are written as "0" and "1"."""

from denoise_gui.photo.model import Unsupported

# A number is stored as a choice of four, each an offset and a count of further bits.
Choices = tuple[tuple[int, int], ...]
ENUM = (0, 0), (1, 0), (2, 4), (18, 6)  # the choices for a value from an enumeration
_SHORT_64 = (0, 0), (1, 4), (17, 8), (0, 12)  # those for the start of a long number


class Damaged(Unsupported):
    """Raised where a codestream ends too soon, or holds what it must not."""

    def __init__(self) -> None:
        super().__init__("the JPEG XL file is damaged, or cut short")


class Reader:
    """Reads numbers from `data`, and raises Damaged at its end. `at` is the position, in bits."""

    def __init__(self, data: bytes, at: int = 0) -> None:
        self._data = data
        self.at = at

    def bits(self, count: int = 1) -> int:
        """Read `count` bits as an unsigned number."""
        start, end = self.at, self.at + count
        if end > 8 * len(self._data):
            raise Damaged
        self.at = end
        value = int.from_bytes(self._data[start // 8 : (end + 7) // 8], "little")
        return (value >> start % 8) & ((1 << count) - 1)

    def number(self, choices: Choices = ENUM) -> int:
        """Read two bits that pick one of the `choices`, and then the number that it holds."""
        offset, count = choices[self.bits(2)]
        return offset + self.bits(count)

    def long_number(self) -> int:
        """Read a number of up to 64 bits: the standard's U64."""
        offset, count = _SHORT_64[self.bits(2)]
        value = offset + self.bits(count)
        shift = count
        # After the last choice, each set bit announces a further byte.
        while count == 12 and shift < 64 and self.bits():
            value |= self.bits(min(8, 64 - shift)) << shift
            shift += 8
        return value


def as_bits(value: int, count: int) -> str:
    """The lowest `count` bits of a number, lowest first."""
    return "".join(str(value >> at & 1) for at in range(count))


def as_number(value: int, choices: Choices = ENUM) -> str:
    """The bits from which `Reader.number` reads `value`, by the first choice that can hold it."""
    index = next(
        index for index, (offset, count) in enumerate(choices) if 0 <= value - offset < 1 << count
    )
    offset, count = choices[index]
    return as_bits(index, 2) + as_bits(value - offset, count)


def as_long_number(value: int) -> str:
    """The bits from which `Reader.long_number` reads `value`, which must be below 2**60."""
    bits = "11" + as_bits(value, 12)
    remaining = value >> 12
    while remaining:
        bits += "1" + as_bits(remaining, 8)
        remaining >>= 8
    return bits + "0"


def as_bytes(bits: str) -> bytes:
    """A string of bits packed into bytes, the last of them filled up with zeros."""
    return int(bits[::-1], 2).to_bytes((len(bits) + 7) // 8, "little")
