"""Choosing where to measure a lens: at the strongest edges, all over the frame."""

import numpy as np

from denoise_gui._base.planes import Doubles, Floats, Tile
from denoise_gui.photo.raw.sensor import Recording

SIDE = 48  # pixels: a multiple of every pattern's size
_ZONES = 320  # about so many areas are chosen
_DARK = 0.01  # added to the light that an edge's energy is divided by
_NEARLY_SATURATED = 0.95  # of the ceiling: a brighter edge does not count


def _edge_energy(recording: Recording) -> Floats:
    """How strong the edges are in each whole square of SIDE pixels, as (rows, columns).

    It is judged from a sparse grid of green sites.
    """
    rows, columns = (size // SIDE for size in recording.counts.shape[:2])
    counts = recording.counts[: rows * SIDE, : columns * SIDE]
    step = 2
    if counts.ndim == 3:
        counts = counts[..., 1]
    elif (pattern := recording.rgb_pattern) is not None:
        top, left = np.argwhere(pattern == 1)[0]
        counts = counts[top:, left:]
        step = 2 if len(pattern) == 2 else 3
    greens, black = counts[::step, ::step], float(recording.black.mean())
    here, beside, below = (
        (sites.astype(np.float32) - black) / (recording.white - black)
        for sites in (greens[::2, ::2], greens[::2, 1::2], greens[1::2, ::2])
    )
    brightest = np.maximum(np.maximum(here, beside), below)
    energy = ((beside - here) ** 2 + (below - here) ** 2) / (np.abs(brightest) + _DARK)
    energy *= brightest < _NEARLY_SATURATED * recording.ceiling
    cell = SIDE // (2 * step)
    return energy.reshape(rows, cell, columns, cell).sum(axis=(1, 3))


def busiest_areas(recording: Recording) -> list[Tile]:
    """Squares of SIDE pixels: from each zone of the frame, the one with the strongest edges."""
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


def centres_of(areas: list[Tile]) -> tuple[Doubles, Doubles]:
    """The rows and the columns of the areas' middles, each (areas,)."""
    top, left, bottom, right = np.transpose(areas)
    return (top + bottom - 1) / 2, (left + right - 1) / 2
