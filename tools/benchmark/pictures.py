"""Automatic on awkward pictures: clean ones, composites, coarse and uneven noise, dim data."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

import denoise_gui as dg
from denoise_gui._base.planes import Floats, Tile, planes_of, to_pixels, to_planes
from denoise_gui.methods import auto
from denoise_gui.metrics import psnr
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture.flat_area import measured_in
from denoise_gui.noise.place import NoiseMap
from denoise_gui.photo.samples import from_unit, to_unit
from tools.benchmark import common

_SENTENCE = "Line 1. It is a fine, quiet evening; six jolly pixies mix juice in Fiji. "
_BORDER = 96


def _in_8_bits(pixels: Floats) -> Floats:
    return to_unit(from_unit(pixels, np.uint8))


def page(size: int, paper: int, ink: int) -> Floats:
    image = Image.new("L", (640, 480), paper)
    for line, top in enumerate(range(4, 470, size + 4)):
        text = (_SENTENCE * 4)[7 * line % 60 :]
        ImageDraw.Draw(image).text((5, top), text, ink, ImageFont.load_default(size))
    return to_unit(np.asarray(image.convert("RGB")))


def clean(data: Path) -> None:
    common.heading("clean picture", "σ read", "dB against itself")
    for file in sorted((data / "clean/low-iso").glob("*.jpg")):
        photo = dg.read(file)
        result = _in_8_bits(dg.denoise(photo).pixels)
        common.row(file.name, dg.estimate_noise(photo.pixels).sigma, psnr(result, photo.pixels))
        common.row("its pixels alone", "", psnr(dg.denoise(photo.pixels), photo.pixels))
    pages = [
        page(size, *shades) for size in (10, 12, 14) for shades in ((255, 0), (235, 40), (30, 220))
    ]
    common.row(
        "text of 10-14 px, the worst of nine pages",
        max(dg.estimate_noise(one).sigma for one in pages),
        min(psnr(dg.denoise(one), one) for one in pages),
    )


def _in_a_border(noisy: Floats) -> Floats:
    height, width = (side + 2 * _BORDER for side in noisy.shape[:2])
    sheet = np.random.default_rng(0).normal(0.92, 1 / 255, (height, width, 3)).astype(np.float32)
    sheet[_BORDER:-_BORDER, _BORDER:-_BORDER] = noisy
    return dg.denoise(_in_8_bits(sheet))[_BORDER:-_BORDER, _BORDER:-_BORDER]


def _beside_a_blur(noisy: Floats) -> Floats:
    blurred = np.asarray(cv2.GaussianBlur(noisy, (0, 0), 6))
    return dg.denoise(_in_8_bits(np.hstack([noisy, blurred[:, ::-1]])))[:, : noisy.shape[1]]


def _dimmed(noisy: Floats) -> Floats:
    return (dg.denoise(noisy / 2000 + np.float32(0.002)) - np.float32(0.002)) * 2000


def changed(data: Path) -> None:
    """CC15, after what people do to their photos."""
    pairs = common.real_pairs(data / "real/cc15")
    alone = common.mean_psnr(pairs, dg.denoise)
    ways: dict[str, Callable[[Floats], Floats]] = {
        "inside a paper border": _in_a_border,
        "beside a blur": _beside_a_blur,
        "divided by 2000, and offset": _dimmed,
    }
    common.heading("CC15", "dB")
    common.row("as it is", alone)
    for name, denoise in ways.items():
        common.row(f"{name}: loss", alone - common.mean_psnr(pairs, denoise))
    for pair in range(len(pairs)):
        noisy, truth = (cv2.resize(one, None, None, 2, 2, cv2.INTER_CUBIC) for one in pairs[pair])
        pairs[pair] = _in_8_bits(np.asarray(noisy)), np.asarray(truth).clip(0, 1)
    gain = common.mean_psnr(pairs, dg.denoise) - common.mean_psnr(pairs, lambda noisy: noisy)
    common.row("enlarged 2×: gain", gain)


def _told(noisy: Floats, noise: NoiseModel) -> Floats:
    parameters = auto.Parameters()
    frame = Tile(0, 0, *noisy.shape[:2])
    area = frame.aligned(auto.METHOD.alignment)
    area = area.grown(auto.METHOD.margin(parameters, noise))
    result = auto.METHOD.run(planes_of(noisy, area), parameters, replace(noise, area=area))
    return to_pixels(result)[frame.slices]


def against_the_truth(data: Path) -> None:
    """Blind, and told the true noise: every third Kodak crop."""
    rng, scenes = np.random.default_rng(0), common.clean_images(data / "clean/kodak-crops")[::3]
    common.heading("gain in dB", "blind", "told the noise")

    def report(name: str, trials: list[tuple[Floats, ...]], part: slice = np.s_[:]) -> None:
        scores = np.mean([[psnr(one[:, part], t[0][:, part]) for one in t[1:]] for t in trials], 0)
        common.row(name, *(scores[1:] - scores[0]).tolist())

    for size, zoom in ((1, 1), (2, 1), (2, 3)):
        trials = []
        for scene in scenes:
            scene = np.asarray(cv2.resize(scene, None, None, zoom, zoom, cv2.INTER_CUBIC))[
                :500, :500
            ]
            grain = cv2.GaussianBlur(rng.standard_normal(scene.shape[:2], "f4"), (0, 0), size)
            grain = (grain * 10 / 255 / grain.std())[..., None].repeat(3, 2)
            noisy = _in_8_bits(scene + grain)
            true = measured_in(_in_8_bits(0.5 + grain), NoiseModel.white(1, 3))
            trials.append((scene, noisy, dg.denoise(noisy), _told(noisy, true)))
        report(f"grain of σ 10, blurred by {size} px, on a scene at {zoom}×", trials)
    ramp, trials = np.tile(np.linspace(4, 24, 500, dtype=np.float32), (500, 1)), []
    placed = NoiseMap(to_planes(np.dstack([ramp**2] * 3)).copy(), ramp, 1, Tile(0, 0, 500, 500))
    for scene in scenes:
        noisy = scene + rng.standard_normal(scene.shape, "f4") * ramp[..., None] / 255
        told = _told(noisy, replace(NoiseModel.white(1, 3), map=placed))
        trials.append((scene, noisy, dg.denoise(noisy), told))
    for index, name in enumerate(("quietest", "second", "third", "noisiest")):
        report(
            f"σ from 4 to 24: the {name} quarter", trials, np.s_[125 * index : 125 * index + 125]
        )


if __name__ == "__main__":
    common.run_parts(__doc__, clean, changed, against_the_truth)
