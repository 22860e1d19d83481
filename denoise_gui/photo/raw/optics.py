"""Corrections for a lens that a DNG requires: of its shading, and of its geometry.

They come after denoising, so the noise is still even and independent where it is removed.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from denoise_gui._kernels.compiler import inlined, kernel
from denoise_gui._planes import Floats, Tile
from denoise_gui._raster import Raster

NODES = 129  # along each side


@dataclass(frozen=True, eq=False)
class Field:
    """Smooth planes of values, given at even steps from the first pixel of `frame` to its last."""

    values: Floats  # (planes, NODES, NODES)
    frame: Tile

    def at(self, rows: Any, columns: Any) -> Floats:
        result = self.values
        for axis, places, span in zip((1, 2), (rows, columns), self.frame.slices, strict=True):
            position = (
                (places - span.start) * ((NODES - 1) / max(1, span.stop - span.start - 1))
            ).clip(0, NODES - 1.001)
            low, share = (
                position.astype(int),
                (position % 1).astype(np.float32).reshape(-1, *[1] * (2 - axis)),
            )
            first = result.take(low, axis)
            result = first + share * (result.take(low + 1, axis) - first)
        return result

    def over(self, area: Tile, scale: float) -> Floats:
        """At the pixels of an area of a picture that is `scale` times smaller."""
        return self.at(*((np.r_[part] + 0.5) * scale - 0.5 for part in area.slices))


class Gains(Field):
    """One plane for each channel."""


class Warp(Field):
    """For each channel, two planes: how far down and along a pixel's source lies."""


@inlined
def _cubic(t: Any) -> Any:
    """Catmull and Rom's weights for four samples, `t` of the way from the second to the third."""
    half, u = np.float32(0.5), np.float32(1) - t
    first, last = -half * t * u * u, -half * t * t * u
    return first, u + last - first - first, t + first - last - last, last


@kernel
def _resample(plane: Any, down: Any, along: Any, margin: int, out: Any) -> None:
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            row, column = math.floor(down[y, x]), math.floor(along[y, x])
            vertical = _cubic(down[y, x] - np.float32(row))
            a, b, c, d = _cubic(along[y, x] - np.float32(column))
            left, total = np.uintp(x + margin + column - 1), np.float32(0)
            for k in range(4):
                line = plane[y + margin + row - 1 + k, left:]
                total += vertical[k] * (a * line[0] + b * line[1] + c * line[2] + d * line[3])
            out[y, x] = total


class _Corrected(Raster):
    def __init__(self, light: Raster, step: Field, scale: float) -> None:
        super().__init__(light.shape)
        self._light, self._step, self._scale = light, step, scale

    def planes(self, area: Tile) -> Floats:
        values = self._step.over(area, self._scale)
        if isinstance(self._step, Gains):
            return self._light.planes(area) * values
        values /= self._scale
        # Most of the way is the same for the whole area, and needs no margin.
        shift = np.rint(values[:2, area.height // 2, area.width // 2])
        values = values.reshape(self.channels, 2, area.height, area.width) - shift[:, None, None]
        margin = math.ceil(np.abs(values).max()) + 2
        seen = self._light.around(area.moved(*map(int, shift)).grown(margin))
        out = np.empty((self.channels, area.height, area.width), np.float32)
        for plane, (down, along), target in zip(seen, values, out, strict=True):
            _resample(plane, down, along, margin, target)
        return out


@dataclass(frozen=True, eq=False)
class Optics:
    """The steps in their order. `of_sensor` is the first, where it was meant for the mosaic."""

    steps: tuple[Field, ...] = ()
    of_sensor: Gains | None = None

    def corrected(self, light: Raster, scale: float = 1) -> Raster:
        for step in self.steps:
            light = _Corrected(light, step, scale)
        return light

    def source_of(self, x: float, y: float) -> tuple[float, float]:
        """Where a place of the corrected picture lies on the sensor."""
        for step in reversed(self.steps):
            if isinstance(step, Warp):
                down, along = step.at(np.array([y]), np.array([x])).reshape(-1, 2).mean(axis=0)
                x, y = x + float(along), y + float(down)
        return x, y

    @cached_property
    def reach(self) -> int:
        """The farthest that a pixel is taken from."""
        return sum(
            math.ceil(np.abs(one.values).max()) + 2 for one in self.steps if isinstance(one, Warp)
        )
