"""A JPEG XL codestream's header (ISO/IEC 18181-1), which imagecodecs neither tells nor sets."""

from dataclasses import dataclass, replace

from denoise_gui.photo.colour import space_of_codes
from denoise_gui.photo.colour_spaces import SRGB, ColourSpace
from denoise_gui.photo.formats.jxl import profile
from denoise_gui.photo.formats.jxl.bits import Reader, as_bits, as_bytes, as_number

# How each field is stored: the choices that `Reader.number` takes.
_SIDE = (1, 9), (1, 13), (1, 18), (1, 30)
_PREVIEW_SIDE = (1, 6), (65, 8), (321, 10), (1345, 12)
_PREVIEW_SIDE_IN_EIGHTS = (16, 0), (32, 0), (1, 5), (33, 9)
_ANIMATION = (
    ((100, 0), (1000, 0), (1, 10), (1, 30)),  # the numerator of its ticks a second
    ((1, 0), (1001, 0), (1, 8), (1, 10)),  # their denominator
    ((0, 0), (0, 3), (0, 16), (0, 32)),  # its number of loops
)
_INTEGER_DEPTH = (8, 0), (10, 0), (12, 0), (1, 6)
_FLOAT_DEPTH = (32, 0), (16, 0), (24, 0), (1, 6)
_COORDINATE = (0, 19), (1 << 19, 19), (1 << 20, 20), (1 << 21, 21)
_EXTRA_CHANNEL_COUNT = (0, 0), (1, 0), (2, 4), (1, 12)
_CHANNEL_SHIFT = (0, 0), (3, 0), (4, 0), (1, 3)
_CHANNEL_NAME_LENGTH = (0, 0), (0, 4), (16, 5), (48, 10)
_MOSAIC_CHANNEL = (1, 0), (0, 2), (3, 4), (19, 8)

# What the fields' values stand for.
_RATIOS = (1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1)  # width to height, from code 1
_ALPHA, _SPOT, _MOSAIC = 0, 2, 5  # kinds of extra channel
_GREY, _XYB = 1, 2  # kinds of colour; RGB is 0
_D65 = 1  # a white point
_WHITES = {10: (1 / 3, 1 / 3), 11: (0.314, 0.351)}  # the other named ones, as x and y
_CUSTOM = 2  # a white point or primaries whose coordinates follow
_SRGB_PRIMARIES, _P3_PRIMARIES = 1, 11
_DISPLAY_P3 = 12  # as ITU-T H.273 numbers those primaries under D65
_SRGB_CURVE, _LINEAR = 13, 8  # transfer curves
_RELATIVE_INTENT = 1  # a rendering intent
_COORDINATE_SCALE = 1e6  # Coordinates are stored in millionths.
_GAMMA_SCALE = 1e7  # A gamma is stored as this over it.

_SIGNATURE_BITS, _FLOAT_BITS, _GAMMA_BITS = 16, 16, 24
_UPSAMPLING_WEIGHTS = 15, 55, 210  # how many floats each of three optional tables has


class _Reader(Reader):
    """Also reads the groups of fields that occur in several places of a header."""

    def _side(self, in_eights: int) -> int:
        """Read a width or a height, in pixels."""
        return 8 * (self.bits(5) + 1) if in_eights else self.number(_SIDE)

    def size(self) -> tuple[int, int]:
        """Read a width and a height, in pixels."""
        in_eights = self.bits()
        height = self._side(in_eights)
        if ratio := self.bits(3):
            numerator, denominator = _RATIOS[ratio - 1]
            return height * numerator // denominator, height
        return self._side(in_eights), height

    def depth(self) -> int:
        """Read the number of bits a sample."""
        is_float = self.bits()
        if not is_float:
            return self.number(_INTEGER_DEPTH)
        bits = self.number(_FLOAT_DEPTH)
        self.bits(4)  # the size of the exponent
        return bits

    def _coordinate(self) -> float:
        """Read a chromaticity's x or y."""
        stored = self.number(_COORDINATE)  # Odd numbers stand for negative ones.
        doubled = -(stored + 1) if stored % 2 else stored
        return doubled / (2 * _COORDINATE_SCALE)

    def point(self) -> tuple[float, float]:
        """Read the chromaticity of a primary or a white point, as x and y."""
        return self._coordinate(), self._coordinate()


