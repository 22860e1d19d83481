"""The panels around the photo: where they start, and remembering where the user put them."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QByteArray, QObject, QSize, Qt, QTimer, Signal
from PySide6.QtWidgets import QDockWidget, QMainWindow, QTabWidget, QWidget

from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import action, row, tool_button

_TOOLS = "Navigator", "Noise", "Brush", "Compare"  # They share the place under the first panel.
_SIDE = "Denoise", *_TOOLS
_STORED_AS = {"Luminance": "Profile"}  # Remembered layouts know it by this name.
_HIGH_WINDOW = 1000  # from here up, the navigator has a place of its own
_TOOLS_HEIGHT, _SIDE_WIDTH, _GRIP = 215, 304, 6
Area = Qt.DockWidgetArea


class _TitleBar(QWidget):
    """Under a tab, which names the panel already, only a grip to drag it by is left."""

    def __init__(self, dock: QDockWidget) -> None:
        super().__init__()
        self._title, self._tools = label(dock.windowTitle(), "heading"), False
        self._close = tool_button(
            action(self, "Close the panel", dock.close, picture="x"), worded=False
        )
        self._close.setIconSize(QSize(11, 11))
        self._close.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._row = row(self._title, None, self._close)
        self.setLayout(self._row)

    def add(self, tools: QWidget) -> None:
        self._row.takeAt(1)
        self._row.insertWidget(1, tools, 1)
        self._tools = True

    def set_tabbed(self, tabbed: bool) -> None:
        self._title.setHidden(tabbed)
        self._close.setHidden(tabbed and not self._tools)
        self._row.setContentsMargins(12, _GRIP // 2, 4, _GRIP // 2)


class Docks(QObject):
    """All are hidden until a photo is open. A panel is built when it is first needed."""

    covered = Signal(str)  # a panel was closed, or another was put in front of it

    def __init__(self, window: QMainWindow, remembered: str) -> None:
        super().__init__(window)
        self._window, self._remembered, self._in_use = window, remembered, False
        self.all: dict[str, QDockWidget] = {}
        self._bars: dict[str, _TitleBar] = {}
        self._in_front: set[str] = set()
        self._builders: dict[str, Callable[[], QWidget]] = {}
        window.setCorner(Qt.Corner.BottomRightCorner, Area.RightDockWidgetArea)
        window.setTabPosition(Area.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        self._retitling = QTimer(self, singleShot=True)
        self._retitling.timeout.connect(self._retitle)

    def add(self, title: str, build: Callable[[], QWidget]) -> None:
        dock = self.all[title] = QDockWidget(title, self._window)
        dock.setObjectName(_STORED_AS.get(title, title))
        self._bars[title] = _TitleBar(dock)
        dock.setTitleBarWidget(self._bars[title])
        dock.dockLocationChanged.connect(lambda: self._retitling.start())
        features = QDockWidget.DockWidgetFeature
        dock.setFeatures(features.DockWidgetMovable | features.DockWidgetClosable)
        self._builders[title] = build
        self._window.addDockWidget(Area.RightDockWidgetArea, dock)
        dock.hide()
        dock.toggleViewAction().setEnabled(False)
        dock.toggleViewAction().triggered.connect(lambda shown: self._toggled(title, shown))
        dock.visibilityChanged.connect(lambda shown: self._seen(title, shown))

    def _seen(self, title: str, shown: bool) -> None:
        self._retitling.start()
        if shown:
            self.panel(title)
            self._in_front.add(title)
            return
        self.covered.emit(title)
        if not self.all[title].isHidden():
            self._in_front.discard(title)

    def _retitle(self) -> None:
        for title, dock in self.all.items():
            beside = self._window.tabifiedDockWidgets(dock)
            self._bars[title].set_tabbed(any(not one.isHidden() for one in beside))

    def _toggled(self, title: str, shown: bool) -> None:
        """Asking for a panel that lay behind another brings it forward, and does not close it."""
        if shown or title not in self._in_front:
            self.show(title)

    def panel(self, title: str) -> Any:
        if build := self._builders.pop(title, None):
            self.all[title].setWidget(made := build())
            if header := getattr(made, "header", None):
                self._bars[title].add(header)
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
        self._retitle()
        if first or (dock in below and title != "Photos" and dock.height() < _TOOLS_HEIGHT - 40):
            height = (
                panel.sizeHint().height()
                if title == "Photos"
                else max(_TOOLS_HEIGHT, self._window.height() // 4)
            )
            self._window.resizeDocks([dock], [height], Qt.Orientation.Vertical)
        return panel

    def begin(self) -> None:
        if not self._in_use:
            self._in_use = True
            self.reset()
            self._restore(QByteArray.fromBase64(self._remembered.encode()))
            for dock in self.all.values():
                dock.toggleViewAction().setEnabled(True)

    def _restore(self, state: QByteArray) -> None:
        """A panel that the layout is too old to know joins the Noise panel."""
        if self._window.restoreState(state):
            for title in _TOOLS:
                if not state.contains(title.encode("utf-16-be")):
                    self._window.tabifyDockWidget(self.all["Noise"], self.all[title])
        self._retitle()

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
        sharing = side[1 + (window.height() >= _HIGH_WINDOW) :]
        for dock in sharing[1:]:
            window.tabifyDockWidget(sharing[0], dock)
        for dock in side:
            dock.show()
        self.show("Noise")
        under = side[1 : side.index(sharing[0]) + 1]
        heights = [
            window.height() - 100 - _TOOLS_HEIGHT * len(under),
            *[_TOOLS_HEIGHT] * len(under),
        ]
        window.resizeDocks([side[0], *under], heights, Qt.Orientation.Vertical)
        window.resizeDocks(side[:1], [_SIDE_WIDTH], Qt.Orientation.Horizontal)

    def layout(self) -> str:
        saved = bytes(self._window.saveState().toBase64().data()).decode()
        return saved if self._in_use else self._remembered
