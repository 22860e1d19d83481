"""The report as one HTML page that needs nothing else, and its points as CSV."""

import math
from html import escape
from importlib.metadata import version

import numpy as np

from denoise_gui._base.tables import as_csv
from denoise_gui.noise.datasheet.figures import KINDS
from denoise_gui.noise.datasheet.sheet import PLOTS, Sheet, curves_of

_INKS = {"R": "#c8402f", "G": "#2a8a3e", "B": "#2f68c8"}
_LEFT, _TOP, _WIDTH, _HEIGHT = 62, 10, 380, 290  # of a plot's area, within its SVG
_STYLE = """body{font:15px/1.45 system-ui,sans-serif;color:#222;background:#fff;max-width:960px;
margin:2em auto;padding:0 1em}h1{margin-bottom:0;overflow-wrap:anywhere}
table{border-collapse:collapse}
th,td{padding:.25em 1.2em .25em 0;border-bottom:1px solid #ddd;text-align:left;vertical-align:top}
.value{text-align:right;white-space:nowrap;font-variant-numeric:tabular-nums}.quiet{color:#666}
figure{display:inline-block;margin:1em 1em 0 0;width:460px;max-width:100%;vertical-align:top}
svg{width:100%;font-size:12px}"""
_METHOD = (
    "The figures follow EMVA Standard 1288 as far as unmetered light allows: quantum efficiency, "
    "linearity and dark current need a known exposure. Each ± is a 95% interval for this sensor "
    "under these conditions; it does not cover temperature, or a camera's own processing. Temporal "
    "noise is half the variance of the difference of two frames. Without pairs, the gain comes "
    "from single frames, with the fixed pattern fitted."
)
_CAPTIONS = {
    "transfer": "The line is the fit.",
    "SNR": "The line is temporal noise alone; the dashes add PRNU and DSNU.",
}


def _grid_values(first_exponent: float, decades: int) -> list[float]:
    """Where a logarithmic axis has lines: at 1 to 9 times each power of ten, and at its end."""
    values = []
    for decade in range(decades):
        values += [digit * 10 ** (first_exponent + decade) for digit in range(1, 10)]
    values.append(10 ** (first_exponent + decades))
    return values


def _plot(sheet: Sheet, kind: str) -> str:
    """The plot with this key of PLOTS, as an HTML figure; empty if it has nothing to show."""
    curves = []
    for letter, colour in sheet.colours.items():
        for name, (xs, ys) in curves_of(colour).items():
            if name.startswith(kind) and len(xs):
                curves.append((_INKS.get(letter, "#333"), name, np.log10((xs, ys))))
    if not curves:
        return ""
    all_points = np.concatenate([curve for *_, curve in curves], axis=1)
    low = np.floor(all_points.min(axis=1))
    decades = np.maximum(np.ceil(all_points.max(axis=1)) - low, 1)

    def place(x: float, y: float) -> tuple[float, float]:
        """A point's position in the SVG, from the base-10 logarithms of its x and y."""
        across, up = (np.array([x, y]) - low) / decades
        return round(_LEFT + across * _WIDTH, 1), round(_TOP + (1 - up) * _HEIGHT, 1)

    title, x_label, y_label = PLOTS[kind]
    bottom = _TOP + _HEIGHT
    shapes = []
    for axis, count in enumerate(decades):
        for value in _grid_values(low[axis], int(count)):
            exponent = math.log10(value)
            at = place(exponent, exponent)[axis]
            is_power_of_ten = abs(exponent - round(exponent)) < 1e-9
            if axis:
                path = f"M{_LEFT} {at}h{_WIDTH}"
                where = f'x="{_LEFT - 5}" y="{at + 4}" text-anchor="end"'
            else:
                path = f"M{at} {_TOP}v{_HEIGHT}"
                where = f'x="{at}" y="{bottom + 16}" text-anchor="middle"'
            shapes.append(f'<path d="{path}" stroke="{"#bbb" if is_power_of_ten else "#eee"}"/>')
            if is_power_of_ten:
                shapes.append(f"<text {where}>{value:g}</text>")
    for ink, name, curve in curves:
        places = [place(x, y) for x, y in curve.T]
        if name.endswith("points"):
            shapes += [f'<circle cx="{x}" cy="{y}" r="3" fill="{ink}"/>' for x, y in places]
        else:
            dashes = ' stroke-dasharray="5 4"' if name.endswith("pattern") else ""
            line = " ".join(f"{x},{y}" for x, y in places)
            shapes.append(f'<polyline points="{line}" fill="none" stroke="{ink}"{dashes}/>')
    middle = _LEFT + _WIDTH / 2, _TOP + _HEIGHT / 2
    shapes.append(f'<text x="{middle[0]}" y="{bottom + 36}" text-anchor="middle">{x_label}</text>')
    shapes.append(
        f'<text transform="translate(12 {middle[1]}) rotate(-90)" '
        f'text-anchor="middle">{y_label}</text>'
    )
    drawing = "".join(shapes)
    return (
        f'<figure><svg viewBox="0 0 465 345" role="img" aria-label="{title}">{drawing}</svg>'
        f"<figcaption><b>{title}.</b> {_CAPTIONS[kind]}</figcaption></figure>"
    )


