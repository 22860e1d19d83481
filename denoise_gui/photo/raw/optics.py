"""Corrections of a lens's shading and geometry, as a DNG requires them or a camera made them.

They come after denoising, so the noise is still even and independent where it is removed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import inlined, kernel
from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Raster

NODES = 129  # along each side
_INVERTING_ROUNDS = 5  # Each leaves a fifth of the error or less.
Point = tuple[float, float]  # (x, y)


def nodes_of(frame: Tile) -> tuple[Any, Any]:
    """The rows and the columns at which a Field over this frame has its values."""
    rows, columns = (np.linspace(span.start, span.stop - 1, NODES) for span in frame.slices)
    return rows, columns


def from_the_middle(frame: Tile, rows: Any, columns: Any) -> tuple[Any, Any]:
    """Places as (down, along) from the frame's middle, in units of the way to its corners."""
    half_diagonal = math.hypot(frame.height, frame.width) / 2
    down, along = (
        rows - (frame.top + frame.bottom - 1) / 2,
        columns - (frame.left + frame.right - 1) / 2,
    )
    return down / half_diagonal, along / half_diagonal


@kernel
def _interpolate_lines(lines: Any, low: Any, share: Any, out: Any) -> None:
    for y in range(len(lines)):
        line, target = lines[y], out[y]
        for x in range(len(low)):
            first = line[np.uintp(low[x])]
            target[x] = first + share[x] * (line[np.uintp(low[x] + 1)] - first)


@dataclass(frozen=True, eq=False)
class Field:
    """Smooth planes of values, given at even steps from the first pixel of `frame` to its last."""

    values: Floats  # (planes, NODES, NODES)
    frame: Tile

    def _between_nodes(self, axis: int, places: Any) -> tuple[Any, Floats]:
        """For each place, the node before it, and its share of the way to the next."""
        span = self.frame.slices[axis]
        position = (places - span.start) * ((NODES - 1) / max(1, span.stop - span.start - 1))
        position = position.clip(0, NODES - 1.001)
        return position.astype(int), (position % 1).astype(np.float32)

    def at(self, rows: Any, columns: Any) -> Floats:
        """(planes, rows, columns)."""
        low, share = self._between_nodes(0, rows)
        lines = self.values.take(low, 1)
        lines += share[:, None] * (self.values.take(low + 1, 1) - lines)
        out = np.empty((len(lines), len(rows), len(columns)), np.float32)
        _interpolate_lines(
            lines.reshape(-1, NODES),
            *self._between_nodes(1, columns),
            out.reshape(-1, len(columns)),
        )
        return out

    def at_points(self, rows: Any, columns: Any) -> Floats:
        """(planes, points), where each point has a row and a column."""
        (y, down), (x, along) = self._between_nodes(0, rows), self._between_nodes(1, columns)
        upper, lower = (
            self.values[:, row, x] * (1 - along) + self.values[:, row, x + 1] * along
            for row in (y, y + 1)
        )
        return np.asarray(upper * (1 - down) + lower * down, np.float32)

    def over(self, area: Tile, scale: float) -> Floats:
        """At the pixels of an area of a picture that is `scale` times smaller."""
        return self.at(*((np.r_[part] + 0.5) * scale - 0.5 for part in area.slices))


class Gains(Field):
    """One plane for each channel."""


class Warp(Field):
    """For each channel, or for all alike, two planes: how far down and along a source lies."""

    @property
    def of_green(self) -> "Warp":
        """The same for all channels, so without its correction of fringes."""
        return Warp(self.values[2:4], self.frame) if len(self.values) > 2 else self

    def moves(self, points: Any) -> Any:
        """How far green's source lies from each of some points. All are (x, y)."""
        return self.of_green.at_points(points[:, 1], points[:, 0])[::-1].T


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
        values = values.reshape(-1, 2, area.height, area.width) - shift[:, None, None]
        margin = math.ceil(np.abs(values).max()) + 2
        seen = self._light.around(area.moved(*map(int, shift)).grown(margin))
        out = np.empty((self.channels, area.height, area.width), np.float32)
        values = np.broadcast_to(values, (self.channels, *values.shape[1:]))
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

    @property
    def without_fringes(self) -> "Optics":
        """For light whose colours are in register already."""
        steps = (step.of_green if isinstance(step, Warp) else step for step in self.steps)
        return Optics(tuple(steps), self.of_sensor)

    @property
    def warps(self) -> list[Warp]:
        return [step for step in self.steps if isinstance(step, Warp)]

    def sources_of(self, points: Sequence[Point]) -> tuple[Point, ...]:
        """Where some places of the corrected picture lie before the corrections."""
        places = np.array(points, float)
        for warp in reversed(self.warps):
            places += warp.moves(places)
        return tuple(map(tuple, places.tolist()))

    def places_of(self, points: Sequence[Point]) -> tuple[Point, ...]:
        """The inverse of `sources_of`."""
        places = np.array(points, float)
        for warp in self.warps:
            sources = places
            for _ in range(_INVERTING_ROUNDS):
                places = sources - warp.moves(places)
        return tuple(map(tuple, places.tolist()))

    @cached_property
    def reach(self) -> int:
        """The farthest that a pixel is taken from."""
        return sum(math.ceil(np.abs(warp.values).max()) + 2 for warp in self.warps)
