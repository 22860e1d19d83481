"""Reading a photo from a file of any supported format."""

import logging
import os
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from denoise_gui.photo import exif, formats, orientation
from denoise_gui.photo.format import Stored
from denoise_gui.photo.model import Photo, PhotoError, Unsupported
from denoise_gui.photo.samples import LARGEST_VALUE, is_usable, to_unit

# Without a handler, their remarks on odd files would be printed among ours.
for _library in ("tifffile", "imagecodecs"):
    logging.getLogger(_library).addHandler(logging.NullHandler())
warnings.filterwarnings("ignore", module=r"PIL\.(TiffImagePlugin|JpegImagePlugin)")


def read(path: str | os.PathLike[str]) -> Photo:
    """Read a JPEG, PNG or TIFF, known by its content, and turn it upright.

    Raises PhotoError, whose message names the file and the cause.
    """
    path = Path(path)
    try:
        return _to_photo(_decode(path), path.resolve())
    except Unsupported as error:
        raise PhotoError(f"Cannot open {path}: {error}.") from None
    except MemoryError:
        raise PhotoError(f"Cannot open {path}: there is not enough memory.") from None
    except OSError as error:
        raise PhotoError(f"Cannot open {path}: {error.strerror or error}.") from error


def _decode(path: Path) -> Stored:
    with path.open("rb") as file:
        start = file.read(16)
        format = formats.by_content(start)
        if format is None:
            raise Unsupported(f"it is not a {formats.NAMES} file" if start else "the file is empty")
        file.seek(0)
        try:
            return format.decode(file)
        except (Unsupported, MemoryError):
            raise
        except Exception as error:  # Decoders raise all kinds of things at damaged data.
            raise Unsupported(f"the {format.name} file is damaged ({error})") from error


def _to_photo(stored: Stored, source: Path) -> Photo:
    metadata, notes = stored.metadata, list(stored.notes)
    if metadata.exif and not exif.is_valid(metadata.exif):
        metadata = replace(metadata, exif=b"")
        notes.append("Its EXIF is damaged, and is not kept.")
    if metadata.dpi and not all(0.1 < dots < 1e7 for dots in metadata.dpi):
        metadata = replace(metadata, dpi=None)
    samples = orientation.turn(stored.samples, orientation.orientation_of(metadata))
    if samples.dtype.kind == "f" and not is_usable(samples):
        usable = np.abs(samples.astype(np.float64)) <= LARGEST_VALUE
        samples = np.where(usable, samples, samples > 0)
        notes.append(f"{np.count_nonzero(~usable)} NaN or infinite values were set to 0 or 1.")
    channels = samples.shape[2]
    pixels = to_unit(samples[..., 0] if channels < 3 else samples[..., :3], stored.bits)
    alpha = to_unit(samples[..., -1], stored.bits) if channels in (2, 4) else None
    is_float = samples.dtype.kind == "f"
    if alpha is not None and stored.premultiplied:
        cover = alpha if pixels.ndim == 2 else alpha[..., None]
        pixels = np.divide(pixels, cover, out=pixels.copy(), where=cover > 1e-6)
        pixels = pixels if is_float else np.minimum(pixels, 1)
    return Photo(
        np.ascontiguousarray(pixels),
        alpha=alpha,
        depth=32 if is_float else min(32, 8 * samples.itemsize),
        metadata=orientation.mark_upright(metadata, pixels.shape[0], pixels.shape[1]),
        source=source,
        notes=tuple(notes),
    )
