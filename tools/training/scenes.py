"""Clean training scenes: varied crops of photos, and generated textures, charts and drawings."""

from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from denoise_gui._base.planes import Floats
from denoise_gui.noise.simulating.camera import log_uniform

_ANY_DEPTH_IN_COLOUR = cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH


def blur(image: Floats, sigma: float) -> Floats:
    return np.asarray(cv2.GaussianBlur(image, (0, 0), sigma), np.float32)


def resize(image: Floats, height: int, width: int) -> Floats:
    how = cv2.INTER_AREA if height < image.shape[0] else cv2.INTER_CUBIC
    return np.asarray(cv2.resize(image, (width, height), interpolation=how), np.float32)


def load_photos(folder: Path) -> list[Floats]:
    files = sorted(file for file in folder.rglob("*") if file.suffix in (".png", ".jpg", ".webp"))
    photos = (np.asarray(cv2.imread(str(file), _ANY_DEPTH_IN_COLOUR)) for file in files)
    return [np.ascontiguousarray(one[..., ::-1], "f4") / np.iinfo(one.dtype).max for one in photos]


def split(photos: list[Floats]) -> tuple[list[Floats], list[Floats]]:
    """Those to train on, and the tenth that is held out to choose by."""
    return [one for index, one in enumerate(photos) if index % 10], photos[::10]


def turned(rng: Generator, image: Floats) -> Floats:
    turn = int(rng.integers(4))
    return image if turn == 3 else np.asarray(cv2.rotate(image, turn), np.float32)


def _unrest(crop: Floats) -> float:
    return float(np.quantile(np.abs(crop[:-2:9, ::9, 1] - crop[2::9, ::9, 1]), 0.4))


def _crop(rng: Generator, photo: Floats, size: int, least_zoom: float, busy: float) -> Floats:
    """A crop, shrunk (which sharpens it) or enlarged (as soft as a full-size frame)."""
    side = min(round(size * log_uniform(rng, least_zoom, 2.5)), *photo.shape[:2])
    crops = []
    for _ in range(4 if rng.random() < busy else 1):
        top, left = (rng.integers(extent - side + 1) for extent in photo.shape[:2])
        crops.append(photo[top : top + side, left : left + side])
    # Of several, the one with the least calm, to meet frames full of texture often enough.
    busiest = max(crops, key=_unrest) if len(crops) > 1 else crops[0]
    return turned(rng, resize(busiest, size, size))


def _leaves(rng: Generator, photo: Floats, size: int) -> Floats:
    """Overlapping discs and bars in a photo's colours: a chart when few, gravel when many."""
    canvas = np.full((2 * size, 2 * size, 3), rng.random(), np.float32)
    count = int(log_uniform(rng, 1, 4000))
    colours = photo[rng.integers(len(photo), size=count), rng.integers(photo.shape[1], size=count)]
    for index, colour in enumerate(colours.tolist()):
        x, y = rng.integers(2 * size, size=2).tolist()
        radius = max(1, int(size * rng.uniform(0.3, 1.5) / (index + 1) ** 0.5))
        if rng.random() < 0.6:
            cv2.circle(canvas, (x, y), radius, colour, -1)
        else:
            dx, dy = rng.integers(-3 * radius, 3 * radius, size=2).tolist()
            cv2.line(canvas, (x, y), (x + dx, y + dy), colour, max(1, radius // 4))
    return resize(canvas, size, size)


def _page(rng: Generator, size: int) -> Floats:
    paper, ink = (1.0, 0.0) if rng.random() < 0.5 else rng.random(2)
    canvas = np.full((size, size, 3), int(255 * paper), np.uint8)
    scale = log_uniform(rng, 0.3, 1.5)
    for y in range(12, size, int(scale * rng.uniform(30, 70))):
        text = "".join(map(chr, rng.integers(32, 123, rng.integers(10, 90))))
        cv2.putText(canvas, text, (4, y), 0, scale, [int(255 * ink)] * 3, 1, cv2.LINE_AA)
    return canvas.astype(np.float32) / 255


def _texture(rng: Generator, size: int) -> Floats:
    """Fractal relief of uneven contrast, as on stone, bark or fur."""
    fy, fx = np.fft.fftfreq(size)[:, None], np.fft.rfftfreq(size)
    angle = rng.uniform(0, np.pi)
    along, across = fx * np.cos(angle) + fy * np.sin(angle), fy * np.cos(angle) - fx * np.sin(angle)
    radius = np.hypot(along, across * log_uniform(rng, 1, 4)) + 0.02
    white = np.fft.rfft2(rng.standard_normal((size, size)))
    relief = np.fft.irfft2(white / radius ** rng.uniform(1, 1.8), (size, size))
    coarse = max(2, size // int(rng.integers(4, 40)))
    contrast = resize(rng.standard_normal((coarse, coarse), np.float32), size, size)
    relief *= np.exp(contrast * rng.uniform(0.15, 0.6))
    return (relief / relief.std()).astype(np.float32)[..., None]


def make_scene(
    rng: Generator, photos: list[Floats], size: int, least_zoom: float = 0.4, busy: float = 0.35
) -> Floats:
    """A square, display-encoded RGB scene in 0..1. No photo is enlarged over 1 / `least_zoom`.

    `busy` is the chance that a crop is picked for its texture.
    """
    photo, kind = photos[rng.integers(len(photos))], rng.random()
    if kind < 0.82:
        scene = _crop(rng, photo, size, least_zoom, busy)
    elif kind < 0.94:
        scene = _leaves(rng, photo, size)
    elif kind < 0.97:
        scene = _page(rng, size)
    else:
        corners = rng.random(3) * 0.8 + rng.random((2, 2, 3)) * log_uniform(rng, 1e-3, 0.3)
        scene = resize(corners.astype(np.float32), size, size)
    if rng.random() < 0.15:
        scene = scene * np.exp(_texture(rng, size) * log_uniform(rng, 0.02, 0.3))
    if rng.random() < 0.6:
        saturated = 1 / 3 + (np.eye(3)[rng.permutation(3)] - 1 / 3) * rng.uniform(0.4, 1.6)
        scene = np.asarray(cv2.transform(scene, saturated), np.float32)
        scene = np.maximum(scene, 0) ** log_uniform(rng, 0.7, 1.5) * log_uniform(rng, 0.35, 1.4)
    return np.clip(scene, 0, 1).astype(np.float32)
