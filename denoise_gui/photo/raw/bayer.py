"""Demosaicing a Bayer mosaic quickly.

Green minus the other colour is estimated along rows and along columns (Hamilton and Adams), and the
steadier direction counts more. Red and blue follow green by those differences.
"""

from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import helper, kernel
from denoise_gui._base.planes import Floats, Tile
from denoise_gui.photo.raw.patterns import Pattern, repeated

MARGIN = 8  # sites that are lost on every side
_LEAST_ROUGHNESS = 1e-12  # keeps the weights of the two directions defined in a flat area


@helper
def _neighbours_minus_site(a: Any, b: Any, c: Any, d: Any, e: Any, out: Any) -> None:
    """Fill `out` from five lines, each one site further along a row or a column."""
    for x in range(out.size):
        out[x] = np.float32(0.5) * (b[x] + d[x] - c[x]) - np.float32(0.25) * (a[x] + e[x])


@helper
def _soften(a: Any, b: Any, c: Any, d: Any, e: Any, out: Any) -> None:
    """Fill `out` with the weighted mean of five lines."""
    for x in range(out.size):
        out[x] = np.float32(0.125) * (a[x] + e[x]) + np.float32(0.25) * (b[x] + c[x] + d[x])


@helper
def _steady(a: Any, b: Any, c: Any, d: Any, e: Any, out: Any) -> None:
    """The same for differences, which have the other sign at every second site."""
    for x in range(out.size):
        outer, inner = np.float32(0.12) * (a[x] + e[x]), np.float32(0.24) * (b[x] + d[x])
        out[x] = outer - inner + np.float32(0.28) * c[x]


@kernel
def _green_differences(mosaic: Any, work: Any, lines: Any, out: Any) -> None:
    """Fill `out` with green minus the site's colour, at the sites that are not green.

    It is 7 smaller than `mosaic` (height, width) on every side. `work` (4, height, width) and
    `lines` (4, width) are scratch space.
    """
    height, width = mosaic.shape
    across, down = work[0], work[1]  # each 2 smaller on every side, from the top left
    for y in range(height - 4):
        row = mosaic[y + 2]
        _neighbours_minus_site(row, row[1:], row[2:], row[3:], row[4:], across[y, : width - 4])
        a, b, d, e = mosaic[y, 2:], mosaic[y + 1, 2:], mosaic[y + 3, 2:], mosaic[y + 4, 2:]
        _neighbours_minus_site(a, b, row[2:], d, e, down[y, : width - 4])
    # How fast each changes in its own direction, softened along the rows: from row 3 and column 5.
    line = lines[0, : width - 6]
    for y in range(height - 6):
        for rough, before, after in (
            (work[2], across[y + 1, 0:], across[y + 1, 2:]),
            (work[3], down[y, 1:], down[y + 2, 1:]),
        ):
            for x in range(line.size):
                line[x] = abs(before[x] - after[x])
            _soften(line, line[1:], line[2:], line[3:], line[4:], rough[y, : width - 10])
    count = out.shape[1]
    rough_across, rough_down = lines[0, :count], lines[1, :count]
    by_row, by_column = lines[2, :count], lines[3, :count]
    for y in range(len(out)):
        for rows, target in ((work[2, y + 2 :], rough_across), (work[3, y + 2 :], rough_down)):
            _soften(rows[0, 2:], rows[1, 2:], rows[2, 2:], rows[3, 2:], rows[4, 2:], target)
        row, rows = across[y + 5], down[y + 3 :]
        _steady(row[3:], row[4:], row[5:], row[6:], row[7:], by_row)
        _steady(rows[0, 5:], rows[1, 5:], rows[2, 5:], rows[3, 5:], rows[4, 5:], by_column)
        result = out[y]
        for x in range(count):
            for_column = rough_across[x] * rough_across[x] + np.float32(_LEAST_ROUGHNESS)
            for_row = rough_down[x] * rough_down[x] + np.float32(_LEAST_ROUGHNESS)
            result[x] = (by_row[x] * for_row + by_column[x] * for_column) / (for_row + for_column)


@kernel
def _colours(mosaic: Any, differences: Any, masks: Any, line: Any, out: Any) -> None:
    """Fill `out` (3, height, width), which is MARGIN smaller than `mosaic` on every side.

    `differences` have one more on every side. `masks` (2, 2, width + 2) is 1 at red's sites, and at
    blue's, in their even rows and their odd ones. `line` (width + 2,) is scratch space.
    """
    half = np.float32(0.5)
    for y in range(out.shape[1]):
        above, here, below = differences[y], differences[y + 1], differences[y + 2]
        green, recorded, own = out[1, y], mosaic[y + MARGIN, MARGIN:], here[1:]
        is_red, is_blue = masks[0, (y + 1) % 2, 1:], masks[1, (y + 1) % 2, 1:]
        for x in range(green.size):
            green[x] = recorded[x] + (is_red[x] + is_blue[x]) * own[x]
        for colour in range(2):
            in_row, beside = masks[colour, (y + 1) % 2], masks[colour, y % 2]
            for x in range(line.size):
                line[x] = in_row[x] * here[x] + half * beside[x] * (above[x] + below[x])
            result, middle, right = out[2 * colour, y], line[1:], line[2:]
            for x in range(green.size):
                result[x] = green[x] - (middle[x] + half * (line[x] + right[x]))


def demosaic(mosaic: Floats, pattern: Pattern) -> Floats:
    """Demosaic a balanced mosaic (height, width) to RGB (3, height, width), less MARGIN a side."""
    mosaic = np.ascontiguousarray(mosaic, np.float32)
    height, width = (side - 2 * MARGIN for side in mosaic.shape)
    lines = np.empty((4, mosaic.shape[1]), np.float32)
    differences = np.empty((height + 2, width + 2), np.float32)
    _green_differences(mosaic, np.empty((4, *mosaic.shape), np.float32), lines, differences)
    colours = repeated(pattern, Tile(0, 0, 2, width + 2).moved(MARGIN - 1, MARGIN - 1))
    out = np.empty((3, height, width), np.float32)
    masks = np.array([colours == 0, colours == 2], np.float32)
    _colours(mosaic, differences, masks, lines[0, : width + 2], out)
    return out
