"""Reading JPEG 2000 through imagecodecs, since Pillow would cut deep colour to 8 bits."""

import struct
from typing import BinaryIO

import imagecodecs
import numpy as np

from denoise_gui.photo.formats.boxes import box, boxes
from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.model import Metadata, Unsupported, check_size

# A file starts either as a container of boxes, or as a bare codestream.
_CONTAINER = box(b"jP  ", b"\r\n\x87\n")
_BARE = b"\xff\x4f\xff\x51"
_END_OF_STREAM = b"\xff\xd9"
_XMP_UUID = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_EXIF_UUID = b"JpgTiffExif->JP2"
# A colour box starts with its method. From its fourth byte on, it holds a profile or a code.
_ICC_METHODS = b"\2", b"\3"
_CMYK = (12).to_bytes(4)


def _decode(file: BinaryIO) -> Stored:
    data = file.read()
    all_boxes = list(boxes(data)) if data.startswith(_CONTAINER) else [(b"jp2c", data)]
    by_kind = dict(all_boxes)
    stream = by_kind.get(b"jp2c", b"")
    header = dict(boxes(by_kind.get(b"jp2h", b"")))
    if not stream.startswith(_BARE) or _END_OF_STREAM not in stream[-64:]:
        raise Unsupported("the JPEG 2000 file is cut short")
    right, bottom, left, top, channels, depth = struct.unpack_from(">4I16xHB", stream, 8)
    check_size(right - left, bottom - top)
    colour = header.get(b"colr", b"")
    if channels > 4 or colour[3:] == _CMYK:
        raise Unsupported("its kind of colour is not supported")
    by_uuid = {content[:16]: content[16:] for kind, content in all_boxes if kind == b"uuid"}
    metadata = Metadata(
        icc=colour[3:] if colour[:1] in _ICC_METHODS else b"",
        exif=by_uuid.get(_EXIF_UUID, b"").removeprefix(b"Exif\0\0"),
        xmp=by_uuid.get(_XMP_UUID, b""),
    )
    samples = np.atleast_3d(imagecodecs.jpeg2k_decode(data))
    has_palette = b"pclr" in header
    bits = depth % 128 + 1  # The depth is stored less one, below a flag for signed samples.
    return Stored(samples, metadata, None if has_palette else bits)


FORMAT = Format(
    "JPEG 2000", (".jp2", ".j2k", ".j2c", ".jpf", ".jpx"),
    lambda start: start.startswith((_CONTAINER, _BARE)), (), _decode, None,
)  # fmt: skip
