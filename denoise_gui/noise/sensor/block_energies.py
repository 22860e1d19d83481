"""The energy of 8×8 blocks by band, from which a sensor's curve is fitted."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.blocks import dct, load_block
from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.planes import Floats


def _band_masks() -> Floats:
    """Six rings of DCT coefficients off the axes, then the axes, where edges and ramps gather."""
    u, v = np.mgrid[:8, :8]
    radius, off_axis = np.hypot(u, v), (u > 0) & (v > 0)
    edges = np.array([1, 2.5, 3.7, 5.05, 6.45, 8.1, 11])
    masks = [off_axis & (radius > edges[i]) & (radius <= edges[i + 1]) for i in range(6)]
    masks.append(~off_axis & (radius >= 2) & (radius <= 4))
    return np.array([mask / mask.sum() for mask in masks], np.float32)


BAND_MASKS = _band_masks()


@kernel
def _block_energies(plane: Any, masks: Any, out: Any) -> None:
    """For 8×8 blocks every 4 pixels: the mean, the variance, then the energy in each band."""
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
    """(channels, rows, columns, [mean, variance, bands...]) of blocks 4 pixels apart."""
    first = np.zeros((1, 8, 8), np.float32)
    first[0, 0, 0] = 1
    masks = np.concatenate([first / 8, (1 - first) / 63, BAND_MASKS])
    channels, height, width = planes.shape
    out = np.empty((channels, height // 4 - 1, width // 4 - 1, len(masks)), np.float32)
    for plane, energies in zip(planes, out, strict=True):
        _block_energies(np.ascontiguousarray(plane), masks, energies)
    return out


def pool_cells(blocks: Floats, stride: int = 2) -> Floats:
    """Average 3×3 overlapping blocks into 16×16 cells: (channels, cells, values)."""
    blocks = blocks[:, :-2:stride] + blocks[:, 1:-1:stride] + blocks[:, 2::stride]
    blocks = blocks[:, :, :-2:stride] + blocks[:, :, 1:-1:stride] + blocks[:, :, 2::stride]
    return blocks.reshape(len(blocks), -1, blocks.shape[-1]) / np.float32(9)
