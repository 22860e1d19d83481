"""The panes shuffled and unnamed, until the user has picked one."""

import functools
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QDialog, QVBoxLayout, QWidget

from denoise_gui.comparison.blind import BlindTest
from denoise_gui.comparison.views import View
from denoise_gui.editing.document import Document
from denoise_gui.editing.session import Session
from denoise_gui.editing.viewport import Viewport
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.canvas.canvas import Canvas
from denoise_gui.ui.canvas.panes import Cell
from denoise_gui.ui.comparing.panel import Entry, entries_of
from denoise_gui.ui.kit.theme import TEXT, label
from denoise_gui.ui.kit.widgets import action, button, row

_HOW = "Drag to pan, and scroll to zoom. Click the pane that you would keep, and pick it."


def contenders(document: Document) -> list[Entry]:
    """The panes on show that are tested: each once, and not the original, which anyone can tell."""
    entries = {entry.pane: entry for entry in entries_of(document) if entry.pane != "original"}
    return list(entries.values())


class BlindDialog(QDialog):
    """A blind test of the finished panes on show, which opens at the place of `viewport`."""

    def __init__(self, parent: QWidget, session: Session, viewport: Viewport) -> None:
        super().__init__(parent)
        self.setWindowTitle("Blind test")
        self.resize(parent.size())  # It hides the named panes.
        document = session.document
        assert document is not None
        self._session, self._viewport = session, viewport
        self.entries = contenders(document)
        self._layers = [document.layer_of(entry.pane, session.view) for entry in self.entries]
        self._original = document.layer_of("original", View(scale=session.view.scale))
        self.test = BlindTest(len(self.entries))
        self.canvas = Canvas()
        self.canvas.show_photo(viewport)
        self.canvas.cell_clicked.connect(self._select)
        self.status = label(squeezed=True)
        self.pick = button("Pick", self._pick_or_shuffle, "primary")
        self.use = button("Use my pick", self._use)
        for place in range(len(self.entries)):
            keys = str(place + 1), chr(ord("A") + place)
            self.addAction(action(self, keys[1], functools.partial(self._select, place), *keys))
        column = QVBoxLayout(self)
        column.addWidget(self.canvas, 1)
        column.addLayout(row(self.status, self.use, self.pick, button("Close", self.reject)))
        self.pick.setDefault(True)
        self._select(0)
        self.canvas.setFocus(Qt.FocusReason.OtherFocusReason)
        session.opened.connect(self.reject)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.canvas.set_view(self._viewport.resized(*self.canvas.view.pane))

    def _select(self, place: int) -> None:
        """Draw the panes with this one selected, and say where the test stands."""
        test, titles = self.test, [entry.title for entry in self.entries]
        if test.picked is not None:
            place = test.order.index(test.picked)
        captions = test.captions(titles)
        cells = [
            Cell(self._layers[pane], caption, TEXT)
            for pane, caption in zip(test.order, captions, strict=True)
        ]
        self.canvas.show_layers(self._original, cells[place].layer, cells, place)
        picked = None if test.picked is None else self.entries[test.picked]
        self.use.setEnabled(picked is not None and isinstance(picked.pane, Settings))
        self.pick.setText("Shuffle again" if picked else f"Pick {captions[place]}")
        counts = sorted(zip(test.picks, titles, strict=True), reverse=True)
        tally = "; ".join(f"{title}: {count}" for count, title in counts if count)
        rounds = f" Of {sum(test.picks)} rounds: {tally}." if sum(test.picks) > 1 else ""
        self.status.setText(f"You picked {picked.title}.{rounds}" if picked else _HOW)

    def _pick_or_shuffle(self) -> None:
        if self.test.picked is None:
            self.test.pick(self.canvas.selected)
        else:
            self.test.shuffle()
        self._select(0)

    def _use(self) -> None:
        """Make the picked method the result, and close."""
        assert self.test.picked is not None
        choices, pane = self._session.choices, self.entries[self.test.picked].pane
        if pane in choices.grid:
            self._session.choose(
                replace(choices, selected=choices.grid.index(pane)).using_selected()
            )
        self.accept()

    def done(self, result: int) -> None:
        self._session.opened.disconnect(self.reject)
        super().done(result)
