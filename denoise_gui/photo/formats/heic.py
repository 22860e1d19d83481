"""Reading HEIC through pi-heif, whose wheels hold a decoder under the LGPL and no GPL encoder."""

import io
from typing import BinaryIO

import numpy as np

from denoise_gui.photo.colour import profile_of_codes
from denoise_gui.photo.formats import boxes
from denoise_gui.photo.formats.declaration import Format, Stored, further_images
from denoise_gui.photo.formats.webp_avif import check_sizes, metadata_of

_BRANDS = {b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1"}


def _decode(file: BinaryIO) -> Stored:
    import pi_heif

    data = file.read()
    check_sizes(data)
    image = pi_heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    samples = np.atleast_3d(np.array(image))[:, : image.size[0]]
    info = image.info
    codes = info.get("nclx_profile") or {}
    icc, notes = profile_of_codes(
        codes.get("color_primaries", 0), codes.get("transfer_characteristics", 0)
    )
    if info.get("aux") or info.get("depth_images"):
        notes += ("Its gain map, depth map or mattes are not kept.",)
    return Stored(
        samples, metadata_of(info, icc), info["bit_depth"], image.premultiplied_alpha,
        notes + further_images(len(image)), upright=True,
    )  # fmt: skip


FORMAT = Format(
    "HEIC", (".heic", ".heif", ".hif"), lambda start: bool(boxes.brands(start) & _BRANDS), (),
    _decode, None,
)  # fmt: skip
