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
# Lengths are logical pixels.
_LOW_WINDOW = 820  # the height up to which the tools are given less
_HIGH_WINDOW = 1000  # the height from which the navigator has a place of its own
_TOOLS_HEIGHT = 215  # of a place under the first panel; bottom panels but Photos get no less
_CRAMPED_HEIGHT = _TOOLS_HEIGHT - 40  # Under this, a bottom panel is enlarged when asked for.
_BARS_HEIGHT = 100  # the part of the window's height that the side panels are not given
_SIDE_WIDTH = 340
_LOW_TOOLS_HEIGHT = 160  # in a low window, so that every section fits above
_GRIP = 6  # the height of a title bar that shows nothing
Area = Qt.DockWidgetArea


class _TitleBar(QWidget):
    """A panel's title, any tools of its own, and a button to close it.

    Under a tab, which names the panel already, a bar without tools is only a grip to drag it by.
    """

    def __init__(self, dock: QDockWidget) -> None:
        super().__init__()
        self._title = label(dock.windowTitle(), "heading")
        self._has_tools = False
        self._close = tool_button(
            action(self, "Close the panel", dock.close, picture="x"), worded=False
        )
        self._close.setIconSize(QSize(11, 11))
        self._close.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._row = row(self._title, None, self._close)
        self.setLayout(self._row)

    def add(self, tools: QWidget) -> None:
        """Put a panel's own controls in place of the gap after the title."""
        self._row.takeAt(1)
        self._row.insertWidget(1, tools, 1)
        self._has_tools = True

    def set_tabbed(self, tabbed: bool) -> None:
        self._title.setHidden(tabbed)
        self._close.setHidden(tabbed and not self._has_tools)
        self._row.setContentsMargins(12, _GRIP // 2, 4, _GRIP // 2)


class Docks(QObject):
    """The window's panels, by title. `remembered` is what `layout` once returned, or "".

    All are hidden until a photo is open. A panel is built when it is first needed.
    """

    covered = Signal(str)  # a panel was closed, or another was put in front of it
    uncovered = Signal(str)

    def __init__(self, window: QMainWindow, remembered: str) -> None:
        super().__init__(window)
        self._window, self._remembered = window, remembered
        self._in_use = False  # whether `begin` has laid the panels out
        self.all: dict[str, QDockWidget] = {}  # by title
        self._bars: dict[str, _TitleBar] = {}
        self._in_front: set[str] = set()
        self._builders: dict[str, Callable[[], QWidget]] = {}  # of the panels not built yet
        window.setCorner(Qt.Corner.BottomRightCorner, Area.RightDockWidgetArea)
        window.setTabPosition(Area.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        self._retitling = QTimer(self, singleShot=True)
        self._retitling.timeout.connect(self._retitle)

    def add(self, title: str, build: Callable[[], QWidget]) -> None:
        """Add a hidden dock, whose panel `build` makes when it is first needed."""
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
        dock.visibilityChanged.connect(lambda shown: self._visibility_changed(title, shown))

    def _visibility_changed(self, title: str, shown: bool) -> None:
        """Build a panel that has come into sight, or announce one that has gone out of it."""
        self._retitling.start()
        if shown:
            self.panel(title)
            self._in_front.add(title)
            self.uncovered.emit(title)
            return
        self.covered.emit(title)
        if not self.all[title].isHidden():  # It is not closed, but behind another tab.
            self._in_front.discard(title)

    def _retitle(self) -> None:
        """Tell each title bar whether its panel now lies under a tab."""
        for title, dock in self.all.items():
            neighbours = self._window.tabifiedDockWidgets(dock)
            self._bars[title].set_tabbed(any(not neighbour.isHidden() for neighbour in neighbours))

    def _toggled(self, title: str, shown: bool) -> None:
        """Asking for a panel that lay behind another brings it forward, and does not close it."""
        if shown or title not in self._in_front:
            self.show(title)

    def panel(self, title: str) -> Any:
        """Return the widget of the panel with this title, which is built now if need be.

        If the widget has a `header`, that goes in its title bar.
        """
        if build := self._builders.pop(title, None):
            widget = build()
            self.all[title].setWidget(widget)
            if header := getattr(widget, "header", None):
                self._bars[title].add(header)
        return self.all[title].widget()

    def show(self, title: str) -> Any:
        """Bring a panel to the front, and return its widget. One at the bottom is given room."""
        dock = self.all[title]
        panel = self.panel(title)
        bottom_docks = [
            other
            for other in self.all.values()
            if self._window.dockWidgetArea(other) == Area.BottomDockWidgetArea
        ]
        is_at_bottom = dock in bottom_docks
        is_alone = all(other.isHidden() or other is dock for other in bottom_docks)
        dock.show()
        dock.raise_()
        self._retitle()
        is_cramped = title != "Photos" and dock.height() < _CRAMPED_HEIGHT
        if is_at_bottom and (is_alone or is_cramped):
            if title == "Photos":
                height = panel.sizeHint().height()
            else:
                height = max(_TOOLS_HEIGHT, self._window.height() // 4)
            self._window.resizeDocks([dock], [height], Qt.Orientation.Vertical)
        return panel

    def begin(self) -> None:
        """Show the panels, laid out as remembered. While they are on show, it does nothing."""
        if not self._in_use:
            self._in_use = True
            self.reset()
            self._restore(QByteArray.fromBase64(self._remembered.encode()))
            for dock in self.all.values():
                dock.toggleViewAction().setEnabled(True)

    def end(self) -> None:
        """Hide the panels until the next `begin`, which brings them back as they are."""
        self._remembered, self._in_use = self.layout(), False
        for dock in self.all.values():
            dock.hide()
            dock.toggleViewAction().setEnabled(False)

    def _restore(self, state: QByteArray) -> None:
        """Restore a saved layout. A panel that it is too old to know joins one of its kind."""
        if self._window.restoreState(state):
            for title, neighbour in (*((tool, "Noise") for tool in _TOOLS), ("Texture", "Scores")):
                if not state.contains(title.encode("utf-16-be")):
                    self._window.tabifyDockWidget(self.all[neighbour], self.all[title])
        self._retitle()

    def reset(self) -> None:
        """Put the panels where they start; or, before `begin`, forget the remembered layout."""
        if not self._in_use:
            self._remembered = ""
            return
        window = self._window
        side = [self.all[title] for title in _SIDE]
        below = [dock for dock in self.all.values() if dock not in side]
        for dock in (*side, *below):
            window.removeDockWidget(dock)
            window.addDockWidget(
                Area.RightDockWidgetArea if dock in side else Area.BottomDockWidgetArea, dock
            )
        for dock in below[1:]:
            window.tabifyDockWidget(below[0], dock)
        # The first panel stands alone; in a high window, so does the navigator after it.
        first_shared = 2 if window.height() >= _HIGH_WINDOW else 1
        sharing = side[first_shared:]
        for dock in sharing[1:]:
            window.tabifyDockWidget(sharing[0], dock)
        for dock in side:
            dock.show()
        self.show("Noise")
        under = side[1 : first_shared + 1]  # one dock for each place under the first panel
        tools_height = _TOOLS_HEIGHT if window.height() > _LOW_WINDOW else _LOW_TOOLS_HEIGHT
        first_height = window.height() - _BARS_HEIGHT - tools_height * len(under)
        heights = [first_height] + [tools_height] * len(under)
        window.resizeDocks([side[0], *under], heights, Qt.Orientation.Vertical)
        window.resizeDocks(side[:1], [_SIDE_WIDTH], Qt.Orientation.Horizontal)

    def layout(self) -> str:
        """Return the layout to remember, in base64. Before `begin`, it is the remembered one."""
        saved = bytes(self._window.saveState().toBase64().data()).decode()
        return saved if self._in_use else self._remembered
