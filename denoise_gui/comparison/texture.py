"""How much texture a result keeps, and what noise it leaves, by spatial frequency.

The texture MTF is that of ISO/TS 19567-2, after Kirk, Herzer, Artmann and Kunz, "Description of
texture loss using the dead leaves target": the cross spectrum of result and reference over the
reference's own. Noise is unrelated to the reference, so it does not pass for texture.
"""

from typing import NamedTuple

import numpy as np

from denoise_gui._base.light import to_linear
from denoise_gui._base.planes import Doubles, Floats, Tile
from denoise_gui.comparison.views import luma

SMALLEST_SIDE = 64  # pixels
_SIDE, _MOST_SQUARES = 768, 3  # of the squares that are measured, and how many along each axis
FREQUENCIES = np.arange(1, 26) / 50  # cycles per pixel: the middles of the rings
_SMOOTHING = 0.08  # of its frequency: the σ of the Gaussian over which a ring is averaged
_TAPER = 0.25  # the share of a side over which a square fades out, at both ends together


class Spectra(NamedTuple):
    """At each of FREQUENCIES: the share of the texture that is kept, and the noise that is left.

    The noise is the σ, in 8-bit levels, of white noise that has as much power there.
    """

    mtf: Doubles
    noise: Doubles


def _squares(height: int, width: int) -> list[Tile]:
    side = min(height, width, _SIDE)
    tops, lefts = (
        np.linspace(0, size - side, min(-(-size // side), _MOST_SQUARES), dtype=int).tolist()
        for size in (height, width)
    )
    return [Tile(top, left, top + side, left + side) for top in tops for left in lefts]


def _spectrum(plane: Floats) -> np.ndarray:
    """The Fourier transform of a square without its mean and its edges. Noise keeps its power."""
    ends = np.minimum(np.arange(len(plane)) + 0.5, np.arange(len(plane))[::-1] + 0.5)
    taper = np.sin(np.pi / 2 * np.minimum(ends / (_TAPER / 2 * len(plane)), 1)) ** 2
    window = np.outer(taper, taper)
    return np.fft.fft2((plane - np.average(plane, weights=window)) * window) / np.sqrt(
        (window**2).sum()
    )


def _ring_means(results: list[Floats], references: list[Floats]) -> Doubles:
    """(3, FREQUENCIES): the result's power, the cross power, and the reference's power."""
    along = np.fft.fftfreq(len(results[0]))
    rings = np.rint(np.hypot(along[:, None], along) / FREQUENCIES[0]).astype(int).ravel()
    sums = np.zeros((3, len(FREQUENCIES)))
    wanted = slice(1, len(FREQUENCIES) + 1)
    for result, reference in zip(results, references, strict=True):
        y, x = _spectrum(result).ravel(), _spectrum(reference).ravel()
        for total, power in zip(sums, (y * y.conj(), y * x.conj(), x * x.conj()), strict=True):
            total += np.bincount(rings, power.real)[wanted]
    return sums / (len(results) * np.bincount(rings)[wanted])


def _smoothed(mtf: Doubles) -> Doubles:
    """An MTF averaged over neighbouring rings: more at high frequencies, where texture is faint."""
    distances = (FREQUENCIES[:, None] - FREQUENCIES) / (_SMOOTHING * FREQUENCIES[:, None])
    weights = np.exp(-(distances**2) / 2) * np.isfinite(mtf)
    return np.where(
        np.isnan(mtf), np.nan, weights @ np.nan_to_num(mtf) / (weights.sum(axis=1) + 1e-30)
    )


def spectra(result: Floats, reference: Floats, is_linear: bool = False) -> Spectra | None:
    """The spectra of pixels (height, width[, 3]) against their reference; None if they are too few.

    The MTF is that of the luminance in linear light, which the pixels are taken to be an sRGB
    encoding of unless they are `is_linear`. Where the reference has no texture, it is NaN.
    """
    if min(result.shape[:2]) < SMALLEST_SIDE:
        return None
    squares, in_colour = _squares(*result.shape[:2]), result.ndim == 3

    def planes(pixels: Floats, linearised: bool) -> list[Floats]:
        parts = (pixels[square.slices] for square in squares)
        return [luma(to_linear(part) if linearised else part, in_colour) for part in parts]

    _, cross, own = _ring_means(planes(result, not is_linear), planes(reference, not is_linear))
    mtf = _smoothed(cross / np.where(own > 1e-14, own, np.nan))
    # The noise is whatever no filter of the reference explains, in the levels that are seen.
    power, cross, own = _ring_means(planes(result, False), planes(reference, False))
    noise = 255 * np.sqrt(np.maximum(power - cross**2 / np.maximum(own, 1e-14), 0))
    return Spectra(mtf, noise)


def mtf50(mtf: Doubles) -> float | None:
    """The frequency, in cycles per pixel, at which an MTF first falls to a half; None if never."""
    below = np.flatnonzero(mtf < 0.5)
    if not len(below) or below[0] == 0 or np.isnan(mtf[below[0] - 1]):
        return None
    pair = [below[0], below[0] - 1]
    return float(np.interp(0.5, mtf[pair], FREQUENCIES[pair]))
