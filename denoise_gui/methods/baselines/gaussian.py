"""`gaussian`: a plain Gaussian blur, as a baseline."""

import math
from dataclasses import dataclass

from denoise_gui._base.kernels.separable import blur, blur_reach
from denoise_gui.methods.declaration import Common, Method, number
from denoise_gui.noise.model import NoiseModel

_NOISE_FOR_ONE_PIXEL = 30  # the white noise, in 8-bit levels, whose default σ is one pixel
_WIDENING_BY_CORRELATION = 1.5  # the share that σ grows by for fully correlated noise
_PIXELS_PER_IMPULSE_SHARE = 3  # added to σ


@dataclass(frozen=True)
class Parameters(Common):
    """The width of the blur."""

    sigma_space: float = number(
        None, 0.1, 25, "Spatial σ", "The blur's standard deviation.", unit="px"
    )

    @property
    def sigma(self) -> float:
        """The blur's standard deviation in pixels, after the strength."""
        return self.sigma_space * math.sqrt(self.strength)


def defaults(noise: NoiseModel, _: Common) -> dict[str, float]:
    """The `sigma_space`, in pixels, that suits this noise."""
    widening = 1 + _WIDENING_BY_CORRELATION * noise.correlation[0]
    for_grain = math.sqrt(noise.sigma / noise.span.width / _NOISE_FOR_ONE_PIXEL) * widening
    return {"sigma_space": for_grain + _PIXELS_PER_IMPULSE_SHARE * noise.impulses.share}


METHOD = Method(
    name="gaussian",
    label="Gaussian blur",
    summary="Blurs noise and detail alike.",
    group="Baselines",
    parameters=Parameters,
    run=lambda planes, parameters, _: blur(planes, parameters.sigma),
    margin=lambda parameters, _: blur_reach(parameters.sigma),
    defaults=defaults,
)
