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


@dataclass(frozen=True)
class Parameters(WindowParameters):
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


def _run(planes: Floats, p: Parameters, _: NoiseModel) -> Floats:
    window = gaussian_window(p.support_radius, p.support_sigma_space)
    support = neighbour_sums(planes, planes[:1], window, beta_of(p.support_sigma_range))[1]
    support += LEAST_SUPPORT
    planes = trim(planes, p.support_radius)
    window = gaussian_window(p.radius, p.sigma_space * math.sqrt(p.strength))
    return bilateral.trusting(planes, planes, support, window, p.beta, p.floor)


def _defaults(noise: NoiseModel, chosen: Parameters) -> dict[str, Any]:
    values = bilateral.window_defaults(noise, chosen)
    channels = math.sqrt(len(noise.variance))
    if not noise.impulses.dense:
        return values | {"floor": 0, "support_sigma_range": 4 * noise.sigma * channels}
    # Black and white impulses support each other, so it takes more neighbours to outvote them.
    found = noise.impulses
    space = chosen.sigma_space or 0.5 + noise.sigma / 70 + found.share + 3 * found.extreme
    return {
        "radius": math.ceil(3 * space),
        "sigma_space": space,
        "sigma_range": (10 + 2 * noise.sigma) * channels,
        "floor": min(0.24 + 3 * found.extreme, 0.9),
        "support_sigma_range": (12 + 0.6 * noise.sigma + 60 * found.extreme) * channels,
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
