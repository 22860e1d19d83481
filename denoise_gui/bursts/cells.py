"""Cells of 4 × 4 pixels, which is how finely a frame's weight is decided."""

import numpy as np

from denoise_gui._base.kernels.separable import box_mean, correlate
from denoise_gui._base.planes import Array, Floats, Reals
from denoise_gui.transforms.warping import centres

CELL = 4  # pixels a side


def by_cell(planes: Floats) -> Floats:
    """The mean of each cell, (channels, rows, columns), of planes of any size."""
    padding = [(0, 0), *((0, -side % CELL) for side in planes.shape[1:])]
    return correlate(np.pad(planes, padding, "edge"), [1 / CELL] * CELL, [1 / CELL] * CELL, CELL)


def by_pixel(cells: Array) -> Array:
    """One value a cell (..., rows, columns), repeated for each of its pixels."""
    return cells.repeat(CELL, -2).repeat(CELL, -1)


def around(cells: Floats, side: int) -> Floats:
    """The mean over `side` × `side` cells around each of (channels, rows, columns)."""
    rim = side // 2
    return box_mean(np.pad(cells, [(0, 0), (rim, rim), (rim, rim)], "symmetric"), side)


def least_nearby(cells: Array) -> Array:
    """The least of the 3 × 3 cells around each of (rows, columns)."""
    padded = np.pad(cells, 1, "edge")
    rows = np.minimum(np.minimum(padded[:-2], padded[1:-1]), padded[2:])
    return np.minimum(np.minimum(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:])


def cells_reached(flow: Reals) -> Floats:
    """Where a flow takes the middle of each cell: y and x in pixels, (2, rows, columns)."""
    padded = np.pad(
        flow.astype(np.float32), [(0, 0), (1, 1), (1, 1)], "reflect", reflect_type="odd"
    )
    tent = np.array([1, 2, 1]) / 4
    moves = correlate(padded.repeat(2, 1).repeat(2, 2), tent, tent)[:, 1:-1, 1:-1]
    return moves + centres(*moves.shape[1:], side=CELL).astype(np.float32)
