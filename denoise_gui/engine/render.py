"""One photo through all three stages. The window, the command and the API all take this path."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from denoise_gui._base.planes import Floats, Tile, to_planes
from denoise_gui._base.raster import Raster
from denoise_gui._base.threads import for_each
from denoise_gui.engine import finishing
from denoise_gui.engine.denoising import Denoised
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.tiles import GRID, working_memory
from denoise_gui.lens.unblurring import sharpening
from denoise_gui.methods.declaration import Data
from denoise_gui.photo.colour_spaces import SPACES
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw.develop import reach_of
from denoise_gui.photo.raw.treatment import Development, Treatment
from denoise_gui.settings import local
from denoise_gui.settings.chosen import Settings

Piece = tuple[Denoised, Tile]
# Gives the denoising for these settings, at this multiple of their Strength.
Supplier = Callable[[Settings, float], Denoised]


class Render:
    """A result that fills in tile by tile. A cancelled `run` can be run again to finish it.

    Raises ValueError if the settings or the profile do not fit the photo.
    """

    def __init__(
        self, measured: Measured, settings: Settings, supply: Supplier | None = None
    ) -> None:
        supply = supply or (lambda chosen, boost: Denoised(measured, chosen, boost=boost))
        self.measured, self.settings = measured, settings
        self.usual = supply(settings.for_denoising, 1)
        self._strokes = settings.local.strokes
        if measured.raw and (optics := measured.raw.optics).reach:  # They are drawn on the result.
            self._strokes = tuple(
                replace(one, points=optics.sources_of(one.points)) for one in self._strokes
            )
        self._raised = [one.bounds for one in self._strokes if one.factor == local.MORE]
        self.stronger = supply(settings.for_denoising, local.MORE) if self._raised else None

    @property
    def parts(self) -> list[Denoised]:
        return [self.usual, self.stronger] if self.stronger else [self.usual]

    def _wanted(self, tiles_of: Callable[[Denoised], list[Tile]]) -> list[Piece]:
        pieces = [(self.usual, tile) for tile in tiles_of(self.usual)]
        if self.stronger:
            raised = (
                tile
                for tile in tiles_of(self.stronger)
                if any(map(tile.intersection, self._raised))
            )
            pieces += [(self.stronger, tile) for tile in raised]
        return pieces

    @property
    def missing(self) -> list[Piece]:
        return self._wanted(lambda denoised: denoised.missing)

    @property
    def progress(self) -> float:
        """The share of the tiles that is done."""
        return 1 - len(self.missing) / len(self._wanted(lambda denoised: denoised.tiles))

    @property
    def seconds(self) -> float:
        return sum(part.seconds for part in self.parts)

    def run(
        self, on_tile: Callable[[Tile], None] | None = None, cancel: threading.Event | None = None
    ) -> Self:
        """Denoise the missing tiles. `on_tile` runs on any thread."""

        def work(piece: Piece) -> None:
            piece[0].fill(piece[1])
            if on_tile:
                on_tile(piece[1])

        missing = self.missing
        for_each(missing, work, cancel, bytes_each=working_memory(tile for _, tile in missing))
        return self

    @property
    def inputs(self) -> finishing.Inputs:
        source = self.measured.source
        usual = self.usual.store if self.usual.parameters.strength else source
        stronger = self.stronger.store if self.stronger and usual is not source else usual
        return finishing.Inputs(source, usual, stronger)

    def _sharpening(self, denoised: Raster, level: int) -> Raster | None:
        amount, strength = self.settings.value("lens_sharpness"), self.settings.common.strength
        if not (amount and strength and (softness := self.measured.softness())):
            return None
        noise = self.measured.sensor_noise(self.settings.local.flat)
        assert noise and self.measured.raw
        limits, pending = self.measured.raw.limits, self.usual.missing
        return sharpening(denoised, softness, noise, limits, amount, strength, level, pending)

    def blended(self, inputs: finishing.Inputs, level: int = 0, sharpened: bool = True) -> Raster:
        chosen, grain = self.settings.local, self.settings.common.keep_grain
        strokes = [one.at_level(level) for one in self._strokes] if level else self._strokes
        noise = self.measured.sensor_noise(chosen.flat) if grain else None
        change = self._sharpening(inputs.denoised, level) if sharpened else None
        return finishing.Blended(inputs, strokes, grain, noise, change)

    def finished(
        self, inputs: finishing.Inputs | None = None, level: int = 0, plain: bool = False
    ) -> Raster:
        """From its own `inputs`, or from others that stand for them.

        A `plain` one has no look, exposure or other development, and so can be scored.
        """
        common, limits = self.settings.common, None if self.usual.signed else self.measured.limits
        common = replace(common, **vars(Development())) if plain else common
        blended = self.blended(inputs or self.inputs, level)
        return finishing.finished(
            blended, self.measured.raw, common, limits, level, self.usual.in_register
        )

    def pixels(self, area: Tile | None = None, plain: bool = False) -> Floats:
        return self.finished(plain=plain).pixels(area)

    def run_to_pixels(self) -> Floats:
        """As `run().pixels()`. With nothing to finish, tiles go straight there, unkept."""
        usual, measured = self.usual, self.measured
        as_denoised = self.settings == self.settings.for_denoising and not measured.raw
        if not as_denoised or usual.signed or measured.packing.steps:
            return self.run().pixels()
        out = np.empty(measured.source.shape, np.float32)

        def work(tile: Tile) -> None:
            usual.compute(tile).clip(*measured.limits, out=to_planes(out[tile.slices]))

        for_each(usual.tiles, work, bytes_each=working_memory(usual.tiles))
        return out

    @property
    def photo(self) -> Photo:
        """The result, to be saved once it is whole."""
        photo, common = self.measured.photo.changed(known_noise=None), self.settings.common
        if self.measured.raw is None:
            treatment = Treatment(photo.treatment.development, retouched=True)
            return photo.changed(
                pixels=self.finished(), signed=self.usual.signed, treatment=treatment
            )
        treatment = Treatment(
            finishing.development_of(common),
            self.blended(self.inputs),
            self.measured.source,
            from_mosaic=bool(self.usual.form and self.usual.form.data is Data.MOSAIC),
            sharpened=common.sharpen > 0,
            in_register=self.usual.in_register,
            soft_light=self.blended(self.inputs, sharpened=False),
        )
        metadata = photo.metadata
        if not photo.is_grey:
            metadata = replace(metadata, icc=SPACES[common.colour_space].profile)
        return photo.changed(
            pixels=self.finished(), signed=self.usual.signed, treatment=treatment, metadata=metadata
        )


def render_of(measured: Measured, settings: Settings, area: Tile) -> Render:
    """One that is done in `area` alone, where it has the pixels that the whole would have."""
    reach = finishing.REACH if settings.common.sharpen or measured.raw else 0
    if measured.raw:
        reach += reach_of(measured.raw, finishing.development_of(settings.common))
    cuts = [area.grown(reach).aligned(GRID).intersection(measured.source.frame) or area]
    return Render(
        measured, settings, lambda chosen, boost: Denoised(measured, chosen, cuts, boost)
    ).run()
