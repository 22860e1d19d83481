"""Pictures that are read an area at a time, and so need not lie in memory as float32, or at all."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from denoise_gui._base.planes import (
    Array,
    Floats,
    Tile,
    copied,
    mirrored_indices,
    planes_of,
    to_pixels,
    to_planes,
)
from denoise_gui._base.threads import for_each

_BLOCK = 384  # pixels a side: a block and a few steps' copies of it fit a core's cache


class Raster(ABC):
    """A picture that is sliced like a float32 array of (height, width) or (height, width, 3).

    `frame` is the tile that covers all of it. Any thread may read it.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, self.ndim = shape, len(shape)
        self.frame = Tile(0, 0, *shape[:2])
        self.channels = 1 if len(shape) == 2 else 3

    @abstractmethod
    def planes(self, area: Tile) -> Floats:
        """An area inside the frame, as a new array shaped (channels, height, width)."""

    def around(self, area: Tile) -> Floats:
        """The planes of an area that may reach past the frame, where the picture is mirrored."""
        if area.intersection(self.frame) == area:
            return self.planes(area)
        rows = mirrored_indices(area.top, area.bottom, self.frame.height)
        columns = mirrored_indices(area.left, area.right, self.frame.width)
        needed = Tile(
            int(rows.min()), int(columns.min()), int(rows.max()) + 1, int(columns.max()) + 1
        )
        if area.intersection(self.frame) is None:
            return self.planes(needed)[:, rows - needed.top].take(columns - needed.left, axis=2)
        return planes_of(to_pixels(self.planes(needed)), area.relative_to(needed))

    def __getitem__(self, slices: tuple[slice, slice]) -> Floats:
        rows, columns = map(slice.indices, slices, self.shape)
        top, bottom, _ = rows
        left, right, _ = columns
        return to_pixels(self.planes(Tile(top, left, bottom, right)))

    @property
    def blocks(self) -> list[Tile]:
        """The frame, cut into squares that fit a core's cache."""
        return self.frame.blocks(_BLOCK)

    @property
    def limits(self) -> tuple[float, float]:
        """The lowest and highest value: 0 and 1, unless the range is known to be wider."""
        return 0, 1

    def pixels(self, area: Tile | None = None) -> Floats:
        """The whole picture, or a large area, as (height, width[, 3]). It is read on all cores."""
        whole = area or self.frame
        out = np.empty((whole.height, whole.width, *self.shape[2:]), np.float32)

        def fill(block: Tile) -> None:
            out[block.relative_to(whole).slices] = self[block.slices]

        for_each(whole.blocks(_BLOCK), fill)
        return out


class Samples(Raster):
    """A raster of an array: floats, or unsigned integers whose whole range stands for 0..1."""

    def __init__(self, samples: Array) -> None:
        super().__init__(samples.shape)
        self.samples = samples

    def planes(self, area: Tile) -> Floats:
        return self._scaled(copied(to_planes(self.samples[area.slices])))

    def around(self, area: Tile) -> Floats:
        if area.intersection(self.frame) in (area, None):
            return super().around(area)
        return self._scaled(planes_of(self.samples, area))  # in one copy

    def _scaled(self, planes: Floats) -> Floats:
        if self.samples.dtype.kind == "u":
            planes /= np.iinfo(self.samples.dtype).max
        return planes

    @property
    def limits(self) -> tuple[float, float]:
        if self.samples.dtype.kind == "u":
            return super().limits
        lowest, highest = self.extremes
        return min(0.0, lowest), max(1.0, highest)

    @functools.cached_property
    def extremes(self) -> tuple[float, float]:
        """The smallest sample and the largest, or NaN if there is one."""
        rows = max(1, _BLOCK**2 // self.samples[0].size)  # The second look finds them in the cache.
        bands = (self.samples[top : top + rows] for top in range(0, len(self.samples), rows))
        lowest, highest = np.array([(band.min(), band.max()) for band in bands], float).T
        return float(lowest.min()), float(highest.max())


class Mapped(Raster):
    """Another raster seen through a function of planes, which must treat each pixel by itself."""

    def __init__(self, source: Raster, function: Callable[[Floats], Floats]) -> None:
        super().__init__(source.shape)
        self._source, self._function = source, function

    def planes(self, area: Tile) -> Floats:
        return self._function(self._source.planes(area))


class Computed(Raster):
    """A raster of this `shape` whose planes for any area come from a function."""

    def __init__(self, shape: tuple[int, ...], function: Callable[[Tile], Floats]) -> None:
        super().__init__(shape)
        self._function = function

    def planes(self, area: Tile) -> Floats:
        return self._function(area)
