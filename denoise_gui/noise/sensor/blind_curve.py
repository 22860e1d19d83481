"""A sensor's noise curve from one ordinary photo."""

import functools
from typing import Any

import numpy as np

from denoise_gui._base.kernels.blocks import DCT
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Doubles, Floats, Tile
from denoise_gui.noise.calibration.fit import fit
from denoise_gui.noise.curve import NoiseCurve, usual_shape
from denoise_gui.noise.sensor.block_energies import BAND_MASKS, block_energies, pool_cells
from denoise_gui.photo.raw.sensor import Raw, Recording

_BINS = 24
_NARROW = 0.35  # A range of brightness below this share of it gives no slope.
_PEAK = 5  # standard deviations
_NEAR, _MANY = 0.25, 10_000
_SHARE_OF_MANY, _SHARE_OF_FEW = 0.5, 0.8
_SAMPLE_SIDE = 576  # a multiple of every pattern's size
_HALF_BAND = np.array([-3, -9, 29, 111, 111, 29, -9, -3]) / 256


def sample_planes(recording: Recording) -> list[Floats]:
    """The planes of up to 20 areas, spread over the frame."""
    step = len(recording.pattern)
    height, width = (size // step * step for size in recording.counts.shape[:2])
    tops, lefts = (
        np.linspace(0, max(0, size - _SAMPLE_SIDE), min(most, -(-size // _SAMPLE_SIDE))).astype(int)
        // step
        * step
        for size, most in ((height, 4), (width, 5))
    )
    areas = (
        Tile(y, x, min(y + _SAMPLE_SIDE, height), min(x + _SAMPLE_SIDE, width))
        for y in tops
        for x in lefts
    )
    return [recording.planes(area) for area in areas]


def _mosaic(planes: Floats, side: int) -> Floats:
    _, height, width = planes.shape
    tiled = planes.reshape(side, side, height, width).transpose(2, 0, 3, 1)
    return tiled.reshape(1, height * side, width * side)


def signed_view(planes: Floats, weights: Any, light_weights: Any) -> tuple[Floats, Floats, Doubles]:
    """As `_views`, of a Bayer mosaic with two sets of weights on its four sites."""
    quiet, light = (_mosaic(planes * one, 2) for one in (weights, light_weights))
    quiet, light = (correlate(one, _HALF_BAND, _HALF_BAND, 2) for one in (quiet, light))
    return quiet, light, _HALF_BAND


def white_energies(taps: Doubles) -> Doubles:
    """What white noise of variance 1 leaves in each band of a view that these taps made."""
    spread = np.zeros((8, 15))
    spread[:, ::2] = DCT
    passed = np.array([np.sum(np.convolve(row, taps) ** 2) for row in spread])
    return (BAND_MASKS * np.outer(passed, passed)).sum(axis=(1, 2))


def _unclipped(means: Doubles, variances: Doubles) -> tuple[Doubles, Doubles]:
    """What they were before the camera cut off all that lay below black."""
    levels, noise = np.linspace(0, 4, 81), np.linspace(-5, 5, 401)  # in standard deviations
    chances = np.exp(-(noise**2) / 2) / np.exp(-(noise**2) / 2).sum()
    clipped = np.maximum(levels[:, None] + noise, 0)
    clipped_means = clipped @ chances
    clipped_variances = clipped**2 @ chances - clipped_means**2
    seen, ratios = means / np.sqrt(variances), clipped_means / np.sqrt(clipped_variances)
    variances = variances / np.interp(seen, ratios, clipped_variances)
    return means - np.sqrt(variances) * np.interp(seen, ratios, clipped_means - levels), variances


def _views(raw: Raw, planes: Floats) -> tuple[Floats, Floats, Doubles]:
    """A view with as little of the scene as can be, the light there, and the filter that made it.

    One colour's sites alone will not do: fine detail aliases into them, and looks like noise.
    """
    recording, side = raw.original, len(raw.original.pattern)
    letters = list(recording.letters)
    if recording.is_bayer:
        # Green minus magenta. Brightness detail reaches it only at the very finest diagonal.
        gains = np.array([raw.balance["RGB".index(one)] for one in letters])[:, None, None]
        gains /= np.sqrt(np.mean(gains**2))
        signs = np.array([1 if one == "G" else -1 for one in letters], np.float32)[:, None, None]
        return signed_view(planes, gains * signs, gains**2)
    if side == 6:  # X-Trans has squares of four greens, three pixels apart.
        green = np.tile(np.reshape(letters, (6, 6)) == "G", (2, 2))
        y, x = max(np.ndindex(3, 3), key=lambda at: green[at[0] :, at[1] :][:2, :2].sum())
        whole = _mosaic(planes, 6)[:, y:, x:]
        return (
            correlate(whole, [0.5, -0.5], [1, -1], 3),
            correlate(whole, [0.5] * 2, [0.5] * 2, 3),
            np.ones(1),
        )
    return planes, planes, np.ones(1)


def _cells(raw: Raw, planes: Floats) -> Doubles:
    """For each 16×16 cell: its light, then its coarse and fine energy, in units of white noise."""
    if min(planes.shape[1:]) * len(raw.original.pattern) < 16:
        return np.empty((0, 3))
    quiet, light, taps = _views(raw, planes)
    if min(quiet.shape[1:]) < 16:
        return np.empty((0, 3))
    pooled = pool_cells(block_energies(quiet), 1)
    bands = pooled[..., 2:] / white_energies(taps)
    means = pool_cells(block_energies(light), 1)[..., 0]
    coarse, fine = bands[..., [0, 1, 6]].mean(axis=2), bands[..., 2:5].mean(axis=2)
    # A hot pixel or a star makes its cell both brighter and rougher, as if that were the curve.
    height, width = (side // 4 * 4 for side in quiet.shape[1:])
    reach = np.abs(quiet[:, :height, :width])
    for _ in range(2):
        reach = functools.reduce(np.maximum, (reach[:, start::4] for start in range(4)))
        reach = functools.reduce(
            np.maximum, (reach[:, n : reach.shape[1] - 3 + n] for n in range(4))
        )
        reach = reach.swapaxes(1, 2)
    usual = reach.reshape(means.shape) <= np.abs(pooled[..., 0]) + _PEAK * np.sqrt(pooled[..., 1])
    return np.array([means[usual], coarse[usual], fine[usual]]).T


def blind_curve(raw: Raw) -> tuple[NoiseCurve, bool]:
    """The curve, and whether the photo had areas calm enough to be sure of it.

    Sensor noise is white, so coarse detail picks the calm cells and fine measures them.
    """
    light, coarse, fine = np.concatenate(
        [_cells(raw, one) for one in sample_planes(raw.original)]
    ).T
    keep = np.flatnonzero((fine > 1e-14) & (light < 0.85))
    if len(keep) < 2:
        return NoiseCurve(0, 0), True
    root = np.sqrt(light[keep].clip(0))
    steps = np.searchsorted(np.linspace(0, root.max(), _BINS), root)
    points = []
    for members in (keep[steps == step] for step in np.unique(steps)):
        calm = members[np.argsort(coarse[members])[: 1 + len(members) // 8]]
        points.append((light[calm].mean(), fine[calm].mean(), len(calm), coarse[calm].mean()))
    means, variances, counts, coarse = np.transpose(points)
    # Where even the calmest cells hold more coarse energy than fine, the scene is in them.
    excess = coarse / variances
    if raw.original.clips_black:
        means, variances = _unclipped(means, variances)
    used = excess <= max(1.1, float(np.quantile(excess, 0.3)))
    curve = fit(means[used], variances[used], np.minimum(30 * counts[used], 2000)).curve
    if means.max() - means.min() < _NARROW * max(means.max(), variances.mean() ** 0.5):
        curve = usual_shape(max(0, float(means.mean())), float(curve(means.mean())))
    # Noise alone puts many cells near the curve. Texture scatters them.
    light, fine = light[keep], fine[keep]
    if raw.original.clips_black:
        light, fine = _unclipped(light, fine)
    near = np.abs(fine / (curve(light) + 1e-14) - 1) < _NEAR
    return curve, bool(near.mean() > (_SHARE_OF_MANY if near.sum() > _MANY else _SHARE_OF_FEW))
