"""Small pieces that many panels and dialogs share."""

import html
from collections.abc import Callable, Iterable

import numpy as np
from PIL import Image
from PySide6.QtCore import QObject, QSize, Qt
from PySide6.QtGui import QAction, QImage, QKeySequence, QPixmap
from PySide6.QtWidgets import (
    QDoubleSpinBox,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QMenu,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QTreeWidget,
    QVBoxLayout,
    QWidget,
)

from denoise_gui._base.planes import Bytes
from denoise_gui.ui.kit.number_fields import NumberField
from denoise_gui.ui.kit.theme import icon, label

ICON_SIZE = QSize(17, 17)


def action(
    parent: QObject,
    text: str,
    slot: Callable[[], object],
    *keys: str | QKeySequence.StandardKey,
    tip: str = "",
    picture: str = "",
) -> QAction:
    """Return an action that calls `slot` with no arguments, and has `keys` as its shortcuts.

    `tip` is its help, in the status bar and in the tooltip, which also names the first shortcut.
    `picture` names an icon, which buttons show and menus do not.
    """
    command = QAction(text, parent)
    command.setMenuRole(QAction.MenuRole.NoRole)  # On a Mac, Qt would guess one from the text.
    if picture:
        command.setIcon(icon(picture))
        command.setIconVisibleInMenu(False)
    command.setShortcuts([QKeySequence(key) for key in keys])
    command.triggered.connect(lambda: slot())
    shortcut = command.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    tooltip = tip or command.toolTip()
    if keys:
        tooltip += f" ({shortcut})"
    command.setToolTip(tooltip)
    command.setStatusTip(tip)
    command.setData((tip, command.toolTip()))  # for `allow` to put back
    return command


def allow(command: QAction, obstacle: str) -> None:
    """Enable an action from `action` if `obstacle` is ""; or disable it, with that as its help."""
    command.setEnabled(not obstacle)
    status_tip, tooltip = command.data()
    command.setStatusTip(obstacle or status_tip)
    command.setToolTip(obstacle or tooltip)


def button(text: str, slot: Callable[[], object], role: str = "") -> QPushButton:
    """Return a push button that calls `slot` with no arguments. `role` picks its look."""
    push_button = QPushButton(text, autoDefault=False)
    push_button.setProperty("role", role)
    push_button.clicked.connect(lambda: slot())
    return push_button


def tool_button(command: QAction, role: str = "", worded: bool = True) -> QToolButton:
    """Return a button for an action, with its icon if it has one, and its text if `worded`.

    `role` picks a look from the style sheet. A "tile" also widens to fill its row.
    """
    tool = QToolButton()
    tool.setIconSize(ICON_SIZE)
    tool.setDefaultAction(command)
    tool.setProperty("role", role)
    tool.setAccessibleName(command.iconText())
    if not worded:
        style = Qt.ToolButtonStyle.ToolButtonIconOnly
    elif command.icon().isNull():
        style = Qt.ToolButtonStyle.ToolButtonTextOnly
    else:
        style = Qt.ToolButtonStyle.ToolButtonTextBesideIcon
    tool.setToolButtonStyle(style)
    if role == "tile":
        tool.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return tool


def tiles(*actions: QAction) -> QHBoxLayout:
    """Return a row of buttons, one for each action, that fills a panel's width."""
    layout = row(*(tool_button(command, "tile") for command in actions))
    layout.setSpacing(4)
    return layout


def segments(actions: Iterable[QAction]) -> QFrame:
    """Return a frame of joined buttons, for actions that are modes of which one is on."""
    frame = QFrame()
    frame.setProperty("role", "segments")
    layout = row(*map(tool_button, actions))
    frame.setLayout(layout)
    layout.setContentsMargins(2, 2, 2, 2)
    layout.setSpacing(2)
    return frame


def icon_button(name: str, picture: str) -> QToolButton:
    """Return a button with the icon `picture`, and `name` as its tooltip and accessible name."""
    tool = QToolButton()
    tool.setIcon(icon(picture))
    tool.setIconSize(ICON_SIZE)
    tool.setText(name)
    tool.setToolTip(name)
    tool.setAccessibleName(name)
    return tool


def menu_button(name: str, menu: QMenu, picture: str) -> QToolButton:
    """Return a button that opens `menu`, with the icon `picture` and the tooltip `name`."""
    tool = icon_button(name, picture)
    tool.setMenu(menu)
    tool.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return tool


def panel_column(panel: QWidget) -> QVBoxLayout:
    """Give a panel a vertical layout, with the margins that all side panels have, and return it."""
    column = QVBoxLayout(panel)
    column.setContentsMargins(12, 2, 12, 6)
    column.setSpacing(4)
    return column


def number_field(
    name: str, value: float, low: float, high: float, decimals: int = 0, suffix: str = ""
) -> NumberField:
    """Return a box for a number from `low` to `high`. `name` is what a screen reader calls it."""
    field = NumberField(name)
    field.setSuffix(suffix)
    field.setDecimals(decimals)
    field.setRange(low, high)
    field.setValue(value)
    if decimals:
        field.setStepType(QDoubleSpinBox.StepType.AdaptiveDecimalStepType)
    return field


def row(*items: QWidget | str | None) -> QHBoxLayout:
    """Return a layout of items side by side. Text becomes a label, and None a gap that stretches.

    A squeezed label stretches too.
    """
    layout = QHBoxLayout()
    for item in items:
        if item is None:
            layout.addStretch()
        elif isinstance(item, str):
            layout.addWidget(label(item, "quiet"), 0)
        else:
            is_squeezed = item.sizePolicy().horizontalPolicy() == QSizePolicy.Policy.Ignored
            layout.addWidget(item, 1 if is_squeezed else 0)
    return layout


def table_of(name: str, *headings: str) -> QTreeWidget:
    """Return an empty table with these column headings. `name` is what a screen reader calls it."""
    table = QTreeWidget()
    table.setAccessibleName(name)
    table.setRootIsDecorated(False)
    table.setUniformRowHeights(True)
    table.setHeaderLabels(headings)
    return table


def share_width(table: QTreeWidget) -> None:
    """Give a table's columns equal shares of its width, but never less than a heading needs."""
    header = table.header()
    header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
    header.setMinimumSectionSize(max(map(header.sectionSizeHint, range(header.count()))))


def plain_tip(text: str) -> str:
    """Return markup for a tooltip that shows a user's text as it is."""
    return f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>"


def pixmap(samples: Bytes | Image.Image) -> QPixmap:
    """Return a pixmap of 8-bit samples: (height, width) for grey, or (height, width, 3) for RGB."""
    pixels = np.ascontiguousarray(samples)
    is_grey = pixels.ndim == 2
    pixel_format = QImage.Format.Format_Grayscale8 if is_grey else QImage.Format.Format_RGB888
    height, width = pixels.shape[:2]
    image = QImage(pixels.data, width, height, pixels.strides[0], pixel_format)
    return QPixmap.fromImage(image.copy())
