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


def metadata_of(info: Any, icc: bytes = b"") -> Metadata:
    return Metadata(
        icc=info.get("icc_profile") or icc,
        exif=(info.get("exif") or b"").removeprefix(b"Exif\0\0"),
        xmp=info.get("xmp") or b"",
    )


def check_sizes(data: bytes) -> None:
    for extent in boxes.properties(data, b"ispe"):
        check_size(int.from_bytes(extent[4:8]), int.from_bytes(extent[8:12]))


def _decode_webp(file: BinaryIO) -> Stored:
    from PIL.WebPImagePlugin import WebPImageFile

    image = WebPImageFile(file)
    check_size(*image.size)
    return Stored(np.asarray(image), metadata_of(image.info), notes=further_images(image.n_frames))


def _decode_avif(file: BinaryIO) -> Stored:
    from PIL.AvifImagePlugin import AvifImageFile

    check_sizes(data := file.read())
    image = AvifImageFile(io.BytesIO(data))  # It turns the file's rotation into EXIF's.
    flags = next(boxes.properties(data, b"av1C"), bytes(3))[2]
    bits = 12 if flags & 0x20 else 10 if flags & 0x40 else 8
    samples = np.asarray(image) if bits == 8 else imagecodecs.avif_decode(data, index=0)
    codes = next((one for one in boxes.properties(data, b"colr") if one[:4] == b"nclx"), bytes(8))
    icc, notes = profile_of_codes(codes[5], codes[7])
    notes += further_images(image.n_frames)
    notes += ("Its HDR gain map is not kept.",) * (b"tmap" in boxes.brands(data))
    return Stored(np.atleast_3d(samples), metadata_of(image.info, icc), bits, notes=notes)


def _save(file: BinaryIO, stored: Stored, name: str, longest: int, **options: Any) -> list[str]:
    samples, metadata = stored.samples, stored.metadata
    if max(samples.shape) > longest:
        raise Unsupported(f"{name} holds at most {longest} pixels a side; use TIFF or PNG")
    image = Image.fromarray(samples[..., 0] if samples.shape[2] == 1 else samples)
    icc, notes = metadata.icc, []
    if icc[16:20] == b"GRAY" and (name == "WebP" or samples.shape[2] == 2):
        icc, notes = b"", [f"{name} takes this grey photo as colour, without its colour profile."]
    image.save(file, name, icc_profile=icc, exif=metadata.exif, xmp=metadata.xmp, **options)
    return notes


def _encode_webp(file: BinaryIO, stored: Stored, quality: int) -> list[str]:
    options = {"lossless": True, "quality": 50} if quality == 100 else {"quality": quality}
    return _save(file, stored, "WebP", 16383, exact=True, **options)


def _encode_avif(file: BinaryIO, stored: Stored, quality: int) -> list[str]:
    # Where Pillow finds an orientation, it writes all the EXIF anew, and spoils some.
    tags = replace(stored.metadata, exif=orientation.without_tag(stored.metadata.exif))
    stored = replace(stored, metadata=tags)
    subsampling = "4:4:4" if quality >= 90 else "4:2:0"
    return _save(file, stored, "AVIF", 16384, quality=quality, subsampling=subsampling, speed=8)


WEBP = Format(
    "WebP", (".webp",), lambda start: start[:4] + start[8:12] == b"RIFFWEBP", (8,),
    _decode_webp, _encode_webp, lossy=True,
)  # fmt: skip
AVIF = Format(
    "AVIF", (".avif",), lambda start: bool(boxes.brands(start) & {b"avif", b"avis"}), (8,),
    _decode_avif, _encode_avif, lossy=True,
)  # fmt: skip
