"""HEIC in, through pillow-heif. That is an extra, since its wheels hold GPL code."""

import io
from typing import BinaryIO

import numpy as np

from denoise_gui.photo.colour import profile_of_codes
from denoise_gui.photo.formats import boxes
from denoise_gui.photo.formats.declaration import Format, Stored, further_images
from denoise_gui.photo.formats.webp_avif import check_sizes, metadata_of
from denoise_gui.photo.model import Unsupported

_BRANDS = {b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1"}


def _decode(file: BinaryIO) -> Stored:
    try:
        import pillow_heif
    except ImportError:
        raise Unsupported("HEIC needs one more package: pip install pillow-heif") from None
    check_sizes(data := file.read())
    image = pillow_heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    samples, info = np.atleast_3d(np.array(image))[:, : image.size[0]], image.info
    codes = info.get("nclx_profile") or {}
    icc, notes = profile_of_codes(
        codes.get("color_primaries", 0), codes.get("transfer_characteristics", 0)
    )
    return Stored(
        samples, metadata_of(info, icc), info["bit_depth"], image.premultiplied_alpha,
        notes + further_images(len(image)), upright=True,
    )  # fmt: skip


FORMAT = Format(
    "HEIC", (".heic", ".heif", ".hif"), lambda start: bool(boxes.brands(start) & _BRANDS), (),
    _decode, None,
)  # fmt: skip
