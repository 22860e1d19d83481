"""`bilateral`: Tomasi and Manduchi's filter, in three forms, with an optional guide image.

Equation numbers are those of Makishi, Yamada and Ichikawa, "Acceleration of adaptive bilateral
filter based on spatial decomposition and symmetry of weights".
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.kernels.neighbours import gaussian_window, neighbour_sums
from denoise_gui._base.light import to_linear
from denoise_gui._base.planes import Doubles, Floats, trim
from denoise_gui.methods import divergence
from denoise_gui.methods.bilateral.grey_kernel import GreyFilter
from denoise_gui.methods.bilateral.separable_kernel import separable
from denoise_gui.methods.bilateral.window_parameters import WindowParameters, sigma_of
from denoise_gui.methods.declaration import Method, choice, image, whole
from denoise_gui.noise.model import NoiseModel

_LARGEST_CHROMA_RADIUS = 64
_LUMA = 0.299, 0.587, 0.114  # the shares of red, green and blue in YCrCb's Y

# The default spatial σ is one pixel, and grows with the noise's σ in 8-bit levels, and with the
# correlation of neighbouring pixels' noise.
_LEVELS_PER_PIXEL = 40
_PIXELS_PER_CORRELATION = 3
_RANGE_PER_SIGMA = 2.55  # the default range σ over the noise's σ, for white noise in grey
_CHANNELS_POWER = 0.15  # The range σ grows as this power of the number of channels.
# In the luma-chroma form, the default range σ is in units of the noise's own divergence.
_GREY_RANGE = 1.3
_COLOUR_RANGE, _COLOUR_RANGE_PER_CORRELATION = 0.6, 0.5


@dataclass(frozen=True)
class Parameters(WindowParameters):
    """The window, the form of the filter, and an optional guide image."""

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
    # A GuideImage or None; but in `_run`, the guide's planes for the tile.
    guide: Any = image(
        "Guide", "An aligned photo of the same size, such as a flash shot, to take edges from."
    )


def exact(
    guide: Floats, values: Floats, window: Doubles, beta: float, manhattan: bool = False
) -> tuple[Floats, Floats]:
    """Return the bilateral filter (eq. 1) of `values`, and each pixel's sum of weights.

    The range weights come from `guide`, with `beta` on the 0..1 scale; `window` is the square of
    spatial weights. Both images are (channels, height, width), and the results lose the window's
    radius on every side. With `manhattan`, the channels' absolute differences are added up.
    """
    sums, total = neighbour_sums(guide, values, window, beta, manhattan=manhattan)
    sums += trim(values, len(window) // 2)
    total += 1
    sums /= total
    return sums, total


def trusting(
    guide: Floats, values: Floats, trust: Floats, window: Doubles, beta: float, floor: float = 0
) -> Floats:
    """Return the bilateral filter (eq. 1) of `values`, with each pixel also weighted by `trust`.

    `guide` and `values` are (channels, height, width). `trust` is (height, width), and never zero.
    `floor` is the least range weight. The result loses the window's radius on every side.
    """
    weighted = np.concatenate([values * trust, trust[None]])
    sums, _ = neighbour_sums(guide, weighted, window, beta, floor=floor)
    sums += trim(weighted, len(window) // 2)
    return sums[:-1] / sums[-1]


def _chroma_radius(parameters: Parameters) -> int:
    """Half the side of the window for chroma, in pixels."""
    return min(parameters.chroma_window * (2 * parameters.radius + 1) // 2, _LARGEST_CHROMA_RADIUS)


def _luma_chroma(guide: Floats, planes: Floats, parameters: Parameters) -> Floats:
    """Filter Y and CrCb apart, with the divergence as the distance, and return RGB or grey.

    This is Hara and Guan's baseline (their eq. 8). It loses the chroma radius and 1 pixel more.
    """
    edges = divergence.coordinates(to_linear(guide))
    planes = trim(planes, 1)
    radius, chroma_radius = parameters.radius, _chroma_radius(parameters)
    if len(planes) == 1:
        luma = planes
    else:
        luma = np.asarray(sum(share * planes[c, None] for c, share in enumerate(_LUMA)))
    window = gaussian_window(radius, parameters.sigma_space)
    spare = chroma_radius - radius
    new_luma = exact(
        trim(edges, spare), trim(luma, spare), window, parameters.beta, manhattan=True
    )[0]
    if len(planes) == 1:
        return new_luma
    window = gaussian_window(chroma_radius, parameters.sigma_space * parameters.chroma_window)
    red, blue = exact(edges, planes[::2] - luma, window, parameters.beta, manhattan=True)[0]
    green = -(_LUMA[0] * red + _LUMA[2] * blue) / _LUMA[1]  # Each colour is less the luma.
    return new_luma + np.stack([red, green, blue])


def _window(parameters: Parameters) -> Doubles:
    """The spatial weights of the exact form or the separable one."""
    window = gaussian_window(parameters.radius, parameters.sigma_space)
    if parameters.form == "exact" and parameters.shape == "round":
        offsets = np.indices(window.shape) - parameters.radius
        window[np.hypot(*offsets) > parameters.radius] = 0
    return window


@functools.lru_cache(4)  # Making it takes as long as a small tile.
def _grey_filter(parameters: Parameters) -> GreyFilter:
    return GreyFilter(_window(parameters), parameters.beta)


def _without_copies(parameters: Parameters) -> GreyFilter | None:
    is_plain = parameters.form == "exact" and parameters.guide is None
    return _grey_filter(parameters) if is_plain else None


def _run(planes: Floats, parameters: Parameters, _: NoiseModel) -> Floats:
    """Filter (channels, height, width) planes, white at 1. They lose the method's margin."""
    guide = planes if parameters.guide is None else parameters.guide
    if parameters.form == "luma-chroma":
        return _luma_chroma(guide, planes, parameters)
    window = _window(parameters)
    if parameters.form == "separable":
        return separable(guide, planes, window, parameters.beta)[0]
    if parameters.guide is None and len(planes) == 1:
        return _grey_filter(parameters)(planes)
    return exact(guide, planes, window, parameters.beta)[0]


