"""Training examples: a patch of light, as a random sensor records it."""

from typing import NamedTuple

import cv2
import numpy as np
import torch
from numpy.random import Generator

from denoise_gui._base.planes import Floats, trim
from denoise_gui.lens import fringe_correction
from denoise_gui.methods.mosaic.network import CONTEXT
from denoise_gui.noise.simulating.camera import log_uniform
from denoise_gui.photo.raw.patterns import Mosaic, Pattern


class Example(NamedTuple):
    mosaic: Floats
    clipped: Floats
    slope: Floats
    intercept: Floats
    smoothing: Floats
    recorded: Floats  # the mosaic before its fringes were corrected
    shifts: Floats
    truth: Floats  # balanced camera colours, each clipped where the sensor clips it
    to_srgb: Floats


def random_matrix(rng: Generator) -> Floats:
    """From sRGB to balanced camera colours. The ranges cover the matrices that cameras have."""
    low = np.array([[0, 0.12, 0.0], [0.03, 0, 0.08], [0.0, 0.1, 0]])
    high = np.array([[0, 0.4, 0.12], [0.16, 0, 0.26], [0.07, 0.38, 0]])
    mixed = rng.uniform(low, high) * (1 if rng.random() < 0.92 else rng.random())
    return mixed + np.diag(1 - mixed.sum(axis=1))


def random_balance(rng: Generator) -> Floats:
    warmth = rng.normal(0, 0.3)
    gains = np.exp(np.array([0.7 - warmth, 0, 0.5 + 1.3 * warmth]) + rng.normal(0, 0.12, 3))
    return gains / gains.min()


def random_curve(rng: Generator) -> tuple[float, float]:
    """From base ISO to a few electrons at middle grey."""
    kind = rng.random()
    low, high = (1e-6, 5e-5) if kind < 0.1 else (5e-5, 6e-3) if kind < 0.88 else (6e-3, 4e-2)
    slope = log_uniform(rng, low, high)
    electrons = log_uniform(rng, 0.7, 3) if rng.random() < 0.75 else log_uniform(rng, 0.3, 15)
    return slope, min((slope * electrons) ** 2, 2e-3) + log_uniform(rng, 3e-10, 3e-8)


def with_noise(rng: Generator, signal: Floats, slope: float, intercept: float) -> Floats:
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
    return noisy


def _smoothed_in_camera(
    rng: Generator, noisy: Floats, signal: Floats, colours: Floats, sigma: Floats
) -> Floats:
    """Sites move towards their colour's local mean, except where the camera sees detail."""
    masks = np.dstack([colours == colour for colour in range(3)]).astype(np.float32)
    if rng.random() < 0.15:  # across the colours
        masks[:] = 1
    radius = rng.uniform(0.9, 2.2)

    def local_mean(values: Floats) -> Floats:
        sums, counts = (
            cv2.GaussianBlur(one, (9, 9), radius)
            for one in (masks * values[..., None].astype(np.float32), masks)
        )
        return np.take_along_axis(sums / (counts + 1e-9), colours[..., None], 2)[..., 0]

    change, share = local_mean(noisy - signal) - (noisy - signal), rng.uniform(0.25, 1)
    if rng.random() < 0.6 and not masks.all():  # Faint detail is lost with the noise.
        lost = local_mean(signal) - signal
        change += lost / (1 + (lost / (sigma * log_uniform(rng, 0.5, 4))) ** 2)
    return noisy + share * change


def _green_imbalance(rng: Generator, colours: Floats) -> Floats:
    """A gain for each site: the greens in red rows against those in blue rows."""
    rows = np.where(np.arange(len(colours)) % 2, 1, -1)[:, None]
    return 1 + (colours == 1) * rows * rng.normal(0, 0.012)


def _moved(planes: Floats, shifts: Floats) -> Floats:
    """With the first and the last plane moved by their (down, along)."""
    planes = planes.astype(np.float32, order="C")
    for channel, shift in zip((0, 2), shifts, strict=True):
        move = np.column_stack([np.eye(2), shift[::-1]])
        size = planes.shape[1:]
        planes[channel] = cv2.warpAffine(planes[channel], move, size, None, cv2.INTER_LANCZOS4)
    return planes


