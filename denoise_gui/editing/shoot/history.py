"""One photo's undo history."""

from dataclasses import dataclass

from denoise_gui.editing.choices import Choices


@dataclass(eq=False)
class Step:
    """One thing that the user did. It stands in the history of each photo that it concerned."""

    name: str = ""  # for "Undo …"; empty for a plain change to one photo


class History:
    """The choices that a photo has had, each with the step that led to it."""

    def __init__(self, first: Choices) -> None:
        self._states = [first]
        self._steps: list[Step] = []  # `_steps[n]` leads from `_states[n]` to `_states[n + 1]`
        self._position = 0  # in `_states`

    @property
    def present(self) -> Choices:
        return self._states[self._position]

    @present.setter
    def present(self, choices: Choices) -> None:
        self._states[self._position] = choices

    def add(self, choices: Choices, step: Step) -> None:
        """Go on to new choices by a step. What had been undone can no longer be redone."""
        self._steps[self._position :] = [step]
        self._position += 1
        self._states[self._position :] = [choices]

    def step_towards(self, direction: int) -> Step | None:
        """The step that an undo (-1) or a redo (1) would take; None if there is none."""
        index = self._position - 1 if direction < 0 else self._position
        return self._steps[index] if 0 <= index < len(self._steps) else None

    def move(self, direction: int) -> None:
        """Undo (-1) or redo (1) a step, which must be there."""
        self._position += direction
