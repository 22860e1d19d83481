"""Simulated noise. Each function returns a noisy image and the same image without the noise."""

import numpy as np
from numpy.random import Generator

from denoise_gui._planes import Floats
from denoise_gui.noise.simulating.camera import SimulatedCamera, log_uniform, through_jpeg
from tools.training.scenes import blur

Pair = tuple[Floats, Floats]
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


def stored(
    rng: Generator, image: Floats, jpeg_chance: float, losses: tuple[float, float] = (1.5, 32)
) -> Floats:
    """Through 8 bits, and perhaps JPEG at a quality that many points below the top."""
    if rng.random() < jpeg_chance:
        return through_jpeg(image, 101 - int(log_uniform(rng, *losses)), int(rng.integers(3)))
    return np.rint(np.clip(image, 0, 1) * 255) / 255


def gaussian(rng: Generator, scene: Floats) -> Pair:
    """White or smoothed Gaussian noise, perhaps shared by the channels or following brightness."""
    noise = rng.standard_normal(scene.shape, np.float32)
    if rng.random() < 0.3:
        if rng.random() < 0.5:
            shared = noise.mean(axis=2, keepdims=True)
            noise = shared + (noise - shared) * log_uniform(rng, 0.1, 1.5)
        if rng.random() < 0.8:
            noise = blur(noise, log_uniform(rng, 0.4, 1.6)) + noise * log_uniform(rng, 0.003, 0.2)
        noise *= log_uniform(rng, 2, 30) / 255 / noise.std()
    else:
        noise *= log_uniform(rng, 1.5, 80) / 255
    law = rng.random()
    if law < 0.12:
        noise *= np.sqrt(2 * scene + log_uniform(rng, 0.01, 1))
    elif law < 0.24:
        linear = scene**2.2
        linear += noise * np.sqrt(linear + log_uniform(rng, 1e-3, 0.2))
        return stored(rng, np.maximum(linear, 0) ** (1 / 2.2), 0.2), scene
    return (scene + noise if rng.random() < 0.5 else stored(rng, scene + noise, 0.25)), scene


def camera(rng: Generator, scene: Floats) -> Pair:
    """Through a lens, which is seldom sharp to the pixel, and a random camera."""
    if rng.random() < 0.7:
        scene = blur(scene, rng.uniform(0.4, 1.2))
    noisy, clean = SimulatedCamera.random(rng).shoot(scene, rng)
    return (stored(rng, noisy, 0) if rng.random() < 0.9 else noisy), clean


def add_noise(rng: Generator, scene: Floats, resaved: bool) -> Pair:
    """One of all the kinds of image that people open, clean ones too."""
    kind, finish = rng.random(), rng.random()
    if kind < 0.18:
        if rng.random() < 0.4:
            scene = np.clip(scene + rng.uniform(0, 1.5) * (scene - blur(scene, 1)), 0, 1)
        noisy, clean = stored(rng, scene, 0.15), scene
    else:
        noisy, clean = (
            gaussian(rng, scene) if kind < (0.24 if resaved else 0.47) else camera(rng, scene)
        )
    if resaved:  # by an editor or a messenger, more coarsely than any camera would
        noisy = stored(rng, noisy, 1, (10, 45))
    if rng.random() < 0.06:
        band, shade = int(len(noisy) * rng.uniform(0.03, 0.4)), rng.choice([0, 1, rng.random()])
        noisy[:band] = clean[:band] = shade
    if finish < 0.2:
        mixed = np.eye(3, dtype=np.float32)[1] if rng.random() < 0.6 else _LUMA
        noisy, clean = noisy @ mixed, clean @ mixed
    if rng.random() < 0.06:  # 12 bits in a 16-bit file, or a dim linear frame
        dim = log_uniform(rng, 1 / 64, 1 / 2)
        noisy, clean = noisy * dim, clean * dim
    top, left = rng.integers(8, size=2)  # off the JPEG grid
    return noisy[top:, left:], clean[top:, left:]
