"""Quick looks into a photo's file: a preview, a thumbnail and its ISO."""

from contextlib import suppress
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps
from PIL.JpegImagePlugin import JpegImageFile

from denoise_gui._base.files import mapped_into_memory
from denoise_gui._base.planes import Bytes, to_pixels, to_planes
from denoise_gui.photo.colour import ScreenColours
from denoise_gui.photo.display import levels_for
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.metadata import exif
from denoise_gui.photo.metadata.shooting import camera_of
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw import decode, exif_block
from denoise_gui.photo.raw.demosaic import SensorLight
from denoise_gui.photo.raw.develop import Developed
from denoise_gui.photo.raw.treatment import Development
from denoise_gui.photo.reading import explained, read
from denoise_gui.photo.samples import from_unit

_HEAD = 2 << 20  # bytes at the start of a RAW file, which nearly always hold its EXIF
_EXIF_PREFIX = b"Exif\0\0"
_WITHOUT_EXIF = "OpenEXR", "FITS", "DICOM", "BMP", "PNM"
_OVERSAMPLING = 3  # pixels a side that are averaged into one of a thumbnail's


def read_preview(path: Path) -> Bytes | None:
    """A RAW file's embedded picture as RGB samples (height, width, 3); None for anything else.

    Raises PhotoError.
    """
    with explained(path):
        return decode.embedded_preview(path.read_bytes()) if formats.looks_raw(path) else None


def read_thumbnail(path: Path, side: int) -> Bytes:
    """Read a small copy of a photo by the quickest way, as sRGB samples (height, width, 3).

    It is at most `side` pixels wide and high. Raises PhotoError.
    """
    with explained(path):
        if formats.looks_raw(path):
            preview = decode.embedded_preview(path.read_bytes(), side)
            if preview is not None:
                return preview
    with suppress(OSError, ValueError, SyntaxError), JpegImageFile(path) as small:
        small.thumbnail((side, side))  # This decodes at an eighth of the size.
        samples = np.asarray(ImageOps.exif_transpose(small).convert("RGB"))
        return np.asarray(ScreenColours(small.info.get("icc_profile") or b"", False)(samples))
    return thumbnail_of(read(path), side)


def thumbnail_of(photo: Photo, side: int) -> Bytes:
    """A small copy of a photo as sRGB samples (height, width, 3), at most `side` pixels a side."""
    raw = photo.sensor
    raster = Developed(SensorLight(raw), raw, Development("camera")) if raw else photo.raster
    step = max(1, max(photo.size) // (_OVERSAMPLING * side))
    pixels = raster.pixels()[::step, ::step]
    scale = levels_for(photo, lambda: pixels)
    image = Image.fromarray(
        from_unit(to_pixels(scale.show(to_planes(pixels))) if scale else pixels, np.uint8)
    )
    image.thumbnail((side, side))
    return np.asarray(ScreenColours(photo.metadata.icc, photo.is_grey)(np.asarray(image)))


def _iso_in_header(path: Path) -> int | None:
    """The ISO from a file's tags, without decoding it; None where that cannot tell."""
    kind = formats.kind_of(path)
    if kind in _WITHOUT_EXIF:
        return 0
    if kind == formats.RAW:
        with path.open("rb") as file:
            return exif_block.camera_of(exif_block.find(file.read(_HEAD))[0]).iso or None
    if kind == "TIFF":
        with path.open("rb") as file, mapped_into_memory(file) as contents:
            return exif_block.camera_of(exif.extract(contents, maker_note=False)).iso
    if kind == "HEIC":
        import pi_heif

        block = pi_heif.open_heif(path).info.get("exif")
    else:
        with Image.open(path) as image:
            block = image.info.get("exif")
    return exif_block.camera_of((block or b"").removeprefix(_EXIF_PREFIX)).iso


def read_iso(path: Path) -> int:
    """The ISO that a photo was taken at; 0 if its file does not say, or cannot be read."""
    with suppress(Exception):  # Damaged tags raise all kinds of things.
        if (iso := _iso_in_header(path)) is not None:
            return iso
    with suppress(OSError):
        return camera_of(read(path)).iso
    return 0
