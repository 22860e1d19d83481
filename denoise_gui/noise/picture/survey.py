"""The survey of a picture: its cells' statistics, as the estimator reads them.

The offsets, factors and limits on the features only bring each to a size near 1. The network was
trained with them, so none can change unless it is trained again.
"""

import math
from typing import NamedTuple

import numpy as np

from denoise_gui._base.planes import Booleans, Floats
from denoise_gui.noise.picture.cells import Cells
from denoise_gui.noise.picture.evidence import Evidence

KNOTS = 10  # brightnesses at which the noise is given
# Below a 16-bit step squared: only clipped areas, borders and drawings are this still.
STILL = 1e-11
_WIDEST = 11.0  # the logarithm of the largest ratio of energies that is told apart
_REFERENCE_QUANTILE = 0.3  # of the energies of the cells that are not constant
_KNOT_SPREAD = 2e-4  # either way, so that the knots rise even in a picture of one brightness


class Survey(NamedTuple):
    """The estimator's input for one picture. Energies are logarithms, relative to `reference`."""

    reference: float  # the variance of a fairly quiet cell, on the 0..1 scale
    features: Floats  # (rows, columns, features)
    overall: Floats  # (features,) of the whole picture
    energy: Floats  # (rows, columns, 3) in each channel's middle bands
    brightness: Floats  # (rows, columns, 4) of each cell's blocks
    knots: Floats  # (KNOTS,) rising brightnesses
    moving: Booleans  # (rows, columns) where the picture is anything but constant


def _knots(brightness: Floats) -> Floats:
    """KNOTS rising brightnesses that cover these.

    They are spaced between equal counts and equal widths, so that sparse highlights still get one.
    """
    ordered = np.sort(brightness, axis=None)
    rank = np.linspace(0, 1, len(ordered))
    low, high = np.interp([0.001, 0.999], rank, ordered)
    position = 0.5 * rank + 0.5 * np.clip((ordered - low) / max(high - low, 1e-9), 0, 1)
    knots = np.interp(np.linspace(0.002, 0.998, KNOTS), position, ordered)
    return np.asarray(knots + np.linspace(-_KNOT_SPREAD, _KNOT_SPREAD, KNOTS), np.float32)


def _shapes(moments: Floats, floor: float) -> list[Floats]:
    """How unlike Gaussian noise the finest detail is: peaked, skewed, or of one colour.

    `moments` is `Cells.moments`, and each feature is (rows, columns, 2 scales). The names are
    products of y, u and v, the detail in luma and chroma; an `a` marks an absolute value. `floor`
    is added to each variance.
    """
    yy, ay, yyy, yu, yv, uu, vv, auv, along, down = np.moveaxis(moments, -1, 0)
    y, u, v = (np.sqrt(square + floor) for square in (yy, uu, vv))
    skew = np.tanh(yyy / (y * y * y))
    peaks = 6 * (ay / y - 0.7).clip(-0.4), 4 * (auv / (u + v) - 0.7).clip(-0.4)
    return [*peaks, 2 * skew, 2 * np.abs(yu) / (y * u), 2 * yv / (y * v), along + down]


def survey(cells: Cells, evidence: Evidence) -> Survey | None:
    """The survey of a picture, from its cells and what its file says; None if nothing varies."""
    grid = cells.means.shape[:2]
    finest, half, *_ = cells.energies
    # The mean of five middle bands: the three coarsest rings, and two more at half the size.
    middle = (finest[..., (0, 1, 4), 0].sum(axis=-1) + half[..., :2, 0].sum(axis=-1)) / 5
    moving = finest[..., 0].sum(axis=(2, 3)) > STILL
    if not moving.any():
        return None
    reference = float(np.quantile(middle.sum(axis=2)[moving], _REFERENCE_QUANTILE)) + STILL
    floor = reference * math.exp(-_WIDEST)
    cell_energy = middle + floor
    energy = np.log(cell_energy / reference).clip(None, _WIDEST)
    groups = [energy / 2, (energy[..., 1:] - energy[..., :1]).clip(-6, 6) / 2 + 0.5]
    for scale, by_band in enumerate(cells.energies):
        mean = by_band[..., 0] + floor
        groups.append(np.log(mean / cell_energy[..., None]).clip(-9, 6) / 2)
        if scale < 2:  # How evenly the energy is spread over the cell.
            even = np.square(np.square(by_band[..., 1]) + math.sqrt(floor)) / mean
            channels = 1 if scale else 3
            groups.append(np.log(even[:, :, :channels]).clip(-3, 0) * 2 + 0.5)
    groups += _shapes(cells.moments, floor)
    brightness, colour = cells.means[:, :, 0], cells.means.mean(axis=3)
    shade = colour[..., 0].clip(0, 1)
    sigma = np.sqrt(cell_energy.sum(axis=2))
    groups += [
        3 * shade - 1.5,
        np.log(shade + 0.01) / 1.5 + 1,
        (colour[..., 1:] * 8).clip(-3, 3),
        np.log(np.ptp(brightness, axis=2) / sigma + 0.1).clip(None, 3) / 1.5,
        sigma / (sigma + shade) - sigma / (1 - shade + sigma),  # how near to black or white
        np.log(sigma.clip(1e-3, 0.5) * 50) / 1.5,
        ~moving,
    ]
    overall = [
        np.clip(math.log(reference * 255**2) - 3, -7, 7) / 3,
        math.log(min(moving.size, 1000)) - 6,
        not middle[..., 1:].max() > STILL,  # whether it is grey
        *evidence.features,
    ]
    features = np.concatenate(
        [group.reshape(*grid, -1) for group in groups], axis=2, dtype=np.float32
    )
    knots = _knots(brightness[moving])
    return Survey(reference, features, np.array(overall, "f4"), energy, brightness, knots, moving)
