"""Finding which part of the sensor each part of the preview shows."""

import itertools
from typing import NamedTuple

import numpy as np
from PIL import Image

from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Array, Bytes, Floats
from denoise_gui._base.raster import Samples
from denoise_gui.photo.raw.sensor import Raw

_SENSOR_CELLS, _PREVIEW_CELLS, _SEARCH_CELLS = 256, 96, 48  # along the longer side
_BAR = 12  # A letterbox's bars are darker than this level.
# In-camera crops, from none to a digital zoom. Each is refined before the best is picked.
_ZOOMS = 1.0, 1.12, 1.25, 1.4, 1.55, 1.75, 2.0
_STEPS = 0.04, 0.01, 0.01, 0.04  # the search's largest step in each field of a Placing
_SEARCH_DETAIL = 1.3  # the sensor's cells for each of the preview's, during the search
_LEAST_AGREEMENT = 0.6  # the correlation of the two pictures' edges
# The shortest side that can be matched: of a picture as it comes, and once trimmed or reduced.
_SMALLEST_SIDE, _FEWEST_CELLS = 24, 8
_BUSY_SLOPE = 0.03  # in encoded sRGB from cell to cell. A cell this steep counts half.


class Pairs(NamedTuple):
    """The sensor's colour beside the preview's, with one row for each cell of the preview."""

    light: Array  # (n, 3): the sensor's, balanced and linear
    shown: Array  # (n, 3): the preview's, encoded
    calm: Array  # (n,): near 1 where a slight misalignment would not matter, and less elsewhere
    radius: Array  # (n,): from 0 in the middle to 1 in the sensor's corners


