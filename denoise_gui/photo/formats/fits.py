"""FITS, through Astropy. The first image is the photo; its header and all else pass through."""

import itertools
import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, BinaryIO, Self

import numpy as np
from numpy.typing import NDArray

from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.model import Metadata, Native, Unsupported, check_size
from denoise_gui.photo.samples import LARGEST_VALUE, to_unit
from denoise_gui.photo.scale import Scale
from denoise_gui.photo.stack import Stack

_BLOCK, _CARD = 2880, 80
_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
_SITE = re.compile(
    r"(SITE|OBS|GEO|GPS|TEL)[-_]?(LAT|LON|ELEV|ALTI|HEIG)|OBSGEO|(LAT|LONG?|ALT|ELEV)[-_]?OBS|"
    r"LATITUDE|LONGITUD|GEO(LAT|LON|ELEV)|OBS-?ALT\b"
)
_OUTDATED = "CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX"
_SKY = re.compile(r"C(RPIX|RVAL|DELT|ROTA|TYPE|UNIT)\d|(CD|PC|PV)\d_\d|[AB]P?_(\d|ORDER)")
_FAINTEST = 1e-3  # Float data whose peak is below it, or above 1, is scaled by a power of two.
_MOSAIC = "It is a colour mosaic, whose colours denoising would mix. Debayer it first."


@dataclass(frozen=True, eq=False)
class _Original(Native):
    """`values` are as stored, and `samples` what was made of them; both lie as the photo does."""

    format = "FITS"
    header: Any
    before: bytes
    after: bytes
    values: NDArray[Any]
    samples: NDArray[Any]

    @property
    def seconds(self) -> float:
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
        if not in_own_format:
            return ["The FITS header is kept in FITS only."]
        moved = size != self.values.shape[:2] and any(map(_SKY.match, self.header))
        return ["Its sky coordinates hold at its own size only, and are left out."] * moved


def _without_site(units: bytes) -> bytes:
    """The other headers of the file."""
    out = bytearray(units)
    for card in re.finditer(rb"[A-Z][A-Z0-9_ -]{7}= ", units):
        if card.start() % _CARD == 0 and _SITE.search(card[0].decode()):
            out[card.start() : card.start() + _CARD] = b" " * _CARD
    return bytes(out)


def _runs_down(header: Any) -> bool:
    return str(header.get("ROWORDER", "")).strip().upper() == "TOP-DOWN"


def _blanks(values: NDArray[Any], header: Any) -> NDArray[np.bool_]:
    if values.dtype.kind == "f":
        return ~np.isfinite(values)
    return np.asarray(values == header.get("BLANK", math.nan))


def _as_samples(values: NDArray[Any], header: Any, scale: Scale | None) -> tuple[Any, Scale]:
    """Blanks take the background's value. Further pages are given the first one's `scale`."""
    slope, zero = float(header.get("BSCALE", 1)) or 1, float(header.get("BZERO", 0))
    if (blank := _blanks(values, header)).any():
        fill = np.median(values[~blank]) if not blank.all() else 0
        values = np.where(blank, np.array(fill, values.dtype), values)
    if values.itemsize <= 2:
        limits = np.iinfo(values.dtype)
        samples = (values.astype(np.int32) - limits.min).astype(f"u{values.itemsize}")
        own = Scale.whole(zero + slope * limits.min, zero + slope * limits.max)
    else:
        physical = zero + slope * values.astype(np.float64)
        peak = float(np.abs(physical).max()) or 1
        own = Scale.whole(0, 1 if _FAINTEST <= peak <= 1 else 2.0 ** math.ceil(math.log2(peak)))
        samples = (physical / (scale or own).white).clip(-LARGEST_VALUE, LARGEST_VALUE).astype("f4")
    return samples, scale or (own if values.itemsize == 1 else own.stretched_for(to_unit(samples)))


def _pages(file: BinaryIO, start: int) -> Iterator[Stored]:
    from astropy.io import fits

    size = file.seek(0, 2)
    file.seek(0)
    with warnings.catch_warnings(action="ignore"):  # about cards that break the standard a little
        units = fits.open(file, memmap=False, do_not_scale_image_data=True, lazy_load_hdus=True)
        images = (one for one in units if one.is_image and len(one.shape) > 1)
        if (image := next(images, None)) is None:
            raise Unsupported("the FITS file holds no image, or is cut short")
        header, (*axes, height, width), place = image.header.copy(), image.shape, image.fileinfo()
    check_size(width, height)
    is_compressed, end = isinstance(image, fits.CompImageHDU), place["datLoc"] + place["datSpan"]
    needed = math.prod(image.shape) * abs(header["BITPIX"]) // 8
    if size < (end - _BLOCK if is_compressed else place["datLoc"] + needed):
        raise Unsupported("the FITS file is cut short")
    file.seek(0)
    before = file.read(place["hdrLoc"])
    file.seek(end)
    after, in_colour = file.read(), axes == [3]
    axes = [] if in_colour else axes

    def values_of(page: int) -> NDArray[Any]:
        values = image.section[(*map(int, np.unravel_index(page, axes or [1])[: len(axes)]), ...)]
        values = np.moveaxis(values, 0, 2) if in_colour else values[..., None]
        return values if _runs_down(header) else values[::-1]

    scale = _as_samples(values_of(0), header, None)[1] if start else None
    for page in range(start, math.prod(axes)):
        samples, scale = _as_samples(values := values_of(page), header, scale)
        stack = Stack("I" * len(axes), tuple(axes), page) if math.prod(axes) > 1 else None
        original = _Original(header, before, after, values, samples)
        notes = (_MOSAIC,) * ("BAYERPAT" in header and not in_colour)
        yield Stored(samples, Metadata(scale=scale, stack=stack, native=original), notes=notes)


