"""A blind test: panes in a secret order, and a count of which were picked."""

import random
import string


class BlindTest:
    """Rounds of picking one of `count` panes. `order` has, for each place, the pane that is there.

    `picks` says how often each pane was picked, and `picked` which was in this round, if any yet.
    """

    def __init__(self, count: int, chance: random.Random | None = None) -> None:
        self._chance = chance or random.SystemRandom()
        self.order, self.picks = list(range(count)), [0] * count
        self.picked: int | None = None
        self.shuffle()

    def shuffle(self) -> None:
        """Begin a round. Any order may come, the last one too, or that would be a hint."""
        self._chance.shuffle(self.order)
        self.picked = None

    def pick(self, place: int) -> None:
        """End the round with the pane at this place. A second pick does not count."""
        if self.picked is None:
            self.picked = self.order[place]
            self.picks[self.picked] += 1

    def captions(self, titles: list[str]) -> list[str]:
        """A caption for each place: a letter, and after the pick the title of the pane there."""
        letters = string.ascii_uppercase[: len(self.order)]
        if self.picked is None:
            return list(letters)
        return [
            f"{letter}: {titles[pane]}" for letter, pane in zip(letters, self.order, strict=True)
        ]
