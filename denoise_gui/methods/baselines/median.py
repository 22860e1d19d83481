"""`median`: a plain median filter, as a baseline."""

from dataclasses import dataclass

from denoise_gui._base.planes import Floats, faded, trim
from denoise_gui.methods.declaration import Common, Method, whole
from denoise_gui.noise.model import NoiseModel

_LARGEST_RADIUS = 10
# The default radius grows with the noise's σ in 8-bit levels, and with the share of impulses.
_LEVELS_PER_PIXEL = 35
_PIXELS_PER_IMPULSE_SHARE = 3


@dataclass(frozen=True)
class Parameters(Common):
    """The size of the median's window."""

    radius: int = whole(
        None,
        1,
        _LARGEST_RADIUS,
        "Radius",
        "The window is a square of 2 × radius + 1 pixels a side.",
        unit="px",
    )


def median(planes: Floats, radius: int) -> Floats:
    """Each channel's median over a square of 2 × radius + 1 pixels a side.

    The planes, shaped (channels, height, width), lose `radius` on every side.
    """
    from scipy.ndimage import median_filter  # slow to import, and not needed to start

    side = 2 * radius + 1
    return trim(median_filter(planes, (1, side, side)), radius) if radius else planes


def _radius(parameters: Parameters) -> int:
    """The radius in pixels, which a strength above 1 widens."""
    return min(_LARGEST_RADIUS, round(parameters.radius * max(1, parameters.strength)))


def _run(planes: Floats, parameters: Parameters, _: NoiseModel) -> Floats:
    """Filter (channels, height, width) planes, white at 1. They lose the method's margin."""
    radius = _radius(parameters)
    return faded(trim(planes, radius), median(planes, radius), parameters.strength)


def _defaults(noise: NoiseModel, _: Parameters) -> dict[str, int]:
    growth = (
        noise.sigma / noise.span.width / _LEVELS_PER_PIXEL
        + noise.impulses.share * _PIXELS_PER_IMPULSE_SHARE
    )
    return {"radius": 1 + int(growth)}


METHOD = Method(
    name="median",
    label="Median",
    summary="Removes impulses, and fine detail with them.",
    group="Baselines",
    parameters=Parameters,
    run=_run,
    margin=lambda parameters, _: _radius(parameters),
    defaults=_defaults,
)
