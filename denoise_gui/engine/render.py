"""One photo through all three stages. The window, the command and the API all take this path."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np

from denoise_gui._base.planes import Array, Floats, Tile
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
from denoise_gui.photo.samples import DTYPES, from_unit, write_planes
from denoise_gui.settings import local
from denoise_gui.settings.chosen import Settings

# A unit of work: a denoising, and one of its tiles.
Piece = tuple[Denoised, Tile]
# Gives the denoising for these settings, at this multiple of their Strength.
Supplier = Callable[[Settings, float], Denoised]


class Render:
    """A result that fills in tile by tile. A cancelled `run` can be run again to finish it.

    `usual` is the denoising at the chosen Strength. `stronger` is one at twice that, if the brush
    asks for more anywhere. Both come from `supply`, or by default are new. Raises ValueError if the
    settings or the profile do not fit the photo.
    """

    def __init__(
        self, measured: Measured, settings: Settings, supply: Supplier | None = None
    ) -> None:
        supply = supply or (lambda chosen, boost: Denoised(measured, chosen, boost=boost))
        self.measured, self.settings = measured, settings
        self.usual = supply(settings.for_denoising, 1)
        self._strokes = settings.local.strokes
        if measured.raw and measured.raw.optics.reach:
            # Strokes are drawn on the result, which the file's own warps have moved.
            optics = measured.raw.optics
            self._strokes = tuple(
                replace(stroke, points=optics.sources_of(stroke.points)) for stroke in self._strokes
            )
        self._stronger_areas = [
            stroke.bounds for stroke in self._strokes if stroke.factor == local.MORE
        ]
        self.stronger = supply(settings.for_denoising, local.MORE) if self._stronger_areas else None

    @property
    def parts(self) -> list[Denoised]:
        """The denoisings that the result is made of: the usual one, then any stronger one."""
        return [self.usual, self.stronger] if self.stronger else [self.usual]

    def _pieces(self, tiles_of: Callable[[Denoised], list[Tile]]) -> list[Piece]:
        """The pieces for the tiles that `tiles_of` lists; stronger ones only under the brush."""
        pieces = [(self.usual, tile) for tile in tiles_of(self.usual)]
        if self.stronger:
            for tile in tiles_of(self.stronger):
                if any(tile.intersection(area) for area in self._stronger_areas):
                    pieces.append((self.stronger, tile))
        return pieces

    @property
    def missing(self) -> list[Piece]:
        """The pieces that are still to be denoised."""
        return self._pieces(lambda denoised: denoised.missing)

    @property
    def progress(self) -> float:
        """The share of the tiles that is done."""
        return 1 - len(self.missing) / len(self._pieces(lambda denoised: denoised.tiles))

    @property
    def seconds(self) -> float:
        """The processor time spent on denoising so far."""
        return sum(denoised.seconds for denoised in self.parts)

    def run(
        self,
        on_tile: Callable[[Tile], None] | None = None,
        cancel: threading.Event | None = None,
        to_finish: bool = False,
    ) -> Self:
        """Denoise the missing tiles, and return this render. Raises Cancelled.

        `on_tile` is called with each tile that is done, on any thread. If the caller is about
        `to_finish` it, what that needs to know is found out beside the first tiles.
        """

        def work(piece: Piece | None) -> None:
            if piece is None:
                self._prepare_finishing()
                return
            denoised, tile = piece
            denoised.fill(tile)
            if on_tile:
                on_tile(tile)

        missing = self.missing
        pieces = [None, *missing] if to_finish and self.measured.raw else missing
        for_each(pieces, work, cancel, bytes_each=working_memory(tile for _, tile in missing))
        return self

    def _prepare_finishing(self) -> None:
        """Measure the lens's softness and fit the camera's look, which mostly take one core."""
        self.finished().planes(Tile(0, 0, 1, 1))

    @property
    def inputs(self) -> finishing.Inputs:
        """The full-size rasters to finish. At no strength, all three are the source."""
        source = self.measured.source
        usual = self.usual.store if self.usual.parameters.strength else source
        stronger = self.stronger.store if self.stronger and usual is not source else usual
        return finishing.Inputs(source, usual, stronger)

    def _sharpening(self, denoised: Raster, level: int) -> Raster | None:
        """What to add to denoised light to undo the lens's softness; None if there is nothing."""
        amount = self.settings.value("lens_sharpness")
        strength = self.settings.common.strength
        if not (amount and strength):
            return None
        softness = self.measured.softness()
        if not softness:
            return None
        noise = self.measured.sensor_noise(self.settings.local.flat)
        assert noise and self.measured.raw
        limits, pending = self.measured.raw.limits, self.usual.missing
        return sharpening(denoised, softness, noise, limits, amount, strength, level, pending)

    def blended(self, inputs: finishing.Inputs, level: int = 0, sharpened: bool = True) -> Raster:
        """The result before developing: with the brush, Keep grain and Lens sharpness applied.

        `inputs` are 2**level times smaller than the photo. Unless `sharpened`, the lens's softness
        is left in.
        """
        grain = self.settings.common.keep_grain
        strokes = [stroke.at_level(level) for stroke in self._strokes] if level else self._strokes
        noise = self.measured.sensor_noise(self.settings.local.flat) if grain else None
        change = self._sharpening(inputs.denoised, level) if sharpened else None
        return finishing.Blended(inputs, strokes, grain, noise, change)

    def finished(
        self, inputs: finishing.Inputs | None = None, level: int = 0, plain: bool = False
    ) -> Raster:
        """The final picture, from this render's own `inputs` or from others that stand for them.

        Those are 2**level times smaller than the photo. A `plain` picture has no look, exposure or
        other development, and so can be scored.
        """
        common = self.settings.common
        limits = None if self.usual.signed else self.measured.limits
        if plain:
            common = replace(common, **vars(Development()))
        blended = self.blended(inputs or self.inputs, level)
        return finishing.finished(
            blended, self.measured.raw, common, limits, level, self.usual.in_register
        )

    def pixels(self, area: Tile | None = None, plain: bool = False) -> Floats:
        """The final picture, or an area of it, as an array of (height, width[, 3])."""
        return self.finished(plain=plain).pixels(area)

    def run_to_samples(self, dtype: np.dtype[Any]) -> Array:
        """Denoise the whole photo, and return the final picture as (height, width[, 3]) samples.

        They are those nearest to `run().pixels()`; whole numbers hold a signed result around
        mid-grey. With nothing to finish, tiles go straight there, and are not kept.
        """
        usual, measured = self.usual, self.measured
        as_denoised = self.settings == self.settings.for_denoising and not measured.raw
        is_usual_type = dtype in DTYPES.values() and (
            dtype.kind == "f" or measured.limits == (0, 1)
        )
        if usual.signed and dtype.kind != "f":
            return from_unit(self.run().pixels() + 0.5, dtype)
        if not (as_denoised and is_usual_type) or usual.signed or measured.packing.steps:
            return from_unit(self.run().pixels(), dtype)
        if dtype == np.float32 and (whole := usual.compute_whole()) is not None:
            return whole
        out, limits = np.empty(measured.source.shape, dtype), measured.limits

        def work(tile: Tile) -> None:
            write_planes(usual.compute(tile), limits, out[tile.slices])

        for_each(usual.tiles, work, bytes_each=working_memory(usual.tiles))
        return out

    @property
    def photo(self) -> Photo:
        """The result as a Photo, to be saved once every tile is done."""
        photo = self.measured.photo.changed(known_noise=None)
        common = self.settings.common
        if self.measured.raw is None:
            treatment = Treatment(photo.treatment.development, retouched=True)
            is_denoised = bool(common.strength) and self.usual.reads_noise
            return photo.changed(
                pixels=self.finished(),
                signed=self.usual.signed,
                treatment=treatment,
                needs_more_depth=is_denoised and self.measured.is_coarsely_rounded,
            )
        undoes_softness = self._sharpening(self.inputs.denoised, 0) is not None
        treatment = Treatment(
            finishing.development_of(common),
            self.blended(self.inputs),
            self.measured.source,
            from_mosaic=bool(self.usual.form and self.usual.form.data is Data.MOSAIC),
            strength=common.strength,
            sharpened=common.sharpen > 0,
            in_register=self.usual.in_register,
            soft_light=self.blended(self.inputs, sharpened=False) if undoes_softness else None,
        )
        metadata = photo.metadata
        if photo.camera_raw and not photo.is_grey:
            metadata = replace(metadata, icc=SPACES[common.colour_space].profile)
        return photo.changed(
            pixels=self.finished(), signed=self.usual.signed, treatment=treatment, metadata=metadata
        )


def render_of(measured: Measured, settings: Settings, area: Tile) -> Render:
    """Run a render for `area` alone. There it has the pixels that a whole one would have."""
    reach = finishing.REACH if settings.common.sharpen or measured.raw else 0
    if measured.raw:
        reach += reach_of(measured.raw, finishing.development_of(settings.common))
    cuts = [area.grown(reach).aligned(GRID).intersection(measured.source.frame) or area]
    return Render(
        measured, settings, lambda chosen, boost: Denoised(measured, chosen, cuts, boost)
    ).run()
