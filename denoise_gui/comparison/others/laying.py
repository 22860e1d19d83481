"""Another program's picture as a result for this photo, and what had to be done to make it one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Doubles, Floats, Reals, Tile, to_pixels, to_planes
from denoise_gui._base.raster import Computed, Mapped, Raster, Samples
from denoise_gui.comparison.others import tones
from denoise_gui.comparison.others.detail import levelled, resized
from denoise_gui.comparison.others.registering import Kind, Mapping, register
from denoise_gui.photo.model import PhotoError
from denoise_gui.photo.raw.develop import mix
from denoise_gui.photo.reading import read
from denoise_gui.transforms.warping import BLOCK, Blocks, centres, warp_area

AS_IT_IS = "It is taken as it is."
_SAME_SIZE = 0.03  # A zoom further from 1 is a resizing.
_STRAIGHT = 0.05  # degrees
_CELLS, _LEAST_CELL = 120, 8  # along the longer side, and their least side in pixels
_BUSY = 0.03  # A cell that differs so much from its neighbours counts half.
_SAME_TONES = 1.5 / 255  # the root mean square of a change of tones that is not worth making
_CLIPPING_BIAS = 2  # A mean may be off by this, times its cell's spread and its clipped share.
_DIMMEST = 0.02  # A picture that is no brighter anywhere is a measurement with a scale of its own.
_BROAD_CELLS = 12  # along the longer side, for telling one scene from another
_SAME_SCENE = 0.5  # the correlation of the cells, for pictures that could not be laid on each other
_PLAIN = 0.02  # Cells that differ by less than this hold no scene.


@dataclass(frozen=True)
class Laid:
    """Their picture in the photo's frame. It is black outside the `covered` area.

    `remark` says what was done to it.
    """

    picture: Raster
    covered: Tile
    remark: str


def _shifted(theirs: Floats, frame: Tile, shift: tuple[int, int]) -> tuple[Raster, Tile]:
    """Their pixels, a whole number of them away from ours; and the area that they cover."""
    down, along = shift
    samples = Samples(theirs)
    covered = samples.frame.moved(-down, -along).intersection(frame) or frame
    shape = frame.height, frame.width, *theirs.shape[2:]
    return Computed(shape, lambda area: samples.around(area.moved(down, along))), covered


def _covered_by(mapping: Mapping, their_size: tuple[int, ...], frame: Tile) -> Tile:
    """A large rectangle of the photo that lies wholly within their picture."""
    step = max(1, max(frame.height, frame.width) // 800)
    rows, columns = (np.arange(0.5, side, step, dtype=np.float64) for side in frame[2:])
    places = mapping(np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=2))
    outside = np.max((places < 0) | (places > their_size), axis=2)
    top, left, bottom, right = 0, 0, len(rows), len(columns)
    # The edge with the greatest share outside moves in, until none is outside.
    while bottom > top + 1 and right > left + 1:
        inner = outside[top:bottom, left:right]
        shares = [edge.mean() for edge in (inner[0], inner[:, 0], inner[-1], inner[:, -1])]
        if not max(shares):
            break
        top, left, bottom, right = np.add(
            (top, left, bottom, right), np.diag([1, 1, -1, -1])[np.argmax(shares)]
        ).tolist()
    return Tile(
        top * step,
        left * step,
        frame.height if bottom == len(rows) else (bottom - 1) * step + 1,
        frame.width if right == len(columns) else (right - 1) * step + 1,
    )


def _resampled(theirs: Floats, frame: Tile, mapping: Mapping) -> tuple[Raster, Tile]:
    """Their pixels, interpolated at each of ours; and the area that they cover."""
    covered, their_size = _covered_by(mapping, theirs.shape[:2], frame), theirs.shape[:2]
    if abs(mapping.zoom - 1) > _SAME_SIZE:
        theirs = to_pixels(np.array([resized(plane, mapping.zoom) for plane in to_planes(theirs)]))
    samples, scale = Samples(theirs), np.divide(theirs.shape[:2], their_size)

    def planes(area: Tile) -> Floats:
        whole = area.aligned(BLOCK)
        places = np.moveaxis(centres(whole.height // BLOCK, whole.width // BLOCK), 0, 2) + whole[:2]
        middles = mapping(places) * scale
        slopes = np.array([mapping(places + step) * scale - middles for step in np.eye(2)])
        blocks = Blocks(np.moveaxis(middles, 2, 0).copy(), np.moveaxis(slopes, 3, 0).copy())
        return warp_area(samples, blocks)[:, *area.relative_to(whole).slices]

    return Computed((frame.height, frame.width, *theirs.shape[2:]), planes), covered


def _deeds(mapping: Mapping) -> list[str]:
    """Words for each thing that resampling by this mapping does."""
    slopes = mapping.slopes
    angle = math.degrees(math.atan2(slopes[0, 1] - slopes[1, 0], slopes.trace()))
    deeds = []
    if abs(mapping.zoom - 1) > _SAME_SIZE:
        deeds.append(f"resized to {mapping.zoom:.0%}")
    if abs(angle) > _STRAIGHT:
        deeds.append(f"rotated by {abs(angle):.1f}°")
    if mapping.kind is Kind.WARP:
        deeds.append("warped")
    return deeds or [
        "moved by a fraction of a pixel" if mapping.kind is Kind.SHIFT else "stretched"
    ]


class _Cells(NamedTuple):
    """Squares of a picture: their `means` (channels, rows, columns) and `places` (2, ...).

    `doubts` says for each mean how far noise that was clipped may have moved it.
    """

    means: Doubles
    places: Doubles
    doubts: Doubles

    @classmethod
    def of(cls, picture: Raster, area: Tile) -> "_Cells":
        side = max(_LEAST_CELL, max(area.height, area.width) // _CELLS)
        side = min(side, area.height, area.width)
        planes, box = to_planes(picture.pixels(area)), [1 / side] * side

        def means_of(values: Floats) -> Doubles:
            return correlate(values, box, box, side).astype(float)

        means = means_of(planes)
        spreads = np.sqrt(np.maximum(means_of(planes * planes) - means**2, 0))
        clipped = means_of(((planes == 0) | (planes == 1)).astype(np.float32))
        places = centres(*means.shape[1:], side=side) + np.array(area[:2])[:, None, None]
        return cls(means, places, _CLIPPING_BIAS * spreads * clipped)


def _shows_the_same(ours: _Cells, theirs: _Cells) -> bool:
    """Whether two pictures' broad shapes go together; or ours has none to tell by."""
    factor = min(1, _BROAD_CELLS / max(ours.means.shape[1:]))
    our_shapes, their_shapes = (
        resized((cells.means.mean(axis=0) - cells.means.mean()).astype(np.float32), factor)
        for cells in (ours, theirs)
    )
    norms = np.sqrt((our_shapes**2).sum() * (their_shapes**2).sum())
    return bool(
        our_shapes.std() < _PLAIN or (our_shapes * their_shapes).sum() > _SAME_SCENE * norms
    )


