"""The wavelet family: the directional paper's fig. 5, blind quality, and speed."""

from functools import partial
from pathlib import Path

import cv2
import numpy as np

import denoise_gui as dg
from denoise_gui.comparison import scenes, sweeps
from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.photo.samples import from_unit
from denoise_gui.settings.chosen import Settings
from tools.benchmark import common

NAMES = "wavelet", "undecimated-wavelet", "contourlet", "directional-wavelet", "bls-gsm"


def figure_5(_: Path) -> None:
    common.heading("threshold", "transform", *(f"σ {sigma}" for sigma in sweeps.SIGMAS))
    for rule in ("universal", "three-sigma"):
        for name in NAMES[:4]:
            points = sweeps.by_noise(
                scenes.geometric(), [Settings.checked(name, {"rule": rule})], AddedNoise()
            )
            common.row(rule, f"`{name}`", *(point[2] for point in points))


def quality(data: Path) -> None:
    sets = common.gaussian_pairs(data / "clean/set12", 25), common.real_pairs(data / "real/cc15")
    common.heading("blind, dB", "Set12, σ 25", "CC15")
    for name in NAMES:
        common.row(
            f"`{name}`",
            *(common.mean_psnr(pairs, partial(dg.denoise, method=name)) for pairs in sets),
        )


def speed(data: Path) -> None:
    levels = from_unit(dg.read(data / "real/full-size/Canon5D2_bag_Real.JPG").pixels, np.uint8)
    for name in NAMES:
        dg.denoise(levels[:64, :64], name)
    ours = (partial(dg.denoise, levels, name) for name in NAMES)
    peer, *times = common.race(partial(cv2.fastNlMeansDenoisingColored, levels), *ours, rounds=1)
    common.heading("", *(f"`{name}`" for name in NAMES))
    common.row("time ÷ OpenCV", *(one / peer for one in times))


if __name__ == "__main__":
    common.run_parts(__doc__, figure_5, quality, speed)
