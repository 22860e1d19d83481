"""The menus and the toolbar, and the list of their keys."""

from collections.abc import Callable
from importlib.metadata import version

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QMainWindow,
    QMenu,
    QSizePolicy,
    QToolButton,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from denoise_gui.methods.bilateral import opencl
from denoise_gui.methods.neural import processors
from denoise_gui.ui.comparing.compare_panel import ComparePanel
from denoise_gui.ui.comparing.workbench import Workbench
from denoise_gui.ui.kit import conventions, messages
from denoise_gui.ui.kit.conventions import by_system
from denoise_gui.ui.kit.widgets import ICON_SIZE, action, segments, table_of, tool_button
from denoise_gui.ui.panels.brush_panel import BrushPanel
from denoise_gui.ui.panels.page_bar import PageBar
from denoise_gui.ui.shell.commands import Commands
from denoise_gui.ui.shell.docks import Docks
from denoise_gui.ui.shell.manual import Manual

_FULL_SCREEN = Qt.WindowState.WindowFullScreen
_GESTURES = (
    ("See the original", "hold Space or \\"),
    ("Pan", "drag, two fingers, or the arrow keys"),
    ("Move the loupe", "click the fitted photo, or the arrow keys"),
    ("Zoom about the pointer", "the wheel, or a pinch"),
    ("Fit or 100%", "double click"),
    ("Select a pane", "1 to 6"),
    ("Reset a control", "double click on its name"),
)


def _fill(menu: QMenu, *groups: list[QAction]) -> None:
    for group in groups:
        menu.addSeparator()
        menu.addActions(group)


def _about() -> str:
    devices = opencl.devices()
    filter_on = (
        f"OpenCL runs on {devices[0].name.strip()}."
        if devices
        else f"Not in use: {opencl.obstacle()}."
    )
    return "\n\n".join(
        [
            f"Denoise {version('denoise-gui')}",
            processors.status(),
            filter_on,
            "It uses Qt, PySide6, LibRaw and libheif under the LGPL, and Lucide’s icons under the "
            "ISC licence.",
        ]
    )


def build_menus(
    window: QMainWindow,
    do: Commands,
    workbench: Workbench,
    views: ComparePanel,
    brush: BrushPanel,
    pages: PageBar,
    docks: Docks,
    reset_layout: Callable[[], None],
    show_preferences: Callable[[], None],
) -> None:
    bar = window.menuBar()
    preferences = action(window, "Prefere&nces…", show_preferences, "Ctrl+,")
    preferences.setMenuRole(QAction.MenuRole.PreferencesRole)
    # A Mac adds this one to the View menu by itself.
    full_screen = action(window, "Full scr&een", lambda: _toggle(window, _FULL_SCREEN), "F11")
    full_screen.setVisible(not conventions.is_mac())
    opening = [do.open, do.open_folder, do.recent_menu.menuAction(), do.sample]
    _fill(
        bar.addMenu("&File"),
        opening,
        [do.previous, do.next, pages.previous, pages.next],
        [do.save, do.export_all, do.reveal],
        [do.quit],
    )
    _fill(
        bar.addMenu("&Edit"),
        [do.undo, do.redo],
        [brush.toggle, brush.show_mask],
        [do.apply_to_all, do.forget, do.forget_all],
        [do.paste, do.cancel],
        [preferences],
    )
    panels = [dock.toggleViewAction() for dock in docks.all.values()]
    _fill(
        bar.addMenu("&View"),
        [*do.views.values(), views.menu.menuAction()],
        [do.fit, do.actual, do.zoom_in, do.zoom_out, do.loupe],
        [*panels, action(window, "Reset the la&yout", reset_layout), full_screen],
    )
    workbench.fill(bar.addMenu("&Compare"))
    _fill(bar.addMenu("&Tools"), [do.merge, do.subtract], [do.calibrate, do.profiles], [do.design])
    if conventions.is_mac():
        _fill_window_menu(window, bar.addMenu("Window"))
    _fill_help_menu(window, bar.addMenu("&Help"))


def _toggle(window: QWidget, state: Qt.WindowState) -> None:
    window.setWindowState(window.windowState() ^ state)


def _fill_window_menu(window: QMainWindow, menu: QMenu) -> None:
    """A Mac has one menu bar for all windows, so these mean the one in front."""

    def in_front() -> QWidget:
        return QApplication.activeWindow() or window

    minimise = action(window, "Minimise", lambda: in_front().showMinimized(), "Ctrl+M")
    zoom = action(window, "Zoom", lambda: _toggle(in_front(), Qt.WindowState.WindowMaximized))
    close = action(window, "Close", lambda: in_front().close(), "Ctrl+W")
    for one in (minimise, close):
        one.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)
    _fill(menu, [minimise, zoom], [close])


def _fill_help_menu(window: QMainWindow, menu: QMenu) -> None:
    # A Mac's function keys set its brightness, and Command-? is the Help menu's own search.
    keys = action(window, "&Keys", lambda: _list_keys(window), by_system("Shift+F1", mac="Ctrl+/"))
    manual = action(window, "&Manual", lambda: _show(Manual(window)), "F1")
    about = action(window, "&About", lambda: messages.tell(window, _about()))
    about.setMenuRole(QAction.MenuRole.AboutRole)
    _fill(menu, [manual, keys, about])


def build_toolbar(window: QMainWindow, do: Commands, compare: QAction) -> None:
    bar = window.addToolBar("Tools")
    bar.setObjectName("tools")
    bar.setMovable(False)
    bar.setIconSize(ICON_SIZE)
    gap = QWidget()
    gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)

    def icons(*actions: QAction) -> list[QWidget]:
        return [tool_button(one, worded=False) for one in actions]

    groups: tuple[list[QWidget], ...] = (
        [tool_button(do.open)],
        [segments([*do.views.values(), compare]), do.original, *icons(do.loupe)],
        [*icons(do.fit), tool_button(do.actual), do.zoom_label, gap, *icons(do.undo, do.redo)],
        [tool_button(do.save, "primary")],
    )
    for number, group in enumerate(groups):
        if number:
            bar.addSeparator()
        for part in group:
            bar.addWidget(part)
    for tool in bar.findChildren(QToolButton):  # The menus have their keys; Tab goes to the panels.
        tool.setFocusPolicy(Qt.FocusPolicy.NoFocus)


def _show(dialog: QDialog) -> None:
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.show()


def _list_keys(window: QMainWindow) -> None:
    dialog, table = QDialog(window), table_of("Keys", "To", "Press")
    dialog.setWindowTitle("Keys")
    rows = [
        (
            one.iconText(),
            ", ".join(
                key.toString(QKeySequence.SequenceFormat.NativeText) for key in one.shortcuts()
            ),
        )
        for one in window.findChildren(QAction)
        if one.shortcuts() and one.isVisible()
    ]
    table.addTopLevelItems([QTreeWidgetItem(list(one)) for one in (*_GESTURES, *rows)])
    table.resizeColumnToContents(0)
    QVBoxLayout(dialog).addWidget(table)
    dialog.resize(480, 600)
    _show(dialog)
