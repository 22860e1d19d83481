"""Training examples: simulated photos, each with the noise that our own estimator finds in it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator

from denoise_gui._base.planes import Floats, Tile, planes_of, to_luma_chroma, to_planes
from denoise_gui.methods.neural import guess
from denoise_gui.methods.neural.method import inputs_for
from denoise_gui.noise.picture.estimate import estimate
from tools.training.pictures import Picture, make_picture

SHARES = {
    "clean": 3, "white": 33, "photons": 1, "film": 8, "camera": 44, "phone": 6,
    "microscope": 3, "telescope": 2,
}  # fmt: skip
_SCENE, _PATCH = 320, 96
_BINS = 20
_MATCHED = 0.65
_LEAST_SIGMA = 0.4  # Below it, the first guess changes nothing that would need mending.


class Example(NamedTuple):
    guess: Floats
    removed: Floats
    unsure: Floats
    conditions: Floats
    sigmas: Floats
    correction: Floats
    usual_error: Floats  # (1, 1, 1) the guess's mean square, over the whole picture


def example_of(picture: Picture, matched: bool) -> Example | None:
    """With block matching's first guess, or the DCT's."""
    noise, area = estimate(picture.noisy, picture.evidence), Tile(0, 0, *picture.noisy.shape[:2])
    if picture.kind == "clean" and noise.sigma < _LEAST_SIGMA:
        return None
    is_even = picture.kind in ("clean", "telescope") or picture.noisy.min() < 0
    clean = picture.clean if is_even else with_its_bias(picture.noisy, picture.clean)
    noisy, clean = noise.span.to_unit(picture.noisy), noise.span.to_unit(clean)
    noise = replace(noise.to_unit(), area=area)
    around = planes_of(noisy, area.grown(guess.margin(matched)))
    inputs, truth = (
        inputs_for(to_luma_chroma(around), noise, matched),
        to_luma_chroma(to_planes(clean)),
    )
    correction = np.pad(truth, [(0, 3 - len(truth)), (0, 0), (0, 0)]) - inputs[0]
    return Example._make([*inputs, correction, np.square(correction).mean(keepdims=True)])


def with_its_bias(noisy: Floats, clean: Floats) -> Floats:
    """The truth as a mean of many shots has it: clipping and tone curves shift each level a little.

    The network would otherwise move the brightness of any shadow. `clipping` decides when to.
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
    return shifted.reshape(clean.shape)


def make_example(
    rng: Generator, photos: list[Floats], shares: Mapping[str, float] = SHARES
) -> Example:
    while True:
        picture = make_picture(rng, photos, _SCENE, shares)
        if example := example_of(picture, matched=rng.random() < _MATCHED):
            return example


def as_batch(examples: list[Example]) -> list[torch.Tensor]:
    tensors = (torch.from_numpy(np.stack(part)) for part in zip(*examples, strict=True))
    return [tensor.contiguous(memory_format=torch.channels_last) for tensor in tensors]


def random_patch(rng: Generator, example: Example) -> Example:
    """A square of it, in one of its eight orientations. It keeps JPEG's grid, as a tile does."""
    top, left = (8 * rng.integers((side - _PATCH) // 8 + 1) for side in example.guess.shape[1:])
    down, along, turned = rng.choice([-1, 1], 3)

    def cut(part: Floats) -> Floats:
        y, x, side = (n * len(part[0]) // len(example.guess[0]) for n in (top, left, _PATCH))
        part = part[:, y : y + side, x : x + side][:, ::down, ::along]
        return part.swapaxes(1, 2) if turned > 0 else part

    return Example._make([*map(cut, example[:-1]), example.usual_error])
