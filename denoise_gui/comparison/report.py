"""A comparison as one HTML page that needs nothing else: crops, scores, spectra and settings."""

import base64
import datetime
import io
from collections.abc import Sequence
from html import escape
from importlib.metadata import version
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Doubles, Floats, Tile, to_pixels
from denoise_gui._base.raster import Raster
from denoise_gui.comparison import scores, texture
from denoise_gui.comparison.panes import OthersResult, Pane, title_of
from denoise_gui.comparison.scores import COLUMNS, Scores
from denoise_gui.comparison.texture import FREQUENCIES, Spectra
from denoise_gui.methods.declaration import Common
from denoise_gui.photo.colour import screen_colours
from denoise_gui.photo.model import Photo
from denoise_gui.photo.samples import dithered
from denoise_gui.settings.chosen import Settings

_CROP, _OVERVIEW = 192, 480  # pixels a side, and along the overview's longer side at most
_CANDIDATES = 7  # places for a crop, along each side
_INKS = "#777", "#c77700", "#1c79b8", "#1f8a50", "#c23d75", "#7a58cc", "#8a8400", "#000"
_LEFT, _TOP, _WIDTH, _HEIGHT = 50, 10, 380, 240  # of a plot's area, within its SVG
_STYLE = """body{font:15px/1.45 system-ui,sans-serif;color:#222;background:#fff;max-width:1240px;
margin:2em auto;padding:0 1em}h1{margin-bottom:0}h1,td,th,figcaption,dt,dd,p{overflow-wrap:anywhere}
table{border-collapse:collapse}th,td{padding:.25em 1.2em .25em 0;border-bottom:1px solid #ddd;
text-align:left}.value{text-align:right;white-space:nowrap;font-variant-numeric:tabular-nums}
.quiet{color:#666}figure{display:inline-block;margin:0 8px 12px 0;vertical-align:top;max-width:100%}
.crop img{width:100%;image-rendering:pixelated}img{max-width:100%}dt{font-weight:bold}
svg{width:460px;max-width:100%;font-size:12px}"""


class _Entry(NamedTuple):
    title: str
    details: str
    crops: list[str]  # as HTML
    scores: Scores
    spectra: Spectra | None


