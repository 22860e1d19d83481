"""The network's fixed first layer: sliding 8×8 DCTs, thresholded and then Wiener filtered.

A small network spends most of itself on learning this much. Given it, it learns what comes after.
"""

from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.blocks import DCT, dct, inverse_dct, load_block
from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.kernels.lanes import load, pointer, splat, store
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, trim
from denoise_gui.methods.bm3d import pyramid
from denoise_gui.methods.bm3d.filtering import WINDOW
from denoise_gui.methods.bm3d.method import overstatement
from denoise_gui.noise.model import NoiseModel

SCALES, STEP, REACH = 3, 2, 6
THRESHOLD, WIENER = 2.6**2, 0.7
_TINY = 1e-18


@kernel
def _shrink(
    noisy: Any,
    pilot: Any,
    wiener: bool,
    skip: int,
    level: Any,
    tables: Any,
    block: Any,
    sums: Any,
    weights: Any,
) -> None:
    """`tables` has the noise's spectrum, then the window. A `skip` of 2 makes a checkerboard."""
    width, factor = noisy.shape[1], splat(WIENER if wiener else THRESHOLD)
    zero, one, out, table, kept = (
        splat(0.0),
        splat(1.0),
        pointer(sums),
        pointer(tables),
        pointer(block),
    )
    for i in range(level.shape[0]):
        for j in range(i % skip, level.shape[1], skip):
            at = STEP * (i * width + j)
            values = dct(load_block(pointer(noisy), at, width))
            guide = dct(load_block(pointer(pilot), at, width)) if wiener else values
            left = zero
            for row in range(8):
                variance = load(table, 8 * row) * splat(level[i, j]) + splat(_TINY)
                power, bar = guide[row] * guide[row], variance * factor
                gain = power / (power + bar) if wiener else lanes.where_below(bar, power, one, zero)
                store(kept, 8 * row, values[row] * gain)
                left += gain * gain * variance
            weight = np.float32(1 / (lanes.total(left) + tables[0, 0, 1] * level[i, j] + _TINY))
            weights[STEP * i + 7, STEP * j + 7] = weight
            result = inverse_dct(load_block(kept, 0, 8))
            for row in range(8):
                share = load(table, 64 + 8 * row) * splat(weight)
                store(out, at + row * width, load(out, at + row * width) + result[row] * share)


def shrink(noisy: Floats, pilot: Floats | None, spectrum: Any, level: Floats, skip: int) -> Floats:
    """Less REACH. Coefficient (u, v) of block (i, j) has `level[i, j] × spectrum[u, v]`."""
    tables = np.array([spectrum.T, np.outer(WINDOW, WINDOW)], np.float32)
    tables[0, 0, 0] *= 1e-9  # The mean is always kept.
    sums, weights = np.zeros_like(noisy), np.zeros((len(noisy) + 7, noisy.shape[1] + 7), np.float32)
    guide, block = noisy if pilot is None else pilot, np.empty(64, np.float32)
    _shrink(noisy, guide, pilot is not None, skip, level, tables, block, sums, weights)
    return trim(sums, REACH) / trim(correlate(weights[None], WINDOW, WINDOW)[0], REACH)


def coarse_margin(scale: int = 0) -> int:
    """What `without_coarse_noise` loses."""
    if scale + 1 == SCALES:
        return 0
    return pyramid.HALVE_MARGIN + 2 * (pyramid.DOUBLE_MARGIN + margin(scale + 1))


def margin(scale: int = 0) -> int:
    return 2 * REACH + coarse_margin(scale)


def two_stages(planes: Floats, noise: NoiseModel, scale: int) -> tuple[Floats, Floats]:
    """Each stage's result at one scale. Each loses REACH."""
    spectra, box = noise.filter_gains(pyramid.at_full_size(DCT, scale)), np.full(8, 1 / 8)
    levels = noise.variance_over(correlate(planes[:1], box, box, STEP)[0], STEP << scale)
    pilots, results = (np.empty_like(trim(planes, lost), order="C") for lost in (REACH, 2 * REACH))
    for channel, (plane, level) in enumerate(zip(planes, levels, strict=True)):
        level *= overstatement(channel, scale, noise.correlation[channel]) ** 2
        # Only luma's thresholding gains enough from every block to be worth it.
        pilots[channel] = shrink(plane, None, spectra[channel], level, 2 if channel else 1)
        plane, level = trim(plane, REACH).copy(), trim(level, REACH // STEP).copy()
        results[channel] = shrink(plane, pilots[channel], spectra[channel], level, skip=2)
    return pilots, results


def without_coarse_noise(planes: Floats, noise: NoiseModel, scale: int = 0) -> Floats:
    """Less what the scales above this one remove."""
    if scale + 1 == SCALES:
        return planes
    coarse = pyramid.halve(planes)
    removed = trim(coarse, margin(scale + 1)) - denoise(coarse, noise, scale + 1)
    return trim(planes, coarse_margin(scale)) - pyramid.double(removed)


def denoise(planes: Floats, noise: NoiseModel, scale: int = 0) -> Floats:
    """Luma and chroma planes, from the coarsest scale to the finest."""
    return two_stages(without_coarse_noise(planes, noise, scale), noise, scale)[1]
