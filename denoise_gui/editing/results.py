"""The open photo's denoised results, kept within a budget so that undo is instant."""

from dataclasses import replace

from denoise_gui._base import memory
from denoise_gui._base.planes import Floats, Tile
from denoise_gui.editing import first_start
from denoise_gui.editing.pyramid import Pyramid
from denoise_gui.engine import tiles
from denoise_gui.engine.denoising import Denoised
from denoise_gui.engine.measuring import Measured
from denoise_gui.settings.chosen import Settings

BUDGET = 600_000_000  # bytes, besides the results on show
_MOST_KEPT = 24
_MOST_STAND_INS = 3
_STRENGTHS = "strength", "colour_noise"


class Result(Denoised):
    """A denoising at every scale, whose first tiles lie at `focus`.

    It belongs to one photo and one choice of settings for life, and so cannot go stale.
    """

    def __init__(self, measured: Measured, settings: Settings, focus: Tile, boost: float) -> None:
        frame = measured.source.frame
        cuts = tiles.cut(frame.height, frame.width, tiles.usual_size(), focus)
        super().__init__(measured, settings, cuts, boost)
        self.pyramid = Pyramid(self.store, self.store.packing)

    def keep(self, tile: Tile, planes: Floats) -> None:
        super().keep(tile, planes)
        self.pyramid.add(tile)
        first_start.under_way.clear()

    @property
    def share_done(self) -> float:
        """The share of the tiles that has been denoised, from 0 to 1."""
        return len(self.pyramid.tiles) / len(self.tiles)

    def differs_in_strength_alone(self, other: "Result") -> bool:
        """Whether the two have the same settings, apart from Strength and Colour noise."""

        def without_strengths(settings: Settings) -> Settings:
            changes = tuple(
                (key, value) for key, value in settings.changes if key not in _STRENGTHS
            )
            return replace(settings, changes=changes)

        return without_strengths(self.settings) == without_strengths(other.settings)


class Results:
    """One photo's results, by their settings and their boost. For the window's thread only."""

    def __init__(self, measured: Measured) -> None:
        self._measured = measured
        self._kept: dict[tuple[Settings, float], Result] = {}  # the last used comes last

    def supply(self, focus: Tile, settings: Settings, boost: float) -> Result:
        """The result for these settings at `boost` times their Strength.

        If none is kept, it is a new and empty one, which starts at `focus`.
        """
        result = self._kept.pop((settings, boost), None)
        if result is None:
            result = Result(self._measured, settings, focus, boost)
        self._kept[settings, boost] = result
        return result

    def stand_ins(self, wanted: Result) -> list[Result]:
        """The results to show where `wanted` is not there yet, the most like it first."""
        others = [
            result
            for result in reversed(self._kept.values())
            if result is not wanted and result.share_done and result.signed == wanted.signed
        ]
        others.sort(key=lambda result: not result.differs_in_strength_alone(wanted))
        fullest = sorted(others, key=lambda result: -result.share_done)[:1]
        return list(dict.fromkeys(others[:_MOST_STAND_INS] + fullest))

    def trim(self, in_use: list[Denoised], keeps_spares: bool = True) -> None:
        """Forget the longest unused results, beyond the budget; or all, unless it `keeps_spares`.

        The fullest stays while one that is in use may need a stand-in.
        """
        spare = {
            key: result for key, result in reversed(self._kept.items()) if result not in in_use
        }
        fullest = None
        if any(denoised.missing for denoised in in_use):
            fullest = max(spare.values(), key=lambda result: result.share_done, default=None)
        room = memory.budget(BUDGET) if keeps_spares else 0
        count = 0
        for key, result in spare.items():
            size = result.pyramid.nbytes
            if result is fullest or (result.share_done and size <= room and count < _MOST_KEPT):
                room -= size
                count += 1
            else:
                del self._kept[key]
