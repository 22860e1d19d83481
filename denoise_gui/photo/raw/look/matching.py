"""Finding which part of the sensor each part of the preview shows."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.raster import Samples
from denoise_gui.photo.raw.sensor import Raw

_SENSOR_CELLS, _PREVIEW_CELLS, _SEARCH_CELLS = 256, 96, 48  # along the longer side
_BAR = 12  # A letterbox's bars are darker than this level.
# In-camera crops, from none to a digital zoom. Each is refined before the best is picked.
_ZOOMS = 1.0, 1.12, 1.25, 1.4, 1.55, 1.75, 2.0
_LEAST_AGREEMENT = 0.6


class Pairs(NamedTuple):
    """One row for each cell of the preview."""

    light: Any  # the sensor's, balanced
    shown: Any  # the preview's, encoded
    calm: Any  # near 1 where a slight misalignment would not matter, and less elsewhere
    radius: Any  # from 0 in the middle to 1 in the sensor's corners


def reduction(raw: Raw, cells: int) -> int:
    """The pixels a side of each cell, if there are to be at least so many along the frame."""
    side = len(raw.working.pattern)
    return side * max(1, max(raw.working.counts.shape) // (cells * side))


def reduced_light(raw: Raw, cells_along: int = _SENSOR_CELLS) -> Any:
    """The sensor's light as it would be developed, as (rows, columns, 3) of plain means."""
    recording, side = raw.working, len(raw.working.pattern)
    counts = np.atleast_3d(recording.counts)
    repeats = reduction(raw, cells_along) // side
    rows, columns = (size // (repeats * side) for size in counts.shape[:2])
    cells = counts[: rows * repeats * side, : columns * repeats * side]
    cells = cells.reshape(rows, repeats, side, -1).sum(axis=1, dtype=np.float32)
    cells = cells.reshape(rows, side, columns, repeats, -1).sum(axis=3) / repeats**2
    cells = cells.swapaxes(1, 2).reshape(rows, columns, -1)
    black, letters = recording.black[recording.plane_colours], np.array(list(recording.letters))
    cells = np.minimum((cells - black) / (recording.white - black), recording.ceiling)
    colours = [cells[..., (letters == one) | (letters == "Y")].mean(axis=2) for one in "RGB"]
    light = (np.dstack(colours) * raw.gains * 2**raw.stops).astype(np.float32)
    reduced = Samples(light if len(raw.gains) == 3 else light[..., 0])
    corrected = raw.optics.corrected(reduced, repeats * side)[:, :]
    return np.broadcast_to(np.atleast_3d(corrected), light.shape)


def resized(image: Any, longest: int) -> Any:
    scale = min(1, longest / max(image.shape))
    size = max(1, round(image.shape[1] * scale)), max(1, round(image.shape[0] * scale))
    planes = (Image.fromarray(np.float32(plane)) for plane in np.moveaxis(image, 2, 0))
    return np.dstack([np.asarray(plane.resize(size, Image.Resampling.BOX)) for plane in planes])


def _sampled(image: Any, y: Any, x: Any) -> Any:
    """Bilinear, at places counted from the middle in units of the image's width."""
    y, x = (
        np.clip(at * image.shape[1] + (size - 1) / 2, 0, size - 1.001)
        for at, size in zip((y, x), image.shape, strict=False)
    )
    top, left = y.astype(int), x.astype(int)
    down, along = (y - top)[..., None], (x - left)[..., None]
    upper = image[top, left] * (1 - along) + image[top, left + 1] * along
    return (
        upper * (1 - down)
        + (image[top + 1, left] * (1 - along) + image[top + 1, left + 1] * along) * down
    )


def _without_bars(preview: Any) -> Any:
    """Bars come in pairs, and end at a sharp edge, unlike a night sky."""
    for _ in range(2):
        levels = np.quantile(preview.max(axis=2), 0.98, axis=1)
        lit = np.flatnonzero(levels > _BAR)
        bar = min(lit[0], len(levels) - 1 - lit[-1]) if len(lit) else 0
        if 0 < bar < len(levels) // 4:
            preview = preview[bar + 1 : -bar - 1]
        preview = preview.swapaxes(0, 1)
    return preview


class Placing(NamedTuple):
    zoom: float
    down: float = 0
    along: float = 0
    distortion: float = 0

    def places(self, shape: tuple[int, ...], light: Any) -> tuple[Any, Any]:
        """Where in `light` the cells of a preview lie, as `_sampled` takes places."""
        y, x = (
            (at + 0.5 - size / 2) / shape[1]
            for at, size in zip(np.indices(shape[:2]), shape, strict=False)
        )
        radius = np.hypot(y, x) / np.hypot(shape[0] / shape[1] / 2, 0.5)
        fitting = min(1, len(light) / light.shape[1] * shape[1] / shape[0])
        scale = fitting / self.zoom * (1 + self.distortion * (radius**2 - 0.5))
        return y * scale + self.down, x * scale + self.along


def _ranks(image: Any) -> Any:
    """Brightness in a form that no tone curve changes much."""
    brightness = image.mean(axis=2, keepdims=True)
    steps = np.linspace(0, 1, 33)
    ranks = np.interp(brightness, np.quantile(brightness, steps), steps)
    return ranks + 2 * to_encoded(brightness / max(brightness.max(), 1e-9))


def _edges(ranks: Any) -> Any:
    edges = np.concatenate([np.diff(ranks, axis=axis).ravel() for axis in (0, 1)])
    return edges / max(float(np.linalg.norm(edges)), 1e-9)


def _best_placing(light: Any, shown: Any) -> tuple[Placing, float]:
    wanted = _ranks(resized(shown, _SEARCH_CELLS))
    target = _edges(wanted)

    def refined(placing: Placing, scales: tuple[float, ...]) -> tuple[float, Placing]:
        seen = _ranks(resized(light, round(1.3 * _SEARCH_CELLS * placing.zoom)))

        def agreement(one: Placing) -> float:
            return float(_edges(_sampled(seen, *one.places(wanted.shape, seen))) @ target)

        best = agreement(placing), placing
        for scale, index, sign in itertools.product(scales, range(4), (1, -1)):
            step = sign * scale * np.eye(4)[index] * (0.04, 0.01, 0.01, 0.04)
            trial = Placing(*(np.array(best[1]) + step))
            best = max(best, (agreement(trial), trial))
        return best

    rough = max(refined(Placing(zoom), (1,)) for zoom in _ZOOMS)[1]
    score, placing = refined(rough, (1, 0.5, 0.5, 0.25, 0.25, 0.1, 0.1))
    return placing, score


class Match(NamedTuple):
    """Both pictures in linear light, and about where the one lies in the other."""

    light: Any
    shown: Any
    placing: Placing


def rough_match(raw: Raw) -> Match | None:
    """None if there is no preview, or if it does not show what the sensor recorded."""
    if raw.preview is None or min(*raw.preview.shape[:2], *raw.working.counts.shape[:2]) < 24:
        return None
    light, shown = reduced_light(raw), to_linear(_without_bars(raw.preview) / np.float32(255))
    if min(*light.shape[:2], *shown.shape[:2]) < 8:
        return None
    placing, agreement = _best_placing(light, shown)
    return Match(light, shown, placing) if agreement >= _LEAST_AGREEMENT else None


def pairs_of(match: Match) -> Pairs:
    light, shown = match.light, resized(match.shown, _PREVIEW_CELLS)
    y, x = match.placing.places((2 * len(shown), 2 * shown.shape[1]), light)
    radius = np.hypot(y, x) / np.hypot(len(light) / light.shape[1] / 2, 0.5)
    fine = _sampled(light, y, x).reshape(len(shown), 2, -1, 2, 3)
    shown = to_encoded(shown)
    slope = np.hypot(*np.gradient(shown, axis=(0, 1))).max(axis=2)
    calm = 1 / (1 + (slope / 0.03) ** 2)
    return Pairs(
        fine.mean(axis=(1, 3)).reshape(-1, 3),
        shown.reshape(-1, 3),
        calm.ravel(),
        radius.reshape(len(shown), 2, -1, 2).mean(axis=(1, 3)).ravel(),
    )
