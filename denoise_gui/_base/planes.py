"""Planar float32 images, shaped (channels, height, width), areas of them, and luma/chroma."""

import math
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from denoise_gui._base import recycling

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Reals = NDArray[np.floating[Any]]  # of either precision
Bytes = NDArray[np.uint8]
Integers = NDArray[np.integer[Any]]  # of any width
Booleans = NDArray[np.bool_]
Array = NDArray[Any]  # where the type of the samples is the file's, or the caller's
T = TypeVar("T", bound=np.generic)

# The factors on R - B and on R - 2G + B that make each axis as long as luma's, (R + G + B) / 3.
_RED_BLUE_SCALE = 1 / math.sqrt(6)
_GREEN_MAGENTA_SCALE = 1 / math.sqrt(18)
_BAND_PIXELS = 32_000


class Tile(NamedTuple):
    """A rectangle of pixels. As in a slice, `bottom` and `right` are just outside it."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    @property
    def height(self) -> int:
        return self.bottom - self.top

    @property
    def width(self) -> int:
        return self.right - self.left

    def intersection(self, other: "Tile") -> "Tile | None":
        """The area that both tiles cover, or None if they do not overlap."""
        if self[0] >= other[2] or other[0] >= self[2] or self[1] >= other[3] or other[1] >= self[3]:
            return None  # Most tiles are far apart, and this is asked very often.
        top, left = max(self.top, other.top), max(self.left, other.left)
        bottom, right = min(self.bottom, other.bottom), min(self.right, other.right)
        return Tile(top, left, bottom, right) if top < bottom and left < right else None

    def grown(self, by: int) -> "Tile":
        """This tile with `by` more pixels on every side."""
        return Tile(self.top - by, self.left - by, self.bottom + by, self.right + by)

    def relative_to(self, other: "Tile") -> "Tile":
        """This tile, measured from the top left corner of `other`."""
        y, x = other.top, other.left
        return Tile(self.top - y, self.left - x, self.bottom - y, self.right - x)

    def moved(self, down: int, along: int) -> "Tile":
        """This tile, moved so many pixels down and to the right."""
        return Tile(self.top + down, self.left + along, self.bottom + down, self.right + along)

    def aligned(self, step: int) -> "Tile":
        """This tile, grown until its edges are multiples of `step`."""
        top, left, bottom, right = self
        return Tile(
            top - top % step, left - left % step, bottom + -bottom % step, right + -right % step
        )

    def at_level(self, level: int) -> "Tile":
        """The pixels that cover this tile in a picture 2**level times smaller."""
        return Tile(*(edge >> level for edge in self.aligned(1 << level)))

    def blocks(self, side: int) -> list["Tile"]:
        """This tile cut into squares of `side` pixels, row by row; cut short at its far edges."""
        return [
            Tile(top, left, min(top + side, self.bottom), min(left + side, self.right))
            for top in range(self.top, self.bottom, side)
            for left in range(self.left, self.right, side)
        ]


def empty(*shape: int) -> Floats:
    """An array whose values are anything, in memory that an earlier tile may have used."""
    return recycling.floats(math.prod(shape)).reshape(shape)


def copied(planes: Array) -> Floats:
    """A contiguous float32 copy, in memory from `empty`."""
    out = empty(*planes.shape)
    out[:] = planes
    return out


def to_planes(pixels: NDArray[T]) -> NDArray[T]:
    """A (channels, height, width) view of pixels shaped (height, width) or (height, width, 3)."""
    return pixels[None] if pixels.ndim == 2 else np.moveaxis(pixels, 2, 0)


def to_pixels(planes: Floats) -> Floats:
    """A view of (channels, height, width) planes as (height, width) or (height, width, 3)."""
    return planes[0] if len(planes) == 1 else np.moveaxis(planes, 0, 2)


def to_luma_chroma(planes: Floats) -> Floats:
    """Turn RGB planes into luma (the mean of R, G and B), red-blue and green-magenta.

    Both are shaped (channels, height, width). One grey plane is luma already. The axes are
    orthogonal, and scaled so that their variances add up to the mean of R's, G's and B's. No matrix
    product is used, since its rounding would depend on the tile's size.
    """
    if len(planes) == 1:
        return np.ascontiguousarray(planes)
    out = empty(*planes.shape)
    scales = np.array([1 / 3, _RED_BLUE_SCALE, _GREEN_MAGENTA_SCALE], np.float32)[:, None, None]
    for rows in _bands(planes):
        (red, green, blue), (luma, red_blue, green_magenta) = planes[:, rows], out[:, rows]
        np.add(red, blue, out=green_magenta)
        np.add(green_magenta, green, out=luma)
        np.subtract(red, blue, out=red_blue)
        green_magenta -= green
        green_magenta -= green
        out[:, rows] *= scales
    return out


def _bands(planes: Floats) -> list[slice]:
    """The rows of (channels, height, width) planes, in bands that fit a core's cache."""
    height, rows = planes.shape[1], max(1, _BAND_PIXELS // max(1, planes.shape[2]))
    return [slice(top, top + rows) for top in range(0, height, rows)]


def from_luma_chroma(planes: Floats) -> Floats:
    """Turn the planes of `to_luma_chroma` back into RGB. One grey plane is returned as it is."""
    if len(planes) == 1:
        return planes
    out = empty(*planes.shape)
    for rows in _bands(planes):
        luma, (red, green, blue) = planes[0, rows], out[:, rows]
        red_blue = planes[1, rows] * (3 * _RED_BLUE_SCALE)
        green_magenta = planes[2, rows] * (3 * _GREEN_MAGENTA_SCALE)
        np.add(luma, green_magenta, out=blue)
        np.add(blue, red_blue, out=red)
        blue -= red_blue
        np.subtract(luma, 2 * green_magenta, out=green)
    return out


def trim(planes: Floats, margin: int) -> Floats:
    """A view of (..., height, width) planes without `margin` pixels on every side."""
    height, width = planes.shape[-2:]
    return planes[..., margin : height - margin, margin : width - margin]


def mirrored_indices(start: int, stop: int, size: int) -> NDArray[np.intp]:
    """Indices `start..stop` into an axis that continues as its mirror image: c b a | a b c."""
    folded = np.arange(start, stop) % (2 * size)
    return np.minimum(folded, 2 * size - 1 - folded)


def faded(original: Floats, result: Floats, strength: float) -> Floats:
    """`result` at a strength of 1 or more; below that, that share of the way from `original`."""
    return result if strength >= 1 else original + strength * (result - original)


def planes_of(pixels: Array, area: Tile) -> Floats:
    """Copy an area of (height, width[, 3]) pixels into (channels, height, width) planes.

    The copy is contiguous float32, and is not rescaled. The area must overlap the picture, which is
    mirrored where the area reaches past it.
    """
    height, width = pixels.shape[:2]
    planes = to_planes(pixels)
    out = empty(len(planes), area.height, area.width)
    inside = area.intersection(Tile(0, 0, height, width))
    assert inside is not None
    place = inside.relative_to(area)
    out[:, *place.slices] = planes[:, *inside.slices]
    for start, stop in (area.top, inside.top), (inside.bottom, area.bottom):
        if start < stop:
            rows = planes[:, mirrored_indices(start, stop, height), inside.slices[1]]
            out[:, start - area.top : stop - area.top, place.slices[1]] = rows
    for start, stop in (area.left, inside.left), (inside.right, area.right):
        if start < stop:
            columns, target = (
                mirrored_indices(start, stop, width),
                out[..., start - area.left : stop - area.left],
            )
            if inside.left <= columns.min() and columns.max() < inside.right:  # as nearly always
                target[:] = out[..., columns - area.left]
            else:
                target[:] = planes[
                    :, mirrored_indices(area.top, area.bottom, height)[:, None], columns
                ]
    return out