def _as_stored(stored: Stored, header: Any) -> NDArray[Any]:
    """As the header describes them, and in the file's order."""
    samples, original, dtype = stored.samples, stored.metadata.native, _TYPES[header["BITPIX"]]
    if samples.dtype.kind == "u":
        values = (samples.astype(np.int32) + np.iinfo(dtype).min).astype(dtype)
    else:
        physical = (stored.metadata.scale or Scale.whole(0, 1)).units(samples.astype(np.float64))
        physical = (physical - header.get("BZERO", 0)) / (header.get("BSCALE", 1) or 1)
        if header["BITPIX"] > 0:
            physical = np.rint(physical).clip(np.iinfo(dtype).min, np.iinfo(dtype).max)
        values = physical.astype(dtype)
    if isinstance(original, _Original) and original.values.shape == values.shape:
        blank = _blanks(original.values, original.header)
        if original.samples.dtype == samples.dtype:  # Float32 has rounded what is wider.
            np.copyto(values, original.values, where=blank | (samples == original.samples))
        elif values.dtype.kind == "f":
            values[blank] = np.nan
    return np.moveaxis(values if _runs_down(header) else values[::-1], 2, 0)


def _header_for(stored: Stored) -> Any:
    from astropy.io import fits

    samples, metadata = stored.samples, stored.metadata
    own = metadata.native if isinstance(metadata.native, _Original) else None
    header = (
        own.header.copy() if own else fits.Header([("SIMPLE", True), ("BITPIX", 0), ("NAXIS", 0)])
    )
    outdated = list(_OUTDATED)
    if not (own and own.samples.dtype == samples.dtype):
        header["BITPIX"] = -32 if samples.dtype.kind == "f" else 8 * samples.itemsize
        outdated += ["BLANK", "BSCALE", "BZERO"]
    if own and own.values.shape[:2] != samples.shape[:2]:
        outdated += filter(_SKY.match, header)
    for key in outdated:
        header.remove(key, ignore_missing=True, remove_all=True)
    if "BZERO" in outdated and samples.dtype.kind == "u":
        limits = np.iinfo(_TYPES[header["BITPIX"]])
        scale = metadata.scale or Scale.whole(0, limits.max - limits.min)
        slope = (scale.white - scale.black) / (limits.max - limits.min)
        for key, value in (("BSCALE", slope), ("BZERO", scale.black - slope * limits.min)):
            header[key] = int(value) if value == int(value) else value
    sides = [samples.shape[1], len(samples), *[3] * (samples.shape[2] == 3)]
    sides += metadata.stack.shape[::-1] if metadata.stack else ()
    if sides != [
        header[f"NAXIS{axis + 1}"] for axis in range(len(sides)) if axis < header["NAXIS"]
    ] or (any(header[f"NAXIS{axis + 1}"] > 1 for axis in range(len(sides), header["NAXIS"]))):
        del header["NAXIS?"]
        header["NAXIS"] = len(sides)
        for axis, side in enumerate(sides):
            header.set(f"NAXIS{axis + 1}", side, after=f"NAXIS{axis or ''}")
    return header


def _encode_pages(file: BinaryIO, pages: Iterator[Stored]) -> list[str]:
    first = next(pages)
    own = first.metadata.native if isinstance(first.metadata.native, _Original) else None
    with warnings.catch_warnings(action="ignore"):
        header, shape = _header_for(first), first.samples.shape
        file.write((own.before if own else b"") + header.tostring().encode("ascii", "replace"))
    for page in itertools.chain([first], pages):
        if page.samples.shape != shape:
            raise Unsupported("FITS needs pages of one size; use TIFF")
        file.write(np.ascontiguousarray(_as_stored(page, header)).data)
    file.write(bytes(-file.tell() % _BLOCK) + (own.after if own else b""))
    return []


FORMAT = Format.of_pages(
    "FITS", (".fits", ".fit", ".fts"), lambda start: start.startswith(b"SIMPLE  ="), (8, 16, 32),
    _pages, _encode_pages, holds_alpha=False, holds_tags=False, holds_units=True,
    also_opens=(".fz",),
)  # fmt: skip
