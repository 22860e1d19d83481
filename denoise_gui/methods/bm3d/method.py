"""`bm3d`: the two stages, run from the coarsest scale to the finest.

After Dabov, Foi, Katkovnik and Egiazarian, "Image denoising by sparse 3-D transform-domain
collaborative filtering". Nothing is padded: each step returns only what it fully determines.
"""

from dataclasses import dataclass

import numpy as np

from denoise_gui._kernels.blocks import DCT
from denoise_gui._kernels.separable import correlate
from denoise_gui._planes import Floats, from_luma_chroma, to_luma_chroma, trim
from denoise_gui.methods.bm3d import pyramid
from denoise_gui.methods.bm3d.filtering import WAVELET, filter_groups
from denoise_gui.methods.bm3d.matching import BLOCK, GROUP, STEP, find_groups
from denoise_gui.methods.declaration import Common, Method, whole
from denoise_gui.noise.model import NoiseModel

_MOST_SCALES = 4
TUNE = dict(
    thr=2.7, mu=0.75, corr=0.2, pen=0.5, pw=4.0, cg=8, cg2=8, Rc=8, sc=1.0, sl=1.0, mix=0.0, muc=0.0
)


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
    return radius if scale == 0 else min(radius, TUNE["Rc"])


def _reaches(search: int) -> tuple[int, int]:
    """What each stage loses on every side. The first's 2 more set their grids half a step apart."""
    return 2 * search + STEP + 2, 2 * search + STEP


def _margin(parameters: Parameters, scale: int = 0) -> int:
    own = sum(_reaches(_search(parameters, scale)))
    if scale + 1 == parameters.scales:
        return own
    return own + pyramid.HALVE_MARGIN + 2 * (pyramid.DOUBLE_MARGIN + _margin(parameters, scale + 1))


def _stage(
    noisy: Floats, pilot: Floats | None, noise: NoiseModel, scale: int, search: int
) -> Floats:
    """Hard thresholding without a pilot; Wiener filtering with one."""
    guide, basis = (noisy, WAVELET) if pilot is None else (pilot, DCT)
    spectra = noise.filter_gains(pyramid.at_full_size(basis, scale)).astype(np.float32)
    box = np.full(BLOCK, 1 / BLOCK)
    brightness = correlate(trim(guide[:1], search), box, box, STEP)[0]
    levels = [
        noise.variance_at(channel, brightness) * np.float32(TUNE["sl"] ** (2 * scale))
        for channel in range(len(noisy))
    ]
    mp = (
        guide[0]
        if pilot is None or not TUNE["mix"]
        else guide[0] + TUNE["mix"] * (noisy[0] - guide[0])
    )
    groups = find_groups(mp, search, levels[0] * spectra[0].sum() * TUNE["pen"], TUNE["pw"])
    return np.stack([
        filter_groups(
            noisy[c], None if pilot is None else pilot[c], groups,
            GROUP if c == 0 else TUNE["cg" if pilot is None else "cg2"], basis, spectra[c], levels[c],
            TUNE["thr"]**2 if pilot is None else TUNE["mu"] + TUNE["muc"]*max(0,noise.rho[c]),
        )
        for c in range(len(noisy))
    ])  # fmt: skip


def _denoise(planes: Floats, parameters: Parameters, noise: NoiseModel, scale: int) -> Floats:
    search = _search(parameters, scale)
    first, second = _reaches(search)
    if scale + 1 < parameters.scales:
        coarse = pyramid.halve(planes)
        removed = trim(coarse, _margin(parameters, scale + 1))
        removed = removed - _denoise(coarse, parameters, noise, scale + 1)
        planes = trim(planes, _margin(parameters, scale) - first - second) - pyramid.double(removed)
    pilot = np.ascontiguousarray(trim(_stage(planes, None, noise, scale, search), first))
    planes = np.ascontiguousarray(trim(planes, first))
    return trim(_stage(planes, pilot, noise, scale, search), second)


def _run(planes: Floats, parameters: Parameters, noise: NoiseModel) -> Floats:
    rho = 2 * noise.filter_gains(np.array([[1, 0], [0.5, 0.5]]))[:, 0, 1] - 1
    k = 1 + TUNE["corr"] * np.maximum(rho, 0)
    noise = noise.scaled(k[0], k[-1] * (1 + (TUNE["sc"] - 1) * max(rho[-1], 0)))
    noise.__dict__["rho"] = rho
    return from_luma_chroma(_denoise(to_luma_chroma(planes), parameters, noise, 0))


METHOD = Method(
    name="bm3d",
    label="Block matching (BM3D)",
    summary="Filters similar blocks together. Keeps edges and texture, and removes blotches.",
    parameters=Parameters,
    run=_run,
    margin=lambda parameters, _: _margin(parameters),
    alignment=STEP * 2 ** (_MOST_SCALES - 1),
)
