"""`bls-gsm`: the Bayes estimate of each coefficient from its 3×3 neighbourhood.

After Portilla, Strela, Wainwright and Simoncelli, "Image denoising using scale mixtures of
Gaussians in the wavelet domain". A neighbourhood is √z u + w: the picture's own Gaussian u, scaled
by an unknown z, plus noise w. Both covariances are measured for each sub-band.
"""

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.kernels.elementary import power_of_two
from denoise_gui._base.kernels.taps import flattened, where_it_fits, window_offsets
from denoise_gui._base.planes import (
    Doubles,
    Floats,
    Tile,
    from_luma_chroma,
    planes_of,
    to_luma_chroma,
    trim,
)
from denoise_gui.methods.declaration import Common, Method, whole
from denoise_gui.methods.wavelets import subband_noise
from denoise_gui.methods.wavelets.thresholding import Watch
from denoise_gui.noise.model import NoiseModel
from denoise_gui.transforms import steerable
from denoise_gui.transforms.band import Band

SIZE = 9  # coefficients in a neighbourhood
# The values of z are evenly spread in log z, which is Jeffreys' prior.
SCALES = np.exp(np.arange(-16, 9, 2.0))
_PATCH = 256  # pixels a side
_LARGEST_WHOLE = 10 * _PATCH**2  # A photo of more pixels is studied in patches.
_ENOUGH_SAMPLES = 20_000  # A band with more neighbourhoods is thinned out.
_BAND_REACH = 6  # the pixels around an area that its bands and their neighbourhoods need
_SPARE_AFTER_HALVING = 3  # the pixels that halving leaves beyond the next level's margin
_LEAST_NOISE = 1e-4  # the floor on the noise's eigenvalues, as a share of the largest
_LEAST_SIGNAL = 1e-2  # added to the signal's eigenvalues, in units of the noise
_LEAST_EXPONENT = -40.0  # of 2, for a likelihood over the best one
_CHROMA_FACTOR = 1.25  # on the noise's variance
Covariances = dict[tuple[int, str], Doubles]  # (SIZE, SIZE), by a band's level and name


@dataclass(frozen=True)
class Parameters(Common):
    """The depth of the pyramid, and what was measured of the whole photo."""

    levels: int = whole(4, 1, 5, "Levels", "Each further level reaches blotches twice as large.")
    studied: Any = field(default=None, repr=False)  # the photo's covariances, by channel


def _covariances(planes: list[Floats], levels: int, periodic: bool = False) -> Covariances:
    """The covariance of each band's 3×3 neighbourhoods, averaged over `planes`.

    Each is shaped (1, height, width), and has the pyramid's margin. Every neighbourhood of a
    `periodic` plane is used.
    """
    pyramid = steerable.Pyramid(levels)
    sums: Covariances = {}
    for plane in planes:
        for level in range(levels):
            cropped = trim(plane, pyramid.margin(level) - _BAND_REACH)
            for band in pyramid.bands(cropped, level):
                step = 1 if periodic else 1 + int((band.values.size / _ENOUGH_SAMPLES) ** 0.5)
                windows = sliding_window_view(band.values[0, 0], (3, 3))[::step, ::step]
                samples = windows.reshape(-1, SIZE).astype(float)
                moment = np.einsum("ni,nj->ij", samples, samples) / (len(samples) * len(planes))
                sums[level, band.name] = sums.get((level, band.name), 0) + moment
            plane = trim(steerable.halve(plane), _SPARE_AFTER_HALVING)
    return sums


