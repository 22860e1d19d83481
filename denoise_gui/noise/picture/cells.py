"""Statistics of a picture in a grid of cells: energy by band at four scales, and its shape."""

from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.blocks import dct, load_block
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import (
    WIDTH,
    absolute,
    filled,
    load,
)
from denoise_gui._base.kernels.separable import halved
from denoise_gui._base.kernels.tracing import (
    Value,
    Variable,
    as_float,
    choose,
    loop,
    when,
)
from denoise_gui._base.planes import Floats, Tile, to_luma_chroma
from denoise_gui._base.raster import Raster
from denoise_gui._base.threads import mapped
from denoise_gui.noise.span import Span

SIDE = 16  # of a cell, in pixels
MARGIN = 24  # the pixels that the coarsest block sees beyond its cell
# From the finest scale to the coarsest: blocks along a cell's side, and bands. A coarser scale's
# upper bands would repeat what the finer one saw.
_SCALES = (3, 8), (2, 5), (1, 4), (1, 4)
_MOMENTS = 10  # how many `_moments` gives for each cell
_PART = 512  # about the side of the tiles that are measured at a time, in pixels


def _band_masks() -> Floats:
    """(8 bands, 8, 8): weights that average a block's DCT coefficients over each band.

    The bands are six rings, from coarse to fine. After the second come the two axes, where edges
    and ramps gather.
    """
    u, v = np.mgrid[:8, :8]
    radius, off_axis = np.hypot(u, v), (u > 0) & (v > 0)
    edges = np.array([1, 2.5, 3.7, 5.05, 6.45, 8.1, 11])
    masks = [off_axis & (radius > edges[i]) & (radius <= edges[i + 1]) for i in range(6)]
    masks[2:2] = [(along == 0) & (radius >= 2) & (radius <= 5) for along in (u, v)]
    return np.array([mask / mask.sum() for mask in masks], np.float32)


BAND_MASKS = _band_masks()


class Cells(NamedTuple):
    """The statistics of a grid of cells, in luma and two channels of chroma, which are 0 for grey.

    Each array starts with (rows, columns).
    """

    energies: list[Floats]  # by scale: (..., 3, bands, [mean, mean fourth root]) over the blocks
    moments: Floats  # (..., 2 scales, _MOMENTS): see `_moments`
    means: Floats  # (..., 3, 4) of the four 8×8 blocks


@traced_kernel
def _energies(
    plane: Any, width: Any, first: Any, step: Any, blocks: Any, masks: Any, out: Any, shape: Any
) -> None:
    """Add each cell's energy by band to `out` (rows, columns, bands, 2), which starts as zeros.

    The two values are the mean, and the mean fourth root, over `blocks` × `blocks` 8×8 blocks, 4
    pixels apart. In `plane` (height, width), cells are `step` pixels apart, and the first starts at
    (`first`, `first`). `masks` is BAND_MASKS.
    """
    rows, columns, bands = shape
    share = 1 / as_float(blocks * blocks)
    for i in loop(0, rows):
        for j in loop(0, columns):
            for y in loop(first + i * step, first + i * step + 4 * blocks, 4):
                for x in loop(first + j * step, first + j * step + 4 * blocks, 4):
                    squares = [row * row for row in dct(load_block(plane, y * width + x, width))]
                    for band in loop(0, bands):
                        sums = filled(0, WIDTH)
                        for row, square in enumerate(squares):
                            sums += square * load(masks, 64 * band + 8 * row)
                        energy, at = lanes.total(sums), 2 * ((i * columns + j) * bands + band)
                        out[at] += share * energy
                        out[at + 1] += share * lanes.square_root(lanes.square_root(energy))


