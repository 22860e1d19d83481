"""Choosing where to measure a lens: at the strongest edges, all over the frame."""

from typing import Any

import numpy as np

from denoise_gui._base.planes import Tile
from denoise_gui.photo.raw.sensor import Recording

SIDE = 48  # a multiple of every pattern's size
_ZONES = 320  # about so many areas are chosen
_DARK, _NEARLY_SATURATED = 0.01, 0.95


def _edge_energy(recording: Recording) -> Any:
    """For each whole square of SIDE pixels, from a sparse grid of green sites."""
    rows, columns = (size // SIDE for size in recording.counts.shape[:2])
    counts, step = recording.counts[: rows * SIDE, : columns * SIDE], 2
    if counts.ndim == 3:
        counts = counts[..., 1]
    elif (pattern := recording.rgb_pattern) is not None:
        top, left = np.argwhere(pattern == 1)[0]
        counts, step = counts[top:, left:], 2 if len(pattern) == 2 else 3
    greens, black = counts[::step, ::step], float(recording.black.mean())
    here, beside, below = (
        (part.astype(np.float32) - black) / (recording.white - black)
        for part in (greens[::2, ::2], greens[::2, 1::2], greens[1::2, ::2])
    )
    brightest = np.maximum(np.maximum(here, beside), below)
    energy = ((beside - here) ** 2 + (below - here) ** 2) / (np.abs(brightest) + _DARK)
    energy *= brightest < _NEARLY_SATURATED * recording.ceiling
    cell = SIDE // (2 * step)
    return energy.reshape(rows, cell, columns, cell).sum(axis=(1, 3))


def busiest_areas(recording: Recording) -> list[Tile]:
    """The frame is cut into zones, and each gives the square with the strongest edges."""
    if min(recording.counts.shape[:2]) < SIDE:
        return []
    energy, areas = _edge_energy(recording), []
    zone_side = max(1, round((energy.size / _ZONES) ** 0.5))
    for zone in Tile(0, 0, *energy.shape).blocks(zone_side):
        row, column = divmod(int(energy[zone.slices].argmax()), zone.width)
        areas.append(
            Tile(0, 0, SIDE, SIDE).moved(SIDE * (zone.top + row), SIDE * (zone.left + column))
        )
    return areas


def centres_of(areas: list[Tile]) -> tuple[Any, Any]:
    """Their middles' rows and columns."""
    top, left, bottom, right = np.transpose(areas)
    return (top + bottom - 1) / 2, (left + right - 1) / 2
