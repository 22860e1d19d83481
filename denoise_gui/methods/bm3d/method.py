"""`bm3d`: the two stages, run from the coarsest scale to the finest.

After Dabov, Foi, Katkovnik and Egiazarian, "Image denoising by sparse 3-D transform-domain
collaborative filtering". Nothing is padded: each step returns only what it fully determines.
"""

from dataclasses import dataclass

import numpy as np

from denoise_gui._base.kernels.blocks import DCT
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, from_luma_chroma, to_luma_chroma, trim
from denoise_gui.methods.bm3d import pyramid
from denoise_gui.methods.bm3d.filtering import WAVELET, filter_groups
from denoise_gui.methods.bm3d.matching import BLOCK, GROUP, STEP, find_groups
from denoise_gui.methods.declaration import Common, Method, whole
from denoise_gui.noise.model import NoiseModel

_MOST_SCALES = 4
_COARSE_SEARCH = 8
_THRESHOLD = 2.75  # in standard deviations
# Chroma is smooth enough that groups of half the size do as well.
_GROUP_SIZES = GROUP, GROUP // 2, GROUP // 2


@dataclass(frozen=True)
class Parameters(Common):
    scales: int = whole(
        3, 1, _MOST_SCALES, "Scales",
        "Each further scale reaches blotches twice as large.",
    )  # fmt: skip
    search: int = whole(
        12, 4, 16, "Search radius",
        "How far to look for similar blocks. It is rounded up to a multiple of 4.",
        unit="px",
    )  # fmt: skip


def _search(parameters: Parameters, scale: int) -> int:
    radius = -(-parameters.search // STEP) * STEP
    return radius if scale == 0 else min(radius, _COARSE_SEARCH)


def reaches(search: int) -> tuple[int, int]:
    """What each stage loses on every side. The first's 2 more set their grids half a step apart."""
    return 2 * search + STEP + 2, 2 * search + STEP


def margin(parameters: Parameters, scale: int = 0) -> int:
    own = sum(reaches(_search(parameters, scale)))
    if scale + 1 == parameters.scales:
        return own
    return own + pyramid.HALVE_MARGIN + 2 * (pyramid.DOUBLE_MARGIN + margin(parameters, scale + 1))


def overstatement(channel: int, scale: int, correlation: float) -> float:
    """The factor on a measured standard deviation that gives the least error.

    Overlapping blocks share correlated noise, so a group holds more of it than its blocks' sum.
    White noise hardly needs the coarse scales, which then do best with a light touch.
    """
    coarse = 0.85 + 0.15 * min(1, 2 * correlation)
    return (1.15 if channel else 1) * (1 + 0.25 * correlation) * coarse**scale


def _stage(
    noisy: Floats, pilot: Floats | None, noise: NoiseModel, scale: int, search: int, thrifty: bool
) -> Floats:
    """Hard thresholding without a pilot; Wiener filtering with one."""
    guide, basis = (noisy, WAVELET) if pilot is None else (pilot, DCT)
    spectra = noise.filter_gains(pyramid.at_full_size(basis, scale)).astype(np.float32)
    box = np.full(BLOCK, 1 / BLOCK)
    brightness = correlate(trim(guide[:1], search), box, box, STEP)[0]
    levels = noise.variance_over(brightness, STEP << scale)
    block_energy = levels[0] * spectra[0].sum()
    groups = find_groups(guide[0], search, block_energy * np.float32(0.8 * noise.correlation[0]))
    out = np.empty_like(noisy)
    for c, correlation in enumerate(noise.correlation):
        if thrifty and c == 1:
            black = np.add(*np.indices(brightness.shape, sparse=True)) % 2 == 0
            groups, levels = groups[black][None], levels[:, black][:, None]
        level = np.ascontiguousarray(
            levels[c] * np.float32(overstatement(c, scale, correlation) ** 2)
        )
        factor = _THRESHOLD**2 if pilot is None else 0.65 + 0.5 * correlation
        guess = None if pilot is None else pilot[c]
        out[c] = filter_groups(noisy[c], guess, groups, _GROUP_SIZES[c], spectra[c], level, factor)
    return out


def two_stages(
    planes: Floats, noise: NoiseModel, scale: int, search: int, thrifty: bool = False
) -> tuple[Floats, Floats]:
    """Each stage's result at one scale. If `thrifty`, chroma uses a checkerboard of the groups."""
    first, second = reaches(search)
    pilot = np.ascontiguousarray(trim(_stage(planes, None, noise, scale, search, thrifty), first))
    planes = np.ascontiguousarray(trim(planes, first))
    return pilot, trim(_stage(planes, pilot, noise, scale, search, thrifty), second)


def denoise(planes: Floats, parameters: Parameters, noise: NoiseModel, scale: int = 0) -> Floats:
    search = _search(parameters, scale)
    if scale + 1 < parameters.scales:
        coarse = pyramid.halve(planes)
        removed = trim(coarse, margin(parameters, scale + 1))
        removed = removed - denoise(coarse, parameters, noise, scale + 1)
        planes = trim(planes, margin(parameters, scale) - sum(reaches(search)))
        planes = planes - pyramid.double(removed)
    return two_stages(planes, noise, scale, search)[1]


def _run(planes: Floats, parameters: Parameters, noise: NoiseModel) -> Floats:
    return from_luma_chroma(denoise(to_luma_chroma(planes), parameters, noise))


METHOD = Method(
    name="bm3d",
    label="Block matching (BM3D)",
    summary="Filters similar blocks together. Keeps edges and texture, and removes blotches.",
    group="For photos",
    parameters=Parameters,
    run=_run,
    margin=lambda parameters, _: margin(parameters),
    alignment=STEP * 2 ** (_MOST_SCALES - 1),
    reads_noise=True,
)
