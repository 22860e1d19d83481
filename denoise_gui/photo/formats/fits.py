"""FITS, through Astropy. The first image is the photo; its header and all else pass through.

Throughout, a `header` is Astropy's, and `values` are the numbers that the file stores.
"""

import itertools
import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, BinaryIO, Self

import numpy as np

from denoise_gui._base.planes import Array, Booleans
from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.model import Metadata, Native, Photo, Unsupported, check_size
from denoise_gui.photo.raw.patterns import Pattern
from denoise_gui.photo.samples import LARGEST_VALUE, to_unit
from denoise_gui.photo.scale import Scale
from denoise_gui.photo.stack import Stack

_BLOCK = 2880  # bytes: each header and its data are padded to a multiple of this
_CARD = 80  # bytes in one line of a header
_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}  # by BITPIX
# Keywords that say where on Earth the telescope stood.
_SITE = re.compile(
    r"(SITE|OBS|GEO|GPS|TEL)[-_]?(LAT|LON|ELEV|ALTI|HEIG)|OBSGEO|(LAT|LONG?|ALT|ELEV)[-_]?OBS|"
    r"LATITUDE|LONGITUD|GEO(LAT|LON|ELEV)|OBS-?ALT\b"
)
_OUTDATED = "CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX"  # once the pixels have changed
_OF_AN_EMPTY_HEADER = {"SIMPLE", "BITPIX", "NAXIS", "EXTEND", "COMMENT", "END", "", *_OUTDATED}
# Keywords that map pixels to sky coordinates.
_SKY = re.compile(r"C(RPIX|RVAL|DELT|ROTA|TYPE|UNIT)\d|(CD|PC|PV)\d_\d|[AB]P?_(\d|ORDER)")
_FAINTEST = 1e-3  # Float data whose peak is below it, or above 1, is scaled by a power of two.
_OF_A_MOSAIC = "BAYERPAT", "XBAYROFF", "YBAYROFF", "BAYOFFX", "BAYOFFY", "COLORTYP"


def _astropy_fits() -> Any:
    """Astropy's FITS module, which is slow to import. Raises Unsupported without it."""
    try:
        from astropy.io import fits
    except ModuleNotFoundError:
        raise Unsupported("FITS needs Astropy, which is not installed") from None
    return fits


@dataclass(frozen=True, eq=False)
class _Original(Native):
    """One page of a FITS file as it was read, with all the rest of that file.

    `values` are as stored, and `samples` what was made of them. Both are (height, width,
    channels), and the same way up as the photo.
    """

    format = "FITS"
    header: Any
    before: bytes  # the part of the file before the image's header
    after: bytes  # the part after the image's data
    values: Array
    samples: Array

    @property
    def seconds(self) -> float:
        """The exposure time; 0 if the header has none."""
        value = self.header.get("EXPTIME", self.header.get("EXPOSURE"))
        return float(value) if isinstance(value, int | float) else 0

    def without_position(self) -> Self:
        header = self.header.copy()
        for key in [key for key in header if _SITE.search(key)]:
            header.remove(key, ignore_missing=True, remove_all=True)
        before, after = _without_site(self.before), _without_site(self.after)
        if len(header) == len(self.header) and (before, after) == (self.before, self.after):
            return self
        return replace(self, header=header, before=before, after=after)

    def losses(self, in_own_format: bool, size: tuple[int, int]) -> list[str]:
        """A sentence for each part of this that would not be saved."""
        if not in_own_format:
            return ["The FITS header is kept in FITS only."]
        if size != self.values.shape[:2] and any(map(_SKY.match, self.header)):
            return ["Its sky coordinates hold at its own size only, and are left out."]
        return []


