"""Writing a photo, never over its original and never by halves."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from denoise_gui._files import replacing, same_file
from denoise_gui._planes import Tile
from denoise_gui._threads import for_each
from denoise_gui.photo.colour import profile_fits
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.metadata import exif, gps
from denoise_gui.photo.model import Photo, PhotoError, Unsupported
from denoise_gui.photo.raw.dng import writing as dng
from denoise_gui.photo.reducing import reduced
from denoise_gui.photo.samples import DTYPES, dithered, from_unit

DEFAULT_QUALITY = 95
DEPTH_NAMES = {8: "8 bits", 16: "16 bits", 32: "32-bit float"}


@dataclass(frozen=True)
class Encoding:
    depth: int | None = None  # by default the photo's own, or the most the format holds
    quality: int = DEFAULT_QUALITY
    gps: bool = True
    dng: str | None = None  # one of dng.KINDS; by default what the method made
    long_side: int | None = None  # a larger photo is reduced to this many pixels


def write(
    path: str | os.PathLike[str],
    photo: Photo,
    *,
    depth: int | None = None,
    quality: int = DEFAULT_QUALITY,
) -> list[str]:
    """Write a photo in the format that the suffix names, with its alpha, profile and tags.

    `depth` is 8, 16 or 32 (float); by default the photo's own, or the most the format holds.
    `quality` (1 to 100) is that of the lossy formats. An existing file is replaced, unless the
    photo was read from it. Returns a sentence for each thing that the format could not hold.
    Raises PhotoError.
    """
    return prepare(Path(path), photo, Encoding(depth, quality)).save()


@dataclass(frozen=True)
class Output:
    """All that a file is to hold. The photo that it was made from can go."""

    path: Path
    encode: Callable[[BinaryIO], list[str]]
    losses: list[str]

    def save(self, before_replacing: Callable[[], None] = lambda: None) -> list[str]:
        """`before_replacing` is a last chance to raise and leave nothing behind."""
        with _explained(self.path), replacing(self.path, before_replacing) as file:
            return self.losses + self.encode(file)


def prepare(path: Path, photo: Photo, encoding: Encoding) -> Output:
    format = check_destination(path, photo, encoding)
    depth, encode = encoding.depth or format.nearest_depth(photo.depth), format.encode
    if not encoding.gps:
        photo = photo.changed(metadata=gps.without_gps(photo.metadata))
    if encoding.long_side:
        photo = reduced(photo, encoding.long_side)
    lost = losses(photo, format, depth)
    with _explained(path):
        if encode is None:
            return Output(path, dng.prepare(photo, encoding.dng), lost)
        stored = _to_stored(photo, format, depth)
        return Output(path, lambda file: encode(file, stored, encoding.quality), lost)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except Unsupported as error:
        raise PhotoError(f"Cannot save {path}: {error}.") from None
    except MemoryError:
        raise PhotoError(f"Cannot save {path}: there is not enough memory.") from None
    except OSError as error:
        raise PhotoError(f"Cannot save {path}: {error.strerror or error}.") from error


def check_destination(path: Path, photo: Photo, encoding: Encoding) -> Format:
    """The format for `path`. Raises PhotoError for what can be known before any work is done."""
    format, depth, quality = formats.by_suffix(path), encoding.depth, encoding.quality
    if photo.source is not None and same_file(path, photo.source):
        cause = "that is the original, which is never overwritten"
    elif format is None:
        cause = f"the name must end in one of {', '.join(formats.SUFFIXES)}"
    elif format is formats.DNG and photo.raw is None:
        cause = "only a RAW photo can be saved as DNG"
    elif format is formats.DNG and encoding.long_side:
        cause = "a DNG keeps the sensor's size"
    elif format is formats.DNG and (obstacle := dng.obstacle(photo, encoding.dng)):
        cause = obstacle
    elif depth is not None and depth not in format.depths:
        cause = f"{format.name} holds {' or '.join(map(str, format.depths))} bits, not {depth}"
    elif not 1 <= quality <= 100:
        cause = f"the quality must be from 1 to 100, not {quality}"
    elif os.path.isdir(path):  # noqa: PTH112  (Path.is_dir raises at a name that is too long)
        cause = "that is a folder"
    else:
        return format
    raise PhotoError(f"Cannot save {path}: {cause}.")


def losses(photo: Photo, format: Format, depth: int) -> list[str]:
    """What this format and depth cannot hold of the photo, in sentences."""
    notes = []
    if depth < photo.depth and photo.raw is None:
        notes.append(f"The depth goes from {DEPTH_NAMES[photo.depth]} to {DEPTH_NAMES[depth]}.")
    if depth < photo.depth == 32:
        notes.append("Values beyond black and white are clipped.")
    if photo.alpha is not None and not format.holds_alpha:
        notes.append(f"{format.name} has no transparency: transparent areas become white.")
    if photo.signed and depth < 32:
        notes.append("Zero becomes mid-grey; only float keeps a signed result as it is.")
    if photo.metadata.scale and depth == 8:
        notes.append("Only the range of the DICOM window is kept.")
    if format is formats.DNG and photo.treatment.sharpened:
        notes.append("A DNG does not hold the sharpening; your editor does its own.")
    if format is formats.DNG and photo.treatment.development.colour_space != "srgb":
        notes.append(
            "A DNG holds the camera's own colours; the colour space is your editor's choice."
        )
    if format is formats.DNG and photo.raw:
        notes += photo.raw.for_editors.lost
    if photo.metadata.iptc and not format.holds_iptc:
        notes.append(f"{format.name} has no place for IPTC tags; they are left out.")
    if photo.metadata.png_chunks and format.name != "PNG":
        notes.append("PNG's own text and gamma tags are kept in PNG only.")
    return notes


def _to_stored(photo: Photo, format: Format, depth: int) -> Stored:
    raster, alpha, metadata = photo.raster, photo.alpha, photo.metadata
    window = metadata.scale if depth == 8 and not photo.signed else None
    keeps_alpha = alpha is not None and format.holds_alpha
    samples = np.empty((*photo.size, raster.channels + keeps_alpha), DTYPES[depth])

    def convert(block: Tile) -> None:
        pixels, target = np.atleast_3d(raster[block.slices]), samples[block.slices]
        if photo.signed and depth < 32:
            pixels += 0.5
        elif window:
            pixels = window.show(pixels)
        if alpha is not None and keeps_alpha:
            target[..., -1] = from_unit(alpha[block.slices], target.dtype)
        elif alpha is not None:
            pixels = 1 + (pixels - 1) * alpha[block.slices][..., None]
        target[..., : raster.channels] = (
            dithered(pixels, block.top, block.left)
            if depth == 8
            else from_unit(pixels, target.dtype)
        )

    for_each(raster.blocks, convert)
    if photo.raw:
        is_srgb = photo.treatment.development.colour_space == "srgb"
        metadata = replace(metadata, exif=exif.describing(metadata.exif, photo.size, is_srgb))
    if window:
        metadata = replace(metadata, xmp=b"")
    if format.name in ("PNG", "JPEG XL") and not profile_fits(metadata.icc, photo.is_grey):
        metadata = replace(metadata, icc=b"")  # They forbid a profile of the other kind.
    return Stored(samples, metadata)
