"""Make training examples: python -m tools.noise_estimator.examples PHOTOS OUT.npz [--seed N]."""

import argparse
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import scipy.fft

from denoise_gui._planes import Floats, to_luma_chroma, to_planes
from denoise_gui.noise.model import FREQUENCIES
from denoise_gui.noise.picture import survey
from tools.training.noises import add_noise
from tools.training.scenes import load_photos, make_scene


def _radial_spectrum(error: Floats) -> Any:
    """Each channel's power around FREQUENCIES, in units of its variance."""
    power = scipy.fft.dctn(error, axes=(1, 2), norm="ortho") ** 2
    fy, fx = (np.arange(side) / (2 * side) for side in error.shape[1:])
    radius = np.log(np.hypot(fy[:, None], fx) + 1e-9)
    nearest = np.rint(np.interp(radius, np.log(FREQUENCIES), range(len(FREQUENCIES)))).astype(int)
    nearest[radius < np.log(FREQUENCIES[0] / 1.5)] = len(FREQUENCIES)
    bins = len(FREQUENCIES) + 1
    counts = np.bincount(nearest.ravel(), minlength=bins)[:-1]
    sums = np.array([np.bincount(nearest.ravel(), plane.ravel(), bins)[:-1] for plane in power])
    means = sums / np.maximum(counts, 1) / (power.mean(axis=(1, 2))[:, None] + 1e-20)
    return np.where(counts > 0, means, np.nan)


def make_example(noisy: Floats, clean: Floats) -> dict[str, Any] | None:
    """A survey, with the true noise relative to the survey's reference."""
    found = survey.survey([noisy])
    if found is None:
        return None
    planes = to_luma_chroma(to_planes(noisy))
    error = planes - to_luma_chroma(to_planes(clean))
    cells = survey.pool_cells(survey.block_energies(planes))
    moving = survey.is_moving(cells)
    bins = np.searchsorted(found.edges, cells[0, moving, 0])
    # Clipping also shifts the mean. That is not noise, and no filter can tell it from the scene.
    error -= np.array([cv2.blur(plane, (65, 65)) for plane in error])
    squares = survey.pool_cells(survey.block_energies(error**2))[:, moving, 0]
    level = np.array([np.bincount(bins, row, survey.BINS) for row in squares])
    level /= np.maximum(np.bincount(bins, minlength=survey.BINS), 1) * found.reference
    absent = [(0, 3 - len(planes)), (0, 0)]
    return {
        "whole": found.whole,
        "by_bin": found.by_bin,
        "share": found.share,
        "level": np.pad(level, absent).T,
        "shape": np.pad(_radial_spectrum(error), absent, constant_values=np.nan),
        "floor": (0.4 / 255 * min(1.0, 2 * float(clean.max()))) ** 2 / found.reference + 1e-3,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--resaved", action="store_true", help="compress each image once more")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    rng, photos = np.random.default_rng(arguments.seed), load_photos(arguments.photos)
    examples: list[dict[str, Any]] = []
    while len(examples) < arguments.count:
        size = int(rng.choice([48, 96, 192, 320, 512], p=[0.04, 0.08, 0.25, 0.4, 0.23]))
        pair = add_noise(rng, make_scene(rng, photos, size), arguments.resaved)
        if example := make_example(*pair):
            examples.append(example)
    columns: Any = {key: np.array([one[key] for one in examples], "f4") for key in examples[0]}
    np.savez(arguments.out, **columns)


if __name__ == "__main__":
    main()
