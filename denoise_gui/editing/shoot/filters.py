"""Narrowing a shoot by ISO, by kind and by state."""

from collections.abc import Callable
from dataclasses import dataclass

from denoise_gui.editing.shoot.shot import EDITED, EXPORTED, FAILED, Shot

ISO_STEPS = tuple(100 * 2**stops for stops in range(1, 10))
# By its title, whether a photo with these marks is in a state.
STATES: dict[str, Callable[[tuple[str, ...]], bool]] = {
    "Edited": lambda marks: EDITED in marks,
    "Not edited": lambda marks: EDITED not in marks,
    "Exported": lambda marks: EXPORTED in marks,
    "Not exported": lambda marks: EXPORTED not in marks,
    "Failed": lambda marks: FAILED in marks,
}


@dataclass(frozen=True)
class Filter:
    """What a photo must be to pass. 0 and "" let any through.

    A photo whose ISO is not known passes no limit on it.
    """

    above_iso: int = 0
    up_to_iso: int = 0
    kind: str = ""  # as `Shot.kind`
    state: str = ""  # a key of STATES

    @property
    def needs_survey(self) -> bool:
        """Whether it asks what only a look into each file can tell."""
        return bool(self.above_iso or self.up_to_iso or self.state)

    def passes(self, shot: Shot) -> bool:
        if self.needs_survey and shot.iso is None:
            return False
        iso = shot.iso or 0
        if self.above_iso and iso <= self.above_iso:
            return False
        if self.up_to_iso and not 0 < iso <= self.up_to_iso:
            return False
        if self.kind and shot.kind != self.kind:
            return False
        return not self.state or STATES[self.state](shot.marks)
