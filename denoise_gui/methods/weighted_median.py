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


@dataclass(frozen=True)
class LinearParameters(Common):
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
        # In steps of 0.05, since each is designed anew.
        sigma = round(20 * self.sigma_space * math.sqrt(max(1, self.strength))) / 20
        return self.kernel or Target(f"gaussian:{sigma}")

    @property
    def numbers(self) -> Kernel:
        return self.chosen.kernel(2 * self.radius + 1)


@dataclass(frozen=True)
class Parameters(LinearParameters):
    epsilon: float = number(
        EPSILON, 0, 255, "Offset ε",
        "The local offset is the window's mean if that is this near its median; else the median.",
        unit="levels",
    )  # fmt: skip


def _margin(p: LinearParameters, _: NoiseModel | None = None) -> int:
    return max(p.numbers.shape) // 2


def _finished(planes: Floats, result: Floats, p: LinearParameters) -> Floats:
    """A kernel that is not square leaves more than the tile."""
    original = trim(planes, _margin(p))
    top, left = ((result.shape[axis] - original.shape[axis]) // 2 for axis in (1, 2))
    result = result[:, top : top + original.shape[1], left : left + original.shape[2]]
    return faded(original, result, p.strength)


def _run(planes: Floats, p: Parameters, _: NoiseModel) -> Floats:
    design = p.chosen.with_design(2 * p.radius + 1)
    assert design.gain is not None
    weights, total = np.array(design.weights), float(np.array(design.numbers).sum())
    result = general_weighted_median(planes, weights, design.gain, total, p.epsilon)
    return _finished(planes, result, p)


def _is_signed(p: LinearParameters) -> bool:
    return is_signed(p.numbers)


def _idle(p: LinearParameters) -> dict[str, str]:
    if p.kernel is None:
        return {}
    idle = {"sigma_space": "The chosen kernel takes the low-pass's place."}
    if p.kernel.weights:
        idle["radius"] = "A design has its own window."
    if min(p.strength, p.strength * p.colour_noise) >= 1:
        idle |= dict.fromkeys(("strength", "colour_noise"), "A chosen kernel is applied as it is.")
    return idle


def _idle_in_linear(p: LinearParameters) -> dict[str, str]:
    """Zeros around a kernel change a median's design, but not a sum."""
    fixed = p.kernel and (p.kernel.numbers or p.kernel.name in kernels.FIXED)
    return _idle(p) | ({"radius": "This kernel has its own size."} if fixed else {})


def _idle_in_median(p: Parameters) -> dict[str, str]:
    cancels = p.kernel is None or p.kernel.kernel(2 * p.radius + 1).min() >= 0
    return _idle(p) | (
        {"epsilon": "Only a kernel with negative numbers has an offset."} if cancels else {}
    )


def _median_defaults(noise: NoiseModel, chosen: Any) -> dict[str, Any]:
    # At the same width a median smooths less, and it shrugs off impulses without more.
    width = math.sqrt(noise.sigma / 24) * (1 + 1.5 * noise.correlation[0])
    return {
        "sigma_space": max(width, 0.6 + 2 * noise.impulses.share if noise.impulses.dense else 0)
    }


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
    run=lambda planes, p, _: _finished(planes, correlate_grid(planes, p.numbers), p),
    margin=_margin,
    defaults=gaussian.METHOD.defaults,  # type: ignore[arg-type]
    idle=_idle_in_linear,
    presets=_PAPER,
    signed=_is_signed,
)
