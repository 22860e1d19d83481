"""The spatial filters: the papers' own experiments, and speed beside OpenCV."""

from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import cv2
import numpy as np

import denoise_gui as dg
from denoise_gui import metrics
from denoise_gui._base import threads
from denoise_gui.methods.bilateral import opencl
from denoise_gui.methods.registry import METHODS
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.simulating.simple_noise import add_gaussian, add_impulses, add_sensor_noise
from tools.benchmark import common, scalar_adaptive


def method(name: str, **parameters: Any) -> Any:
    return partial(dg.denoise, method=name, **parameters)


def defaults(data: Path) -> None:
    cameraman, rng = dg.read(data / "clean/set12/01.png").pixels, np.random.default_rng(0)
    mixed = add_impulses(add_gaussian(cameraman, 20, rng), 0.1, "random", rng)
    sets = {
        "CC15": common.real_pairs(data / "real/cc15"),
        "Set12, σ 25": common.gaussian_pairs(data / "clean/set12", 25),
        "Cameraman, σ 20 + 10% random impulses": [(mixed, cameraman)],
    }
    spatial = (
        one.name
        for one in METHODS.values()
        if one.group not in ("", "For photos", "Wavelets", "Your models")
    )
    rivals = {f"`{name}`": method(name) for name in spatial}
    rivals["`bilateral`, luma-chroma"] = method("bilateral", form="luma-chroma")
    common.heading("dB, with defaults", *sets)
    for name, rival in rivals.items():
        common.row(name, *(common.mean_psnr(pairs, rival) for pairs in sets.values()))
    common.row("`auto`", "", "", common.mean_psnr([(mixed, cameraman)], dg.denoise))


def robust(data: Path) -> None:
    """Tables 1-3, with the mild impulses that match the paper's noisy column."""
    rivals = {
        "noisy": lambda pixels: pixels,
        "bilateral": method("bilateral", preset="paper"),
        "self-cross": method("self-cross-bilateral", preset="paper"),
        "median": method("median", radius=1),
        "robust": method("robust-bilateral", preset="paper"),
        "`auto`": dg.denoise,
    }
    rng, images = np.random.default_rng(0), common.clean_images(data / "clean/set12")
    noisy = [add_impulses(add_gaussian(one, 20, rng), 0.1, "additive", rng) for one in images]
    results = [[rival(one) for rival in rivals.values()] for one in noisy]
    common.heading("mean of Set12", *rivals)
    for title, measure, scale in (
        ("PSNR, dB", metrics.psnr, 1),
        ("whole-image SSIM × 100", metrics.whole_image_ssim, 100),
        ("MSSIM × 100", metrics.mssim, 100),
    ):
        pairs = zip(results, images, strict=True)
        table = [[scale * measure(out, clean) for out in outs] for outs, clean in pairs]
        common.row(title, *np.mean(table, axis=0))


def adaptive(data: Path) -> None:
    """On one thread, at 512², σ 5, with the paper's α and β."""
    noisy = add_gaussian(dg.read(data / "clean/set12/08.png").pixels, 5, np.random.default_rng(0))
    common.heading("radius", "separable against exact, dB", "direct ÷ exact", "direct ÷ separable")
    for radius in (2, 7):
        padded = np.pad(noisy, radius, "symmetric")
        direct = partial(scalar_adaptive.direct, padded, radius, 2e-4, 5e-5 * 255**2)
        exact, separable = (
            partial(dg.denoise, noisy, "adaptive-bilateral", preset="paper", radius=radius, form=f)
            for f in ("exact", "separable")
        )
        if metrics.psnr(direct(), exact()) < 55:
            raise SystemExit("The direct form and the exact one disagree.")
        with mock.patch.object(threads, "_chosen_count", 1):
            slow, *fast = common.race(direct, exact, separable)
        common.row(radius, metrics.psnr(separable(), exact()), *(slow / time for time in fast))


def epsilon(data: Path) -> None:
    rng, curve = np.random.default_rng(0), NoiseCurve(3.40e-3, 2.82e-4)
    images = common.clean_images(data / "clean/kodak-crops")
    pairs = [(add_sensor_noise(image, curve, rng), image) for image in images]
    rivals = {
        "the paper's bilateral baseline": method("bilateral", preset="epsilon-paper"),
        "`epsilon`, blind": method("epsilon"),
        "`epsilon`, the paper's φ and 65² window": method("epsilon", preset="paper"),
    }
    times = common.race(*(partial(rival, pairs[0][0]) for rival in rivals.values()), rounds=7)
    common.heading("Kodak crops with the paper's φ", "dB", "speed ÷ baseline's")
    common.row("noisy", common.mean_psnr(pairs, lambda pixels: pixels), "")
    for (name, rival), time in zip(rivals.items(), times, strict=True):
        common.row(name, common.mean_psnr(pairs, rival), times[0] / time)


def bilateral(data: Path) -> None:
    """The whole call, on 4 MP of grey float32. OpenCV's window is round."""
    image = np.tile(dg.read(data / "clean/set12/08.png").pixels, (4, 4))[:2000, :2000]
    noisy = np.clip(add_gaussian(image, 10, np.random.default_rng(0)), 0, 1)
    columns = "round ÷ OpenCV", "square ÷ OpenCV", "separable ÷ round", "the same in colour"
    common.heading("radius", "OpenCV, ms", *columns)
    colour = np.dstack([noisy, noisy[::-1], noisy.T])[:1000]
    for radius in (2, 7):
        ours = method("bilateral", radius=radius, sigma_space=radius, sigma_range=25)
        theirs = partial(cv2.bilateralFilter, noisy, 2 * radius + 1, 25 / 255, radius)
        forms = {}, {"shape": "square"}, {"form": "separable"}
        peer, exact, square, separable = common.race(
            theirs, *(partial(ours, noisy, **form) for form in forms), rounds=15
        )
        in_colour = common.race(*(partial(ours, colour, **form) for form in forms[::2]), rounds=5)
        ratios = exact / peer, square / peer, separable / exact, in_colour[1] / in_colour[0]
        common.row(radius, 1000 * peer, *ratios)


def devices(data: Path) -> None:
    """The adaptive paper's fig. 12: time against size, with its preset, on the strongest device."""
    tile = add_gaussian(dg.read(data / "clean/set12/08.png").pixels, 5, np.random.default_rng(0))
    found, run = opencl.devices()[:1], method("adaptive-bilateral", preset="paper")

    def on(device: Any, pixels: Any) -> Any:
        with mock.patch.object(opencl, "devices", lambda: [device]):
            return run(pixels, device="opencl")

    common.heading(
        "side",
        "Numba, ms",
        *(f"{'PoCL' if 'Portable' in one.platform.name else one.name} ÷ Numba" for one in found),
        "least dB",
    )
    for side in (256, 512, 1024, 2048, 4096):
        pixels = np.tile(tile, (8, 8))[:side, :side].copy()
        rivals = partial(run, pixels), *(partial(on, one, pixels) for one in found)
        least = min((metrics.psnr(one(), rivals[0]()) for one in rivals[1:]), default="")
        own, *others = common.race(*rivals)
        common.row(side, 1000 * own, *(one / own for one in others), least)


if __name__ == "__main__":
    common.run_parts(__doc__, defaults, robust, adaptive, epsilon, bilateral, devices)
