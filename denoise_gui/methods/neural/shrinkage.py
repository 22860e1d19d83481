"""The network's fixed first layer: sliding 8×8 DCTs, thresholded and then Wiener filtered.

A small network spends most of itself on learning this much. Given it, it learns what comes after.
"""

from typing import Any

import numpy as np

from denoise_gui._base.giving_way import give_way
from denoise_gui._base.kernels import blocks, lanes
from denoise_gui._base.kernels.blocks import ABREAST, DCT, dct, inverse_dct, load_abreast
from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.kernels.lanes import (
    WIDE,
    load,
    load_native,
    pointer,
    splat,
    splat_native,
    store,
)
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, Reals, trim
from denoise_gui.methods.bm3d import pyramid
from denoise_gui.methods.bm3d.filtering import WINDOW
from denoise_gui.methods.bm3d.method import sigma_factor
from denoise_gui.noise.model import NoiseModel

SCALES = 3
STEP = 2  # pixels between blocks
REACH = 6  # pixels that a stage loses on every side
# Factors on the noise's variance: for the threshold on a squared coefficient, and in a Wiener gain.
THRESHOLD, WIENER = 2.6**2, 0.7
_TINY = 1e-18  # keeps a noiseless channel from dividing by zero
_BORDER = 7  # how far a block reaches past its first pixel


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
    """Add each shrunken block to `sums`, and put its weight in `weights` at its first pixel.

    `noisy`, `pilot` and `sums` are (height, width), and `weights` has _BORDER more above and to the
    left. `level` (rows, columns) is each block's noise variance. `tables` (2, 8, 16) has the
    noise's spectrum, then the window, each twice side by side. `block` (128,) is scratch space. A
    `skip` of 2 makes a checkerboard.
    """
    width, factor = noisy.shape[1], splat_native(WIENER if wiener else THRESHOLD)
    zero, one = splat_native(0.0), splat_native(1.0)
    out, table, kept = pointer(sums), pointer(tables), pointer(block)
    for i in range(level.shape[0]):
        for j in range(i % skip, level.shape[1], ABREAST * skip):
            count = ABREAST if j + skip < level.shape[1] else 1
            last = j + skip * (count - 1)
            at, beside = STEP * (i * width + j), STEP * (i * width + last)
            values = dct(load_abreast(pointer(noisy), at, beside, width))
            guide = dct(load_abreast(pointer(pilot), at, beside, width)) if wiener else values
            levels = blocks.join_abreast(splat(level[i, j]), splat(level[i, last]))
            residual = zero
            for row in range(8):
                variance = load_native(table, WIDE * row) * levels + splat_native(_TINY)
                power = guide[row] * guide[row]
                threshold = variance * factor
                if wiener:
                    gain = power / (power + threshold)
                else:
                    gain = lanes.where_below(threshold, power, one, zero)
                store(kept, WIDE * row, values[row] * gain)
                residual += gain * gain * variance
            result = inverse_dct(load_abreast(kept, 0, 8, WIDE))
            for row in range(8):
                store(kept, WIDE * row, result[row] * load_native(table, WIDE * (8 + row)))
            residuals = blocks.split_abreast(residual)
            for k in range(count):
                # The less noise a block is left with, the more it counts.
                column = j + skip * k
                noise = lanes.total(residuals[k]) + tables[0, 0, 1] * level[i, column]
                weight = np.float32(1) / (noise + np.float32(_TINY))
                weights[STEP * i + _BORDER, STEP * column + _BORDER] = weight
                for row in range(8):
                    to = at + STEP * skip * k + row * width
                    store(out, to, load(out, to) + load(kept, WIDE * row + 8 * k) * splat(weight))


def shrink(
    noisy: Floats, pilot: Floats | None, spectrum: Reals, level: Floats, skip: int
) -> Floats:
    """Threshold a plane (height, width), or Wiener filter it by a `pilot`, less REACH.

    Coefficient (u, v) of block (i, j) has the noise variance `level[i, j] × spectrum[u, v]`. A
    `skip` of 1 uses every block, and 2 a checkerboard of them.
    """
    give_way()
    tables = np.array([spectrum.T, np.outer(WINDOW, WINDOW)], np.float32)
    tables[0, 0, 0] *= 1e-9  # The mean is always kept.
    sums = np.zeros_like(noisy)
    weights = np.zeros((len(noisy) + _BORDER, noisy.shape[1] + _BORDER), np.float32)
    guide = noisy if pilot is None else pilot
    block = lanes.aligned(8 * WIDE)
    _shrink(noisy, guide, pilot is not None, skip, level, np.tile(tables, 2), block, sums, weights)
    return trim(sums, REACH) / trim(correlate(weights[None], WINDOW, WINDOW)[0], REACH)


def coarse_margin(scale: int = 0) -> int:
    """The pixels that `without_coarse_noise` loses on every side, counted at `scale`."""
    if scale + 1 == SCALES:
        return 0
    return pyramid.HALVE_MARGIN + 2 * (pyramid.DOUBLE_MARGIN + margin(scale + 1))


def margin(scale: int = 0) -> int:
    """The pixels that `denoise` loses on every side, counted at `scale` (0 is the finest)."""
    return 2 * REACH + coarse_margin(scale)


def two_stages(planes: Floats, noise: NoiseModel, scale: int) -> tuple[Floats, Floats]:
    """Return the thresholded and the Wiener-filtered planes, at one scale.

    Takes luma and chroma shaped (channels, height, width), already halved `scale` times. The first
    result loses REACH on every side, and the second twice that.
    """
    spectra = noise.filter_gains(pyramid.at_full_size(DCT, scale))
    box = np.full(8, 1 / 8)
    levels = noise.variance_over(correlate(planes[:1], box, box, STEP)[0], STEP << scale)
    pilots = np.empty_like(trim(planes, REACH), order="C")
    results = np.empty_like(trim(planes, 2 * REACH), order="C")
    for channel, (plane, level) in enumerate(zip(planes, levels, strict=True)):
        level *= sigma_factor(channel, scale, noise.correlation[channel]) ** 2
        # Only luma's thresholding gains enough from every block to be worth it.
        pilots[channel] = shrink(plane, None, spectra[channel], level, 2 if channel else 1)
        plane = trim(plane, REACH).copy()
        level = trim(level, REACH // STEP).copy()
        results[channel] = shrink(plane, pilots[channel], spectra[channel], level, skip=2)
    return pilots, results


def without_coarse_noise(planes: Floats, noise: NoiseModel, scale: int = 0) -> Floats:
    """Take from luma and chroma planes what the coarser scales remove, less `coarse_margin`."""
    if scale + 1 == SCALES:
        return planes
    coarse = pyramid.halve(planes)
    removed = trim(coarse, margin(scale + 1)) - denoise(coarse, noise, scale + 1)
    return trim(planes, coarse_margin(scale)) - pyramid.double(removed)


def denoise(planes: Floats, noise: NoiseModel, scale: int = 0) -> Floats:
    """Denoise luma and chroma planes, from the coarsest scale to this one, less `margin`."""
    return two_stages(without_coarse_noise(planes, noise, scale), noise, scale)[1]
