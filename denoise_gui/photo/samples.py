"""Between stored sample types and float32 with white at 1."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from denoise_gui._base.kernels.compiler import inlined, kernel
from denoise_gui._base.planes import Array, Bytes, Floats, Tile, to_planes
from denoise_gui.photo import blue_noise

DTYPES: dict[int, DTypeLike] = {8: np.uint8, 16: np.uint16, 32: np.float32}  # by depth
# Beyond this, squares overflow float32.
LARGEST_VALUE = 1e9
_BAND_SAMPLES = 1 << 20
_SLACK = 0.02  # A value so near to a whole level is on it but for rounding, and is not dithered.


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
def _dither(planes: Any, thresholds: Any, out: Any) -> None:
    """Fill `out` (height, width) with 32-bit ARGB pixels from `planes` (1 or 3, height, width).

    `thresholds` (height, width) are between 0 and 1.
    """
    for y in range(len(out)):
        red, green, blue = planes[0, y], planes[len(planes) // 2, y], planes[len(planes) - 1, y]
        row, dithers = out[y], thresholds[y]
        for x in range(len(row)):
            dither = dithers[x] * np.float32(1 - 2 * _SLACK) + np.float32(_SLACK)
            row[x] = (
                255 << 24
                | _level(red[x], dither) << 16
                | _level(green[x], dither) << 8
                | _level(blue[x], dither)
            )


def dithered_bgra(planes: Floats, top: int = 0, left: int = 0) -> Bytes:
    """Dither 0..1 planes (1 or 3, height, width) to opaque 8-bit pixels (height, width, 4).

    The channels are in the screen's order: blue, green, red, alpha. `top` and `left` say where
    these pixels lie in their photo.
    """
    _, height, width = planes.shape
    out = np.empty((height, width, 1), "<u4")
    thresholds = blue_noise.thresholds(Tile(0, 0, height, width).moved(top, left))
    _dither(np.require(planes, np.float32, ("C", "W")), thresholds, out.reshape(height, width))
    return out.view(np.uint8)


def dithered(unit: Floats, top: int = 0, left: int = 0) -> Bytes:
    """Round 0..1 pixels to 8 bits by fine noise, so that smooth skies do not band.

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
