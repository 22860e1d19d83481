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

from denoise_gui.methods import processors
from denoise_gui.methods.bilateral import opencl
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
from denoise_gui.ui.shoot.actions import ShootActions

_FULL_SCREEN = Qt.WindowState.WindowFullScreen
# What the list of keys shows besides the shortcuts of actions.
_GESTURES = (
    ("See the original", "hold Space or \\"),
    ("Pan", "drag, two fingers, or the arrow keys"),
    ("Move the loupe", "click the fitted photo, or the arrow keys"),
    ("Zoom about the pointer", "the wheel, or a pinch"),
    ("Fit or 100%", "double click"),
    ("Select a pane", "1 to 6"),
    ("Reset a control", "double click on it"),
    ("Select several photos", "click them with Shift or Ctrl"),
)


def _fill(menu: QMenu, *groups: list[QAction]) -> None:
    """Add groups of actions to a menu, each after a separator."""
    for group in groups:
        menu.addSeparator()
        menu.addActions(group)


def _about() -> str:
    """Return the text of the About box: the version, the hardware in use, and the licences."""
    devices = opencl.devices()
    if devices:
        opencl_status = f"OpenCL runs on {devices[0].name.strip()}."
    else:
        opencl_status = f"Not in use: {opencl.obstacle()}."
    return "\n\n".join(
        [
            f"Denoise {version('denoise-gui')}",
            processors.status(),
            opencl_status,
            "It uses Qt, PySide6, LibRaw and libheif under the LGPL, and Lucide’s icons under the "
            "ISC licence.",
        ]
    )


def build_menus(
    window: QMainWindow,
    commands: Commands,
    photos: ShootActions,
    workbench: Workbench,
    compare_panel: ComparePanel,
    brush: BrushPanel,
    page_bar: PageBar,
    show_clipping: QAction,
    docks: Docks,
    reset_layout: Callable[[], None],
    show_preferences: Callable[[], None],
) -> None:
    """Fill the window's menu bar with the commands, and with the actions of these panels."""
    bar = window.menuBar()
    preferences = action(window, "Prefere&nces…", show_preferences, "Ctrl+,")
    preferences.setMenuRole(QAction.MenuRole.PreferencesRole)
    # A Mac adds this one to the View menu by itself.
    full_screen = action(window, "Full scr&een", lambda: _toggle(window, _FULL_SCREEN), "F11")
    full_screen.setVisible(not conventions.is_mac())
    opening = [
        commands.open,
        commands.open_folder,
        commands.recent_menu.menuAction(),
        commands.sample,
        commands.close,
    ]
    _fill(
        bar.addMenu("&File"),
        opening,
        [photos.previous, photos.next, page_bar.previous, page_bar.next],
        [commands.save, photos.export, commands.queue, photos.reveal],
        [commands.quit],
    )
    _fill(
        bar.addMenu("&Edit"),
        [commands.undo, commands.redo],
        [brush.toggle, brush.show_mask],
        [photos.copy, photos.paste, photos.same, photos.forget, photos.forget_all],
        [photos.select_all, photos.remove],
        [commands.paste, commands.cancel],
        [preferences],
    )
    panels = [dock.toggleViewAction() for dock in docks.all.values()]
    _fill(
        bar.addMenu("&View"),
        [photos.grid, *commands.views.values(), compare_panel.menu.menuAction(), show_clipping],
        [commands.fit, commands.actual, commands.zoom_in, commands.zoom_out, commands.loupe],
        [*panels, action(window, "Reset the la&yout", reset_layout), full_screen],
    )
    workbench.fill(bar.addMenu("&Compare"))
    _fill(
        bar.addMenu("&Tools"),
        [photos.merge, photos.subtract],
        [commands.calibrate, commands.profiles],
        [commands.design],
    )
    if conventions.is_mac():
        _fill_window_menu(window, bar.addMenu("Window"))
    _fill_help_menu(window, bar.addMenu("&Help"))


def _toggle(window: QWidget, state: Qt.WindowState) -> None:
    window.setWindowState(window.windowState() ^ state)


def _fill_window_menu(window: QMainWindow, menu: QMenu) -> None:
    """Fill a Mac's Window menu.

    A Mac has one menu bar for all windows, so these actions work on the window in front.
    """

    def in_front() -> QWidget:
        return QApplication.activeWindow() or window

    minimise = action(window, "Minimise", lambda: in_front().showMinimized(), "Ctrl+M")
    zoom = action(window, "Zoom", lambda: _toggle(in_front(), Qt.WindowState.WindowMaximized))
    close = action(window, "Close", lambda: in_front().close(), "Ctrl+W")
    for command in (minimise, close):
        command.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)
    _fill(menu, [minimise, zoom], [close])


def _fill_help_menu(window: QMainWindow, menu: QMenu) -> None:
    # A Mac's function keys set its brightness, and Command-? is the Help menu's own search.
    keys = action(window, "&Keys", lambda: _list_keys(window), by_system("Shift+F1", mac="Ctrl+/"))
    manual = action(window, "&Manual", lambda: _show(Manual(window)), "F1")
    about = action(window, "&About", lambda: messages.tell(window, _about()))
    about.setMenuRole(QAction.MenuRole.AboutRole)
    _fill(menu, [manual, keys, about])


def build_toolbar(window: QMainWindow, commands: Commands, compare: QAction) -> None:
    """Add the toolbar to the window. `compare` is the action that switches to the grid."""
    bar = window.addToolBar("Tools")
    bar.setObjectName("tools")
    bar.setMovable(False)
    bar.setIconSize(ICON_SIZE)
    gap = QWidget()
    gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)

    def icons(*actions: QAction) -> list[QWidget]:
        return [tool_button(command, worded=False) for command in actions]

    groups: tuple[list[QWidget], ...] = (
        [tool_button(commands.open)],
        [segments([*commands.views.values(), compare]), commands.original, *icons(commands.loupe)],
        [
            *icons(commands.fit),
            tool_button(commands.actual),
            commands.zoom_label,
            gap,
            *icons(commands.undo, commands.redo),
        ],
        [tool_button(commands.save, "primary")],
    )
    for number, group in enumerate(groups):
        if number > 0:
            bar.addSeparator()
        for widget in group:
            bar.addWidget(widget)
    for tool in bar.findChildren(QToolButton):  # The menus have their keys; Tab goes to the panels.
        tool.setFocusPolicy(Qt.FocusPolicy.NoFocus)


def _show(dialog: QDialog) -> None:
    """Show a dialog without blocking the window, and delete it when it is closed."""
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.show()


def _list_keys(window: QMainWindow) -> None:
    """Show a table of the gestures, and of every visible action that has a shortcut."""
    dialog = QDialog(window)
    table = table_of("Keys", "To", "Press")
    dialog.setWindowTitle("Keys")
    rows = [list(gesture) for gesture in _GESTURES]
    native_text = QKeySequence.SequenceFormat.NativeText
    for command in window.findChildren(QAction):
        if command.shortcuts() and command.isVisible():
            keys = ", ".join(key.toString(native_text) for key in command.shortcuts())
            rows.append([command.iconText(), keys])
    table.addTopLevelItems([QTreeWidgetItem(texts) for texts in rows])
    table.resizeColumnToContents(0)
    QVBoxLayout(dialog).addWidget(table)
    dialog.resize(480, 600)
    _show(dialog)
