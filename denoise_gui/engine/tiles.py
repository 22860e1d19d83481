"""Cutting a photo into tiles."""

from collections.abc import Iterable
from itertools import pairwise, product

from denoise_gui._base.planes import Tile
from denoise_gui._base.threads import affordable_threads, thread_count

# Tiles start on multiples of this: every method's alignment divides it.
GRID = 64
# Larger tiles waste less on margins; smaller ones show and cancel sooner.
_SMALL, TILE_SIZE, _LARGE = 512, 768, 1024
# The mosaic network needs the most memory: about so many bytes a pixel, with so wide a margin.
_BYTES_A_PIXEL, _WIDEST_MARGIN = 350, 75
_SLIVER = 192
_FIRST_LOOK = 512  # pixels across, in the middle of the view


def _cuts(start: int, stop: int, size: int, fewest: int = 1) -> list[int]:
    """About evenly, since a sliver costs a whole margin."""
    units = -(-(stop - start) // GRID)
    parts = min(units, max(fewest, -(-units // (size // GRID))))
    return [start + GRID * (units * part // parts) for part in range(parts)] + [stop]


def _divided(area: Tile, size: int, fewest_columns: int = 1) -> list[Tile]:
    if not (area.height and area.width):
        return []
    rows, columns = (
        _cuts(area.top, area.bottom, size),
        _cuts(area.left, area.right, size, fewest_columns),
    )
    pairs = product(pairwise(rows), pairwise(columns))
    return [Tile(top, left, bottom, right) for (top, bottom), (left, right) in pairs]


def _within(outer: Tile, area: Tile) -> Tile:
    """An area on the grid, which takes in any sliver that it would leave of `outer`."""
    inner = area.aligned(GRID).intersection(outer) or outer
    edges = zip(inner, outer, strict=True)
    return Tile(*(limit if abs(edge - limit) < _SLIVER else edge for edge, limit in edges))


def _around(inner: Tile, outer: Tile, size: int) -> list[Tile]:
    above, below = (
        inner._replace(top=outer.top, bottom=inner.top),
        inner._replace(top=inner.bottom, bottom=outer.bottom),
    )
    beside = outer._replace(right=inner.left), outer._replace(left=inner.right)
    return [tile for part in (above, below, *beside) for tile in _divided(part, size)]


def cut(height: int, width: int, size: int = TILE_SIZE, focus: Tile | None = None) -> list[Tile]:
    """Tiles of at most `size` a side.

    A `focus` gets tiles of its own, of up to 1024, to come first, and its middle two narrow ones.
    """
    frame = Tile(0, 0, height, width)
    if focus is None or max(height, width) <= _FIRST_LOOK:
        return _divided(frame, size)
    view = _within(frame, focus)
    # Its whole height, since every further cut costs two margins.
    x = GRID * round((view.left + view.right) / 2 / GRID)
    middle = _within(view, view._replace(left=x - _FIRST_LOOK // 2, right=x + _FIRST_LOOK // 2))
    near = _LARGE if size >= TILE_SIZE else size
    return _divided(middle, near, 2) + _around(middle, view, near) + _around(view, frame, size)


def working_memory(tiles: Iterable[Tile]) -> int:
    """The bytes that a thread needs to denoise the largest of these."""
    areas = [tile.grown(_WIDEST_MARGIN) for tile in tiles]
    return _BYTES_A_PIXEL * max((area.height * area.width for area in areas), default=1)


def _all_threads_fit(size: int) -> bool:
    return affordable_threads(working_memory([Tile(0, 0, size, size)])) == thread_count()


def usual_size() -> int:
    """Smaller where memory is short, so that more threads fit into it."""
    return TILE_SIZE if _all_threads_fit(TILE_SIZE) else _SMALL


def size_for(pixel_count: int) -> int:
    """For a result that nobody watches: larger, if every thread gets a few and memory allows."""
    worthwhile = thread_count() <= 4 and 2 * thread_count() * _LARGE**2 < pixel_count < 60e6
    return _LARGE if worthwhile and _all_threads_fit(_LARGE) else usual_size()
