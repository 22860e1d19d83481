"""Generated test scenes for experiments."""

import numpy as np
from PIL import Image, ImageDraw

from denoise_gui._base.light import to_encoded
from denoise_gui._base.planes import Floats
from denoise_gui.photo.samples import to_unit

_FINER = 4  # drawn this much larger, for smooth contours
_SMALLEST_LEAF, _LARGEST_LEAF = 0.75, 96  # radii, in pixels
_LEAVES_A_PIXEL = 0.45  # which hides the ground several times over
_DARKEST, _LIGHTEST = 0.09, 0.27  # of the leaves, in linear light


def geometric(side: int = 256) -> Floats:
    """Flat shapes of high contrast, with contours in every direction, as the wavelet paper used.

    The pixels are grey, (side, side), on the 0..1 scale.
    """
    size = side * _FINER
    image = Image.new("L", (size, size), 40)
    draw = ImageDraw.Draw(image)

    def at(*shares: float) -> list[float]:
        return [share * size for share in shares]

    draw.polygon(at(0, 0.62, 1, 0.4, 1, 1, 0, 1), 110)
    for radius, shade in ((0.22, 225), (0.15, 70), (0.07, 180)):
        draw.ellipse(at(0.28 - radius, 0.28 - radius, 0.28 + radius, 0.28 + radius), shade)
    draw.polygon(at(0.58, 0.36, 0.7, 0.05, 0.95, 0.28), 200)
    draw.polygon(at(0.08, 0.76, 0.3, 0.62, 0.43, 0.82, 0.21, 0.96), 235)
    for angle in range(0, 360, 40):
        draw.pieslice(at(0.5, 0.5, 0.96, 0.96), angle, angle + 20, 20 if angle % 80 else 215)
    return to_unit(np.asarray(image.reduce(_FINER)))


def soft_edges(side: int = 256) -> Floats:
    """Steps between two greys, each more blurred than the last, as (side, side) in 0..1."""
    x = np.arange(side) / side
    # Each step's place as a share of the side, its width in pixels, and whether it rises or falls.
    steps = [(0.15, 1, 1), (0.37, 1.7, -1), (0.6, 2.5, 1), (0.84, 4, -1)]
    row = sum(sign * (1 + np.tanh((x - at) * side / width)) / 2 for at, width, sign in steps)
    return np.tile(0.25 + 0.5 * row, (side, 1)).astype(np.float32)


def dead_leaves(side: int = 768) -> Floats:
    """The chart of ISO/TS 19567-2: coloured discs of every size, which hide each other.

    Its spectrum falls as a photo's does, and its contrast is 3 to 1 about 18% grey. The pixels are
    sRGB, (side, side, 3).
    """
    rng, size = np.random.default_rng(0), side * _FINER
    count = _LEAVES_A_PIXEL * side * side
    # The chance of a radius falls as its cube, so the chart looks alike at every scale.
    radii = rng.uniform(_LARGEST_LEAF**-2, _SMALLEST_LEAF**-2, int(count)) ** -0.5 * _FINER
    middles = rng.uniform(-_LARGEST_LEAF * _FINER, size + _LARGEST_LEAF * _FINER, (len(radii), 2))
    boxes = np.hstack([middles - radii[:, None], middles + radii[:, None]])
    shades = rng.uniform(0, 0.7, (len(radii), 1)) + rng.uniform(0, 0.3, (len(radii), 3))
    image = Image.new("RGB", (size, size), (128, 128, 128))
    draw = ImageDraw.Draw(image)
    for box, colour in zip(boxes.tolist(), (255 * shades).astype(int).tolist(), strict=True):
        draw.ellipse(box, tuple(colour))
    light = to_unit(np.asarray(image.reduce(_FINER))) * (_LIGHTEST - _DARKEST) + _DARKEST
    return to_encoded(light.astype(np.float32))
