"""What a pane shows: the photo, its reference or a result, finished as it is read."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from denoise_gui._base.planes import Doubles, Floats, Tile
from denoise_gui._base.raster import Mapped, Raster
from denoise_gui.comparison.panes import OthersResult
from denoise_gui.comparison.values import value_at
from denoise_gui.comparison.views import View, Viewed
from denoise_gui.editing import first_start
from denoise_gui.editing.pyramid import Pyramid
from denoise_gui.editing.quick_result import QuickResult
from denoise_gui.editing.results import Result
from denoise_gui.editing.stand_in import FilledOut
from denoise_gui.engine import finishing
from denoise_gui.engine.render import Render
from denoise_gui.photo.colour_spaces import SPACES
from denoise_gui.photo.display import levels_for
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw.develop import reach_of
from denoise_gui.photo.raw.treatment import Development
from denoise_gui.photo.scale import Scale

_SAMPLED_ROWS = 200


@dataclass(frozen=True, eq=False)
class Original:
    """A photo as it was opened, at every scale. For RAW, `source` is the sensor's light."""

    photo: Photo
    source: Pyramid
    alpha: Pyramid | None
    shown_like: "Original | None" = None  # another, whose display levels it shares

    @cached_property
    def sample(self) -> Floats:
        """Up to 200 evenly spaced rows of the source, as (rows, width[, 3])."""
        raster = self.source.levels[0]
        height = raster.frame.height
        rows = range(0, height, math.ceil(height / _SAMPLED_ROWS))
        return np.concatenate([raster[y : y + 1, :] for y in rows])

    @cached_property
    def quick_results(self) -> list[Raster]:
        """The source at every scale, roughly denoised as it is read."""
        return [QuickResult(level, self.photo.sensor is not None) for level in self.source.levels]

    @cached_property
    def levels(self) -> Scale | None:
        """The display levels that the photo opens with; None if it is shown as it is."""
        if self.shown_like:
            return self.shown_like.levels
        return None if self.photo.camera_raw else levels_for(self.photo, lambda: self.sample)


class Picture:
    """An original that is only developed. One that `awaits_noise` stands for a result to come."""

    signed = False

    def __init__(
        self,
        original: Original,
        development: Development = Development(),
        awaits_noise: bool = False,
    ) -> None:
        self.original, self._development, self._awaits_noise = original, development, awaits_noise
        self._is_first = first_start.under_way.is_set()

    def _meanwhile(self, level: int) -> Raster:
        """What is shown in place of a result that is not there: the source, or a quick result."""
        source = self.original.source.levels[level]
        return self.original.quick_results[level] if self._is_first else source

    @property
    def icc(self) -> bytes:
        """The ICC profile of the picture's colours."""
        photo = self.original.photo
        developed = photo.sensor and photo.camera_raw and not photo.is_grey
        return SPACES[self._development.colour_space].profile if developed else photo.metadata.icc

    @property
    def reach(self) -> int:
        """The farthest, in pixels, that developing takes a pixel from its own place."""
        raw = self.original.photo.sensor
        return reach_of(raw, self._development) if raw else 0

    @property
    def pending(self) -> list[Tile]:
        """The areas where the picture is not final yet."""
        frame = self.original.photo.raster.frame
        return [frame] if self._awaits_noise else []

    @property
    def arrivals(self) -> list[list[Tile]]:
        """For each denoising in the picture, a list of its finished tiles, which keeps growing."""
        return []

    def before(self, level: int = 0, plain: bool = False) -> Raster:
        """The original, 2**level times smaller and developed alike, so that the two compare."""
        source, raw = self.original.source.levels[level], self.original.photo.sensor
        return finishing.developed(
            source, raw, Development() if plain else self._development, level
        )

    def raster(self, level: int = 0, plain: bool = False) -> Raster:
        """The finished picture, 2**level times smaller than the photo.

        A `plain` one has no look or exposure, like a reference. That is what gets scored.
        """
        if not self._awaits_noise:
            return self.before(level, plain)
        development = Development() if plain else self._development
        return finishing.developed(
            self._meanwhile(level), self.original.photo.sensor, development, level
        )

    def value_at(self, x: int, y: int, units: Scale) -> Doubles | None:
        """A pixel's value in each channel, in these units; None until it is final."""
        pixel = Tile(y, x, y + 1, x + 1)
        if any(pixel.intersection(tile) for tile in self.pending):
            return None
        return value_at(self.raster(), x, y, units)

    def viewed(self, view: View, reference: "Picture | None", level: int = 0) -> Raster:
        """The picture as a view shows it, under the display levels, 2**level times smaller."""
        scale = view.scale or self.original.levels
        plain = view.kind == "error"

        def on_screen(raster: Raster) -> Raster:
            return Mapped(raster, scale.show) if scale else raster

        shown = self.raster(level, plain)
        shown = Mapped(shown, lambda planes: planes + 0.5) if self.signed else on_screen(shown)
        truth = on_screen(reference.raster(level)) if reference else None
        return Viewed(view, shown, on_screen(self.before(level, plain)), truth, level)


class Reference(Picture):
    """A clean photo that results are scored against, and its name."""

    def __init__(self, original: Original, name: str) -> None:
        super().__init__(original)
        self.name = name


@dataclass(frozen=True, eq=False)
class OthersPane(OthersResult):
    """Another program's result, at every scale, in the form of its photo's source.

    It `belongs_to` one page of one file, as that was at the time.
    """

    source: Pyramid
    belongs_to: object


class OthersPicture(Picture):
    """Another program's result, developed as the original is, so only its denoising differs."""

    def __init__(self, original: Original, development: Development, pane: OthersPane) -> None:
        super().__init__(original, development)
        self._pane = pane

    def raster(self, level: int = 0, plain: bool = False) -> Raster:
        development = Development() if plain else self._development
        source, raw = self._pane.source.levels[level], self.original.photo.sensor
        return finishing.developed(source, raw, development, level)


class ResultPicture(Picture):
    """A render's picture, with stand-ins wherever it is not denoised yet.

    `results` maps each of the render's results, the usual one and then any stronger one, to its
    stand-ins.
    """

    def __init__(
        self, original: Original, render: Render, results: dict[Result, list[Result]]
    ) -> None:
        super().__init__(original, finishing.development_of(render.settings.common))
        self.render, self._results, self.signed = render, results, render.usual.signed

    @property
    def pending(self) -> list[Tile]:
        return [tile for _, tile in self.render.missing]

    @property
    def arrivals(self) -> list[list[Tile]]:
        return [result.done for result in self._results]

    def raster(self, level: int = 0, plain: bool = False) -> Raster:
        source = self.original.source.levels[level]

        def as_far_as_known(result: Result, others: list[Result]) -> Raster:
            if not result.parameters.strength:
                return source
            if result.missing:
                return FilledOut(result, others.copy(), source, level, self._meanwhile(level))
            others.clear()  # Their memory can go.
            return result.pyramid.levels[level]

        known = [as_far_as_known(result, others) for result, others in self._results.items()]
        return self.render.finished(finishing.Inputs(source, known[0], known[-1]), level, plain)
