"""A sensor's noise curve from one ordinary photo."""

import functools

import numpy as np

from denoise_gui._base.kernels.blocks import DCT
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Doubles, Floats, Integers, Tile
from denoise_gui.noise.calibration.fit import fit
from denoise_gui.noise.curve import NoiseCurve, usual_shape
from denoise_gui.noise.sensor.block_energies import BAND_MASKS, block_energies, pool_cells
from denoise_gui.photo.raw import quad_bayer
from denoise_gui.photo.raw.sensor import Raw, Recording

_BINS = 24  # of brightness, even in the root of the light
_BRIGHTEST = 0.85  # in linear light: brighter cells are left out
_CALM_ONE_IN = 8  # of a bin's cells are measured
# A bin is used if its coarse energy over its fine is within this, or this quantile of all bins'.
_MOST_EXCESS, _EXCESS_QUANTILE = 1.1, 0.3
_SAMPLES_A_CELL, _MOST_SAMPLES = 30, 2000  # what a cell counts as in the fit, and a bin at most
_NARROW = 0.35  # A range of brightness below this share of it gives no slope.
_PEAK = 5  # standard deviations: a cell with a sample beyond this is left out
_NEAR = 0.25  # A cell is near the curve if its variance is within this share of it.
# The share of the cells that must be near, for a sure curve: if over _MANY of them are, and if not.
_SHARE_OF_MANY, _SHARE_OF_FEW = 0.5, 0.8
_MANY = 10_000
_SAMPLE_SIDE = 576  # a multiple of every pattern's size
# A low-pass filter for halving a mosaic's size.
_HALF_BAND = np.array([-3, -9, 29, 111, 111, 29, -9, -3]) / 256


