"""Between stored sample types and float32 with white at 1."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from denoise_gui._base.kernels.compiler import inlined, kernel
from denoise_gui._base.planes import Floats, to_planes

DTYPES: dict[int, Any] = {8: np.uint8, 16: np.uint16, 32: np.float32}
# Beyond this, squares overflow float32.
LARGEST_VALUE = 1e9
_BAND_SAMPLES = 1 << 20
_R2 = 0.7548776662, 0.5698402910  # the steps of an evenly spread sequence in two dimensions


def to_unit(samples: NDArray[Any], bits: int | None = None) -> Floats:
    """Float32, with an integer type's whole range (or that of its low `bits`) on 0..1."""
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


def from_unit(unit: Floats, dtype: DTypeLike) -> NDArray[Any]:
    """The nearest samples of `dtype`. Integers are clipped to their range; floats are not."""
    if np.dtype(dtype).kind == "f":
        return unit.astype(dtype, copy=False)
    out = np.empty(unit.shape, dtype)
    white = np.iinfo(out.dtype).max
    rows = max(1, _BAND_SAMPLES // unit[0].size)  # in bands, to need no second float image
    for top in range(0, len(unit), rows):
        out[top : top + rows] = np.rint(np.clip(unit[top : top + rows], 0, 1) * white)
    return out


@inlined
def _level(unit: Any, pattern: Any) -> Any:
    return np.int32(min(max(unit, np.float32(0)), np.float32(1)) * np.float32(255) + pattern)


@kernel
def _dither(planes: Any, down: Any, along: Any, out: Any) -> None:
    for y in range(len(down)):
        red, green, blue = planes[0, y], planes[len(planes) // 2, y], planes[len(planes) - 1, y]
        row, start = out[y], down[y]
        for x in range(len(along)):
            pattern = start + along[x]
            pattern = abs(pattern - np.rint(pattern)) * np.float32(1.96) + np.float32(0.01)
            row[x] = (
                255 << 24
                | _level(red[x], pattern) << 16
                | _level(green[x], pattern) << 8
                | _level(blue[x], pattern)
            )


def dithered_bgra(planes: Floats, top: int = 0, left: int = 0) -> NDArray[np.uint8]:
    """As `dithered`, but from planes to opaque pixels in the screen's order."""
    _, height, width = planes.shape
    out = np.empty((height, width, 1), "<u4")
    along, down = (
        (np.arange(first, first + count) * step % 1).astype(np.float32)
        for first, count, step in ((left, width, _R2[0]), (top, height, _R2[1]))
    )
    _dither(np.require(planes, np.float32, ("C", "W")), down, along, out.reshape(height, width))
    return out.view(np.uint8)


def dithered(unit: Floats, top: int = 0, left: int = 0) -> NDArray[np.uint8]:
    """8 bits, rounded by a fine pattern so that smooth skies do not band. Whole levels stay.

    `top` and `left` say where these pixels lie in their photo.
    """
    out, bgra = np.empty(unit.shape, np.uint8), dithered_bgra(to_planes(unit), top, left)
    for channel, plane in enumerate(to_planes(out)):
        plane[:] = bgra[..., 2 - channel]
    return out


def is_usable(unit: NDArray[Any]) -> bool:
    """Whether every value is finite and of a size that can be computed with."""
    return bool(float(unit.min()) >= -LARGEST_VALUE and float(unit.max()) <= LARGEST_VALUE)


def checked_pixels(pixels: NDArray[Any]) -> Floats:
    """A caller's image as float32 with white at 1. Raises ValueError if it is no image."""
    pixels = np.asarray(pixels)
    if pixels.size == 0 or not (pixels.ndim == 2 or pixels.shape[2:] == (3,)):
        hint = "; keep alpha apart" if pixels.shape[2:] in ((2,), (4,)) else ""
        raise ValueError(f"pixels must be (H, W) or (H, W, 3), not {pixels.shape}{hint}")
    if pixels.dtype.kind != "f" and pixels.dtype.str[1:] not in ("u1", "u2"):
        raise ValueError(f"pixels must be uint8, uint16 or float, not {pixels.dtype}")
    if pixels.dtype.kind == "f" and not is_usable(pixels):
        raise ValueError(f"pixels must be finite (no NaN) and within ±{LARGEST_VALUE:g}")
    return to_unit(pixels)
