"""One tile's way through a method, and the steps that every method shares."""

from dataclasses import replace
from typing import Any

import numpy as np

from denoise_gui._kernels.separable import blur, blur_reach
from denoise_gui._planes import Floats, mirrored_indices, to_pixels, to_planes, trim
from denoise_gui.engine.tiles import Tile
from denoise_gui.methods.registry import Settings
from denoise_gui.noise.model import NoiseModel


def _planes_of(pixels: Floats, area: Tile) -> Floats:
    """A contiguous copy of an area's planes, mirrored where it reaches past the photo."""
    height, width = pixels.shape[:2]
    planes = to_planes(pixels)
    out = np.empty((len(planes), area.bottom - area.top, area.right - area.left), np.float32)
    rows = mirrored_indices(area.top, area.bottom, height)
    columns = mirrored_indices(area.left, area.right, width)
    inside = area.intersection(Tile(0, 0, height, width))
    assert inside is not None
    place = inside.relative_to(area)
    out[:, *place.slices] = planes[:, *inside.slices]
    for outside in (slice(place.top), slice(place.bottom, None)):
        out[:, outside, place.slices[1]] = planes[:, rows[outside], inside.slices[1]]
    for outside in (slice(place.left), slice(place.right, None)):
        out[:, :, outside] = planes[:, rows[:, None], columns[outside]]
    return out


class Pipeline:
    """Raises ValueError if the settings do not fit the photo."""

    def __init__(self, pixels: Floats, settings: Settings, measured: NoiseModel) -> None:
        self._pixels, self._method, self._measured = pixels, settings.method, measured
        self._parameters = settings.resolve(measured)
        self._guides = settings.guides
        for guide in self._guides.values():
            guide.check_fits(pixels.shape)

    @property
    def changes_nothing(self) -> bool:
        return not (self._parameters.strength or self._parameters.sharpen)

    def compute(self, tile: Tile) -> Floats:
        """The tile's finished pixels, not yet clipped. Safe on any thread."""
        p, alignment = self._parameters, self._method.alignment
        height, width = tile.bottom - tile.top, tile.right - tile.left
        reach = blur_reach(p.sharpen_radius) if p.sharpen else 0
        border = reach + -reach % alignment
        area = tile._replace(
            bottom=tile.bottom + -height % alignment, right=tile.right + -width % alignment
        ).grown(border)
        result = self._denoise(area)
        if p.keep_grain:
            result = result + p.keep_grain * (_planes_of(self._pixels, area) - result).mean(axis=0)
        if p.sharpen:
            soft, result = (
                trim(blur(result, p.sharpen_radius), border - reach),
                trim(result, border),
            )
            result = result + p.sharpen * (result - soft)
        return to_pixels(result)[:height, :width]

    def _denoise(self, area: Tile) -> Floats:
        p = self._parameters
        result = self._run(area, p)
        if self._method.reads_noise or p.colour_noise == 1 or self._pixels.ndim == 2:
            return result
        # This method has one strength, so the colour comes from a second run at another.
        coloured = self._run(area, replace(p, strength=p.strength * p.colour_noise))
        return coloured + (result - coloured).mean(axis=0)

    def _run(self, area: Tile, p: Any) -> Floats:
        if not p.strength:
            return _planes_of(self._pixels, area)
        noise = self._measured.scaled(p.strength, p.strength * p.colour_noise)
        area = area.grown(self._method.margin(p, noise))
        p = replace(
            p, **{name: _planes_of(guide.pixels, area) for name, guide in self._guides.items()}
        )
        return self._method.run(_planes_of(self._pixels, area), p, noise)