def _without_site(units: bytes) -> bytes:
    """A file's other headers and data, with spaces over the cards that give the site."""
    blanked = bytearray(units)
    for card in re.finditer(rb"[A-Z][A-Z0-9_ -]{7}= ", units):
        if card.start() % _CARD == 0 and _SITE.search(card[0].decode()):
            blanked[card.start() : card.start() + _CARD] = b" " * _CARD
    return bytes(blanked)


def instrument_of(photo: Photo) -> str:
    """The camera that a FITS photo's header names; empty if it names none, or is no FITS."""
    native = photo.metadata.native
    return str(native.header.get("INSTRUME", "")).strip() if isinstance(native, _Original) else ""


def _runs_down(header: Any) -> bool:
    """Whether the top row is stored first. In FITS, the bottom row usually is."""
    return str(header.get("ROWORDER", "")).strip().upper() == "TOP-DOWN"


def mosaic_pattern_of(photo: Photo) -> Pattern | None:
    """The pattern that a FITS photo's BAYERPAT names, as it lies at the top left of the photo.

    It is None for a photo that is no such mosaic, and empty if the name is not understood.
    """
    native = photo.metadata.native
    if not (isinstance(native, _Original) and photo.is_grey):
        return None
    header = native.header
    letters = str(header.get("BAYERPAT") or "").strip().upper()
    if letters in ("", "NONE", "MONO"):
        return None
    if len(letters) not in (4, 36) or set(letters) != set("RGB"):
        return np.empty((0, 0), np.intp)
    side = math.isqrt(len(letters))
    pattern = np.array([*map("RGB".index, letters)], np.intp).reshape(side, side)
    offsets = header.get("YBAYROFF"), header.get("XBAYROFF")
    shift = [-int(offset) if isinstance(offset, int | float) else 0 for offset in offsets]
    pattern = np.roll(pattern, shift, (0, 1))
    # The name starts from the first row that is stored.
    return pattern if _runs_down(header) else pattern[(photo.size[0] - 1 - np.arange(side)) % side]


def _blanks(values: Array, header: Any) -> Booleans:
    """Which of the values stand for no data: those not finite, or the header's BLANK."""
    if values.dtype.kind == "f":
        return ~np.isfinite(values)
    return np.asarray(values == header.get("BLANK", math.nan))


def _as_samples(values: Array, header: Any, first_scale: Scale | None) -> tuple[Array, Scale]:
    """A page's values as unsigned or float32 samples of the same shape, and their scale.

    Blanks take the background's value. Further pages are given the first one's, `first_scale`.
    """
    slope = float(header.get("BSCALE", 1)) or 1
    zero = float(header.get("BZERO", 0))
    blank = _blanks(values, header)
    if blank.any():
        fill = 0 if blank.all() else np.median(values[~blank])
        values = np.where(blank, np.array(fill, values.dtype), values)
    if values.itemsize <= 2:
        limits = np.iinfo(values.dtype)
        samples = (values.astype(np.int32) - limits.min).astype(f"u{values.itemsize}")
        scale = Scale.whole(zero + slope * limits.min, zero + slope * limits.max)
    else:
        physical = zero + slope * values.astype(np.float64)
        peak = float(np.abs(physical).max()) or 1
        scale = Scale.whole(0, 1 if _FAINTEST <= peak <= 1 else 2.0 ** math.ceil(math.log2(peak)))
        white = (first_scale or scale).white
        samples = (physical / white).clip(-LARGEST_VALUE, LARGEST_VALUE).astype("f4")
    if first_scale:
        return samples, first_scale
    if values.itemsize == 1:
        return samples, scale
    return samples, scale.stretched_for(to_unit(samples))


