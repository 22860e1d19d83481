"""The photos that were opened together, as thumbnails."""

import threading
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QDragEnterEvent, QDropEvent, QIcon, QPixmap
from PySide6.QtWidgets import QHBoxLayout, QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from denoise_gui.photo.model import PhotoError
from denoise_gui.photo.reading import read_thumbnail
from denoise_gui.ui.background.workers import Report, Request, Worker
from denoise_gui.ui.kit.widgets import button, pixmap, plain_tip
from denoise_gui.ui.opening import clipboard
from denoise_gui.ui.opening.photo_list import PhotoList

_ICON = QSize(96, 64)


class Filmstrip(QWidget):
    """Files dropped on it join the others."""

    def __init__(self, files: PhotoList, apply_to_all: QAction, export_all: QAction) -> None:
        super().__init__()
        self._files, self.worker = files, Worker(self)
        self._items: dict[Path, QListWidgetItem] = {}
        self.setAcceptDrops(True)
        self.list = QListWidget()
        self.list.setAccessibleName("Photos")
        self.list.setViewMode(QListWidget.ViewMode.IconMode)
        self.list.setMovement(QListWidget.Movement.Static)
        self.list.setWrapping(False)
        self.list.setIconSize(_ICON)
        self.list.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.list.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.currentRowChanged.connect(files.go_to)
        buttons = QVBoxLayout()
        buttons.addWidget(button("Same settings for all", apply_to_all.trigger))
        buttons.addWidget(button("Export all…", export_all.trigger, "primary"))
        buttons.addStretch()
        layout = QHBoxLayout(self)
        layout.setContentsMargins(8, 0, 8, 4)
        layout.addWidget(self.list, 1)
        layout.addLayout(buttons)
        files.listed.connect(self._refresh)
        self._refresh()

    def sizeHint(self) -> QSize:
        return QSize(600, _ICON.height() + self.fontMetrics().height() + 56)

    def _refresh(self) -> None:
        self.list.blockSignals(True)
        if list(self._items) != self._files.paths:
            self._fill()
        for path, item in self._items.items():
            item.setText(f"• {path.name}" if self._files.is_adjusted(path) else path.name)
        self.list.setCurrentRow(self._files.position)
        self.list.blockSignals(False)

    def _fill(self) -> None:
        icons = {
            path: item.icon()
            for path, item in self._items.items()
            if item.data(Qt.ItemDataRole.UserRole)
        }
        blank = QPixmap(_ICON)
        blank.fill("#333333")
        self.list.clear()
        self._items = {
            path: QListWidgetItem(icons.get(path, QIcon(blank)), "", self.list)
            for path in self._files.paths
        }
        for path, item in self._items.items():
            item.setSizeHint(_ICON + QSize(20, self.fontMetrics().height() + 8))
            item.setToolTip(plain_tip(str(path)))
            item.setData(Qt.ItemDataRole.UserRole, path in icons)
        lacking = [path for path in self._items if path not in icons]

        def work(cancel: threading.Event, report: Report) -> None:
            for path in lacking:
                if cancel.is_set():
                    return
                try:
                    report((path, read_thumbnail(path, 2 * _ICON.width())))
                except PhotoError as error:
                    report((path, error))

        self.worker.submit(Request(work, lambda _: None, lambda _: None, self._show))

    def _show(self, found: tuple[Path, Any]) -> None:
        item, picture = self._items[found[0]], found[1]
        if isinstance(picture, PhotoError):
            item.setToolTip(plain_tip(str(picture)))
            item.setForeground(Qt.GlobalColor.red)
        else:
            icon = QIcon(pixmap(picture))
            icon.addPixmap(pixmap(picture), QIcon.Mode.Selected)  # not tinted
            item.setIcon(icon)
            item.setData(Qt.ItemDataRole.UserRole, True)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        clipboard.accept_files(event)

    def dropEvent(self, event: QDropEvent) -> None:
        (self._files.add if self._files.paths else self._files.open)(clipboard.accept_files(event))
