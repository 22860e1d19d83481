"""Where noise comes from: each function records a scene, with its noise and without."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from denoise_gui._base.planes import Floats
from denoise_gui.noise.simulating.camera import SimulatedCamera, log_uniform
from tools.training.scenes import blur, resize

_KEEPS_HUE = 0.25


@dataclass(frozen=True)
class Shot:
    noisy: Floats
    clean: Floats
    iso: float | None = None
    quality: int | None = None  # of the JPEG that the camera will write
    plain: bool = False  # sensor noise through a tone curve, with no smoothing
    deep: bool = False  # kept as float
    tagged: bool = False  # The file is sure to tell its ISO.


def unevenness(rng: Generator, size: int, chance: float) -> Floats:
    """A factor on the noise's σ for each place, at most 1: vignetting, a ramp, or patches."""
    if rng.random() > chance:
        return np.ones((1, 1), np.float32)
    kind, (y, x) = rng.random(), np.ogrid[0 : 1 : size * 1j, 0 : 1 : size * 1j]
    if kind < 0.4:
        field = (y - rng.normal(0.5, 0.25)) ** 2 + (x - rng.normal(0.5, 0.25)) ** 2
    elif kind < 0.75:
        field = y * rng.normal() * rng.integers(2) + x * rng.normal()
        field = np.tanh((field - field.mean()) * log_uniform(rng, 0.5, 60))
    else:
        field = resize(rng.standard_normal((3, 3), np.float32), size, size)
    field, ratio = (field - field.min()) / (np.ptp(field) + 1e-9), log_uniform(rng, 1.5, 8)
    factor = ratio**field if rng.random() < 0.5 else 1 + (ratio - 1) * field
    return np.asarray(factor / ratio, np.float32)


def _spread(rng: Generator, noise: Floats, chance: float) -> Floats:
    factor = unevenness(rng, len(noise), chance)
    return noise * (factor if noise.ndim == 2 else factor[..., None])


def white(rng: Generator, scene: Floats) -> Shot:
    sigma = log_uniform(rng, 1.5, 80) if rng.random() < 0.5 else rng.uniform(8, 45)
    noise = _spread(rng, rng.standard_normal(scene.shape, np.float32) * (sigma / 255), 0.15)
    return Shot(scene + noise, scene, deep=rng.random() < 0.6)


def photons(rng: Generator, scene: Floats) -> Shot:
    """Noise that grows with the light, in linear data or under a tone curve."""
    noise = rng.standard_normal(scene.shape, np.float32) * log_uniform(rng, 2 / 255, 50 / 255)
    if rng.random() < 0.4:
        noise *= np.sqrt(2 * scene + log_uniform(rng, 0.01, 1))
        return Shot(scene + noise, scene, deep=rng.random() < 0.5)
    light = scene**2.2
    light += noise * np.sqrt(light + log_uniform(rng, 1e-3, 0.2))
    return Shot(light.clip(0, 1) ** (1 / 2.2), scene, plain=True)


def film(rng: Generator, scene: Floats) -> Shot:
    """Grain of any size: silver, which is grey, or clouds of dye."""
    size, kind = log_uniform(rng, 0.4, 3.2), rng.random()
    grain = rng.standard_normal(scene.shape, np.float32)
    if scene.ndim == 3 and kind < 0.75:
        shared = grain[..., :1] * rng.uniform(0.5, 1.5)
        grain = shared + np.roll(grain, 9, axis=0) * (log_uniform(rng, 0.1, 2) * (kind < 0.4))
    fine, grain = grain, blur(grain, size)
    grain /= grain.std()
    if rng.random() < 0.4:  # clumps, or the scanner's own noise
        other = blur(np.roll(fine, 17, axis=1), size * log_uniform(rng, 0.1, 2.2))
        grain += other * (log_uniform(rng, 0.05, 0.6) / other.std())
    if rng.random() < 0.7:  # The emulsion resolves little that is finer than its grain.
        scene = blur(scene, max(0.3, size * rng.uniform(0.4, 1.3)))
    if rng.random() < 0.55:
        tone = scene if scene.ndim == 2 else scene.mean(axis=2, keepdims=True)
        course = tone ** rng.uniform(0, 0.7) * (1.03 - tone) ** rng.uniform(0, 0.7) + 0.05
        grain *= course / course.mean()
    if scene.ndim == 3 and kind < 0.75 and rng.random() < _KEEPS_HUE:  # as an editor's grain does
        grain *= (scene + 0.02) / (scene.mean(axis=2, keepdims=True) + 0.02)
    grain = _spread(rng, grain * log_uniform(rng, 2.5 / 255, 28 / 255), 0.1)
    iso = log_uniform(rng, 64, 800) if rng.random() < 0.25 else None  # copied with a camera
    return Shot(scene + grain, scene, iso, deep=rng.random() < 0.3)


def _calmer_in_colour(rng: Generator, scene: Floats) -> Floats:
    """Our photos are reduced and graded. At 100%, hue changes far less from pixel to pixel."""
    light, radius = scene @ np.full((3, 3), 1 / 3, np.float32) + 0.02, log_uniform(rng, 1.5, 8)
    calm = light * blur(scene, radius) / blur(light, radius)
    calm += (light - 0.02 - calm) * (rng.uniform(0, 0.7) * rng.integers(2))
    return (scene + (calm - scene) * min(1, rng.uniform(0.5, 1.3))).clip(0, 1)


