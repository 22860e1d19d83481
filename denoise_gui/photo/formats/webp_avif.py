"""WebP and AVIF, through Pillow; deeper AVIF through imagecodecs."""

import io
from dataclasses import replace
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL import Image

from denoise_gui.photo.colour import profile_of_codes
from denoise_gui.photo.formats import boxes
from denoise_gui.photo.formats.declaration import Format, Stored, further_images
from denoise_gui.photo.metadata import orientation
from denoise_gui.photo.model import Metadata, Unsupported, check_size

_AV1_DEEP, _AV1_TWELVE_BITS = 0x40, 0x20  # flags in the third byte of an av1C box
_WEBP_LONGEST_SIDE, _AVIF_LONGEST_SIDE = 16383, 16384  # pixels
_FULL_COLOUR_QUALITY = 90  # From here up, AVIF's colour has its full resolution.


def metadata_of(info: Any, icc: bytes = b"") -> Metadata:
    """The tags in Pillow's or pi-heif's `info` dictionary, with `icc` if that has no profile."""
    return Metadata(
        icc=info.get("icc_profile") or icc,
        exif=(info.get("exif") or b"").removeprefix(b"Exif\0\0"),
        xmp=info.get("xmp") or b"",
    )


def check_sizes(data: bytes) -> None:
    """Raise Unsupported if any image in an AVIF or HEIF file has too many pixels, or none."""
    for extent in boxes.properties(data, b"ispe"):
        check_size(int.from_bytes(extent[4:8]), int.from_bytes(extent[8:12]))


def _decode_webp(file: BinaryIO) -> Stored:
    from PIL.WebPImagePlugin import WebPImageFile

    image = WebPImageFile(file)
    check_size(*image.size)
    return Stored(np.asarray(image), metadata_of(image.info), notes=further_images(image.n_frames))


def _decode_avif(file: BinaryIO) -> Stored:
    from PIL.AvifImagePlugin import AvifImageFile

    data = file.read()
    check_sizes(data)
    image = AvifImageFile(io.BytesIO(data))  # It turns the file's rotation into EXIF's.
    bits = _avif_depth(data)
    samples = np.asarray(image) if bits == 8 else imagecodecs.avif_decode(data, index=0)
    colour_boxes = boxes.properties(data, b"colr")
    codes = next((content for content in colour_boxes if content[:4] == b"nclx"), bytes(8))
    primaries, transfer = codes[5], codes[7]
    icc, notes = profile_of_codes(primaries, transfer)
    notes += further_images(image.n_frames)
    if b"tmap" in boxes.brands(data):
        notes += ("Its HDR gain map is not kept.",)
    return Stored(np.atleast_3d(samples), metadata_of(image.info, icc), bits, notes=notes)


def _avif_depth(data: bytes) -> int:
    """The bits a sample of an AVIF file: 8, 10 or 12."""
    flags = next(boxes.properties(data, b"av1C"), bytes(3))[2]
    if flags & _AV1_TWELVE_BITS:
        return 12
    return 10 if flags & _AV1_DEEP else 8


def _save(
    file: BinaryIO, stored: Stored, name: str, longest_side: int, **options: Any
) -> list[str]:
    """Write the format `name` with Pillow's `options`, and return notes on what was left out."""
    samples, metadata = stored.samples, stored.metadata
    if max(samples.shape) > longest_side:
        raise Unsupported(f"{name} holds at most {longest_side} pixels a side; use TIFF or PNG")
    image = Image.fromarray(samples[..., 0] if samples.shape[2] == 1 else samples)
    icc = metadata.icc
    notes = []
    if icc[16:20] == b"GRAY" and (name == "WebP" or samples.shape[2] == 2):
        icc = b""
        notes.append(f"{name} takes this grey photo as colour, without its colour profile.")
    image.save(file, name, icc_profile=icc, exif=metadata.exif, xmp=metadata.xmp, **options)
    return notes


def _encode_webp(file: BinaryIO, stored: Stored, quality: int) -> list[str]:
    """Write the file, and return a sentence for each thing that had to be left out."""
    options = {"lossless": True, "quality": 50} if quality == 100 else {"quality": quality}
    return _save(file, stored, "WebP", _WEBP_LONGEST_SIDE, exact=True, **options)


def _encode_avif(file: BinaryIO, stored: Stored, quality: int) -> list[str]:
    """Write the file, and return a sentence for each thing that had to be left out."""
    # Where Pillow finds an orientation, it writes all the EXIF anew, and spoils some.
    tags = replace(stored.metadata, exif=orientation.without_tag(stored.metadata.exif))
    stored = replace(stored, metadata=tags)
    subsampling = "4:4:4" if quality >= _FULL_COLOUR_QUALITY else "4:2:0"
    return _save(
        file, stored, "AVIF", _AVIF_LONGEST_SIDE, quality=quality, subsampling=subsampling, speed=8
    )


WEBP = Format(
    "WebP", (".webp",), lambda start: start[:4] + start[8:12] == b"RIFFWEBP", (8,),
    _decode_webp, _encode_webp, lossy=True,
)  # fmt: skip
AVIF = Format(
    "AVIF", (".avif",), lambda start: bool(boxes.brands(start) & {b"avif", b"avis"}), (8,),
    _decode_avif, _encode_avif, lossy=True,
)  # fmt: skip