@traced_kernel
def _moments(planes: Any, size: Any, first: Any, step: Any, out: Any, shape: Any) -> None:
    """Write means over each cell's 16×16 pixels to `out` (rows, columns, _MOMENTS).

    With y, u and v each channel's excess over its four neighbours, they are of y², |y|, y³, yu, yv,
    u², v² and |u| + |v|; then how often luma equals the next pixel's, and the one's below.

    In `planes` (channels, height, width), cells are `step` pixels apart, and the first starts at
    (`first`, `first`).
    """
    channels, height, width = size

    def excess(at: Value) -> Value:
        around = load(planes, at + 1) + load(planes, at + width) + load(planes, at - 1)
        return load(planes, at) - 0.25 * (around + load(planes, at - width))

    for i in loop(0, shape[0]):
        for j in loop(0, shape[1]):
            sums = [Variable(filled(0, WIDTH)) for _ in range(_MOMENTS)]
            for half_row in loop(0, 2 * SIDE):
                row = first + i * step + (half_row >> 1)
                at = row * width + first + j * step + 8 * (half_row & 1)
                y, chroma = excess(at), [Variable(filled(0, WIDTH)) for _ in range(2)]
                with when(channels > 1):
                    for channel, variable in enumerate(chroma, 1):
                        variable.value = excess(at + channel * height * width)
                u, v = (variable.value for variable in chroma)
                terms = [y * y, absolute(y), y * y * y, y * u, y * v, u * u, v * v]
                terms.append(absolute(u) + absolute(v))
                for other in at + 1, at + width:
                    is_equal = absolute(load(planes, at) - load(planes, other)) < 1e-7
                    terms.append(choose(is_equal, filled(1, WIDTH), 0))
                for total, term in zip(sums, terms, strict=True):
                    total.value += term
            for index, total in enumerate(sums):
                out[(i * shape[1] + j) * _MOMENTS + index] = lanes.total(total.value) / SIDE**2


def cells_in(planes: Floats, step: int) -> Cells:
    """The statistics of a cell in the middle of each `step` × `step` pixels.

    `planes` (channels, height, width) are luma and chroma on 0..1, with MARGIN around them.
    """
    grid = tuple((side - 2 * MARGIN) // step for side in planes.shape[1:])
    energies = []
    moments = np.empty((2, *grid, _MOMENTS), np.float32)
    for scale, (blocks, bands) in enumerate(_SCALES):
        if scale:
            planes = halved(planes)
        middle = (MARGIN + step // 2) >> scale  # of the first cell, in this scale's pixels
        by_band = np.zeros((3, *grid, bands, 2), np.float32)
        for plane, out in zip(planes, by_band, strict=False):
            first, shape = middle - 2 * blocks - 2, out.shape[:3]
            _energies(plane, plane.shape[1], first, step >> scale, blocks, BAND_MASKS, out, shape)
        # So that white noise reads the same at every scale.
        energies.append(np.moveaxis(by_band, 0, 2) * np.array([4**scale, 2 ** (scale / 2)], "f4"))
        if scale < len(moments):
            _moments(planes, planes.shape, middle - SIDE // 2, step >> scale, moments[scale], grid)
    # At the coarsest scale, one pixel is the mean of an 8×8 block.
    means = np.zeros((*grid, 3, 4), np.float32)
    for index, (y, x) in enumerate(np.ndindex(2, 2)):
        corner = planes[:, middle - 1 + y :: step // 8, middle - 1 + x :: step // 8]
        means[:, :, : len(planes), index] = np.moveaxis(corner[:, : grid[0], : grid[1]], 0, 2)
    return Cells(energies, np.moveaxis(moments, 0, 2), means)


def cells_of(picture: Raster, step: int, span: Span) -> Cells:
    """The statistics of a whole picture, with a cell in the middle of each `step` × `step` pixels.

    `span` is stretched to 0..1 first. The picture is mirrored at its edges, and measured in tiles
    on all cores.
    """

    def measure(tile: Tile) -> list[Floats]:
        planes = to_luma_chroma(span.to_unit(picture.around(tile.grown(MARGIN))))
        energies, moments, means = cells_in(planes, step)
        return [*energies, moments, means]

    frame = picture.frame.aligned(step)
    tiles = frame.blocks(max(1, _PART // step) * step)
    across = sum(tile.top == 0 for tile in tiles)
    joined = []
    for by_tile in zip(*mapped(measure, tiles), strict=True):
        rows = [np.hstack(by_tile[at : at + across]) for at in range(0, len(tiles), across)]
        joined.append(np.vstack(rows))
    *energies, moments, means = joined
    return Cells(energies, moments, means)
