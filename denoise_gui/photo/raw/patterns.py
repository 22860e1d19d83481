"""The two colour filter patterns that nearly all cameras have."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from denoise_gui._base.planes import Array, Floats, Tile

# The colour at each site of one repeat: 0 for red, 1 for green, 2 for blue.
Pattern = NDArray[np.intp]


def _parsed(rows: str) -> Pattern:
    return np.array([["RGB".index(letter) for letter in row] for row in rows.split()])


# Every order, turn and mirror image of either is the same pattern, shifted.
CANONICAL = {
    "bayer": _parsed("RG GB"),
    "x-trans": _parsed("GGRGGB GGBGGR BRGRBG GGBGGR GGRGGB RBGBRG"),
}


def identify(pattern: Pattern) -> tuple[str, int, int] | None:
    """Return a pattern's name, and the row and column of the canonical one that it starts at.

    Returns None if it is neither Bayer nor X-Trans. X-Trans has two such places. The one in an even
    row is taken, so that tiles of a photo agree.
    """
    for name, canonical in CANONICAL.items():
        for y, x in sorted(np.ndindex(canonical.shape), key=lambda at: at[0] % 2):
            if np.array_equal(np.roll(canonical, (-y, -x), (0, 1)), pattern):
                return name, y, x
    return None


def continued(start: int, stop: int, size: int, pattern: Pattern) -> NDArray[np.intp]:
    """Return the rows of a mosaic that stand for `start..stop`, which may reach past its `size`.

    Outside it is mirrored, about the outermost row that the pattern is symmetric about.
    """
    side = len(pattern)
    rows = np.arange(start, stop)
    # The rows of one repeat that the pattern is symmetric about.
    axes = [
        axis
        for axis in range(side)
        if np.array_equal(pattern[(2 * axis - np.arange(side)) % side], pattern)
    ]
    first = axes[0]
    last = max(size - 1 - (size - 1 - axis) % side for axis in axes)
    if last <= first:  # The mosaic is too small to mirror.
        return np.minimum(rows % side, size - 1)
    folded = (rows - first) % (2 * (last - first))
    mirrored = first + np.minimum(folded, 2 * (last - first) - folded)
    return np.where((rows >= 0) & (rows < size), rows, mirrored)


def repeated(by_site: Array, area: Tile) -> Array:
    """Tile a value for each site of a pattern, (side, side), over an area: (height, width)."""
    rows, columns = (np.arange(span.start, span.stop) % len(by_site) for span in area.slices)
    return by_site.take(columns, axis=1).take(rows, axis=0)


class Mosaic(NamedTuple):
    """A piece of a Bayer or X-Trans mosaic, in linear light with black at 0 and white at 1."""

    values: Floats  # (H, W)
    pattern: Pattern  # as it lies at the first site
    ceiling: float = 1  # where the values saturate
    noise: Floats | None = None  # (H, W) factors on the variance, where that differs by place
    floor: float = -np.inf  # 0 if the camera clips what falls below black
    # (2, 2, H, W): how far down and along the lens has moved red, and blue, from green.
    shifts: Floats | None = None

    def by_site(self, by_colour: Array) -> Array:
        """Return each site's value, (height, width), from one each for red, green and blue."""
        return repeated(by_colour[self.pattern], Tile(0, 0, *self.values.shape))

    def part(self, area: Tile) -> "Mosaic":
        """Return an area of this mosaic, as views, with its pattern shifted to match."""
        pattern = np.roll(self.pattern, (-area.top, -area.left), (0, 1))
        noise = None if self.noise is None else self.noise[area.slices]
        shifts = None if self.shifts is None else self.shifts[:, :, *area.slices]
        values = self.values[area.slices]
        return self._replace(values=values, pattern=pattern, noise=noise, shifts=shifts)

    def trimmed(self, margin: int) -> "Mosaic":
        """Return this mosaic without `margin` sites on every side."""
        return self.part(Tile(0, 0, *self.values.shape).grown(-margin))
