"""Small pieces that many panels and dialogs share."""

import html
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, QSize, Qt
from PySide6.QtGui import QAction, QImage, QKeySequence, QPixmap
from PySide6.QtWidgets import (
    QDoubleSpinBox,
    QFrame,
    QHBoxLayout,
    QMenu,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QTreeWidget,
    QVBoxLayout,
    QWidget,
)

from denoise_gui.ui.kit.number_fields import NumberField
from denoise_gui.ui.kit.theme import icon, label

ICON_SIZE = QSize(17, 17)


def action(
    parent: QObject,
    text: str,
    slot: Callable[[], object],
    *keys: Any,
    tip: str = "",
    picture: str = "",
) -> QAction:
    made = QAction(text, parent)
    made.setMenuRole(QAction.MenuRole.NoRole)  # On a Mac, Qt would guess one from the text.
    if picture:
        made.setIcon(icon(picture))
        made.setIconVisibleInMenu(False)
    made.setShortcuts([QKeySequence(key) for key in keys])
    made.triggered.connect(lambda: slot())
    shortcut = made.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    made.setToolTip((tip or made.toolTip()) + (f" ({shortcut})" if keys else ""))
    made.setStatusTip(tip)
    made.setData((tip, made.toolTip()))
    return made


def allow(made: QAction, obstacle: str) -> None:
    """Enable an action; or disable it, and say why where its help would be."""
    made.setEnabled(not obstacle)
    status, tip = made.data()
    made.setStatusTip(obstacle or status)
    made.setToolTip(obstacle or tip)


def button(text: str, slot: Callable[[], object], role: str = "") -> QPushButton:
    made = QPushButton(text, autoDefault=False)
    made.setProperty("role", role)
    made.clicked.connect(lambda: slot())
    return made


def tool_button(made: QAction, role: str = "", worded: bool = True) -> QToolButton:
    """With the action's icon if it has one, and its words unless that is to be enough."""
    styles, tool = Qt.ToolButtonStyle, QToolButton()
    tool.setIconSize(ICON_SIZE)
    tool.setDefaultAction(made)
    tool.setProperty("role", role)
    tool.setAccessibleName(made.iconText())
    with_words = (
        styles.ToolButtonTextOnly if made.icon().isNull() else styles.ToolButtonTextBesideIcon
    )
    tool.setToolButtonStyle(with_words if worded else styles.ToolButtonIconOnly)
    if role == "tile":
        tool.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return tool


def tiles(*actions: QAction) -> QHBoxLayout:
    """A row of buttons that fills a panel's width."""
    layout = row(*(tool_button(one, "tile") for one in actions))
    layout.setSpacing(4)
    return layout


def segments(actions: Iterable[QAction]) -> QFrame:
    """Modes, of which one is on."""
    frame = QFrame()
    frame.setProperty("role", "segments")
    frame.setLayout(layout := row(*map(tool_button, actions)))
    layout.setContentsMargins(2, 2, 2, 2)
    layout.setSpacing(2)
    return frame


def icon_button(name: str, picture: str) -> QToolButton:
    made = QToolButton()
    made.setIcon(icon(picture))
    made.setIconSize(ICON_SIZE)
    for describe in (made.setText, made.setToolTip, made.setAccessibleName):
        describe(name)
    return made


def menu_button(name: str, menu: QMenu, picture: str) -> QToolButton:
    made = icon_button(name, picture)
    made.setMenu(menu)
    made.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return made


def panel_column(panel: QWidget) -> QVBoxLayout:
    """With the margins that all side panels have."""
    column = QVBoxLayout(panel)
    column.setContentsMargins(12, 2, 12, 6)
    column.setSpacing(6)
    return column


def number_field(
    name: str, value: float, low: float, high: float, decimals: int = 0, suffix: str = ""
) -> NumberField:
    made = NumberField(name)
    made.setSuffix(suffix)
    made.setDecimals(decimals)
    made.setRange(low, high)
    made.setValue(value)
    if decimals:
        made.setStepType(QDoubleSpinBox.StepType.AdaptiveDecimalStepType)
    return made


def _is_squeezed(part: QWidget | str) -> bool:
    return (
        isinstance(part, QWidget)
        and part.sizePolicy().horizontalPolicy() == QSizePolicy.Policy.Ignored
    )


def row(*parts: QWidget | str | None) -> QHBoxLayout:
    """Text becomes a label, and None a gap that stretches."""
    layout = QHBoxLayout()
    for part in parts:
        if part is None:
            layout.addStretch()
        else:
            layout.addWidget(
                label(part, "quiet") if isinstance(part, str) else part, int(_is_squeezed(part))
            )
    return layout


def table_of(name: str, *headings: str) -> QTreeWidget:
    table = QTreeWidget()
    table.setAccessibleName(name)
    table.setRootIsDecorated(False)
    table.setUniformRowHeights(True)
    table.setHeaderLabels(headings)
    return table


def plain_tip(text: str) -> str:
    """A tooltip that shows a user's text as it is."""
    return f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>"


def pixmap(samples: Any) -> QPixmap:
    """From 8-bit grey or RGB."""
    samples = np.ascontiguousarray(samples)
    kind = QImage.Format.Format_Grayscale8 if samples.ndim == 2 else QImage.Format.Format_RGB888
    image = QImage(samples.data, samples.shape[1], len(samples), samples.strides[0], kind)
    return QPixmap.fromImage(image.copy())
