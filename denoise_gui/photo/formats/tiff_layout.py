"""What ImageJ, OME and tifffile say of a TIFF's pages: their axes, pixel size and units.

Throughout, `tiff` is tifffile's TiffFile, and `page` one of its TiffPages.
"""

import html
import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import tifffile

from denoise_gui._base.planes import Array, Integers
from denoise_gui.photo.metadata import exif, ifd, positions
from denoise_gui.photo.model import Metadata, Native
from denoise_gui.photo.stack import Spacing, Stack

_DESCRIPTION, X_RESOLUTION, _Y_RESOLUTION = 270, 282, 283  # tags
_NO_UNIT, _INCH = 1, 2  # codes for the resolution's unit
# The page's name and date, ImageJ's labels and colours, and Micro-Manager's record.
_OF_THE_PAGE = 285, 50838, 50839, 51123
_GEO_KEY_DIRECTORY = 34735
_GEOTIFF = 33550, 33922, 34264, _GEO_KEY_DIRECTORY, 34736, 34737
_SMOOTH_PALETTE = 32  # A palette is smooth if its mean step is below its peak over this.
_LEAST_SPACING, _GREATEST_SPACING = 1e-9, 1e9  # A pixel size beyond these is not believed.
_IMAGEJ_AXES = {"T": "frames", "Z": "slices", "C": "channels"}
_OME_TYPES = {"u1": b"uint8", "u2": b"uint16", "i1": b"int8", "i2": b"int16", "f4": b"float"}
# The element by which an OME description names a file that holds its pixels.
_FILE_UUID = re.compile(rb"<(?:\w+:)?UUID\b[^>]*>([^<]*)</(?:\w+:)?UUID>")


@dataclass(frozen=True, eq=False)
class Layout(Native):
    """A page as it was stored. Its description holds for `count` pages of its shape and type."""

    format = "TIFF"
    description: bytes
    tags: ifd.Directory  # those that are passed on: the page's own, and GeoTIFF's
    order: Literal["<", ">"]  # of bytes
    shape: tuple[int, ...]  # height, width and channels
    dtype: np.dtype[Any]
    count: int
    is_planar: bool
    resolution: tuple[tuple[Any, ...], int] | None  # x and y as fractions, and their unit's code
    colours: Integers | None  # the (3, levels) table that ImageJ shows grey values through

    def without_position(self) -> Self:
        tags = {
            tag: replace(entry, value=positions.blanked(entry.value))
            for tag, entry in self.tags.items()
            if tag not in _GEOTIFF
        }
        description = positions.blanked(self.description)
        if tags == self.tags and description == self.description:
            return self
        return replace(self, tags=tags, description=description)

    def losses(self, in_own_format: bool, size: tuple[int, int]) -> list[str]:
        """A sentence for each part of this that would not be saved."""
        if _GEO_KEY_DIRECTORY in self.tags and not (in_own_format and size == self.shape[:2]):
            return ["Its place on the map is kept in a full-size TIFF only."]
        return []


def _is_one_file(description: bytes) -> bool:
    """Whether a description is of this file alone, and not of an OME set spread over several."""
    return len(set(_FILE_UUID.findall(description))) <= 1


def has_a_table_for_grey(tiff: tifffile.TiffFile, page: Any) -> bool:
    """Whether a page with a palette really holds grey values.

    ImageJ stores a measurement with its display colours as a palette, which is then smooth.
    """
    if page.photometric != tifffile.PHOTOMETRIC.PALETTE or not tiff.is_imagej:
        return False
    mean_step = np.abs(np.diff(page.colormap.astype(int))).mean()
    return bool(mean_step < page.colormap.max() / _SMOOTH_PALETTE)


def _resolution_of(page: Any) -> tuple[tuple[Any, ...], int] | None:
    """The x and y resolution as fractions, and their unit's code; None if missing or zero."""
    if X_RESOLUTION not in page.tags or _Y_RESOLUTION not in page.tags:
        return None
    fractions = page.tags[X_RESOLUTION].value, page.tags[_Y_RESOLUTION].value
    return (fractions, int(page.resolutionunit)) if np.all(fractions) else None


def layout_of(tiff: tifffile.TiffFile, page: Any, tags: ifd.Directory, count: int) -> Layout:
    """How one of a file's `count` pages is stored. `tags` are that page's directory."""
    description = tags[_DESCRIPTION].value.rstrip(b"\0") if _DESCRIPTION in tags else b""
    # The first page's caption travels as EXIF.
    is_caption = page is tiff.pages.first and not description.startswith(exif.LAYOUT_DESCRIPTIONS)
    return Layout(
        description=b"" if is_caption or not _is_one_file(description) else description,
        tags={tag: tags[tag] for tag in (*_OF_THE_PAGE, *_GEOTIFF) if tag in tags},
        order=tiff.byteorder,
        shape=(page.imagelength, page.imagewidth, page.samplesperpixel),
        dtype=np.dtype(page.dtype),
        count=count,
        is_planar=page.planarconfig == tifffile.PLANARCONFIG.SEPARATE,
        resolution=_resolution_of(page),
        colours=page.colormap if has_a_table_for_grey(tiff, page) else None,
    )


