"""`gaussian`: a baseline."""

import math
from dataclasses import dataclass

from denoise_gui._base.kernels.separable import blur, blur_reach
from denoise_gui.methods.declaration import Common, Method, number


@dataclass(frozen=True)
class Parameters(Common):
    sigma_space: float = number(
        None, 0.1, 25, "Spatial σ", "The blur's standard deviation.", unit="px"
    )

    @property
    def sigma(self) -> float:
        return self.sigma_space * math.sqrt(self.strength)


METHOD = Method(
    name="gaussian",
    label="Gaussian blur",
    summary="Blurs noise and detail alike.",
    group="Baselines",
    parameters=Parameters,
    run=lambda planes, parameters, _: blur(planes, parameters.sigma),
    margin=lambda parameters, _: blur_reach(parameters.sigma),
    defaults=lambda noise, _: {
        "sigma_space": math.sqrt(noise.sigma / 30) * (1 + 1.5 * noise.correlation[0])
        + 3 * noise.impulses.share
    },
)
