"""The photos that were opened together, and what can be done with those that are selected."""

import functools
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QItemSelectionModel, QSignalBlocker, QSize, Qt
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QHBoxLayout, QListWidget, QListWidgetItem, QWidget

from denoise_gui.photo.model import PhotoError
from denoise_gui.photo.reading import read_thumbnail
from denoise_gui.ui.background.workers import Report, Request, Worker
from denoise_gui.ui.kit import conventions, desktop, messages
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import action, allow, pixmap, plain_tip, row, tool_button
from denoise_gui.ui.opening import clipboard, thumbnails
from denoise_gui.ui.opening.photo_list import PhotoList
from denoise_gui.ui.opening.thumbnails import MARKS, ON_SHOW, PICTURE

_SCROLL_BAR = 12
_ForPhotos = Callable[[list[Path]], None]


class Filmstrip(QWidget):
    """Files dropped on it join the others. `header` goes in its title bar."""

    def __init__(self, files: PhotoList, export: _ForPhotos, merge: _ForPhotos) -> None:
        super().__init__()
        self._files, self.worker = files, Worker(self)
        self._items: dict[Path, QListWidgetItem] = {}
        self.setAcceptDrops(True)
        self.list = self._build_list()
        add = functools.partial(action, self.list)
        self.export = add("&Export…", lambda: export(self.meant), tip="Each with its own settings")
        self.merge = add(
            "&Merge…", lambda: merge(self.meant), tip="Merge a burst into one photo with less noise"
        )
        self.apply = add(
            "&Same settings",
            lambda: files.apply_to(self.meant),
            tip="Give them the settings of the photo on show",
            picture="copy",
        )
        self.reveal = add(
            conventions.reveal_text(),
            lambda: desktop.show_in_folder(self.selected[0]),
            picture="folder",
        )
        self.remove = add(
            "&Remove from the list",
            lambda: files.remove(self.selected),
            "Del",
            "Backspace",
            tip="Remove from the list; the files stay",
            picture="list-x",
        )
        self.remove.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.forget = add("Forget the e&dits", lambda: files.forget_edits(self.selected))
        self.why = add("&Why it failed…", lambda: messages.tell(self, self._failures()))
        self.list.addActions(
            [self.export, self.merge, self.apply, self.reveal, self.forget, self.remove, self.why]
        )
        self.count, self.header = label(role="quiet", squeezed=True), QWidget()
        tools = [tool_button(one, worded=False) for one in (self.reveal, self.remove)]
        self.header.setLayout(
            top := row(
                self.count,
                *tools,
                *map(tool_button, (self.merge, self.apply)),
                tool_button(self.export, "primary"),
            )
        )
        top.setContentsMargins(0, 0, 0, 0)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.list)
        self.list.currentRowChanged.connect(files.go_to)
        self.list.itemClicked.connect(self._leave_a_merge)
        self.list.itemSelectionChanged.connect(self._offer)
        files.listed.connect(self._refresh)
        self._refresh()

    def _build_list(self) -> QListWidget:
        made = QListWidget()
        made.setFlow(QListWidget.Flow.LeftToRight)
        made.setUniformItemSizes(True)
        made.setSpacing(2)
        made.setAccessibleName("Photos")
        made.setItemDelegate(thumbnails.Cards(made))
        made.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        made.setHorizontalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        made.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        made.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        made.setMinimumHeight(self.sizeHint().height())
        return made

    def sizeHint(self) -> QSize:
        return QSize(600, thumbnails.card_size(self.fontMetrics()).height() + _SCROLL_BAR)

    @property
    def selected(self) -> list[Path]:
        chosen = [path for path, item in self._items.items() if item.isSelected()]
        return chosen or self._files.paths[self._files.position :][:1]

    @property
    def meant(self) -> list[Path]:
        """One photo is always selected, so that is no choice."""
        return chosen if len(chosen := self.selected) > 1 else self._files.paths

    def _leave_a_merge(self, item: QListWidgetItem) -> None:
        """A click on the current row changes no row, and so is not heard otherwise."""
        if self._files.shows_a_merge and self.list.row(item) == self._files.position:
            self._files.go_to(self._files.position)

    def _failure(self, path: Path) -> str:
        return self._files.unreadable.get(path) or self._files.export_errors.get(path, "")

    def _failures(self) -> str:
        return "\n\n".join(filter(None, map(self._failure, self.selected)))

    def _offer(self) -> None:
        count, total = len(self.selected), len(self._items)
        whom = f"{count} selected" if count > 1 else "all"
        self.count.setText(f"{self._files.position + 1} of {total}" + f", {whom}" * (count > 1))
        self.export.setText(f"&Export {whom}…")
        self.export.setIconText(f"Export {whom}…")
        self.apply.setText(f"&Same settings for {whom}")
        self.merge.setText(f"&Merge {whom}…")
        self.merge.setIconText(f"Merge {whom}…")
        allow(self.remove, "One photo stays." * (count == total))
        self.why.setVisible(bool(self._failures()))

    def _refresh(self) -> None:
        files = self._files
        with QSignalBlocker(self.list):
            if list(self._items) != files.paths:
                self._fill()
            if self.list.currentRow() != files.position:
                self.list.setCurrentRow(
                    files.position, QItemSelectionModel.SelectionFlag.ClearAndSelect
                )
        for number, (path, item) in enumerate(self._items.items()):
            item.setData(ON_SHOW, number == files.position and not files.shows_a_merge)
            self._mark(path)
        self._offer()

    def _mark(self, path: Path) -> None:
        edit, failure, item = self._files.edits[path], self._failure(path), self._items[path]
        states = {
            thumbnails.FAILED: failure,
            thumbnails.EXPORTED: edit.is_exported,
            thumbnails.EDITED: edit.is_adjusted,
        }
        marks = [mark for mark, holds in states.items() if holds]
        item.setData(MARKS, " ".join(marks))
        state = failure or ", ".join(reversed(marks)).capitalize()
        item.setData(Qt.ItemDataRole.AccessibleDescriptionRole, state)
        item.setToolTip(plain_tip(f"{path}\n{state}".strip()))

    def _fill(self) -> None:
        pictures, paths = (
            {path: item.data(PICTURE) for path, item in self._items.items()},
            self._files.paths,
        )
        self.list.clear()
        names = thumbnails.short_names(paths, self.fontMetrics())
        self._items = {
            path: QListWidgetItem(name, self.list) for path, name in zip(paths, names, strict=True)
        }
        for path, item in self._items.items():
            item.setData(PICTURE, pictures.get(path))
        lacking = [path for path in paths if pictures.get(path) is None]

        def work(cancel: threading.Event, report: Report) -> None:
            for path in lacking:
                if cancel.is_set():
                    return
                try:
                    report((path, read_thumbnail(path, 2 * thumbnails.THUMBNAIL.width())))
                except PhotoError as error:
                    report((path, error))

        self.worker.submit(Request(work, lambda _: None, lambda _: None, self._show))

    def _show(self, found: tuple[Path, Any]) -> None:
        path, picture = found
        if isinstance(picture, PhotoError):
            self._files.unreadable[path] = str(picture)
            self._mark(path)
            self._offer()
        else:
            self._items[path].setData(PICTURE, pixmap(picture))

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        clipboard.accept_files(event)

    def dropEvent(self, event: QDropEvent) -> None:
        (self._files.add if self._files.paths else self._files.open)(clipboard.accept_files(event))
