"""How a photo's noise differs from place to place."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import (
    NATIVE,
    load_lanes,
    store,
)
from denoise_gui._base.kernels.tracing import (
    loop,
    spans,
)
from denoise_gui._base.kernels.views import flat, place_in
from denoise_gui._base.planes import Doubles, Floats, Tile


@dataclass(frozen=True, eq=False)
class NoiseMap:
    """A factor on each channel's variance, given in the middle of each `step` × `step` pixels."""

    gains: Floats  # (channels, rows, columns)
    sigmas: Floats  # (rows, columns) the noise of all channels together, in 8-bit levels
    step: int  # a cell's side, in pixels
    frame: Tile  # the whole photo; beyond it the map is mirrored, as the photo is

    @classmethod
    def of_gains(cls, gains: Floats, channels: int, step: int, frame: Tile) -> "NoiseMap":
        """A map of factors alone, (1 or channels, rows, columns), with no σ in levels yet."""
        every_channel = np.broadcast_to(gains, (channels, *gains.shape[1:]))
        return cls(np.ascontiguousarray(every_channel, np.float32), gains[0], step, frame)

    def _cells(self, axis: int, middle: float, count: int, spacing: int) -> Doubles:
        """Where `count` samples lie along an axis of the map, as fractional cell indices.

        The samples are `spacing` pixels apart, and centred on the pixel coordinate `middle`.
        """
        size = self.frame[2 + axis]
        places = (middle + spacing * (np.arange(count) - (count - 1) / 2)) % (2 * size)
        places = np.minimum(places, 2 * size - places) / self.step - 0.5
        return places.clip(0, self.gains.shape[1 + axis] - 1)

    def apply(self, variance: Floats, area: Tile, spacing: int) -> None:
        """Multiply `variance` (channels, height, width) by the map's factors, in place.

        Its samples are `spacing` pixels apart, and have the same middle as `area`.
        """
        middle = (area.top + area.bottom) / 2, (area.left + area.right) / 2
        rows, columns = (
            self._cells(axis, middle[axis], variance.shape[1 + axis], spacing) for axis in (0, 1)
        )
        # Along first, in the few rows of cells that are needed. Only the rest is at full size.
        tops, lefts = rows.astype(np.intp), columns.astype(np.intp)
        gains = self.gains[:, tops.min() : tops.max() + 2]
        left, right = (gains.take(lefts + k, axis=2, mode="clip") for k in (0, 1))
        lines = left + (columns % 1).astype(np.float32) * (right - left)
        uppers = tops - tops.min()
        lowers = np.minimum(uppers + 1, lines.shape[1] - 1)
        _multiply(
            flat(variance), variance.shape, flat(lines), uppers, lowers, (rows % 1).astype("f4")
        )


@traced_kernel
def _multiply(out: Any, shape: Any, lines: Any, uppers: Any, lowers: Any, shares: Any) -> None:
    """Multiply each row of the planes `out` by a mix of two rows of the planes `lines`.

    Both are as `flat` returns them. Row y takes `shares[y]` of `lowers[y]`, and else `uppers[y]`.
    """
    for channel in loop(0, shape[0]):
        for y in loop(0, shape[1]):
            rows = [place_in(lines, channel, which[y]) for which in (uppers, lowers)]
            row = place_in(out, channel, y)
            for x, width in spans(shape[2], NATIVE):
                upper, lower = (load_lanes(line, x, width) for line in rows)
                store(row, x, load_lanes(row, x, width) * (upper + shares[y] * (lower - upper)))