def with_fringes(rng: Generator, balanced: Floats, to_camera: Floats) -> tuple[Floats, Floats]:
    """The light with lateral chromatic aberration, and the shifts that would be measured in it."""
    angle, red = rng.uniform(0, 2 * np.pi), rng.uniform(0.15, 1.3)
    red *= rng.uniform(1, 3) if rng.random() < 0.15 else 1
    sizes = rng.permutation([red, red * rng.uniform(-1, 0.7)])
    shifts = np.outer(sizes, [np.sin(angle), np.cos(angle)])
    if rng.random() < 0.65:
        light = _moved(balanced, shifts)
    else:  # Each filter passes a range of wavelengths, which are shifted by different amounts.
        narrow = np.tensordot(np.linalg.inv(to_camera), balanced, 1)
        light = np.tensordot(to_camera, _moved(narrow, shifts), 1)
        shifts = (to_camera[::2, ::2] - to_camera[1, ::2]) @ shifts
    return light.clip(0), shifts * rng.normal(1, 0.06, (2, 1)) + rng.normal(0, 0.02, (2, 2))


def busyness(light: Floats) -> float:
    """The root mean square step between neighbours, about as it is seen."""
    return float(np.diff(np.sqrt(np.abs(light[::4, :, 1]))).std())


def random_example(
    rng: Generator,
    light: Floats,
    pattern: Pattern,
    side: int,
    most_tries: int = 1,
    fringed: bool = False,
) -> Example:
    border = fringe_correction.MARGIN if fringed else 0
    whole = side + 2 * (CONTEXT + border)
    corners = rng.integers(len(light) - whole + 1, size=(1 + rng.integers(most_tries), 2))
    patch = max((light[y : y + whole, x : x + whole] for y, x in corners), key=busyness)
    down, along, turned = rng.choice([-1, 1], 3)
    patch = patch[::down, ::along]
    patch = patch.transpose(2, 1, 0) if turned > 0 else patch.transpose(2, 0, 1)
    to_camera, gains = random_matrix(rng), random_balance(rng)[:, None, None]
    exposure = log_uniform(rng, 0.6, 1.5) if rng.random() < 0.65 else log_uniform(rng, 0.02, 2.5)
    balanced = np.tensordot(to_camera * exposure, patch, 1).clip(0)
    if rng.random() < 0.05:  # The balance was set for another light, which may lie beyond sRGB.
        balanced *= np.exp(rng.normal(0, 0.7, (3, 1, 1)).clip(max=0.5))
    phase = (np.arange(whole) - CONTEXT - border) % len(pattern)
    colours, (slope, intercept) = pattern[np.ix_(phase, phase)], random_curve(rng)
    if clips_black := rng.random() < 0.1:
        balanced *= log_uniform(rng, 0.003, 1) if rng.random() < 0.5 else 1  # deep shadow
    seen, shifts = with_fringes(rng, balanced, to_camera) if fringed else (balanced, np.zeros(4))
    signal = np.take_along_axis(seen / gains, colours[None], 0)[0]
    if len(pattern) == 2 and rng.random() < 0.1:
        signal = signal * _green_imbalance(rng, colours)
    noisy, smoothing = with_noise(rng, signal, slope, intercept), 0.0
    if rng.random() < 0.08:
        before = np.var(noisy - signal)
        noisy = _smoothed_in_camera(
            rng, noisy, signal, colours, np.sqrt(slope * signal + intercept)
        )
        left = np.var(noisy - signal) / before * np.exp(rng.normal(0, 0.15))
        smoothing = max(0, 1 - left) if rng.random() < 0.85 else 0  # It may go unnoticed.
    black = 0 if clips_black else -1
    noisy = recorded = noisy.clip(black, 1).astype(np.float32)
    if fringed:
        by_site = np.broadcast_to(shifts[..., None, None], (2, 2, whole, whole)).astype(np.float32)
        mosaic = Mosaic(recorded, colours[: len(pattern), : len(pattern)], shifts=by_site)
        noisy = fringe_correction.in_register(mosaic, gains.ravel()).values
        recorded, colours, balanced = (trim(one, border) for one in (recorded, colours, balanced))
    # A measured curve is never exact.
    told = np.exp(rng.normal(0, 0.1) + np.array([0.03, 0.25]) * rng.standard_normal(2))
    told *= log_uniform(rng, 1, 3) if rng.random() < 0.08 else 1  # Texture passed for noise.
    parts = (
        (noisy * gains.ravel()[colours])[None],
        [noisy >= 1, recorded <= black],
        gains * slope * told[0],
        gains**2 * intercept * told[1],
        [[[smoothing]]],
        (recorded * gains.ravel()[colours])[None],
        shifts.reshape(4, 1, 1),
        trim(np.minimum(balanced, gains), CONTEXT),
        np.linalg.inv(to_camera),
    )
    return Example(*(np.asarray(part, np.float32) for part in parts))


def as_batch(examples: list[Example]) -> list[torch.Tensor]:
    return [torch.from_numpy(np.stack(part)) for part in zip(*examples, strict=True)]
