"""What a pane shows: the photo, its reference or a result, finished as it is read."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Mapped, Raster
from denoise_gui.comparison.values import value_at
from denoise_gui.comparison.views import View, Viewed
from denoise_gui.editing.pyramid import Pyramid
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

    @cached_property
    def sample(self) -> Floats:
        """Rows from all over it."""
        raster = self.source.levels[0]
        rows = range(0, raster.frame.height, -(-raster.frame.height // _SAMPLED_ROWS))
        return np.concatenate([raster[y : y + 1, :] for y in rows])

    @cached_property
    def levels(self) -> Scale | None:
        """Those that it opens with."""
        return None if self.photo.raw else levels_for(self.photo, lambda: self.sample)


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

    @property
    def icc(self) -> bytes:
        photo = self.original.photo
        developed = photo.sensor and not photo.is_grey
        return SPACES[self._development.colour_space].profile if developed else photo.metadata.icc

    @property
    def reach(self) -> int:
        """The farthest from its own place that developing takes a pixel."""
        raw = self.original.photo.sensor
        return reach_of(raw, self._development) if raw else 0

    @property
    def pending(self) -> list[Tile]:
        """Where it is not final yet."""
        return [self.original.photo.raster.frame] * self._awaits_noise

    @property
    def arrivals(self) -> list[list[Tile]]:
        """Lists that grow by each tile that changes it."""
        return []

    def before(self, level: int = 0, plain: bool = False) -> Raster:
        """The original, developed alike, or the two could not be compared."""
        source, raw = self.original.source.levels[level], self.original.photo.sensor
        return finishing.developed(
            source, raw, Development() if plain else self._development, level
        )

    def raster(self, level: int = 0, plain: bool = False) -> Raster:
        """`plain` is with no look or exposure, as a reference is. That is what gets scored."""
        return self.before(level, plain)

    def value_at(self, x: int, y: int, units: Scale) -> Any:
        """Each channel's; None until it is final."""
        is_pending = any(map(Tile(y, x, y + 1, x + 1).intersection, self.pending))
        return None if is_pending else value_at(self.raster(), x, y, units)

    def viewed(self, view: View, reference: "Picture | None", level: int = 0) -> Raster:
        scale, plain = view.scale or self.original.levels, view.kind == "error"

        def on_screen(raster: Raster) -> Raster:
            return Mapped(raster, scale.show) if scale else raster

        own = self.raster(level, plain)
        own = Mapped(own, lambda planes: planes + 0.5) if self.signed else on_screen(own)
        truth = on_screen(reference.raster(level)) if reference else None
        return Viewed(view, own, on_screen(self.before(level, plain)), truth, level)


class ResultPicture(Picture):
    """`results` are the render's: the usual one, then any stronger one. Each has its stand-ins."""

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
        return [result.pyramid.tiles for result in self._results]

    def raster(self, level: int = 0, plain: bool = False) -> Raster:
        source = self.original.source.levels[level]

        def as_far_as_known(result: Result, others: list[Result]) -> Raster:
            if not result.parameters.strength:
                return source
            if result.missing:
                return FilledOut(result, others.copy(), source, level)
            others.clear()  # Their memory can go.
            return result.pyramid.levels[level]

        known = [as_far_as_known(*item) for item in self._results.items()]
        return self.render.finished(finishing.Inputs(source, known[0], known[-1]), level, plain)
