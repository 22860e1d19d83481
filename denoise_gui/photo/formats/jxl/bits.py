"""The numbers in a JPEG XL codestream. Bits come lowest first, and are written as "0" and "1"."""

from denoise_gui.photo.model import Unsupported

# A number is stored as a choice of four, each an offset and a count of further bits.
Choices = tuple[tuple[int, int], ...]
ENUM = (0, 0), (1, 0), (2, 4), (18, 6)
_SHORT_64 = (0, 0), (1, 4), (17, 8), (0, 12)


class Damaged(Unsupported):
    def __init__(self) -> None:
        super().__init__("the JPEG XL file is damaged, or cut short")


class Reader:
    """Its methods raise Damaged at the data's end. `at` counts the bits that were read."""

    def __init__(self, data: bytes, at: int = 0) -> None:
        self._data, self.at = data, at

    def bits(self, count: int = 1) -> int:
        start, end = self.at, self.at + count
        if end > 8 * len(self._data):
            raise Damaged
        self.at = end
        value = int.from_bytes(self._data[start // 8 : (end + 7) // 8], "little")
        return (value >> start % 8) & ((1 << count) - 1)

    def number(self, choices: Choices = ENUM) -> int:
        offset, count = choices[self.bits(2)]
        return offset + self.bits(count)

    def long_number(self) -> int:
        """The standard's U64."""
        offset, count = _SHORT_64[self.bits(2)]
        value, shift = offset + self.bits(count), count
        while count == 12 and shift < 64 and self.bits():
            value |= self.bits(min(8, 64 - shift)) << shift
            shift += 8
        return value


def as_bits(value: int, count: int) -> str:
    return "".join(str(value >> at & 1) for at in range(count))


def as_number(value: int, choices: Choices = ENUM) -> str:
    index = next(at for at, (low, count) in enumerate(choices) if 0 <= value - low < 1 << count)
    return as_bits(index, 2) + as_bits(value - choices[index][0], choices[index][1])


def as_long_number(value: int) -> str:
    """The standard's U64, for a value below 2**60."""
    bits, rest = "11" + as_bits(value, 12), value >> 12
    while rest:
        bits, rest = bits + "1" + as_bits(rest, 8), rest >> 8
    return bits + "0"


def as_bytes(bits: str) -> bytes:
    """Filled up with zeros."""
    return int(bits[::-1], 2).to_bytes((len(bits) + 7) // 8, "little")
