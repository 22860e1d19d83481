"""The survey of a picture: its cells' statistics, as the estimator reads them."""

import math
from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.planes import Floats
from denoise_gui.noise.picture.cells import Cells
from denoise_gui.noise.picture.evidence import Evidence

KNOTS = 10
# Below a 16-bit step squared: only clipped areas, borders and drawings are this still.
STILL = 1e-11
_WIDEST = 11.0  # the logarithm of the largest ratio of energies that is told apart


class Survey(NamedTuple):
    """Energies are logarithms, relative to `reference`."""

    reference: float
    features: Floats  # (rows, columns, features)
    overall: Floats  # (features,) of the whole picture
    energy: Floats  # (rows, columns, 3) in each channel's middle bands
    brightness: Floats  # (rows, columns, 4) of each cell's blocks
    knots: Floats  # (KNOTS,) rising brightnesses
    moving: Any  # (rows, columns) where the picture is anything but constant


def _knots(brightness: Floats) -> Floats:
    """Between equal counts and equal widths, so that sparse highlights still get one."""
    ordered = np.sort(brightness, axis=None)
    rank = np.linspace(0, 1, len(ordered))
    low, high = np.interp([0.001, 0.999], rank, ordered)
    position = 0.5 * rank + 0.5 * np.clip((ordered - low) / max(high - low, 1e-9), 0, 1)
    knots = np.interp(np.linspace(0.002, 0.998, KNOTS), position, ordered)
    return np.asarray(knots + np.linspace(-2e-4, 2e-4, KNOTS), np.float32)


def _shapes(moments: Floats, floor: float) -> list[Floats]:
    """How unlike Gaussian noise the finest detail is: peaked, skewed, or of one colour."""
    yy, ay, yyy, yu, yv, uu, vv, auv, along, down = np.moveaxis(moments, -1, 0)
    y, u, v = (np.sqrt(one + floor) for one in (yy, uu, vv))
    skew = np.tanh(yyy / (y * y * y))
    peaks = 6 * (ay / y - 0.7).clip(-0.4), 4 * (auv / (u + v) - 0.7).clip(-0.4)
    return [*peaks, 2 * skew, 2 * np.abs(yu) / (y * u), 2 * yv / (y * v), along + down]


def survey(cells: Cells, evidence: Evidence) -> Survey | None:
    """None where nothing varies."""
    grid, (finest, half, *_) = cells.means.shape[:2], cells.energies
    middle = (finest[..., (0, 1, 4), 0].sum(axis=-1) + half[..., :2, 0].sum(axis=-1)) / 5
    moving = finest[..., 0].sum(axis=(2, 3)) > STILL
    if not moving.any():
        return None
    reference = float(np.quantile(middle.sum(axis=2)[moving], 0.3)) + STILL
    floor = reference * math.exp(-_WIDEST)
    own = middle + floor
    energy = np.log(own / reference).clip(None, _WIDEST)
    parts = [energy / 2, (energy[..., 1:] - energy[..., :1]).clip(-6, 6) / 2 + 0.5]
    for scale, found in enumerate(cells.energies):
        mean = found[..., 0] + floor
        parts.append(np.log(mean / own[..., None]).clip(-9, 6) / 2)
        if scale < 2:  # How evenly the energy is spread over the cell.
            even = np.square(np.square(found[..., 1]) + math.sqrt(floor)) / mean
            parts.append(np.log(even[:, :, : 1 if scale else 3]).clip(-3, 0) * 2 + 0.5)
    parts += _shapes(cells.moments, floor)
    brightness, colour = cells.means[:, :, 0], cells.means.mean(axis=3)
    shade, sigma = colour[..., 0].clip(0, 1), np.sqrt(own.sum(axis=2))
    parts += [
        3 * shade - 1.5,
        np.log(shade + 0.01) / 1.5 + 1,
        (colour[..., 1:] * 8).clip(-3, 3),
        np.log(np.ptp(brightness, axis=2) / sigma + 0.1).clip(None, 3) / 1.5,
        sigma / (sigma + shade) - sigma / (1 - shade + sigma),
        np.log(sigma.clip(1e-3, 0.5) * 50) / 1.5,
        ~moving,
    ]
    overall = [
        np.clip(math.log(reference * 255**2) - 3, -7, 7) / 3,
        math.log(min(moving.size, 1000)) - 6,
        not middle[..., 1:].max() > STILL,
        *evidence.features,
    ]
    features = np.concatenate([one.reshape(*grid, -1) for one in parts], axis=2, dtype=np.float32)
    knots = _knots(brightness[moving])
    return Survey(reference, features, np.array(overall, "f4"), energy, brightness, knots, moving)
