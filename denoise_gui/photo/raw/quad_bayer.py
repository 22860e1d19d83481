"""Remosaicing: a phone's quad-Bayer mosaic, with 2×2 sites under each filter, as a Bayer one.

Each sample moves to a nearby site that has its colour in Bayer's pattern, and is corrected by how
much the picture changes on the way. So the noise stays nearly white, as the network expects.
"""

import functools
from dataclasses import replace

import numpy as np

from denoise_gui._base.kernels.convolution import Convolution
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, Integers, Reals, Tile, trim
from denoise_gui._base.threads import for_each
from denoise_gui.photo.raw import kriging, patterns
from denoise_gui.photo.raw.patterns import Pattern
from denoise_gui.photo.raw.sensor import Recording

_SIDE = 4  # of the pattern
_MARGIN = 8  # sites that the correction looks at, on every side of a repeat
_BLOCK = 512  # sites a side
_NOISE, _STRETCHES = 0.2, (1, 10, 1 / 10)  # for `kriging.weights`
_DOUBT = 1.2  # Changes whose power is this many times the noise's are halved.
_QUAD = np.kron(patterns.CANONICAL["bayer"], np.ones((2, 2), np.intp))
_BAYER = np.tile(patterns.CANONICAL["bayer"], (2, 2))
# The row, or column, of a repeat that each one of Bayer's is taken from.
_SOURCES = np.array([0, 2, 1, 3])


def _first_repeat(recording: Recording) -> tuple[int, int] | None:
    """Return the row and column at which a square of red starts; None if it is not quad-Bayer."""
    colours = np.array(["RGB".find(letter) for letter in recording.colours])[recording.pattern]
    for y, x in np.ndindex(_SIDE, _SIDE):
        if np.array_equal(np.roll(colours, (-y, -x), (0, 1)), _QUAD):
            return y, x
    return None


def is_quad(recording: Recording) -> bool:
    """Whether a recording is a quad-Bayer mosaic of at least one whole repeat."""
    return min(recording.counts.shape[:2]) >= _SIDE and _first_repeat(recording) is not None


@functools.cache
def _correction() -> Convolution:
    """The filter that gives the change from source to site, for the 16 sites of each repeat.

    It gives them for each of _STRETCHES in turn.
    """
    sites = np.indices((_SIDE, _SIDE)).reshape(2, -1).T
    places = np.vstack([sites, _SOURCES[sites]]) + _MARGIN
    side = _SIDE + 2 * _MARGIN
    window: Pattern = patterns.repeated(_QUAD, Tile(0, 0, side, side))
    filters = []
    for stretch in _STRETCHES:
        weights = kriging.weights(window, places, np.tile(_BAYER.ravel(), 2), _NOISE, stretch)
        at_sites, at_sources = np.split(weights, 2)
        filters.append(at_sites - at_sources)
    return Convolution(np.vstack(filters)[:, None], step=_SIDE)


def _changes(balanced: Floats) -> Floats:
    """Return each site's change, (rows, columns, 16), for the repeats inside a mosaic's margin.

    Where an edge runs along the rows or the columns, the filter that expects that is used. The
    squares of one colour tell the direction.
    """
    filtered = _correction()(balanced[..., None])
    any_way, along_rows, down_columns = np.split(filtered[..., : 3 * _SIDE**2], 3, axis=2)
    squares = trim(balanced[None], _MARGIN - 2)
    across = correlate(squares, [1, 1], [1, -1], 2) ** 2
    down = correlate(squares, [1, -1], [1, 1], 2) ** 2
    across, down = (correlate(rough, [1, 2, 2, 1], [1, 2, 2, 1], 2)[0] for rough in (across, down))
    lean = ((down - across) / (down + across + 1e-12))[..., None]
    directed = np.where(lean > 0, along_rows, down_columns)
    changes = any_way + np.abs(lean) * (directed - any_way)
    # A change that is no more than noise is left out: it would only make the noise blotchy.
    diagonal = correlate(balanced[None], [0.5, -0.5], [1, -1], 2) ** 2
    noise = correlate(diagonal, [0.1] * 10, [0.1] * 10, 2)[0, ..., None]
    power = (changes**2).mean(axis=2, keepdims=True)
    return changes * power**2 / (power**2 + (_DOUBT * noise) ** 2 + 1e-24)


def _continued(start: int, stop: int, size: int) -> Integers:
    """Return the rows `start..stop`. Past the edge, the nearest whole repeat stands in for them."""
    rows = np.arange(start, stop)
    last_alike = size - 1 - (size - 1 - rows) % _SIDE
    return np.where(rows < 0, rows % _SIDE, np.minimum(rows, last_alike))


def as_bayer(quad: Recording, balance: Reals) -> Recording:
    """Return a quad-Bayer recording as a Bayer one of the same size. `balance` is (3,) gains."""
    origin = _first_repeat(quad)
    assert origin is not None
    frame, out = Tile(0, 0, *quad.counts.shape), np.empty_like(quad.counts)
    blacks = np.roll(quad.black[quad.pattern], (-origin[0], -origin[1]), (0, 1))
    black = np.array([blacks[colour == _QUAD].mean() for colour in range(3)], np.float32)
    saturated = quad.white * quad.ceiling

    def remosaic(repeats: Tile) -> None:
        """Do an area of whole repeats, which is counted from the first of them."""
        grown = repeats.grown(_MARGIN)
        around = grown.moved(*origin)
        rows = _continued(around.top, around.bottom, frame.height)
        counts = quad.counts[rows][:, _continued(around.left, around.right, frame.width)]
        above_black = counts - patterns.repeated(blacks, grown)
        # Detail borrowed from a saturated colour would be false.
        balanced = np.minimum(above_black * patterns.repeated(balance[_QUAD], grown), saturated)
        changes = _changes(balanced.astype(np.float32))
        new = np.empty((repeats.height, repeats.width), np.float32)
        for index, ((y, x), colour) in enumerate(np.ndenumerate(_BAYER)):
            source = tuple(slice(_MARGIN + _SOURCES[at], -_MARGIN, _SIDE) for at in (y, x))
            moved = above_black[source] + changes[..., index] / balance[colour] + black[colour]
            new[y::_SIDE, x::_SIDE] = np.where(counts[source] < saturated, moved, saturated)
        if out.dtype.kind != "f":
            new = np.rint(new).clip(0, saturated)
        area = repeats.moved(*origin)
        if inside := area.intersection(frame):
            out[inside.slices] = new[inside.relative_to(area).slices]

    for_each(frame.moved(-origin[0], -origin[1]).aligned(_SIDE).blocks(_BLOCK), remosaic)
    pattern = np.roll(patterns.CANONICAL["bayer"], origin, (0, 1))
    return replace(quad, counts=out, pattern=pattern, colours="RGB", black=black)
