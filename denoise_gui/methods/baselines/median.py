"""`median`: a baseline."""

from dataclasses import dataclass

from denoise_gui._base.planes import Floats, faded, trim
from denoise_gui.methods.declaration import Common, Method, whole
from denoise_gui.noise.model import NoiseModel


@dataclass(frozen=True)
class Parameters(Common):
    radius: int = whole(
        None, 1, 10, "Radius", "The window is a square of 2 × radius + 1 pixels a side.", unit="px"
    )


def median(planes: Floats, radius: int) -> Floats:
    """Each channel's median over a square, wherever it fits."""
    from scipy.ndimage import median_filter  # slow to import, and not needed to start

    side = 2 * radius + 1
    return trim(median_filter(planes, (1, side, side)), radius) if radius else planes


def _radius(parameters: Parameters) -> int:
    return min(10, round(parameters.radius * max(1, parameters.strength)))


def _run(planes: Floats, parameters: Parameters, _: NoiseModel) -> Floats:
    radius = _radius(parameters)
    return faded(trim(planes, radius), median(planes, radius), parameters.strength)


METHOD = Method(
    name="median",
    label="Median",
    summary="Removes impulses, and fine detail with them.",
    group="Baselines",
    parameters=Parameters,
    run=_run,
    margin=lambda parameters, _: _radius(parameters),
    defaults=lambda noise, _: {"radius": 1 + int(noise.sigma / 35 + noise.impulses.share * 3)},
)
