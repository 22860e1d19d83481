"""A picture at every scale that the screen shows, so that zooming out costs no more than 100%."""

from denoise_gui._base.planes import Floats, Tile, planes_of, to_pixels
from denoise_gui._base.raster import Raster
from denoise_gui.engine.store import Packing, Store
from denoise_gui.engine.tiles import GRID

# Level n is 2ⁿ times smaller. Tiles still start on whole pixels at the last one.
LAST_LEVEL = GRID.bit_length() - 1


def _halved(planes: Floats) -> Floats:
    """The mean of each 2×2 pixels of (channels, height, width) planes. An odd edge is repeated."""
    frame = Tile(0, 0, *planes.shape[1:])
    even = frame.aligned(2)
    if even != frame:
        planes = planes_of(to_pixels(planes), even)
    rows = planes[:, ::2] + planes[:, 1::2]
    halved = rows[:, :, ::2] + rows[:, :, 1::2]
    halved /= 4
    return halved


class Pyramid:
    """A raster at every scale: `levels[n]` is 2ⁿ times smaller. Any thread may add to it.

    The smaller levels are averages of the full-size pixels.
    """

    def __init__(self, base: Raster, packing: Packing) -> None:
        frames = (base.frame.at_level(level) for level in range(1, LAST_LEVEL + 1))
        self._smaller = [
            Store((frame.height, frame.width, *base.shape[2:]), packing) for frame in frames
        ]
        self.levels = [base, *self._smaller]
        self.tiles: list[Tile] = []  # those that are there at every level, in the order they came

    @property
    def nbytes(self) -> int:
        return sum(level.nbytes for level in self.levels if isinstance(level, Store))

    def add(self, tile: Tile) -> None:
        """Fill in the smaller levels from a tile that the full-size raster now has."""
        planes = self.levels[0].planes(tile)
        for level, store in enumerate(self._smaller, 1):
            planes = _halved(planes)
            store.put(tile.at_level(level), planes)
        self.tiles.append(tile)
