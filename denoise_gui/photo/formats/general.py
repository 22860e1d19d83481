"""The simple formats, through imageio: BMP, GIF, TGA, PCX, QOI and Sun raster."""

import functools
import io
import struct
import warnings
from collections.abc import Callable
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL import Image

from denoise_gui.photo.formats.declaration import Format, Stored, further_images
from denoise_gui.photo.model import Metadata, Unsupported, check_size

_METRES_PER_INCH = 0.0254
_BMP_HEADER_SIZES = 12, 40, 52, 56, 64, 108, 124  # in bytes, one for each version of the format


def _decode(size_in: Callable[[bytes], tuple[int, ...]], file: BinaryIO) -> Stored:
    """A file's first image, at 8 bits. `size_in` finds the width and height in the file's bytes."""
    import imageio.v3 as imageio

    data = file.read()
    check_size(*map(abs, size_in(data)))
    try:
        with (
            warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning),
            imageio.imopen(data, "r", plugin="pillow") as opened,
            Image.open(io.BytesIO(data)) as header,  # imageio's metadata fails on some palettes.
        ):
            reader: Any = opened
            info: Any = header.info | {"mode": header.mode}
            has_alpha = "transparency" in info or "A" in info["mode"]
            count = reader.properties(index=...).n_images or 1
            samples = reader.read(index=0, mode="RGBA" if has_alpha else "RGB")
    except OSError as error:
        if isinstance(error.__cause__, Image.DecompressionBombError):
            raise Unsupported("it is over the limit for this format; use TIFF or PNG") from None
        raise
    if has_alpha and samples[..., 3].min() == 255:
        samples = samples[..., :3]
    # These formats often hold grey as a palette.
    if info["mode"][:3] != "RGB" and (samples[..., :2] == samples[..., 2:3]).all():
        samples = samples[..., 2:]
    dpi = info.get("dpi") if data.startswith(b"BM") else None
    return Stored(samples, Metadata(dpi=dpi), notes=further_images(count))


def _encode_bmp(file: BinaryIO, stored: Stored, _quality: int) -> list[str]:
    """Write the file, and return a sentence for each thing that had to be left out."""
    samples, dpi = stored.samples, stored.metadata.dpi
    if samples.nbytes > 2**31:
        raise Unsupported("BMP holds at most 2 GB; use TIFF or PNG")
    if samples.shape[2] == 1:
        samples = samples[..., 0]
    elif samples.shape[2] == 2:  # Grey with alpha is written as RGBA.
        samples = samples[..., [0, 0, 0, 1]]
    per_metre = min(round(dpi[0] / _METRES_PER_INCH), 2**31 - 1) if dpi else None
    file.write(imagecodecs.bmp_encode(np.ascontiguousarray(samples), ppm=per_metre))
    return []


def _is_bmp(start: bytes) -> bool:
    return start[:2] == b"BM" and int.from_bytes(start[14:18], "little") in _BMP_HEADER_SIZES


def _bmp_size(data: bytes) -> tuple[int, ...]:
    """The width and height in pixels. The height is negative where the rows run downwards."""
    return struct.unpack_from("<HH" if data[14] == _BMP_HEADER_SIZES[0] else "<ii", data, 18)


def _is_tga(start: bytes) -> bool:
    """Whether a file starts like a TGA, which has no signature, only a header that makes sense."""
    if len(start) < 18:
        return False
    palette_kind, image_kind, palette_bits = start[1], start[2], start[7]
    pixel_bits, descriptor = start[16], start[17]
    palette_fits = palette_kind == 0 or (palette_kind == 1 and palette_bits in (15, 16, 24, 32))
    has_area = any(start[12:14]) and any(start[14:16])
    is_known_kind = image_kind in (1, 2, 3, 9, 10, 11) and pixel_bits in (1, 8, 15, 16, 24, 32)
    return palette_fits and has_area and is_known_kind and descriptor < 64


def _is_pcx(start: bytes) -> bool:
    """Whether a file starts with PCX's mark, a known version, and run-length coding."""
    return len(start) > 12 and start[0] == 10 and start[1] in (0, 2, 3, 5) and start[2] == 1


def _pcx_size(data: bytes) -> tuple[int, ...]:
    """The width and height in pixels."""
    left, top, right, bottom = struct.unpack_from("<4H", data, 4)
    return right - left + 1, bottom - top + 1


def _read_only(
    name: str, suffix: str, recognises: Callable[[bytes], bool], size_layout: str, size_at: int
) -> Format:
    """A format whose width and height lie at byte `size_at`, in `struct`'s `size_layout`."""
    decode = functools.partial(_decode, lambda data: struct.unpack_from(size_layout, data, size_at))
    return Format(name, (suffix,), recognises, (), decode, None)


BMP = Format(
    "BMP", (".bmp",), _is_bmp, (8,), functools.partial(_decode, _bmp_size), _encode_bmp,
    holds_tags=False,
)  # fmt: skip
READ_ONLY = (
    _read_only("GIF", ".gif", lambda start: start[:6] in (b"GIF87a", b"GIF89a"), "<HH", 6),
    _read_only("QOI", ".qoi", lambda start: start[:4] == b"qoif", ">II", 4),
    _read_only("Sun raster", ".ras", lambda start: start[:4] == b"\x59\xa6\x6a\x95", ">II", 4),
    Format("PCX", (".pcx",), _is_pcx, (), functools.partial(_decode, _pcx_size), None),
    _read_only("TGA", ".tga", _is_tga, "<HH", 12),
)