def stack_of(tiff: tifffile.TiffFile, count: int) -> Stack | None:
    """The axes of a file's `count` pages: as described, or else one. None for a single page."""
    if count < 2:
        return None
    with suppress(Exception):  # A description that makes no sense spoils no page.
        if tiff.is_imagej or tiff.is_ome or tiff.is_shaped:
            series = tiff.series[0]
            all_axes = list(zip(series.axes, series.shape, strict=True))
            between_pages = all_axes[: -len(series.keyframe.shape)]
            axes, shape = zip(*between_pages, strict=True)
            if math.prod(shape) == count and _is_one_file(tiff.pages.first.description.encode()):
                return Stack("".join(axes), shape)
    return Stack("I", (count,))


def spacing_of(tiff: Any) -> Spacing | None:
    """The pixel size, slice spacing and frame interval that OME or ImageJ gives; None if none."""
    page = tiff.pages.first
    with suppress(KeyError, TypeError, ValueError, ZeroDivisionError):
        element = re.search(r"<(?:\w+:)?Pixels\b[^>]*", page.description) if tiff.is_ome else None
        if element:
            attributes = re.findall(r'(\w+)="([^"]*)"', element[0])
            fields: dict[str, Any] = {name: html.unescape(text) for name, text in attributes}
            unit = fields.get("PhysicalSizeXUnit", "µm")
            x = fields["PhysicalSizeX"]
            y = fields.get("PhysicalSizeY", x)
            z = seconds = None
            if fields.get("PhysicalSizeZUnit", "µm") == unit:
                z = fields.get("PhysicalSizeZ")
            if fields.get("TimeIncrementUnit", "s") == "s":
                seconds = fields.get("TimeIncrement")
        else:
            fields = tiff.imagej_metadata
            unit = str(fields["unit"])
            x, y = (1 / dots for dots in page.resolution)
            z, seconds = fields.get("spacing"), fields.get("finterval")
        x, y = float(x), float(y)
        if _LEAST_SPACING < min(x, y) <= max(x, y) < _GREATEST_SPACING:
            return Spacing(x, y, unit, z and float(z), seconds and float(seconds))
    return None


def _for_imagej(metadata: Metadata, is_16_bit: bool) -> bytes:
    """A new ImageJ description of the stack, spacing and units; empty if there is nothing to say.

    ImageJ's order is frames, slices, channels. The pages of a stack in another are all slices.
    """
    stack, spacing, scale = metadata.stack, metadata.spacing, metadata.scale
    fields: dict[str, object] = {}
    if stack and re.fullmatch("T?Z?C?", stack.axes):
        for axis, length in zip(stack.axes, stack.shape, strict=True):
            fields[_IMAGEJ_AXES[axis]] = length
        fields["hyperstack"] = "true"
    if spacing:
        unit = spacing.plain_unit.encode("unicode_escape").decode()
        fields |= {"unit": unit, "spacing": spacing.z, "finterval": spacing.seconds}
    if fields and scale and is_16_bit:  # a straight line from samples to units
        fields |= {"cf": 0, "c0": scale.black, "c1": (scale.white - scale.black) / 65535}
    lines = [f"{key}={value}\n" for key, value in fields.items() if value is not None]
    if not lines:
        return b""
    heading = f"ImageJ=1.11a\nimages={stack.count if stack else 1}\n"
    return "".join([heading, *lines]).encode()


def fitting_layout(metadata: Metadata, samples: Array) -> Layout | None:
    """The source TIFF's layout; None unless it fits the number of pages and the samples' shape.

    `samples` are (height, width, channels).
    """
    layout = metadata.native
    count = metadata.stack.count if metadata.stack else 1
    if isinstance(layout, Layout) and layout.shape == samples.shape and layout.count == count:
        return layout
    return None


def _kept_description(layout: Layout, dtype: np.dtype[Any]) -> bytes:
    """The source's description, for samples of `dtype`; empty if it cannot be made true of them."""
    if layout.dtype != dtype and b"OME" not in layout.description[:1000]:
        return b""
    # With its source's name left in, OME would send its readers there for the pixels.
    description = _FILE_UUID.sub(b"", layout.description)
    description = re.sub(rb'(<(?:\w+:)?OME\b[^>]*?)\sUUID="[^"]*"', rb"\1", description)
    if layout.dtype != dtype:
        description = re.sub(rb'\sSignificantBits="\d+"', b"", description)
        ome_type = _OME_TYPES[dtype.str[1:]]
        description = re.sub(
            rb'(<(?:\w+:)?Pixels\b[^>]*?\sType=")\w+', rb"\1" + ome_type, description
        )
    return description


def options_for(metadata: Metadata, samples: Array, is_first: bool) -> dict[str, Any]:
    """The description, resolution and passed-on tags of a page, as TiffWriter.write takes them.

    `samples` are the page's (height, width, channels), as they will be written.
    """
    layout = fitting_layout(metadata, samples)
    spacing = metadata.spacing
    description = _kept_description(layout, samples.dtype) if layout else b""
    resolution, unit = (metadata.dpi, _INCH) if metadata.dpi else (None, None)
    needs_a_description = is_first and not description and bool(spacing or metadata.stack)
    if layout and not needs_a_description:
        if layout.resolution and (spacing or not metadata.dpi):
            resolution, unit = layout.resolution
    else:
        description = _for_imagej(metadata, samples.dtype == np.uint16) if is_first else b""
        if spacing:
            resolution = 1 / spacing.x, 1 / spacing.y
            unit = _NO_UNIT
    tags = layout.tags.items() if layout else ()
    return {
        "description": description or None,
        "resolution": resolution,
        "resolutionunit": unit,
        "extratags": [(tag, entry.type, entry.count, entry.value, False) for tag, entry in tags],
    }
