"""One tile's way through a method, and the steps that every method shares."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from denoise_gui._kernels.separable import blur, blur_reach
from denoise_gui._light import exposed
from denoise_gui._planes import Floats, Tile, planes_of, to_pixels, trim
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture.estimate import estimate
from denoise_gui.settings import local
from denoise_gui.settings.chosen import Settings


class Pipeline:
    """Without `measured`, the noise is measured here, if the settings leave anything to it.

    Raises ValueError if the settings do not fit the photo.
    """

    def __init__(
        self, pixels: Floats, settings: Settings, measured: NoiseModel | None = None
    ) -> None:
        if measured is None:
            channels = 1 if pixels.ndim == 2 else 3
            measured = estimate(pixels) if settings.need_noise else NoiseModel.white(0, channels)
        self.source, self._method, self._measured = pixels, settings.method, measured
        self._parameters = settings.resolve(measured)
        self.settings, self._guides = settings, settings.guides
        self.signed = bool(self._parameters.strength) and self._method.signed(self._parameters)
        self._studying = threading.Lock()
        self._studied: dict[str, Any] = {}
        for guide in self._guides.values():
            guide.check_fits(pixels.shape)

    @property
    def exposure(self) -> float:
        return self._parameters.exposure

    @property
    def changes_nothing(self) -> bool:
        return not (self._parameters.strength or self._parameters.sharpen or self.exposure)

    def compute(self, tile: Tile) -> Floats:
        """The tile's finished pixels, not yet clipped. Safe on any thread."""
        p, alignment = self._parameters, self._method.alignment
        height, width = tile.bottom - tile.top, tile.right - tile.left
        reach = blur_reach(p.sharpen_radius) if p.sharpen else 0
        border = reach + -reach % alignment
        area = tile._replace(
            bottom=tile.bottom + -height % alignment, right=tile.right + -width % alignment
        ).grown(border)
        result = exposed(self._denoise(area, tile), p.exposure)
        if p.sharpen:
            soft, result = (
                trim(blur(result, p.sharpen_radius), border - reach),
                trim(result, border),
            )
            result = result + p.sharpen * (result - soft)
        return to_pixels(result)[:height, :width]

    def warm_up(self) -> None:
        """Run the method on a corner, for no result but its compiled kernels."""
        corner = Tile(0, 0, 32, 32)
        self._denoise(corner, corner)

    def take(self, other: "Pipeline", tile: Tile) -> None:
        """Copy whatever `compute` keeps of a tile besides its pixels."""

    def _denoise(self, area: Tile, tile: Tile) -> Floats:
        """The planes of an area that surrounds `tile`."""
        return self._brushed(self._with_controls, area)

    def _brushed(self, denoise: Callable[[Tile, Any], Floats], area: Tile) -> Floats:
        """Under the brush, part of the way to the results at no strength and at twice as much."""
        p = self._parameters
        usual = result = denoise(area, p)
        if (factors := local.factors(self.settings.local.strokes, area)) is not None:
            step = len(factors) // usual.shape[1]  # A mosaic's planes are smaller.
            for factor in (local.LESS, local.MORE):
                if (share := ((factors[::step, ::step] - 1) * (factor - 1)).clip(0)).any():
                    other = denoise(area, replace(p, strength=p.strength * factor))
                    result = np.where(share == 1, other, result + share * (other - usual))
        return result

    def _with_controls(self, area: Tile, p: Any) -> Floats:
        result = self._run(area, p)
        if not (self._method.reads_noise or p.colour_noise == 1 or self.source.ndim == 2):
            # This method has one strength, so the colour comes from a second run at another.
            coloured = self._run(area, replace(p, strength=p.strength * p.colour_noise))
            result = coloured + (result - coloured).mean(axis=0)
        if p.keep_grain:
            result = result + p.keep_grain * (planes_of(self.source, area) - result).mean(axis=0)
        return result

    def _run(self, area: Tile, p: Any) -> Floats:
        if not p.strength:
            return planes_of(self.source, area)
        noise = self._measured.scaled(p.strength, p.strength * p.colour_noise)
        area = area.grown(self._method.margin(p, noise))
        with self._studying:
            if self._method.study and not self._studied:
                self._studied = {"studied": self._method.study(self.source, p)}
        guides = {name: planes_of(guide.pixels, area) for name, guide in self._guides.items()}
        return self._method.run(
            planes_of(self.source, area), replace(p, **guides, **self._studied), noise
        )