@dataclass
class Header:
    """What a codestream says of its image. `space` is None where a profile gives the colours."""

    width: int
    height: int
    bits: int = 8  # of a sample
    is_grey: bool = False
    is_animation: bool = False
    is_xyb: bool = True  # stored in libjxl's own colours, as lossy files are
    extra_channels: int = 0  # alpha among them
    has_alpha: bool = False
    premultiplied: bool = False
    space: ColourSpace | None = SRGB
    primaries: int = _SRGB_PRIMARIES  # this and the next as ITU-T H.273 numbers them
    transfer: int = _SRGB_CURVE
    # Where in the stream the fields of depth and of colour start and end, in bits.
    depth_at: tuple[int, int] = (0, 0)
    colour_at: tuple[int, int] = (0, 0)
    has_extra_fields: bool = False  # orientation, preview, animation and tone mapping


def _skip_to_depth(reader: _Reader, header: Header) -> None:
    """Read past the extra fields that precede the depth, and note an animation in `header`."""
    reader.bits(3)  # the orientation, which the decoder applies
    if reader.bits():  # a size to be shown at
        reader.size()
    if reader.bits():  # a preview
        side = _PREVIEW_SIDE_IN_EIGHTS if reader.bits() else _PREVIEW_SIDE
        reader.number(side)
        if not reader.bits(3):  # With no ratio, its width follows.
            reader.number(side)
    if reader.bits():
        header.is_animation = True
        for choices in _ANIMATION:
            reader.number(choices)
        reader.bits()  # whether it has timecodes


def _extra_channel(reader: _Reader) -> tuple[bool, bool]:
    """Read one extra channel's fields, and return whether it is alpha, and premultiplied."""
    if reader.bits():  # All is as by default.
        return True, False
    kind = reader.number()
    reader.depth()
    reader.number(_CHANNEL_SHIFT)
    reader.bits(8 * reader.number(_CHANNEL_NAME_LENGTH))
    if kind == _ALPHA:
        return True, bool(reader.bits())
    if kind == _SPOT:
        reader.bits(4 * _FLOAT_BITS)  # its colour
    elif kind == _MOSAIC:
        reader.number(_MOSAIC_CHANNEL)
    return False, False


def _read_colour(reader: _Reader, header: Header) -> None:
    """Read the fields that describe the colours into `header`."""
    is_embedded = reader.bits()
    kind = reader.number()
    header.is_grey = kind == _GREY
    if is_embedded or kind == _XYB:
        header.space = None
        return
    white_code = reader.number()
    white = reader.point() if white_code == _CUSTOM else _WHITES.get(white_code)
    primaries_code = _SRGB_PRIMARIES if header.is_grey else reader.number()
    custom_primaries = None
    if primaries_code == _CUSTOM:
        custom_primaries = reader.point(), reader.point(), reader.point()
    has_gamma = reader.bits()
    gamma = _GAMMA_SCALE / max(reader.bits(_GAMMA_BITS), 1) if has_gamma else None
    header.transfer = 0 if gamma else reader.number()
    reader.number()  # the rendering intent
    # P3 has one code here, whatever its white.
    header.primaries = _DISPLAY_P3 if primaries_code == _P3_PRIMARIES else primaries_code
    named = space_of_codes(header.primaries, header.transfer)
    header.space = replace(named, white=white, gamma=gamma or named.gamma)
    if custom_primaries:
        header.space = replace(header.space, label="RGB", primaries=custom_primaries)


