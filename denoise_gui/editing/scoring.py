"""The numbers of the panes on show, and a report of them. All of it runs on a worker thread."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.threads import Cancelled
from denoise_gui.comparison import scores, texture
from denoise_gui.comparison.report import Report
from denoise_gui.comparison.scores import Scores
from denoise_gui.comparison.views import View
from denoise_gui.editing.document import Document
from denoise_gui.editing.picture import Picture, Reference
from denoise_gui.engine.measuring import Measured
from denoise_gui.noise.linear.linearity import is_declared_linear
from denoise_gui.settings.chosen import Settings


@dataclass(frozen=True)
class Scorer:
    """Scores a document's pictures over an `area`, as the document was when this was made."""

    measured: Measured
    truth: Floats | None
    flat: Tile | None
    area: Tile

    @classmethod
    def of(cls, document: Document, area: Tile) -> Self:
        assert document.measured is not None
        return cls(document.measured, document.truth, document.settings.local.flat, area)

    def scores(self, picture: Picture) -> Scores:
        photo, area = self.measured.photo, self.area
        # A merge's "before" is a single frame, from which nothing was removed.
        source = photo.raster if isinstance(picture, Reference) else picture.before(plain=True)
        return scores.score(
            picture.raster(plain=True).pixels(area),
            source.pixels(area),
            None if self.truth is None else self.truth[area.slices],
            self.measured.noise_as_shown(self.flat),
            is_declared_linear(photo),
        )

    def spectra(self, picture: Picture) -> texture.Spectra | None:
        """The texture and the noise by frequency; None without a reference, or for a small area."""
        if self.truth is None:
            return None
        pixels, truth = picture.raster(plain=True).pixels(self.area), self.truth[self.area.slices]
        return texture.spectra(pixels, truth, is_declared_linear(self.measured.photo))


def report_maker(
    document: Document, view: View, area: Tile, middle: tuple[float, float]
) -> Callable[[threading.Event], bytes]:
    """A function that makes the HTML report of the finished panes on show. It raises Cancelled.

    They are scored over `area`, and the first crop lies around `middle`, an x and a y.
    """
    scorer, plain_view = Scorer.of(document, area), View(scale=view.scale)
    original, reference = document.picture_of("original"), document.reference
    panes = [(pane, document.picture_of(pane)) for pane in document.choices.shown]
    renders, noise = dict(document.renders), document.noise

    def make(cancel: threading.Event) -> bytes:
        report = Report(
            document.photo,
            document.name,
            reference.name if reference else "",
            original.viewed(plain_view, None),
            area,
            middle,
            original.icc,
        )
        for pane, picture in panes:
            if cancel.is_set():
                raise Cancelled
            shown = picture.viewed(plain_view, None)
            if isinstance(picture, Reference):
                report.add(pane, shown, {})
                continue
            pane_scores, parameters = scorer.scores(picture), None
            if isinstance(pane, Settings) and noise:
                pane_scores["seconds"], parameters = renders[pane].seconds, pane.resolve(noise)
            report.add(pane, shown, pane_scores, scorer.spectra(picture), parameters)
        return report.as_html()

    return make