def telling_crops(picture: Raster, area: Tile, first: tuple[float, float] | None) -> list[Tile]:
    """Up to three parts of an area: around the x and y `first`, the most detailed, and a calm one.

    The calm one is dark too, where noise shows most.
    """
    height, width = min(_CROP, area.height), min(_CROP, area.width)

    def around(x: float, y: float) -> Tile:
        top = int(np.clip(y - height / 2, area.top, area.bottom - height))
        left = int(np.clip(x - width / 2, area.left, area.right - width))
        return Tile(top, left, top + height, left + width)

    rows = np.linspace(area.top + height / 2, area.bottom - height / 2, _CANDIDATES)
    columns = np.linspace(area.left + width / 2, area.right - width / 2, _CANDIDATES)
    candidates = [around(x, y) for y in rows for x in columns]
    side = min(4, height, width)
    cells = [
        correlate(picture.planes(tile), [1 / side] * side, [1 / side] * side, side).mean(axis=0)
        for tile in candidates
    ]
    busy = np.array([np.abs(np.diff(cell, prepend=cell[:, :1])).mean() for cell in cells])
    dim = np.array([abs(cell.mean() - 0.25) for cell in cells])
    crops = [around(*first) if first else candidates[len(candidates) // 2]]
    for ranking in (-busy, busy + dim / 10):
        apart = (candidates[index] for index in np.argsort(ranking))
        free = [tile for tile in apart if not any(map(tile.intersection, crops))]
        crops += free[:1]
    return crops


def _details_of(pane: Pane, photo: Photo, render_values: object | None) -> str:
    """What a pane is, in words: for a method, its name and every parameter that has an effect."""
    if isinstance(pane, OthersResult):
        return f"Another program’s result. {pane.remark}"
    if not isinstance(pane, Settings):
        return "The photo as it was opened." if pane == "original" else "The photo without noise."
    idle, changed = pane.idle(photo), dict(pane.changes)
    values = [f"method={pane.name}"]
    for key in pane.method.declared:
        value = getattr(render_values, key, pane.value(key))
        matters = key in changed or key == "strength" or not hasattr(Common, key)
        if matters and key not in idle and value is not None:
            text = f"{value:.4g}" if isinstance(value, float) else str(value)
            values.append(f"{key}={text.lower() if isinstance(value, bool) else text}")
    brushed = " The brush was used." if pane.local.strokes else ""
    return f"{', '.join(values)}.{brushed}"


def _plot(title: str, y_label: str, curves: Sequence[tuple[str, Doubles]], top: float) -> str:
    """A figure of curves over FREQUENCIES, each with its ink, from 0 to `top`."""
    bottom, shapes = _TOP + _HEIGHT, []
    for step in range(6):
        x, y = _LEFT + _WIDTH * step / 5, bottom - _HEIGHT * step / 5
        shapes.append(
            f'<path d="M{x} {_TOP}v{_HEIGHT}M{_LEFT} {y}h{_WIDTH}" stroke="#ddd"/>'
            f'<text x="{x}" y="{bottom + 16}" text-anchor="middle">{step / 10:g}</text>'
            f'<text x="{_LEFT - 5}" y="{y + 4}" text-anchor="end">{top * step / 5:.3g}</text>'
        )
    for ink, values in curves:
        known = np.isfinite(values)
        xs = _LEFT + 2 * _WIDTH * FREQUENCIES[known]
        ys = bottom - _HEIGHT * np.clip(values[known] / top, 0, 1)
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
        shapes.append(f'<polyline points="{points}" fill="none" stroke="{ink}" stroke-width="2"/>')
    return (
        f'<figure><svg viewBox="0 0 450 290" role="img" aria-label="{title}">{"".join(shapes)}'
        f'<text x="{_LEFT + _WIDTH / 2}" y="{bottom + 34}" text-anchor="middle">cycles per pixel'
        f'</text><text transform="translate(12 {_TOP + _HEIGHT / 2}) rotate(-90)" '
        f'text-anchor="middle">{y_label}</text></svg><figcaption>{title}</figcaption></figure>'
    )


class Report:
    """Gathers a comparison's panes one at a time, and keeps only their crops.

    `shown` is the original as it is seen, under the ICC profile `icc`. The scores are over `area`.
    `first` is the x and y of the first crop. `reference` is its name, or "" if there is none.
    """

    def __init__(
        self,
        photo: Photo,
        name: str,
        reference: str,
        shown: Raster,
        area: Tile,
        first: tuple[float, float] | None = None,
        icc: bytes = b"",
    ) -> None:
        self._photo, self._name, self._reference, self._area = photo, name, reference, area
        self._colours = screen_colours(icc, photo.is_grey, b"")
        self._crops = telling_crops(shown, area, first)
        self._overview = self._overview_of(shown)
        self._entries: list[_Entry] = []

    def _image(self, pixels: Floats) -> Image.Image:
        samples = dithered(pixels)
        return self._colours(samples) if self._colours else Image.fromarray(samples).convert("RGB")

    @staticmethod
    def _as_html(image: Image.Image, description: str) -> str:
        file = io.BytesIO()
        image.save(file, "PNG")
        data = base64.b64encode(file.getvalue()).decode()
        return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'

    def _overview_of(self, shown: Raster) -> str:
        """The whole photo, small, with a numbered box around each crop."""
        side = min(-(-max(shown.shape[:2]) // _OVERVIEW), *shown.shape[:2])
        box, width = [1 / side] * side, shown.frame.width
        tops = range(0, shown.frame.height - side + 1, side)
        rows = [correlate(shown.planes(Tile(y, 0, y + side, width)), box, box, side) for y in tops]
        image = self._image(to_pixels(np.concatenate(rows, axis=1)))
        draw = ImageDraw.Draw(image)
        for number, (top, left, bottom, right) in enumerate(self._crops, 1):
            draw.rectangle([edge // side for edge in (left, top, right, bottom)], outline="#ff0")
            draw.text((left // side + 3, top // side + 1), str(number), "#ff0")
        return self._as_html(image, "The photo, with the crops marked")

    def add(
        self,
        pane: Pane,
        shown: Raster,
        pane_scores: Scores,
        spectra: Spectra | None = None,
        parameters: object | None = None,
    ) -> None:
        """Add a pane, as it is seen. `parameters` are a method's, all filled in."""
        title = title_of(pane, self._photo)
        crops = [self._as_html(self._image(shown.pixels(crop)), title) for crop in self._crops]
        details = _details_of(pane, self._photo, parameters)
        self._entries.append(_Entry(title, details, crops, pane_scores, spectra))

    def _table(self) -> str:
        keys = scores.columns_for(bool(self._reference))
        headings = "".join(
            f'<th class="value" title="{escape(COLUMNS[key][2])}">{COLUMNS[key][0]}</th>'
            for key in keys
        )
        rows = [f"<tr><th>Pane</th>{headings}</tr>"]
        for entry in self._entries:
            if entry.scores:
                texts = (scores.as_text(key, entry.scores.get(key)) for key in keys)
                cells = "".join(f'<td class="value">{text}</td>' for text in texts)
                rows.append(f"<tr><td>{escape(entry.title)}</td>{cells}</tr>")
        meanings = " ".join(f"{COLUMNS[key][0]}: {COLUMNS[key][2]}" for key in keys)
        return f'<table>{"".join(rows)}</table><p class="quiet">{escape(meanings)}</p>'

    def _crop_sections(self) -> str:
        sections = []
        for index, crop in enumerate(self._crops):
            sections.append(f"<h2>Crop {index + 1}, at 200%, from x {crop.left}, y {crop.top}</h2>")
            sections += [
                f'<figure class="crop" style="width:{2 * crop.width}px">{entry.crops[index]}'
                f"<figcaption>{escape(entry.title)}</figcaption></figure>"
                for entry in self._entries
            ]
        return "".join(sections)

    def _spectra(self) -> str:
        measured = [(entry.title, entry.spectra) for entry in self._entries if entry.spectra]
        if not measured:
            return ""
        inks = [_INKS[index % len(_INKS)] for index in range(len(measured))]
        legend = []
        for ink, (title, spectra) in zip(inks, measured, strict=True):
            half = texture.mtf50(spectra.mtf)
            remark = f" (MTF50 {half:.2f})" if half else ""
            legend.append(f'<span style="color:{ink}">━ {escape(title)}{remark}</span>')
        mtfs = [(ink, spectra.mtf) for ink, (_, spectra) in zip(inks, measured, strict=True)]
        noises = [(ink, spectra.noise) for ink, (_, spectra) in zip(inks, measured, strict=True)]
        loudest = float(np.ceil(max(noise.max() for _, noise in noises) / 5 + 1e-9) * 5)
        return (
            "<h2>Texture and noise</h2>"
            + _plot("Texture MTF, by the cross spectrum", "share kept", mtfs, 1.25)
            + _plot("Noise left in the luminance", "σ, 8-bit levels", noises, loudest)
            + f"<p>{'<br>'.join(legend)}</p>"
        )

    def as_html(self) -> bytes:
        """The whole page, in UTF-8."""
        area, (height, width) = self._area, self._photo.size
        region = "the whole photo"
        if area != self._photo.raster.frame:
            region = f"{area.width} × {area.height} px from x {area.left}, y {area.top}"
        against = (
            f"against the reference {self._reference}" if self._reference else "with no reference"
        )
        settings = "".join(
            f"<dt>{escape(entry.title)}</dt><dd>{escape(entry.details)}</dd>"
            for entry in self._entries
        )
        return (
            f'<!doctype html><html lang="en"><meta charset="utf-8">'
            f"<title>Comparison of {escape(self._name)}</title>"
            f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style>'
            f'<h1>{escape(self._name)}</h1><p class="quiet">{width} × {height} px. Comparison by '
            f"Denoise {version('denoise-gui')}, made on {datetime.date.today()}.</p>"
            f"{self._overview}<h2>Scores</h2><p>Over {region}, {escape(against)}.</p>"
            f"{self._table()}{self._crop_sections()}{self._spectra()}"
            f"<h2>Settings</h2><dl>{settings}</dl></html>\n"
        ).encode("utf-8", "replace")
