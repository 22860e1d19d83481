"""`self-cross-bilateral`: the photo's own mode-filtered copy guides a robust bilateral filter.

Chang, Inoue and Urahama's filter, as appendix 1 of Inoue, Hara and Urahama, "Mixed noise removal
by a robust bilateral filter", gives it.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.kernels.neighbours import neighbour_sums
from denoise_gui._base.planes import Doubles, Floats, faded, trim
from denoise_gui.methods.baselines.median import median
from denoise_gui.methods.bilateral import classic as bilateral
from denoise_gui.methods.bilateral.window_parameters import WindowParameters, beta_of, sigma_of
from denoise_gui.methods.declaration import Method, number, whole
from denoise_gui.noise.model import NoiseModel

# The paper's window (1 - d / p)² has a standard deviation of p / √10 along each axis.
_REACH_PER_SIGMA = math.sqrt(10)
# Weights never fall below e to these powers: a pixel's trust, and its weight in its own mode.
_LEAST_TRUST_EXPONENT, _LEAST_MODE_EXPONENT = -20, -60
_GUIDE_WEIGHT = 1e-12  # The guide's own slight weight keeps it in place where no neighbour is near.

# The defaults follow the noise's σ in 8-bit levels, and differ where impulses are dense.
_PLAIN_SPACE, _IMPULSE_SPACE = 1.2, 0.8  # the spatial σ without noise, in pixels
_LEVELS_PER_PIXEL, _PIXELS_PER_CORRELATION = 50, 2.5  # how that grows
_PLAIN_RANGE_PER_SIGMA = 1.6  # the range σ of one channel
_IMPULSE_RANGE, _IMPULSE_RANGE_PER_SIGMA = 4, 0.9
_BASE_OUTLIER, _OUTLIER_PER_SIGMA = 10, 2  # the outlier σ of one channel
_MANY_IMPULSES = 0.25  # Above this share of the samples, the median is 5×5 and not 3×3.


@dataclass(frozen=True)
class Parameters(WindowParameters):
    """The window, how the guide is made, and how outliers are discounted."""

    median_radius: int = whole(
        None, 0, 7, "Median radius", "The median filter that the guide starts from.", unit="px"
    )
    mode_iterations: int = whole(
        1, 0, 10, "Mode iterations", "Steps that move the guide to the local mode."
    )
    iterations: int = whole(
        2, 1, 10, "Iterations", "Passes of the guided filter. From the second, outliers count less."
    )
    sigma_outlier: float = number(
        None, 0.1, 1000, "Outlier σ",
        "A pixel this many 8-bit levels from its filtered value counts less (the paper's γ).",
        unit="levels",
    )  # fmt: skip


def _window(parameters: Parameters) -> Doubles:
    """The square of spatial weights (eq. A.2)."""
    distance = np.hypot(
        *np.mgrid[
            -parameters.radius : parameters.radius + 1, -parameters.radius : parameters.radius + 1
        ]
    )
    return np.maximum(1 - distance / (parameters.sigma_space * _REACH_PER_SIGMA), 0) ** 2


def _likeness(a: Floats, b: Floats, beta: float, least_exponent: float) -> Floats:
    """exp(-β |a - b|²) at each pixel of two images, shaped (height, width)."""
    return np.exp(np.maximum(-beta * ((a - b) ** 2).sum(axis=0), least_exponent))


def _run(planes: Floats, parameters: Parameters, _: NoiseModel) -> Floats:
    """Filter (channels, height, width) planes, white at 1. They lose the method's margin."""
    window, radius = _window(parameters), parameters.radius
    guide = median(planes, parameters.median_radius)
    planes = trim(planes, parameters.median_radius)
    # Eq. A.1 moves each pixel's guide value by itself, so only its first step costs a margin.
    inner, guide = trim(planes, radius), trim(guide, radius)
    for _step in range(parameters.mode_iterations):
        centres = np.pad(guide, ((0, 0), (radius, radius), (radius, radius)))
        sums, total = neighbour_sums(planes, planes, window, parameters.beta, centres=centres)
        centre_weight = _likeness(guide, inner, parameters.beta, _LEAST_MODE_EXPONENT)
        weighted = sums + centre_weight * inner + _GUIDE_WEIGHT * guide
        guide = weighted / (total + centre_weight + _GUIDE_WEIGHT)
    planes = result = inner
    for _step in range(parameters.iterations):  # eqs. A.3 and A.4
        trust = _likeness(result, planes, beta_of(parameters.sigma_outlier), _LEAST_TRUST_EXPONENT)
        result = bilateral.trusting(guide, planes, trust, window, parameters.beta)
        guide, planes = trim(guide, radius), trim(planes, radius)
    return faded(planes, result, parameters.strength)


def _margin(parameters: Parameters, _: NoiseModel) -> int:
    """The pixels that the method needs around a tile, on every side."""
    return parameters.median_radius + (1 + parameters.iterations) * parameters.radius


def _defaults(noise: NoiseModel, chosen: Parameters) -> dict[str, Any]:
    if noise.impulses.dense:
        base_space = _IMPULSE_SPACE
        channel_range = _IMPULSE_RANGE + _IMPULSE_RANGE_PER_SIGMA * noise.sigma
        median_radius = 2 if noise.impulses.share > _MANY_IMPULSES else 1
    else:
        base_space = _PLAIN_SPACE
        channel_range = _PLAIN_RANGE_PER_SIGMA * noise.sigma
        median_radius = 0
    for_correlation = _PIXELS_PER_CORRELATION * noise.correlation[0]
    space = chosen.sigma_space or (base_space + noise.sigma / _LEVELS_PER_PIXEL + for_correlation)
    root_channels = math.sqrt(len(noise.variance))  # A distance is Euclidean over the channels.
    return {
        "radius": math.ceil(space * _REACH_PER_SIGMA) - 1,
        "sigma_space": space,
        "sigma_range": channel_range * root_channels,
        "median_radius": median_radius,
        "sigma_outlier": (_BASE_OUTLIER + _OUTLIER_PER_SIGMA * noise.sigma) * root_channels,
    }


METHOD = Method(
    name="self-cross-bilateral",
    label="Self-cross bilateral",
    summary="For grain mixed with impulses. Smoother than the robust filter, with less detail.",
    group="For impulses",
    parameters=Parameters,
    run=_run,
    margin=_margin,
    alignment=8,
    defaults=_defaults,
    presets={
        "paper": {
            "radius": 5,
            "sigma_space": 5 / _REACH_PER_SIGMA,
            "sigma_range": sigma_of(0.01),
            "median_radius": 5,
            "mode_iterations": 5,
            "iterations": 5,
            "sigma_outlier": sigma_of(1e-4),
        }
    },
)
