"""Reading a photo from a file of any supported format."""

import errno
import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from denoise_gui._base.planes import Floats
from denoise_gui._base.raster import Raster, Samples
from denoise_gui.photo import turning
from denoise_gui.photo.colour_spaces import SPACES
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.metadata import exif, orientation
from denoise_gui.photo.metadata.sidecar import with_sidecar
from denoise_gui.photo.model import (
    IsRaw,
    NeedsConverting,
    NoDecoder,
    Photo,
    PhotoError,
    Unsupported,
)
from denoise_gui.photo.raw import decode, libraw
from denoise_gui.photo.raw.astronomy import with_its_mosaic
from denoise_gui.photo.raw.demosaic import SensorLight
from denoise_gui.photo.raw.develop import Developed
from denoise_gui.photo.raw.sensor import Raw
from denoise_gui.photo.raw.treatment import LOOKS, Development, Treatment
from denoise_gui.photo.samples import LARGEST_VALUE, from_unit, is_usable, to_unit

# Without a handler, their remarks on odd files would be printed among ours.
for _library in ("tifffile", "imagecodecs"):
    logging.getLogger(_library).addHandler(logging.NullHandler())
warnings.filterwarnings("ignore", module=r"PIL\.(TiffImagePlugin|JpegImagePlugin)")

_LEAST_DPI, _MOST_DPI = 0.1, 1e7  # A resolution beyond these is dropped.
_LEAST_ALPHA = 1e-6  # Premultiplied colour is not divided by less.


def read(path: str | os.PathLike[str], *, look: str = "plain") -> Photo:
    """Read a photo of any supported format, known by its content, and turn it upright.

    RAW is developed to sRGB with the camera's white balance: plainly, or with `look="camera"` as
    the camera showed it. Raises PhotoError, whose message names the file and the cause.
    """
    if look not in LOOKS:
        raise ValueError(f"look must be one of {', '.join(LOOKS)}, not {look!r}")
    path = Path(path)
    with explained(path):
        if stored := _decode(path):
            return with_its_mosaic(_to_photo(stored, path.resolve()), stored.samples)
        raw, metadata = decode.decode(path.read_bytes())
        metadata, notes = with_sidecar(metadata, path)
        treatment = Treatment(Development(look))
        pixels = Developed(SensorLight(raw), raw, treatment.development)
        return Photo(
            pixels,
            metadata=metadata,
            source=path.resolve(),
            notes=(*raw.notes, *notes),
            raw=raw,
            orientation=raw.orientation,
            treatment=treatment,
        )


def read_pages(path: Path, start: int = 0) -> Iterator[Photo]:
    """Yield the pages of a stack, from the one numbered `start` (0 is the first).

    Raises PhotoError.
    """
    with explained(path), path.open("rb") as file:
        format = formats.by_content(file.read(formats.START_BYTES))
        if format is None or format.decode_pages is None:
            raise Unsupported("it is no longer a stack")
        file.seek(0)
        with _as_damage(format):
            for stored in format.decode_pages(file, start):
                yield with_its_mosaic(_to_photo(stored, path.resolve()), stored.samples)


def read_page(path: Path, page: int) -> Photo:
    """Read one page of a stack, counted from 0. Raises PhotoError."""
    for photo in read_pages(path, page):
        return photo
    raise PhotoError(f"Cannot open {path}: it has no page {page + 1}.")


