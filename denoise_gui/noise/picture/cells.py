"""Statistics of a picture in a grid of cells: energy by band at four scales, and its shape."""

from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.kernels.blocks import dct, load_block
from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.kernels.lanes import absolute, load, pointer, splat, total, where_below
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


@kernel
def _energies(plane: Any, first: int, step: int, blocks: int, masks: Any, out: Any) -> None:
    """Add each cell's energy by band to `out` (rows, columns, bands, 2), which starts as zeros.

    The two values are the mean, and the mean fourth root, over `blocks` × `blocks` 8×8 blocks, 4
    pixels apart. In `plane` (height, width), cells are `step` pixels apart, and the first starts at
    (`first`, `first`). `masks` is BAND_MASKS.
    """
    width, share = plane.shape[1], np.float32(1 / blocks**2)
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            for block in range(blocks * blocks):
                y, x = i * step + 4 * (block // blocks), j * step + 4 * (block % blocks)
                spectrum = dct(load_block(pointer(plane), (first + y) * width + first + x, width))
                for band in range(out.shape[2]):
                    sums = splat(0.0)
                    for row in range(8):
                        mask = load(pointer(masks), 64 * band + 8 * row)
                        sums += spectrum[row] * spectrum[row] * mask
                    energy = total(sums)
                    out[i, j, band, 0] += share * energy
                    out[i, j, band, 1] += share * np.sqrt(np.sqrt(energy))


@kernel
def _moments(planes: Any, first: int, step: int, out: Any) -> None:
    """Write means over each cell's 16×16 pixels to `out` (rows, columns, _MOMENTS).

    With y, u and v each channel's excess over its four neighbours, they are of y², |y|, y³, yu, yv,
    u², v² and |u| + |v|; then how often luma equals the next pixel's, and the one's below.

    In `planes` (channels, height, width), cells are `step` pixels apart, and the first starts at
    (`first`, `first`).
    """
    width, size = planes.shape[2], planes.shape[1] * planes.shape[2]
    source = pointer(planes)
    zero, ones, quarter, tiny = splat(0.0), splat(1.0), splat(0.25), splat(1e-7)
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            yy = ay = yyy = yu = yv = uu = vv = auv = along = down = zero
            for half_row in range(2 * SIDE):
                row = first + i * step + half_row // 2
                at = row * width + first + j * step + 8 * (half_row % 2)
                here = load(source, at)
                right = load(source, at + 1)
                below = load(source, at + width)
                y = here - quarter * (
                    right + below + load(source, at - 1) + load(source, at - width)
                )
                u = v = zero
                for channel in range(1, planes.shape[0]):
                    c = at + channel * size
                    around = load(source, c - 1) + load(source, c + 1) + load(source, c - width)
                    # After both channels of chroma, the first is in u and the second in v.
                    u, v = v, load(source, c) - quarter * (around + load(source, c + width))
                yy, ay, yyy = yy + y * y, ay + absolute(y), yyy + y * y * y
                yu, yv, uu, vv = yu + y * u, yv + y * v, uu + u * u, vv + v * v
                auv += absolute(u) + absolute(v)
                along += where_below(absolute(here - right), tiny, ones, zero)
                down += where_below(absolute(here - below), tiny, ones, zero)
            sums = yy, ay, yyy, yu, yv, uu, vv, auv, along, down
            for index in range(_MOMENTS):
                out[i, j, index] = total(sums[index]) / SIDE**2


@kernel
def _halve(planes: Any, out: Any) -> None:
    """Write the mean of each 2×2 square of `planes` (channels, height, width) to `out`."""
    for channel in range(out.shape[0]):
        for y in range(out.shape[1]):
            above, below, row = planes[channel, 2 * y], planes[channel, 2 * y + 1], out[channel, y]
            for x in range(np.uintp(row.size)):
                left, right = np.uintp(2 * x), np.uintp(2 * x + 1)
                square_sum = above[left] + above[right] + below[left] + below[right]
                row[x] = square_sum * np.float32(0.25)


def cells_in(planes: Floats, step: int) -> Cells:
    """The statistics of a cell in the middle of each `step` × `step` pixels.

    `planes` (channels, height, width) are luma and chroma on 0..1, with MARGIN around them.
    """
    grid = tuple((side - 2 * MARGIN) // step for side in planes.shape[1:])
    energies = []
    moments = np.empty((2, *grid, _MOMENTS), np.float32)
    for scale, (blocks, bands) in enumerate(_SCALES):
        if scale:
            finer = planes
            planes = np.empty((len(finer), *np.array(finer.shape[1:]) // 2), "f4")
            _halve(finer, planes)
        middle = (MARGIN + step // 2) >> scale  # of the first cell, in this scale's pixels
        by_band = np.zeros((3, *grid, bands, 2), np.float32)
        for plane, out in zip(planes, by_band, strict=False):
            _energies(plane, middle - 2 * blocks - 2, step >> scale, blocks, BAND_MASKS, out)
        # So that white noise reads the same at every scale.
        energies.append(np.moveaxis(by_band, 0, 2) * np.array([4**scale, 2 ** (scale / 2)], "f4"))
        if scale < len(moments):
            _moments(planes, middle - SIDE // 2, step >> scale, moments[scale])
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
