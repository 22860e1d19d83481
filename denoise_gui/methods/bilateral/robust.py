"""`robust-bilateral`: neighbours also count by the support that their own neighbours give them.

After Inoue, Hara and Urahama, "Mixed noise removal by a robust bilateral filter" (in Japanese).
"""

import math
from dataclasses import dataclass
from typing import Any

from denoise_gui._base.kernels.neighbours import gaussian_window, neighbour_sums
from denoise_gui._base.planes import Floats, trim
from denoise_gui.methods.bilateral import classic as bilateral
from denoise_gui.methods.bilateral.window_parameters import WindowParameters, beta_of, sigma_of
from denoise_gui.methods.declaration import Method, number, whole
from denoise_gui.noise.model import NoiseModel

# Where nothing has support, this leaves a plain weighted mean in place of 0 / 0.
LEAST_SUPPORT = 1e-9

# The defaults follow the noise's σ in 8-bit levels, the share of all impulses, and the share of
# extreme (black or white) ones. Without dense impulses, only this first constant is used.
_PLAIN_SUPPORT_PER_SIGMA = 4
_BASE_SPACE, _LEVELS_PER_PIXEL, _SPACE_PER_EXTREME = 0.5, 70, 3  # the spatial σ, in pixels
_BASE_RANGE, _RANGE_PER_SIGMA = 10, 2  # the range σ of one channel
_BASE_FLOOR, _FLOOR_PER_EXTREME, _HIGHEST_FLOOR = 0.24, 3, 0.9
_BASE_SUPPORT, _SUPPORT_PER_SIGMA, _SUPPORT_PER_EXTREME = 12, 0.6, 60  # the support's range σ


@dataclass(frozen=True)
class Parameters(WindowParameters):
    """The window, the floor on the range weight, and how a pixel's support is measured."""

    floor: float = number(
        None, 0, 1, "Range floor",
        "The paper's ε: the least range weight. It lets neighbours outvote an impulse.",
    )  # fmt: skip
    support_radius: int = whole(
        3, 1, 8, "Support radius", "The window in which a pixel looks for support.", unit="px"
    )
    support_sigma_space: float = number(
        1.0,
        0.1,
        20,
        "Support spatial σ",
        "The spatial σ of the support (the paper's α̃).",
        unit="px",
    )
    support_sigma_range: float = number(
        None, 0.1, 1000, "Support range σ",
        "How alike, in 8-bit levels, neighbours must be to give support (the paper's β̃).",
        unit="levels",
    )  # fmt: skip


def _run(planes: Floats, parameters: Parameters, _: NoiseModel) -> Floats:
    """Filter (channels, height, width) planes, white at 1. They lose the method's margin."""
    window = gaussian_window(parameters.support_radius, parameters.support_sigma_space)
    support_beta = beta_of(parameters.support_sigma_range)
    support = neighbour_sums(planes, planes[:1], window, support_beta)[1]
    support += LEAST_SUPPORT
    planes = trim(planes, parameters.support_radius)
    window = gaussian_window(
        parameters.radius, parameters.sigma_space * math.sqrt(parameters.strength)
    )
    return bilateral.trusting(planes, planes, support, window, parameters.beta, parameters.floor)


def _defaults(noise: NoiseModel, chosen: Parameters) -> dict[str, Any]:
    values = bilateral.window_defaults(noise, chosen)
    root_channels = math.sqrt(len(noise.variance))  # A distance is Euclidean over the channels.
    if not noise.impulses.dense:
        support_range = _PLAIN_SUPPORT_PER_SIGMA * noise.sigma
        return values | {"floor": 0, "support_sigma_range": support_range * root_channels}
    # Black and white impulses support each other, so it takes more neighbours to outvote them.
    sigma, share, extreme = noise.sigma, noise.impulses.share, noise.impulses.extreme
    usual_space = _BASE_SPACE + sigma / _LEVELS_PER_PIXEL + share + _SPACE_PER_EXTREME * extreme
    space = chosen.sigma_space or usual_space
    support_range = _BASE_SUPPORT + _SUPPORT_PER_SIGMA * sigma + _SUPPORT_PER_EXTREME * extreme
    return {
        "radius": math.ceil(3 * space),
        "sigma_space": space,
        "sigma_range": (_BASE_RANGE + _RANGE_PER_SIGMA * sigma) * root_channels,
        "floor": min(_BASE_FLOOR + _FLOOR_PER_EXTREME * extreme, _HIGHEST_FLOOR),
        "support_sigma_range": support_range * root_channels,
    }


METHOD = Method(
    name="robust-bilateral",
    label="Robust bilateral",
    summary="For grain mixed with impulses, such as salt and pepper.",
    group="For impulses",
    parameters=Parameters,
    run=_run,
    margin=lambda parameters, _: parameters.radius + parameters.support_radius,
    alignment=8,
    defaults=_defaults,
    presets={
        # The paper prints α and β the wrong way round, in both pairs.
        "paper": {
            "radius": 7,
            "sigma_space": sigma_of(0.5),
            "sigma_range": sigma_of(1e-4),
            "floor": 0.61,
            "support_sigma_range": sigma_of(1e-3),
        }
    },
)