def _in_our_tones(
    our_cells: _Cells, their_cells: _Cells, frame: Tile
) -> Callable[[Floats, Tile], Floats] | None:
    """A function that brings an area's planes to our tones; None if they have them already."""
    around = np.pad(their_cells.means, [(0, 0), (1, 1), (1, 1)], "edge")
    down, along = (
        around[:, 2:, 1:-1] - around[:, :-2, 1:-1],
        around[:, 1:-1, 2:] - around[:, 1:-1, :-2],
    )
    steps = np.hypot(down, along).max(axis=0).ravel()
    # The fit expects values of about 0..1. A measurement's may lie anywhere.
    black, white = np.quantile(our_cells.means, [0.001, 0.999]).tolist()
    is_a_picture = black < 0.9 and _DIMMEST < white < 1.5
    black, width = (0, 1) if is_a_picture else (black, white - black + 1e-12)
    ours = (our_cells.means.reshape(len(our_cells.means), -1) - black) / width
    theirs, places = their_cells.means.reshape(ours.shape), our_cells.places.reshape(2, -1)
    doubts = (our_cells.doubts + their_cells.doubts).reshape(ours.shape) / width
    calm = 1 / (1 + (steps / (_BUSY * (np.ptp(theirs) + 1e-12))) ** 2)

    def error_of(cells: Reals) -> float:
        errors = np.maximum(np.abs(cells - ours) - doubts, 0)
        return float(np.average((errors**2).mean(axis=0), weights=calm))

    before = error_of((theirs - black) / width)
    if before < _SAME_TONES**2:
        return None
    trusted = calm / (1 + (doubts.max(axis=0) / _SAME_TONES) ** 2)
    fitted = tones.fit(theirs, ours, places, trusted, frame)
    after = error_of(fitted.apply(theirs, *places))
    # Blur and noise change the cells too, but no change of tones takes that back.
    if not (before - after > _SAME_TONES**2 and before > 2 * after):
        return None

    def apply(planes: Floats, area: Tile) -> Floats:
        rows, columns = np.ogrid[area.slices]
        return np.asarray(fitted.apply(planes, rows + 0.5, columns + 0.5) * width + black, "f4")

    return apply