def _list(title: str, items: list[str]) -> str:
    """A heading and a list, as HTML; empty if there are no items."""
    if not items:
        return ""
    listed = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f"<h2>{title}</h2><ul>{listed}</ul>"


def as_html(sheet: Sheet) -> bytes:
    """The report as a whole HTML page in UTF-8, with its table and its plots."""
    rows: list[str] = []
    meanings = ["", *(kind.meaning for kind in KINDS.values())]  # The heading has none.
    for cells, meaning in zip(sheet.rows(), meanings, strict=True):
        tag = "td" if rows else "th"
        label, unit, *values = map(escape, cells)
        middle = "".join(f'<{tag} class="value">{value}</{tag}>' for value in values)
        rows.append(
            f"<tr><{tag}>{label}</{tag}>{middle}<{tag}>{unit}</{tag}>"
            f'<td class="quiet">{escape(meaning)}</td></tr>'
        )
    levels = f"{sheet.bits} bits. " if sheet.bits else ""
    levels += f"Black is at {sheet.main.black:.6g} counts, and white at {sheet.white:.6g}."
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8">'
        f"<title>{escape(sheet.camera)}</title>"
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style>'
        f'<h1>{escape(sheet.camera)}</h1><p class="quiet">Sensor report by Denoise '
        f"{version('denoise-gui')}, made on {sheet.date}. {levels}</p>"
        f"<table>{''.join(rows)}</table>"
        f"{_list('For the missing figures', sheet.missing)}"
        f"{''.join(_plot(sheet, kind) for kind in PLOTS)}"
        f"<h2>Method</h2><p>{escape(_METHOD)}</p>{_list('Shots', sheet.shots)}</html>\n"
    ).encode("utf-8", "replace")


def points_as_csv(sheet: Sheet) -> bytes:
    """A CSV file with a row for each point of each colour's photon transfer curve."""
    heading = "Colour", "Shot", "Mean, counts", "Signal, counts", "Signal, e-", "Variance, counts²"
    rows: list[tuple[object, ...]] = [(*heading, "SNR", "Samples", "From a pair")]
    for letter, colour in sheet.colours.items():
        gain = colour.value("gain")
        for shot, mean, variance, samples, is_temporal in colour.points:
            signal = mean - colour.black
            electrons = signal / gain if gain else None
            figures = signal, electrons, variance, signal / math.sqrt(variance)
            rows.append((letter, shot, mean, *figures, int(samples), is_temporal))
    return as_csv(rows)


WRITERS = {".html": as_html, ".csv": points_as_csv}
