"""Joining a method's results on overlapping windows, for a method whose reach is not known."""

import functools
import math
import threading
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from denoise_gui._base import memory
from denoise_gui._base.planes import Floats, Tile, trim
from denoise_gui._base.raster import Raster
from denoise_gui.methods.declaration import Windows

_BUDGET = 300_000_000  # bytes of results that are kept for the neighbouring tiles


class Joined(Raster):
    """A picture of this `shape`, faded together from windows that lie on one grid.

    `work` gives the planes of a window, which may reach past the frame. So a pixel does not depend
    on the area that is asked for.
    """

    def __init__(
        self, shape: tuple[int, ...], windows: Windows, work: Callable[[Tile], Floats]
    ) -> None:
        super().__init__(shape)
        self._windows, self._work = windows, work
        bytes_each = 4 * self.channels * windows.height * windows.width
        most_kept = max(4, int(memory.budget(_BUDGET) // bytes_each))
        self._kept = functools.lru_cache(most_kept)(self._without_margin)
        self._locks: dict[Tile, threading.Lock] = {}

    def _without_margin(self, inner: Tile) -> Floats:
        margin = self._windows.margin
        return trim(self._work(inner.grown(margin)), margin).copy()

    def _along(self, axis: int, start: int, stop: int) -> Iterator[tuple[int, Floats]]:
        """For each window that a span of an axis needs: where its weights start, and those."""
        blend = self._windows.blend
        length = self._windows[axis] - 2 * self._windows.margin
        stride = length - blend
        count = max(1, math.ceil((self.shape[axis] - blend) / stride))
        ramp = (np.arange(blend, dtype=np.float32) + 0.5) / np.float32(max(blend, 1))
        first = max(0, (start - length) // stride + 1)
        for index in range(first, min(count, math.ceil(stop / stride))):
            weights = np.ones(length, np.float32)
            if index > 0:
                weights[:blend] = ramp
            if index < count - 1:
                weights[length - blend :] = 1 - ramp
            yield index * stride, weights

    def planes(self, area: Tile) -> Floats:
        out = np.zeros((self.channels, area.height, area.width), np.float32)
        rows, columns = self._along(0, area.top, area.bottom), self._along(1, area.left, area.right)
        for (top, down), (left, along) in product(rows, columns):
            inner = Tile(top, left, top + len(down), left + len(along))
            with self._locks.setdefault(inner, threading.Lock()):
                result = self._kept(inner)
            overlap = inner.intersection(area)
            assert overlap is not None
            y, x = overlap.relative_to(inner).slices
            out[:, *overlap.relative_to(area).slices] += result[:, y, x] * (
                down[y, None] * along[x]
            )
        return out