def _study(pixels: Floats, parameters: Parameters) -> list[Covariances]:
    """Each channel's covariances: over all of a small photo, or six patches of a large one."""
    height, width = (side + -side % 16 for side in pixels.shape[:2])
    areas = [Tile(0, 0, height, width)]
    if height * width > _LARGEST_WHOLE:
        rows, columns = min(height, _PATCH), min(width, _PATCH)
        corners = [
            ((height - rows) * y // 4, (width - columns) * x // 6)
            for y in (1, 3)
            for x in (1, 3, 5)
        ]
        areas = [Tile(top, left, top + rows, left + columns) for top, left in corners]
    margin = steerable.Pyramid(parameters.levels).margin()
    patches = [to_luma_chroma(planes_of(pixels, area.grown(margin))) for area in areas]
    return [
        _covariances([patch[channel, None] for patch in patches], parameters.levels)
        for channel in range(len(patches[0]))
    ]


@functools.lru_cache(32)
def _noise_covariances(spectrum: tuple[float, ...], levels: int) -> Covariances:
    """Each band's covariance for noise that has this spectrum and a variance of 1."""
    probe = subband_noise.probe(spectrum, steerable.Pyramid(levels).margin())
    return _covariances([probe], levels, periodic=True)


def tables(observed: Doubles, noise: Doubles) -> tuple[Floats, Floats]:
    """Return the basis that makes both covariances diagonal, and a table with a row for each z.

    The covariances and the basis are (SIZE, SIZE). For a neighbourhood y in that basis, a row has
    SIZE factors of the squares in log₂ p(y | z); SIZE factors of the Wiener estimate of the centre;
    and the constant in log₂ p(y | z).
    """
    values, vectors = np.linalg.eigh(noise)
    root = vectors * np.sqrt(np.maximum(values, _LEAST_NOISE * values.max()))
    whiten = np.linalg.inv(root)
    signal, rotation = np.linalg.eigh(whiten @ (observed - noise) @ whiten.T)
    signal = signal.clip(0) + _LEAST_SIGNAL  # Only its shape matters, since z takes every size.
    spread = SCALES[:, None] * signal / signal.max() + 1
    by_scale = [
        -0.5 / np.log(2) / spread,
        (root @ rotation)[SIZE // 2] * (spread - 1) / spread,
        -0.5 * np.log2(spread).sum(axis=1, keepdims=True),
    ]
    return (rotation.T @ whiten).astype(np.float32, order="C"), np.hstack(by_scale).astype(
        np.float32
    )


@kernel
def _estimate(
    source: Any, offsets: Any, precision: Any, basis: Any, by_scale: Any, scratch: Any, out: Any
) -> None:
    """Write the estimate of each neighbourhood's centre to `out`, at the index of its corner.

    `source`, `precision` (1 over the relative variance) and `out` are a band's rows laid end to
    end. `offsets` (SIZE,) lead from a corner to its neighbourhood. `basis` and `by_scale` come from
    `tables`. `scratch` holds two vectors for each coefficient, and two for each z.
    """
    values, work = lanes.pointer(source), lanes.pointer(scratch)
    for i in range(0, len(source) - offsets[-1] - 8, 8):
        local_precision = lanes.load(lanes.pointer(precision), i)
        for n in range(SIZE):
            rotated = lanes.splat(0.0)
            for k in range(SIZE):
                rotated += lanes.splat(basis[n, k]) * lanes.load(values, i + offsets[k])
            lanes.store(work, 16 * n, rotated)
            lanes.store(work, 16 * n + 8, rotated * rotated * local_precision)
        best = lanes.splat(-np.inf)
        for z in range(len(by_scale)):
            likelihood, wiener = lanes.splat(by_scale[z, 2 * SIZE]), lanes.splat(0.0)
            for n in range(SIZE):
                likelihood += lanes.splat(by_scale[z, n]) * lanes.load(work, 16 * n + 8)
                wiener += lanes.splat(by_scale[z, SIZE + n]) * lanes.load(work, 16 * n)
            lanes.store(work, 16 * (SIZE + z), likelihood)
            lanes.store(work, 16 * (SIZE + z) + 8, wiener)
            best = lanes.maximum(best, likelihood)
        total = weighted = lanes.splat(0.0)
        for z in range(SIZE, SIZE + len(by_scale)):
            exponent = lanes.maximum(lanes.load(work, 16 * z) - best, lanes.splat(_LEAST_EXPONENT))
            weight = power_of_two(exponent)
            total += weight
            weighted += weight * lanes.load(work, 16 * z + 8)
        lanes.store(lanes.pointer(out), i, weighted / total)


def estimate(plane: Floats, observed: Doubles, noise: Doubles, relative_variance: Floats) -> Floats:
    """Denoise a band (rows, columns), less one cell on every side.

    `observed` and `noise` are the (SIZE, SIZE) covariances of its neighbourhoods and of their
    noise. At each place, the noise's is multiplied by `relative_variance`, which has the result's
    shape.
    """
    source, offsets = flattened(plane), window_offsets((3, 3), plane.shape[1])
    precision, out = np.zeros((2, len(source)), np.float32)
    np.divide(1, relative_variance, out=where_it_fits(precision, plane.shape, (3, 3)))
    scratch = np.empty(16 * (SIZE + len(SCALES)), np.float32)
    _estimate(source, offsets, precision, *tables(observed, noise), scratch, out)
    return where_it_fits(out, plane.shape, (3, 3))


def denoise(
    planes: Floats, parameters: Parameters, noise: NoiseModel, watch: Watch | None = None
) -> Floats:
    """Denoise RGB or grey planes (channels, height, width), less the pyramid's margin.

    `watch` is shown each band that is denoised, and its result.
    """
    planes = to_luma_chroma(planes)
    pyramid = steerable.Pyramid(parameters.levels)
    local_variance = subband_noise.LocalVariance(planes[0], noise)

    def modify(channel: int, band: Band) -> Floats:
        key, plane = (band.level, band.name), band.values[0, 0]
        mean_variance = float(noise.variance[channel] @ noise.share)
        if mean_variance < 1e-14:
            return trim(band.values, 1)
        unit_covariance = _noise_covariances(tuple(noise.spectrum[channel]), parameters.levels)[key]
        relative = local_variance.at(channel, band.step, trim(plane, 1).shape) / mean_variance
        # Chroma is smoother than its statistics say, and does best with a firmer hand.
        covariance = unit_covariance * mean_variance * (_CHROMA_FACTOR if channel else 1)
        result = estimate(plane, parameters.studied[channel][key], covariance, relative)[None, None]
        if watch:
            watch(channel, band, result)
        return result

    results = [
        pyramid.filter(plane[None], functools.partial(modify, channel))
        for channel, plane in enumerate(planes)
    ]
    return from_luma_chroma(np.concatenate(results))


METHOD = Method(
    name="bls-gsm",
    label="Scale mixtures (BLS-GSM)",
    summary="The best of the wavelet methods. Soft on edges, kind to texture.",
    group="Wavelets",
    parameters=Parameters,
    run=denoise,
    margin=lambda parameters, _: steerable.Pyramid(parameters.levels).margin(),
    alignment=16,
    reads_noise=True,
    study=_study,
)
