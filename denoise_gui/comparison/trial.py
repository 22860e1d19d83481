"""One photo's comparison from start to finish, without the window."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from denoise_gui._base.planes import Floats
from denoise_gui._base.raster import Mapped, Raster, Samples
from denoise_gui.comparison import scores, texture
from denoise_gui.comparison.others.laying import lay
from denoise_gui.comparison.panes import OthersResult, Pane, shared_area
from denoise_gui.comparison.report import Report
from denoise_gui.comparison.scores import Scores
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import Render
from denoise_gui.methods.declaration import Common
from denoise_gui.noise.linear.linearity import is_declared_linear
from denoise_gui.photo.display import levels_for
from denoise_gui.photo.model import PhotoError
from denoise_gui.settings.chosen import Settings


class Row(NamedTuple):
    """A pane, its plain picture and its scores."""

    pane: Pane
    picture: Raster
    scores: Scores
    parameters: Common | None = None  # a method's, with those that follow the noise filled in


class Trial:
    """A photo with its clean `reference`, if that is known, and other programs' `results` for it.

    All are scored over `area`, which each of those covers. Raises PhotoError.
    """

    def __init__(
        self, measured: Measured, reference: Floats | None, results: Sequence[Path] = ()
    ) -> None:
        self.measured, self.reference = measured, reference
        self._original = Samples(measured.photo.pixels)
        truth = None if reference is None else Samples(reference)
        self.others: dict[OthersResult, Raster] = {}
        for path in results:
            laid = lay(path, self._original, truth)
            self.others[OthersResult(path.name, laid.covered, laid.remark)] = laid.picture
        area = shared_area(self._original.frame, (other.covered for other in self.others))
        if area is None:
            raise PhotoError(f"Cannot compare {measured.photo.source}: its results do not overlap.")
        self.area = area

    def _row(self, pane: Pane, picture: Raster, seconds: float | None = None) -> Row:
        measured, area = self.measured, self.area
        reference = None if self.reference is None else self.reference[area.slices]
        row = scores.score(
            picture.pixels(area),
            measured.photo.pixels[area.slices],
            reference,
            measured.noise() if reference is not None else measured.noise_as_shown(),
            is_declared_linear(measured.photo),
        )
        return Row(pane, picture, row if seconds is None else row | {"seconds": seconds})

    def rows(self, choices: Sequence[Settings]) -> Iterator[Row]:
        """The photo as it is, its denoising by each choice, and the others. Raises PhotoError."""
        yield self._row("original", self._original)
        for settings in choices:
            try:
                render = Render(self.measured, settings)
            except ValueError as error:
                raise PhotoError(f"Cannot denoise {self.measured.photo.source}: {error}.") from None
            render.usual.warm_up()
            row = self._row(settings, render.run().finished(plain=True), render.seconds)
            yield row._replace(parameters=settings.resolve(self.measured.noise()))
        for other, picture in self.others.items():
            yield self._row(other, picture)

    def new_report(self, name: str, reference_name: str) -> Report:
        """A report on this photo, which has no pane yet but the reference."""
        photo = self.measured.photo
        shown = self._as_seen(self._original)
        report = Report(photo, name, reference_name, shown, self.area, icc=photo.metadata.icc)
        if self.reference is not None:
            report.add("reference", self._as_seen(Samples(self.reference)), {})
        return report

    def add_to(self, report: Report, row: Row) -> None:
        """Put one of `rows` into a report from `new_report`."""
        spectra = None
        if self.reference is not None:
            pixels, is_linear = (
                row.picture.pixels(self.area),
                is_declared_linear(self.measured.photo),
            )
            spectra = texture.spectra(pixels, self.reference[self.area.slices], is_linear)
        report.add(row.pane, self._as_seen(row.picture), row.scores, spectra, row.parameters)

    def _as_seen(self, picture: Raster) -> Raster:
        """A picture under the display levels that the window would open the photo with."""
        photo = self.measured.photo
        levels = levels_for(photo, lambda: photo.pixels[:: len(photo.pixels) // 200 + 1])
        return Mapped(picture, levels.show) if levels else picture
