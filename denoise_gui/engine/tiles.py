"""Cutting a photo into tiles."""

import math
from collections.abc import Iterable
from itertools import pairwise, product, zip_longest

from denoise_gui._base.planes import Tile
from denoise_gui._base.threads import affordable_threads, thread_count

# Tiles start on multiples of this: every method's alignment divides it.
GRID = 64
# Larger tiles waste less on margins; smaller ones show and cancel sooner.
_SMALL, TILE_SIZE, _LARGE = 512, 768, 1024
# The directional wavelet needs the most memory: about so many bytes a pixel, with such a margin.
_BYTES_A_PIXEL, _WIDEST_MARGIN = 350, 75
_SLIVER = 192  # pixels: a narrower strip is not worth a tile of its own
_FIRST_LOOK = 512  # pixels across, in the middle of the view
# Large tiles are used with at most so many threads, and for photos of fewer pixels than this.
_MOST_THREADS_FOR_LARGE, _MOST_PIXELS_FOR_LARGE = 4, 60e6


def _cuts(start: int, stop: int, size: int, fewest: int = 1) -> list[int]:
    """The edges, both ends included, that divide a span into lengths of at most `size` pixels.

    There are at least `fewest` lengths if the grid allows. They are about even, since a sliver
    costs a whole margin.
    """
    cells = math.ceil((stop - start) / GRID)
    needed = math.ceil(cells / (size // GRID))
    count = min(cells, max(fewest, needed))
    return [start + GRID * (cells * index // count) for index in range(count)] + [stop]


def _divided(area: Tile, size: int, fewest_columns: int = 1) -> list[Tile]:
    """An area cut into tiles of at most `size` pixels a side, row by row."""
    if not (area.height and area.width):
        return []
    rows = _cuts(area.top, area.bottom, size)
    columns = _cuts(area.left, area.right, size, fewest_columns)
    pairs = product(pairwise(rows), pairwise(columns))
    return [Tile(top, left, bottom, right) for (top, bottom), (left, right) in pairs]


def _within(outer: Tile, area: Tile) -> Tile:
    """`area` on the grid and inside `outer`, grown to take in any sliver that it would leave."""
    inner = area.aligned(GRID).intersection(outer) or outer
    edges = zip(inner, outer, strict=True)
    return Tile(*(limit if abs(edge - limit) < _SLIVER else edge for edge, limit in edges))


def _around(inner: Tile, outer: Tile, size: int) -> list[Tile]:
    """Tiles of at most `size` pixels a side that cover all of `outer` but `inner`."""
    above = inner._replace(top=outer.top, bottom=inner.top)
    below = inner._replace(top=inner.bottom, bottom=outer.bottom)
    left = outer._replace(right=inner.left)
    right = outer._replace(left=inner.right)
    return [tile for side in (above, below, left, right) for tile in _divided(side, size)]


def cut(height: int, width: int, size: int = TILE_SIZE, focus: Tile | None = None) -> list[Tile]:
    """Tiles of at most `size` pixels a side that cover a photo.

    A `focus` is the area on show. It gets tiles of its own, of up to 1024 pixels, which come first,
    and its middle gets two narrow ones.
    """
    frame = Tile(0, 0, height, width)
    if focus is None or max(height, width) <= _FIRST_LOOK:
        return _divided(frame, size)
    view = _within(frame, focus)
    # The middle has the view's whole height, since every further cut costs two margins.
    x = GRID * round((view.left + view.right) / 2 / GRID)
    middle = _within(view, view._replace(left=x - _FIRST_LOOK // 2, right=x + _FIRST_LOOK // 2))
    size_in_view = _LARGE if size >= TILE_SIZE else size
    return (
        _divided(middle, size_in_view, 2)
        + _around(middle, view, size_in_view)
        + _around(view, frame, size)
    )


def with_borders_apart(height: int, width: int, border: int) -> list[Tile]:
    """Tiles that cover a photo: its edges, and long bands that keep `border` pixels from those."""
    frame = Tile(0, 0, height, width)
    if min(height, width) <= 2 * border + GRID:
        return _divided(frame, _LARGE)
    inner = frame.grown(-border)
    rows = _cuts(
        inner.top, inner.bottom, _LARGE**2 // min(width, _LARGE**2 // GRID), thread_count()
    )
    bands = [inner._replace(top=top, bottom=bottom) for top, bottom in pairwise(rows)]
    # An edge is mostly Python's work, which one thread can do while another is in a band.
    edges = _around(inner, frame, max(height, width) + GRID)
    return [tile for pair in zip_longest(bands, edges) for tile in pair if tile]


def working_memory(tiles: Iterable[Tile]) -> int:
    """The bytes that a thread needs to denoise the largest of these tiles."""
    areas = [tile.grown(_WIDEST_MARGIN) for tile in tiles]
    return _BYTES_A_PIXEL * max((area.height * area.width for area in areas), default=1)


def _all_threads_fit(size: int) -> bool:
    """Whether there is memory for every thread to denoise a tile of `size` pixels a side."""
    return affordable_threads(working_memory([Tile(0, 0, size, size)])) == thread_count()


def usual_size() -> int:
    """A tile's side in pixels: smaller where memory is short, so that more threads fit into it."""
    return TILE_SIZE if _all_threads_fit(TILE_SIZE) else _SMALL


def size_for(pixel_count: int) -> int:
    """A tile's side in pixels, for a result that nobody watches.

    It is larger than usual if every thread gets a few tiles and memory allows.
    """
    threads = thread_count()
    two_tiles_each = 2 * threads * _LARGE**2
    worthwhile = (
        threads <= _MOST_THREADS_FOR_LARGE and two_tiles_each < pixel_count < _MOST_PIXELS_FOR_LARGE
    )
    return _LARGE if worthwhile and _all_threads_fit(_LARGE) else usual_size()
