"""Mending the pixels that stand out in all of a burst's frames, before those are aligned.

Aligning would take them for stars that stand still, and then smear each into a dotted line.
"""

import math

import numpy as np

from denoise_gui._base.planes import Booleans, Floats, Integers, Tile, planes_of, trim
from denoise_gui._base.threads import for_each, mapped
from denoise_gui.bursts.frames import Frame
from denoise_gui.bursts.spool import Spooled
from denoise_gui.methods.mosaic import hot_sites
from denoise_gui.noise.correcting.detail import robust_sigma
from denoise_gui.photo.raw.patterns import Pattern, repeated

_MOST_FRAMES = 6  # that are searched
_SMALLEST_SIDE = 24  # pixels
_TILE = 256  # The noise is taken to be even in a square of so many pixels a side.
_ROUNDS = 2  # A hot pixel can hide behind a hotter one.
_ALL_ALIKE = np.ones((1, 1), np.intp)  # the pattern of a plane that is no mosaic's
_CURVES = [0] * 3, [1] * 3, [1] * 3  # for values in standard deviations: see `hot_sites`


def _lasting(frames: list[Frame], area: Tile) -> Floats:
    """What an area's samples have in all frames, as planes (1 or 3, height, width).

    It is the lower of the means of the earlier frames and of the later ones, which has little
    noise, and nothing of a star that passes.
    """
    inside = area.intersection(frames[0].frame) or area

    def mean(some: list[Frame]) -> Floats:
        total = some[0].samples[inside.slices].astype(np.float32)
        for frame in some[1:]:
            total += frame.samples[inside.slices]
        return total / np.float32(len(some))

    half = len(frames) // 2
    return planes_of(np.minimum(mean(frames[:half]), mean(frames[half:])), area.relative_to(inside))


def _hot_in(plane: Floats, pattern: Pattern, area: Tile) -> Booleans:
    """Which samples of an area are hot. `plane` has `hot_sites.MARGIN` more on every side."""
    around, side = area.grown(hot_sites.MARGIN), len(pattern)
    sigma = robust_sigma((plane[side::4] - plane[:-side:4]) / np.float32(math.sqrt(2)))
    is_hot = np.zeros((area.height, area.width), bool)
    if sigma < 1e-6 * np.abs(plane).max():  # With no noise it is a drawing, whose dots are meant.
        return is_hot
    values, colours = plane / np.float32(sigma), repeated(pattern.astype(np.uint8), around)
    inner = trim(values, hot_sites.MARGIN)
    for _ in range(_ROUNDS):
        repaired = hot_sites.repaired_values(values, colours, _CURVES)
        is_new = repaired < inner
        if not is_new.any():
            break
        is_hot |= is_new
        inner[is_new] = repaired[is_new]
    return is_hot


def _search(frames: list[Frame]) -> Integers:
    """The channel, row and column of each hot sample, as (3, count)."""
    pattern = _ALL_ALIKE if frames[0].pattern is None else frames[0].pattern
    whole = frames[0].frame

    def in_tile(area: Tile) -> Integers:
        planes = _lasting(frames, area.grown(hot_sites.MARGIN))
        is_hot = np.array([_hot_in(plane, pattern, area) for plane in planes])
        return np.argwhere(is_hot).T + np.array([[0], [area.top], [area.left]])

    return np.hstack(mapped(in_tile, whole.blocks(_TILE)))


def _mend(frame: Frame, hot: Integers) -> None:
    """Replace hot samples (3, count) by the median of the nearest ones of their colour."""
    assert isinstance(frame.samples, Spooled)
    samples = frame.samples[:]
    channels, rows, columns = hot[..., None]
    reach = 1 if frame.pattern is None else 2
    steps = np.argwhere(np.ones((2 * reach + 1,) * 2)) - reach
    down, along = steps[steps.any(axis=1)].T
    y, x = (rows + down).clip(0, len(samples) - 1), (columns + along).clip(0, samples.shape[1] - 1)
    around = np.atleast_3d(samples)[y, x, channels].astype(np.float32)
    if frame.pattern is not None:
        side = len(frame.pattern)
        is_other = frame.pattern[y % side, x % side] != frame.pattern[rows % side, columns % side]
        around[is_other] = np.nan
    np.atleast_3d(samples)[hot[1], hot[2], hot[0]] = np.nanmedian(around, axis=1)
    frame.samples.replace(samples)


def remove(frames: list[Frame]) -> None:
    """Mend the hot pixels of two or more spooled frames, in place."""
    # Frames that were turned another way, or have another depth, have other values or places.
    first = frames[0]
    alike = [
        frame
        for frame in frames
        if frame.samples.dtype == first.samples.dtype
        and np.array_equal(np.asarray(frame.pattern), np.asarray(first.pattern))
    ]
    if len(alike) < 2 or min(first.shape[:2]) < _SMALLEST_SIDE:
        return
    hot = _search(alike[:: math.ceil(len(alike) / _MOST_FRAMES)])
    if hot.size:
        for_each(alike, lambda frame: _mend(frame, hot))