def reduction(raw: Raw, cells: int) -> int:
    """Return a cell's side in pixels, for at least so many `cells` along the frame's longer side.

    A cell is whole repeats of the pattern, and at least one.
    """
    side = len(raw.working.pattern)
    return side * max(1, max(raw.working.counts.shape) // (cells * side))


def reduced_light(raw: Raw, cells_along: int = _SENSOR_CELLS) -> Floats:
    """Return the sensor's linear light as it would be developed, reduced to (rows, columns, 3).

    Each cell is a plain mean. There are about `cells_along` of them along the longer side, or more.
    """
    recording, side = raw.working, len(raw.working.pattern)
    counts = np.atleast_3d(recording.counts)
    repeats = reduction(raw, cells_along) // side
    rows, columns = (size // (repeats * side) for size in counts.shape[:2])
    # Average each site of the pattern over a cell's repeats, giving (rows, columns, sites).
    cells = counts[: rows * repeats * side, : columns * repeats * side]
    cells = cells.reshape(rows, repeats, side, -1).sum(axis=1, dtype=np.float32)
    cells = cells.reshape(rows, side, columns, repeats, -1).sum(axis=3) / repeats**2
    cells = cells.swapaxes(1, 2).reshape(rows, columns, -1)
    black = recording.black[recording.plane_colours]
    letters = np.array(list(recording.letters))
    cells = np.minimum((cells - black) / (recording.white - black), recording.ceiling)
    colours = [cells[..., (letters == letter) | (letters == "Y")].mean(axis=2) for letter in "RGB"]
    light = (np.dstack(colours) * raw.gains * 2**raw.stops).astype(np.float32)
    reduced = Samples(light if len(raw.gains) == 3 else light[..., 0])
    corrected = raw.optics.corrected(reduced, repeats * side)[:, :]
    return np.broadcast_to(np.atleast_3d(corrected), light.shape)


def resized(image: Array, longest: int) -> Floats:
    """Shrink an image (height, width, channels) by box means to at most `longest` pixels a side."""
    scale = min(1, longest / max(image.shape))
    size = max(1, round(image.shape[1] * scale)), max(1, round(image.shape[0] * scale))
    planes = (Image.fromarray(np.float32(plane)) for plane in np.moveaxis(image, 2, 0))
    return np.dstack([np.asarray(plane.resize(size, Image.Resampling.BOX)) for plane in planes])


def _sampled(image: Array, y: Array, x: Array) -> Array:
    """Interpolate an image (height, width, channels) bilinearly, giving (*y.shape, channels).

    `y` and `x` are counted from the middle, in units of the image's width.
    """
    height, width = image.shape[:2]
    y = np.clip(y * width + (height - 1) / 2, 0, height - 1.001)
    x = np.clip(x * width + (width - 1) / 2, 0, width - 1.001)
    top, left = y.astype(int), x.astype(int)
    down, along = (y - top)[..., None], (x - left)[..., None]
    upper = image[top, left] * (1 - along) + image[top, left + 1] * along
    lower = image[top + 1, left] * (1 - along) + image[top + 1, left + 1] * along
    return upper * (1 - down) + lower * down


def _without_bars(preview: Bytes) -> Bytes:
    """Trim a letterbox's black bars from a preview (height, width, 3), along either axis.

    Bars come in pairs, and end at a sharp edge, unlike a night sky.
    """
    for _ in range(2):
        levels = np.quantile(preview.max(axis=2), 0.98, axis=1)
        lit = np.flatnonzero(levels > _BAR)
        bar = min(lit[0], len(levels) - 1 - lit[-1]) if len(lit) else 0
        if 0 < bar < len(levels) // 4:
            preview = preview[bar + 1 : -bar - 1]
        preview = preview.swapaxes(0, 1)
    return preview


class Placing(NamedTuple):
    """Roughly where a preview lies in the sensor's frame."""

    zoom: float  # 1 if the preview shows as much of the frame as its shape allows
    down: float = 0  # from the frame's middle to the preview's, in widths of the frame
    along: float = 0
    distortion: float = 0  # the change of scale from the preview's middle to its corners

    def places(self, shape: tuple[int, ...], light: Array) -> tuple[Array, Array]:
        """Return y and x in `light` for each cell of a preview of this (height, width, ...).

        They are counted from the middle of `light`, in units of its width.
        """
        height, width = shape[:2]
        rows, columns = np.indices((height, width))
        y = (rows + 0.5 - height / 2) / width
        x = (columns + 0.5 - width / 2) / width
        radius = np.hypot(y, x) / np.hypot(height / width / 2, 0.5)
        fitting = min(1, len(light) / light.shape[1] * width / height)
        scale = fitting / self.zoom * (1 + self.distortion * (radius**2 - 0.5))
        return y * scale + self.down, x * scale + self.along


def _ranks(image: Array) -> Array:
    """Return brightness, (height, width, 1), in a form that no tone curve changes much."""
    brightness = image.mean(axis=2, keepdims=True)
    steps = np.linspace(0, 1, 33)
    ranks = np.interp(brightness, np.quantile(brightness, steps), steps)
    return ranks + 2 * to_encoded(brightness / max(brightness.max(), 1e-9))


def _edges(ranks: Array) -> Array:
    """Return the differences between neighbours, down and along, as one vector of length 1."""
    edges = np.concatenate([np.diff(ranks, axis=axis).ravel() for axis in (0, 1)])
    return edges / max(float(np.linalg.norm(edges)), 1e-9)


def _best_placing(light: Floats, shown: Floats) -> tuple[Placing, float]:
    """Search for where the preview `shown` lies in the sensor's `light`.

    Returns the best placing, and the correlation of the two pictures' edges under it.
    """
    preview = _ranks(resized(shown, _SEARCH_CELLS))
    target = _edges(preview)

    def refined(placing: Placing, scales: tuple[float, ...]) -> tuple[float, Placing]:
        sensor = _ranks(resized(light, round(_SEARCH_DETAIL * _SEARCH_CELLS * placing.zoom)))

        def agreement(trial: Placing) -> float:
            return float(_edges(_sampled(sensor, *trial.places(preview.shape, sensor))) @ target)

        best = agreement(placing), placing
        for scale, index, sign in itertools.product(scales, range(4), (1, -1)):
            step = sign * scale * np.eye(4)[index] * _STEPS
            trial = Placing(*(np.array(best[1]) + step))
            best = max(best, (agreement(trial), trial))
        return best

    _, rough = max(refined(Placing(zoom), (1,)) for zoom in _ZOOMS)
    score, placing = refined(rough, (1, 0.5, 0.5, 0.25, 0.25, 0.1, 0.1))
    return placing, score


class Match(NamedTuple):
    """The sensor's picture and the preview in linear light, and about where the preview lies."""

    light: Floats  # the sensor's, reduced: (rows, columns, 3)
    shown: Floats  # the preview, without any bars: (height, width, 3)
    placing: Placing


def rough_match(raw: Raw) -> Match | None:
    """Find about where a RAW photo's preview lies on its sensor.

    Returns None if there is no preview, or if it does not show what the sensor recorded.
    """
    if raw.preview is None:
        return None
    if min(*raw.preview.shape[:2], *raw.working.counts.shape[:2]) < _SMALLEST_SIDE:
        return None
    light = reduced_light(raw)
    shown = to_linear(_without_bars(raw.preview) / np.float32(255))
    if min(*light.shape[:2], *shown.shape[:2]) < _FEWEST_CELLS:
        return None
    placing, agreement = _best_placing(light, shown)
    return Match(light, shown, placing) if agreement >= _LEAST_AGREEMENT else None


def pairs_of(match: Match) -> Pairs:
    """Reduce the preview to cells, and pair each with the mean of 2×2 samples of the sensor."""
    light, shown = match.light, resized(match.shown, _PREVIEW_CELLS)
    y, x = match.placing.places((2 * len(shown), 2 * shown.shape[1]), light)
    radius = np.hypot(y, x) / np.hypot(len(light) / light.shape[1] / 2, 0.5)
    fine = _sampled(light, y, x).reshape(len(shown), 2, -1, 2, 3)
    shown = to_encoded(shown)
    slope = np.hypot(*np.gradient(shown, axis=(0, 1))).max(axis=2)
    calm = 1 / (1 + (slope / _BUSY_SLOPE) ** 2)
    return Pairs(
        fine.mean(axis=(1, 3)).reshape(-1, 3),
        shown.reshape(-1, 3),
        calm.ravel(),
        radius.reshape(len(shown), 2, -1, 2).mean(axis=(1, 3)).ravel(),
    )
