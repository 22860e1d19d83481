"""`bm3d`: the two stages, run from the coarsest scale to the finest.

After Dabov, Foi, Katkovnik and Egiazarian, "Image denoising by sparse 3-D transform-domain
collaborative filtering". Nothing is padded: each step returns only what it fully determines.
"""

from dataclasses import dataclass

import numpy as np

from denoise_gui._base.giving_way import give_way
from denoise_gui._base.kernels.blocks import DCT
from denoise_gui._base.kernels.lanes import aligned
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, from_luma_chroma, to_luma_chroma, trim
from denoise_gui.methods.bm3d import pyramid
from denoise_gui.methods.bm3d.filtering import WAVELET, filter_groups
from denoise_gui.methods.bm3d.matching import BLOCK, GROUP, STEP, find_groups
from denoise_gui.methods.declaration import Common, Method, whole
from denoise_gui.noise.model import NoiseModel

_MAX_SCALES = 4
_COARSE_SEARCH = 8  # the largest search radius at any scale but the finest, in its own pixels
_THRESHOLD = 2.75  # in standard deviations
# Chroma is smooth enough that groups of half the size do as well.
_GROUP_SIZES = GROUP, GROUP // 2, GROUP // 2

# Factors on the noise's standard deviation. Correlation is that of neighbouring pixels' noise.
_CHROMA_FACTOR = 1.15
_RISE_PER_CORRELATION = 0.25
_WHITE_COARSE_FACTOR, _COARSE_RECOVERY = 0.85, 0.15  # for each scale; together they make 1
# The penalty on matches that overlap, as a share of a block's noise energy times the correlation.
_OVERLAP_PENALTY = 0.8
# The factor on the noise's variance in the Wiener stage.
_WHITE_WIENER_FACTOR, _WIENER_PER_CORRELATION = 0.65, 0.5


@dataclass(frozen=True)
class Parameters(Common):
    """How many scales are filtered, and how far similar blocks are looked for."""

    scales: int = whole(
        3, 1, _MAX_SCALES, "Scales",
        "Each further scale reaches blotches twice as large.",
    )  # fmt: skip
    search: int = whole(
        12, 4, 16, "Search radius",
        "How far to look for similar blocks. It is rounded up to a multiple of 4.",
        unit="px",
    )  # fmt: skip


