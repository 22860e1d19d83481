"""PNG. The pixels go through libpng, since Pillow has no 16-bit colour; the chunks are ours."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from denoise_gui.photo.colour import profile_of_codes
from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.metadata import png_text, xmp
from denoise_gui.photo.model import Metadata, Unsupported, check_size

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADER_END = 33  # bytes: the signature and the IHDR chunk, which must come first
_CHUNK_OVERHEAD = 12  # bytes: a length and a type before the body, and a checksum after it
_XMP_KEY = b"XML:com.adobe.xmp\0"
_RAW_XMP_KEY = b"Raw profile type xmp\0"
_RAW_EXIF_KEYS = (b"Raw profile type exif\0", b"Raw profile type APP1\0")
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")
_METRES_PER_INCH = 0.0254
_PER_METRE = 1  # the unit of resolution in a pHYs chunk


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """Each chunk's type, and the whole of it, with its length and checksum."""
    at, kind = len(_SIGNATURE), b""
    while kind != b"IEND":
        end = at + _CHUNK_OVERHEAD + int.from_bytes(data[at : at + 4])
        if end > len(data):
            raise Unsupported("the PNG file is cut short")
        kind = data[at + 4 : at + 8]
        yield kind, memoryview(data)[at:end]
        at = end


def _chunk(kind: bytes, body: bytes) -> bytes:
    """A whole chunk: its length, its type, its body and its checksum."""
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def _with_chunk(metadata: Metadata, kind: bytes, body: bytes) -> Metadata:
    """`metadata` with what one chunk holds; unchanged for a kind of chunk that is not kept."""
    if kind == b"iCCP":
        return replace(metadata, icc=png_text.content(kind, body))
    if kind == b"eXIf":
        return replace(metadata, exif=body.removeprefix(b"Exif\0\0"))
    if kind == b"pHYs" and body[8] == _PER_METRE:
        x, y = struct.unpack(">II", body[:8])
        return replace(metadata, dpi=(x * _METRES_PER_INCH, y * _METRES_PER_INCH))
    if kind in png_text.KINDS and body.startswith((_XMP_KEY, _RAW_XMP_KEY)):
        packet = png_text.content(kind, body)
        return replace(metadata, xmp=xmp.merged(metadata.xmp, packet) if metadata.xmp else packet)
    if kind in png_text.KINDS and body.startswith(_RAW_EXIF_KEYS):
        block = png_text.content(kind, body)
        return replace(metadata, exif=metadata.exif or block.removeprefix(b"Exif\0\0"))
    if kind in png_text.KINDS or kind in _COLOUR_CHUNKS:
        return replace(metadata, png_chunks=(*metadata.png_chunks, (kind, body)))
    return metadata


def _decode(file: BinaryIO) -> Stored:
    data = file.read()
    chunks = list(_chunks(data))
    check_size(*struct.unpack(">II", data[16:24]))
    metadata, notes = Metadata(), []
    for kind, chunk in chunks:
        if kind == b"acTL":
            notes.append("It is an animation; only its first frame was opened.")
        elif kind not in _PIXEL_CHUNKS:
            with suppress(IndexError, ValueError, struct.error):  # a damaged tag spoils no pixel
                metadata = _with_chunk(metadata, kind, bytes(chunk[8:-4]))
    bare = b"".join([_SIGNATURE, *(chunk for kind, chunk in chunks if kind in _PIXEL_CHUNKS)])
    samples = np.atleast_3d(imagecodecs.png_decode(bare))
    codes = dict(metadata.png_chunks).get(b"cICP", b"")
    if len(codes) == 4 and samples.shape[2] >= 3:
        icc, colour_notes = profile_of_codes(codes[0], codes[1])
        # The codes overrule a profile, unless no profile of ours can stand for them.
        if not colour_notes:
            metadata = replace(metadata, icc=icc)
        notes += colour_notes
    return Stored(samples, metadata, notes=tuple(notes))


def _encode(file: BinaryIO, stored: Stored, _quality: int) -> list[str]:
    """Write the file, and return a sentence for each thing that had to be left out."""
    metadata = stored.metadata
    chunks = [
        _chunk(kind, body)
        for kind, body in metadata.png_chunks
        if not (metadata.icc and kind == b"sRGB")
    ]
    if metadata.icc:
        chunks.append(_chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)))
    if metadata.exif:
        chunks.append(_chunk(b"eXIf", metadata.exif))
    if metadata.xmp:
        chunks.append(_chunk(b"iTXt", _XMP_KEY + bytes(4) + metadata.xmp))
    if metadata.dpi:
        per_metre = (round(dots / _METRES_PER_INCH) for dots in metadata.dpi)
        chunks.append(_chunk(b"pHYs", struct.pack(">IIB", *per_metre, _PER_METRE)))
    if metadata.comment:
        chunks.append(_chunk(b"tEXt", b"Comment\0" + metadata.comment.replace(b"\0", b"")))
    samples = stored.samples[..., 0] if stored.samples.shape[2] == 1 else stored.samples
    encoded = memoryview(imagecodecs.png_encode(np.ascontiguousarray(samples), level=3))
    file.writelines([encoded[:_HEADER_END], *chunks, encoded[_HEADER_END:]])
    return []


FORMAT = Format(
    "PNG", (".png",), lambda start: start.startswith(_SIGNATURE), (8, 16), _decode, _encode
)
