"""The open photo's denoised results, kept within a budget so that undo is instant."""

from dataclasses import replace

from denoise_gui._base import memory
from denoise_gui._base.planes import Floats, Tile
from denoise_gui.editing.pyramid import Pyramid
from denoise_gui.engine import tiles
from denoise_gui.engine.denoising import Denoised
from denoise_gui.engine.measuring import Measured
from denoise_gui.settings.chosen import Settings

BUDGET = 600_000_000  # bytes, besides the results on show
_MOST_KEPT = 24
_MOST_STAND_INS = 3


class Result(Denoised):
    """It belongs to one photo and one choice of settings for life, and so cannot go stale."""

    def __init__(self, measured: Measured, settings: Settings, focus: Tile, boost: float) -> None:
        frame = measured.source.frame
        super().__init__(
            measured,
            settings,
            tiles.cut(frame.height, frame.width, tiles.usual_size(), focus),
            boost,
        )
        self.pyramid = Pyramid(self.store, self.store.packing)

    def keep(self, tile: Tile, planes: Floats) -> None:
        super().keep(tile, planes)
        self.pyramid.add(tile)

    @property
    def share_done(self) -> float:
        return len(self.pyramid.tiles) / len(self.tiles)

    def differs_in_strength_alone(self, other: "Result") -> bool:
        def rest(settings: Settings) -> Settings:
            changes = (
                one for one in settings.changes if one[0] not in ("strength", "colour_noise")
            )
            return replace(settings, changes=tuple(changes))

        return rest(self.settings) == rest(other.settings)


class Results:
    """For the window's thread."""

    def __init__(self, measured: Measured) -> None:
        self._measured = measured
        self._kept: dict[tuple[Settings, float], Result] = {}  # the last used comes last

    def supply(self, focus: Tile, settings: Settings, boost: float) -> Result:
        found = self._kept.pop((settings, boost), None) or Result(
            self._measured, settings, focus, boost
        )
        self._kept[settings, boost] = found
        return found

    def stand_ins(self, wanted: Result) -> list[Result]:
        """What to show where `wanted` is not there yet, the most like it first."""
        others = [
            one
            for one in reversed(self._kept.values())
            if one is not wanted and one.share_done and one.signed == wanted.signed
        ]
        others.sort(key=lambda one: not one.differs_in_strength_alone(wanted))
        fullest = sorted(others, key=lambda one: -one.share_done)[:1]
        return list(dict.fromkeys(others[:_MOST_STAND_INS] + fullest))

    def trim(self, in_use: list[Denoised]) -> None:
        """Forget the longest unused. The fullest stays while one in use may need a stand-in."""
        spare = {key: one for key, one in reversed(self._kept.items()) if one not in in_use}
        needed = any(one.missing for one in in_use)
        fullest = (
            max(spare.values(), key=lambda one: one.share_done, default=None) if needed else None
        )
        room, count = memory.budget(BUDGET), 0
        for key, result in spare.items():
            size = result.pyramid.nbytes
            if result is fullest or (result.share_done and size <= room and count < _MOST_KEPT):
                room, count = room - size, count + 1
            else:
                del self._kept[key]
