"""Planar float32 images, shaped (channels, height, width), and the luma/chroma transform."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]

_U = 1 / math.sqrt(6)
_V = 1 / math.sqrt(18)


def to_planes(pixels: Floats) -> Floats:
    """A planar view of (H, W) or (H, W, 3) pixels."""
    return pixels[None] if pixels.ndim == 2 else np.moveaxis(pixels, 2, 0)


def to_pixels(planes: Floats) -> Floats:
    """The inverse of `to_planes`, also a view."""
    return planes[0] if len(planes) == 1 else np.moveaxis(planes, 0, 2)


def to_luma_chroma(planes: Floats) -> Floats:
    """Luma (the mean of R, G and B), red-blue and green-magenta. Grey is luma already.

    The axes are orthogonal, and scaled so that their variances add up to the mean of R's, G's
    and B's. No matrix product is used, since its rounding would depend on the tile's size.
    """
    if len(planes) == 1:
        return np.ascontiguousarray(planes)
    red, green, blue = planes
    out = np.empty(planes.shape, np.float32)
    luma, u, v = out
    np.add(red, blue, out=v)
    np.add(v, green, out=luma)
    np.subtract(red, blue, out=u)
    v -= green
    v -= green
    out *= np.array([1 / 3, _U, _V], np.float32)[:, None, None]
    return out


def from_luma_chroma(planes: Floats) -> Floats:
    """The inverse of `to_luma_chroma`."""
    if len(planes) == 1:
        return planes
    luma, u, v = planes[0], planes[1] * (3 * _U), planes[2] * (3 * _V)
    return np.stack([luma + v + u, luma - 2 * v, luma + v - u])


def trim(planes: Floats, margin: int) -> Floats:
    """A view without `margin` pixels on every side."""
    height, width = planes.shape[-2:]
    return planes[..., margin : height - margin, margin : width - margin]


def mirrored_indices(start: int, stop: int, size: int) -> NDArray[np.intp]:
    """Indices `start..stop` into an axis that continues as its mirror image: c b a | a b c."""
    folded = np.arange(start, stop) % (2 * size)
    return np.minimum(folded, 2 * size - 1 - folded)


def faded(original: Floats, result: Floats, strength: float) -> Floats:
    """The result at a strength of 1 or more, and part of the way to it below."""
    return result if strength >= 1 else original + strength * (result - original)