def _restore_place(header: Any, before: bytes, has_extensions: bool) -> bytes:
    """Change a once primary header to suit its place, and return what is to lie before it.

    It becomes the primary one again if nothing but an empty header lies there, as fpack leaves one.
    """
    keywords = {before[at : at + 8].decode("latin-1").strip() for at in range(0, _BLOCK, _CARD)}
    last_axis = f"NAXIS{header['NAXIS']}"
    if len(before) == _BLOCK and keywords <= _OF_AN_EMPTY_HEADER:
        if has_extensions:
            header.set("EXTEND", True, after=last_axis)
        return b""
    for keyword in ("SIMPLE", "EXTEND"):
        header.remove(keyword, ignore_missing=True)
    header.insert(0, ("XTENSION", "IMAGE"))
    header.set("PCOUNT", 0, after=last_axis)
    header.set("GCOUNT", 1, after="PCOUNT")
    return before


def _pages(file: BinaryIO, start: int) -> Iterator[Stored]:
    """The pages of a file's first image, from the index `start` on.

    An image of exactly three planes is one page of RGB.
    """
    fits = _astropy_fits()
    file_size = file.seek(0, 2)
    file.seek(0)
    with warnings.catch_warnings(action="ignore"):  # about cards that break the standard a little
        units = fits.open(file, memmap=False, do_not_scale_image_data=True, lazy_load_hdus=True)
        image = next((unit for unit in units if unit.is_image and len(unit.shape) > 1), None)
        if image is None:
            raise Unsupported("the FITS file holds no image, or is cut short")
        header = image.header.copy()
        *stack_shape, height, width = image.shape
        location = image.fileinfo()
    check_size(width, height)
    data_end = location["datLoc"] + location["datSpan"]  # with its padding
    data_size = math.prod(image.shape) * abs(header["BITPIX"]) // 8
    is_compressed = isinstance(image, fits.CompImageHDU)
    least_size = data_end - _BLOCK if is_compressed else location["datLoc"] + data_size
    if file_size < least_size:
        raise Unsupported("the FITS file is cut short")
    file.seek(0)
    before = file.read(location["hdrLoc"])
    file.seek(data_end)
    after = file.read()
    if before and "SIMPLE" in header:  # Compression has moved the primary image to an extension.
        before = _restore_place(header, before, bool(after))
    in_colour = stack_shape == [3]
    if in_colour:
        stack_shape = []
    count = math.prod(stack_shape)

    def values_of(page: int) -> Array:
        """A page's (height, width, channels) values, with the top row first."""
        place = np.unravel_index(page, stack_shape or [1])[: len(stack_shape)]
        values = image.section[(*map(int, place), ...)]
        values = np.moveaxis(values, 0, 2) if in_colour else values[..., None]
        return values if _runs_down(header) else values[::-1]

    scale = _as_samples(values_of(0), header, None)[1] if start else None
    for page in range(start, count):
        values = values_of(page)
        samples, scale = _as_samples(values, header, scale)
        stack = Stack("I" * len(stack_shape), tuple(stack_shape), page) if count > 1 else None
        original = _Original(header, before, after, values, samples)
        yield Stored(samples, Metadata(scale=scale, stack=stack, native=original))


def _original_of(stored: Stored) -> _Original | None:
    """What an image was read from, if that was a FITS file."""
    native = stored.metadata.native
    return native if isinstance(native, _Original) else None


def _as_stored(stored: Stored, header: Any) -> Array:
    """A page's (channels, height, width) values, in the type and row order that `header` gives."""
    samples = stored.samples
    dtype = _TYPES[header["BITPIX"]]
    if samples.dtype.kind == "u":
        values = (samples.astype(np.int32) + np.iinfo(dtype).min).astype(dtype)
    else:
        physical = (stored.metadata.scale or Scale.whole(0, 1)).units(samples.astype(np.float64))
        physical = (physical - header.get("BZERO", 0)) / (header.get("BSCALE", 1) or 1)
        if header["BITPIX"] > 0:  # integers
            physical = np.rint(physical).clip(np.iinfo(dtype).min, np.iinfo(dtype).max)
        values = physical.astype(dtype)
    original = _original_of(stored)
    if original and original.values.shape == values.shape:
        blank = _blanks(original.values, original.header)
        if original.samples.dtype == samples.dtype:  # Float32 has rounded what is wider.
            np.copyto(values, original.values, where=blank | (samples == original.samples))
        elif values.dtype.kind == "f":
            values[blank] = np.nan
    return np.moveaxis(values if _runs_down(header) else values[::-1], 2, 0)


