"""The test sets, and timing."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import denoise_gui as dg
from denoise_gui._base.planes import Floats
from denoise_gui.metrics import psnr
from denoise_gui.noise.simulating.simple_noise import add_gaussian

Pairs = list[tuple[Floats, Floats]]  # noisy, clean


def parser(description: str | None) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    result.add_argument("data", type=Path, help="the folder that holds real/ and clean/")
    return result


def real_pairs(folder: Path) -> Pairs:
    files = sorted(folder.glob("*_real.*"))
    truths = [file.with_name(file.name.replace("_real.", "_mean.")) for file in files]
    return [(dg.read(a).pixels, dg.read(b).pixels) for a, b in zip(files, truths, strict=True)]


def clean_images(folder: Path) -> list[Floats]:
    return [dg.read(file).pixels for file in sorted(folder.glob("*.png"))]


def gaussian_pairs(folder: Path, sigma: float) -> Pairs:
    """Seeded noise of `sigma` 8-bit levels, added in float and not clipped."""
    rng = np.random.default_rng(0)
    return [(add_gaussian(image, sigma, rng), image) for image in clean_images(folder)]


def mean_psnr(pairs: Pairs, denoise: Callable[[Floats], Floats]) -> float:
    return float(np.mean([psnr(denoise(noisy), clean) for noisy, clean in pairs]))


def race(*rivals: Callable[[], object], rounds: int = 3) -> list[float]:
    """Each rival's best time in seconds. They take turns, so that they meet the same load."""
    best = [np.inf] * len(rivals)
    for _ in range(rounds):
        for index, rival in enumerate(rivals):
            start = time.perf_counter()
            rival()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def run_parts(description: str | None, *parts: Callable[[Path], None]) -> None:
    """A benchmark's command line: all of its parts, or those named after --only."""
    by_name, arguments = {part.__name__: part for part in parts}, parser(description)
    arguments.add_argument("--only", nargs="+", choices=by_name, default=list(by_name))
    chosen = arguments.parse_args()
    for name in chosen.only:
        by_name[name](chosen.data)


def large_photo(data: Path, height: int, width: int) -> Floats:
    """A real noisy frame, mirrored to any size."""
    pixels = dg.read(data / "real/full-size/Canon5D2_bag_Real.JPG").pixels[:height, :width]
    return np.pad(
        pixels, [(0, height - len(pixels)), (0, width - pixels.shape[1]), (0, 0)], "symmetric"
    )
