"""`epsilon`: each pixel takes the hue of its like-coloured neighbours, in linear light.

After Hara and Guan, "Noise reduction for color CCD image sensors based on ε-neighborhood of
images".
"""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.kernels.lanes import absolute, load, pointer, splat, store
from denoise_gui._base.kernels.separable import box_mean
from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Floats, trim
from denoise_gui.methods import divergence
from denoise_gui.methods.declaration import (
    Common,
    Data,
    Method,
    RawForm,
    choice,
    number,
    switch,
    whole,
)
from denoise_gui.noise.curve import encoded_equivalent, fit_curve
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.sensor.sensor_noise import SensorNoise

_DENSE_RADIUS = 2
_RING_TAPS = 12
_LIMIT_SIDE, _LIMIT_MARGIN = 5, 4  # The margin keeps the width a multiple of 8.


@dataclass(frozen=True)
class Parameters(Common):
    radius: int = whole(
        None, 1, 64, "Radius", "The window is a square of 2 × radius + 1 pixels a side.", unit="px"
    )
    sampling: str = choice(
        ("graded", "dense"), "Sampling",
        "Graded takes every pixel near the centre and few far out. Dense takes all, slowly.",
    )  # fmt: skip
    epsilon: float = number(
        None,
        0.001,
        4,
        "Threshold ε",
        "Neighbours count if their colour diverges by less.",
        decimals=3,
    )
    slope: float = number(
        None,
        0,
        1,
        "Noise slope",
        "The a of φ(x) = a·x + b, the variance in linear light.",
        decimals=7,
    )
    intercept: float = number(
        None, 0, 1, "Noise intercept", "The b of φ(x): the variance at black.", decimals=7
    )
    blend_gain: float = number(
        1.2,
        0.01,
        10,
        "Blend gain",
        "How fast noisy-looking areas go to their mean.",
    )
    blend_offset: float = number(
        -0.2, -2, 1, "Blend offset", "Higher values send even quiet areas towards their mean."
    )
    luma_weight: float = number(
        divergence.LUMA_WEIGHT,
        0,
        10,
        "Luma weight λ",
        "How much brightness counts in divergence.",
        for_colour=True,
    )
    luma_gamma: float = number(
        divergence.GAMMA, 0.1, 1, "Luma γ", "The divergence's exponent for brightness.", decimals=3
    )
    chroma_gamma: float = number(
        divergence.GAMMA,
        0.1,
        1,
        "Chroma γ",
        "The divergence's exponent for colour.",
        decimals=3,
        for_colour=True,
    )
    limit: str = choice(
        ("noise", "none"), "Limit",
        "Noise removes no more than the noise could have added. None, as in the paper, also "
        "removes fine colour that stands above it.",
    )  # fmt: skip
    linear: bool = switch("Already linear", "The pixels are linear light, not sRGB-encoded.")


@functools.cache
def taps(radius: int, sampling: str) -> NDArray[np.intp]:
    """The (dy, dx) of the window's pixels: all of them, or a 5×5 core and ever wider rings."""
    core = radius if sampling == "dense" else min(radius, _DENSE_RADIUS)
    found = [np.mgrid[-core : core + 1, -core : core + 1].reshape(2, -1).T]
    rings = int(np.ceil(np.log(radius / core) / np.log(1.6)))
    for ring, distance in enumerate(np.geomspace(core, radius, rings + 1)[1:]):
        angles = 2 * np.pi * (np.arange(_RING_TAPS) + ring / 2) / _RING_TAPS
        found.append(np.rint(distance * np.array([np.sin(angles), np.cos(angles)]).T).astype(int))
    return np.unique(np.concatenate(found), axis=0)


@kernel
def _filter(linear: Any, colours: Any, offsets: Any, constants: Any, out: Any) -> None:
    """Eqs. 2 and 4-7. Grey runs as three equal channels. The width is a multiple of 8."""
    channels, height, width = out.shape
    _, rows, stride = linear.shape
    margin, plane = (stride - width) // 2, rows * stride * (channels > 1)
    source, colour, result = pointer(linear), pointer(colours), pointer(out)
    epsilon, gain, offset = splat(constants[0, 0]), splat(constants[0, 1]), splat(constants[0, 2])
    zero, one, tiny = splat(0.0), splat(1.0), splat(1e-24)
    for y in range(height):
        for x in range(0, width, lanes.WIDTH):
            at = (y + margin) * stride + x + margin
            k0, k1, k2 = load(colour, at), load(colour, at + plane), load(colour, at + 2 * plane)
            r, g, b = load(source, at), load(source, at + plane), load(source, at + 2 * plane)
            # Sums of differences from the centre, which keep their precision when squared.
            count = sum_r = sum_g = sum_b = square_r = square_g = square_b = zero
            for tap in range(offsets.size):
                j = at + offsets[tap]
                distance = absolute(load(colour, j) - k0) + absolute(load(colour, j + plane) - k1)
                distance += absolute(load(colour, j + 2 * plane) - k2)
                inside = lanes.where_below(distance, epsilon, one, zero)
                dr = (load(source, j) - r) * inside
                dg = (load(source, j + plane) - g) * inside
                db = (load(source, j + 2 * plane) - b) * inside
                count += inside
                sum_r, sum_g, sum_b = sum_r + dr, sum_g + dg, sum_b + db
                square_r, square_g = square_r + dr * dr, square_g + dg * dg
                square_b += db * db
            share = one / count
            means = r + sum_r * share, g + sum_g * share, b + sum_b * share
            sums, squares, own = (sum_r, sum_g, sum_b), (square_r, square_g, square_b), (r, g, b)
            noise = spread = length = along = tiny
            for c in range(3):
                power = means[c] * means[c]
                slope, intercept = splat(constants[1, c]), splat(constants[2, c])
                noise += power * (slope * lanes.maximum(means[c], zero) + intercept)
                spread += (
                    power * lanes.maximum(squares[c] - sums[c] * sums[c] * share, zero) * share
                )
                length += power
                along += means[c] * own[c]
            weight = gain * noise / spread + offset
            weight = lanes.minimum(lanes.maximum(weight, zero), one)
            factor = (one - weight) * along / length + weight
            for c in range(channels):
                store(result, (c * height + y) * width + x, factor * means[c])


