"""The network's fixed first layer: sliding 8×8 DCTs, thresholded and then Wiener filtered.

A small network spends most of itself on learning this much. Given it, it learns what comes after.
"""

from typing import Any

import numpy as np

from denoise_gui._base.giving_way import give_way
from denoise_gui._base.kernels import blocks, lanes
from denoise_gui._base.kernels.blocks import ABREAST, DCT, QUICK_DCT
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import NATIVE, aligned, filled, load_native, store
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.kernels.tracing import Value, choose, either, loop
from denoise_gui._base.kernels.views import flat, in_rows
from denoise_gui._base.planes import Floats, Reals, trim
from denoise_gui.methods.bm3d import pyramid
from denoise_gui.methods.bm3d.averaging import TINY, WINDOW, Average
from denoise_gui.methods.bm3d.method import sigma_factor
from denoise_gui.noise.model import NoiseModel

SCALES = 3
STEP = 2  # pixels between blocks
REACH = 6  # pixels that a stage loses on every side
# Factors on the noise's variance: for the threshold on a squared coefficient, and in a Wiener gain.
THRESHOLD, WIENER = 2.6**2, 0.7


@traced_kernel
def _shrink(
    noisy: Any, pilot: Any, is_wiener: Value, skip: Value, levels: Any, tables: Any, average: Any
) -> None:
    """Add each shrunken block and its weight to an `Average`: its sums, weights and width.

    `noisy` and `pilot` are as `flat` returns them. `levels` is each block's noise variance, the
    distance between its rows, and its shape. `tables` have a vector for each row of a block: the
    noise's spectrum, the thresholds at a level of 1, the transform's shares, and the window.
    """
    (level, level_row, rows, columns), (sums, weights, width) = levels, average
    for wiener in either(is_wiener):
        for i in loop(0, rows):
            for j in loop(i & skip - 1, columns, ABREAST * skip):
                # A last block that has no partner is taken twice, and counts once.
                has_partner = j + skip < columns
                pair = [j, choose(has_partner, j + skip, j)][:ABREAST]

                def transformed(plane: Any, i: Value = i, pair: list[Value] = pair) -> blocks.Block:
                    first, _, stride = plane
                    starts = [STEP * (i * stride + column) for column in pair]
                    return QUICK_DCT.forward(blocks.load_abreast(first, starts, stride))

                values = transformed(noisy)
                guides = transformed(pilot) if wiener else values
                here = [level[i * level_row + column] for column in pair]
                by_lane = lanes.joined([lanes.splat(one) for one in here])
                shrunken, residual = [], filled(0, NATIVE)
                for row, (value, guide) in enumerate(zip(values, guides, strict=True)):
                    spectrum, factors, shares = (
                        load_native(one, NATIVE * row) for one in tables[:3]
                    )
                    power, threshold = guide * guide, factors * by_lane + TINY
                    if wiener:
                        gain = power / (power + threshold)
                        shrunken.append(value * shares * gain)
                        residual += gain * gain * spectrum
                    else:
                        shrunken.append(choose(threshold < power, value * shares, 0))
                        residual = choose(threshold < power, residual + spectrum, residual)
                windowed = [
                    lanes.parts_of(vector * load_native(tables[3], NATIVE * row))
                    for row, vector in enumerate(QUICK_DCT.back(shrunken))
                ]
                for half, left in enumerate(lanes.parts_of(residual)):
                    # The less noise a block is left with, the more it counts.
                    weight = 1 / ((lanes.total(left) + tables[0][1]) * here[half] + TINY)
                    weight = choose(has_partner, weight, 0) if half else weight
                    start = STEP * (i * width + pair[half])
                    weights[start] += weight
                    for row, halves in enumerate(windowed):
                        at = start + row * width
                        store(sums, at, lanes.load(sums, at) + halves[half] * weight)


def shrink(
    noisy: Floats, pilot: Floats | None, spectrum: Reals, level: Floats, skip: int,
    out: Floats | None = None,
) -> Floats:  # fmt: skip
    """Threshold a plane (height, width), or Wiener filter it by a `pilot`, less REACH.

    Coefficient (u, v) of block (i, j) has the noise variance `level[i, j] × spectrum[u, v]`. A
    `skip` of 1 uses every block, and 2 a checkerboard of them. The result is a view of `out`, if
    that is given in the shape of `noisy`.
    """
    give_way()
    variances = np.array(spectrum.T)
    variances[0, 0] *= 1e-9  # The mean is always kept.
    thresholds = variances * QUICK_DCT.energies * (THRESHOLD if pilot is None else WIENER)
    tables = aligned(4, 8, NATIVE)
    tables[:] = np.tile(
        [variances, thresholds, QUICK_DCT.shares, np.outer(WINDOW, WINDOW)], ABREAST
    )
    source, guide, levels = (
        flat(in_rows(plane[None])) for plane in (noisy, noisy if pilot is None else pilot, level)
    )
    average = Average(noisy.shape, out)
    _shrink(
        source, guide, pilot is not None, skip, (levels[0], levels[2], *level.shape),
        tuple(tables), (average.sums[0], average.weights, average.width),
    )  # fmt: skip
    return trim(average.result(), REACH)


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
    pilots, results = aligned(*planes.shape), aligned(*trim(planes, REACH).shape)
    for channel, (plane, level) in enumerate(zip(planes, levels, strict=True)):
        level *= sigma_factor(channel, scale, noise.correlation[channel]) ** 2
        spectrum = spectra[channel]
        # Only luma's thresholding gains enough from every block to be worth it.
        pilot = shrink(plane, None, spectrum, level, 2 if channel else 1, pilots[channel])
        shrink(trim(plane, REACH), pilot, spectrum, trim(level, REACH // STEP), 2, results[channel])
    return trim(pilots, REACH), trim(results, REACH)


def without_coarse_noise(planes: Floats, noise: NoiseModel, scale: int = 0) -> Floats:
    """Take from luma and chroma planes what the coarser scales remove, less `coarse_margin`."""
    if scale + 1 == SCALES:
        return planes
    coarse = pyramid.halve(planes)
    removed = trim(coarse, margin(scale + 1)) - denoise(coarse, noise, scale + 1)
    out = pyramid.double(removed)
    return np.subtract(trim(planes, coarse_margin(scale)), out, out=out)


def denoise(planes: Floats, noise: NoiseModel, scale: int = 0) -> Floats:
    """Denoise luma and chroma planes, from the coarsest scale to this one, less `margin`."""
    return two_stages(without_coarse_noise(planes, noise, scale), noise, scale)[1]
