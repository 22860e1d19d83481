"""A JPEG XL codestream's header (ISO/IEC 18181-1), which imagecodecs neither tells nor sets."""

from dataclasses import dataclass, replace

from denoise_gui.photo.colour import space_of_codes
from denoise_gui.photo.colour_spaces import SRGB, ColourSpace
from denoise_gui.photo.formats.jxl import profile
from denoise_gui.photo.formats.jxl.bits import Reader, as_bits, as_bytes, as_number

_SIDE = (1, 9), (1, 13), (1, 18), (1, 30)
_PREVIEW_SIDES = ((1, 6), (65, 8), (321, 10), (1345, 12)), ((16, 0), (32, 0), (1, 5), (33, 9))
_ANIMATION = (
    ((100, 0), (1000, 0), (1, 10), (1, 30)),
    ((1, 0), (1001, 0), (1, 8), (1, 10)),
    ((0, 0), (0, 3), (0, 16), (0, 32)),
)
_DEPTHS = ((8, 0), (10, 0), (12, 0), (1, 6)), ((32, 0), (16, 0), (24, 0), (1, 6))
_COORDINATE = (0, 19), (1 << 19, 19), (1 << 20, 20), (1 << 21, 21)
_RATIOS = (1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1)
_ALPHA, _SPOT, _MOSAIC = 0, 2, 5  # kinds of extra channel
_GREY, _XYB, _D65, _CUSTOM, _SRGB_CURVE, _LINEAR = 1, 2, 1, 2, 13, 8
_WHITES = {10: (1 / 3, 1 / 3), 11: (0.314, 0.351)}
_SIGNATURE_BITS, _FLOAT_BITS = 16, 16
_UPSAMPLING_WEIGHTS = 15, 55, 210


class _Reader(Reader):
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
    primaries: int = 1  # this and the next as ITU-T H.273 numbers them
    transfer: int = _SRGB_CURVE
    depth_at: tuple[int, int] = (0, 0)  # from bit to bit
    colour_at: tuple[int, int] = (0, 0)
    has_extra_fields: bool = False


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
    header.primaries = 12 if code == 11 else code  # P3 has one code here, whatever its white.
    named = space_of_codes(header.primaries, header.transfer)
    header.space = replace(named, white=white, gamma=gamma or named.gamma)
    if points:
        header.space = replace(header.space, label="RGB", primaries=points)


def header_of(stream: bytes) -> Header:
    read = _Reader(stream, _SIGNATURE_BITS)
    header = Header(*read.size())
    if read.bits():
        return header
    header.has_extra_fields = bool(read.bits())
    if header.has_extra_fields:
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


def embedded_profile(stream: bytes, header: Header) -> bytes:
    """That of a header without a `space`. It comes after the header's last fields."""
    read = Reader(stream, header.colour_at[1])
    if header.has_extra_fields and not read.bits():
        read.bits(3 * _FLOAT_BITS + 1)  # tone mapping
    extensions = read.long_number().bit_count()
    read.bits(sum(read.long_number() for _ in range(extensions)))
    if not read.bits():
        if header.is_xyb and not read.bits():
            read.bits(16 * _FLOAT_BITS)  # a matrix and its biases
        given = read.bits(3)
        for index, count in enumerate(_UPSAMPLING_WEIGHTS):
            read.bits(count * _FLOAT_BITS if given >> index & 1 else 0)
    return profile.read_profile(read)


def _colour(space: ColourSpace, is_grey: bool) -> str:
    out = "00" + as_number(is_grey) + as_number(_D65)
    if not is_grey:
        millionths = [round(1e6 * one) for point in space.primaries for one in point]
        points = (as_number(2 * n if n >= 0 else -2 * n - 1, _COORDINATE) for n in millionths)
        is_srgb = space.primaries == SRGB.primaries
        out += as_number(1) if is_srgb else as_number(_CUSTOM) + "".join(points)
    if space.gamma in (None, 1):
        return out + "0" + as_number(_LINEAR if space.gamma else _SRGB_CURVE) + as_number(1)
    assert space.gamma is not None
    return out + "1" + as_bits(round(1e7 / space.gamma), 24) + as_number(1)


def relabelled(stream: bytes, colours: ColourSpace | bytes, bits: int | None = None) -> bytes:
    """A stream from imagecodecs, said to have these colours and, if it is lossy, this depth.

    Only a lossless stream may be given an ICC profile: the others hold colours of their own.
    After the colours come three more bits and any profile. The frames start on a whole byte.
    """
    header = header_of(stream)
    (start, end), (first, last) = header.colour_at, header.depth_at
    length = -(-(end + 3) // 8)
    old = as_bits(int.from_bytes(stream[:length], "little"), end + 3)
    assert end and old.endswith("001"), "it has extensions or its own transform"
    depth = "0" + as_number(bits, _DEPTHS[0]) if bits else old[first:last]
    if isinstance(colours, bytes):
        assert not header.is_xyb
        label, embedded = "01" + as_number(header.is_grey), profile.stored_profile(colours)
    else:
        label, embedded = _colour(colours, header.is_grey), ""
    new = old[:first] + depth + old[last:start] + label + old[end:] + embedded
    return as_bytes(new) + stream[length:]
