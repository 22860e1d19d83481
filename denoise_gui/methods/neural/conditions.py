"""What the network is told of the noise. Training and denoising both use this."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.elementary import logarithm
from denoise_gui._base.kernels.lanes import (
    NATIVE,
    aligned,
    filled,
    load_lanes,
    store,
)
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.kernels.tracing import (
    Value,
    choose,
    spans,
)
from denoise_gui._base.planes import Floats
from denoise_gui.noise.model import NoiseModel

COUNT = 18  # conditions for each cell of 2×2 pixels
_BANDS = slice(0, 3), slice(3, 6), slice(6, 8), slice(8, 10)  # of the spectrum's frequencies
_BOX = np.full(8, 1 / 8)
_LEAST_VARIANCE = 1e-14
# These bring the conditions into the ranges that the network was trained on.
_LOG_DIVISOR = 3  # of a band's logarithm
_WIDEST = float(np.log(100)) / _LOG_DIVISOR  # A band counts as up to 100 times weaker or stronger.
_LEAST_SIGMA, _LARGEST_SIGMA, _SIGMA_GAIN = 2e-3, 0.4, 25
_SHADE_OFFSET, _LARGEST_COLOUR = 0.1, 3  # The colour is chroma over brightness, within bounds.


def _with_edges_repeated(planes: Floats, by: int) -> Floats:
    """As `np.pad` with "edge", but into memory that is used again."""
    out = aligned(len(planes), planes.shape[1] + 2 * by, planes.shape[2] + 2 * by)
    inner = out[:, by:-by]
    inner[..., :by], inner[..., by:-by], inner[..., -by:] = (
        planes[..., :1],
        planes,
        planes[..., -1:],
    )
    out[:, :by], out[:, -by:] = inner[:, :1], inner[:, -1:]
    return out


def describe(planes: Floats, noise: NoiseModel, matched: bool) -> tuple[Floats, Floats]:
    """Return the conditions (COUNT, rows, columns), and the noise's σ (3, rows, columns).

    `planes` are the first guess on the 0..1 scale, in luma and chroma or luma alone, of even sides.
    Both results have half their size. The conditions are the logarithm of each channel's share of
    the noise in four bands (0-11), the brightness (12), the noise's level (13), how near black and
    white are (14), whether the guess is block matching's (15), and the colour (16-17).
    """
    means = correlate(_with_edges_repeated(planes, 3), _BOX, _BOX, 2)
    variance = noise.variance_over(means[0], 2)
    bands = np.zeros((3, len(_BANDS)), np.float32)
    for channel, spectrum in enumerate(noise.spectrum):
        bands[channel] = [np.log(spectrum[band]).mean() for band in _BANDS]
    conditions, sigmas = aligned(COUNT, *means.shape[1:]), aligned(3, *means.shape[1:])
    _describe(
        means, variance, (len(means), means[0].size), bands, float(matched), conditions, sigmas
    )
    return conditions, sigmas


@traced_kernel
def _describe(
    means: Any, variance: Any, shape: Any, bands: Any, matched: Any, out: Any, sigmas: Any
) -> None:
    """Fill the planes `out` and `sigmas` from `means` and `variance`, shaped (channels, cells)."""
    channels, cells = shape
    for x, width in spans(cells, NATIVE):

        def by_channel(planes: Value, x: Value = x, width: int = width) -> list[Value]:
            """A grey photo's chroma is 0."""
            places = (x + cells * lanes.minimum(c, channels - 1) for c in range(3))
            return [
                choose(c < channels, load_lanes(planes, at, width), 0)
                for c, at in enumerate(places)
            ]

        (brightness, *chroma), variances = by_channel(means), by_channel(variance)
        variances[0] += _LEAST_VARIANCE
        total = variances[0] + variances[1] + variances[2]
        shade, sigma = lanes.clipped(brightness, 0, 1), lanes.square_root(total)
        log_shares = [logarithm(own / total + 1e-12) for own in variances]
        by_band = [
            log_shares[c] + bands[c * len(_BANDS) + b] for c, b in np.ndindex(3, len(_BANDS))
        ]
        colour = [2 * one / (shade + _SHADE_OFFSET) for one in chroma]
        conditions = [
            *(lanes.clipped(one * (1 / _LOG_DIVISOR), -_WIDEST, _WIDEST) for one in by_band),
            2 * shade - 1,
            logarithm(lanes.clipped(sigma, _LEAST_SIGMA, _LARGEST_SIGMA) * _SIGMA_GAIN) * 0.5,
            sigma / (sigma + shade) - sigma / (1 - shade + sigma),
            filled(matched, width),
            *(lanes.clipped(one, -_LARGEST_COLOUR, _LARGEST_COLOUR) for one in colour),
        ]
        for target, values in (
            (out, conditions),
            (sigmas, [lanes.square_root(one) for one in variances]),
        ):
            for index, value in enumerate(values):
                store(target, index * cells + x, value)