def header_of(stream: bytes) -> Header:
    """The header at the start of a codestream. Raises Damaged if that is cut short."""
    reader = _Reader(stream, _SIGNATURE_BITS)
    header = Header(*reader.size())
    if reader.bits():  # All else is as by default.
        return header
    header.has_extra_fields = bool(reader.bits())
    if header.has_extra_fields:
        _skip_to_depth(reader, header)
    depth_start = reader.at
    header.bits = reader.depth()
    header.depth_at = depth_start, reader.at
    reader.bits()  # whether a decoder can make do with 16-bit buffers
    header.extra_channels = reader.number(_EXTRA_CHANNEL_COUNT)
    for _ in range(header.extra_channels):
        is_alpha, premultiplied = _extra_channel(reader)
        if is_alpha and not header.has_alpha:
            header.has_alpha = True
            header.premultiplied = premultiplied
    header.is_xyb = bool(reader.bits())
    colour_start = reader.at
    if not reader.bits():  # unless the colours are sRGB, as by default
        _read_colour(reader, header)
    header.colour_at = colour_start, reader.at
    return header


def embedded_profile(stream: bytes, header: Header) -> bytes:
    """The ICC profile of a stream whose header has no `space`. It follows the header's fields."""
    reader = Reader(stream, header.colour_at[1])
    if header.has_extra_fields and not reader.bits():
        reader.bits(3 * _FLOAT_BITS + 1)  # tone mapping
    extension_count = reader.long_number().bit_count()
    reader.bits(sum(reader.long_number() for _ in range(extension_count)))
    if not reader.bits():  # It has a transform of its own.
        if header.is_xyb and not reader.bits():
            reader.bits(16 * _FLOAT_BITS)  # a matrix and its biases
        tables_given = reader.bits(3)
        for index, count in enumerate(_UPSAMPLING_WEIGHTS):
            if tables_given >> index & 1:
                reader.bits(count * _FLOAT_BITS)
    return profile.read_profile(reader)


def _stored_coordinate(coordinate: float) -> str:
    """The bits for a chromaticity's x or y. Odd numbers stand for negative ones."""
    millionths = round(_COORDINATE_SCALE * coordinate)
    return as_number(2 * millionths if millionths >= 0 else -2 * millionths - 1, _COORDINATE)


def _stored_colour(space: ColourSpace, is_grey: bool) -> str:
    """The bits of the fields that name a space's primaries and curve, under D65."""
    not_default, not_embedded = "0", "0"
    bits = not_default + not_embedded + as_number(is_grey) + as_number(_D65)
    if not is_grey:
        if space.primaries == SRGB.primaries:
            bits += as_number(_SRGB_PRIMARIES)
        else:
            bits += as_number(_CUSTOM)
            for x, y in space.primaries:
                bits += _stored_coordinate(x) + _stored_coordinate(y)
    if space.gamma is None:
        bits += "0" + as_number(_SRGB_CURVE)
    elif space.gamma == 1:
        bits += "0" + as_number(_LINEAR)
    else:
        bits += "1" + as_bits(round(_GAMMA_SCALE / space.gamma), _GAMMA_BITS)
    return bits + as_number(_RELATIVE_INTENT)


def relabelled(stream: bytes, colours: ColourSpace | bytes, bits: int | None = None) -> bytes:
    """A stream from imagecodecs, said to have these colours and, if it is lossy, this depth.

    Only a lossless stream may be given an ICC profile: the others hold colours of their own.
    After the colours come three more bits and any profile. The frames start on a whole byte.
    """
    header = header_of(stream)
    depth_start, depth_end = header.depth_at
    colour_start, colour_end = header.colour_at
    header_bits = colour_end + 3
    header_bytes = (header_bits + 7) // 8
    old = as_bits(int.from_bytes(stream[:header_bytes], "little"), header_bits)
    assert colour_end and old.endswith("001"), "it has extensions or its own transform"
    depth = "0" + as_number(bits, _INTEGER_DEPTH) if bits else old[depth_start:depth_end]
    if isinstance(colours, bytes):
        assert not header.is_xyb
        colour = "01" + as_number(header.is_grey)  # not as by default, but embedded
        embedded = profile.stored_profile(colours)
    else:
        colour = _stored_colour(colours, header.is_grey)
        embedded = ""
    new = old[:depth_start] + depth + old[depth_end:colour_start] + colour + old[colour_end:]
    return as_bytes(new + embedded) + stream[header_bytes:]
