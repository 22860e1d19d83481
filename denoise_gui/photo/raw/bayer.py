"""Demosaicing a Bayer mosaic quickly.

Green minus the other colour is estimated along rows and along columns (Hamilton and Adams), and the
steadier direction counts more. Red and blue follow green by those differences.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import (
    NATIVE,
    aligned,
    load_lanes,
    store,
)
from denoise_gui._base.kernels.tracing import (
    Value,
    loop,
    spans,
)
from denoise_gui._base.kernels.views import flat, place_in
from denoise_gui._base.planes import Floats, Tile
from denoise_gui.photo.raw.patterns import Pattern, repeated

MARGIN = 8  # sites that are lost on every side
_LEAST_ROUGHNESS = 1e-12  # keeps the weights of the two directions defined in a flat area


def _five(pixels: Value, at: Value, step: Any, width: int) -> list[Value]:
    """Five vectors, each one `step` further along a row or a column; the middle one is `at`."""
    return [load_lanes(pixels, at + k * step, width) for k in range(-2, 3)]


def _neighbours_minus_site(a: Value, b: Value, c: Value, d: Value, e: Value) -> Value:
    return 0.5 * (b + d - c) - 0.25 * (a + e)


def _softened(a: Value, b: Value, c: Value, d: Value, e: Value) -> Value:
    """A weighted mean."""
    return 0.125 * (a + e) + 0.25 * (b + c + d)


def _steadied(a: Value, b: Value, c: Value, d: Value, e: Value) -> Value:
    """The same for differences, which have the other sign at every second site."""
    return 0.12 * (a + e) - 0.24 * (b + d) + 0.28 * c


@traced_kernel
def _green_differences(mosaic: Any, shape: Any, work: Any, out: Any) -> None:
    """Fill `out` with green minus the site's colour, at the sites that are not green.

    All arrays have the mosaic's `shape`, and the outermost 7 pixels of `out` are left undefined.
    `work` is scratch space: for each direction the differences, and their roughness.
    """
    height, stride = shape
    directions = list(zip((1, stride), work[:2], work[2:], strict=True))

    def within(margin: int) -> Iterator[tuple[Value, int]]:
        for y in loop(margin, height - margin):
            for x, width in spans(stride - 2 * margin, NATIVE):
                yield y * stride + margin + x, width

    for at, width in within(2):
        for step, differences, _ in directions:
            store(differences, at, _neighbours_minus_site(*_five(mosaic, at, step, width)))
    # How fast each changes in its own direction, softened along the rows.
    for at, width in within(5):
        for step, differences, roughness in directions:
            before, after = (_five(differences, side, 1, width) for side in (at - step, at + step))
            changes = [lanes.absolute(a - b) for a, b in zip(before, after, strict=True)]
            store(roughness, at, _softened(*changes))
    for at, width in within(7):
        by_row, by_column = (_steadied(*_five(one, at, step, width)) for step, one, _ in directions)
        rough = [_softened(*_five(one, at, stride, width)) for one in work[2:]]
        for_column, for_row = (one * one + _LEAST_ROUGHNESS for one in rough)
        store(out, at, (by_row * for_row + by_column * for_column) / (for_row + for_column))


@traced_kernel
def _colours(mosaic: Any, differences: Any, stride: Any, masks: Any, out: Any, shape: Any) -> None:
    """Fill the planes `out`, of this `shape`, which is MARGIN smaller than `mosaic` on every side.

    `differences` lie as the mosaic does, with rows `stride` apart. `masks` (2, 2, stride) is 1 at
    red's sites, and at blue's, in the even rows and the odd ones. It and `out` are from `flat`.
    """
    for y in loop(0, shape[1]):
        for x, width in spans(shape[2], NATIVE):
            at = (y + MARGIN) * stride + MARGIN + x

            def is_site(
                colour: int, row: Value, dx: int, x: Value = x, width: int = width
            ) -> Value:
                return load_lanes(place_in(masks, colour, row & 1), x + MARGIN + dx, width)

            above, here, below = (
                [load_lanes(differences, row + dx, width) for dx in (-1, 0, 1)]
                for row in (at - stride, at, at + stride)
            )
            green = load_lanes(mosaic, at, width) + (is_site(0, y, 0) + is_site(1, y, 0)) * here[1]
            store(place_in(out, 1, y), x, green)
            for colour in range(2):
                left, middle, right = (
                    is_site(colour, y, k - 1) * here[k]
                    + 0.5 * is_site(colour, y + 1, k - 1) * (above[k] + below[k])
                    for k in range(3)
                )
                store(place_in(out, 2 * colour, y), x, green - (middle + 0.5 * (left + right)))


def demosaic(mosaic: Floats, pattern: Pattern) -> Floats:
    """Demosaic a balanced mosaic (height, width) to RGB (3, height, width), less MARGIN a side."""
    mosaic = np.ascontiguousarray(mosaic, np.float32)
    height, width = mosaic.shape
    differences, *work = aligned(5, height, width)
    _green_differences(mosaic, mosaic.shape, tuple(work), differences)
    colours = repeated(pattern, Tile(0, 0, 2, width))
    out = aligned(3, height - 2 * MARGIN, width - 2 * MARGIN)
    masks = np.array([colours == 0, colours == 2], np.float32)
    _colours(mosaic, differences, width, flat(masks), flat(out), out.shape)
    return out
