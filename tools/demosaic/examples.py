"""Training examples: a patch of light, as a random sensor records it."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator

from denoise_gui._planes import Floats, trim
from denoise_gui.methods.mosaic.network import CONTEXT
from denoise_gui.noise.simulating.camera import log_uniform
from denoise_gui.photo.raw.patterns import Pattern


class Example(NamedTuple):
    mosaic: Floats
    saturated: Floats
    slope: Floats
    intercept: Floats
    truth: Floats  # balanced camera colours, each clipped where the sensor clips it
    to_srgb: Floats


def _to_camera(rng: Generator) -> Floats:
    """From sRGB to balanced camera colours. The ranges cover the matrices that cameras have."""
    low = np.array([[0, 0.12, 0.0], [0.03, 0, 0.08], [0.0, 0.1, 0]])
    high = np.array([[0, 0.4, 0.12], [0.16, 0, 0.26], [0.07, 0.38, 0]])
    mixed = rng.uniform(low, high) * (1 if rng.random() < 0.92 else rng.random())
    return mixed + np.diag(1 - mixed.sum(axis=1))


def _balance(rng: Generator) -> Floats:
    warmth = rng.normal(0, 0.3)
    gains = np.exp(np.array([0.7 - warmth, 0, 0.5 + 1.3 * warmth]) + rng.normal(0, 0.12, 3))
    return gains / gains.min()


def _curve(rng: Generator) -> tuple[float, float]:
    """From base ISO to a few electrons at middle grey."""
    kind = rng.random()
    low, high = (1e-6, 5e-5) if kind < 0.1 else (5e-5, 6e-3) if kind < 0.88 else (6e-3, 4e-2)
    slope = log_uniform(rng, low, high)
    electrons = log_uniform(rng, 0.7, 3) if rng.random() < 0.75 else log_uniform(rng, 0.3, 15)
    return slope, min((slope * electrons) ** 2, 2e-3) + log_uniform(rng, 3e-10, 3e-8)


def _recorded(rng: Generator, signal: Floats, slope: float, intercept: float) -> Floats:
    read = rng.standard_normal(signal.shape)
    if rng.random() < 0.2:  # Real read noise has heavier tails.
        read = rng.standard_t(7, signal.shape) * (5 / 7) ** 0.5
    for shape in ((len(signal), 1), len(signal)):  # what is left of row and column banding
        if rng.random() < 0.15:
            read += rng.normal(0, rng.uniform(0, 0.25), shape)
    noisy = slope * rng.poisson(signal / slope) + intercept**0.5 * read
    if rng.random() < 0.08:  # Hotter pixels than these are removed before the network.
        sites = tuple(rng.integers(len(signal), size=(2, rng.integers(1, 5))))
        noisy[sites] += (
            rng.uniform(4, 14, len(sites[0])) * (slope * signal[sites] + intercept) ** 0.5
        )
    return noisy.clip(0 if rng.random() < 0.06 else -1, 1)  # Some cameras clip at black.


def busyness(light: Floats) -> float:
    """The root mean square step between neighbours, about as it is seen."""
    return float(np.diff(np.sqrt(np.abs(light[::4, :, 1]))).std())


def random_example(
    rng: Generator, light: Floats, pattern: Pattern, side: int, most_tries: int = 1
) -> Example:
    whole = side + 2 * CONTEXT
    corners = rng.integers(len(light) - whole + 1, size=(1 + rng.integers(most_tries), 2))
    patch = max((light[y : y + whole, x : x + whole] for y, x in corners), key=busyness)
    down, along, turned = rng.choice([-1, 1], 3)
    patch = patch[::down, ::along]
    patch = patch.transpose(2, 1, 0) if turned > 0 else patch.transpose(2, 0, 1)
    to_camera, gains = _to_camera(rng), _balance(rng)[:, None, None]
    exposure = log_uniform(rng, 0.6, 1.5) if rng.random() < 0.65 else log_uniform(rng, 0.02, 2.5)
    balanced = np.tensordot(to_camera * exposure, patch, 1).clip(0)
    if rng.random() < 0.05:  # The balance was set for another light, which may lie beyond sRGB.
        balanced *= np.exp(rng.normal(0, 0.7, (3, 1, 1)).clip(max=0.5))
    phase = (np.arange(whole) - CONTEXT) % len(pattern)
    colours, (slope, intercept) = pattern[np.ix_(phase, phase)][None], _curve(rng)
    noisy = _recorded(rng, np.take_along_axis(balanced / gains, colours, 0)[0], slope, intercept)
    # A measured curve is never exact.
    told = np.exp(rng.normal(0, 0.1) + np.array([0.03, 0.25]) * rng.standard_normal(2))
    told *= log_uniform(rng, 1, 3) if rng.random() < 0.08 else 1  # Texture passed for noise.
    parts = (
        noisy * gains.ravel()[colours],
        noisy[None] >= 1,
        gains * slope * told[0],
        gains**2 * intercept * told[1],
        trim(np.minimum(balanced, gains), CONTEXT),
        np.linalg.inv(to_camera),
    )
    return Example(*(np.asarray(part, np.float32) for part in parts))


def as_batch(examples: list[Example]) -> list[torch.Tensor]:
    return [torch.from_numpy(np.stack(part)) for part in zip(*examples, strict=True)]
