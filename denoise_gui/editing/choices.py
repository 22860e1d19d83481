"""All that the user has chosen for one photo: one state in its history."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from denoise_gui.comparison.panes import OthersResult, Pane
from denoise_gui.settings.chosen import DEVELOPING, Settings
from denoise_gui.settings.local import Local


@dataclass(frozen=True)
class Choices:
    """A photo's settings, and its comparison: a grid of `panes`, on show while `comparing`.

    Panes differ in their method and its parameters. Exposure, white balance, the look and the
    strokes are the photo's, and apply to all of them.
    """

    settings: Settings = Settings()  # of the result that is saved
    comparing: bool = False
    panes: tuple[Pane, ...] = ()
    selected: int = 0  # an index into `panes`
    result_pane: int | None = None  # the index of the pane that shows `settings`, if one does

    @cached_property
    def grid(self) -> tuple[Pane, ...]:
        """The panes as they are drawn: each method with the photo's development and strokes."""
        grid: list[Pane] = []
        for index, pane in enumerate(self.panes):
            if index == self.result_pane:
                grid.append(self.settings)
            elif isinstance(pane, Settings):
                grid.append(pane.on_the_photo_of(self.settings))
            else:
                grid.append(pane)
        return tuple(grid)

    @property
    def shown(self) -> tuple[Pane, ...]:
        """The panes on show: the grid, or before and after."""
        return self.grid if self.comparing else ("original", self.settings)

    @property
    def edited(self) -> Pane:
        """The pane that the parameter dock stands for: the selected one, or else the result."""
        return self.grid[self.selected] if self.comparing else self.settings

    def with_edited(self, pane: Pane) -> Self:
        """These choices with `pane` in place of the edited one.

        The result changes only if it is that pane.
        """
        edits_result = not self.comparing or self.selected == self.result_pane
        if edits_result and isinstance(pane, Settings):
            return replace(self, settings=replace(pane, local=self.settings.local))
        panes = (*self.panes[: self.selected], pane, *self.panes[self.selected + 1 :])
        return replace(self, panes=panes, result_pane=None if edits_result else self.result_pane)

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """These choices with some parameters set, each by name; None resets one.

        Those that develop the photo change it in every pane, and the others the edited pane.
        """
        choices = self
        for key, value in values.items():
            edited = choices.edited
            if key in DEVELOPING:
                choices = replace(choices, settings=choices.settings.with_value(key, value))
            elif isinstance(edited, Settings) and key in edited.method.declared:
                choices = choices.with_edited(edited.with_value(key, value))
        return choices

    def using_selected(self) -> Self:
        """These choices out of the grid, with the selected pane's method as the result."""
        edited = self.edited
        if not (self.comparing and isinstance(edited, Settings)):
            return self
        return type(self)(edited, False, self.grid, self.selected, self.selected)

    def carried_to(self, other: "Choices") -> "Choices":
        """The choices of another photo, `other`, in this comparison or like these out of one."""
        if not self.comparing:
            return replace(other, comparing=False)
        panes = (
            pane.for_any_photo() if isinstance(pane, Settings) else pane for pane in self.panes
        )
        carried = replace(self, settings=other.settings, panes=tuple(panes))
        return carried.with_original_for(lambda pane: isinstance(pane, OthersResult))

    def with_original_for(self, is_gone: Callable[[Pane], bool]) -> Self:
        """These choices with the original in each pane whose own picture `is_gone`."""
        if not any(map(is_gone, self.panes)):
            return self
        panes = ("original" if is_gone(pane) else pane for pane in self.panes)
        return replace(self, panes=tuple(panes))

    def without_reference(self) -> Self:
        """These choices with the original in any pane that shows the reference."""
        return self.with_original_for(lambda pane: pane == "reference")

    def with_another_pane(self, pane: Pane, most: int) -> Self:
        """These choices comparing `pane` too, which is selected. In a full grid it replaces one."""
        if not self.comparing:
            return self.with_grid(("original", self.settings, pane))
        if len(self.panes) < most:
            return replace(self, panes=(*self.panes, pane), selected=len(self.panes))
        return self.with_edited(pane)

    def with_local(self, local: Local) -> Self:
        """These choices with other strokes, another flat area or another source of noise."""
        return replace(self, settings=replace(self.settings, local=local))

    def with_grid(self, panes: tuple[Pane, ...], selected: int | None = None) -> Self:
        """These choices, comparing `panes`. By default the last is selected.

        The first that equals the result stands for it.
        """
        selected = len(panes) - 1 if selected is None else selected
        choices = type(self)(self.settings, True, panes, selected)
        if self.settings in choices.grid:
            return replace(choices, result_pane=choices.grid.index(self.settings))
        return choices

    def with_selected_copied(self) -> Self:
        """These choices with a copy of the selected pane at the grid's end, which is selected."""
        return replace(self, panes=(*self.panes, self.edited), selected=len(self.panes))

    def without_selected(self) -> Self:
        """These choices with the selected pane taken out of the grid."""
        kept = [index for index in range(len(self.panes)) if index != self.selected]
        return replace(
            self,
            panes=tuple(self.panes[index] for index in kept),
            selected=min(self.selected, len(kept) - 1),
            result_pane=kept.index(self.result_pane) if self.result_pane in kept else None,
        )
