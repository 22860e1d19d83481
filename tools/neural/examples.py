"""Training examples: simulated photos, each with the noise that our own estimator finds in it."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator

from denoise_gui._planes import Floats, Tile, planes_of, to_luma_chroma, to_planes
from denoise_gui.methods.neural.conditions import describe
from denoise_gui.methods.neural.method import first_guess, guess_margin
from denoise_gui.noise.picture.estimate import estimate
from denoise_gui.noise.simulating.camera import log_uniform
from denoise_gui.noise.simulating.simple_noise import add_gaussian
from tools.training import noises
from tools.training.scenes import make_scene

_SCENE, _PATCH = 320, 64
_BINS = 20


class Example(NamedTuple):
    guess: Floats
    removed: Floats
    conditions: Floats
    sigmas: Floats
    correction: Floats


def example_of(noisy: Floats, clean: Floats, matched: bool) -> Example:
    """With block matching's first guess, or the DCT's."""
    height, width = (side // 16 * 16 for side in noisy.shape[:2])
    noisy, clean = (np.ascontiguousarray(one[:height, :width], "f4") for one in (noisy, clean))
    noise = estimate(noisy)
    around = planes_of(noisy, Tile(0, 0, height, width).grown(guess_margin(matched)))
    guess = first_guess(to_luma_chroma(around), noise, matched)
    seen, truth = (to_luma_chroma(to_planes(one)) for one in (noisy, clean))
    parts = [
        np.pad(one, [(0, 3 - len(one)), (0, 0), (0, 0)])
        for one in (guess, seen - guess, truth - guess)
    ]
    return Example(parts[0], parts[1], *describe(guess, noise, matched), parts[2])


def with_its_bias(noisy: Floats, clean: Floats) -> noises.Pair:
    """The truth as a mean of many shots has it: clipping and tone curves shift each level a little.

    Otherwise the network would learn to undo that, and move the brightness of shadows.
    """
    shifted = np.atleast_3d(clean).copy()
    for truth, seen in zip(
        np.moveaxis(shifted, 2, 0), np.moveaxis(np.atleast_3d(noisy), 2, 0), strict=True
    ):
        place = np.arccos(1 - 2 * truth.clip(0, 1)) * (_BINS / np.pi)  # finer near black and white
        bins = np.rint(place).astype(int).ravel()
        counts = np.bincount(bins)
        used = np.flatnonzero(counts)
        shifts = np.bincount(bins, (seen - truth).ravel())[used] / (counts[used] + 100)
        truth += np.interp(place, used, shifts)
    return noisy, shifted.reshape(clean.shape)


def _pair(rng: Generator, photos: list[Floats]) -> noises.Pair:
    scene, kind = (
        make_scene(rng, photos, _SCENE, least_zoom=0.4 if rng.random() < 0.5 else 1),
        rng.random(),
    )
    if kind < 0.47:
        scene = scene @ np.array([0.3, 0.59, 0.11], "f4") if rng.random() < 0.22 else scene
        sigma = log_uniform(rng, 3, 75) if rng.random() < 0.5 else rng.uniform(10, 45)
        noisy = add_gaussian(scene, sigma, rng)
        return (
            with_its_bias(noises.stored(rng, noisy, 0), scene)
            if rng.random() < 0.25
            else (noisy, scene)
        )
    if kind < 0.8:
        (noisy, clean), (top, left) = noises.camera(rng, scene), rng.integers(8, size=2)
        return with_its_bias(noisy[top:, left:], clean[top:, left:])  # off the JPEG grid
    return with_its_bias(*noises.add_noise(rng, scene, resaved=rng.random() < 0.1))


def make_example(rng: Generator, photos: list[Floats]) -> Example:
    return example_of(*_pair(rng, photos), matched=rng.random() < 0.45)


def as_batch(examples: list[Example]) -> list[torch.Tensor]:
    tensors = (torch.from_numpy(np.stack(part)) for part in zip(*examples, strict=True))
    return [tensor.contiguous(memory_format=torch.channels_last) for tensor in tensors]


def random_patch(rng: Generator, example: Example) -> Example:
    """A square of it, in one of its eight orientations."""
    top, left = (2 * rng.integers((side - _PATCH) // 2 + 1) for side in example.guess.shape[1:])
    down, along, turned = rng.choice([-1, 1], 3)

    def cut(part: Floats) -> Floats:
        y, x, side = (n * len(part[0]) // len(example.guess[0]) for n in (top, left, _PATCH))
        part = part[:, y : y + side, x : x + side][:, ::down, ::along]
        return part.swapaxes(1, 2) if turned > 0 else part

    return Example(*map(cut, example))
