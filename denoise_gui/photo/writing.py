"""Writing a photo, never over its original and never by halves."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from denoise_gui._base.file_names import fault_in_name
from denoise_gui._base.files import replacing, same_file
from denoise_gui._base.planes import Tile, to_pixels, to_planes
from denoise_gui._base.threads import for_each
from denoise_gui.photo import fitting
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.model import Photo, PhotoError, Unsupported
from denoise_gui.photo.quality import DEFAULT_QUALITY
from denoise_gui.photo.raw.checks import colour as colour_check
from denoise_gui.photo.raw.dng import writing as dng
from denoise_gui.photo.reducing import as_framed, reduced
from denoise_gui.photo.samples import DTYPES, from_unit


@dataclass(frozen=True)
class Encoding:
    """A user's choices of how a photo is written."""

    depth: int | None = None  # by default the photo's own, or the most the format holds
    quality: int = DEFAULT_QUALITY
    gps: bool = True
    dng: str | None = None  # one of dng.KINDS; by default what the method made
    long_side: int | None = None  # a larger photo is reduced to this many pixels
    keep_date: bool = False  # the original file's
    as_framed: bool = True  # a RAW photo is cropped to the aspect ratio that the camera was set to
    all_pages: bool = True  # of a stack, where the format holds them


def write(
    path: str | os.PathLike[str],
    photo: Photo,
    *,
    depth: int | None = None,
    quality: int = DEFAULT_QUALITY,
) -> list[str]:
    """Write a photo in the format that the suffix names, with its alpha, profile and tags.

    `depth` is 8, 16 or 32 (float); by default the photo's own, or the most the format holds,
    or the next one up for a denoised measurement that rounding would spoil.
    `quality` (1 to 100) is that of the lossy formats. An existing file is replaced, unless the
    photo was read from it. Returns a sentence for each thing that the format could not hold.
    Raises PhotoError.
    """
    return prepare(Path(path), photo, Encoding(depth, quality, as_framed=False)).save()


@dataclass(frozen=True)
class Output:
    """All that a file is to hold. The photo that it was made from can go."""

    path: Path
    encode: Callable[[BinaryIO], list[str]]  # writes the bytes, and returns further losses
    losses: list[str]
    modified_ns: int | None = None  # the date to give the file, in nanoseconds since 1970

    def save(self, before_replacing: Callable[[], None] = lambda: None) -> list[str]:
        """Write the file, and return a sentence for each thing that it lacks. Raises PhotoError.

        `before_replacing` is a last chance to raise and leave nothing behind.
        """
        with _explained(self.path), replacing(self.path, before_replacing) as file:
            notes = self.losses + self.encode(file)
        try:
            if self.modified_ns is not None:
                os.utime(self.path, ns=(self.modified_ns, self.modified_ns))
        except OSError as error:
            notes.append(f"The original's date could not be kept: {error.strerror}.")
        return notes


def _sized(photo: Photo, encoding: Encoding) -> Photo:
    return reduced(photo, encoding.long_side) if encoding.long_side else photo


def _date(photo: Photo, encoding: Encoding) -> int | None:
    """Return the original's modification time in nanoseconds, if it is wanted and can be read."""
    if encoding.keep_date and photo.source:
        with suppress(OSError):
            return photo.source.stat().st_mtime_ns
    return None


def prepare(path: Path, photo: Photo, encoding: Encoding) -> Output:
    """Work out the samples and tags of a photo's file, but write nothing yet. Raises PhotoError."""
    format = check_destination(path, photo, encoding)
    if encoding.as_framed and format is not formats.DNG:
        photo = as_framed(photo)
    photo = _sized(photo, encoding)
    depth = encoding.depth or fitting.usual_depth(photo, format)
    encode = format.encode
    lost = fitting.losses(photo, format, depth, encoding.gps)
    date = _date(photo, encoding)
    with _explained(path):
        if encode is None:  # DNG has a writer of its own.
            assert photo.raw is not None
            lost += colour_check.cautions(photo.raw)
            photo = fitting.fitted(photo, format, depth, encoding.gps, all_pages=False)
            return Output(path, dng.prepare(photo, encoding.dng), lost, date)
        stored = _to_stored(photo, format, depth, encoding, all_pages=False)
        return Output(path, lambda file: encode(file, stored, encoding.quality), lost, date)


def takes_all_pages(path: Path, photo: Photo, encoding: Encoding) -> bool:
    """Whether the photo is a page of a stack that is to be written whole, with `prepare_pages`."""
    format = formats.by_suffix(path)
    return bool(photo.metadata.stack and encoding.all_pages and format and format.encode_pages)


