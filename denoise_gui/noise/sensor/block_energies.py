"""The energy of 8×8 blocks by band, from which a sensor's curve is fitted."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.blocks import dct, load_block
from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.planes import Floats


def _band_masks() -> Floats:
    """(7 bands, 8, 8): weights that average a block's DCT coefficients over each band.

    The bands are six rings off the axes, from coarse to fine, and then the axes, where edges and
    ramps gather.
    """
    u, v = np.mgrid[:8, :8]
    radius, off_axis = np.hypot(u, v), (u > 0) & (v > 0)
    edges = np.array([1, 2.5, 3.7, 5.05, 6.45, 8.1, 11])
    masks = [off_axis & (radius > edges[i]) & (radius <= edges[i + 1]) for i in range(6)]
    masks.append(~off_axis & (radius >= 2) & (radius <= 4))
    return np.array([mask / mask.sum() for mask in masks], np.float32)


BAND_MASKS = _band_masks()


@kernel
def _block_energies(plane: Any, masks: Any, out: Any) -> None:
    """Write weighted sums of the DCTs of 8×8 blocks, 4 pixels apart, to `out`.

    `plane` is (height, width), `masks` is (sums, 8, 8), and `out` is (rows, columns, sums). The
    first mask weighs the coefficients, and the others weigh their squares.
    """
    width = plane.shape[1]
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            block = load_block(lanes.pointer(plane), 4 * (i * width + j), width)
            spectrum = dct(block)
            for mask in range(masks.shape[0]):
                sums = lanes.splat(0.0)
                for row in range(8):
                    weighted = spectrum[row] * lanes.load(lanes.pointer(masks), 64 * mask + 8 * row)
                    sums += weighted if mask == 0 else weighted * spectrum[row]
                out[i, j, mask] = lanes.total(sums)


def block_energies(planes: Floats) -> Floats:
    """The statistics of 8×8 blocks, 4 pixels apart, in `planes` (channels, height, width).

    The result is (channels, rows, columns, values): the mean, the variance, and then the energy in
    each of BAND_MASKS.
    """
    constant_term = np.zeros((1, 8, 8), np.float32)
    constant_term[0, 0, 0] = 1
    masks = np.concatenate([constant_term / 8, (1 - constant_term) / 63, BAND_MASKS])
    channels, height, width = planes.shape
    out = np.empty((channels, height // 4 - 1, width // 4 - 1, len(masks)), np.float32)
    for plane, energies in zip(planes, out, strict=True):
        _block_energies(np.ascontiguousarray(plane), masks, energies)
    return out


def pool_cells(blocks: Floats, stride: int = 2) -> Floats:
    """Average 3×3 overlapping blocks into 16×16 cells, which start `stride` blocks apart.

    It takes (channels, rows, columns, values), and returns (channels, cells, values).
    """
    blocks = blocks[:, :-2:stride] + blocks[:, 1:-1:stride] + blocks[:, 2::stride]
    blocks = blocks[:, :, :-2:stride] + blocks[:, :, 1:-1:stride] + blocks[:, :, 2::stride]
    return blocks.reshape(len(blocks), -1, blocks.shape[-1]) / np.float32(9)
