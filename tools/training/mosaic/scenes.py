"""Light as it reaches a sensor: photos, and what photos have too little of."""

import cv2
import numpy as np
from numpy.random import Generator

from denoise_gui._base.light import to_linear
from denoise_gui._base.planes import Floats
from denoise_gui.noise.simulating.camera import log_uniform
from tools.training.scenes import blur, make_scene, resize


def _stars(rng: Generator, size: int) -> Floats:
    light = np.ones((size, size, 3), np.float32) * rng.uniform(0.5, 1, 3).astype(np.float32)
    light *= log_uniform(rng, 5e-4, 0.05)
    sigma, around = log_uniform(rng, 0.45, 1.4), np.arange(-5, 6)
    for _ in range(int(log_uniform(rng, 30, 600))):
        (y, x), (dy, dx) = rng.integers(5, size - 5, 2), rng.uniform(-0.5, 0.5, 2)
        spot = np.exp(-((around[:, None] - dy) ** 2 + (around - dx) ** 2) / (2 * sigma**2))
        colour = np.exp(rng.normal(0, 0.25) * np.array([1, 0, -1]))
        light[y - 5 : y + 6, x - 5 : x + 6] += spot[..., None] * colour * log_uniform(rng, 0.005, 2)
    return light


def _weave(rng: Generator, size: int) -> Floats:
    """Gratings that drift in pitch and direction, as fabric, fences and test charts do."""
    y, x = np.indices((size, size), np.float32)
    shade, angle = np.ones((size, size), np.float32), rng.uniform(0, np.pi) * (rng.random() < 0.7)
    for turn in rng.permutation([0, np.pi / 2])[: rng.integers(1, 3)]:
        drift = resize(rng.standard_normal((4, 4), np.float32), size, size)
        along = x * np.cos(angle + turn) + y * np.sin(angle + turn) + drift * log_uniform(rng, 1, 8)
        shade *= 1 + rng.uniform(0.1, 0.9) * np.sin(2 * np.pi * rng.uniform(0.08, 0.47) * along)
    return shade[..., None]


def _stage_light(rng: Generator, size: int) -> Floats:
    """Lamps of pure colours, which fade into each other."""
    lamps = rng.random((2, 2, 3)) ** 4 if rng.random() < 0.5 else rng.random((1, 1, 3)) ** 4
    lamps = lamps / lamps.max(axis=2, keepdims=True) + 0.01
    return np.asarray(cv2.resize(lamps.astype(np.float32), (size, size)), np.float32)


def _through_a_lens(rng: Generator, light: Floats) -> Floats:
    if rng.random() < 0.25:
        light = blur(light, log_uniform(rng, 0.35, 1.3))
    if rng.random() < 0.05:  # fringes that are too slight to be corrected
        shift = rng.normal(0, 0.25, 2)
        for channel, share in ((0, 1), (2, rng.uniform(-1, 1))):
            move = np.column_stack([np.eye(2), shift * share])
            light[..., channel] = cv2.warpAffine(
                light[..., channel],
                move,
                light.shape[:2],
                None,
                cv2.INTER_CUBIC,
                cv2.BORDER_REFLECT,
            )
    return light


def make_sharp_light(rng: Generator, photos: list[Floats], size: int) -> Floats:
    """A square of linear sRGB, in which lamps and stars may go beyond 1."""
    kind = rng.random()
    if kind < 0.03:
        return _stars(rng, size)
    scene = make_scene(rng, photos, size, least_zoom=1)
    if rng.random() < 0.4:  # Shrinking softens, and a sensor with no low-pass filter sees more.
        scene = scene + rng.uniform(0.3, 1.5) * (scene - blur(scene, rng.uniform(0.5, 0.8)))
    if rng.random() < 0.55:  # Shrinking and recolouring leave more fine colour than is common.
        detail = scene - blur(scene, log_uniform(rng, 0.6, 1.8))
        scene = scene - rng.uniform(0.6, 1) * (detail - detail.mean(axis=2, keepdims=True))
    light = to_linear(scene.clip(0, 1))
    if kind < 0.1:
        woven = light * _weave(rng, size)
        light = np.where(
            blur(light, 3)[..., 1:2] > np.quantile(light, rng.random() / 2), woven, light
        )
    elif kind < 0.12:
        light = blur(light, log_uniform(rng, 2, 8))  # out of focus
    if rng.random() < 0.08:  # highlights that the photo had squeezed into its range
        light = light * (1 + log_uniform(rng, 1, 8) * light**4)
    if rng.random() < 0.1:
        light = light * _stage_light(rng, size)
    return np.ascontiguousarray(light, np.float32)


def make_light(rng: Generator, photos: list[Floats], size: int) -> Floats:
    return _through_a_lens(rng, make_sharp_light(rng, photos, size))
