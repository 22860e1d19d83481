"""JPEG XL."""

from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from denoise_gui.photo.colour import is_srgb
from denoise_gui.photo.formats import libjxl
from denoise_gui.photo.formats.boxes import box, boxes
from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.model import Metadata, check_size

_CONTAINER, _BARE = box(b"JXL ", b"\r\n\x87\n"), b"\xff\x0a"
_NO_PROFILES = "JPEG XL's colour profiles are out of reach on this system: it is taken as sRGB."


def _tags(data: bytes) -> Metadata:
    found = {}
    for kind, content in boxes(data if data.startswith(_CONTAINER) else b""):
        if kind == b"brob":
            kind, content = content[:4], bytes(imagecodecs.brotli_decode(content[4:]))
        found[kind] = content
    exif = found.get(b"Exif", b"")
    return Metadata(exif=exif[4 + int.from_bytes(exif[:4]) :], xmp=found.get(b"xml ", b""))


def _decode(file: BinaryIO) -> Stored:
    data, header, notes = file.read(), libjxl.Header(), [_NO_PROFILES]
    metadata = _tags(data)
    if libjxl.library():
        header, icc = libjxl.read_header(data)
        check_size(header.width, header.height)
        metadata = replace(metadata, icc=icc)
        notes = ["It is an animation; only its first frame was opened."] * header.animation
    samples = imagecodecs.jpegxl_decode(data, index=0)
    if header.extra_channels > bool(header.alpha_bits):  # They come as planes.
        samples = np.moveaxis(samples, 0, 2)[
            ..., : header.colour_channels + bool(header.alpha_bits)
        ]
        notes.append("Its further channels were left out.")
    return Stored(
        np.atleast_3d(samples), metadata, header.bits or None, bool(header.premultiplied),
        tuple(notes), upright=True,
    )  # fmt: skip


def _encode(file: BinaryIO, stored: Stored, quality: int) -> list[str]:
    samples, metadata, notes = stored.samples, stored.metadata, []
    icc = b"" if is_srgb(metadata.icc) else metadata.icc
    if libjxl.library():
        data = libjxl.encode(samples, icc, quality)
    else:
        plain = samples[..., 0] if samples.shape[2] == 1 else samples
        data = bytes(
            imagecodecs.jpegxl_encode(plain, quality, lossless=quality == 100, usecontainer=True)
        )
        notes = [_NO_PROFILES] * bool(icc)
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
