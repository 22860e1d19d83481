"""All that the user has chosen for one photo: one step of its undo history."""

from dataclasses import dataclass, replace
from typing import Self

from denoise_gui.comparison.panes import Pane
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.local import Local


@dataclass(frozen=True)
class Choices:
    """A photo's settings, and its comparison: a grid of `panes`, on show while `comparing`."""

    settings: Settings = Settings()  # of the result that is saved
    comparing: bool = False
    panes: tuple[Pane, ...] = ()
    selected: int = 0  # an index into `panes`

    @property
    def shown(self) -> tuple[Pane, ...]:
        """The panes on show: before and after, or the grid. The photo's strokes apply to each."""
        if not self.comparing:
            return "original", self.settings
        local = self.settings.local
        return tuple(
            replace(pane, local=local) if isinstance(pane, Settings) else pane
            for pane in self.panes
        )

    @property
    def edited(self) -> Pane:
        """The pane that the parameter dock stands for: the selected one, or else the result."""
        return self.shown[self.selected] if self.comparing else self.settings

    @property
    def result_pane(self) -> int | None:
        """The index of the grid's pane that is the result, or None. The selected one goes first."""
        alike = [index for index, pane in enumerate(self.panes) if self._is_result(pane)]
        if self.selected in alike:
            return self.selected
        return alike[0] if alike else None

    def _is_result(self, pane: Pane) -> bool:
        return (
            isinstance(pane, Settings) and replace(pane, local=self.settings.local) == self.settings
        )

    def with_edited(self, pane: Pane) -> Self:
        """These choices with `pane` in place of the edited one.

        A method changed in the grid becomes the result. Outside the grid, the result's pane follows
        the change.
        """
        index = self.selected if self.comparing else self.result_pane
        panes = tuple(pane if at == index else old_pane for at, old_pane in enumerate(self.panes))
        if isinstance(pane, Settings):
            return replace(self, panes=panes, settings=replace(pane, local=self.settings.local))
        return replace(self, panes=panes)

    def carried_to(self, settings: Settings) -> Self:
        """The choices for another photo: its own `settings`, in the same comparison."""
        if not self.comparing:
            return type(self)(settings)
        panes: list[Pane] = [
            pane.for_any_photo() if isinstance(pane, Settings) else "original"
            for pane in self.panes
        ]
        if self.result_pane is not None:
            panes[self.result_pane] = settings
        return replace(self, settings=settings, panes=tuple(panes))

    def with_local(self, local: Local) -> Self:
        """These choices with other strokes, another flat area or another source of noise."""
        return replace(self, settings=replace(self.settings, local=local))

    def with_grid(self, panes: tuple[Pane, ...], selected: int | None = None) -> Self:
        """These choices, comparing `panes`. By default the last pane is selected."""
        last = len(panes) - 1
        return replace(
            self,
            comparing=True,
            panes=panes,
            selected=last if selected is None else min(selected, last),
        )
