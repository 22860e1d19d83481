"""Training examples: a sharp scene's green, behind a random lens and as a random sensor has it."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image

from denoise_gui._base.light import to_linear
from denoise_gui._base.planes import Floats, Tile
from denoise_gui.lens.blur_reader import SIGMAS
from denoise_gui.noise.simulating.camera import log_uniform
from denoise_gui.photo.raw import demosaic
from denoise_gui.photo.raw.patterns import CANONICAL, Mosaic, repeated
from tools.training.mosaic.examples import (
    busyness,
    random_balance,
    random_curve,
    random_matrix,
    with_fringes,
    with_noise,
)
from tools.training.mosaic.scenes import make_sharp_light
from tools.training.scenes import blur

_SCENE, SIDE = 168, 144
_REACH = 11  # of the widest blur
_OFFSETS = np.arange(-_REACH, _REACH + 1)
# Of each blur. What matters most is to tell a sharp lens from a slightly soft one.
CHANCES = np.interp(SIGMAS, (0.2, 0.4, 0.9, 2), (3, 1.2, 1, 0.3))
CHANCES /= CHANCES.sum()
PATTERNS = CANONICAL["bayer"], CANONICAL["x-trans"], None


class Example(NamedTuple):
    green: Floats  # (SIDE, SIDE)
    slope: float
    intercept: float
    pattern: int  # of PATTERNS
    sigma: float


def _gaussian(sigma: float, longer: float = 1, angle: float = 0) -> Floats:
    y, x = _OFFSETS[:, None], _OFFSETS
    along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    spread = np.exp(-((along / longer) ** 2 + across**2) / (2 * sigma**2))
    return spread / spread.sum()


def _disc(radius: float) -> Floats:
    spread = (radius + 0.5 - np.hypot(_OFFSETS[:, None], _OFFSETS)).clip(0, 1)
    return spread / spread.sum()


def _like_gaussian(spread: Floats, about: float) -> float:
    """The σ that keeps as much contrast where it has fallen to about a half."""
    wave = np.cos(2 * np.pi * min(0.25, 0.2 / about) * _OFFSETS)
    trials = np.geomspace(0.2, 4, 60)
    taps = np.exp(-0.5 * (_OFFSETS / trials[:, None]) ** 2)
    kept = np.minimum.accumulate(taps @ wave / taps.sum(axis=1))
    return float(np.interp(-spread.sum(axis=0) @ wave, -kept, trials))


def _point_spread(rng: Generator) -> tuple[Floats, float]:
    """With its σ. One that is longer one way counts by its narrow side: the rest is left alone."""
    place = rng.choice(len(SIGMAS), p=CHANCES) + rng.uniform(-0.5, 0.5)
    sigma = np.interp(place, range(len(SIGMAS)), SIGMAS)
    kind = rng.random()
    if kind < 0.6 or sigma < 0.4:
        return _gaussian(sigma), sigma
    if kind < 0.7:  # astigmatism, or a shaken camera
        return _gaussian(sigma, rng.uniform(1, 2), rng.uniform(0, np.pi)), sigma
    if kind < 0.85:
        spread = _disc(1.85 * sigma)
    else:  # a sharp core in a glow
        glow = rng.uniform(0.1, 0.4)
        spread = (1 - glow) * _gaussian(0.85 * sigma) + glow * _gaussian(sigma * rng.uniform(2, 3))
    return spread, _like_gaussian(spread, sigma)


def _scene(rng: Generator, photos: list[Floats]) -> Floats:
    """Averaging over areas, as `make_sharp_light` does, leaves less detail than photos may have."""
    if rng.random() < 0.35:
        return make_sharp_light(rng, photos, _SCENE)
    photo = photos[rng.integers(len(photos))]
    side = (
        _SCENE
        if rng.random() < 0.55
        else min(round(_SCENE * rng.uniform(1.2, 3)), *photo.shape[:2])
    )
    corners = rng.integers(np.array(photo.shape[:2]) - side + 1, size=(2, 2))
    crop = max((photo[y : y + side, x : x + side] for y, x in corners), key=busyness)
    crop = Image.fromarray(np.rint(255 * crop).astype(np.uint8))
    scene = np.asarray(crop.resize((_SCENE, _SCENE), Image.Resampling.LANCZOS), np.float32) / 255
    if rng.random() < 0.15:  # Some scenes have harder edges than any photo of them.
        scene += rng.uniform(0.2, 0.8) * (scene - blur(scene, rng.uniform(0.6, 1)))
    return to_linear(scene[..., rng.permutation(3)].clip(0, 1) ** log_uniform(rng, 0.8, 1.25))


def random_example(rng: Generator, photos: list[Floats]) -> Example:
    spread, sigma = _point_spread(rng)
    light = cv2.filter2D(_scene(rng, photos), -1, spread.astype(np.float32))
    to_camera, gains, (slope, intercept) = (
        random_matrix(rng),
        random_balance(rng),
        random_curve(rng),
    )
    exposure = log_uniform(rng, 0.6, 1.5) if rng.random() < 0.7 else log_uniform(rng, 0.05, 3)
    balanced = np.tensordot(to_camera * exposure, light.transpose(2, 0, 1), 1).clip(0)
    if rng.random() < 0.3:
        balanced, _ = with_fringes(rng, balanced, to_camera)
    index = rng.choice(len(PATTERNS), p=(0.6, 0.27, 0.13))
    if (pattern := PATTERNS[index]) is None:
        green = with_noise(rng, balanced[1] / gains[1], slope, intercept).clip(-1, 1)
    else:
        colours = repeated(pattern, Tile(0, 0, _SCENE, _SCENE))
        signal = np.take_along_axis(balanced / gains[:, None, None], colours[None], 0)[0]
        values = with_noise(rng, signal, slope, intercept).clip(-1, 1).astype(np.float32)
        green = (
            demosaic.interpolate(Mosaic(values, pattern), gains.astype(np.float32))[1] / gains[1]
        )
    if rng.random() < 0.15:  # A hot pixel is sharp behind any lens.
        green[*rng.integers(len(green), size=(2, 4))] += log_uniform(rng, 0.02, 1)
    border, told = (len(green) - SIDE) // 2, np.exp(rng.normal(0, 0.2))
    green = green[border:-border, border:-border].astype(np.float16)
    return Example(green, slope * told, intercept * told, int(index), sigma)
