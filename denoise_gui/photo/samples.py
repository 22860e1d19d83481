"""Between stored sample types and float32 with white at 1."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from denoise_gui._base.kernels.compiler import inlined, kernel
from denoise_gui._base.planes import Array, Bytes, Floats, to_planes

DTYPES: dict[int, DTypeLike] = {8: np.uint8, 16: np.uint16, 32: np.float32}  # by depth
# Beyond this, squares overflow float32.
LARGEST_VALUE = 1e9
_BAND_SAMPLES = 1 << 20
_R2 = 0.7548776662, 0.5698402910  # the steps of an evenly spread sequence in two dimensions
# These spread the dither over 0.01..0.99 of a level, so that a whole level never changes.
_DITHER_GAIN, _LEAST_DITHER = 1.96, 0.01


def to_unit(samples: Array, bits: int | None = None) -> Floats:
    """Return samples as float32, with an integer type's whole range on 0..1.

    If only the low `bits` are used, their range is put on 0..1. Floats keep their values.
    """
    if samples.dtype.kind in "fb":
        return np.asarray(samples, np.float32)
    bits = bits or 8 * samples.dtype.itemsize
    unit = samples.astype(np.float32, order="C")
    if samples.dtype.kind == "i":
        unit += 2 ** (bits - 1)
    unit /= 2**bits - 1
    if bits < 8 * samples.itemsize <= 16:  # Onto the type's own levels, which saving then keeps.
        white = 256**samples.itemsize - 1
        unit = np.rint(unit * white) / white
    return unit


def from_unit(unit: Floats, dtype: DTypeLike) -> Array:
    """Return the samples of `dtype` nearest to values with white at 1.

    Integers are clipped to their range; floats are not.
    """
    if np.dtype(dtype).kind == "f":
        return unit.astype(dtype, copy=False)
    out = np.empty(unit.shape, dtype)
    white = np.iinfo(out.dtype).max
    rows = max(1, _BAND_SAMPLES // unit[0].size)  # in bands, to need no second float image
    for top in range(0, len(unit), rows):
        out[top : top + rows] = np.rint(np.clip(unit[top : top + rows], 0, 1) * white)
    return out


@inlined
def _level(unit: Any, dither: Any) -> Any:
    """Return the 8-bit level of a 0..1 value, rounded down after adding `dither` levels."""
    return np.int32(min(max(unit, np.float32(0)), np.float32(1)) * np.float32(255) + dither)


@kernel
def _dither(planes: Any, down: Any, along: Any, out: Any) -> None:
    """Fill `out` (height, width) with 32-bit ARGB pixels from `planes` (1 or 3, height, width).

    `down` (height,) and `along` (width,) add up to each pixel's phase in the dither pattern.
    """
    for y in range(len(down)):
        red, green, blue = planes[0, y], planes[len(planes) // 2, y], planes[len(planes) - 1, y]
        row, start = out[y], down[y]
        for x in range(len(along)):
            dither = start + along[x]
            dither = abs(dither - np.rint(dither)) * np.float32(_DITHER_GAIN)
            dither = dither + np.float32(_LEAST_DITHER)
            row[x] = (
                255 << 24
                | _level(red[x], dither) << 16
                | _level(green[x], dither) << 8
                | _level(blue[x], dither)
            )


def _phases(first: int, count: int, step: float) -> Floats:
    """Return the dither pattern's phase, 0..1, at `count` rows or columns from `first` on."""
    return (np.arange(first, first + count) * step % 1).astype(np.float32)


def dithered_bgra(planes: Floats, top: int = 0, left: int = 0) -> Bytes:
    """Dither 0..1 planes (1 or 3, height, width) to opaque 8-bit pixels (height, width, 4).

    The channels are in the screen's order: blue, green, red, alpha. `top` and `left` say where
    these pixels lie in their photo.
    """
    _, height, width = planes.shape
    out = np.empty((height, width, 1), "<u4")
    along = _phases(left, width, _R2[0])
    down = _phases(top, height, _R2[1])
    _dither(np.require(planes, np.float32, ("C", "W")), down, along, out.reshape(height, width))
    return out.view(np.uint8)


def dithered(unit: Floats, top: int = 0, left: int = 0) -> Bytes:
    """Round 0..1 pixels to 8 bits by a fine pattern, so that smooth skies do not band.

    They are (height, width) or (height, width, 3). Values on whole levels stay. `top` and `left`
    say where these pixels lie in their photo.
    """
    out = np.empty(unit.shape, np.uint8)
    bgra = dithered_bgra(to_planes(unit), top, left)
    for channel, plane in enumerate(to_planes(out)):
        plane[:] = bgra[..., 2 - channel]
    return out


def is_usable(unit: Array) -> bool:
    """Whether every value is finite and of a size that can be computed with."""
    return bool(float(unit.min()) >= -LARGEST_VALUE and float(unit.max()) <= LARGEST_VALUE)


def checked_pixels(pixels: Array) -> Floats:
    """Return a caller's image as float32 with white at 1. Raises ValueError if it is no image."""
    pixels = np.asarray(pixels)
    if pixels.size == 0 or not (pixels.ndim == 2 or pixels.shape[2:] == (3,)):
        hint = "; keep alpha apart" if pixels.shape[2:] in ((2,), (4,)) else ""
        raise ValueError(f"pixels must be (H, W) or (H, W, 3), not {pixels.shape}{hint}")
    if pixels.dtype.kind != "f" and pixels.dtype.str[1:] not in ("u1", "u2"):
        raise ValueError(f"pixels must be uint8, uint16 or float, not {pixels.dtype}")
    if pixels.dtype.kind == "f" and not is_usable(pixels):
        raise ValueError(f"pixels must be finite (no NaN) and within ±{LARGEST_VALUE:g}")
    return to_unit(pixels)
