"""Keeps the layers of the chosen view painted, as their pixels become known."""

import threading
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, Signal

from denoise_gui._planes import Tile
from denoise_gui.comparison.views import View
from denoise_gui.editing.document import Document
from denoise_gui.engine import tiles
from denoise_gui.ui.background.workers import Report, Request, Worker


class Painter(QObject):
    painted = Signal()
    failed = Signal(object)

    def __init__(self, parent: QObject, priority: Callable[[Tile], float]) -> None:
        super().__init__(parent)
        self.worker, self._priority, self._stuck = Worker(self), priority, False

    def start_over(self) -> None:
        self._stuck = False
        self.worker.drop()

    def catch_up(self, document: Document, view: View) -> None:
        if self.worker.busy or self._stuck:
            return
        truth = document.truth
        pictures = dict.fromkeys(map(document.picture_of, document.choices.shown))
        layers = [(picture, picture.layer_for(view, truth)) for picture in pictures]
        items = [(tile, *pair) for pair in layers for tile in pair[0].unpainted(pair[1])]

        def work(cancel: threading.Event, report: Report) -> None:
            def paint(item: Any) -> None:
                tile, picture, layer = item
                picture.paint(tile, layer, view, truth)
                report(None)

            tiles.for_each(items, paint, cancel, lambda item: self._priority(item[0]))

        if items:
            tell: Report = lambda _: self.painted.emit()  # noqa: E731
            self.worker.submit(Request(work, tell, self._fail, tell))

    def _fail(self, error: Exception) -> None:
        self._stuck = True  # Trying again at once would only fail again.
        self.failed.emit(error)
