"""A JPEG XL codestream's header (ISO/IEC 18181-1), which imagecodecs neither tells nor sets."""

from dataclasses import dataclass, replace

from denoise_gui.photo.colour import space_of_codes
from denoise_gui.photo.colour_spaces import SRGB, ColourSpace
from denoise_gui.photo.model import Unsupported

# A number is stored as a choice of four, each an offset and a count of further bits.
Choices = tuple[tuple[int, int], ...]
_SIDE = (1, 9), (1, 13), (1, 18), (1, 30)
_PREVIEW_SIDES = ((1, 6), (65, 8), (321, 10), (1345, 12)), ((16, 0), (32, 0), (1, 5), (33, 9))
_ANIMATION = (
    ((100, 0), (1000, 0), (1, 10), (1, 30)),
    ((1, 0), (1001, 0), (1, 8), (1, 10)),
    ((0, 0), (0, 3), (0, 16), (0, 32)),
)
_DEPTHS = ((8, 0), (10, 0), (12, 0), (1, 6)), ((32, 0), (16, 0), (24, 0), (1, 6))
_ENUM = (0, 0), (1, 0), (2, 4), (18, 6)
_COORDINATE = (0, 19), (1 << 19, 19), (1 << 20, 20), (1 << 21, 21)
_RATIOS = (1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1)
_ALPHA, _SPOT, _MOSAIC = 0, 2, 5  # kinds of extra channel
_GREY, _XYB, _D65, _CUSTOM, _SRGB_CURVE, _LINEAR = 1, 2, 1, 2, 13, 8
_WHITES = {10: (1 / 3, 1 / 3), 11: (0.314, 0.351)}
_LONGEST = 1 << 14  # bytes


class _Reader:
    """Bits, the lowest first."""

    def __init__(self, data: bytes) -> None:
        self._value, self._end, self.at = int.from_bytes(data, "little"), 8 * len(data), 16

    def bits(self, count: int = 1) -> int:
        if (end := self.at + count) > self._end:
            raise Unsupported("the JPEG XL file is damaged, or cut short")
        value, self.at = self._value >> self.at & (1 << count) - 1, end
        return value

    def number(self, choices: Choices = _ENUM) -> int:
        offset, count = choices[self.bits(2)]
        return offset + self.bits(count)

    def size(self) -> tuple[int, int]:
        in_eighths = self.bits()
        height = 8 * (self.bits(5) + 1) if in_eighths else self.number(_SIDE)
        if ratio := self.bits(3):
            return height * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1], height
        return 8 * (self.bits(5) + 1) if in_eighths else self.number(_SIDE), height

    def depth(self) -> int:
        is_float = self.bits()
        bits = self.number(_DEPTHS[is_float])
        self.bits(4 * is_float)
        return bits

    def point(self) -> tuple[float, float]:
        x, y = ((-(n + 1) if n % 2 else n) / 2e6 for n in map(self.number, [_COORDINATE] * 2))
        return x, y


@dataclass
class Header:
    """`space` is None where the colours are given by an embedded profile."""

    width: int
    height: int
    bits: int = 8
    is_grey: bool = False
    is_animation: bool = False
    is_xyb: bool = True  # stored in libjxl's own colours, as lossy files are
    extra_channels: int = 0
    has_alpha: bool = False
    premultiplied: bool = False
    space: ColourSpace | None = SRGB
    transfer: int = _SRGB_CURVE
    depth_at: tuple[int, int] = (0, 0)  # from bit to bit
    colour_at: tuple[int, int] = (0, 0)


def _skip_to_depth(read: _Reader, header: Header) -> None:
    read.bits(3)  # the orientation, which the decoder applies
    if read.bits():
        read.size()
    if read.bits():
        sides = _PREVIEW_SIDES[read.bits()]
        read.number(sides)
        if not read.bits(3):
            read.number(sides)
    if read.bits():
        header.is_animation = True
        for choices in _ANIMATION:
            read.number(choices)
        read.bits()


