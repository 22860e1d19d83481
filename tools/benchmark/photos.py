"""A method's blind quality, speed and memory, beside OpenCV's non-local means."""

import functools
import tracemalloc
from pathlib import Path
from typing import Any

import cv2
import numpy as np

import denoise_gui as dg
from denoise_gui._planes import Floats
from denoise_gui.photo.samples import from_unit, to_unit
from tools.benchmark import common


def non_local_means(pixels: Floats, strength: float) -> Any:
    levels = from_unit(pixels, np.uint8)
    if levels.ndim == 2:
        return to_unit(cv2.fastNlMeansDenoising(levels, None, strength))
    bgr = cv2.fastNlMeansDenoisingColored(levels[..., ::-1].copy(), None, strength, strength)
    return to_unit(bgr[..., ::-1])


def quality(data: Path, method: str) -> None:
    sets = {
        "CC15": (common.real_pairs(data / "real/cc15"), (3, 4, 5)),
        "PolyU": (common.real_pairs(data / "real/polyu"), (2, 3, 4)),
        "Kodak crops, σ 25": (common.gaussian_pairs(data / "clean/kodak-crops", 25), (8, 10, 12)),
        "Set12, σ 25": (common.gaussian_pairs(data / "clean/set12", 25), (20, 23, 26)),
        "clean Kodak crops": (common.gaussian_pairs(data / "clean/kodak-crops", 0), (3,)),
    }
    common.heading("PSNR in dB", "input", f"`{method}`, blind", "OpenCV, tuned")
    for name, (pairs, strengths) in sets.items():
        rivals = (functools.partial(non_local_means, strength=one) for one in strengths)
        common.row(
            name,
            common.mean_psnr(pairs, lambda pixels: pixels),
            common.mean_psnr(pairs, functools.partial(dg.denoise, method=method)),
            max(common.mean_psnr(pairs, rival) for rival in rivals),
        )


def cost(data: Path, method: str) -> None:
    common.heading("photo", "MP", "s/MP", "OpenCV s/MP", "time ÷ OpenCV", "peak memory ÷ photo")
    for file in sorted((data / "real/full-size").glob("*_Real.JPG")):
        pixels = dg.read(file).pixels
        levels, size = from_unit(pixels, np.uint8), pixels[..., 0].size / 1e6
        ours, theirs = common.race(
            functools.partial(dg.denoise, levels, method),
            functools.partial(cv2.fastNlMeansDenoisingColored, levels),
            rounds=2,
        )
        tracemalloc.start()
        dg.denoise(pixels, method)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        common.row(file.stem, size, ours / size, theirs / size, ours / theirs, peak / pixels.nbytes)


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--only", choices=("quality", "cost"))
    arguments = parser.parse_args()
    for part in (quality, cost):
        if arguments.only in (None, part.__name__):
            part(arguments.data, arguments.method)


if __name__ == "__main__":
    main()
