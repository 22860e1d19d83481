"""A lens in front of a simulated sensor, for tests and benchmarks. All is in linear light.

It shares no code with the product's corrections, so that each checks the other.
"""

from typing import Any

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage


def _from_the_middle(light: Any) -> tuple[Any, Any]:
    """Each pixel's (down, along) from the middle; and its radius, which is 1 in the corners."""
    middle = (np.array(light.shape[:2]) - 1) / 2
    offsets = np.indices(light.shape[:2]) - middle[:, None, None]
    return offsets, np.hypot(*offsets) / np.hypot(*middle)


def _taken_from(plane: Any, offsets: Any) -> Any:
    middle = (np.array(plane.shape) - 1) / 2
    return ndimage.map_coordinates(plane, offsets + middle[:, None, None], mode="reflect").clip(
        1e-7
    )


def gaussian_blur(light: Any, sigma: float) -> Any:
    return ndimage.gaussian_filter(light, (sigma, sigma, 0))


def disc_blur(light: Any, radius: float) -> Any:
    """As slight defocus does. Its standard deviation is about half the radius."""
    side, fine = 2 * int(np.ceil(radius)) + 1, 15
    along = (np.arange(side * fine) + 0.5) / fine - side / 2
    disc = (np.hypot(along[:, None], along) <= radius).reshape(side, fine, side, fine).sum((1, 3))
    return ndimage.convolve(light, (disc / disc.sum())[..., None])


def growing_blur(light: Any, middle: float, corner: float) -> Any:
    """A Gaussian whose σ grows with the square of the radius."""
    steps = np.linspace(middle, corner, 7)
    position = _from_the_middle(light)[1][..., None] ** 2 * (len(steps) - 1)
    return sum(
        (1 - np.abs(position - index)).clip(0) * gaussian_blur(light, sigma)
        for index, sigma in enumerate(steps)
    )


def fringed(light: Any, red: float, blue: float, power: float = 1, to_camera: Any = None) -> Any:
    """Red and blue lie that many pixels farther out in the corners, and by radius**power within.

    They are the light's own channels, or with a matrix `to_camera`, that camera's.
    """
    matrix = np.eye(3) if to_camera is None else to_camera
    (offsets, radius), planes = _from_the_middle(light), light @ matrix.T
    outward = offsets / np.hypot(*offsets[:, 0, 0]) * radius ** (power - 1)
    for channel, shift in ((0, red), (2, blue)):
        planes[..., channel] = _taken_from(planes[..., channel], offsets - shift * outward)
    return planes @ np.linalg.inv(matrix).T


def straightened(light: Any, distortion: float) -> Any:
    """What a camera makes of a frame with barrel distortion (above 0) or pincushion (below).

    It is scaled so that no edge is empty.
    """
    offsets, radius = _from_the_middle(light)
    ratio = 1 - distortion * radius**2
    ratio /= max(ratio[0].max(), ratio[:, 0].max())
    return np.dstack([_taken_from(plane, offsets * ratio) for plane in np.moveaxis(light, 2, 0)])


def shaded(light: Any, stops: float) -> Any:
    """Darker by so many stops in the corners."""
    return light / (1 + (2**stops - 1) * _from_the_middle(light)[1][..., None] ** 2)


def pebbles(height: int, width: int, seed: int = 0) -> Any:
    """A sharp scene with edges everywhere: overlapping discs in muted colours."""
    rng, fine = np.random.default_rng(seed), 3
    image = Image.new("RGB", (fine * width, fine * height), (120, 120, 120))
    draw = ImageDraw.Draw(image)
    for radius in np.sort(fine * 2.5 / rng.uniform(0.06, 1, height * width // 120))[::-1]:
        x, y = rng.random(2) * image.size
        colour = (rng.uniform(40, 200) * np.exp(rng.normal(0, 0.08, 3))).clip(0, 255).astype(int)
        draw.ellipse((x - radius, y - radius, x + radius, y + radius), tuple(colour.tolist()))
    light = (np.asarray(image) / 255) ** 2.2
    return light.reshape(height, fine, width, fine, 3).mean(axis=(1, 3))