def _margin(parameters: Parameters, _: NoiseModel) -> int:
    """The pixels that the method needs around a tile, on every side."""
    return _chroma_radius(parameters) + 1 if parameters.form == "luma-chroma" else parameters.radius


def window_defaults(noise: NoiseModel, chosen: WindowParameters) -> dict[str, Any]:
    """The default `radius` and `sigma_space` in pixels, and `sigma_range` in 8-bit levels.

    The window grows with the noise and its grain, and the range spans the noise. The radius follows
    a `sigma_space` that the user has `chosen`.
    """
    correlation, channels = noise.correlation[0], len(noise.variance)
    usual_space = 1 + noise.sigma / _LEVELS_PER_PIXEL + _PIXELS_PER_CORRELATION * correlation
    space = chosen.sigma_space or usual_space
    spread = (_RANGE_PER_SIGMA + correlation) * noise.sigma * channels**_CHANNELS_POWER
    return {"radius": math.ceil(2 * space), "sigma_space": space, "sigma_range": spread}


def _defaults(noise: NoiseModel, chosen: Parameters) -> dict[str, Any]:
    values = window_defaults(noise, chosen)
    guide_noise = noise if chosen.guide is None else chosen.guide.noise
    if chosen.form == "luma-chroma":
        # The chroma window multiplies this one, so it starts small.
        usual_space = 1 + noise.luma_sigma / _LEVELS_PER_PIXEL + noise.correlation[0]
        space = chosen.sigma_space or usual_space
        if len(guide_noise.variance) == 1:
            factor = _GREY_RANGE
        else:
            factor = _COLOUR_RANGE + _COLOUR_RANGE_PER_CORRELATION * guide_noise.correlation[0]
        values = {"radius": math.ceil(2 * space), "sigma_space": space}
        values["sigma_range"] = factor * 255 * divergence.from_noise(guide_noise)
    elif chosen.guide is not None:
        values["sigma_range"] = window_defaults(guide_noise, chosen)["sigma_range"]
    if chosen.guide is not None:  # Even a noiseless guide must let gentle slopes be averaged.
        values["sigma_range"] = max(values["sigma_range"], noise.sigma / 2)
    return values


def _idle(parameters: Parameters) -> dict[str, str]:
    forms = {"shape": "exact", "chroma_window": "luma-chroma"}
    return {
        key: f"Only the {form} form has it."
        for key, form in forms.items()
        if form != parameters.form
    }


METHOD = Method(
    name="bilateral",
    label="Bilateral",
    summary="Averages neighbours of similar colour. Fast, and keeps strong edges.",
    group="Edge-preserving",
    parameters=Parameters,
    run=_run,
    without_copies=_without_copies,
    margin=_margin,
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