def _through(camera: SimulatedCamera, rng: Generator, scene: Floats) -> Shot:
    """Through a lens, which is seldom sharp to the pixel."""
    if rng.random() < 0.65:
        scene = _calmer_in_colour(rng, scene)
    if rng.random() < 0.88:
        scene = blur(scene, log_uniform(rng, 0.5, 1.8))
    if rng.random() < 0.2:  # Part is out of focus.
        depth = resize(rng.standard_normal((3, 3), np.float32), *scene.shape[:2])[..., None]
        scene = scene + (depth + 0.5).clip(0, 1) * (blur(scene, log_uniform(rng, 1.5, 6)) - scene)
    if rng.random() < 0.15:  # Lamps leave a cast, in which blue may be all but black.
        scene = (scene * np.array([1.1, 0.9, 0.4], np.float32) ** rng.uniform(0.3, 2)).clip(0, 1)
    lift = unevenness(rng, len(scene), 0.15) ** 1.4
    noisy, clean = replace(camera, quality=None, resize=1).shoot(scene, rng, lift / lift.mean())
    # From a full-frame sensor to a phone's; and a picture may have been brightened since.
    slope_per_iso = log_uniform(rng, 8e-8, 5e-6) * (
        log_uniform(rng, 1, 30) ** (rng.random() < 0.15)
    )
    iso = max(40, camera.shot / slope_per_iso)
    return Shot(noisy, clean, iso, camera.quality, camera.smoothing is None, rng.random() < 0.08)


def camera(rng: Generator, scene: Floats) -> Shot:
    chosen = SimulatedCamera.random(rng)
    while chosen.smoothing is None and rng.random() < 0.7:
        chosen = SimulatedCamera.random(rng)
    return _through(chosen, rng, scene)


def phone(rng: Generator, scene: Floats) -> Shot:
    """A small sensor, developed with no smoothing at all."""
    chosen = replace(
        SimulatedCamera.random(rng),
        shot=log_uniform(rng, 2e-4, 2e-2),
        read=log_uniform(rng, 0.3, 8),
        clips=rng.random() < 0.7,
        follows_edges=rng.random() < 0.7,
        toe=log_uniform(rng, 1e-3, 8e-3),
        contrast=rng.uniform(0, 0.5) * (rng.random() < 0.4),
        smoothing=None,
        quality=int(rng.integers(85, 100)) if rng.random() < 0.12 else None,
    )
    scene = scene * log_uniform(rng, 0.3, 1) if rng.random() < 0.5 else scene
    flare = log_uniform(rng, 2e-4, 3e-3)  # A lens leaves no true black, though a photo of it may.
    return _through(chosen, rng, (scene.clip(0) ** 2.2 + np.float32(flare)) ** (1 / 2.2))


def microscope(rng: Generator, light: Floats) -> Shot:
    """Counted photons, from a photomultiplier that scans or from a camera, over a pedestal."""
    peak, count = log_uniform(rng, 0.15, 1.1), log_uniform(rng, 4, 400)
    expected = (light + log_uniform(rng, 0.002, 0.4)) * count
    counted = rng.poisson(expected).astype(np.float32)
    if rng.random() < 0.5:  # A photomultiplier's pulses differ in height.
        shape = log_uniform(rng, 1, 8)
        counted = (rng.gamma(counted * shape + 1e-9) / shape).astype(np.float32)
    noise = counted - expected + rng.standard_normal(light.shape, "f4") * log_uniform(rng, 0.03, 2)
    if (kind := rng.random()) < 0.3:  # The amplifier lags along the scan.
        noise += (np.roll(noise, 1, axis=int(rng.random() < 0.8)) - noise) * rng.uniform(0.05, 0.4)
    elif kind < 0.5:
        noise = blur(noise, log_uniform(rng, 0.4, 1.2))
    pedestal, gain = rng.uniform(0, 0.08) * (rng.random() < 0.7), peak / count
    clean = pedestal + gain * expected
    return Shot(clean + gain * noise, clean, deep=rng.random() < 0.3)


def telescope(rng: Generator, light: Floats) -> Shot:
    """Linear float data, in which the noise may be tiny beside the brightest star."""
    sigma = log_uniform(rng, 0.15, 1.5)
    if rng.random() < 0.3:
        light = light[..., None] * rng.uniform(0.6, 1, 3).astype(np.float32)
    noise = rng.standard_normal(light.shape, np.float32)
    if rng.random() < 0.3:  # from aligning frames
        noise = blur(noise, rng.uniform(0.4, 0.9))
    noise *= sigma / noise.std() * np.sqrt(1 + light * log_uniform(rng, 1e-3, 0.3))
    gain = log_uniform(rng, 1e-4, 0.04) / sigma
    clean = light * gain + gain * sigma * log_uniform(rng, 3, 12)
    return Shot(np.minimum(clean + gain * noise, 1), np.minimum(clean, 1), deep=True)
