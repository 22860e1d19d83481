"""The panels around the photo: where they start, and remembering where the user put them."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QByteArray, QObject, Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QTabWidget, QWidget

_SIDE = "Denoise", "Navigator", "Noise"
_LOW_WINDOW = 860  # below this, two of the side panels share a place
Area = Qt.DockWidgetArea


class Docks(QObject):
    """All are hidden until a photo is open. A panel is built when it is first needed."""

    def __init__(self, window: QMainWindow, remembered: str) -> None:
        super().__init__(window)
        self._window, self._remembered, self._in_use = window, remembered, False
        self.all: dict[str, QDockWidget] = {}
        self._in_front: set[str] = set()
        self._builders: dict[str, Callable[[], QWidget]] = {}
        window.setCorner(Qt.Corner.BottomRightCorner, Area.RightDockWidgetArea)
        window.setTabPosition(Area.AllDockWidgetAreas, QTabWidget.TabPosition.South)

    def add(self, title: str, build: Callable[[], QWidget]) -> None:
        dock = self.all[title] = QDockWidget(title, self._window)
        dock.setObjectName(title)
        features = QDockWidget.DockWidgetFeature
        dock.setFeatures(features.DockWidgetMovable | features.DockWidgetClosable)
        self._builders[title] = build
        self._window.addDockWidget(Area.RightDockWidgetArea, dock)
        dock.hide()
        dock.toggleViewAction().setEnabled(False)
        dock.toggleViewAction().triggered.connect(lambda shown: self._toggled(title, shown))
        dock.visibilityChanged.connect(lambda shown: self._seen(title, shown))

    def _seen(self, title: str, shown: bool) -> None:
        if shown:
            self.panel(title)
            self._in_front.add(title)
        elif not self.all[title].isHidden():
            self._in_front.discard(title)

    def _toggled(self, title: str, shown: bool) -> None:
        """Asking for a panel that lay behind another brings it forward, and does not close it."""
        if shown or title not in self._in_front:
            self.show(title)

    def panel(self, title: str) -> Any:
        if build := self._builders.pop(title, None):
            self.all[title].setWidget(build())
        return self.all[title].widget()

    def show(self, title: str) -> Any:
        dock, panel = self.all[title], self.panel(title)
        below = [
            one
            for one in self.all.values()
            if self._window.dockWidgetArea(one) == Area.BottomDockWidgetArea
        ]
        first = dock in below and all(one.isHidden() or one is dock for one in below)
        dock.show()
        dock.raise_()
        if first:
            height = (
                panel.sizeHint().height()
                if title == "Photos"
                else max(190, self._window.height() // 4)
            )
            self._window.resizeDocks([dock], [height], Qt.Orientation.Vertical)
        return panel

    def begin(self) -> None:
        if not self._in_use:
            self._in_use = True
            self.reset()
            self._window.restoreState(QByteArray.fromBase64(self._remembered.encode()))
            for dock in self.all.values():
                dock.toggleViewAction().setEnabled(True)

    def reset(self) -> None:
        if not self._in_use:
            self._remembered = ""
            return
        window, side = self._window, [self.all[title] for title in _SIDE]
        below = [dock for dock in self.all.values() if dock not in side]
        for dock in (*side, *below):
            window.removeDockWidget(dock)
            window.addDockWidget(
                Area.RightDockWidgetArea if dock in side else Area.BottomDockWidgetArea, dock
            )
        for dock in below[1:]:
            window.tabifyDockWidget(below[0], dock)
        if window.height() < _LOW_WINDOW:
            window.tabifyDockWidget(side[1], side[2])
        for title in _SIDE:
            self.show(title)
        window.resizeDocks(
            side, [max(330, window.height() - 520), 180, 220], Qt.Orientation.Vertical
        )
        window.resizeDocks(side[:1], [300], Qt.Orientation.Horizontal)

    def layout(self) -> str:
        saved = bytes(self._window.saveState().toBase64().data()).decode()
        return saved if self._in_use else self._remembered