def _with_channels(pixels: Floats, channels: int) -> Floats:
    if channels == 1:
        return pixels if pixels.ndim == 2 else pixels.mean(axis=2)
    return pixels if pixels.ndim == 3 else np.dstack([pixels] * 3)


def _in_place(theirs: Floats, ours: Raster) -> tuple[Raster, Tile, list[str], bool] | None:
    """Their picture in our frame, the area that it covers, and words for what was done to it.

    Last comes whether it was resampled. The result is None if its place was not found.
    """
    mapping = register(levelled(ours.pixels()), levelled(theirs))
    if mapping is None:
        return None
    deeds = [f"turned by {90 * mapping.quarter_turns}°"] if mapping.quarter_turns else []
    theirs = np.rot90(theirs, mapping.quarter_turns)
    if (shift := mapping.whole_shift(theirs.shape[:2])) is not None:
        deeds += [f"placed at x {-shift[1]}, y {-shift[0]}"] if any(shift) else []
        return *_shifted(theirs, ours.frame, shift), deeds, False
    return *_resampled(theirs, ours.frame, mapping), deeds + _deeds(mapping), True


def _sentence(deeds: list[str]) -> str:
    listed = f"{', '.join(deeds[:-1])} and {deeds[-1]}" if deeds[1:] else "".join(deeds)
    return f"It was {listed}." if deeds else AS_IT_IS


def lay(
    path: Path, ours: Raster, reference: Raster | None = None, from_srgb: Reals | None = None
) -> Laid:
    """Read another program's result, and lay it on our picture of the photo. Raises PhotoError.

    It is never fitted to the `reference`, which would flatter it; but it may have its tones.
    `from_srgb` is the matrix to our colours in linear light, if those are a camera's.
    """
    theirs = _with_channels(read(path).pixels, ours.channels)
    if from_srgb is not None and theirs.ndim == 3:
        theirs = Mapped(
            Samples(theirs), lambda planes: to_encoded(mix(from_srgb, to_linear(planes)))
        ).pixels()
    placed = _in_place(theirs, ours)
    stranger = PhotoError(f"Cannot compare {path}: it was not found to show this photo.")
    if placed is None and theirs.shape != ours.shape:
        raise stranger
    picture, covered, deeds, is_resampled = placed or (Samples(theirs), ours.frame, [], False)
    their_cells = _Cells.of(picture, covered)
    known = [_Cells.of(raster, covered) for raster in (ours, reference) if raster]
    if not any(_shows_the_same(cells, their_cells) for cells in known):
        raise stranger
    retonings = [_in_our_tones(cells, their_cells, ours.frame) for cells in known]
    retone = retonings[0] if all(retonings) else None
    remarks = [_sentence(deeds + (["matched in tone and colour"] if retone else []))]
    if covered != ours.frame:
        remarks.append(f"It covers {covered.width} × {covered.height} px of the photo.")
    if is_resampled:
        remarks.append("Resampling smooths it a little.")

    def planes(area: Tile) -> Floats:
        out = np.zeros((ours.channels, area.height, area.width), np.float32)
        if inside := area.intersection(covered):
            values = picture.planes(inside)
            out[:, *inside.relative_to(area).slices] = retone(values, inside) if retone else values
        return out

    return Laid(Computed(ours.shape, planes), covered, " ".join(remarks))
