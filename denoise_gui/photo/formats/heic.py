"""Reading HEIC through pi-heif, whose wheels hold a decoder under the LGPL and no GPL encoder."""

import io
import math
from typing import Any, BinaryIO

import numpy as np

from denoise_gui.photo.colour import profile_of_codes
from denoise_gui.photo.formats import apple_gain_map, boxes
from denoise_gui.photo.formats.declaration import Format, Stored, further_images
from denoise_gui.photo.formats.webp_avif import check_sizes, metadata_of
from denoise_gui.photo.metadata import exif, orientation
from denoise_gui.photo.model import Metadata

_BRANDS = {b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1"}


def _with_gain_map(metadata: Metadata, image: Any, data: bytes) -> Metadata | None:
    """Return `metadata` with an iPhone's gain map attached; None if it has none that can be read.

    `image` is pi-heif's record of the file, whose bytes are `data`.
    """
    numbers = image.info.get("aux", {}).get(apple_gain_map.KIND)
    if not numbers or (metadata.exif and not exif.is_valid(metadata.exif)):
        return None
    try:
        samples = np.asarray(image.get_aux_image(numbers[0]).to_pillow().convert("L"))
    except (ValueError, RuntimeError, EOFError):
        return None
    width, height = image.size
    stops = apple_gain_map.headroom_in(data, metadata.exif)
    has_its_shape = math.isclose(samples.shape[1] / len(samples), width / height, rel_tol=0.05)
    if not (stops and has_its_shape):
        return None
    # Both come upright from the decoder, and are stored so.
    upright = orientation.mark_upright(metadata, height, width)
    return apple_gain_map.attached(upright, samples, stops)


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
    metadata = metadata_of(info, icc)
    with_gain_map = _with_gain_map(metadata, image, data)
    others = {kind for kind in info.get("aux", ()) if kind != apple_gain_map.KIND}
    if apple_gain_map.KIND in info.get("aux", ()) and with_gain_map is None:
        notes += ("Its HDR gain map cannot be read, and is not kept.",)
    if others or info.get("depth_images"):
        notes += ("Its depth map, mattes or other auxiliary images are not kept.",)
    return Stored(
        samples, with_gain_map or metadata, info["bit_depth"], image.premultiplied_alpha,
        notes + further_images(len(image)), upright=True,
    )  # fmt: skip


FORMAT = Format(
    "HEIC", (".heic", ".heif", ".hif"), lambda start: bool(boxes.brands(start) & _BRANDS), (),
    _decode, None,
)  # fmt: skip
