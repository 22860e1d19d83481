"""What ImageJ, OME and tifffile say of a TIFF's pages: their axes, pixel size and units."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import tifffile

from denoise_gui.photo.metadata import exif, ifd, positions
from denoise_gui.photo.model import Metadata, Native
from denoise_gui.photo.stack import Spacing, Stack

_DESCRIPTION = 270
# The page's name and date, ImageJ's labels and colours, and Micro-Manager's record.
_OF_THE_PAGE = 285, 50838, 50839, 51123
_GEOTIFF = 33550, 33922, 34264, 34735, 34736, 34737
_OME_TYPES = {"u1": b"uint8", "u2": b"uint16", "i1": b"int8", "i2": b"int16", "f4": b"float"}
_OWN_NAME = re.compile(rb"<(?:\w+:)?UUID\b[^>]*>([^<]*)</(?:\w+:)?UUID>")


@dataclass(frozen=True, eq=False)
class Layout(Native):
    """A page as it was stored. Its description holds for `count` pages of its shape and type."""

    format = "TIFF"
    description: bytes
    tags: ifd.Directory
    order: str
    shape: tuple[int, ...]  # height, width and samples
    dtype: np.dtype[Any]
    count: int
    is_planar: bool
    resolution: tuple[Any, int] | None  # and its unit
    colours: Any  # the table that ImageJ shows grey values through

    def without_position(self) -> Self:
        tags = {
            tag: replace(one, value=positions.blanked(one.value))
            for tag, one in self.tags.items()
            if tag not in _GEOTIFF
        }
        description = positions.blanked(self.description)
        same = (tags, description) == (self.tags, self.description)
        return self if same else replace(self, tags=tags, description=description)

    def losses(self, in_own_format: bool, size: tuple[int, int]) -> list[str]:
        lost = _GEOTIFF[3] in self.tags and not (in_own_format and size == self.shape[:2])
        return ["Its place on the map is kept in a full-size TIFF only."] * lost


def _is_one_file(description: bytes) -> bool:
    return len(set(_OWN_NAME.findall(description))) <= 1


def has_a_table_for_grey(tiff: Any, page: Any) -> bool:
    """ImageJ stores a measurement with its display colours as a palette, which is then smooth."""
    if page.photometric != tifffile.PHOTOMETRIC.PALETTE or not tiff.is_imagej:
        return False
    return bool(np.abs(np.diff(page.colormap.astype(int))).mean() < page.colormap.max() / 32)


def layout_of(tiff: Any, page: Any, tags: ifd.Directory, count: int) -> Layout:
    description = tags[_DESCRIPTION].value.rstrip(b"\0") if _DESCRIPTION in tags else b""
    # The first page's caption travels as EXIF.
    is_caption = page is tiff.pages.first and not description.startswith(exif.LAYOUT_DESCRIPTIONS)
    has_resolution = 282 in page.tags and 283 in page.tags
    fractions = tuple(page.tags[tag].value for tag in (282, 283)) if has_resolution else ()
    return Layout(
        b"" if is_caption or not _is_one_file(description) else description,
        {tag: tags[tag] for tag in (*_OF_THE_PAGE, *_GEOTIFF) if tag in tags},
        tiff.byteorder,
        (page.imagelength, page.imagewidth, page.samplesperpixel),
        np.dtype(page.dtype),
        count,
        page.planarconfig == tifffile.PLANARCONFIG.SEPARATE,
        (fractions, int(page.resolutionunit)) if fractions and np.all(fractions) else None,
        page.colormap if has_a_table_for_grey(tiff, page) else None,
    )


def stack_of(tiff: Any, count: int) -> Stack | None:
    if count < 2:
        return None
    with suppress(Exception):  # A description that makes no sense spoils no page.
        if tiff.is_imagej or tiff.is_ome or tiff.is_shaped:
            series = tiff.series[0]
            sides = list(zip(series.axes, series.shape, strict=True))
            axes, shape = zip(*sides[: -len(series.keyframe.shape)], strict=True)
            if math.prod(shape) == count and _is_one_file(tiff.pages.first.description.encode()):
                return Stack("".join(axes), shape)
    return Stack("I", (count,))


def spacing_of(tiff: Any) -> Spacing | None:
    page = tiff.pages.first
    with suppress(KeyError, TypeError, ValueError, ZeroDivisionError):
        if tiff.is_ome and (found := re.search(r"<(?:\w+:)?Pixels\b[^>]*", page.description)):
            told = dict(re.findall(r'(\w+)="([^"]*)"', found[0]))
            unit = told.get("PhysicalSizeXUnit", "µm").replace("&#181;", "µ")
            x, y = told["PhysicalSizeX"], told.get("PhysicalSizeY", told["PhysicalSizeX"])
            z = told.get("PhysicalSizeZ") if told.get("PhysicalSizeZUnit", "µm") == unit else None
            seconds = (
                told.get("TimeIncrement") if told.get("TimeIncrementUnit", "s") == "s" else None
            )
        else:
            told = tiff.imagej_metadata
            unit, (x, y) = str(told["unit"]), (1 / dots for dots in page.resolution)
            z, seconds = told.get("spacing"), told.get("finterval")
        if 1e-9 < min(float(x), float(y)) <= max(float(x), float(y)) < 1e9:
            return Spacing(float(x), float(y), unit, z and float(z), seconds and float(seconds))
    return None


def _for_imagej(metadata: Metadata, is_16_bit: bool) -> bytes:
    """A new description. ImageJ's order is frames, slices, channels; in another, all are slices."""
    stack, spacing, scale = metadata.stack, metadata.spacing, metadata.scale
    fields: dict[str, object] = {}
    if stack and re.fullmatch("T?Z?C?", stack.axes):
        names = ({"T": "frames", "Z": "slices", "C": "channels"}[axis] for axis in stack.axes)
        fields |= dict(zip(names, stack.shape, strict=True)) | {"hyperstack": "true"}
    if spacing:
        unit = spacing.plain_unit.encode("unicode_escape").decode()
        fields |= {"unit": unit, "spacing": spacing.z, "finterval": spacing.seconds}
    if fields and scale and is_16_bit:  # a straight line from samples to units
        fields |= {"cf": 0, "c0": scale.black, "c1": (scale.white - scale.black) / 65535}
    lines = [f"{key}={value}\n" for key, value in fields.items() if value is not None]
    return "".join(
        [f"ImageJ=1.11a\nimages={stack.count if stack else 1}\n", *lines]
    ).encode() * bool(lines)


