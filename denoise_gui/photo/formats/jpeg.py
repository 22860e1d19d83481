"""JPEG, through libjpeg."""

import io
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import JpegImagePlugin

from denoise_gui.photo.colour import convert_to_srgb
from denoise_gui.photo.formats import jpeg_dither, jpeg_resave, jpeg_segments
from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.model import Unsupported, check_size

_LONGEST_SIDE = 65500  # pixels
_MOST_TO_OPTIMISE = 150_000_000  # samples: optimising the codes takes two more bytes for each
_JFIF_PER_INCH, _JFIF_PER_CENTIMETRE = 1, 2  # units of resolution
_X_RESOLUTION = 282  # an EXIF tag


def _decode(file: BinaryIO) -> Stored:
    data = file.read()
    # Not Image.open: its size limit is process-wide, and below real panoramas.
    image = JpegImagePlugin.JpegImageFile(io.BytesIO(data))
    check_size(*image.size)
    image.load()
    info = image.info
    icc = info.get("icc_profile") or b""
    notes = []
    if image.mode == "CMYK":
        samples, icc = convert_to_srgb(image, icc)
        notes.append("Its CMYK colours were converted to sRGB.")
    else:
        samples = np.asarray(image)
    # Pillow makes up 72 dpi where EXIF gives none.
    has_jfif_dpi = info.get("jfif_unit") in (_JFIF_PER_INCH, _JFIF_PER_CENTIMETRE)
    has_dpi = has_jfif_dpi or _X_RESOLUTION in image.getexif()
    metadata = replace(
        jpeg_segments.tags_in(data),
        icc=icc,
        dpi=tuple(map(float, info["dpi"])) if has_dpi and "dpi" in info else None,  # type: ignore[arg-type]
        jpeg_steps=tuple(image.quantization.get(0, ())),
    )
    return Stored(np.atleast_3d(samples), metadata, notes=tuple(notes))


def _encode(file: BinaryIO, stored: Stored, quality: int) -> list[str]:
    """Write samples that `jpeg_dither.to_levels` has already made Y, Cb and Cr, or Y alone."""
    samples = stored.samples
    is_grey = samples.shape[2] == 1
    if max(samples.shape) > _LONGEST_SIDE:
        raise Unsupported(f"JPEG holds at most {_LONGEST_SIDE} pixels a side; use TIFF or PNG")
    is_fine = quality >= jpeg_dither.FINE_QUALITY
    optimise = samples.size <= _MOST_TO_OPTIMISE
    space = "GRAYSCALE" if is_grey else "YCbCr"
    source_steps = stored.metadata.jpeg_steps
    resaved = None
    if source_steps and is_fine and optimise:
        resaved = jpeg_resave.encode(samples, source_steps, quality)
    image = resaved or imagecodecs.jpeg8_encode(
        samples[..., 0] if is_grey else samples,
        quality,
        colorspace=space,
        outcolorspace=space,
        subsampling="444" if is_fine else "420",
        optimize=optimise,
    )
    parts, notes = jpeg_segments.with_tags(bytes(image), stored.metadata)
    file.writelines(parts)
    return notes


FORMAT = Format(
    "JPEG", (".jpg", ".jpeg", ".jpe"), lambda start: start.startswith(b"\xff\xd8\xff"), (8,),
    _decode, _encode, holds_alpha=False, lossy=True, holds_iptc=True,
    to_8_bits=jpeg_dither.to_levels,
)  # fmt: skip
