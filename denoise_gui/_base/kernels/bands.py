"""Features that are computed a band of rows at a time, as they are asked for.

A network's layers then take turns on rows that are still in the cache, and a tile's features never
lie in memory all at once.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from denoise_gui._base.giving_way import give_way
from denoise_gui._base.kernels.lanes import aligned
from denoise_gui._base.planes import Floats

BAND = 32  # rows that a layer computes at a time. With fewer, Python's share would hold up threads.


class Ring:
    """Room for the latest `kept` rows of features of this `shape`. Row r lies at r % kept."""

    def __init__(self, shape: tuple[int, int, int], kept: int) -> None:
        self.rows = aligned(kept, *shape[1:])
        self.height = shape[0]
        self.end = 0  # of the rows that have been put in


class Place(NamedTuple):
    """Where some features lie in a `ring`: without so many cells on every side."""

    ring: Ring
    margin: int = 0

    def cut(self, cells: int) -> "Place":
        return Place(self.ring, self.margin + cells)

    @property
    def shape(self) -> tuple[int, int, int]:
        _, width, channels = self.ring.rows.shape
        return self.ring.height - 2 * self.margin, width - 2 * self.margin, channels

    def first_of(self, rows: slice) -> int:
        """The ring's index of the first of these rows, which are about to be read or written."""
        ring = self.ring
        ring.end = max(ring.end, rows.stop + self.margin)
        assert ring.end - len(ring.rows) <= rows.start + self.margin, "the ring is too short"
        return int(rows.start + self.margin) % len(ring.rows)

    @property
    def columns(self) -> Floats:
        """All the ring's rows, without the margin to the left and the right."""
        rows = self.ring.rows
        return rows[:, self.margin : rows.shape[1] - self.margin]

    def pieces(self, rows: slice) -> Iterator[tuple[slice, Floats]]:
        """These rows as one view, or as two where the ring wraps; each with the rows it holds."""
        top = rows.start
        while top < rows.stop:
            first = self.first_of(slice(top, rows.stop))
            piece = self.columns[first : first + rows.stop - top]
            yield slice(top, top + len(piece)), piece
            top += len(piece)


class Bands:
    """Features in a `place`, where `compute(rows)` puts them when they are first needed.

    It gets at most BAND rows, from a multiple of `step` on. They are to be asked for from the top
    down, and a later layer may change in place those that it has asked for.
    """

    def __init__(self, place: Place, compute: Callable[[slice], None], step: int = 1) -> None:
        self.place, self._compute, self._step, self._done = place, compute, step, 0

    @classmethod
    def filled(
        cls, shape: tuple[int, int, int], kept: int, fill: Callable[[slice, Floats], None]
    ) -> "Bands":
        """Features in a ring of their own, whose rows `fill(rows, out)` writes."""
        place = Place(Ring(shape, kept))

        def compute(rows: slice) -> None:
            for piece in place.pieces(rows):
                fill(*piece)

        return cls(place, compute)

    @classmethod
    def of(cls, features: Floats) -> "Bands":
        """A copy of features that are all there already."""
        height, width, channels = features.shape
        return cls.filled(
            (height, width, channels), height, lambda rows, out: np.copyto(out, features[rows])
        )

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.place.shape

    def need(self, rows: int) -> None:
        """Compute the first so many rows, as far as that is not done."""
        rows = min(rows + -rows % self._step, self.shape[0])
        while self._done < rows:
            give_way()
            band = slice(self._done, min(self._done + BAND, rows))
            self._compute(band)
            self._done = band.stop

    def pieces(self, rows: slice) -> Iterator[tuple[slice, Floats]]:
        """`Place.pieces` of these rows, once they have been computed."""
        self.need(rows.stop)
        return self.place.pieces(rows)

    def cut(self, cells: int) -> "Bands":
        """These features without so many cells on every side."""
        return Bands(self.place.cut(cells), lambda rows: self.need(rows.stop + cells))

    def __iter__(self) -> Iterator[tuple[slice, Floats]]:
        """All the rows, in pieces of at most BAND."""
        height = self.shape[0]
        for top in range(0, height, BAND):
            yield from self.pieces(slice(top, min(top + BAND, height)))
