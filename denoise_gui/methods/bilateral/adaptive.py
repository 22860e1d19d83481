"""`adaptive-bilateral`: a bilateral filter that never steepens an edge.

After Makishi, Yamada and Ichikawa, "Acceleration of adaptive bilateral filter based on spatial
decomposition and symmetry of weights".
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.kernels.lanes import load, pointer, splat, store
from denoise_gui._base.kernels.neighbours import gaussian_window
from denoise_gui._base.planes import Floats
from denoise_gui.methods.bilateral import classic as bilateral
from denoise_gui.methods.bilateral import opencl
from denoise_gui.methods.bilateral.separable_kernel import separable
from denoise_gui.methods.bilateral.window_parameters import WindowParameters, sigma_of
from denoise_gui.methods.declaration import Method, choice
from denoise_gui.noise.model import NoiseModel

_TABLE_STEPS = 4096  # of `_falloff_table`


@dataclass(frozen=True)
class Parameters(WindowParameters):
    """The window, the form of the filter, and the device that runs it."""

    form: str = choice(
        ("exact", "separable"), "Form",
        "Separable is the paper's accelerated approximation. It pays at large radii.",
    )  # fmt: skip
    device: str = choice(
        ("cpu", "opencl"), "Device", "OpenCL runs the same filter on a graphics card.",
        obstacle=lambda device: opencl.obstacle() if device == "opencl" else "",
    )  # fmt: skip


@functools.cache
def _falloff_table(radius: int) -> Floats:
    """Tabulate the inverse of eq. 3, which finds the Gaussian exp(-α̂ d²) that has a given sum.

    The entries are exp(-α̂), for sums along one axis that rise evenly from 1 to 2 radius + 1 in
    _TABLE_STEPS steps. One more entry follows, for interpolation.
    """
    falloff = 1 - np.linspace(1, 0, 8 * _TABLE_STEPS) ** 2
    sums = 1 + 2 * sum(falloff ** (k * k) for k in range(1, radius + 1))
    even_sums = 1 + 2 * radius * np.arange(_TABLE_STEPS + 2) / _TABLE_STEPS
    return np.interp(even_sums, sums, falloff).astype(np.float32)


@kernel
def _keep_where_opposed(
    planes: Any, total: Any, table: Any, falloff: Any, tap_space: Any, filtered: Any
) -> None:
    """Put back the input wherever `filtered` and a Gaussian blur move it opposite ways (eq. 4).

    `filtered` (channels, height, width) is changed in place, and its width is a multiple of 8.
    `planes` is the input, with the radius more on every side. `total` (height, width) is each
    pixel's sum of bilateral weights, and `table` is `_falloff_table`. `falloff` (width,) and
    `tap_space` (2 radius + 1, 8) are scratch space.
    """
    channels, height, width = filtered.shape
    _, rows, stride = planes.shape
    radius = (stride - width) // 2
    source, out, taps = pointer(planes), pointer(filtered), pointer(tap_space)
    zero, tiny = splat(0.0), splat(1e-12)
    for y in range(height):
        for x in range(width):
            position = (np.sqrt(total[y, x]) - np.float32(1)) * np.float32(
                _TABLE_STEPS / (2 * radius)
            )
            position = min(max(position, np.float32(0)), np.float32(_TABLE_STEPS))
            index = np.uint32(position)
            falloff[x] = table[index] + (position - np.float32(index)) * (
                table[index + 1] - table[index]
            )
        for x in range(0, width, lanes.WIDTH):
            # Tap k is exp(-α̂) to the power k², and squares grow by the odd numbers.
            odd_power = lanes.maximum(load(pointer(falloff), x), tiny)
            tap, square = splat(1.0), odd_power * odd_power
            for k in range(radius + 1):
                store(taps, 8 * k, tap)
                tap = lanes.maximum(tap * odd_power, tiny)
                odd_power = lanes.maximum(odd_power * square, tiny)
            agreement = zero
            for c in range(channels):
                centre_at = (c * rows + y + radius) * stride + x + radius
                centre, pull = load(source, centre_at), zero
                for dy in range(-radius, radius + 1):
                    at = centre_at + dy * stride
                    row = load(source, at) - centre
                    for dx in range(1, radius + 1):
                        pair = (load(source, at - dx) - centre) + (load(source, at + dx) - centre)
                        row += load(taps, 8 * dx) * pair
                    pull += load(taps, 8 * abs(dy)) * row
                agreement += pull * (load(out, (c * height + y) * width + x) - centre)
            for c in range(channels):
                at = (c * height + y) * width + x
                centre = load(source, (c * rows + y + radius) * stride + x + radius)
                store(out, at, lanes.where_below(agreement, zero, centre, load(out, at)))


def _run(planes: Floats, parameters: Parameters, _: NoiseModel) -> Floats:
    """Filter (channels, height, width) planes, white at 1. They lose the method's margin."""
    is_separable = parameters.form == "separable"
    falloffs = _falloff_table(parameters.radius)
    window = gaussian_window(parameters.radius, parameters.sigma_space)
    # Settings that were remembered with a device still work without it.
    if parameters.device == "opencl" and opencl.devices():
        return opencl.run(
            planes, window[parameters.radius], parameters.beta, is_separable, falloffs
        )
    form = separable if is_separable else bilateral.exact
    filtered, total = map(np.ascontiguousarray, form(planes, planes, window, parameters.beta))
    assert total.shape[1] % lanes.WIDTH == 0
    falloff_space = np.empty(total.shape[1], np.float32)
    tap_space = np.empty((len(window), 8), np.float32)
    _keep_where_opposed(planes, total, falloffs, falloff_space, tap_space, filtered)
    return filtered


METHOD = Method(
    name="adaptive-bilateral",
    label="Adaptive bilateral",
    summary="A bilateral filter that leaves soft edges soft, for photos to be sharpened.",
    group="Edge-preserving",
    parameters=Parameters,
    run=_run,
    margin=lambda parameters, _: parameters.radius,
    alignment=lanes.WIDE,
    defaults=bilateral.window_defaults,
    presets={
        "paper": {
            "form": "separable",
            "radius": 2,
            "sigma_space": sigma_of(2e-4),
            "sigma_range": sigma_of(5e-5),
        }
    },
)