def _within_the_noise(given: Floats, filtered: Floats, curves: Floats) -> Floats:
    """Eq. 4 gives a pixel its neighbours' hue however little noise there is.

    So, as in a Wiener filter, of all that it removes only the noise's share is taken.
    """
    removed = given - filtered
    variance = curves[0] * np.maximum(filtered, 0) + curves[1] + np.float32(1e-20)
    excess = box_mean((removed * removed / variance).mean(axis=0, keepdims=True), _LIMIT_SIDE)
    share = 1 / np.maximum(trim(excess, _LIMIT_MARGIN - _LIMIT_SIDE // 2), 1)
    return np.subtract(
        trim(given, _LIMIT_MARGIN), share * trim(removed, _LIMIT_MARGIN), dtype=np.float32
    )


def _run(planes: Floats, p: Parameters, _: object) -> Floats:
    linear = planes if p.linear else to_linear(planes)
    colours = divergence.coordinates(linear, p.luma_weight, p.luma_gamma, p.chroma_gamma)
    linear = np.ascontiguousarray(trim(linear, 1))
    offsets = taps(p.radius, p.sampling) @ (linear.shape[2], 1)
    # The kernel counts grey's one difference three times.
    epsilon = max(p.epsilon * p.strength, 1e-9) * (3 if len(planes) == 1 else 1)
    # On RAW, each channel has a curve of its own.
    curves = (np.full(3, term) * p.strength**2 for term in (p.slope, p.intercept))
    constants = np.array([(epsilon, p.blend_gain, p.blend_offset), *curves], np.float32)
    out = np.empty_like(trim(linear, p.radius), order="C")
    assert out.shape[-1] % lanes.WIDTH == 0
    _filter(linear, colours, offsets, constants, out)
    if p.limit == "noise":
        out = _within_the_noise(trim(linear, p.radius), out, constants[1:, : len(out), None, None])
    return out if p.linear else to_encoded(out)


def _margin(p: Parameters, _: object) -> int:
    return p.radius + 1 + _LIMIT_MARGIN * (p.limit == "noise")


def _defaults(noise: NoiseModel, chosen: Parameters) -> dict[str, Any]:
    # Eq. 5 takes the channels' noise for independent. A developed photo's is mostly shared.
    excess = 1 + 1.5 * noise.correlation[0]
    curve = fit_curve(noise, chosen.linear)
    seen = encoded_equivalent(noise) if chosen.linear else noise
    return {
        "radius": round(6 + 12 * noise.correlation[-1]),
        "epsilon": (2.2 - 1.4 * noise.correlation[0])
        * divergence.from_noise(seen, chosen.luma_weight),
        "slope": excess * curve.slope,
        "intercept": excess * curve.intercept,
    }


def _run_on_light(planes: Floats, p: Parameters, noise: SensorNoise) -> Floats:
    """φ is carried through the white balance."""
    balanced: dict[str, Any] = {
        "slope": noise.gains * p.slope,
        "intercept": noise.gains**2 * p.intercept,
    }
    return _run(planes, replace(p, **balanced, linear=True), None)


METHOD = Method(
    name="epsilon",
    label="ε-neighbourhood",
    summary="Removes colour noise quickly and keeps fine texture, grain included.",
    group="Edge-preserving",
    parameters=Parameters,
    run=_run,
    margin=_margin,
    alignment=lanes.WIDTH,
    defaults=_defaults,
    presets={
        "paper": {
            "radius": 32,
            "epsilon": 0.2,
            "slope": 3.40e-3,
            "intercept": 2.82e-4,
            "limit": "none",
        }
    },
    raw_forms=(
        RawForm(
            Data.LIGHT,
            _run_on_light,
            margin=_margin,
            defaults=lambda noise: {"slope": noise.slopes, "intercept": noise.intercepts},
            ignores=("linear",),
        ),
    ),
    from_curve=lambda curve, linear: curve._asdict() | {"linear": linear},
)
