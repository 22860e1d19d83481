"""A result that is still coming, filled out at once from those that are there."""

import numpy as np

from denoise_gui._kernels.separable import blur, blur_reach
from denoise_gui._planes import Floats, Tile, planes_of, to_pixels
from denoise_gui._raster import Raster
from denoise_gui.editing.results import Result

_BLUR = 0.8  # pixels: about what a far higher strength takes away


def _strengths(result: Result) -> tuple[float, float]:
    p = result.parameters
    return p.strength, p.strength * p.colour_noise


class FilledOut(Raster):
    """`wanted` where it is done; elsewhere the first of `others` that is; and last, the source."""

    def __init__(self, wanted: Result, others: list[Result], source: Raster, level: int) -> None:
        super().__init__(source.shape)
        self._wanted, self._others, self._source, self._level = wanted, others, source, level

    def planes(self, area: Tile) -> Floats:
        out = np.empty((self.channels, area.height, area.width), np.float32)
        lacking = np.ones(out.shape[1:], bool)
        for result in (self._wanted, *self._others):
            for tile in result.pyramid.tiles.copy():
                part = tile.at_level(self._level).intersection(area)
                if part and lacking[place := part.relative_to(area).slices].any():
                    if part == area and lacking.all():
                        return self._from(result, part)
                    np.copyto(out[:, *place], self._from(result, part), where=lacking[place])
                    lacking[place] = False
        if lacking.any():
            np.copyto(out, self._source.planes(area), where=lacking)
        return out

    def _from(self, result: Result, area: Tile) -> Floats:
        """For less strength, part of the way back to the source; for more, towards a blur."""
        planes = result.pyramid.levels[self._level].planes(area)
        shares = [
            (wanted - done) / max(wanted, done, 1e-9)
            for wanted, done in zip(_strengths(self._wanted), _strengths(result), strict=True)
        ]
        if not any(shares) or not result.differs_in_strength_alone(self._wanted):
            return planes
        changes = {}
        if min(shares) < 0:
            changes[False] = planes - self._source.planes(area)
        if max(shares) > 0:
            sigma = _BLUR / 2**self._level
            around = area.relative_to(area).grown(blur_reach(sigma))
            changes[True] = blur(planes_of(to_pixels(planes), around), sigma) - planes
        luma, colour = shares
        if colour:
            planes += colour * changes[colour > 0]
        if luma != colour:
            for share, sign in ((luma, 1), (colour, -1)):
                planes += sign * share * changes[share > 0].mean(axis=0) if share else 0
        return planes
