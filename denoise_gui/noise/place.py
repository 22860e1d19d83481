"""How a photo's noise differs from place to place."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import kernel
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
        line = np.empty(self.gains.shape[2] + 1, np.float32)
        _multiply(
            variance, self.gains, rows, columns.astype(np.uintp), (columns % 1).astype("f4"), line
        )


@kernel
def _multiply(out: Any, gains: Any, rows: Any, lefts: Any, fractions: Any, line: Any) -> None:
    """Multiply `out` (channels, height, width) by `gains` (channels, rows, columns), bilinearly.

    `rows` (height,) has each row's fractional cell index. `lefts` and `fractions` (width,) are the
    whole and fractional parts of each column's. `line` (columns + 1,) is scratch space.
    """
    for channel in range(out.shape[0]):
        for y in range(out.shape[1]):
            top, below = int(rows[y]), np.float32(rows[y] % 1)
            upper, lower = gains[channel, top], gains[channel, min(top + 1, gains.shape[1] - 1)]
            for x in range(upper.size):
                line[x] = line[x + 1] = upper[x] + below * (lower[x] - upper[x])
            row = out[channel, y]
            for x in range(row.size):
                left = line[lefts[x]]
                row[x] *= left + fractions[x] * (line[lefts[x] + np.uintp(1)] - left)