def _has_axes(header: Any, sides: list[int]) -> bool:
    """Whether a header's axes have these lengths, fastest first, and no further one exceeds 1."""
    count = header["NAXIS"]
    if sides != [header[f"NAXIS{axis + 1}"] for axis in range(min(len(sides), count))]:
        return False
    return not any(header[f"NAXIS{axis + 1}"] > 1 for axis in range(len(sides), count))


def _header_for(stored: Stored) -> Any:
    """The header for a file with this first page: its source's brought up to date, or a new one."""
    fits = _astropy_fits()
    samples, metadata = stored.samples, stored.metadata
    original = _original_of(stored)
    if original:
        header = original.header.copy()
    else:
        header = fits.Header([("SIMPLE", True), ("BITPIX", 0), ("NAXIS", 0)])
    outdated = list(_OUTDATED)
    has_new_type = original is None or original.samples.dtype != samples.dtype
    if has_new_type:
        header["BITPIX"] = -32 if samples.dtype.kind == "f" else 8 * samples.itemsize
        outdated += ["BLANK", "BSCALE", "BZERO"]
    if original and original.values.shape[:2] != samples.shape[:2]:
        outdated += filter(_SKY.match, header)
    if samples.shape[2] == 3:
        outdated += _OF_A_MOSAIC
    for key in outdated:
        header.remove(key, ignore_missing=True, remove_all=True)
    if merged := metadata.merged:
        header["NCOMBINE"] = header["STACKCNT"] = merged.frames, "frames that were merged"
        if merged.seconds:
            header["LIVETIME"] = merged.seconds, "[s] their total exposure time"
    if has_new_type and samples.dtype.kind == "u":
        limits = np.iinfo(_TYPES[header["BITPIX"]])
        scale = metadata.scale or Scale.whole(0, limits.max - limits.min)
        slope = (scale.white - scale.black) / (limits.max - limits.min)
        for key, value in (("BSCALE", slope), ("BZERO", scale.black - slope * limits.min)):
            header[key] = int(value) if value == int(value) else value
    height, width, channels = samples.shape
    sides = [width, height]
    if channels == 3:
        sides.append(3)
    if metadata.stack:
        sides += metadata.stack.shape[::-1]
    if not _has_axes(header, sides):
        del header["NAXIS?"]
        header["NAXIS"] = len(sides)
        for axis, side in enumerate(sides):
            header.set(f"NAXIS{axis + 1}", side, after=f"NAXIS{axis or ''}")
    return header


def _encode_pages(file: BinaryIO, pages: Iterator[Stored]) -> list[str]:
    """Write the pages as one image, between whatever lay before and after it in its source."""
    first = next(pages)
    original = _original_of(first)
    before = original.before if original else b""
    after = original.after if original else b""
    with warnings.catch_warnings(action="ignore"):
        header = _header_for(first)
        file.write(before + header.tostring().encode("ascii", "replace"))
    for page in itertools.chain([first], pages):
        if page.samples.shape != first.samples.shape:
            raise Unsupported("FITS needs pages of one size; use TIFF")
        file.write(np.ascontiguousarray(_as_stored(page, header)).data)
    padding = bytes(-file.tell() % _BLOCK)
    file.write(padding + after)
    return []


FORMAT = Format.of_pages(
    "FITS", (".fits", ".fit", ".fts"), lambda start: start.startswith(b"SIMPLE  ="), (8, 16, 32),
    _pages, _encode_pages, holds_alpha=False, holds_tags=False, holds_units=True,
    also_opens=(".fz",),
)  # fmt: skip
