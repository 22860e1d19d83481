"""Removing lone hot and dead pixels, and nothing that a lens could have drawn."""

from typing import Any

import numpy as np

from denoise_gui._kernels.compiler import helper, kernel
from denoise_gui._planes import Floats, to_planes, trim
from denoise_gui._threads import mapped
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture.impulses import LEAST_HEIGHT

MARGIN = 2
_TABLE = 64


def remove(planes: Floats, noise: NoiseModel) -> Floats:
    """Each channel's hot pixels go to the mean of their four neighbours. It loses MARGIN.

    A sample is hot if it stands more than 6σ (and LEAST_HEIGHT) off that mean; no other sample of
    its 5×5 square is off by a third as much, as on a line or in texture; and the four show no
    shoulder over the square's rim, as a star's or a catchlight's would.
    """
    brightness = (np.arange(_TABLE) + 0.5) / _TABLE
    sigma = np.sqrt(sum(noise.variance_at(c, brightness) for c in range(len(planes))))
    out = trim(planes, MARGIN).copy()
    _remove(np.ascontiguousarray(planes), sigma, out)
    return out


def share_in(patches: list[Floats], noise: NoiseModel) -> float:
    """The share of the patches' samples that `remove` would change."""

    def count(patch: Floats) -> int:
        planes = to_planes(patch)
        return int(np.count_nonzero(remove(planes, noise) != trim(planes, MARGIN)))

    return sum(mapped(count, patches)) / sum(patch.size for patch in patches)


@helper
def _stands_alone(plane: Any, y: int, x: int, mean: float, sigma: float) -> bool:
    height, rim = plane[y, x] - mean, 0.0
    for dy in range(-2, 3):
        for dx in range(-2, 3):
            value = plane[y + dy, x + dx]
            if (dy != 0 or dx != 0) and abs(value - mean) > abs(height) / 3:
                return False
            if abs(dy) == 2 or abs(dx) == 2:
                rim += value / 16
    return (mean - rim) / height < 0.04 + 1.2 * sigma / abs(height)


@kernel
def _remove(planes: Any, sigmas: Any, out: Any) -> None:
    for c in range(out.shape[0]):
        plane = planes[c]
        for y in range(MARGIN, MARGIN + out.shape[1]):
            above, row, below = plane[y - 1, MARGIN:], plane[y, 1:], plane[y + 1, MARGIN:]
            for x in range(out.shape[2]):
                mean = (above[x] + below[x] + row[x] + row[x + 2]) / np.float32(4)
                height = row[x + 1] - mean
                if abs(height) > LEAST_HEIGHT:
                    sigma = sigmas[int(min(max(mean * _TABLE, 0), _TABLE - 1))]
                    if abs(height) > 6 * sigma and _stands_alone(plane, y, x + MARGIN, mean, sigma):
                        out[c, y - MARGIN, x] = mean
