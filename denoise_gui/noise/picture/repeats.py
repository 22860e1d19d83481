"""A photo that was enlarged by repeating each pixel. Its steps would pass for noise."""

from typing import NamedTuple

import numpy as np

from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Raster

_PROBE = 320  # pixels a side
_FEWEST_STEPS = 16  # rows, and columns, of the probe that differ from the one before
# Larger squares, or fewer colours, are the picture itself: a chart, a bar code or pixel art.
_LARGEST, _FEWEST_COLOURS = 4, 40


class Repeats(NamedTuple):
    """How a photo was enlarged: each original pixel became a square, `factor` pixels wide."""

    factor: int
    top: int  # how much of the first square was cropped away
    left: int

    def covering(self, area: Tile) -> Tile:
        """The area of the original that an area of the enlarged photo shows, in whole pixels."""
        whole = area.moved(self.top, self.left).aligned(self.factor)
        return Tile(*(edge // self.factor for edge in whole))

    def shown_by(self, original: Tile) -> Tile:
        """The area of the enlarged photo that an area of the original fills."""
        return Tile(*(edge * self.factor for edge in original)).moved(-self.top, -self.left)

    def enlarged(self, planes: Floats, original: Tile, area: Tile) -> Floats:
        """The planes of `area` in the enlarged photo, (channels, height, width).

        `planes` are those of `original`, an area of the original that covers it.
        """
        large = planes.repeat(self.factor, 1).repeat(self.factor, 2)
        return large[:, *area.relative_to(self.shown_by(original)).slices]


class Original(Raster):
    """The photo before it was enlarged."""

    def __init__(self, picture: Raster, repeats: Repeats) -> None:
        super().__init__((*repeats.covering(picture.frame)[2:], *picture.shape[2:]))
        self._picture, self._repeats = picture, repeats

    def planes(self, area: Tile) -> Floats:
        out = np.empty((self.channels, area.height, area.width), np.float32)
        for block in area.blocks(_PROBE):
            shown, step = self._repeats.shown_by(block), self._repeats.factor
            rows = np.arange(shown.top, shown.bottom, step).clip(0)
            columns = np.arange(shown.left, shown.right, step).clip(0)
            source = Tile(int(rows[0]), int(columns[0]), int(rows[-1]) + 1, int(columns[-1]) + 1)
            planes = self._picture.planes(source)[:, rows - source.top]
            out[:, *block.relative_to(area).slices] = planes[..., columns - source.left]
        return out


def _steps(planes: Floats, area: Tile) -> list[list[int]]:
    """The photo's rows, and its columns, that differ from the one before in an area's planes."""
    rows = (planes[:, 1:] != planes[:, :-1]).any(axis=(0, 2))
    columns = (planes[..., 1:] != planes[..., :-1]).any(axis=(0, 1))
    return [
        (np.flatnonzero(rows) + 1 + area.top).tolist(),
        (np.flatnonzero(columns) + 1 + area.left).tolist(),
    ]


def find(picture: Raster) -> Repeats | None:
    """How the picture was enlarged by repeating its pixels; None if it was not.

    It must hold for every pixel, since a scale bar that was added afterwards must stay sharp.
    """
    frame = picture.frame
    y, x = frame.height // 2, frame.width // 2
    middle = Tile(y, x, y, x).grown(_PROBE // 2).intersection(frame) or frame
    planes = picture.planes(middle)
    rows, columns = _steps(planes, middle)
    if min(len(rows), len(columns)) < _FEWEST_STEPS:
        return None
    factor = int(np.gcd.reduce([*np.diff(rows), *np.diff(columns)]))
    if not 1 < factor <= _LARGEST:
        return None
    if np.unique(planes[:, ::factor, ::factor].sum(axis=0)).size < _FEWEST_COLOURS:
        return None
    repeats = Repeats(factor, -rows[0] % factor, -columns[0] % factor)
    for block in picture.blocks:
        area = block.grown(1).intersection(frame) or block
        rows, columns = _steps(picture.planes(area), area)
        for steps, cropped in ((rows, repeats.top), (columns, repeats.left)):
            if any((step + cropped) % factor for step in steps):
                return None
    return repeats
