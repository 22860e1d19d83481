"""Training examples: simulated photos, each with the noise that our own estimator finds in it."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator

from denoise_gui._planes import Floats, to_luma_chroma, to_planes
from denoise_gui.methods.neural.conditions import describe
from denoise_gui.noise.estimate import estimate
from denoise_gui.noise.simulator import log_uniform
from denoise_gui.noise.synthesis import add_gaussian
from tools.training import noises
from tools.training.scenes import make_scene

_SCENE, _PATCH = 256, 64


class Example(NamedTuple):
    planes: Floats
    conditions: Floats
    sigmas: Floats
    noise: Floats


def example_of(noisy: Floats, clean: Floats) -> Example:
    height, width = (side // 8 * 8 for side in noisy.shape[:2])
    noisy, clean = (np.ascontiguousarray(one[:height, :width], "f4") for one in (noisy, clean))
    planes = to_luma_chroma(to_planes(noisy))
    noise, absent = (
        planes - to_luma_chroma(to_planes(clean)),
        [(0, 3 - len(planes)), (0, 0), (0, 0)],
    )
    return Example(
        np.pad(planes, absent), *describe(planes, estimate(noisy)), np.pad(noise, absent)
    )


def make_example(rng: Generator, photos: list[Floats]) -> Example:
    scene, kind = make_scene(rng, photos, _SCENE), rng.random()
    if kind < 0.45:
        scene = scene @ np.array([0.3, 0.59, 0.11], "f4") if rng.random() < 0.22 else scene
        sigma = log_uniform(rng, 3, 75) if rng.random() < 0.5 else rng.uniform(10, 45)
        noisy = add_gaussian(scene, sigma, rng)
        return example_of(noises.stored(rng, noisy, 0) if rng.random() < 0.3 else noisy, scene)
    if kind < 0.75:
        top, left = rng.integers(8, size=2)  # off the JPEG grid
        return example_of(*(one[top:, left:] for one in noises.camera(rng, scene)))
    return example_of(*noises.add_noise(rng, scene, resaved=rng.random() < 0.1))


def as_batch(examples: list[Example]) -> list[torch.Tensor]:
    tensors = (torch.from_numpy(np.stack(part)) for part in zip(*examples, strict=True))
    return [tensor.contiguous(memory_format=torch.channels_last) for tensor in tensors]


def random_patch(rng: Generator, example: Example) -> Example:
    """A square of it, in one of its eight orientations."""
    top, left = (2 * rng.integers((side - _PATCH) // 2 + 1) for side in example.planes.shape[1:])
    down, along, turned = rng.choice([-1, 1], 3)

    def cut(part: Floats) -> Floats:
        y, x, side = (n * len(part[0]) // len(example.planes[0]) for n in (top, left, _PATCH))
        part = part[:, y : y + side, x : x + side][:, ::down, ::along]
        return part.swapaxes(1, 2) if turned > 0 else part

    return Example(*map(cut, example))
