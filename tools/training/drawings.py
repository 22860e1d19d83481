"""Generated scenes that photographs do not supply: text, screens, stars, cells, foliage, things."""

import functools
import string
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

from denoise_gui._base.planes import Floats
from denoise_gui.noise.simulating.camera import log_uniform
from tools.training.scenes import blur, make_scene, resize, turned

_FONT_FOLDER = Path("/usr/share/fonts")
_LETTERS = list(3 * string.ascii_lowercase + string.printable[:94] + 28 * " " + "....,,iiiiéü")


@functools.cache
def _font_files() -> list[Path]:
    families = "DejaVu*.ttf", "Liberation*.ttf", "NotoSans-*.ttf", "NotoSerif-*.ttf"
    return sorted(file for family in families for file in _FONT_FOLDER.rglob(family))


@functools.cache
def _font(index: int, size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    files = _font_files()
    return ImageFont.truetype(files[index], size) if files[index:] else ImageFont.load_default(size)


def ink(rng: Generator, height: int, width: int) -> Floats:
    """Lines of text, as coverage shaped (height, width, 3)."""
    size = int(log_uniform(rng, 8, 18) if rng.random() < 0.75 else log_uniform(rng, 18, 48))
    line, ragged = int(size * rng.uniform(1.05, 1.9)), rng.random() < 0.5
    font = _font(int(rng.integers(len(_font_files()) + 3)), size)
    # A few lines, shifted about, are much quicker than a page of them.
    strip = Image.new("L", (width, 4 * line))
    pen = ImageDraw.Draw(strip)
    pen.fontmode = "1" if rng.random() < 0.1 else "L"
    for row in range(4):
        pen.text((0, row * line), "".join(rng.choice(_LETTERS, 5 * width // (2 * size))), 255, font)
    rows = []
    for _ in range(height // line + 1):
        one = np.asarray(strip).reshape(4, line, width)[rng.integers(4)]
        rows.append(np.roll(one, rng.integers(width), axis=1))
        rows[-1][:, int(width * rng.uniform(0.3, 1.3)) if ragged else width :] = 0
    cover = np.concatenate(rows)[:height, :, None].repeat(3, 2).astype(np.float32) / 255
    if rng.random() < 0.15:  # the colour fringes of an LCD's subpixels
        for channel, shift in ((0, 1), (2, -1)):
            cover[..., channel] += (np.roll(cover[..., 1], shift, axis=1) - cover[..., 1]) / 3
    return cover


def screen(rng: Generator, photos: list[Floats], size: int) -> Floats:
    """A page of text, or a screenshot with panels, rules and pictures."""
    canvas = np.ones((size, size, 3), np.float32)
    for index in range(1 if rng.random() < 0.5 else int(rng.integers(2, 7))):
        top, left = rng.integers(size - 16, size=2) * (index > 0)
        height, width = rng.integers(16, size + 1, size=2) if index else (size, size)
        panel = canvas[top : top + height, left : left + width]
        if index and rng.random() < 0.2:
            panel[:] = make_scene(rng, photos, size // 2 * 2 + 2, 1.5)[
                : len(panel), : panel.shape[1]
            ]
            continue
        paper = rng.choice([1, rng.uniform(0.8, 1), rng.uniform(0, 0.25), rng.random()])
        tints = rng.uniform(-1, 1, (2, 3)) * rng.choice([0, 0, 0.05, 0.3], (2, 1))
        pen = rng.choice([0, rng.uniform(0, 0.4)])
        back, front = (
            (tints + np.array([[paper], [pen if paper > 0.5 else 1 - pen]])).clip(0, 1).astype("f4")
        )
        panel[:] = back + (front - back) * ink(rng, *panel.shape[:2])
        if rng.random() < 0.3:
            panel[:: rng.integers(12, 80)] = panel[:, :: rng.integers(20, 200)] = (back + front) / 2
    return canvas


def _points(rng: Generator, size: int, heights: Floats, width: float) -> Floats:
    sky = np.zeros((size, size), np.float32)
    sky[tuple(rng.integers(size, size=(2, len(heights))))] = heights * 2 * np.pi * width**2
    return blur(sky, width)


def stars(rng: Generator, photos: list[Floats], size: int) -> Floats:
    """Grey linear light in which the faintest stars peak at about 1, over a sky at 0."""
    count = int(size**2 * log_uniform(rng, 1e-4, 6e-3)) + 1
    heights = rng.random(count, np.float32) ** -rng.uniform(0.4, 1.6)
    nebula = blur(make_scene(rng, photos, size)[..., 1], log_uniform(rng, 1.5, 10)) ** 3
    return _points(rng, size, heights, log_uniform(rng, 0.7, 2.5)) + nebula * (
        log_uniform(rng, 0.3, 100) * (rng.random() < 0.5)
    )


def specimen(rng: Generator, photos: list[Floats], size: int) -> Floats:
    """Fluorescence in 0..1, grey: fibres, specks and blobs on a dark ground."""
    photo, kind = make_scene(rng, photos, size)[..., 1], rng.random()
    if kind < 0.35:
        light = np.abs(photo - np.quantile(photo, rng.random())) ** rng.uniform(1, 2.5)
    elif kind < 0.55:
        light = np.abs(photo - blur(photo, log_uniform(rng, 2, 10)))
    else:
        canvas, reach = np.zeros((size, size), np.uint8), log_uniform(rng, 2, 60)
        for _ in range(int(size**2 / reach * log_uniform(rng, 0.001, 0.04)) + 1):
            centre, shade = rng.integers(size, size=2).tolist(), int(rng.integers(30, 256))
            if kind < 0.8:
                path = (
                    centre + (rng.normal(size=2) + rng.normal(0, 0.3, (5, 2))).cumsum(0) * reach / 3
                )
                cv2.polylines(canvas, [path.astype(np.int32)], False, shade, 1, cv2.LINE_AA)
            elif rng.random() < 1.5 / reach:
                axes = (reach * rng.uniform(0.3, 0.8, 2)).astype(int).tolist()
                cv2.ellipse(canvas, centre, axes, rng.uniform(0, 180), 0, 360, shade, -1)
        light = canvas * (photo + 0.1)
    light = blur(light, log_uniform(rng, 0.6, 2.5)) + blur(light, 7) * log_uniform(rng, 0.03, 1.5)
    return light / (np.quantile(light, 0.998) + 1e-6)


def foliage(rng: Generator, photos: list[Floats], size: int) -> Floats:
    """Leaves, gravel or grass, of a pixel or a few each, lit unevenly and coloured like a photo."""
    ground, fine = make_scene(rng, photos, size, 1), 2 * size
    depth, shades = np.full((fine, fine), -9, np.float32), np.zeros((fine, fine, 3), np.float32)
    hues = rng.normal(0, log_uniform(rng, 0.03, 0.35), 3).astype(np.float32)
    for _ in range(3):
        grains = (fine / log_uniform(rng, 2, 9) / np.array([log_uniform(rng, 1, 2.5), 1])).astype(
            int
        )
        near, light, hue = cv2.split(
            resize(rng.standard_normal((*grains + 2, 3), "f4"), fine, fine)
        )
        colour = cv2.merge([0.3 * light + 0.5 * near + hue * one for one in hues])
        cv2.copyTo(colour, (near > depth).astype(np.uint8), shades)
        depth = np.maximum(depth, near)
    amount = resize(rng.standard_normal((5, 5), np.float32), size, size) * rng.uniform(0.1, 0.8)
    amount = (amount + 1).clip(0, 2)[..., None] * log_uniform(rng, 0.15, 1.2)
    return np.clip(ground * np.exp((resize(shades, size, size) - 0.5) * amount), 0, 1)


def sand(rng: Generator, photos: list[Floats], size: int) -> Floats:
    """Sand, plaster or asphalt: as even as grain, so that only a low ISO tells it from noise."""
    white, fineness = rng.standard_normal((size, size, 3), np.float32), log_uniform(rng, 0.4, 2)
    relief, stains, hue = cv2.split(blur(white, fineness))
    if rng.random() < 0.3:  # lit from the side
        relief = turned(rng, relief - rng.uniform(0.3, 1) * np.roll(relief, 1, axis=0))
    stains = blur(stains, fineness * log_uniform(rng, 1.5, 6))
    relief = relief / relief.std() + stains * (log_uniform(rng, 0.02, 0.6) / stains.std())
    roughness = resize(rng.standard_normal((8, 8), np.float32), size, size)
    relief *= np.exp(roughness * log_uniform(rng, 0.01, 0.4))
    tints = (hue / hue.std())[..., None] * rng.normal(0, log_uniform(rng, 0.005, 0.3), 3)
    scene = make_scene(rng, photos, size, 1)
    colour = rng.uniform(0.25, 0.8) * np.exp(rng.normal(0, 0.2) * np.array([1, 0, -1.3]))
    ground = colour + (blur(scene, size / 16) - colour) * rng.random() * rng.integers(2)
    ground *= 1 + (relief[..., None] + tints) * log_uniform(rng, 0.02, 0.2)
    if rng.random() < 0.35:  # under a horizon
        horizon = int(size * rng.uniform(0.1, 0.5))
        ground[:horizon] = scene[:horizon]
    return turned(rng, ground.clip(0, 1).astype(np.float32))


def _waves(rng: Generator, size: int) -> Floats:
    """Cloth, a mesh, ribs or brushed metal: two sets of slightly wandering lines, about ±1."""
    (y, x), angle = np.indices((size, size), np.float32), rng.uniform(0, np.pi)
    period, wander, sets = log_uniform(rng, 3.5, 30), log_uniform(rng, 0.3, 3), []
    for turn in (angle, angle + rng.normal(np.pi / 2, 0.2)):
        across = x * np.float32(np.cos(turn)) + y * np.float32(np.sin(turn))
        knots = int(rng.integers(3, 12))
        across += wander * resize(rng.standard_normal((knots, knots), np.float32), size, size)
        sets.append(np.sin(across * (2 * np.pi / period / log_uniform(rng, 1, 1.6))))
        if rng.random() < 0.3:  # Threads differ.
            threads = rng.standard_normal(4 * size, np.float32)
            sets[-1] += np.interp(2 * across / period + 2 * size, range(4 * size), threads)
    first, second = sets
    return np.asarray([first, (first + second) / 2, first * second][rng.integers(3)], np.float32)


def things(rng: Generator, photos: list[Floats], size: int) -> Floats:
    """Made things as a whole frame shows them at 100%: long edges, and plain or woven faces."""
    photo = photos[rng.integers(len(photos))]
    scene = make_scene(rng, photos, size, 0.15)
    for index in range(int(log_uniform(rng, 1, 12))):
        face = np.ones_like(scene) * photo[tuple(rng.integers(photo.shape[:2]))]
        light = resize(rng.standard_normal((3, 3), np.float32), size, size) * rng.uniform(0, 0.25)
        if (kind := rng.random()) < 0.3:
            light += _waves(rng, size) * log_uniform(rng, 0.03, 0.5)
        elif kind < 0.45:
            light += make_scene(rng, photos, size, 0.3)[..., 1] * log_uniform(rng, 0.1, 1) - 0.2
        elif kind < 0.55:
            face += ink(rng, size, size) * (rng.random(3, np.float32) - face)
        mask = np.zeros((2 * size, 2 * size), np.uint8)
        sides = [2 * size * log_uniform(rng, 0.03, 2) / (1 + index) ** 0.3, 2 * size * rng.random()]
        box = (
            (2 * size * rng.random(2)).tolist(),
            sides,
            rng.uniform(0, 180) * rng.choice([0.03, 1]),
        )
        if rng.random() < 0.3:
            cv2.ellipse(mask, box, 255, -1, cv2.LINE_AA)
        else:
            cv2.fillConvexPoly(mask, cv2.boxPoints(box).astype(np.int32), 255, cv2.LINE_AA)
        cover = blur(resize(mask, size, size) / 255, log_uniform(rng, 0.3, 3))
        shadow = 1 - rng.uniform(0, 0.7) * blur(np.roll(cover, rng.integers(-5, 6, 2), (0, 1)), 3)
        scene *= shadow[..., None]
        scene += cover[..., None] * (face * np.exp(light)[..., None] - scene)
    return scene.clip(0, 1)
