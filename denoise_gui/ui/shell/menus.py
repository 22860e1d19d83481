"""The menus and the toolbar, and the list of their keys."""

from importlib.metadata import version

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import (
    QDialog,
    QMainWindow,
    QMenu,
    QSizePolicy,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from denoise_gui.ui.comparing.view_bar import ViewBar
from denoise_gui.ui.comparing.workbench import Workbench
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.widgets import action, table_of
from denoise_gui.ui.shell.commands import Commands
from denoise_gui.ui.shell.docks import Docks

_GESTURES = (
    ("See the original", "hold Space or \\"),
    ("Pan", "drag, or the arrow keys"),
    ("Zoom about the pointer", "the wheel"),
    ("Fit or 100%", "double click"),
    ("Select a pane", "1 to 6"),
    ("Reset a control", "double click on its name"),
)


def _fill(menu: QMenu, *groups: list[QAction]) -> None:
    for group in groups:
        menu.addSeparator()
        menu.addActions(group)


def build_menus(
    window: QMainWindow,
    do: Commands,
    workbench: Workbench,
    views: ViewBar,
    local: QAction,
    docks: Docks,
) -> None:
    bar = window.menuBar()
    opening = [do.open, do.open_folder, do.recent_menu.menuAction(), do.sample]
    _fill(
        bar.addMenu("&File"), opening, [do.previous, do.next], [do.save, do.export_all], [do.quit]
    )
    _fill(bar.addMenu("&Edit"), [do.undo, do.redo], [local, do.apply_to_all], [do.paste, do.cancel])
    panels = [dock.toggleViewAction() for dock in docks.all.values()]
    _fill(
        bar.addMenu("&View"),
        [*do.views.values(), views.menu.menuAction()],
        [do.fit, do.actual, do.zoom_in, do.zoom_out],
        [*panels, action(window, "Reset the &layout", docks.reset)],
    )
    workbench.fill(bar.addMenu("&Compare"), views)
    bar.addMenu(workbench.experiments)
    _fill(bar.addMenu("&Tools"), [do.calibrate, do.profiles], [do.design])
    about = f"Denoise {version('denoise-gui')}\n\nIt uses Qt and PySide6 under the LGPL 3."
    keys = action(window, "&Keys", lambda: _list_keys(window), "F1")
    _fill(
        bar.addMenu("&Help"), [keys, action(window, "&About", lambda: messages.tell(window, about))]
    )


def build_toolbar(window: QMainWindow, do: Commands, compare: QAction, local: QAction) -> None:
    bar = window.addToolBar("Tools")
    bar.setObjectName("tools")
    bar.setMovable(False)
    bar.addAction(do.open)
    bar.addSeparator()
    bar.addActions([*do.views.values(), compare])
    bar.addWidget(do.original)
    bar.addSeparator()
    bar.addActions([do.fit, do.actual])
    bar.addWidget(do.zoom_label)
    gap = QWidget()
    gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
    bar.addWidget(gap)
    bar.addActions([local, do.undo, do.redo])
    bar.addSeparator()
    bar.addAction(do.save)
    bar.widgetForAction(do.save).setProperty("role", "primary")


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
        if one.shortcuts()
    ]
    table.addTopLevelItems([QTreeWidgetItem(list(one)) for one in (*_GESTURES, *rows)])
    table.resizeColumnToContents(0)
    QVBoxLayout(dialog).addWidget(table)
    dialog.resize(480, 600)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.show()
