"""`epsilon`: each pixel takes the hue of its like-coloured neighbours, in linear light.

After Hara and Guan, "Noise reduction for color CCD image sensors based on ε-neighborhood of
images".
"""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.kernels.lanes import absolute, load, pointer, splat, store
from denoise_gui._base.kernels.separable import box_mean
from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Floats, Integers, trim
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

# A graded window takes every pixel within this radius, and then rings of a few pixels each.
_DENSE_RADIUS = 2
_RING_TAPS = 12
_RING_RATIO = 1.6  # the most that a ring is wider than the last
# `_within_the_noise` averages over a square of this side.
_LIMIT_SIDE, _LIMIT_MARGIN = 5, 4  # The margin keeps the width a multiple of 8.

# Each default is its value for white noise, moved by the correlation of neighbouring pixels.
_WHITE_RADIUS, _RADIUS_PER_CORRELATION = 6, 12  # in pixels
_WHITE_EPSILON, _EPSILON_PER_CORRELATION = 2.2, 1.4  # in units of the noise's own divergence
_EXCESS_PER_CORRELATION = 1.5  # the share by which the noise curve is raised


@dataclass(frozen=True)
class Parameters(Common):
    """The window, the threshold ε, the noise curve φ, and the constants of the paper's eqs. 3-7."""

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
def taps(radius: int, sampling: str) -> Integers:
    """The (dy, dx) of the window's pixels, shaped (taps, 2).

    With "dense" sampling they are all of its pixels; otherwise a 5×5 core and ever wider rings.
    """
    core = radius if sampling == "dense" else min(radius, _DENSE_RADIUS)
    offsets = [np.mgrid[-core : core + 1, -core : core + 1].reshape(2, -1).T]
    rings = int(np.ceil(np.log(radius / core) / np.log(_RING_RATIO)))
    for ring, distance in enumerate(np.geomspace(core, radius, rings + 1)[1:]):
        angles = 2 * np.pi * (np.arange(_RING_TAPS) + ring / 2) / _RING_TAPS
        directions = np.array([np.sin(angles), np.cos(angles)]).T
        offsets.append(np.rint(distance * directions).astype(int))
    return np.unique(np.concatenate(offsets), axis=0)


@kernel
def _filter(linear: Any, colours: Any, offsets: Any, constants: Any, out: Any) -> None:
    """Apply the paper's eqs. 2 and 4-7. Grey runs as three equal channels.

    `out` is (channels, height, width), and its width is a multiple of 8. `linear` and its
    divergence coordinates `colours` have the window's radius more on every side. `offsets` (taps,)
    are flat distances from a pixel to its neighbours. The rows of `constants` (3, 3) are ε with the
    blend's gain and offset; each channel's slope of φ; and each channel's intercept.
    """
    channels, height, width = out.shape
    _, rows, stride = linear.shape
    margin = (stride - width) // 2
    plane = rows * stride if channels > 1 else 0  # from one channel to the next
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
            sums = sum_r, sum_g, sum_b
            squares = square_r, square_g, square_b
            centre = r, g, b
            noise = spread = squared_length = dot_product = tiny
            for c in range(3):
                power = means[c] * means[c]
                slope, intercept = splat(constants[1, c]), splat(constants[2, c])
                noise += power * (slope * lanes.maximum(means[c], zero) + intercept)
                spread += (
                    power * lanes.maximum(squares[c] - sums[c] * sums[c] * share, zero) * share
                )
                squared_length += power
                dot_product += means[c] * centre[c]
            weight = gain * noise / spread + offset
            weight = lanes.minimum(lanes.maximum(weight, zero), one)
            factor = (one - weight) * dot_product / squared_length + weight
            for c in range(channels):
                store(result, (c * height + y) * width + x, factor * means[c])


def _within_the_noise(noisy: Floats, filtered: Floats, curves: Floats) -> Floats:
    """Return `filtered`, but no further from `noisy` than the noise explains.

    Eq. 4 gives a pixel its neighbours' hue however little noise there is. So, as in a Wiener
    filter, of all that it removes only the noise's share is taken. Both are planes of linear light,
    and lose _LIMIT_MARGIN. `curves`, shaped (2, channels, 1, 1), has φ's slopes and intercepts.
    """
    removed = noisy - filtered
    variance = curves[0] * np.maximum(filtered, 0) + curves[1] + np.float32(1e-20)
    excess = box_mean((removed * removed / variance).mean(axis=0, keepdims=True), _LIMIT_SIDE)
    share = 1 / np.maximum(trim(excess, _LIMIT_MARGIN - _LIMIT_SIDE // 2), 1)
    return np.subtract(
        trim(noisy, _LIMIT_MARGIN), share * trim(removed, _LIMIT_MARGIN), dtype=np.float32
    )


def _run(planes: Floats, parameters: Parameters, _: object) -> Floats:
    """Filter (channels, height, width) planes, white at 1. They lose the method's margin."""
    linear = planes if parameters.linear else to_linear(planes)
    colours = divergence.coordinates(
        linear, parameters.luma_weight, parameters.luma_gamma, parameters.chroma_gamma
    )
    linear = np.ascontiguousarray(trim(linear, 1))
    offsets = taps(parameters.radius, parameters.sampling) @ (linear.shape[2], 1)
    epsilon = max(parameters.epsilon * parameters.strength, 1e-9)
    if len(planes) == 1:
        epsilon *= 3  # The kernel counts grey's one difference three times.
    # On RAW, each channel has a curve of its own.
    slopes = np.full(3, parameters.slope) * parameters.strength**2
    intercepts = np.full(3, parameters.intercept) * parameters.strength**2
    constants = np.array(
        [(epsilon, parameters.blend_gain, parameters.blend_offset), slopes, intercepts], np.float32
    )
    out = np.empty_like(trim(linear, parameters.radius), order="C")
    assert out.shape[-1] % lanes.WIDTH == 0
    _filter(linear, colours, offsets, constants, out)
    if parameters.limit == "noise":
        curves = constants[1:, : len(out), None, None]
        out = _within_the_noise(trim(linear, parameters.radius), out, curves)
    return out if parameters.linear else to_encoded(out)


def _margin(parameters: Parameters, _: object) -> int:
    """The pixels that the method needs around a tile, on every side."""
    margin = parameters.radius + 1  # The divergence's 3×3 mean takes the 1.
    return margin + _LIMIT_MARGIN if parameters.limit == "noise" else margin


def _defaults(noise: NoiseModel, chosen: Parameters) -> dict[str, Any]:
    # Eq. 5 takes the channels' noise for independent. A developed photo's is mostly shared.
    excess = 1 + _EXCESS_PER_CORRELATION * noise.correlation[0]
    curve = fit_curve(noise, chosen.linear)
    encoded_noise = encoded_equivalent(noise) if chosen.linear else noise
    epsilon_factor = _WHITE_EPSILON - _EPSILON_PER_CORRELATION * noise.correlation[0]
    return {
        "radius": round(_WHITE_RADIUS + _RADIUS_PER_CORRELATION * noise.correlation[-1]),
        "epsilon": epsilon_factor * divergence.from_noise(encoded_noise, chosen.luma_weight),
        "slope": excess * curve.slope,
        "intercept": excess * curve.intercept,
    }


def _run_on_light(planes: Floats, parameters: Parameters, noise: SensorNoise) -> Floats:
    """Filter a RAW photo's balanced linear light, with φ carried through the white balance."""
    balanced: dict[str, Any] = {
        "slope": noise.gains * parameters.slope,
        "intercept": noise.gains**2 * parameters.intercept,
    }
    return _run(planes, replace(parameters, **balanced, linear=True), None)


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
