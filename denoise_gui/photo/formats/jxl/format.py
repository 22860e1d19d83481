"""Reading and writing JPEG XL."""

from dataclasses import replace
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from denoise_gui.photo.colour import HDR_TRANSFERS, is_srgb, space_of_profile
from denoise_gui.photo.colour_spaces import SRGB, ColourSpace
from denoise_gui.photo.formats.boxes import box, boxes
from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.formats.jxl.header import Header, embedded_profile, header_of, relabelled
from denoise_gui.photo.hdr import hdr_profile
from denoise_gui.photo.model import Metadata, check_size
from denoise_gui.photo.samples import to_unit

_CONTAINER, _BARE = box(b"JXL ", b"\r\n\x87\n"), b"\xff\x0a"
_LOSSLESS = "It was saved without loss, since lossy JPEG XL could not keep its colour profile."
_LINEAR = replace(SRGB, label="Linear sRGB", gamma=1)
_EFFORT = 4


def _tags(data: bytes) -> Metadata:
    found = {}
    for kind, content in boxes(data if data.startswith(_CONTAINER) else b""):
        if kind == b"brob":
            kind, content = content[:4], bytes(imagecodecs.brotli_decode(content[4:]))
        found[kind] = content
    exif = found.get(b"Exif", b"")
    return Metadata(exif=exif[4 + int.from_bytes(exif[:4]) :], xmp=found.get(b"xml ", b""))


def _codestream(data: bytes) -> bytes:
    if data.startswith(_BARE):
        return data
    starts = {b"jxlc": 0, b"jxlp": 4}
    return b"".join(content[starts[kind] :] for kind, content in boxes(data) if kind in starts)


def _profile(stream: bytes, header: Header, is_float: bool) -> bytes:
    """That of the decoded pixels."""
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
    header = header_of(stream := _codestream(data := file.read()))
    check_size(header.width, header.height)
    samples = imagecodecs.jpegxl_decode(data, index=0)
    icc = _profile(stream, header, samples.dtype.kind == "f")
    notes: tuple[str, ...] = (
        "It is an animation; only its first frame was opened.",
    ) * header.is_animation
    if header.extra_channels > header.has_alpha:  # They come as planes.
        samples = np.moveaxis(samples, 0, 2)[..., : (1 if header.is_grey else 3) + header.has_alpha]
        notes += ("Its further channels were left out.",)
    metadata = replace(_tags(data), icc=icc)
    return Stored(
        np.atleast_3d(samples), metadata, header.bits, header.premultiplied, notes, upright=True
    )


def _in_space(samples: NDArray[Any], space: ColourSpace | bytes, quality: int) -> bytes:
    """imagecodecs takes 8 bits for sRGB, and all else for linear light of sRGB's primaries.

    At a quality of 100, `space` may be an ICC profile.
    """
    is_float, is_lossless, bits = samples.dtype.kind == "f", quality == 100, None
    as_it_takes_them = samples.itemsize == 1 and space == SRGB
    if not (is_lossless or as_it_takes_them):
        assert isinstance(space, ColourSpace)
        bits, samples = None if is_float else 8 * samples.itemsize, np.array(to_unit(samples))
        to_srgb = np.linalg.inv(space.from_srgb).T.astype(np.float32)
        for row in samples:
            colours = row[:, : 1 if samples.shape[2] < 3 else 3]
            colours[:] = (
                space.linear(colours) @ to_srgb if colours.shape[1] == 3 else space.linear(colours)
            )
    plain = samples[..., 0] if samples.shape[2] == 1 else samples
    data = bytes(
        imagecodecs.jpegxl_encode(
            np.ascontiguousarray(plain), quality, effort=_EFFORT, lossless=is_lossless,
            planar=False, usecontainer=True,
        )
    )  # fmt: skip
    stream = _codestream(data)
    if not as_it_takes_them:
        stream = relabelled(stream, space, bits)
    others = (box(*one) for one in boxes(data) if one[0] not in (b"jxlc", b"jxlp"))
    return b"".join([*others, box(b"jxlc", stream)])


def _encode(file: BinaryIO, stored: Stored, quality: int) -> list[str]:
    """Lossy JPEG XL holds colours that it can name: by primaries, and a usual curve."""
    samples, metadata = stored.samples, stored.metadata
    space = SRGB if is_srgb(metadata.icc) else space_of_profile(metadata.icc)
    notes = [_LOSSLESS] if space is None and quality < 100 else []
    if space is None or (space != SRGB and quality == 100):
        data = _in_space(samples, metadata.icc, 100)
    else:
        data = _in_space(samples, space, quality)
    tags = [box(b"Exif", bytes(4) + metadata.exif)] * bool(metadata.exif)
    tags += [box(b"xml ", metadata.xmp)] * bool(metadata.xmp)
    for kind, content in boxes(data):
        if kind in (b"jxlc", b"jxlp"):
            file.writelines(tags)
            tags = []
        file.write(box(kind, content))
    return notes


FORMAT = Format(
    "JPEG XL", (".jxl",), lambda start: start.startswith((_CONTAINER, _BARE)), (8, 16, 32),
    _decode, _encode, lossy=True,
)  # fmt: skip
