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
from denoise_gui._base.planes import Array, Doubles, Floats, Integers, Tile, empty
from denoise_gui._base.raster import Raster

NODES = 129  # along each side
_INVERTING_ROUNDS = 5  # Each leaves a fifth of the error or less.
_CUBIC_REACH = 2  # pixels that cubic interpolation reads on either side
Point = tuple[float, float]  # (x, y)


def nodes_of(frame: Tile) -> tuple[Doubles, Doubles]:
    """Return the rows and columns, each (NODES,), at which a Field over this frame has values."""
    rows, columns = (np.linspace(span.start, span.stop - 1, NODES) for span in frame.slices)
    return rows, columns


def from_the_middle(frame: Tile, rows: Array, columns: Array) -> tuple[Array, Array]:
    """Convert rows and columns to distances (down, along) from the frame's middle.

    The unit is half the frame's diagonal, so the corners lie at a radius of 1.
    """
    half_diagonal = math.hypot(frame.height, frame.width) / 2
    down = rows - (frame.top + frame.bottom - 1) / 2
    along = columns - (frame.left + frame.right - 1) / 2
    return down / half_diagonal, along / half_diagonal


@kernel
def _interpolate_lines(lines: Any, low: Any, share: Any, out: Any) -> None:
    """Fill `out` (count, width) by linear interpolation along `lines` (count, NODES).

    Column x lies `share[x]` of the way from node `low[x]` to the next.
    """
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

    def _between_nodes(self, axis: int, places: Array) -> tuple[Integers, Floats]:
        """For each row (axis 0) or column (axis 1), return the node before it and a share.

        The share, 0..1, is of the way from that node to the next.
        """
        span = self.frame.slices[axis]
        position = (places - span.start) * ((NODES - 1) / max(1, span.stop - span.start - 1))
        position = position.clip(0, NODES - 1.001)
        return position.astype(int), (position % 1).astype(np.float32)

    def at(self, rows: Array, columns: Array) -> Floats:
        """Interpolate on the grid of these rows and columns, giving (planes, rows, columns)."""
        low, share = self._between_nodes(0, rows)
        lines = self.values.take(low, 1)
        lines += share[:, None] * (self.values.take(low + 1, 1) - lines)
        out = empty(len(lines), len(rows), len(columns))
        _interpolate_lines(
            lines.reshape(-1, NODES),
            *self._between_nodes(1, columns),
            out.reshape(-1, len(columns)),
        )
        return out

    def at_points(self, rows: Array, columns: Array) -> Floats:
        """Interpolate at points, each with a row and a column, giving (planes, points)."""
        y, down = self._between_nodes(0, rows)
        x, along = self._between_nodes(1, columns)
        upper, lower = (
            self.values[:, row, x] * (1 - along) + self.values[:, row, x + 1] * along
            for row in (y, y + 1)
        )
        return np.asarray(upper * (1 - down) + lower * down, np.float32)

    def over(self, area: Tile, scale: float) -> Floats:
        """Interpolate at every pixel of an area, giving (planes, height, width).

        The area is of a picture that is `scale` times smaller than the frame.
        """
        rows = (np.arange(area.top, area.bottom) + 0.5) * scale - 0.5
        columns = (np.arange(area.left, area.right) + 0.5) * scale - 0.5
        return self.at(rows, columns)


class Gains(Field):
    """Factors on linear light: one plane for each channel, or one for all alike."""


class Warp(Field):
    """How many pixels down and along each corrected pixel's source lies.

    There are two planes for each channel, or two for all alike.
    """

    @property
    def of_green(self) -> "Warp":
        """Green's warp for all channels, and so without any correction of fringes."""
        return Warp(self.values[2:4], self.frame) if len(self.values) > 2 else self

    def moves(self, points: Doubles) -> Floats:
        """Return how many pixels from each point green's source lies. Both are rows of (x, y)."""
        return self.of_green.at_points(points[:, 1], points[:, 0])[::-1].T


@inlined
def _cubic(t: Any) -> Any:
    """Catmull and Rom's weights for four samples, `t` of the way from the second to the third."""
    half, u = np.float32(0.5), np.float32(1) - t
    first, last = -half * t * u * u, -half * t * t * u
    return first, u + last - first - first, t + first - last - last, last


@kernel
def _resample(plane: Any, down: Any, along: Any, margin: int, out: Any) -> None:
    """Fill `out` (height, width) from `plane`, which has `margin` more pixels on every side.

    Each pixel is interpolated at `down` and `along` (height, width) pixels from its own place.
    """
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
    """Light with one Gains or Warp applied. It is `scale` times smaller than the step's frame."""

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
        margin = math.ceil(np.abs(values).max()) + _CUBIC_REACH
        source = self._light.around(area.moved(*map(int, shift)).grown(margin))
        out = np.empty((self.channels, area.height, area.width), np.float32)
        values = np.broadcast_to(values, (self.channels, *values.shape[1:]))
        for plane, (down, along), target in zip(source, values, out, strict=True):
            _resample(plane, down, along, margin, target)
        return out


@dataclass(frozen=True, eq=False)
class Optics:
    """Corrections of shading and geometry, as steps in the order in which they apply.

    If the first step holds gains that were meant for the mosaic, `of_sensor` is that step.
    """

    steps: tuple[Field, ...] = ()
    of_sensor: Gains | None = None

    def corrected(self, light: Raster, scale: float = 1) -> Raster:
        """Apply the steps to linear light, which may be `scale` times smaller than the photo."""
        for step in self.steps:
            light = _Corrected(light, step, scale)
        return light

    @property
    def without_fringes(self) -> "Optics":
        """The same steps with green's warp for all colours, for light that has no fringes left."""
        steps = (step.of_green if isinstance(step, Warp) else step for step in self.steps)
        return Optics(tuple(steps), self.of_sensor)

    @property
    def warps(self) -> list[Warp]:
        return [step for step in self.steps if isinstance(step, Warp)]

    def sources_of(self, points: Sequence[Point]) -> tuple[Point, ...]:
        """Return where some points of the corrected picture lie before the corrections."""
        places = np.array(points, float)
        for warp in reversed(self.warps):
            places += warp.moves(places)
        return tuple(map(tuple, places.tolist()))

    def destinations_of(self, points: Sequence[Point]) -> tuple[Point, ...]:
        """Return where some points of the uncorrected picture lie after the corrections."""
        places = np.array(points, float)
        for warp in self.warps:
            sources = places
            for _ in range(_INVERTING_ROUNDS):
                places = sources - warp.moves(places)
        return tuple(map(tuple, places.tolist()))

    @cached_property
    def reach(self) -> int:
        """The farthest, in pixels, that a corrected pixel is taken from."""
        return sum(math.ceil(np.abs(warp.values).max()) + _CUBIC_REACH for warp in self.warps)
