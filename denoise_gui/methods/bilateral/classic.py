"""`bilateral`: Tomasi and Manduchi's filter, in three forms, with an optional guide image.

Equation numbers are those of Makishi, Yamada and Ichikawa, "Acceleration of adaptive bilateral
filter based on spatial decomposition and symmetry of weights".
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.kernels.neighbours import gaussian_window, neighbour_sums
from denoise_gui._base.light import to_linear
from denoise_gui._base.planes import Doubles, Floats, trim
from denoise_gui.methods import divergence
from denoise_gui.methods.bilateral.grey_kernel import filter_grey
from denoise_gui.methods.bilateral.separable_kernel import separable
from denoise_gui.methods.bilateral.window_parameters import WindowParameters, sigma_of
from denoise_gui.methods.declaration import Method, choice, image, whole
from denoise_gui.noise.model import NoiseModel

_MOST_CHROMA_RADIUS = 64
_LUMA = 0.299, 0.587, 0.114


@dataclass(frozen=True)
class Parameters(WindowParameters):
    form: str = choice(
        ("exact", "separable", "luma-chroma"), "Form",
        "Separable is an approximation that is faster at large radii. Luma-chroma smooths "
        "colour over a wider window than brightness.",
    )  # fmt: skip
    shape: str = choice(
        ("round", "square"), "Window",
        "In the exact form: leave out the square's corners, or keep them as the papers do.",
    )  # fmt: skip
    chroma_window: int = whole(
        3,
        1,
        8,
        "Chroma window",
        "In the luma-chroma form: how many times wider it is for colour.",
        unit="×",
        for_colour=True,
    )
    guide: Any = image(
        "Guide", "An aligned photo of the same size, such as a flash shot, to take edges from."
    )


def exact(
    guide: Floats, values: Floats, window: Doubles, beta: float, manhattan: bool = False
) -> tuple[Floats, Floats]:
    """Eq. 1, and each pixel's sum of weights."""
    sums, total = neighbour_sums(guide, values, window, beta, manhattan=manhattan)
    sums += trim(values, len(window) // 2)
    total += 1
    sums /= total
    return sums, total


def trusting(
    guide: Floats, values: Floats, trust: Floats, window: Doubles, beta: float, floor: float = 0
) -> Floats:
    """Eq. 1 with each pixel also weighted by its `trust`, which is never zero."""
    weighted = np.concatenate([values * trust, trust[None]])
    sums, _ = neighbour_sums(guide, weighted, window, beta, floor=floor)
    sums += trim(weighted, len(window) // 2)
    return sums[:-1] / sums[-1]


def _chroma_radius(parameters: Parameters) -> int:
    return min(parameters.chroma_window * (2 * parameters.radius + 1) // 2, _MOST_CHROMA_RADIUS)


def _luma_chroma(guide: Floats, planes: Floats, parameters: Parameters) -> Floats:
    """Hara and Guan's baseline (their eq. 8): YCrCb, with their divergence as the distance."""
    edges, planes = divergence.coordinates(to_linear(guide)), trim(planes, 1)
    radius, wide = parameters.radius, _chroma_radius(parameters)
    luma = planes if len(planes) == 1 else sum(w * planes[c, None] for c, w in enumerate(_LUMA))
    window = gaussian_window(radius, parameters.sigma_space)
    narrow = trim(edges, wide - radius), trim(np.asarray(luma), wide - radius)
    smooth = exact(*narrow, window, parameters.beta, manhattan=True)[0]
    if len(planes) == 1:
        return smooth
    window = gaussian_window(wide, parameters.sigma_space * parameters.chroma_window)
    red, blue = exact(edges, planes[::2] - luma, window, parameters.beta, manhattan=True)[0]
    return smooth + np.stack([red, -(_LUMA[0] * red + _LUMA[2] * blue) / _LUMA[1], blue])


def _run(planes: Floats, parameters: Parameters, _: NoiseModel) -> Floats:
    guide = planes if parameters.guide is None else parameters.guide
    if parameters.form == "luma-chroma":
        return _luma_chroma(guide, planes, parameters)
    window = gaussian_window(parameters.radius, parameters.sigma_space)
    if parameters.form == "separable":
        return separable(guide, planes, window, parameters.beta)[0]
    if parameters.shape == "round":
        offsets = np.indices(window.shape) - parameters.radius
        window[np.hypot(*offsets) > parameters.radius] = 0
    if parameters.guide is None and len(planes) == 1:
        return filter_grey(planes, window, parameters.beta)
    return exact(guide, planes, window, parameters.beta)[0]


def window_defaults(noise: NoiseModel, chosen: WindowParameters) -> dict[str, Any]:
    """A window that grows with the noise and its grain, and a range that spans the noise."""
    space = chosen.sigma_space or 1 + noise.sigma / 40 + 3 * noise.correlation[0]
    spread = (2.55 + noise.correlation[0]) * noise.sigma * len(noise.variance) ** 0.15
    return {"radius": math.ceil(2 * space), "sigma_space": space, "sigma_range": spread}


def _defaults(noise: NoiseModel, chosen: Parameters) -> dict[str, Any]:
    values = window_defaults(noise, chosen)
    edges = noise if chosen.guide is None else chosen.guide.noise
    if chosen.form == "luma-chroma":
        # The chroma window multiplies this one, so it starts small.
        space = chosen.sigma_space or 1 + noise.luma_sigma / 40 + noise.correlation[0]
        share = 1.3 if len(edges.variance) == 1 else 0.6 + 0.5 * edges.correlation[0]
        values = {"radius": math.ceil(2 * space), "sigma_space": space}
        values["sigma_range"] = share * 255 * divergence.from_noise(edges)
    elif chosen.guide is not None:
        values["sigma_range"] = window_defaults(edges, chosen)["sigma_range"]
    if chosen.guide is not None:  # Even a noiseless guide must let gentle slopes be averaged.
        values["sigma_range"] = max(values["sigma_range"], noise.sigma / 2)
    return values


def _idle(p: Parameters) -> dict[str, str]:
    forms = {"shape": "exact", "chroma_window": "luma-chroma"}
    return {key: f"Only the {form} form has it." for key, form in forms.items() if form != p.form}


METHOD = Method(
    name="bilateral",
    label="Bilateral",
    summary="Averages neighbours of similar colour. Fast, and keeps strong edges.",
    group="Edge-preserving",
    parameters=Parameters,
    run=_run,
    margin=lambda p, _: _chroma_radius(p) + 1 if p.form == "luma-chroma" else p.radius,
    alignment=16,
    defaults=_defaults,
    idle=_idle,
    presets={
        "paper": {
            "shape": "square",
            "radius": 7,
            "sigma_space": sigma_of(0.1),
            "sigma_range": sigma_of(1e-3),
        },
        "epsilon-paper": {
            "form": "luma-chroma",
            "radius": 3,
            "sigma_space": 100,
            "sigma_range": 0.098 * 255,
            "chroma_window": 6,
        },
    },
)
