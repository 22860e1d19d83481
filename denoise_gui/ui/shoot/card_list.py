"""The photos' cards, in a row or in a grid. The shoot says which are selected, not Qt."""

import itertools
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QItemSelection, QItemSelectionModel, Qt, Signal
from PySide6.QtGui import (
    QDragEnterEvent,
    QDragMoveEvent,
    QDropEvent,
    QKeyEvent,
    QMouseEvent,
    QResizeEvent,
)
from PySide6.QtWidgets import QListView

from denoise_gui.editing.shoot.shot import Shot
from denoise_gui.ui.opening import clipboard
from denoise_gui.ui.shoot.card_model import CardModel
from denoise_gui.ui.shoot.cards import Cards, thumbnail_for_a_grid

_Modifier = Qt.KeyboardModifier
_Selecting = QItemSelectionModel.SelectionFlag


class CardList(QListView):
    """Shows `cards` in one row, or in a grid. Files dropped on it go to `add_files`."""

    entered_photo = Signal()  # by a double click, or Enter

    def __init__(
        self, cards: CardModel, is_grid: bool, add_files: Callable[[list[Path]], None]
    ) -> None:
        super().__init__()
        self._cards, self._shoot, self._add_files = cards, cards.shoot, add_files
        self._scrolled_to: Shot | None = None
        self.setModel(cards)
        self._delegate = Cards(self, shows_iso=is_grid)
        self.setItemDelegate(self._delegate)
        self.setWrapping(is_grid)
        bars = Qt.ScrollBarPolicy
        self.setVerticalScrollBarPolicy(
            bars.ScrollBarAlwaysOn if is_grid else bars.ScrollBarAlwaysOff
        )
        self.setAccessibleName("Photos")
        self.setProperty("role", "cards")
        self.setFlow(QListView.Flow.LeftToRight)
        self.setResizeMode(QListView.ResizeMode.Adjust)
        self.setUniformItemSizes(True)
        self.setSpacing(2)
        self.setAcceptDrops(True)
        self.setSelectionMode(QListView.SelectionMode.NoSelection)
        self.setHorizontalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self._shoot.listed.connect(self._show_selection)
        self._show_selection()

    def _show_selection(self) -> None:
        """Mark the shoot's selection, and bring its current photo into sight if that is another."""
        selected, selection, row = set(self._shoot.selected), QItemSelection(), 0
        for is_selected, run in itertools.groupby(self._cards.shots, selected.__contains__):
            first, row = row, row + len(list(run))
            if is_selected:
                selection.select(self._cards.index(first), self._cards.index(row - 1))
        self.selectionModel().select(selection, _Selecting.ClearAndSelect)
        if self._shoot.current is not self._scrolled_to or not self.currentIndex().isValid():
            self.scroll_to_current()

    def scroll_to_current(self) -> None:
        """Put the keyboard's cursor on the current photo, and bring that into sight."""
        shot = self._scrolled_to = self._shoot.current
        if shot and shot in self._cards.shots:
            index = self._cards.index(self._cards.shots.index(shot))
            self.selectionModel().setCurrentIndex(index, _Selecting.NoUpdate)
            self.scrollTo(index)

    def pick(self, row: int, modifiers: _Modifier = _Modifier.NoModifier) -> None:
        """Go to a row's photo. Shift selects up to it, and Ctrl adds it or takes it away."""
        shoot, shots = self._shoot, self._cards.shots
        if modifiers & _Modifier.ShiftModifier and shoot.current:
            first, last = sorted((row, shots.index(shoot.current)))
            shoot.select(shots[first : last + 1])
        elif modifiers & _Modifier.ControlModifier:
            toggled = set(shoot.selected) ^ {shots[row]}
            shoot.select([shot for shot in shots if shot in toggled])
        else:
            shoot.go_to(shots[row])

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self.isWrapping():
            width = self.viewport().width()
            self._delegate.thumbnail = thumbnail_for_a_grid(width, 2 * self.spacing())
            self.doItemsLayout()
        super().resizeEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        index = self.indexAt(event.position().toPoint())
        is_for_the_menu = event.button() == Qt.MouseButton.RightButton
        if index.isValid() and not (is_for_the_menu and self.selectionModel().isSelected(index)):
            self.selectionModel().setCurrentIndex(index, _Selecting.NoUpdate)
            self.pick(index.row(), event.modifiers())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        """Do nothing: a drag would move the keyboard's cursor."""

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.modifiers() or event.button() != Qt.MouseButton.LeftButton:
            self.mousePressEvent(event)
        elif self.indexAt(event.position().toPoint()).isValid():
            self.entered_photo.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.entered_photo.emit()
            return
        row = self.currentIndex().row()
        super().keyPressEvent(event)
        if self.currentIndex().row() != row:
            self.pick(self.currentIndex().row(), event.modifiers() & _Modifier.ShiftModifier)

    def keyboardSearch(self, search: str) -> None:
        """Do nothing: letters and digits are the window's keys."""

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        clipboard.accept_files(event)

    def dragMoveEvent(self, event: QDragMoveEvent) -> None:
        clipboard.accept_files(event)

    def dropEvent(self, event: QDropEvent) -> None:
        self._add_files(clipboard.accept_files(event))