def _extra_channel(read: _Reader) -> tuple[bool, bool]:
    """Whether it is alpha, and premultiplied."""
    if read.bits():
        return True, False
    kind = read.number()
    read.depth()
    read.number(((0, 0), (3, 0), (4, 0), (1, 3)))
    read.bits(8 * read.number(((0, 0), (0, 4), (16, 5), (48, 10))))
    read.bits(64 * (kind == _SPOT))
    if kind == _MOSAIC:
        read.number(((1, 0), (0, 2), (3, 4), (19, 8)))
    return kind == _ALPHA, kind == _ALPHA and bool(read.bits())


def _read_colour(read: _Reader, header: Header) -> None:
    is_embedded, kind = read.bits(), read.number()
    header.is_grey = kind == _GREY
    if is_embedded or kind == _XYB:
        header.space = None
        return
    white = read.point() if (code := read.number()) == _CUSTOM else _WHITES.get(code)
    code = 1 if header.is_grey else read.number()
    points = (read.point(), read.point(), read.point()) if code == _CUSTOM else None
    gamma = 1e7 / max(read.bits(24), 1) if read.bits() else None
    header.transfer = 0 if gamma else read.number()
    read.number()  # the rendering intent
    named = space_of_codes(12 if code == 11 else code, header.transfer)
    header.space = replace(named, white=white, gamma=gamma or named.gamma)
    if points:
        header.space = replace(header.space, label="RGB", primaries=points)


def header_of(stream: bytes) -> Header:
    read = _Reader(stream[:_LONGEST])
    header = Header(*read.size())
    if read.bits():
        return header
    if read.bits():
        _skip_to_depth(read, header)
    start, header.bits = read.at, read.depth()
    header.depth_at = start, read.at
    read.bits()
    header.extra_channels = read.number(((0, 0), (1, 0), (2, 4), (1, 12)))
    kinds = [_extra_channel(read) for _ in range(header.extra_channels)]
    header.has_alpha, header.premultiplied = next((one for one in kinds if one[0]), (False, False))
    header.is_xyb, start = bool(read.bits()), read.at
    if not read.bits():
        _read_colour(read, header)
    header.colour_at = start, read.at
    return header


def _bits(value: int, count: int) -> str:
    return "".join(str(value >> at & 1) for at in range(count))


def _number(value: int, choices: Choices = _ENUM) -> str:
    index = next(at for at, (low, count) in enumerate(choices) if 0 <= value - low < 1 << count)
    return _bits(index, 2) + _bits(value - choices[index][0], choices[index][1])


def _colour(space: ColourSpace, is_grey: bool) -> str:
    out = "00" + _number(is_grey) + _number(_D65)
    if not is_grey:
        millionths = [round(1e6 * one) for point in space.primaries for one in point]
        points = (_number(2 * n if n >= 0 else -2 * n - 1, _COORDINATE) for n in millionths)
        is_srgb = space.primaries == SRGB.primaries
        out += _number(1) if is_srgb else _number(_CUSTOM) + "".join(points)
    if space.gamma in (None, 1):
        return out + "0" + _number(_LINEAR if space.gamma else _SRGB_CURVE) + _number(1)
    assert space.gamma is not None
    return out + "1" + _bits(round(1e7 / space.gamma), 24) + _number(1)


def relabelled(stream: bytes, space: ColourSpace, bits: int | None = None) -> bytes:
    """A stream from imagecodecs, said to be in this space and, if it is lossy, of this depth.

    After the colours come three more bits, and then the frames start on a whole byte.
    """
    header = header_of(stream)
    (start, end), (first, last) = header.colour_at, header.depth_at
    length = -(-(end + 3) // 8)
    old = _bits(int.from_bytes(stream[:length], "little"), end + 3)
    assert end and old.endswith("001"), "it has extensions or its own transform"
    depth = "0" + _number(bits, _DEPTHS[0]) if bits else old[first:last]
    new = old[:first] + depth + old[last:start] + _colour(space, header.is_grey) + old[end:]
    return int(new[::-1], 2).to_bytes(-(-len(new) // 8), "little") + stream[length:]