def _search(parameters: Parameters, scale: int) -> int:
    """The search radius at a scale, in that scale's pixels, rounded up to a multiple of STEP."""
    radius = -(-parameters.search // STEP) * STEP
    return radius if scale == 0 else min(radius, _COARSE_SEARCH)


def reaches(search: int) -> tuple[int, int]:
    """The pixels that each of the two stages loses on every side, at this search radius.

    The first stage's 2 more set their grids half a step apart.
    """
    return 2 * search + STEP + 2, 2 * search + STEP


def margin(parameters: Parameters, scale: int = 0) -> int:
    """The pixels that `denoise` loses on every side, counted at `scale` (0 is the finest)."""
    this_scale = sum(reaches(_search(parameters, scale)))
    if scale + 1 == parameters.scales:
        return this_scale
    coarser = pyramid.DOUBLE_MARGIN + margin(parameters, scale + 1)
    return this_scale + pyramid.HALVE_MARGIN + 2 * coarser


def sigma_factor(channel: int, scale: int, correlation: float) -> float:
    """The factor on a measured standard deviation that gives the least error.

    Channel 0 is luma, scale 0 is the finest, and `correlation` is between neighbouring pixels.
    Overlapping blocks share correlated noise, so a group holds more of it than its blocks' sum.
    White noise hardly needs the coarse scales, which then do best with a light touch.
    """
    coarse = _WHITE_COARSE_FACTOR + _COARSE_RECOVERY * min(1, 2 * correlation)
    for_channel = _CHROMA_FACTOR if channel else 1
    return for_channel * (1 + _RISE_PER_CORRELATION * correlation) * coarse**scale


def _stage(
    noisy: Floats, pilot: Floats | None, noise: NoiseModel, scale: int, search: int, thrifty: bool
) -> Floats:
    """Run one stage: hard thresholding without a pilot, or Wiener filtering with one.

    The result has the shape of `noisy`, and the caller trims what is not fully determined.
    """
    guide = noisy if pilot is None else pilot
    basis = WAVELET if pilot is None else DCT
    spectra = noise.filter_gains(pyramid.at_full_size(basis, scale)).astype(np.float32)
    box = np.full(BLOCK, 1 / BLOCK)
    brightness = correlate(trim(guide[:1], search), box, box, STEP)[0]
    levels = noise.variance_over(brightness, STEP << scale)
    block_energy = levels[0] * spectra[0].sum()
    penalty = block_energy * np.float32(_OVERLAP_PENALTY * noise.correlation[0])
    give_way()
    groups = find_groups(guide[0], search, penalty)
    out = aligned(*noisy.shape[:2], noisy.strides[1] // noisy.itemsize)[..., : noisy.shape[2]]
    for channel, correlation in enumerate(noise.correlation):
        give_way()
        if thrifty and channel == 1:
            checkerboard = np.add(*np.indices(brightness.shape, sparse=True)) % 2 == 0
            groups = np.compress(checkerboard.ravel(), groups.reshape(-1, GROUP), axis=0)[None]
            levels = levels[:, checkerboard][:, None]
        level = np.ascontiguousarray(
            levels[channel] * np.float32(sigma_factor(channel, scale, correlation) ** 2)
        )
        if pilot is None:
            guess = None
            factor = _THRESHOLD**2
        else:
            guess = pilot[channel]
            factor = _WHITE_WIENER_FACTOR + _WIENER_PER_CORRELATION * correlation
        size, spectrum = _GROUP_SIZES[channel], spectra[channel]
        filter_groups(noisy[channel], guess, groups, size, spectrum, level, factor, out[channel])
    return out


def two_stages(
    planes: Floats, noise: NoiseModel, scale: int, search: int, thrifty: bool = False
) -> tuple[Floats, Floats]:
    """Return the thresholded and the Wiener-filtered planes, at one scale.

    Takes luma and chroma shaped (channels, height, width), already halved `scale` times. Each stage
    loses its own of `reaches(search)`, one after the other. If `thrifty`, chroma uses a
    checkerboard of the groups.
    """
    first_reach, second_reach = reaches(search)
    planes = np.ascontiguousarray(planes, np.float32)
    pilot = trim(_stage(planes, None, noise, scale, search, thrifty), first_reach)
    planes = trim(planes, first_reach)
    return pilot, trim(_stage(planes, pilot, noise, scale, search, thrifty), second_reach)


def denoise(planes: Floats, parameters: Parameters, noise: NoiseModel, scale: int = 0) -> Floats:
    """Denoise luma and chroma planes (channels, height, width), less `margin` on every side.

    They have been halved `scale` times. What the coarser scales remove is taken out first.
    """
    search = _search(parameters, scale)
    if scale + 1 < parameters.scales:
        coarse = pyramid.halve(planes)
        removed = trim(coarse, margin(parameters, scale + 1))
        removed = removed - denoise(coarse, parameters, noise, scale + 1)
        planes = trim(planes, margin(parameters, scale) - sum(reaches(search)))
        planes = planes - pyramid.double(removed)
    return two_stages(planes, noise, scale, search)[1]


def _run(planes: Floats, parameters: Parameters, noise: NoiseModel) -> Floats:
    """Filter (channels, height, width) planes, white at 1. They lose the method's margin."""
    return from_luma_chroma(denoise(to_luma_chroma(planes), parameters, noise))


METHOD = Method(
    name="bm3d",
    label="Block matching (BM3D)",
    summary="Filters similar blocks together. Keeps edges and texture, and removes blotches.",
    group="For photos",
    parameters=Parameters,
    run=_run,
    margin=lambda parameters, _: margin(parameters),
    alignment=STEP * 2 ** (_MAX_SCALES - 1),
    reads_noise=True,
    wants_even_noise=True,
)
