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

    @property
    def result_pane(self) -> int | None:
        """Which pane of the grid is the result, if any is."""
        alike = [index for index, one in enumerate(self.panes) if self._is_result(one)]
        return self.selected if self.selected in alike else next(iter(alike), None)

    def _is_result(self, pane: Pane) -> bool:
        return (
            isinstance(pane, Settings) and replace(pane, local=self.settings.local) == self.settings
        )

    def with_edited(self, pane: Pane) -> Self:
        """A method changed in the grid becomes the result; outside, the result's pane follows."""
        index = self.selected if self.comparing else self.result_pane
        panes = tuple(pane if at == index else one for at, one in enumerate(self.panes))
        if isinstance(pane, Settings):
            return replace(self, panes=panes, settings=replace(pane, local=self.settings.local))
        return replace(self, panes=panes)

    def carried_to(self, settings: Settings) -> Self:
        """For another photo: its own settings, in the same comparison."""
        if not self.comparing:
            return type(self)(settings)
        panes: list[Pane] = [
            one.for_any_photo() if isinstance(one, Settings) else "original" for one in self.panes
        ]
        if self.result_pane is not None:
            panes[self.result_pane] = settings
        return replace(self, settings=settings, panes=tuple(panes))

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
