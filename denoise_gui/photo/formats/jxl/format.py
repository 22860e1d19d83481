"""Reading and writing JPEG XL."""

from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from denoise_gui._base.planes import Array, Floats
from denoise_gui.photo.colour import HDR_TRANSFERS, is_srgb, space_of_profile
from denoise_gui.photo.colour_spaces import SRGB, ColourSpace
from denoise_gui.photo.formats.boxes import box, boxes
from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.formats.jxl.header import Header, embedded_profile, header_of, relabelled
from denoise_gui.photo.hdr import hdr_profile
from denoise_gui.photo.model import Metadata, check_size
from denoise_gui.photo.samples import to_unit

# A file starts either as a container of boxes, or as a bare codestream.
_CONTAINER = box(b"JXL ", b"\r\n\x87\n")
_BARE = b"\xff\x0a"
# The types of box that hold the codestream, or a part of it, each with the bytes that precede that.
_STREAM_BOXES = {b"jxlc": 0, b"jxlp": 4}
_LOSSLESS = "It was saved without loss, since lossy JPEG XL could not keep its colour profile."
_LINEAR = replace(SRGB, label="Linear sRGB", gamma=1)
_EFFORT = 4  # libjxl's trade of speed against size


def _tags(data: bytes) -> Metadata:
    """A file's EXIF and XMP. A bare codestream has none."""
    contents = {}
    for kind, content in boxes(data if data.startswith(_CONTAINER) else b""):
        if kind == b"brob":  # another box, compressed by Brotli
            kind = content[:4]
            content = bytes(imagecodecs.brotli_decode(content[4:]))
        contents[kind] = content
    exif = contents.get(b"Exif", b"")
    exif_start = 4 + int.from_bytes(exif[:4])
    return Metadata(exif=exif[exif_start:], xmp=contents.get(b"xml ", b""))


def _codestream(data: bytes) -> bytes:
    """A file's codestream in one piece, without any container."""
    if data.startswith(_BARE):
        return data
    return b"".join(
        content[_STREAM_BOXES[kind] :] for kind, content in boxes(data) if kind in _STREAM_BOXES
    )


def _profile(stream: bytes, header: Header, is_float: bool) -> bytes:
    """The ICC profile of the pixels as they are decoded; empty for sRGB."""
    space = header.space
    if space is None and header.is_xyb:  # The decoder cannot reach the embedded profile's colours.
        space = _LINEAR if is_float else SRGB
    if space is None:
        return embedded_profile(stream, header)
    if header.transfer in HDR_TRANSFERS:
        return hdr_profile(space, header.primaries, header.transfer, header.is_grey)
    if header.is_grey:
        return bytes(imagecodecs.cms_profile("gray", gamma=space.gamma)) if space.gamma else b""
    return b"" if space == SRGB else space.profile


def _decode(file: BinaryIO) -> Stored:
    data = file.read()
    stream = _codestream(data)
    header = header_of(stream)
    check_size(header.width, header.height)
    samples = imagecodecs.jpegxl_decode(data, index=0)
    icc = _profile(stream, header, samples.dtype.kind == "f")
    notes: tuple[str, ...] = ()
    if header.is_animation:
        notes += ("It is an animation; only its first frame was opened.",)
    alpha_channels = 1 if header.has_alpha else 0
    if header.extra_channels > alpha_channels:  # The samples then come as planes.
        colour_channels = 1 if header.is_grey else 3
        samples = np.moveaxis(samples, 0, 2)[..., : colour_channels + alpha_channels]
        notes += ("Its further channels were left out.",)
    metadata = replace(_tags(data), icc=icc)
    return Stored(
        np.atleast_3d(samples), metadata, header.bits, header.premultiplied, notes, upright=True
    )


def _as_linear_srgb(samples: Array, space: ColourSpace) -> Floats:
    """A copy of (height, width, channels) samples of `space`, as linear light with white at 1.

    Colour gets sRGB's primaries, and alpha is only brought to 0..1.
    """
    light = np.array(to_unit(samples))
    to_srgb = np.linalg.inv(space.from_srgb).T.astype(np.float32)
    for row in light:
        if light.shape[2] < 3:
            row[:, :1] = space.linear(row[:, :1])
        else:
            row[:, :3] = space.linear(row[:, :3]) @ to_srgb
    return light


def _encoded(samples: Array, space: ColourSpace | bytes, quality: int) -> bytes:
    """A file without tags, for (height, width, channels) samples whose colours are of `space`.

    imagecodecs takes 8 bits for sRGB, and all else for linear light of sRGB's primaries. So other
    samples are converted if coding is lossy, and the stream is then given its true colours.
    At a quality of 100, which is lossless, `space` may be an ICC profile.
    """
    is_lossless = quality == 100
    is_8_bit_srgb = samples.itemsize == 1 and space == SRGB
    bits = None  # of integers that are handed over as floats
    if not (is_lossless or is_8_bit_srgb):
        assert isinstance(space, ColourSpace)
        if samples.dtype.kind != "f":
            bits = 8 * samples.itemsize
        samples = _as_linear_srgb(samples, space)
    plain = samples[..., 0] if samples.shape[2] == 1 else samples
    data = bytes(
        imagecodecs.jpegxl_encode(
            np.ascontiguousarray(plain), quality, effort=_EFFORT, lossless=is_lossless,
            planar=False, usecontainer=True,
        )
    )  # fmt: skip
    stream = _codestream(data)
    if not is_8_bit_srgb:
        stream = relabelled(stream, space, bits)
    other_boxes = (box(kind, content) for kind, content in boxes(data) if kind not in _STREAM_BOXES)
    return b"".join([*other_boxes, box(b"jxlc", stream)])


def _encode(file: BinaryIO, stored: Stored, quality: int) -> list[str]:
    """Write an image: without loss, and with a note of that, if its colour profile requires it.

    Lossy JPEG XL holds only colours that it can name: by primaries, and a usual curve.
    """
    samples, metadata = stored.samples, stored.metadata
    space = SRGB if is_srgb(metadata.icc) else space_of_profile(metadata.icc)
    notes = [_LOSSLESS] if space is None and quality < 100 else []
    if space is None or (space != SRGB and quality == 100):
        data = _encoded(samples, metadata.icc, 100)
    else:
        data = _encoded(samples, space, quality)
    tags = []
    if metadata.exif:
        tags.append(box(b"Exif", bytes(4) + metadata.exif))
    if metadata.xmp:
        tags.append(box(b"xml ", metadata.xmp))
    for kind, content in boxes(data):
        if kind in _STREAM_BOXES:  # The tags go just before the codestream.
            file.writelines(tags)
            tags = []
        file.write(box(kind, content))
    return notes


FORMAT = Format(
    "JPEG XL", (".jxl",), lambda start: start.startswith((_CONTAINER, _BARE)), (8, 16, 32),
    _decode, _encode, lossy=True,
)  # fmt: skip
