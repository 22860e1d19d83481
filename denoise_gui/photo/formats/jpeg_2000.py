"""JPEG 2000 in, through imagecodecs, since Pillow would cut deep colour to 8 bits."""

import struct
from typing import BinaryIO

import imagecodecs
import numpy as np

from denoise_gui.photo.formats.boxes import box, boxes
from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.model import Metadata, Unsupported, check_size

_CONTAINER, _BARE = box(b"jP  ", b"\r\n\x87\n"), b"\xff\x4f\xff\x51"
_XMP, _EXIF = bytes.fromhex("be7acfcb97a942e89c71999491e3afac"), b"JpgTiffExif->JP2"
_CMYK = (12).to_bytes(4)


def _decode(file: BinaryIO) -> Stored:
    data = file.read()
    found = list(boxes(data)) if data.startswith(_CONTAINER) else [(b"jp2c", data)]
    stream, header = dict(found).get(b"jp2c", b""), dict(boxes(dict(found).get(b"jp2h", b"")))
    if not stream.startswith(_BARE) or b"\xff\xd9" not in stream[-64:]:
        raise Unsupported("the JPEG 2000 file is cut short")
    right, bottom, left, top, channels, depth = struct.unpack_from(">4I16xHB", stream, 8)
    check_size(right - left, bottom - top)
    colour = header.get(b"colr", b"")
    if channels > 4 or colour[3:] == _CMYK:
        raise Unsupported("its kind of colour is not supported")
    by_id = {content[:16]: content[16:] for kind, content in found if kind == b"uuid"}
    metadata = Metadata(
        icc=colour[3:] if colour[:1] in (b"\2", b"\3") else b"",
        exif=by_id.get(_EXIF, b"").removeprefix(b"Exif\0\0"),
        xmp=by_id.get(_XMP, b""),
    )
    samples = np.atleast_3d(imagecodecs.jpeg2k_decode(data))
    return Stored(samples, metadata, None if b"pclr" in header else depth % 128 + 1)


FORMAT = Format(
    "JPEG 2000", (".jp2", ".j2k", ".j2c", ".jpf", ".jpx"),
    lambda start: start.startswith((_CONTAINER, _BARE)), (), _decode, None,
)  # fmt: skip
