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
_LEAST_EXPONENT = -20


@dataclass(frozen=True)
class Parameters(WindowParameters):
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


def _window(p: Parameters) -> Doubles:
    """Eq. A.2."""
    distance = np.hypot(*np.mgrid[-p.radius : p.radius + 1, -p.radius : p.radius + 1])
    return np.maximum(1 - distance / (p.sigma_space * _REACH_PER_SIGMA), 0) ** 2


def _likeness(a: Floats, b: Floats, beta: float) -> Floats:
    return np.exp(np.maximum(-beta * ((a - b) ** 2).sum(axis=0), _LEAST_EXPONENT))


def _run(planes: Floats, p: Parameters, _: NoiseModel) -> Floats:
    window, radius = _window(p), p.radius
    guide, planes = median(planes, p.median_radius), trim(planes, p.median_radius)
    # Eq. A.1 moves each pixel's guide value by itself, so only its first step costs a margin.
    inner, guide = trim(planes, radius), trim(guide, radius)
    for _step in range(p.mode_iterations):
        centres = np.pad(guide, ((0, 0), (radius, radius), (radius, radius)))
        sums, total = neighbour_sums(planes, planes, window, p.beta, centres=centres)
        # The guide's own slight weight keeps it in place where no neighbour is near.
        own = np.exp(np.maximum(-p.beta * ((guide - inner) ** 2).sum(axis=0), -60))
        guide = (sums + own * inner + 1e-12 * guide) / (total + own + 1e-12)
    planes = result = inner
    for _step in range(p.iterations):  # eqs. A.3 and A.4
        trust = _likeness(result, planes, beta_of(p.sigma_outlier))
        result = bilateral.trusting(guide, planes, trust, window, p.beta)
        guide, planes = trim(guide, radius), trim(planes, radius)
    return faded(planes, result, p.strength)


def _defaults(noise: NoiseModel, chosen: Parameters) -> dict[str, Any]:
    channels, dense = math.sqrt(len(noise.variance)), noise.impulses.dense
    space = (
        chosen.sigma_space
        or (0.8 if dense else 1.2) + noise.sigma / 50 + 2.5 * noise.correlation[0]
    )
    return {
        "radius": math.ceil(space * _REACH_PER_SIGMA) - 1,
        "sigma_space": space,
        "sigma_range": (4 + 0.9 * noise.sigma if dense else 1.6 * noise.sigma) * channels,
        "median_radius": 1 + (noise.impulses.share > 0.25) if dense else 0,
        "sigma_outlier": (10 + 2 * noise.sigma) * channels,
    }


METHOD = Method(
    name="self-cross-bilateral",
    label="Self-cross bilateral",
    summary="For grain mixed with impulses. Smoother than the robust filter, with less detail.",
    group="For impulses",
    parameters=Parameters,
    run=_run,
    margin=lambda p, _: p.median_radius + (1 + p.iterations) * p.radius,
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
