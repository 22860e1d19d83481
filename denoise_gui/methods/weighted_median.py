"""`gwm`, the general weighted median, and `linear`, the kernel that it stands in for."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.kernels.taps import correlate_grid
from denoise_gui._base.planes import Floats, faded, trim
from denoise_gui.gwm import kernels
from denoise_gui.gwm.filtering import EPSILON, general_weighted_median
from denoise_gui.gwm.kernels import Kernel, is_signed
from denoise_gui.gwm.target import Target
from denoise_gui.methods.baselines import gaussian
from denoise_gui.methods.declaration import Common, Method, number, target, whole
from denoise_gui.noise.model import NoiseModel

_SIGMA_STEPS = 20  # to a pixel. The low-pass's σ moves in steps, since each is designed anew.
_NOISE_FOR_ONE_PIXEL = 24  # the white noise, in 8-bit levels, whose default σ is one pixel
_WIDENING_BY_CORRELATION = 1.5  # the share that σ grows by for fully correlated noise
# Among dense impulses, the least default σ in pixels, and its growth with their share.
_SIGMA_AMONG_IMPULSES, _PIXELS_PER_IMPULSE_SHARE = 0.6, 2


@dataclass(frozen=True)
class LinearParameters(Common):
    """The kernel and its window, which `linear` and `gwm` share."""

    kernel: Target | None = target(
        "Kernel",
        "A named kernel, a file of numbers, or a design. Without one, a Gaussian low-pass.",
    )
    radius: int = whole(
        2, 1, 3, "Radius", "The window is 2 × radius + 1 pixels a side. A design has its own.",
        unit="px",
    )  # fmt: skip
    sigma_space: float = number(
        None, 0.3, 5, "Low-pass σ", "The Gaussian's width, where no kernel is chosen.", unit="px"
    )

    @property
    def chosen(self) -> Target:
        """The user's kernel, or else a Gaussian that a strength above 1 widens."""
        steps = round(_SIGMA_STEPS * self.sigma_space * math.sqrt(max(1, self.strength)))
        sigma = steps / _SIGMA_STEPS
        return self.kernel or Target(f"gaussian:{sigma}")

    @property
    def numbers(self) -> Kernel:
        """The chosen kernel's coefficients, shaped (rows, columns)."""
        return self.chosen.kernel(2 * self.radius + 1)


@dataclass(frozen=True)
class Parameters(LinearParameters):
    """The settings of `gwm`: a kernel, and how the local offset is chosen."""

    epsilon: float = number(
        EPSILON, 0, 255, "Offset ε",
        "The local offset is the window's mean if that is this near its median; else the median.",
        unit="levels",
    )  # fmt: skip


def _margin(parameters: LinearParameters, _: NoiseModel | None = None) -> int:
    """The pixels that the method needs around a tile, on every side."""
    return max(parameters.numbers.shape) // 2


def _finished(planes: Floats, result: Floats, parameters: LinearParameters) -> Floats:
    """Crop `result` to the tile, and fade it into `planes` at a strength below 1.

    A kernel that is not square leaves more than the tile.
    """
    original = trim(planes, _margin(parameters))
    top, left = ((result.shape[axis] - original.shape[axis]) // 2 for axis in (1, 2))
    result = result[:, top : top + original.shape[1], left : left + original.shape[2]]
    return faded(original, result, parameters.strength)


def _run(planes: Floats, parameters: Parameters, _: NoiseModel) -> Floats:
    """Filter (channels, height, width) planes, white at 1. They lose the method's margin."""
    design = parameters.chosen.with_design(2 * parameters.radius + 1)
    assert design.gain is not None
    weights = np.array(design.weights)
    kernel_sum = float(np.array(design.numbers).sum())
    result = general_weighted_median(planes, weights, design.gain, kernel_sum, parameters.epsilon)
    return _finished(planes, result, parameters)


def _run_linear(planes: Floats, parameters: LinearParameters, _: NoiseModel) -> Floats:
    """Correlate (channels, height, width) planes with the kernel. They lose its margin."""
    return _finished(planes, correlate_grid(planes, parameters.numbers), parameters)


def _is_signed(parameters: LinearParameters) -> bool:
    return is_signed(parameters.numbers)


def _idle(parameters: LinearParameters) -> dict[str, str]:
    """The parameters that a chosen kernel leaves without effect in both methods, and why."""
    if parameters.kernel is None:
        return {}
    idle = {"sigma_space": "The chosen kernel takes the low-pass's place."}
    if parameters.kernel.weights:
        idle["radius"] = "A design has its own window."
    if min(parameters.strength, parameters.strength * parameters.colour_noise) >= 1:
        idle |= dict.fromkeys(("strength", "colour_noise"), "A chosen kernel is applied as it is.")
    return idle


def _idle_in_linear(parameters: LinearParameters) -> dict[str, str]:
    idle = _idle(parameters)
    # Zeros around a kernel change a median's design, but not a sum.
    if parameters.kernel and (parameters.kernel.numbers or parameters.kernel.name in kernels.FIXED):
        idle["radius"] = "This kernel has its own size."
    return idle


def _idle_in_median(parameters: Parameters) -> dict[str, str]:
    idle = _idle(parameters)
    if parameters.kernel is None or parameters.kernel.kernel(2 * parameters.radius + 1).min() >= 0:
        idle["epsilon"] = "Only a kernel with negative numbers has an offset."
    return idle


def _median_defaults(noise: NoiseModel, _: Parameters) -> dict[str, Any]:
    # At the same width a median smooths less, and it shrugs off impulses without more.
    widening = 1 + _WIDENING_BY_CORRELATION * noise.correlation[0]
    width = math.sqrt(noise.sigma / noise.span.width / _NOISE_FOR_ONE_PIXEL) * widening
    least_width: float = 0
    if noise.impulses.dense:
        least_width = _SIGMA_AMONG_IMPULSES + _PIXELS_PER_IMPULSE_SHARE * noise.impulses.share
    return {"sigma_space": max(width, least_width)}


_PAPER = {"paper": {"kernel": Target("laplacian"), "radius": 2}}
GWM = Method(
    name="gwm",
    label="Weighted median (GWM)",
    summary="Any linear filter's response, deaf to impulses. By default a low-pass.",
    group="For impulses",
    parameters=Parameters,
    run=_run,
    margin=_margin,
    defaults=_median_defaults,
    idle=_idle_in_median,
    presets=_PAPER,
    signed=_is_signed,
)
LINEAR = Method(
    name="linear",
    label="Linear kernel",
    summary="The kernel that a weighted median stands in for.",
    group="Baselines",
    parameters=LinearParameters,
    run=_run_linear,
    margin=_margin,
    defaults=gaussian.defaults,
    idle=_idle_in_linear,
    presets=_PAPER,
    signed=_is_signed,
)