def _starts(size: int, limit: int, period: int) -> Integers:
    """Where at most `limit` samples start, spread over `size` pixels, at multiples of `period`."""
    count = min(limit, -(-size // _SAMPLE_SIDE))
    return np.linspace(0, max(0, size - _SAMPLE_SIDE), count).astype(int) // period * period


def sample_planes(recording: Recording) -> list[Floats]:
    """Up to 20 areas, spread over the frame, in linear light on 0..1.

    Each is (planes, height, width), with a plane for each site of the pattern, or each colour.
    """
    period = len(recording.pattern)
    height, width = (size // period * period for size in recording.counts.shape[:2])
    tops, lefts = _starts(height, 4, period), _starts(width, 5, period)
    areas = (
        Tile(y, x, min(y + _SAMPLE_SIDE, height), min(x + _SAMPLE_SIDE, width))
        for y in tops
        for x in lefts
    )
    return [recording.planes(area) for area in areas]


def _mosaic(planes: Floats, side: int) -> Floats:
    """The planes (side², height, width) of a pattern's sites, interleaved as one plane again."""
    _, height, width = planes.shape
    tiled = planes.reshape(side, side, height, width).transpose(2, 0, 3, 1)
    return tiled.reshape(1, height * side, width * side)


def signed_view(
    planes: Floats, weights: Floats, light_weights: Floats
) -> tuple[Floats, Floats, Doubles]:
    """Two weighted means of a Bayer mosaic's sites, and the taps of the filter that made them.

    `planes` is (4, height, width), and each set of weights (4, 1, 1). The signed `weights` cancel
    the scene, and `light_weights` give the light. Each mean is (1, height - 3, width - 3).
    """
    quiet = correlate(_mosaic(planes * weights, 2), _HALF_BAND, _HALF_BAND, 2)
    light = correlate(_mosaic(planes * light_weights, 2), _HALF_BAND, _HALF_BAND, 2)
    return quiet, light, _HALF_BAND


def white_energies(taps: Doubles) -> Doubles:
    """The energy (bands,) that white noise of variance 1 leaves in each of BAND_MASKS.

    The noise is filtered with `taps` down and along, and every second sample is kept.
    """
    spread = np.zeros((8, 15))
    spread[:, ::2] = DCT
    passed = np.array([np.sum(np.convolve(row, taps) ** 2) for row in spread])
    return (BAND_MASKS * np.outer(passed, passed)).sum(axis=(1, 2))


def _unclipped(means: Doubles, variances: Doubles) -> tuple[Doubles, Doubles]:
    """Means and variances (points,) as they were before the camera cut off all below black."""
    levels, noise = np.linspace(0, 4, 81), np.linspace(-5, 5, 401)  # in standard deviations
    chances = np.exp(-(noise**2) / 2) / np.exp(-(noise**2) / 2).sum()
    clipped = np.maximum(levels[:, None] + noise, 0)
    clipped_means = clipped @ chances
    clipped_variances = clipped**2 @ chances - clipped_means**2
    # The mean over the standard deviation tells how far above black the true level lay.
    measured_ratios = means / np.sqrt(variances)
    ratios = clipped_means / np.sqrt(clipped_variances)
    variances = variances / np.interp(measured_ratios, ratios, clipped_variances)
    lift = np.sqrt(variances) * np.interp(measured_ratios, ratios, clipped_means - levels)
    return means - lift, variances


def _within_squares(mosaic: Floats, step: int) -> tuple[Floats, Floats, Doubles]:
    """`_views` of a mosaic (1, height, width) with 2×2 sites of one colour at every `step`."""
    return (
        correlate(mosaic, [0.5, -0.5], [1, -1], step),
        correlate(mosaic, [0.5] * 2, [0.5] * 2, step),
        np.ones(1),
    )


def _views(raw: Raw, planes: Floats) -> tuple[Floats, Floats, Doubles]:
    """A view with as little of the scene as can be, the light there, and the filter that made it.

    `planes` is one area from `sample_planes`, and both views are (channels, height, width). One
    colour's sites alone will not do: fine detail aliases into them, and looks like noise.
    """
    recording, side = raw.original, len(raw.original.pattern)
    letters = list(recording.letters)
    if recording.is_bayer:
        # Green minus magenta. Brightness detail reaches it only at the very finest diagonal.
        gains = np.array([raw.balance["RGB".index(letter)] for letter in letters])[:, None, None]
        gains /= np.sqrt(np.mean(gains**2))
        signs = np.array([1 if letter == "G" else -1 for letter in letters], np.float32)
        signs = signs[:, None, None]
        return signed_view(planes, gains * signs, gains**2)
    if side == 6:  # X-Trans has squares of four greens, three pixels apart.
        green = np.tile(np.reshape(letters, (6, 6)) == "G", (2, 2))
        y, x = max(np.ndindex(3, 3), key=lambda at: green[at[0] :, at[1] :][:2, :2].sum())
        return _within_squares(_mosaic(planes, 6)[:, y:, x:], 3)
    if quad_bayer.is_quad(recording):  # It has squares of one colour, two pixels apart.
        colours = np.reshape(letters, (4, 4))
        y, x = int(colours[0, 0] != colours[1, 0]), int(colours[0, 0] != colours[0, 1])
        return _within_squares(_mosaic(planes, 4)[:, y:, x:], 2)
    return planes, planes, np.ones(1)


def _cells(raw: Raw, planes: Floats) -> Doubles:
    """(cells, 3): each 16×16 cell's linear light, then its coarse and its fine energy.

    An energy is given as the variance of white noise that would have it. `planes` is one area from
    `sample_planes`.
    """
    if min(planes.shape[1:]) * len(raw.original.pattern) < 16:
        return np.empty((0, 3))
    quiet, light, taps = _views(raw, planes)
    if min(quiet.shape[1:]) < 16:
        return np.empty((0, 3))
    pooled = pool_cells(block_energies(quiet), 1)
    bands = pooled[..., 2:] / white_energies(taps)
    means = pool_cells(block_energies(light), 1)[..., 0]
    coarse = bands[..., [0, 1, 6]].mean(axis=2)  # the two coarsest rings, and the axes
    fine = bands[..., 2:5].mean(axis=2)
    # A hot pixel or a star makes its cell both brighter and rougher, as if that were the curve.
    height, width = (side // 4 * 4 for side in quiet.shape[1:])
    peaks = np.abs(quiet[:, :height, :width])
    for _ in range(2):  # Down and then along: the largest of every 4 samples, and of 4 such runs.
        peaks = functools.reduce(np.maximum, (peaks[:, start::4] for start in range(4)))
        peaks = functools.reduce(
            np.maximum, (peaks[:, n : peaks.shape[1] - 3 + n] for n in range(4))
        )
        peaks = peaks.swapaxes(1, 2)
    quiet_means, quiet_variances = pooled[..., 0], pooled[..., 1]
    kept = peaks.reshape(means.shape) <= np.abs(quiet_means) + _PEAK * np.sqrt(quiet_variances)
    return np.array([means[kept], coarse[kept], fine[kept]]).T


def blind_curve(raw: Raw) -> tuple[NoiseCurve, bool]:
    """One curve for all of a photo's colours, and whether it had areas calm enough to be sure.

    Sensor noise is white, so coarse detail picks the calm cells and fine measures them.
    """
    light, coarse, fine = np.concatenate(
        [_cells(raw, planes) for planes in sample_planes(raw.original)]
    ).T
    keep = np.flatnonzero((fine > 1e-14) & (light < _BRIGHTEST))
    if len(keep) < 2:
        return NoiseCurve(0, 0), True
    root = np.sqrt(light[keep].clip(0))
    steps = np.searchsorted(np.linspace(0, root.max(), _BINS), root)
    points = []
    for step in np.unique(steps):
        members = keep[steps == step]
        calm = members[np.argsort(coarse[members])[: 1 + len(members) // _CALM_ONE_IN]]
        points.append((light[calm].mean(), fine[calm].mean(), len(calm), coarse[calm].mean()))
    means, variances, counts, coarse = np.transpose(points)
    # Where even the calmest cells hold more coarse energy than fine, the scene is in them.
    excess = coarse / variances
    if raw.original.clips_black:
        means, variances = _unclipped(means, variances)
    used = excess <= max(_MOST_EXCESS, float(np.quantile(excess, _EXCESS_QUANTILE)))
    samples = np.minimum(_SAMPLES_A_CELL * counts[used], _MOST_SAMPLES)
    curve = fit(means[used], variances[used], samples).curve
    if means.max() - means.min() < _NARROW * max(means.max(), variances.mean() ** 0.5):
        curve = usual_shape(max(0, float(means.mean())), float(curve(means.mean())))
    # Noise alone puts many cells near the curve. Texture scatters them.
    light, fine = light[keep], fine[keep]
    if raw.original.clips_black:
        light, fine = _unclipped(light, fine)
    near = np.abs(fine / (curve(light) + 1e-14) - 1) < _NEAR
    least_share = _SHARE_OF_MANY if near.sum() > _MANY else _SHARE_OF_FEW
    return curve, bool(near.mean() > least_share)
