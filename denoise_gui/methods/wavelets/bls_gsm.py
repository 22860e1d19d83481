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
from denoise_gui._base.kernels.taps import flattened, where_it_fits, window_offsets
from denoise_gui._base.planes import Floats, Tile, from_luma_chroma, planes_of, to_luma_chroma, trim
from denoise_gui.methods.declaration import Common, Method, whole
from denoise_gui.methods.wavelets import subband_noise
from denoise_gui.methods.wavelets.thresholding import Watch
from denoise_gui.noise.model import NoiseModel
from denoise_gui.transforms import steerable
from denoise_gui.transforms.band import Band

SIZE = 9
# Evenly spread in log z, which is Jeffreys' prior.
SCALES = np.exp(np.arange(-16, 9, 2.0))
_PATCH, _MOST_SAMPLES = 256, 20_000
Covariances = dict[tuple[int, str], Any]


@dataclass(frozen=True)
class Parameters(Common):
    levels: int = whole(4, 1, 5, "Levels", "Each further level reaches blotches twice as large.")
    studied: Any = field(default=None, repr=False)  # the photo's covariances, by channel


def _covariances(planes: list[Floats], levels: int, periodic: bool = False) -> Covariances:
    """The planes have the pyramid's margin."""
    pyramid, sums = steerable.Pyramid(levels), {}  # type: ignore[var-annotated]
    for plane in planes:
        for level in range(levels):
            own = trim(plane, pyramid.margin(level) - 6)
            for band in pyramid.bands(own, level):
                step = 1 if periodic else 1 + int((band.values.size / _MOST_SAMPLES) ** 0.5)
                windows = sliding_window_view(band.values[0, 0], (3, 3))[::step, ::step]
                samples = windows.reshape(-1, SIZE).astype(float)
                moment = np.einsum("ni,nj->ij", samples, samples) / (len(samples) * len(planes))
                sums[level, band.name] = sums.get((level, band.name), 0) + moment
            plane = trim(steerable.halve(plane), 3)
    return sums


def _study(pixels: Floats, p: Parameters) -> list[Covariances]:
    """Of the whole of a small photo; of a large one, six patches."""
    height, width = (side + -side % 16 for side in pixels.shape[:2])
    areas = [Tile(0, 0, height, width)]
    if height * width > 10 * _PATCH**2:
        rows, columns = min(height, _PATCH), min(width, _PATCH)
        corners = [
            ((height - rows) * y // 4, (width - columns) * x // 6)
            for y in (1, 3)
            for x in (1, 3, 5)
        ]
        areas = [Tile(top, left, top + rows, left + columns) for top, left in corners]
    margin = steerable.Pyramid(p.levels).margin()
    patches = [to_luma_chroma(planes_of(pixels, area.grown(margin))) for area in areas]
    return [
        _covariances([patch[channel, None] for patch in patches], p.levels)
        for channel in range(len(patches[0]))
    ]


@functools.lru_cache(32)
def _noise_covariances(spectrum: tuple[float, ...], levels: int) -> Covariances:
    probe = subband_noise.probe(spectrum, steerable.Pyramid(levels).margin())
    return _covariances([probe], levels, periodic=True)


def tables(observed: Any, noise: Any) -> tuple[Floats, Floats]:
    """The basis that makes both covariances diagonal, and three things for each z in it.

    They are the factors of the squares in log₂ p(y | z); those of the Wiener estimate of the
    centre; and the constant in log₂ p(y | z).
    """
    values, vectors = np.linalg.eigh(noise)
    root = vectors * np.sqrt(np.maximum(values, 1e-4 * values.max()))
    whiten = np.linalg.inv(root)
    signal, turn = np.linalg.eigh(whiten @ (observed - noise) @ whiten.T)
    signal = signal.clip(0) + 1e-2  # Only its shape matters, since z takes every size.
    spread = SCALES[:, None] * signal / signal.max() + 1
    by_scale = [
        -0.5 / np.log(2) / spread,
        (root @ turn)[SIZE // 2] * (spread - 1) / spread,
        -0.5 * np.log2(spread).sum(axis=1, keepdims=True),
    ]
    return (turn.T @ whiten).astype(np.float32, order="C"), np.hstack(by_scale).astype(np.float32)


@kernel
def _estimate(
    source: Any, offsets: Any, precision: Any, basis: Any, by_scale: Any, scratch: Any, out: Any
) -> None:
    values, work = lanes.pointer(source), lanes.pointer(scratch)
    for i in range(0, len(source) - offsets[-1] - 8, 8):
        local = lanes.load(lanes.pointer(precision), i)
        for n in range(SIZE):
            turned = lanes.splat(0.0)
            for k in range(SIZE):
                turned += lanes.splat(basis[n, k]) * lanes.load(values, i + offsets[k])
            lanes.store(work, 16 * n, turned)
            lanes.store(work, 16 * n + 8, turned * turned * local)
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
            exponent = lanes.maximum(lanes.load(work, 16 * z) - best, lanes.splat(-40.0))
            weight = lanes.power_of_two(exponent)
            total += weight
            weighted += weight * lanes.load(work, 16 * z + 8)
        lanes.store(lanes.pointer(out), i, weighted / total)


def estimate(plane: Floats, observed: Any, noise: Any, relative_variance: Floats) -> Floats:
    """A band less one on every side. Its noise is `noise`, times `relative_variance` there."""
    source, offsets = flattened(plane), window_offsets((3, 3), plane.shape[1])
    precision, out = np.zeros((2, len(source)), np.float32)
    np.divide(1, relative_variance, out=where_it_fits(precision, plane.shape, (3, 3)))
    scratch = np.empty(16 * (SIZE + len(SCALES)), np.float32)
    _estimate(source, offsets, precision, *tables(observed, noise), scratch, out)
    return where_it_fits(out, plane.shape, (3, 3))


def denoise(planes: Floats, p: Parameters, noise: NoiseModel, watch: Watch | None = None) -> Floats:
    planes, pyramid = to_luma_chroma(planes), steerable.Pyramid(p.levels)
    local = subband_noise.LocalVariance(planes[0], noise)

    def modify(channel: int, band: Band) -> Floats:
        key, plane = (band.level, band.name), band.values[0, 0]
        usual = float(noise.variance[channel] @ noise.share)
        if usual < 1e-14:
            return trim(band.values, 1)
        unit = _noise_covariances(tuple(noise.spectrum[channel]), p.levels)[key]
        relative = local.at(channel, band.step, trim(plane, 1).shape) / usual
        # Chroma is smoother than its statistics say, and does best with a firmer hand.
        result = estimate(
            plane, p.studied[channel][key], unit * usual * (1.25 if channel else 1), relative
        )[None, None]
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
    margin=lambda p, _: steerable.Pyramid(p.levels).margin(),
    alignment=16,
    reads_noise=True,
    study=_study,
)
