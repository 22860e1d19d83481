"""Filtering with any list of taps, on arrays taken as one long row."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.planes import Array, Floats, Integers

RUN = 8 * lanes.WIDTH  # the samples that `add_taps` computes at a time


@kernel
def add_taps(source: Any, offsets: Any, taps: Any, out: Any, start: int, count: int) -> None:
    """`out[start + i] += sum(taps * source[offsets + i])`, for i to `count` rounded up to RUN.

    All four arrays are one-dimensional, and `offsets` has an index for each tap. Bounds are not
    checked: `flattened` leaves the room that the rounding needs.
    """
    values, sums = lanes.pointer(source), lanes.pointer(out)
    for i in range(0, count, RUN):
        a = b = c = d = e = f = g = h = lanes.splat(0.0)
        for k in range(len(taps)):
            tap, at = lanes.splat(taps[k]), offsets[k] + i
            a += tap * lanes.load(values, at)
            b += tap * lanes.load(values, at + 8)
            c += tap * lanes.load(values, at + 16)
            d += tap * lanes.load(values, at + 24)
            e += tap * lanes.load(values, at + 32)
            f += tap * lanes.load(values, at + 40)
            g += tap * lanes.load(values, at + 48)
            h += tap * lanes.load(values, at + 56)
        for index, total in enumerate((a, b, c, d, e, f, g, h)):
            at = start + i + 8 * index
            lanes.store(sums, at, lanes.load(sums, at) + total)


def flattened(planes: Floats) -> Floats:
    """A copy of planes as one row, followed by RUN zeros so that a kernel can read past its end."""
    flat = np.zeros(planes.size + RUN, np.float32)
    flat[: planes.size].reshape(planes.shape)[:] = planes
    return flat


def window_offsets(shape: tuple[int, ...], width: int) -> Integers:
    """The flat index of each sample of a (height, width) window, counted from its corner.

    The picture's rows are `width` samples long, and are laid end to end.
    """
    return (np.arange(shape[0])[:, None] * width + np.arange(shape[1])).ravel()


def where_it_fits(flat: Floats, shape: tuple[int, ...], window: tuple[int, ...]) -> Floats:
    """View a flat result as planes of `shape`, less the places where `window` does not fit.

    Each value of `flat` lies at its window's top left corner, so the last rows and columns go.
    """
    planes = flat[: int(np.prod(shape))].reshape(shape)
    return planes[..., : shape[-2] - window[0] + 1, : shape[-1] - window[1] + 1]


def correlate_grid(planes: Floats, grid: Array) -> Floats:
    """Correlate (..., height, width) planes with a two-dimensional filter, wherever it fits."""
    offsets = window_offsets(grid.shape, planes.shape[-1])
    taps = grid.astype(np.float32).ravel()
    source = flattened(planes)
    out = np.zeros_like(source)
    add_taps(source, offsets[taps != 0], taps[taps != 0], out, 0, planes.size - offsets[-1])
    return where_it_fits(out, planes.shape, grid.shape)
