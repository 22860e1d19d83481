"""The filmstrip under the photo, and the grid that takes the photo's place."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QSize
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from denoise_gui.editing.shoot.shoot import Shoot
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import row, tool_button
from denoise_gui.ui.shoot import cards
from denoise_gui.ui.shoot.actions import ShootActions
from denoise_gui.ui.shoot.card_list import CardList
from denoise_gui.ui.shoot.card_model import CardModel
from denoise_gui.ui.shoot.filter_buttons import filter_buttons

_SCROLL_BAR = 14  # pixels of height that are left for it
_AddFiles = Callable[[list[Path]], None]


def _count_of(shoot: Shoot) -> str:
    """Return where the current photo stands among those that pass, and how many are selected."""
    passing, selected, total = shoot.passing, len(shoot.selected), len(shoot.shots)
    if len(passing) < total:
        text = f"{len(passing):,} of {total:,} pass"
    else:
        text = f"{passing.index(shoot.current) + 1:,} of {total:,}" if shoot.current else ""
    return f"{text}, {selected:,} selected" if selected > 1 else text


class _Browser(QWidget):
    """A list of cards, and a `header` with the filters and the actions for them."""

    def __init__(
        self, model: CardModel, actions: ShootActions, add_files: _AddFiles, is_grid: bool
    ) -> None:
        super().__init__()
        shoot = model.shoot
        self.list = CardList(model, is_grid, add_files)
        self.list.addActions(actions.for_cards)
        self.filters = filter_buttons(shoot)
        self.count = label(_count_of(shoot), "quiet", squeezed=True)
        self.count.setIndent(6)
        self.header = QWidget()
        tools = row(
            tool_button(actions.grid, worded=False),
            *self.filters,
            self.count,
            tool_button(actions.remove, worded=False),
            tool_button(actions.merge),
            tool_button(actions.same),
            tool_button(actions.export, "primary"),
        )
        self.header.setLayout(tools)
        tools.setContentsMargins(0, 0, 0, 0)
        tools.setSpacing(3)
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(0)
        self.column.addWidget(self.list)
        self.setFocusProxy(self.list)
        shoot.listed.connect(lambda: self.count.setText(_count_of(shoot)))

    def showEvent(self, event: QShowEvent) -> None:
        self.list.scroll_to_current()


class Filmstrip(_Browser):
    """A row of cards, as a panel. Its `header` goes in the title bar."""

    def __init__(self, model: CardModel, actions: ShootActions, add_files: _AddFiles) -> None:
        super().__init__(model, actions, add_files, is_grid=False)
        self.list.setMinimumHeight(self.sizeHint().height())

    def sizeHint(self) -> QSize:
        card = cards.card_size(cards.IN_THE_STRIP, self.fontMetrics())
        return QSize(600, card.height() + _SCROLL_BAR)


class PhotoGrid(_Browser):
    """Larger cards, in as many rows as they need. A double click or Enter shows the photo."""

    def __init__(self, model: CardModel, actions: ShootActions, add_files: _AddFiles) -> None:
        super().__init__(model, actions, add_files, is_grid=True)
        self.list.entered_photo.connect(lambda: actions.grid.setChecked(False))
        self.header.setContentsMargins(8, 4, 8, 4)
        self.column.insertWidget(0, self.header)
