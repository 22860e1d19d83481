"""JPEG, through Pillow."""

import struct
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, JpegImagePlugin

from denoise_gui.photo.colour import convert_to_srgb
from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.metadata import exif
from denoise_gui.photo.model import Metadata, Unsupported, check_size

_EXIF_PREFIX = b"Exif\0\0"
_IPTC_RESOURCE = 0x0404
_SEGMENT = 65533  # the most that one holds
_XMP_ROOM = _SEGMENT - 29
_LONGEST_SIDE = 65500


def _decode(file: BinaryIO) -> Stored:
    # Not Image.open: its size limit is process-wide, and below real panoramas.
    image = JpegImagePlugin.JpegImageFile(file)
    check_size(*image.size)
    image.load()
    info, icc, notes = image.info, image.info.get("icc_profile") or b"", []
    if image.mode == "CMYK":
        samples, icc = convert_to_srgb(image, icc)
        notes.append("Its CMYK colours were converted to sRGB.")
    else:
        samples = np.asarray(image)
    if any(data.startswith(b"http://ns.adobe.com/xmp/extension/") for _, data in image.applist):
        notes.append("Its extended XMP (often a depth map) is not kept.")
    # Pillow makes up 72 dpi where EXIF gives none.
    has_dpi = info.get("jfif_unit") in (1, 2) or 282 in image.getexif()
    metadata = Metadata(
        icc=icc,
        exif=info.get("exif", b"").removeprefix(_EXIF_PREFIX),
        xmp=info.get("xmp", b""),
        iptc=info.get("photoshop", {}).get(_IPTC_RESOURCE, b""),
        dpi=tuple(map(float, info["dpi"])) if has_dpi and "dpi" in info else None,  # type: ignore[arg-type]
        comment=info.get("comment", b""),
        jpeg_step=float(np.mean(image.quantization[0])) if 0 in image.quantization else None,
    )
    return Stored(np.atleast_3d(samples), metadata, notes=tuple(notes))


def _iptc_segment(iptc: bytes) -> bytes:
    body = b"Photoshop 3.0\08BIM" + struct.pack(">HHI", _IPTC_RESOURCE, 0, len(iptc))
    body += iptc + bytes(len(iptc) % 2)
    return b"\xff\xed" + struct.pack(">H", len(body) + 2) + body


def _encode(file: BinaryIO, stored: Stored, quality: int) -> list[str]:
    samples, metadata, notes = stored.samples, stored.metadata, []
    if max(samples.shape) > _LONGEST_SIDE:
        raise Unsupported(f"JPEG holds at most {_LONGEST_SIDE} pixels a side; use TIFF or PNG")

    def if_it_fits(name: str, data: bytes, room: int) -> bytes:
        if len(data) <= room:
            return data
        notes.append(f"The {name} is too large for JPEG, and was left out.")
        return b""

    block, room = metadata.exif, _SEGMENT - len(_EXIF_PREFIX)
    if len(block) > room:
        block = exif.extract(block, maker_note=False)
        notes.append("The EXIF was too large for JPEG: its maker note and thumbnail were left out.")
    options: dict[str, Any] = {"icc_profile": metadata.icc, "comment": metadata.comment}
    options["xmp"] = if_it_fits("XMP", metadata.xmp, _XMP_ROOM)
    if block := if_it_fits("EXIF", block, room):
        options["exif"] = _EXIF_PREFIX + block
    if iptc := if_it_fits("IPTC", metadata.iptc, _SEGMENT - 28):
        options["extra"] = _iptc_segment(iptc)
    if metadata.dpi and max(metadata.dpi) < 65535:
        options["dpi"] = metadata.dpi
    image = Image.fromarray(samples[..., 0] if samples.shape[2] == 1 else samples)
    image.save(file, "JPEG", quality=quality, subsampling=0 if quality >= 90 else 2, **options)
    return notes


FORMAT = Format(
    "JPEG", (".jpg", ".jpeg", ".jpe"), lambda start: start.startswith(b"\xff\xd8\xff"), (8,),
    _decode, _encode, holds_alpha=False, lossy=True, holds_iptc=True,
)  # fmt: skip
