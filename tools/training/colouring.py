"""Colour that is given after the noise is in: toning, false colour, and more or less saturation."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from denoise_gui._base.planes import Floats
from denoise_gui.noise.simulating.camera import log_uniform

_SHADES = np.linspace(0, 1, 256, dtype=np.float32)[:, None]
_MAPS = cv2.COLORMAP_HOT, cv2.COLORMAP_INFERNO, cv2.COLORMAP_VIRIDIS, cv2.COLORMAP_OCEAN


def _toning(rng: Generator) -> Floats:
    """Sepia, a cyanotype, or paper that has yellowed."""
    warm = np.array([-1, rng.normal(0, 0.3), 1]) * (1 if rng.random() < 0.7 else -1)
    ink, curve, paper = (warm * log_uniform(rng, 0.02, 0.4) * rng.random() for _ in range(3))
    black, white = (rng.uniform(0, 0.15) - ink / 3).clip(0), np.exp(paper.min() - paper)
    return np.asarray(black + (white - black) * _SHADES ** np.exp(curve), np.float32)


def _false_colour(rng: Generator) -> Floats:
    if rng.random() < 0.25:
        table = cv2.applyColorMap(np.arange(256, dtype=np.uint8), int(rng.choice(_MAPS)))
        return np.asarray(table.reshape(-1, 3)[:, ::-1] / 255, np.float32)
    return np.asarray(_SHADES * rng.permutation([1, 0, rng.choice([0, 0, 1, rng.random()])]), "f4")


def colouring(rng: Generator, is_grey: bool, is_data: bool) -> Callable[[Floats], Floats]:
    if not is_grey and rng.random() < 0.3:
        matrix = 1 / 3 + (np.eye(3) - 1 / 3) * log_uniform(rng, 0.3, 3)
        return lambda image: np.asarray(cv2.transform(image, matrix), np.float32).clip(0, 1)
    table = _false_colour(rng) if is_data or rng.random() < 0.6 else _toning(rng)

    def through_table(image: Floats) -> Floats:
        grey = np.atleast_3d(image).mean(axis=2)
        return np.dstack([np.interp(grey, _SHADES[:, 0], one) for one in table.T]).astype("f4")

    return through_table
