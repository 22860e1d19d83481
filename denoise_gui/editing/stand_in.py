"""A result that is still coming, filled out at once from those that are there."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import is_compiling, traced_kernel
from denoise_gui._base.kernels.lanes import (
    NATIVE,
    load_lanes,
    store,
)
from denoise_gui._base.kernels.tracing import (
    Value,
    as_float,
    choose,
    loop,
    spans,
)
from denoise_gui._base.kernels.views import flat, in_rows, place_in
from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Raster
from denoise_gui.editing.results import Result

_BLUR = 0.8  # pixels: about what a far higher strength takes away
# The most that the blur changes a value. So it flattens faint texture, and leaves edges.
MOST_BLURRED = np.float32(1.5 / 255)


def _strengths(result: Result) -> tuple[float, float]:
    """A result's strength for luma, and its strength for colour."""
    parameters = result.parameters
    return parameters.strength, parameters.strength * parameters.colour_noise


@traced_kernel
def _move(
    planes: Any, source: Any, shape: Any, back: Any, blurred: Any, tap: Any, rows: Any, out: Any
) -> None:
    """Fill `out` with `planes`, moved back towards `source` or on towards their own blur.

    All three have this `shape`, and are from `flat`. `back` (0 or below) and `blurred` (0 or above)
    each hold the share for luma and that for colour. `tap` is the outer weight of the 3-tap blur.
    `rows` is scratch space: for a row blurred vertically, and for the further change of its luma.
    """
    (channels, height, width), (down, luma) = shape, rows

    def blur(before: Value, middle: Value, after: Value) -> Value:
        return (1 - tap - tap) * middle + tap * (before + after)

    for y in loop(0, height):
        for c in loop(0, channels):
            near = [place_in(planes, c, lanes.clipped(y + k, 0, height - 1)) for k in (-1, 0, 1)]
            for x, count in spans(width, NATIVE):
                store(down, x + 1, blur(*(load_lanes(row, x, count) for row in near)))
            down[0], down[width + 1] = down[1], down[width]
            for x, count in spans(width, NATIVE):
                denoised = load_lanes(near[1], x, count)
                removed = denoised - load_lanes(place_in(source, c, y), x, count)
                fine = blur(*(load_lanes(down, x + k, count) for k in range(3))) - denoised
                fine = lanes.clipped(fine, -MOST_BLURRED, MOST_BLURRED)
                store(place_in(out, c, y), x, denoised + back[1] * removed + blurred[1] * fine)
                further = (back[0] - back[1]) * removed + (blurred[0] - blurred[1]) * fine
                store(luma, x, choose(c > 0, load_lanes(luma, x, count), 0) + further)
        for c in loop(0, channels):
            row = place_in(out, c, y)
            for x, count in spans(width, NATIVE):
                share = load_lanes(luma, x, count) / as_float(channels)
                store(row, x, load_lanes(row, x, count) + share)


def moved(planes: Floats, source: Floats, luma: float, colour: float, sigma: float) -> Floats:
    """Denoised (channels, height, width) planes, made to look as if of another strength.

    `luma` and `colour` are shares from -1 to 1. One below 0 goes that far back to `source`, and one
    above goes that far towards a 3×3 blur of `sigma` pixels.
    """
    out = np.empty(planes.shape, np.float32)
    rows = tuple(np.zeros((2, planes.shape[2] + 2), np.float32))
    shares = np.array([luma, colour], np.float32)
    _move(
        flat(in_rows(planes)), flat(in_rows(source)), planes.shape, shares.clip(None, 0),
        shares.clip(0), sigma**2 / 2, rows, flat(out),
    )  # fmt: skip
    return out


def warm_up() -> None:
    """Compile or load the kernel now, so that drawing is not what waits for it."""
    planes = np.zeros((3, 2, 2), np.float32)
    moved(planes, planes, 0, 0, _BLUR)


class FilledOut(Raster):
    """A raster of `wanted` where that is done, else of the first of `others` that is.

    Where none is done, it shows `fallback`, by default `source`. All are 2**level times smaller
    than the photo.
    """

    def __init__(
        self,
        wanted: Result,
        others: list[Result],
        source: Raster,
        level: int,
        fallback: Raster | None = None,
    ) -> None:
        super().__init__(source.shape)
        self._wanted, self._others, self._source, self._level = wanted, others, source, level
        self._fallback = fallback or source

    def planes(self, area: Tile) -> Floats:
        out = np.empty((self.channels, area.height, area.width), np.float32)
        lacking = np.ones(out.shape[1:], bool)
        full_size_area = Tile(*(edge << self._level for edge in area))
        for result in (self._wanted, *self._others):
            for tile in filter(full_size_area.intersection, result.pyramid.tiles.copy()):
                overlap = tile.at_level(self._level).intersection(area)
                if overlap is None:
                    continue
                place = overlap.relative_to(area).slices
                if not lacking[place].any():
                    continue
                if overlap == area and lacking.all():
                    return self._imitation(result, overlap)
                mask = True if lacking[place].all() else lacking[place]  # A mask is far slower.
                np.copyto(out[:, *place], self._imitation(result, overlap), where=mask)
                lacking[place] = False
        if lacking.all():
            return self._fallback.planes(area)
        if lacking.any():
            np.copyto(out, self._fallback.planes(area), where=lacking)
        return out

    def _imitation(self, result: Result, area: Tile) -> Floats:
        """A result's planes in an area, moved towards the wanted strengths if only those differ."""
        planes = result.pyramid.levels[self._level].planes(area)
        shares = [
            (wanted - done) / max(wanted, done, 1e-9)
            for wanted, done in zip(_strengths(self._wanted), _strengths(result), strict=True)
        ]
        if not any(shares) or not result.differs_in_strength_alone(self._wanted):
            return planes
        if is_compiling() and not _move.signatures:  # Drawing would wait for the compiler.
            return planes
        source = self._source.planes(area) if min(shares) < 0 else planes
        return moved(
            planes, np.ascontiguousarray(source), shares[0], shares[1], _BLUR / 2**self._level
        )
