"""Pictures that are read an area at a time, and so need not lie in memory as float32, or at all."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from denoise_gui._base.planes import Floats, Tile, mirrored_indices, planes_of, to_pixels, to_planes
from denoise_gui._base.threads import for_each

_BLOCK = 384  # pixels a side: a block and a few steps' copies of it fit a core's cache


class Raster(ABC):
    """Like an array of pixels shaped (H, W) or (H, W, 3). Any thread may read it."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, self.ndim = shape, len(shape)
        self.frame, self.channels = Tile(0, 0, *shape[:2]), 1 if len(shape) == 2 else 3

    @abstractmethod
    def planes(self, area: Tile) -> Floats:
        """The planes of an area inside the frame, in a new array."""

    def around(self, area: Tile) -> Floats:
        """The same of an area that may reach past the frame, where the picture is mirrored."""
        if area.intersection(self.frame) == area:
            return self.planes(area)
        rows = mirrored_indices(area.top, area.bottom, self.frame.height)
        columns = mirrored_indices(area.left, area.right, self.frame.width)
        read = Tile(
            int(rows.min()), int(columns.min()), int(rows.max()) + 1, int(columns.max()) + 1
        )
        if area.intersection(self.frame) is None:
            return self.planes(read)[:, rows - read.top].take(columns - read.left, axis=2)
        return planes_of(to_pixels(self.planes(read)), area.relative_to(read))

    def __getitem__(self, slices: tuple[slice, slice]) -> Floats:
        (top, bottom, _), (left, right, _) = map(slice.indices, slices, self.shape)
        return to_pixels(self.planes(Tile(top, left, bottom, right)))

    @property
    def blocks(self) -> list[Tile]:
        return self.frame.blocks(_BLOCK)

    @property
    def limits(self) -> tuple[float, float]:
        """0 and 1, or the picture's own range where that is known to be wider."""
        return 0, 1

    def pixels(self, area: Tile | None = None) -> Floats:
        """The whole picture, or a large area of it, read on all cores."""
        whole = area or self.frame
        out = np.empty((whole.height, whole.width, *self.shape[2:]), np.float32)

        def fill(block: Tile) -> None:
            out[block.relative_to(whole).slices] = self[block.slices]

        for_each(whole.blocks(_BLOCK), fill)
        return out


class Samples(Raster):
    """An array of floats, or of unsigned integers whose whole range stands for 0..1."""

    def __init__(self, samples: NDArray[Any]) -> None:
        super().__init__(samples.shape)
        self.samples = samples

    def planes(self, area: Tile) -> Floats:
        planes = to_planes(self.samples[area.slices]).astype(np.float32, order="C")
        if self.samples.dtype.kind == "u":
            planes /= np.iinfo(self.samples.dtype).max
        return planes

    @property
    def limits(self) -> tuple[float, float]:
        if self.samples.dtype.kind == "u":
            return super().limits
        return min(0.0, float(self.samples.min())), max(1.0, float(self.samples.max()))


class Mapped(Raster):
    """Another raster, with a function applied to each of its pixels."""

    def __init__(self, source: Raster, function: Callable[[Floats], Floats]) -> None:
        super().__init__(source.shape)
        self._source, self._function = source, function

    def planes(self, area: Tile) -> Floats:
        return self._function(self._source.planes(area))
