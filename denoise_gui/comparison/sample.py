"""The sample photo: balloons over a lake at dusk, drawn here and given simulated noise."""

import numpy as np
from numpy.typing import ArrayLike

from denoise_gui._base.planes import Doubles, Floats, Reals
from denoise_gui.noise.simulating.simple_noise import add_camera_like
from denoise_gui.photo.model import Photo

_HEIGHT, _WIDTH, _SHORE = 960, 1440, 660  # pixels; the shore is the row where the lake starts
# The sky's colours, and the rows that have them.
_SKY_ROWS = [0, 200, 400, 520]
_SKY = [(0.10, 0.15, 0.33), (0.27, 0.29, 0.50), (0.72, 0.44, 0.44), (0.98, 0.72, 0.42)]
_RED, _CREAM, _TEAL, _GOLD = (0.85, 0.2, 0.17), (0.96, 0.9, 0.76), (0.1, 0.55, 0.6), (1, 0.74, 0.2)
_GORES = 14  # the strips of cloth on the visible side of a balloon
_TAPER = 0.55  # radii below a balloon's middle, where its sphere gives way to a cone
Colour = tuple[float, float, float]


def _fractal(rng: np.random.Generator, shape: tuple[int, ...], slope: float) -> Doubles:
    """Noise of mean 0 and σ 1, whose amplitude falls as the frequency to the power `slope`."""
    grids = np.meshgrid(*(np.fft.fftfreq(side) for side in shape), indexing="ij")
    frequency = np.sqrt(sum(grid**2 for grid in grids)) + 0.002
    values = np.fft.ifftn(np.fft.fftn(rng.standard_normal(shape)) / frequency**slope).real
    return (values - values.mean()) / values.std()


def _paint(canvas: Doubles, inside: Reals, colour: ArrayLike) -> None:
    """Cover `canvas` (height, width, 3) with a colour or a picture, in place, with a smooth edge.

    It is covered where `inside` (height, width), a distance in pixels, is positive.
    """
    canvas += np.clip(inside + 0.5, 0, 1)[..., None] * (np.asarray(colour) - canvas)


def _balloon(scene: Doubles, row: int, column: int, radius: int, colours: list[Colour]) -> None:
    """Paint a balloon in two colours onto `scene` (height, width, 3), around a row and column.

    `radius` is in pixels. The lengths in the drawing are in radii, from the sphere's middle.
    """
    canvas = scene[row - radius - 2 : row + 2 * radius, column - radius - 2 : column + radius + 2]
    y, x = (np.indices(canvas.shape[:2]) - radius - 2) / radius
    half_width = np.where(y < _TAPER, np.sqrt(np.maximum(1 - y**2, 1e-6)), 1.25 - 0.755 * y)
    turn = np.arcsin(np.clip(x / np.maximum(half_width, 1e-3), -1, 1)) * _GORES / np.pi
    blend = np.clip(0.5 + np.sin(turn * np.pi) * radius * half_width / _GORES, 0, 1)[..., None]
    light = (0.72 + 0.25 * x - 0.06 * np.cos(2 * np.pi * turn) + 0.1 * y)[..., None]
    cloth = (blend * colours[0] + (1 - blend) * colours[1]) * light
    outline = np.where(y < _TAPER, 1 - np.hypot(x, y), np.minimum(half_width - abs(x), 1.42 - y))
    ropes = np.minimum(0.4 / radius - abs(abs(x) - 0.17 + 0.35 * (y - 1.42)), 0.13 - abs(y - 1.52))
    _paint(canvas, ropes * radius, (0.1, 0.08, 0.08))
    _paint(canvas, outline * radius, cloth)
    basket = np.minimum(0.1 - abs(x), 0.07 - abs(y - 1.7))
    _paint(canvas, basket * radius, (0.25, 0.15, 0.08))


def scene() -> Floats:
    """The clean scene, as pixels (960, 1440, 3) on the 0..1 scale."""
    rng = np.random.default_rng(4)
    y = np.arange(_SHORE)[:, None]
    sky = np.array([np.interp(y[:, 0], _SKY_ROWS, band) for band in np.transpose(_SKY)])
    land = np.repeat(sky.T[:, None], _WIDTH, axis=1)
    rock = np.diff(_fractal(rng, (_SHORE, _WIDTH + 1), 2.1), axis=1)
    rock = 1 + 0.11 * np.tanh(rock / rock.std())[..., None]
    ridges = (
        (450, 42, (0.40, 0.32, 0.44)),
        (535, 30, (0.24, 0.23, 0.35)),
        (605, 13, (0.1, 0.16, 0.2)),
    )
    for row, roughness, colour in ridges:
        _paint(land, y - row - roughness * _fractal(rng, (_WIDTH,), 1.5), rock * colour)
    for row, column in rng.integers((632, 200), (655, 620), (46, 2)):  # lit windows
        land[row : row + 4, column : column + 3] = (1, 0.82, 0.45)
    _balloon(land, 215, 735, 135, [_RED, _CREAM])
    _balloon(land, 290, 1130, 66, [_TEAL, _CREAM])
    _balloon(land, 190, 330, 44, [_GOLD, _RED])

    # The lake mirrors the land, darker and rippled.
    depth = np.arange(_HEIGHT - _SHORE)[:, None]
    ripples = _fractal(rng, (len(depth), 1), 0.6)
    columns = np.clip(np.arange(_WIDTH) + ripples * (1 + depth / 70), 0, _WIDTH - 1).astype(int)
    lake = land[_SHORE - 1 - depth, columns] * (0.62, 0.68, 0.78) * (1 + 0.03 * ripples[..., None])
    return np.clip(np.concatenate([land, lake]), 0, 1).astype(np.float32)


def balloon() -> Floats:
    """The part of the clean scene around the largest balloon, as pixels (512, 512, 3)."""
    return scene()[64:576, 512:1024].copy()


def sample_photo() -> Photo:
    """The scene as an 8-bit photo with a camera's noise, the same every time."""
    noisy = add_camera_like(scene(), 1.5e-3, np.random.default_rng(1))
    return Photo(np.rint(noisy * 255).astype(np.uint8), depth=8)