def prepare_pages(
    path: Path, any_page: Photo, pages: Iterator[Photo], encoding: Encoding
) -> Output:
    """Prepare to write a whole stack. Each of `pages` is asked for only as it is written.

    `any_page` is any of them, as it was read. Raises PhotoError.
    """
    format = check_destination(path, any_page, encoding)
    encode = format.encode_pages
    assert encode is not None
    notes: dict[str, None] = {}  # in order, and each only once
    depths: dict[int, int] = {}  # to write, by a page's own

    def to_stored(page: Photo) -> Stored:
        # Pages of one depth get one depth, whatever their noise.
        depth = depths.setdefault(page.depth, encoding.depth or fitting.usual_depth(page, format))
        page = _sized(page, encoding)
        lost = fitting.losses(page, format, depth, encoding.gps, all_pages=True)
        notes.update(dict.fromkeys(lost))
        return _to_stored(page, format, depth, encoding, all_pages=True)

    def write_pages(file: BinaryIO) -> list[str]:
        encoder_notes = encode(file, map(to_stored, pages))  # This fills `notes`.
        return [*encoder_notes, *notes]

    return Output(path, write_pages, [], _date(any_page, encoding))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turn a failure to write into a PhotoError that names the file and the cause."""
    try:
        yield
    except PhotoError:  # from reading a later page
        raise
    except Unsupported as error:
        raise PhotoError(f"Cannot save {path}: {error}.") from None
    except MemoryError:
        raise PhotoError(f"Cannot save {path}: there is not enough memory.") from None
    except OSError as error:
        raise PhotoError(f"Cannot save {path}: {error.strerror or error}.") from error


def check_destination(path: Path, photo: Photo, encoding: Encoding) -> Format:
    """Return the format for `path`. Raises PhotoError for faults that show before any work."""
    format, depth, quality = formats.by_suffix(path), encoding.depth, encoding.quality
    if photo.source is not None and same_file(path, photo.source):
        cause = "that is the original, which is never overwritten"
    elif fault := fault_in_name(path):
        cause = fault
    elif format is None:
        cause = f"the name must end in one of {', '.join(formats.SUFFIXES)}"
    elif format is formats.DNG and photo.camera_raw is None:
        cause = "only a RAW photo can be saved as DNG"
    elif format is formats.DNG and encoding.long_side:
        cause = "a DNG keeps the sensor's size"
    elif format is formats.DNG and (obstacle := dng.obstacle(photo, encoding.dng)):
        cause = obstacle
    elif path.suffix.lower() == ".pgm" and not photo.is_grey:
        cause = "PGM is for grey photos; use .ppm"
    elif depth is not None and depth not in format.depths:
        cause = f"{format.name} holds {' or '.join(map(str, format.depths))} bits, not {depth}"
    elif not 1 <= quality <= 100:
        cause = f"the quality must be from 1 to 100, not {quality}"
    elif os.path.isdir(path):  # noqa: PTH112  (Path.is_dir raises at a name that is too long)
        cause = "that is a folder"
    else:
        return format
    raise PhotoError(f"Cannot save {path}: {cause}.")


def _to_stored(
    photo: Photo, format: Format, depth: int, encoding: Encoding, all_pages: bool
) -> Stored:
    """Convert a photo to the samples (height, width, channels) and tags that an encoder takes."""
    window = fitting.window_for(photo, format, depth)
    photo = fitting.fitted(photo, format, depth, encoding.gps, all_pages)
    raster, alpha = photo.raster, photo.alpha
    keeps_alpha = alpha is not None and format.holds_alpha
    channels = raster.channels + 1 if keeps_alpha else raster.channels
    samples = np.empty((*photo.size, channels), DTYPES[depth])

    def convert(block: Tile) -> None:
        pixels = np.atleast_3d(raster[block.slices])
        target = samples[block.slices]
        if photo.signed and depth < 32:
            pixels += 0.5
        elif window:
            pixels = np.atleast_3d(to_pixels(window.show(to_planes(pixels))))
        if alpha is not None and keeps_alpha:
            target[..., -1] = from_unit(alpha[block.slices], target.dtype)
        elif alpha is not None:  # The picture is laid over white.
            pixels = 1 + (pixels - 1) * alpha[block.slices][..., None]
        converted = (
            format.to_8_bits(pixels, block.top, block.left, encoding.quality)
            if depth == 8
            else from_unit(pixels, target.dtype)
        )
        for channel in range(raster.channels):  # NumPy is far slower with all of them at once.
            target[..., channel] = converted[..., channel]

    for_each(raster.blocks, convert)
    return Stored(samples, photo.metadata)
