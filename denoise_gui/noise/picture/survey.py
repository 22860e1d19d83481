"""The survey of a photo: how much energy its quieter parts hold, by band and by brightness."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._kernels import lanes
from denoise_gui._kernels.blocks import dct, load_block
from denoise_gui._kernels.compiler import kernel
from denoise_gui._planes import Floats, to_luma_chroma, to_planes
from denoise_gui._raster import Raster
from denoise_gui._threads import mapped

BINS = 10
SMALLEST_SIDE = 8

_LEVELS = 4
_PATCH = 256
_MOST_PATCHES = 48
_PERCENTILES = np.array([0.02, 0.1, 0.3, 0.6])
_FEWEST_CELLS = 4
# Below a 16-bit step squared: only clipped areas, borders and drawings are this still.
_STILL = 1e-11


def _band_masks() -> Floats:
    """Six rings of DCT coefficients off the axes, then the axes, where edges and ramps gather."""
    u, v = np.mgrid[:8, :8]
    radius, off_axis = np.hypot(u, v), (u > 0) & (v > 0)
    edges = np.array([1, 2.5, 3.7, 5.05, 6.45, 8.1, 11])
    masks = [off_axis & (radius > edges[i]) & (radius <= edges[i + 1]) for i in range(6)]
    masks.append(~off_axis & (radius >= 2) & (radius <= 4))
    return np.array([mask / mask.sum() for mask in masks], np.float32)


BAND_MASKS = _band_masks()
# A coarser level's upper bands repeat what the finer level saw.
_COARSE_BANDS = [0, 1, 6]


@dataclass(frozen=True)
class Survey:
    """What the estimator reads. Energies are logarithms, relative to `reference`."""

    reference: float
    whole: Floats  # (features,)
    by_bin: Floats  # (BINS, features)
    edges: Floats  # (BINS - 1,) brightness between bins
    brightness: Floats  # (BINS,) each bin's mean
    share: Floats  # (BINS,) of the cells; 0 for a bin with too few
    ceiling: Floats  # (3, BINS) the variance of everything in the bin, noise or not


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


def sample_patches(pixels: Floats | Raster) -> Iterator[Floats]:
    """The whole of a small photo; of a large one, patches spread evenly over the frame."""
    height, width = pixels.shape[:2]
    if height * width <= _MOST_PATCHES * _PATCH**2:
        yield pixels[:, :]
        return
    rows = round(math.sqrt(_MOST_PATCHES * height / width))
    rows = max(1, min(rows, height // _PATCH, _MOST_PATCHES))
    columns = max(1, min(_MOST_PATCHES // rows, width // _PATCH))
    for row in range(rows):
        for column in range(columns):
            top = max(0, (2 * row + 1) * height // (2 * rows) - _PATCH // 2)
            left = max(0, (2 * column + 1) * width // (2 * columns) - _PATCH // 2)
            yield pixels[top : top + _PATCH, left : left + _PATCH]


def _halve(planes: Floats) -> Floats:
    planes = planes[:, :-1:2] + planes[:, 1::2]
    return (planes[:, :, :-1:2] + planes[:, :, 1::2]) / np.float32(4)


def _cells_of(patch: Floats) -> list[Floats]:
    planes, levels = to_luma_chroma(to_planes(patch)), []
    for level in range(_LEVELS):
        if min(planes.shape[1:]) < 16:
            missing = [(0, max(0, 16 - side)) for side in planes.shape[1:]]
            planes = np.pad(planes, [(0, 0), *missing], "symmetric")
        cells = pool_cells(block_energies(planes), 2 if level == 0 else 1)
        cells[..., 1:] *= 4**level  # so that white noise reads the same at every level
        levels.append(cells)
        planes = _halve(planes)
    return levels


def _cells_by_level(patches: list[Floats]) -> list[Floats]:
    levels = zip(*mapped(_cells_of, patches), strict=True)
    # Grey is colour whose chroma is still.
    joined = [np.concatenate(found, axis=1) for found in levels]
    return [np.pad(cells, [(0, 3 - len(cells)), (0, 0), (0, 0)]) for cells in joined]


def is_moving(cells: Floats) -> Any:
    """Which cells are anything but constant."""
    return cells[:, :, 1].sum(axis=0) > _STILL


def _percentiles(cells: Floats, level: int) -> Floats:
    bands = cells[..., 2:] if level == 0 else cells[..., 2:][..., _COARSE_BANDS]
    ordered = np.sort(bands.transpose(0, 2, 1), axis=2)
    return np.asarray(ordered[..., (_PERCENTILES * cells.shape[1]).astype(int)]).ravel()


def _bin_edges(brightness: Floats) -> Floats:
    """Between equal counts and equal widths, so that sparse highlights still get a bin."""
    ordered = np.sort(brightness)
    rank = np.linspace(0, 1, len(ordered))
    low, high = np.interp([0.002, 0.998], rank, ordered)
    position = 0.6 * rank + 0.4 * np.clip((ordered - low) / max(high - low, 1e-9), 0, 1)
    return np.interp(np.arange(1, BINS) / BINS, position, ordered).astype(np.float32)


def survey(patches: list[Floats]) -> Survey | None:
    """Survey a photo's patches. None where nothing in them varies."""
    everything = _cells_by_level(patches)
    moving = is_moving(everything[0])
    if not moving.any():
        return None
    levels = [cells[:, keep] if (keep := is_moving(cells)).any() else cells for cells in everything]
    fine = levels[0]
    reference = float(np.quantile(fine[:, :, 2:5].sum(axis=0).mean(axis=1), 0.2)) + _STILL
    white = max(1.0, float(np.quantile(fine[0, :, 0], 0.99)))

    def relative(energies: list[Floats]) -> Any:
        return np.log(np.clip(np.concatenate(energies) / reference, 1e-4, 1e4)) / 3

    overall = [_percentiles(cells, level) for level, cells in enumerate(levels)]
    edges = _bin_edges(fine[0, :, 0])
    bins = [np.searchsorted(edges, cells[0, :, 0]) for cells in levels[:2]]
    counts = np.bincount(bins[0], minlength=BINS)
    counts[counts < min(_FEWEST_CELLS, counts.max())] = 0
    still = everything[0][0, ~moving, 0]
    still_counts = np.bincount(np.searchsorted(edges, still), minlength=BINS)

    by_bin, means = [], np.zeros((3, BINS, 2), np.float32)
    for index in range(BINS):
        members = [cells[:, at == index] for cells, at in zip(levels, bins, strict=False)]
        energies = [
            _percentiles(cells, level) if cells.size else overall[level]
            for level, cells in enumerate(members)
        ]
        if counts[index]:
            means[:, index] = members[0][..., :2].mean(axis=1)
        context = [
            means[0, index, 0] / white * 2 - 1,
            math.log1p(min(counts[index], 400)) / 3 - 1,
            still_counts[index] / (still_counts[index] + counts[index] + 1),
        ]
        by_bin.append(np.concatenate([relative(energies), context]))
    context = [
        np.clip(math.log(reference * (255 / white) ** 2), -9, 9) / 3,
        math.log(min(fine.shape[1], 3000)) / 3 - 2,
        len(still) / len(moving),
        np.count_nonzero((still > 0.02) & (still < 0.98 * white)) / len(moving),
    ]
    return Survey(
        reference=reference,
        whole=np.concatenate([relative(overall), context]).astype(np.float32),
        by_bin=np.array(by_bin, np.float32),
        edges=edges,
        brightness=means[0, :, 0],
        share=(counts / counts.sum()).astype(np.float32),
        ceiling=means[..., 1],
    )
