"""All that the user has chosen for one photo: one step of its undo history."""

from dataclasses import dataclass, replace
from typing import Self

from denoise_gui.comparison.panes import Pane
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.local import Local


@dataclass(frozen=True)
class Choices:
    settings: Settings = Settings()  # of the result that is saved
    comparing: bool = False
    panes: tuple[Pane, ...] = ()
    selected: int = 0

    @property
    def shown(self) -> tuple[Pane, ...]:
        """Before and after, or the grid. The photo's brush strokes apply to every pane."""
        if not self.comparing:
            return "original", self.settings
        local = self.settings.local
        return tuple(
            replace(one, local=local) if isinstance(one, Settings) else one for one in self.panes
        )

    @property
    def edited(self) -> Pane:
        """What the parameter dock stands for."""
        return self.shown[self.selected] if self.comparing else self.settings

    def with_edited(self, pane: Pane) -> Self:
        if self.comparing:
            return replace(
                self, panes=(*self.panes[: self.selected], pane, *self.panes[self.selected + 1 :])
            )
        assert isinstance(pane, Settings)
        return replace(self, settings=replace(pane, local=self.settings.local))

    def with_local(self, local: Local) -> Self:
        return replace(self, settings=replace(self.settings, local=local))

    def with_grid(self, panes: tuple[Pane, ...], selected: int | None = None) -> Self:
        last = len(panes) - 1
        return replace(
            self,
            comparing=True,
            panes=panes,
            selected=last if selected is None else min(selected, last),
        )
