"""Between stored sample types and float32 with white at 1."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import (
    NATIVE,
    load_lanes,
    store,
)
from denoise_gui._base.kernels.tracing import (
    FLOAT,
    Variable,
    either,
    loop,
    spans,
)
from denoise_gui._base.kernels.views import flat, in_rows, place_in
from denoise_gui._base.planes import Array, Bytes, Floats, Tile, to_planes
from denoise_gui._base.raster import Samples
from denoise_gui._base.threads import for_each
from denoise_gui.photo import blue_noise

DTYPES: dict[int, DTypeLike] = {8: np.uint8, 16: np.uint16, 32: np.float32}  # by depth
# Beyond this, squares overflow float32.
LARGEST_VALUE = 1e9
_BAND_SAMPLES = 1 << 20
_OPAQUE = -1 << 24  # the alpha of a 32-bit pixel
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


@traced_kernel
def _dither(planes: Any, shape: Any, thresholds: Any, out: Any) -> None:
    """Fill `out` (height, width) with ARGB pixels from one or three `planes` of this `shape`.

    `planes` are from `flat`, and `thresholds` (height, width) are between 0 and 1.
    """
    channels, height, width = shape
    for y in loop(0, height):
        rows = [place_in(planes, channel, y) for channel in (0, channels >> 1, channels - 1)]
        for x, count in spans(width, NATIVE):
            dither = load_lanes(thresholds, y * width + x, count) * (1 - 2 * _SLACK) + _SLACK
            red, green, blue = (
                lanes.whole(lanes.clipped(load_lanes(row, x, count), 0, 1) * 255 + dither)
                for row in rows
            )
            store(out, y * width + x, red << 16 | green << 8 | blue | _OPAQUE)


def dithered_bgra(planes: Floats, top: int = 0, left: int = 0) -> Bytes:
    """Dither 0..1 planes (1 or 3, height, width) to opaque 8-bit pixels (height, width, 4).

    The channels are in the screen's order: blue, green, red, alpha. `top` and `left` say where
    these pixels lie in their photo.
    """
    _, height, width = planes.shape
    out = np.empty((height, width, 1), "<u4")
    thresholds = blue_noise.thresholds(Tile(0, 0, height, width).moved(top, left))
    _dither(flat(in_rows(planes)), planes.shape, thresholds, out)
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


def _as_image(pixels: Array) -> Array:
    """Return a caller's image as an array. Raises ValueError for an unfit shape or type."""
    pixels = np.asarray(pixels)
    if pixels.size == 0 or not (pixels.ndim == 2 or pixels.shape[2:] == (3,)):
        hint = "; keep alpha apart" if pixels.shape[2:] in ((2,), (4,)) else ""
        raise ValueError(f"pixels must be (H, W) or (H, W, 3), not {pixels.shape}{hint}")
    if pixels.dtype.kind != "f" and pixels.dtype.str[1:] not in ("u1", "u2"):
        raise ValueError(f"pixels must be uint8, uint16 or float, not {pixels.dtype}")
    return pixels


def _check_values(samples: Samples) -> None:
    if samples.samples.dtype.kind == "f" and not is_usable(np.array(samples.extremes)):
        raise ValueError(f"pixels must be finite (no NaN) and within ±{LARGEST_VALUE:g}")


def checked_pixels(pixels: Array) -> Floats:
    """Return a caller's image as float32 with white at 1. Raises ValueError if it is no image."""
    _check_values(samples := Samples(_as_image(pixels)))
    return to_unit(samples.samples)


@traced_kernel
def _find_extremes(values: Any, count: Any, out: Any) -> None:
    """Write the smallest of `count` values and the largest to `out`; NaN if any is not finite."""
    run = 4 * NATIVE
    lowest, highest, zeros = (
        Variable(lanes.filled(first, run)) for first in (values[0], values[0], 0)
    )
    for x, width in spans(count, run):
        some = load_lanes(values, x, width) if width == run else lanes.filled(values[x], run)
        lowest.value = lanes.minimum(lowest.value, some)
        highest.value = lanes.maximum(highest.value, some)
        zeros.value += some * 0
    spoilt = lanes.total(zeros.value)
    out[0], out[1] = spoilt - lanes.largest(-lowest.value), spoilt + lanes.largest(highest.value)


def _extremes(values: Floats) -> tuple[float, float]:
    """The smallest of contiguous values and the largest; NaN if any is not finite."""
    starts = range(0, len(values), _BAND_SAMPLES)
    found = np.empty((len(starts), 2), np.float32)

    def look_from(start: int) -> None:
        some = values[start : start + _BAND_SAMPLES]
        _find_extremes(some, len(some), found[start // _BAND_SAMPLES])

    for_each(starts, look_from, bytes_each=0)
    return float(found.min()), float(found.max())


def checked_samples(pixels: Array) -> Samples:
    """As `checked_pixels`, for an image that is about to be denoised: a raster, and not a copy."""
    samples = Samples(pixels := _as_image(pixels))
    if pixels.dtype == np.float32 and pixels.flags.carray:  # One pass takes half of NumPy's two.
        samples.extremes = _extremes(pixels.reshape(-1))
    _check_values(samples)
    return samples


@traced_kernel
def _interleave(planes: Any, shape: Any, limits: Any, white: Any, out: Any) -> None:
    """Write planes of this `shape`, clipped to `limits`, to the pixels `out`. Both are from `flat`.

    Whole numbers are rounded, with 1 at `white`.
    """
    sample = out[0].llvm.type.pointee
    for is_grey in either(shape[0].equals(1)):
        channels = 1 if is_grey else 3
        for y in loop(0, shape[1]):
            for x, width in spans(shape[2], NATIVE):
                rows = [load_lanes(place_in(planes, c, y), x, width) for c in range(channels)]
                values = lanes.clipped(rows[0] if is_grey else lanes.interleaved(rows), *limits)
                if sample != FLOAT:
                    values = lanes.whole(lanes.rounded(values * white), sample.width)
                store(place_in(out, y, x), 0, values)


def write_planes(planes: Floats, limits: tuple[float, float], out: Array) -> None:
    """Write planes, clipped to `limits`, to a part of contiguous (height, width[, 3]) pixels.

    Those are float32, or uint8 or uint16, for which the limits must be within 0 and 1.
    """
    white = 1.0 if out.dtype.kind == "f" else float(np.iinfo(out.dtype).max)
    assert to_planes(out).shape == planes.shape and out.strides[1] == len(planes) * out.itemsize
    low, high = map(float, limits)
    _interleave(flat(in_rows(planes)), planes.shape, (low, high), white, flat(np.atleast_3d(out)))
