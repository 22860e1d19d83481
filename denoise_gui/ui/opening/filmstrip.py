"""The photos that were opened together, and what can be done with those that are selected."""

import functools
import threading
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QItemSelectionModel, QSignalBlocker, QSize, Qt
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QHBoxLayout, QListWidget, QListWidgetItem, QWidget

from denoise_gui._base.planes import Bytes
from denoise_gui.photo.model import PhotoError
from denoise_gui.photo.reading import read_thumbnail
from denoise_gui.ui.background.workers import Report, Request, Worker
from denoise_gui.ui.kit import conventions, desktop, messages
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import action, allow, pixmap, plain_tip, row, tool_button
from denoise_gui.ui.opening import clipboard, thumbnails
from denoise_gui.ui.opening.photo_list import PhotoList
from denoise_gui.ui.opening.thumbnails import MARKS, ON_SHOW, PICTURE

_SCROLL_BAR = 12  # pixels of height that are left for it
_THUMBNAIL_SIDE = 2 * thumbnails.THUMBNAIL.width()  # pixels that are read: enough for scale 2
_ForPhotos = Callable[[list[Path]], None]


class Filmstrip(QWidget):
    """A row of cards, one for each listed photo. Files dropped on it join the others.

    `export` and `merge` are called with the paths to work on. `header` goes in the title bar.
    """

    def __init__(self, files: PhotoList, export: _ForPhotos, merge: _ForPhotos) -> None:
        super().__init__()
        self._files = files
        self.worker = Worker(self)
        self._items: dict[Path, QListWidgetItem] = {}
        self.setAcceptDrops(True)
        self.list = self._build_list()
        add = functools.partial(action, self.list)
        self.export = add(
            "&Export…", lambda: export(self.target_paths), tip="Each with its own settings"
        )
        self.merge = add(
            "&Merge…",
            lambda: merge(self.target_paths),
            tip="Merge a burst into one photo with less noise",
        )
        self.apply = add(
            "&Same settings",
            lambda: files.apply_to(self.target_paths),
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
        self.count = label(role="quiet", squeezed=True)
        self.header = QWidget()
        header_row = row(
            self.count,
            tool_button(self.reveal, worded=False),
            tool_button(self.remove, worded=False),
            tool_button(self.merge),
            tool_button(self.apply),
            tool_button(self.export, "primary"),
        )
        self.header.setLayout(header_row)
        header_row.setContentsMargins(0, 0, 0, 0)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.list)
        self.list.currentRowChanged.connect(files.go_to)
        self.list.itemClicked.connect(self._leave_a_merge)
        self.list.itemSelectionChanged.connect(self._update_header)
        files.listed.connect(self._refresh)
        self._refresh()

    def _build_list(self) -> QListWidget:
        cards = QListWidget()
        cards.setFlow(QListWidget.Flow.LeftToRight)
        cards.setUniformItemSizes(True)
        cards.setSpacing(2)
        cards.setAccessibleName("Photos")
        cards.setItemDelegate(thumbnails.Cards(cards))
        cards.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        cards.setHorizontalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        cards.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        cards.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        cards.setMinimumHeight(self.sizeHint().height())
        return cards

    def sizeHint(self) -> QSize:
        return QSize(600, thumbnails.card_size(self.fontMetrics()).height() + _SCROLL_BAR)

    @property
    def selected(self) -> list[Path]:
        """The selected photos, or else the current one alone."""
        chosen = [path for path, item in self._items.items() if item.isSelected()]
        return chosen or self._files.paths[self._files.position :][:1]

    @property
    def target_paths(self) -> list[Path]:
        """The photos to export, merge or give settings to: those selected if several, else all.

        One photo is always selected, so that alone does not count as a choice.
        """
        selected = self.selected
        return selected if len(selected) > 1 else self._files.paths

    def _leave_a_merge(self, item: QListWidgetItem) -> None:
        """Go back from a merged photo to the current one, if its card was clicked.

        A click on the current row changes no row, and so is not heard otherwise.
        """
        if self._files.shows_a_merge and self.list.row(item) == self._files.position:
            self._files.go_to(self._files.position)

    def _failure(self, path: Path) -> str:
        """Return why a photo could not be read or exported, or "" if nothing failed."""
        return self._files.unreadable.get(path) or self._files.export_errors.get(path, "")

    def _failures(self) -> str:
        """Return the failures of the selected photos, a paragraph each."""
        return "\n\n".join(filter(None, map(self._failure, self.selected)))

    def _update_header(self) -> None:
        """Make the count and the actions say which photos they stand for."""
        count, total = len(self.selected), len(self._items)
        scope = f"{count} selected" if count > 1 else "all"
        summary = f"{self._files.position + 1} of {total}"
        if count > 1:
            summary += f", {scope}"
        self.count.setText(summary)
        self.export.setText(f"&Export {scope}…")
        self.export.setIconText(f"Export {scope}…")
        self.apply.setText(f"&Same settings for {scope}")
        self.merge.setText(f"&Merge {scope}…")
        self.merge.setIconText(f"Merge {scope}…")
        allow(self.remove, "One photo stays." if count == total else "")
        self.why.setVisible(bool(self._failures()))

    def _refresh(self) -> None:
        """Bring the cards, their marks and the current row into line with the list of photos."""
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
        self._update_header()

    def _mark(self, path: Path) -> None:
        """Set the badges, tooltip and accessible description of a photo's card."""
        edit = self._files.edits[path]
        failure = self._failure(path)
        item = self._items[path]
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
        """Make the cards afresh, and read in the background the thumbnails that they lack."""
        pictures = {path: item.data(PICTURE) for path, item in self._items.items()}
        paths = self._files.paths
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
                    report((path, read_thumbnail(path, _THUMBNAIL_SIDE)))
                except PhotoError as error:
                    report((path, error))

        self.worker.submit(Request(work, lambda _: None, lambda _: None, self._show_thumbnail))

    def _show_thumbnail(self, outcome: tuple[Path, Bytes | PhotoError]) -> None:
        """Put a thumbnail, (height, width, 3) in sRGB, on its card; or mark the card as failed."""
        path, picture = outcome
        if isinstance(picture, PhotoError):
            self._files.unreadable[path] = str(picture)
            self._mark(path)
            self._update_header()
        else:
            self._items[path].setData(PICTURE, pixmap(picture))

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        clipboard.accept_files(event)

    def dropEvent(self, event: QDropEvent) -> None:
        paths = clipboard.accept_files(event)
        if self._files.paths:
            self._files.add(paths)
        else:
            self._files.open(paths)