def read_undeveloped(path: Path) -> Photo | Raw:
    """Read an ordinary file as a Photo, and a RAW file as a Raw. Raises PhotoError.

    Of the Raw, only `original` is of use: what the sensor recorded.
    """
    with explained(path):
        if stored := _decode(path):
            return _to_photo(stored, path)
        raw, _ = decode.decode(path.read_bytes(), demosaic=False)
        return raw


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn a failure to read into a PhotoError that names the file and the cause."""
    try:
        yield
    except NoDecoder as error:
        raise NeedsConverting(f"Cannot open {path}: {error}.") from None
    except Unsupported as error:
        raise PhotoError(f"Cannot open {path}: {error}.") from None
    except MemoryError:
        raise PhotoError(f"Cannot open {path}: there is not enough memory.") from None
    except OSError as error:
        cause = error.strerror or str(error)
        if error.errno == errno.EINVAL and set(str(path)) & set('*?"<>|'):
            cause = os.strerror(errno.ENOENT)  # Windows calls such a name an invalid argument.
        raise PhotoError(f"Cannot open {path}: {cause}.") from error


def _decode(path: Path) -> Stored | None:
    """Decode a file of an ordinary format, or return None if it is to be tried as RAW."""
    with path.open("rb") as file:
        start = file.read(formats.START_BYTES)
        if not start:
            raise Unsupported("the file is empty")
        format = formats.by_content(start)
        if format is None or format.decode is None:
            return None
        # Not every RAW format that is a TIFF inside says so.
        if format.name == "TIFF" and formats.looks_raw(path) and libraw.is_known(path.read_bytes()):
            return None
        file.seek(0)
        try:
            with _as_damage(format):
                return format.decode(file)
        except IsRaw:
            return None


@contextmanager
def _as_damage(format: Format) -> Iterator[None]:
    """Turn a decoder's unexpected errors into Unsupported, saying that the file is damaged."""
    try:
        yield
    except (Unsupported, MemoryError, IsRaw):
        raise
    except Exception as error:  # Decoders raise all kinds of things at damaged data.
        raise Unsupported(f"the {format.name} file is damaged ({error})") from error


def _to_photo(stored: Stored, source: Path) -> Photo:
    """Make an upright Photo of a decoded image, mending damaged tags and unusable values."""
    metadata, remarks = with_sidecar(stored.metadata, source)
    notes = [*stored.notes, *remarks]
    if metadata.exif and not exif.is_valid(metadata.exif):
        metadata = replace(metadata, exif=b"")
        notes.append("Its EXIF is damaged, and is not kept.")
    if not metadata.icc and stored.samples.shape[2] >= 3 and exif.says_adobe_rgb(metadata.exif):
        metadata = replace(metadata, icc=SPACES["adobe-rgb"].profile)
    if metadata.spacing:
        metadata = replace(metadata, dpi=metadata.spacing.dpi or metadata.dpi)
    if metadata.dpi and not all(_LEAST_DPI < dots < _MOST_DPI for dots in metadata.dpi):
        metadata = replace(metadata, dpi=None)
    turn = 1 if stored.upright else orientation.orientation_of(metadata)
    samples = turning.turn(stored.samples, turn)
    if metadata.other_samples is not None:
        metadata = replace(metadata, other_samples=turning.turn(metadata.other_samples, turn))
    if samples.dtype.kind == "f" and not is_usable(samples):
        usable = np.abs(samples.astype(np.float64)) <= LARGEST_VALUE
        samples = np.where(usable, samples, samples > 0)
        notes.append(f"{np.count_nonzero(~usable)} NaN or infinite values were set to 0 or 1.")
    channels = samples.shape[2]
    colours = samples[..., 0] if channels < 3 else samples[..., :3]
    alpha = to_unit(samples[..., -1], stored.bits) if channels in (2, 4) else None
    is_float = samples.dtype.kind == "f"
    pixels: Raster | Floats
    if alpha is not None and stored.premultiplied:
        cover = alpha if channels < 3 else alpha[..., None]
        unit = to_unit(colours, stored.bits)
        unit = np.divide(unit, cover, out=unit.copy(), where=cover > _LEAST_ALPHA)
        # Integer samples go back onto whole 8-bit or 16-bit levels.
        pixels = unit if is_float else to_unit(from_unit(unit, f"u{min(2, samples.itemsize)}"))
    elif samples.dtype in (np.uint8, np.uint16) and stored.bits in (None, 8 * samples.itemsize):
        pixels = Samples(colours)
    else:
        pixels = np.ascontiguousarray(to_unit(colours, stored.bits))
    return Photo(
        pixels,
        alpha=alpha,
        depth=32 if is_float else min(32, 8 * samples.itemsize),
        metadata=orientation.mark_upright(metadata, *samples.shape[:2]),
        source=source,
        notes=tuple(notes),
        orientation=turn,
    )
