"""The best methods' blind quality and speed, beside OpenCV's non-local means."""

import functools
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import cv2
import numpy as np

import denoise_gui as dg
from denoise_gui._base.planes import Floats
from denoise_gui.metrics import psnr
from denoise_gui.photo.samples import from_unit, to_unit
from tools.benchmark import common

METHODS = "auto", "neural", "bm3d"


def non_local_means(pixels: Floats, strength: float) -> Any:
    levels = from_unit(pixels, np.uint8)
    bgr = cv2.fastNlMeansDenoisingColored(levels[..., ::-1].copy(), None, strength, strength)
    return to_unit(bgr[..., ::-1])


def quality(data: Path) -> None:
    kodak = data / "clean/kodak-crops"
    sets = {
        "CC15": common.real_pairs(data / "real/cc15"),
        "PolyU": common.real_pairs(data / "real/polyu"),
        "SIDD": common.real_pairs(data / "real/sidd"),
        "microscopy": common.real_pairs(data / "real/microscopy"),
        **{f"Kodak crops, σ {sigma}": common.gaussian_pairs(kodak, sigma) for sigma in (5, 25, 50)},
        "Set12, σ 25": common.gaussian_pairs(data / "clean/set12", 25),
        "clean Kodak crops": common.gaussian_pairs(kodak, 0),
    }
    common.heading("PSNR in dB", "input", *(f"`{name}`" for name in METHODS), "`auto`'s least gain")
    for name, pairs in sets.items():
        scores = np.array(
            [
                [psnr(one, clean) for one in (noisy, *(dg.denoise(noisy, m) for m in METHODS))]
                for noisy, clean in pairs
            ]
        )
        least_gain = float((scores[:, 1] - scores[:, 0]).min())
        common.row(name, *scores.mean(axis=0).tolist(), least_gain if least_gain > -np.inf else "")


def peer(data: Path) -> None:
    """The best of three strengths for each set, picked with the truth in hand."""
    common.heading("set", "OpenCV, tuned")
    for name, strengths in (("cc15", (3, 4, 5)), ("polyu", (2, 3, 4))):
        pairs = common.real_pairs(data / "real" / name)
        rivals = (functools.partial(non_local_means, strength=one) for one in strengths)
        common.row(name, max(common.mean_psnr(pairs, rival) for rival in rivals))


def speed(data: Path) -> None:
    title = "photo, with AVX2 alone" if os.environ.get("NUMBA_CPU_NAME") else "photo"
    common.heading(title, "OpenCV, s/MP", *(f"`{name}` ÷ OpenCV" for name in METHODS))
    for file in sorted((data / "real/full-size").glob("*_Real.JPG")):
        levels = from_unit(dg.read(file).pixels, np.uint8)
        ours = (functools.partial(dg.denoise, levels, name) for name in METHODS)
        theirs, *times = common.race(
            functools.partial(cv2.fastNlMeansDenoisingColored, levels), *ours, rounds=2
        )
        common.row(file.stem, theirs / levels[..., 0].size * 1e6, *(one / theirs for one in times))


def avx2(data: Path) -> None:
    """`speed` again, with our kernels compiled as for most desktop processors."""
    with tempfile.TemporaryDirectory() as cache:
        chosen = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
        command = [sys.executable, "-m", "tools.benchmark.photos", str(data), "--only", "speed"]
        subprocess.run(command, env=os.environ | chosen | {"NUMBA_CACHE_DIR": cache}, check=True)


if __name__ == "__main__":
    common.run_parts(__doc__, quality, peer, speed, avx2)