def still_holds(metadata: Metadata, samples: Any) -> Layout | None:
    layout, count = metadata.native, metadata.stack.count if metadata.stack else 1
    fits = isinstance(layout, Layout) and (layout.shape, layout.count) == (samples.shape, count)
    return layout if fits and isinstance(layout, Layout) else None


def options_for(metadata: Metadata, samples: Any, is_first: bool) -> dict[str, Any]:
    """The description, the resolution and the like, as tifffile takes them."""
    layout, spacing = still_holds(metadata, samples), metadata.spacing
    description, resolution = b"", (metadata.dpi, 2) if metadata.dpi else (None, None)
    if layout and (layout.dtype == samples.dtype or b"OME" in layout.description[:1000]):
        # With its source's name left in, OME would send its readers there for the pixels.
        description = re.sub(
            rb'(<(?:\w+:)?OME\b[^>]*?)\sUUID="[^"]*"',
            rb"\1",
            _OWN_NAME.sub(b"", layout.description),
        )
        if layout.dtype != samples.dtype:
            description = re.sub(rb'\sSignificantBits="\d+"', b"", description)
            kind = _OME_TYPES[samples.dtype.str[1:]]
            description = re.sub(
                rb'(<(?:\w+:)?Pixels\b[^>]*?\sType=")\w+', rb"\1" + kind, description
            )
    if layout and (description or not is_first or not (spacing or metadata.stack)):
        resolution = layout.resolution or resolution if spacing or not metadata.dpi else resolution
    else:
        description = _for_imagej(metadata, samples.dtype == np.uint16) * is_first
        resolution = ((1 / spacing.x, 1 / spacing.y), 1) if spacing else resolution
    tags = layout.tags.items() if layout else ()
    return {
        "description": description or None,
        "resolution": resolution[0],
        "resolutionunit": resolution[1],
        "extratags": [(tag, one.type, one.count, one.value, False) for tag, one in tags],
    }
